"""Windows with Excel open, and other systems' habits, simulated."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from io import BytesIO, TextIOWrapper
from pathlib import Path

import nbformat
import pytest
from test_cli import CODE, contents, tiny

import iotools as io
from iotools._datasets import UNREAD, fingerprint, matches
from iotools._files import folders
from iotools.workbook import _cli
from iotools.workbook._cli import main
from iotools.workbook._pages import page
from iotools.workbook._running import kernel, launcher

LITTER = ["~$2005.xlsx", ".~lock.output.csv#", "._output.csv", ".DS_Store", "desktop.ini"]
RUN = ["run", "tiny.ipynb", "-p", "table", "mine"]


def small(last=200):
    return io.IOTable([[10, 20], [30, 40]], output=[100, last])


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(folders, "_PAUSES", (0, 0, 0))
    io.write_table(small(), "mine")


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        nbformat.write(tiny(), "tiny.ipynb")
        io.write_table(small(), "mine")
        assert main(RUN) == 0
    return folder


@pytest.fixture
def report(first_run, tmp_path):
    shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)
    return Path("reports/tiny")


@pytest.fixture
def excel(monkeypatch):
    """Paths that Windows will not move or replace, each with whether it lets them be read."""
    held = {}

    def refuse(path):
        raise PermissionError(13, "Access is denied", str(path))

    def moving(move):
        def guarded(source, target):
            for end in (source, target):
                if any(p.resolve().is_relative_to(Path(end).resolve()) for p in held):
                    refuse(source)
            return move(source, target)

        return guarded

    def opening(path, *arguments, real=Path.open, **options):
        if any(p.resolve() == path.resolve() and not shared for p, shared in held.items()):
            refuse(path)
        return real(path, *arguments, **options)

    monkeypatch.setattr(os, "replace", moving(os.replace))
    monkeypatch.setattr(os, "rename", moving(os.rename))
    monkeypatch.setattr(Path, "open", opening)
    return held


def litter(folder, excel):
    for name in LITTER:
        Path(folder, name).write_bytes(b"\0lock")
        excel[Path(folder, name)] = False


def test_lock_and_hidden_files_are_neither_read_nor_fingerprinted_nor_moved(excel):
    io.write_table(small(), "series/2004")
    io.write_table(small(), "series/2005.xlsx")
    before = fingerprint(Path("series"))
    shutil.copytree("mine", "series/.ipynb_checkpoints")
    litter("series", excel)
    litter("series/2004", excel)
    assert list(io.load_series("series")) == ["2004", "2005"]
    assert fingerprint(Path("series")) == before != UNREAD
    io.write_table(small(250), "series/2004", overwrite=True)
    assert io.load("series/2004").output.iloc[1] == 250
    assert set(LITTER) <= {p.name for p in Path("series/2004").iterdir()}


def test_lock_files_in_a_report_stop_neither_a_run_nor_verify(report, excel):
    litter(report / "tables", excel)
    assert main([*RUN, "-p", "scale", "2"]) == 0
    assert main(["verify", str(report)]) == 0
    assert set(LITTER) <= {p.name for p in (report / "tables").iterdir()}


def test_an_input_that_excel_will_not_share_is_named(excel):
    excel[Path("mine/output.csv")] = False
    with pytest.raises(io.TableError, match=r"output.csv: .* Close it if it is open in Excel"):
        io.load("mine")


def test_an_input_that_is_opened_during_a_run_does_not_lose_it(capsys):
    lock = """
