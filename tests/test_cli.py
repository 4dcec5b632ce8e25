"""The command line, on a notebook small enough to run many times."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import iotools as io
from iotools.workbook import _cli
from iotools.workbook._cli import main
from iotools.workbook._running import kernel, verify

PARAMETERS = 'table: str | dict = "iran_1395"\nscale: float = 1.0\nlanguage: str = "en"'
CODE = """import iotools as io
from iotools.workbook import Report, plots
report = Report(globals())
output = io.load(table).output / scale
report.table("output", output, "Output.", rows=3)
report.finding("The inverse of the scale is {x}.", x=1 / scale)
"""


def tiny(code=CODE):
    parameters = new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]})
    return new_notebook(cells=[new_markdown_cell("# Tiny"), parameters, new_code_cell(code)])


def contents(folder):
    return {p: p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    nbformat.write(tiny(), folder / "tiny.ipynb")
    io.write_table(io.IOTable([[10, 20], [30, 40]], output=[100, 200]), folder / "mine")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("PATH", "")  # the runner must not depend on which python comes first
        assert main(["run", "tiny.ipynb", "-p", "table", "mine"]) == 0
    return folder


@pytest.fixture
def workbook(first_run, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(first_run, tmp_path / "work"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "scael", "2"], "Did you mean 'scale'"),
        (["-p", "scale", "big"], "'scale' must be a number"),
        (["-p", "language", "fr"], "Choose 'en'"),
        (["-p", "table", "absent.xlsx"], "called 'absent.xlsx'"),
        (["-p", "table", "{path: mine, shet: a}"], "shet"),
        (["-f", "absent.yaml"], "absent.yaml: No such file"),
        (["-p", "scale", "0"], "ZeroDivisionError"),
        (["primmer"], "Did you mean 'primer'"),
    ],
)
def test_a_fault_gives_a_short_message_and_keeps_the_report(workbook, capfd, arguments, message):
    before = contents("reports")
    assert main(["run", "tiny.ipynb", *arguments]) == 1
    said = capfd.readouterr().err
    assert message in said and len(said.splitlines()) == 1
    assert contents("reports") == before


def test_a_new_run_keeps_what_the_user_added_or_edited(workbook):
    Path("reports/tiny/notes.txt").write_text("mine")
    Path("reports/tiny/tables/output.tex").write_text("edited")
    assert main(["run", "tiny.ipynb"]) == 0
    assert Path("reports/tiny/notes.txt").read_text() == "mine"
    assert Path("reports/tiny/tables/output-edited.tex").read_text() == "edited"
    assert "oil and gas" in Path("reports/tiny/tables/output.tex").read_text()


@pytest.mark.parametrize("name", ["tiny/thesis.doc", "index.html"])
def test_a_folder_that_holds_something_else_is_left_alone(workbook, capsys, name):
    Path("out/tiny").mkdir(parents=True)
    Path("out", name).write_text("mine")
    assert main(["run", "tiny.ipynb", "--out", "out"]) == 1
    assert "Choose another --out" in capsys.readouterr().err
    assert list(contents("out").values()) == [b"mine"]


def test_verify_passes_and_then_names_what_changed(workbook, capsys):
    assert main(["verify", "reports/tiny"]) == 0
    io.write_table(io.IOTable([[10, 20], [30, 40]], output=[100, 250]), "mine", overwrite=True)
    Path("reports/tiny/tables/output.tex").unlink()
    assert main(["verify", "reports/tiny"]) == 1
    said = capsys.readouterr().out
    assert "The input mine has changed" in said and "output.tex is missing" in said
    assert "was 200 and is now 250" in said


def test_verify_takes_more_files_and_other_words_for_the_same_report(workbook, capsys):
    code = CODE.replace("The inverse of the scale is", "One over the scale makes")
    code = code.replace('"output", output,', '"output", output.to_frame("x").assign(y=1),')
    nbformat.write(tiny(code + 'report.table("more", output, "More.")'), "tiny.ipynb")
    assert main(["verify", "reports/tiny"]) == 0
    said = capsys.readouterr().out
    assert "Note: A finding now reads: One over" in said and "3 more file(s)" in said
    nbformat.write(tiny(CODE.replace("x=1 / scale", "x=2 / scale")), "tiny.ipynb")
    assert main(["verify", "reports/tiny"]) == 1


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        ("k,x,y,note; a,1.0000001,2,3 of 4; b,3,4,", None),
        ("k,new,y,x,note; c,0,0,0,; b,9,4,3,; a,9,2,1,3 of 4", None),
        ("K,X,Y,N; A,1,2,three; B,3,4,", None),
        ("k,x,y,note; a,1,2,3 among 4; b,3,4,so", None),
        ("k,x,y,note; a,1,2,2 of 4; b,3,4,", "was 3 of 4 and is now 2 of 4"),
        ("k,x,y,note; a,3,4,3 of 4; b,1,2,", "column 'x' was 1 and is now 3"),
        ("k,y,x,note; a,1,2,3 of 4; b,3,4,", "column 'x' was 1 and is now 2"),
        ("k,x,y,note; a,1,,3 of 4; b,3,4,", "column 'y' was 2"),
        ("k,x,Y,note; a,1,2,3 of 4; b,3,5,", "column 'y' was 4 and is gone"),
        ("k,x,y,note; a,1,2,3 of 4; B,3,5,", "row 'b' is gone"),
        ("k,x,y,note; a,1,2,3 of 4", "row 'b' is gone"),
    ],
)
def test_tables_are_compared_by_their_numbers(now, fault):
    before = "k,x,y,note; a,1,2,3 of 4; b,3,4,"
    old, new = ([row.split(",") for row in text.split("; ")] for text in (before, now))
    faults = [words for bad, words in verify._table(old, new) if bad]
    assert [fault in words for words in faults] == [True] * bool(fault)


def test_batch_makes_a_report_per_set_and_counts_a_failure(workbook):
    Path("sets.yaml").write_text("half: {scale: 2}\nbroken: {scale: 0}\nquarter: {scale: 4}\n")
    assert main(["batch", "tiny.ipynb", "--sets", "sets.yaml", "--out", "sets"]) == 1
    index = Path("sets/index.html").read_text("utf-8")
    assert "is 0.5." in index and "is 0.25." in index and "broken" not in index
    assert json.loads(Path("sets/half/manifest.json").read_text())["parameters"]["scale"] == 2


def test_list_shows_parameters_and_data(capsys):
    assert main(["list"]) == 0
    said = capsys.readouterr().out
    assert "table = 'iran_1395'" in said and "brazil_51: SupplyUse, 107 x 51" in said


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("scale", "2", ""), ("scael", "2", "Did you mean"), ("scale", "big", "must be a number")],
)
def test_plain_papermill_checks_parameters_too(workbook, name, value, message):
    # Not its command, which cannot give a busy computer longer to deliver a cell's output.
    options = "kernel_name='python3', language='python', start_timeout=600, iopub_timeout=600"
    call = f"execute_notebook('tiny.ipynb', 'o.ipynb', {{{name!r}: {value!r}}}, {options})"
    done = python("-c", f"import papermill; papermill.{call}")
    assert (done.returncode != 0) == bool(message) and message in done.stderr


@pytest.mark.parametrize(
    ("shown", "change", "passes"),
    [
        ('report.table("t", output, "T.", rows=3)', 1, True),
        ('report.table("t", output, "T.", rows=3)', 1.01, False),
        ('report.figure("f", plots.bars(output, "x"), "F.")', 1.01, False),
    ],
)
def test_a_changed_number_fails_the_notebook_check_even_in_a_hidden_row_or_a_plot(
    tmp_path, shown, change, passes
):
    done, _ = kernel.execute(
        tiny(f"{CODE.split('report.table')[0]}output.iloc[5] *= 1\n{shown}"), {}
    )
    done.cells[-1].source = done.cells[-1].source.replace("*= 1", f"*= {change}")
    nbformat.write(done, tmp_path / "n.ipynb")
    flags = ["--nbval", "--nbval-current-env", "--nbval-kernel-startup-timeout", "600"]
    check = python("-m", "pytest", *flags, str(tmp_path / "n.ipynb"))
    assert ("2 passed" if passes else "1 failed, 1 passed") in check.stdout


def test_each_region_alone_means_every_region_but_the_nation(tmp_path):
    assert len(_cli._members("gilan_regionalization", "region", {})) == 27
    for name, source in [("nation", "brazil_national"), ("acre", "brazil_states/acre")]:
        io.write_table(io.load(source), tmp_path / f"{name}.xlsx")
    given = {"regions": str(tmp_path), "national": str(tmp_path / "nation.xlsx")}
    assert _cli._members("gilan_regionalization", "region", given) == ["acre"]