import pathlib
def denied(path): raise PermissionError(13, "Access is denied")
pathlib.Path.read_bytes = denied
"""
    nbformat.write(tiny(CODE + lock), "tiny.ipynb")
    assert main(RUN) == 0
    assert "mine was open or gone" in capsys.readouterr().out
    nbformat.write(tiny(), "tiny.ipynb")
    assert main(["verify", "reports/tiny"]) == 0
    assert "mine was open in another program, and is not compared" in capsys.readouterr().out


@pytest.mark.parametrize("readable", [True, False])
def test_an_open_table_keeps_both_reports_and_is_named(report, excel, capsys, readable):
    Path("reports/tiny-new").mkdir()
    before = contents(report)
    excel[report / "tables/output.xlsx"] = readable
    assert main([*RUN, "-p", "scale", "2"]) == 1
    excel.clear()
    (said,) = capsys.readouterr().err.splitlines()
    assert f"{report / 'tables/output.xlsx'}: close it" in said
    assert str(Path("reports/tiny-new-2/index.html")) in said
    assert contents(report) == before and not list(Path().rglob(".iotools*"))
    assert "tiny-new-2</bdi>" in Path("reports/index.html").read_text("utf-8")
    assert page.read_manifest(Path("reports/tiny-new-2"))["parameters"]["scale"] == 2


def test_an_open_table_that_would_not_change_is_no_obstacle(report, excel):
    excel[report / "tables/output.xlsx"] = True
    assert main(RUN) == 0


def test_a_file_that_is_saved_and_closed_during_the_wait_is_kept(report, excel, monkeypatch):
    table = report / "tables/output.xlsx"
    excel[table] = True

    def save_and_close(seconds):
        excel.clear()
        table.write_bytes(b"my work")

    monkeypatch.setattr(folders, "time", type("Clock", (), {"sleep": save_and_close}))
    assert main([*RUN, "-p", "scale", "2"]) == 0
    assert (report / "tables/output-edited.xlsx").read_bytes() == b"my work"
    assert io.read_matrix(table).iloc[1, 0] == 100


def test_an_open_index_is_named_and_the_new_one_kept(report, excel):
    excel[Path("reports/index.html")] = True
    with pytest.raises(io.TableError, match=r"index.html: close it.*index-new.html"):
        page.write_index(Path("reports"), [])
    assert "tiny/index.html" in Path("reports/index-new.html").read_text("utf-8")


def test_a_table_with_an_open_part_stays_whole(excel):
    before = contents("mine")
    excel[Path("mine/output.csv")] = True
    with pytest.raises(io.TableError, match=r"output.csv: Access is denied. Close it"):
        io.write_table(small(250), "mine", overwrite=True)
    assert contents("mine") == before


def test_a_table_is_never_a_mix_and_an_interruption_undoes_all(monkeypatch):
    before, replace, seen = contents("mine"), os.replace, []

    def watched(source, target):
        replace(source, target)
        try:
            seen.append(io.load("mine").final_demand.iloc[1, 0] - io.load("mine").output.iloc[1])
        except io.TableError:
            seen.append(None)
        if len(seen) == last:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", watched)
    for last in range(1, 9):
        seen.clear()
        with pytest.raises(KeyboardInterrupt):
            io.write_table(small(250), "mine", overwrite=True)
        assert contents("mine") == before and set(seen) == {None, -70}, last


def test_files_that_cannot_be_moved_back_are_kept_and_named(excel, monkeypatch):
    before, replace = contents("mine"), os.replace

    def then_held(source, target):
        replace(source, target)
        excel[Path(target)] = True

    excel[Path("mine/output.csv")] = True
    monkeypatch.setattr(os, "replace", then_held)
    with pytest.raises(io.TableError, match="earlier files are in"):
        io.write_table(small(250), "mine", overwrite=True)
    assert sorted(contents("mine").values()) == sorted(before.values())


def test_a_folder_with_the_name_of_a_part_is_not_removed():
    Path("mine/about.csv").unlink()
    Path("mine/about.csv").mkdir()
    Path("mine/about.csv/thesis.doc").write_bytes(b"mine")
    before = contents("mine")
    with pytest.raises(io.TableError, match="Something else has this name"):
        io.write_table(small(250), "mine", overwrite=True)
    assert contents("mine") == before


@pytest.mark.parametrize(
    ("command", "made"),
    [
        (["check", "iran_1395", "--save", "."], "intermediate.csv"),
        (["init", "."], "README.txt"),
    ],
)
def test_the_folder_under_the_shell_is_filled_and_not_replaced(monkeypatch, command, made):
    Path("empty").mkdir()
    monkeypatch.chdir("empty")
    assert main(command) == 0
    assert Path(made).is_file() and not list(Path().glob(".*"))


def test_a_report_is_renewed_in_its_own_folders_and_drops_what_is_stale(report):
    before = [folder.stat().st_ino for folder in (report, report / "tables")]
    nbformat.write(tiny(CODE.replace('"output", output', '"other", output')), "tiny.ipynb")
    assert main(RUN) == 0
    assert [folder.stat().st_ino for folder in (report, report / "tables")] == before
    assert {path.stem for path in (report / "tables").iterdir()} == {"other"}


def test_nothing_is_moved_out_of_a_private_folder(report, monkeypatch):
    """On Windows, mode 700 gives an access list that files keep wherever they go."""
    private, moved, mkdir = [], [], os.mkdir

    def making(path, mode=0o777, **options):
        private.extend([Path(path).resolve()] * (mode == 0o700))
        mkdir(path, mode, **options)

    def noting(move):
        return lambda source, target: moved.append(Path(source).resolve()) or move(source, target)

    monkeypatch.setattr(os, "mkdir", making)
    monkeypatch.setattr(os, "replace", noting(os.replace))
    monkeypatch.setattr(os, "rename", noting(os.rename))
    for name in ("new.xlsx", "new", "mine"):
        io.write_table(small(250), name, overwrite=True)
    assert main(["init", "workbook"]) == main(RUN) == 0
    assert moved and not [p for p in moved if any(map(p.is_relative_to, private))]


def to_crlf(folder):
    for path in Path(folder).rglob("*"):
        if path.suffix in (".csv", ".tex", ".html", ".json", ".ipynb"):
            path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))


def test_a_clone_with_other_line_ends_verifies_and_counts_as_unedited(report):
    to_crlf(".")
    assert main(["verify", str(report)]) == main([*RUN, "-p", "scale", "2"]) == 0
    assert not list(report.rglob("*-edited*"))


def test_the_fingerprints_of_release_one_still_match():
    def released(folder):
        found = [(p.name, hashlib.sha256(p.read_bytes())) for p in sorted(folder.glob("*.csv"))]
        lines = "".join(f"{name} {code.hexdigest()}\n" for name, code in found)
        return hashlib.sha256(lines.encode()).hexdigest()

    mine, clone = Path("mine"), Path(shutil.copytree("mine", "clone"))
    to_crlf(clone)
    assert fingerprint(mine) == fingerprint(clone) == released(mine) != released(clone)
    assert matches(mine, released(clone)) and matches(clone, released(mine))
    (clone / "._output.csv").write_bytes(b"hidden\n")
    assert matches(clone, code := released(clone))
    io.write_table(small(250), clone, overwrite=True)
    assert not matches(clone, code)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_git_on_windows_checks_out_the_same_bytes():
    shutil.copy(Path(__file__).parents[1] / ".gitattributes", ".")
    before = contents("mine")
    for words in ("init -q", "add .", "checkout-index -a --prefix=clone/"):
        subprocess.run(["git", "-c", "core.autocrlf=true", *words.split()], check=True)
    assert sorted(contents("clone/mine").values()) == sorted(before.values())


def test_a_report_with_windows_paths_verifies_anywhere(report):
    Path("in").mkdir()
    for name in ("mine", "tiny.ipynb"):
        shutil.move(name, "in")
    made = page.read_manifest(report)
    made |= {"notebook": "in\\tiny.ipynb", "inputs": {"in\\mine": made["inputs"]["mine"]}}
    made["parameters"]["table"] = "in\\mine"
    (report / "manifest.json").write_text(json.dumps(made), encoding="utf-8")
    assert main(["verify", str(report)]) == 0


def test_a_batch_makes_no_folder_that_windows_reserves(report, monkeypatch):
    planned = []
    monkeypatch.setattr(_cli, "_finish", lambda jobs, *_: planned.extend(jobs))
    main(["batch", "tiny.ipynb", "--each", "table", "CON", "aux.xlsx", "congo", "a:b."])
    assert [job.folder.name for job in planned] == ["CON_", "aux_.xlsx", "congo", "a_b"]


def test_persian_survives_output_that_windows_sends_to_a_file(monkeypatch):
    io.write_table(small().replace(name="ایران"), "t.xlsx")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stdout", TextIOWrapper(BytesIO(), "cp1252", write_through=True))
    assert main(["check", "t.xlsx"]) == 0
    assert "ایران" in sys.stdout.buffer.getvalue().decode()


def test_the_kernels_own_output_is_not_shown_and_a_dollar_is_a_letter(capfd):
    noise = "\nimport atexit, os\natexit.register(os.write, 2, b'noise')\nos.write(2, b'noise')"
    nbformat.write(tiny(CODE + noise), "tiny.ipynb")
    assert main([*RUN, "--out", "in $$ $PATH"]) == 0
    assert capfd.readouterr().err == ""
    assert Path("in $$ $PATH/tiny/tables/output.csv").is_file()


@pytest.mark.parametrize("address", [None, "", "nowhere"])
def test_a_kernel_sees_its_own_folder_and_nothing_of_an_earlier_run(address, monkeypatch):
    if address is not None:  # as on Windows, and after the process that forks has died
        monkeypatch.setattr(launcher, "_loader", lambda _: address)
    Path("check.py").write_text("mine = 7")  # the package has a module of this name
    code = "import check, numpy, os\nprint(check.mine, hasattr(numpy, 'seen'), os.environ['WORD'])"
    code += "\nnumpy.seen = True\nimport matplotlib.pyplot as plt\nplt.plot([1])\nplt.show()"
    for word in ("one", "two"):
        monkeypatch.setenv("WORD", word)
        printed, drawn = kernel.execute(tiny(code), {})[0].cells[-1].outputs
        assert printed.text == f"7 False {word}\n"
        assert "image/png" in drawn.data


def test_a_kernel_that_cannot_start_says_why(report, capfd, monkeypatch):
    Path("ipykernel_launcher.py").write_text("raise ImportError('DLL load failed')")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    assert main(RUN) == 1
    (said,) = capfd.readouterr().err.splitlines()
    assert "could not start the notebook (ImportError: DLL load failed)" in said
