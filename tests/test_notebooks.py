"""The notebooks as a student meets them in JupyterLab."""

import ast
import csv
import os
import re
import statistics
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from conftest import PATIENCE
from iotools.workbook._cli import main
from iotools.workbook._language import Language, is_persian
from iotools.workbook._pages import page as _page
from iotools.workbook._running import kernel
from iotools.workbook._running.runner import NOTEBOOKS

ROOT = Path(__file__).parents[1]


def stored(name, folder=ROOT):
    return nbformat.read(folder / "notebooks" / f"{name}.ipynb", as_version=4)


@pytest.fixture(scope="module")
def persian(tmp_path_factory):
    folder = tmp_path_factory.mktemp("persian")
    assert main(["init", str(folder), "--language", "fa"]) == 0
    return folder


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_cells_are_short_and_the_work_by_hand_agrees_with_the_package(name):
    notebook = stored(name)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    seen = [len(c.source.splitlines()) for c in code if "jupyter" not in c.metadata]
    assert statistics.median(seen) <= 5 and max(seen) <= 15
    assert sum(len(cell.source.splitlines()) for cell in code) <= 200
    said = [output.data["text/plain"] for output in _page.shown(notebook, "say")]
    assert "By hand and by the package, the figures are the same." in said
    assert _page.shown(notebook, "warning") == []
    assert all(cell.source.startswith("# ") for cell in code if "jupyter" in cell.metadata)
    # JupyterLab has no files to send a reader to.
    tables = [output.data["text/html"] for output in _page.shown(notebook, "table")]
    assert all("<table" in x and " files" not in x for x in tables)
    assert len(_page.shown(notebook, "solution")) == 3


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_persian_notebook_has_the_same_code_and_formulas(persian, name):
    for en, fa in zip(stored(name).cells, stored(name, persian).cells, strict=True):
        if en.cell_type == "code":
            ours, theirs = fa.source, en.source.replace('str = "en"', 'str = "fa"')
            assert ast.dump(ast.parse(ours)) == ast.dump(ast.parse(theirs))
            assert "jupyter" not in fa.metadata or is_persian(fa.source.splitlines()[0])
            continue
        assert fa.source.startswith('<div dir="rtl"')
        assert re.findall(r"\$\$.*?\$\$", fa.source) == re.findall(r"\$\$.*?\$\$", en.source)
        prose = [x for x in fa.source.splitlines()[1:-1] if x and not x.startswith(("$$", "</"))]
        assert [line for line in prose if not is_persian(line)] == []


# What a student might write for each exercise, overwriting the lesson's variables as they go.
ANSWERS = {
    "primer": [
        "f = pd.Series(50, pair); answer = L @ f",
        "A.loc['farms', 'factories'] /= 2; answer = np.linalg.inv(np.eye(2) - A).sum(0)[1]",
        "answer = 0.4 * 0.18 / 0.9",
    ],
    "impact": [
        "f = pd.Series([50, 0], names); answer = (employed / x) @ L @ f",
        "answer = 50",
        "answer = (employed / x) @ L @ [0, 15]",
    ],
    "technology_axioms": [
        "U, V = pd.DataFrame([[20, 1], [10, 20]]), pd.DataFrame([[90, 10], [0, 50]]).T\n"
        "answer = product_technology(U, V).iloc[0, 1]",
        "def model(use, supply): return use.to_numpy() / supply.sum().to_numpy()\n"
        "answer = io.check_axioms(iran, model)['holds'].sum()",
        "answer = 4",
    ],
}


@pytest.mark.parametrize("name", ANSWERS)
def test_right_answers_pass_whatever_the_student_overwrote(name):
    notebook = stored(name)
    blanks = [cell for cell in notebook.cells if cell.source == "answer = ..."]
    for cell, answer in zip(blanks, ANSWERS[name], strict=True):
        cell.source = answer
    done, _ = kernel.execute(notebook, {})
    assert [x.data["text/plain"] for x in _page.shown(done, "verdict")] == ["That is right."] * 3


def test_a_message_is_translated_a_sentence_at_a_time():
    english = "jobs: 'jobs' is blank for 'mining'. Enter a number, or 0 for nothing."
    assert not re.search("[a-z]", Language("fa").message(english))
    assert "«معدن»" in Language("fa").message(english)
    assert Language("fa").message("Nothing known says this.") == "Nothing known says this."


@pytest.mark.parametrize(
    "english",
    [
        "Left out, as totals: row 7 'جمع : خالص', column C 'جمع'.",
        "Subtracted column C 'واردات'.",
        "the table does not balance. The uses in row 3 'معدن' add up to 5, and its output is 9.",
    ],
)
def test_what_the_reader_says_of_a_persian_sheet_is_persian(english):
    assert not re.search("[a-z]", Language("fa").message(english))


def test_every_translated_message_is_still_one_of_the_packages():
    def texts(path):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        return [x.value for x in nodes if isinstance(x, ast.Constant) and type(x.value) is str]

    source = "\n".join(text for path in ROOT.glob("iotools/**/*.py") for text in texts(path))
    # These two are put together from pieces.
    source += source.replace("There is no ", "There is no sector").replace("\nas ", "Left out, as ")
    with (ROOT / "iotools/workbook/persian/messages.csv").open(encoding="utf-8") as file:
        rows = [row["english"] for row in csv.DictReader(file)]
    longest = [max(re.split(r"\{\w+\}", row), key=len).strip(" .,:;") for row in rows]
    assert [
        words for words in longest if words[:20] not in source and words[-20:] not in source
    ] == []


@pytest.fixture
def lab(persian, tmp_path):
    """The address of JupyterLab, serving the Persian workbook on this computer alone."""
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTERLAB_WORKSPACES_DIR"]
    env = os.environ | dict.fromkeys(folders, str(tmp_path)) | {"IOTOOLS_QUIET": ""}
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += ["--expose-app-in-browser", "--LabApp.news_url=None"]
    command += ["--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(
        command, cwd=persian, env=env, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            found = (re.search(r"http://127\S+token=\w+", line) for line in server.stderr)
            yield next(filter(None, found))[0]
        finally:
            server.terminate()
            server.communicate()


def test_the_primer_runs_in_jupyterlab_and_its_slider_redraws(browser, lab):
    page = browser.new_page(viewport={"width": 1300, "height": 20_000})  # so every cell is drawn
    page.set_default_timeout(PATIENCE)
    page.goto(lab.replace("/lab?", "/lab/tree/notebooks/primer.ipynb?"))
    session = "window.jupyterapp?.shell.currentWidget?.sessionContext"
    page.wait_for_function(f"{session}?.kernelDisplayStatus == 'idle'")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    page.locator(".jp-OutputArea .solution").nth(2).wait_for()
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    for words in (".jp-RenderedMarkdown h1", ".jp-RenderedMarkdown p > span", ".say p"):
        style = "x => [getComputedStyle(x).direction, getComputedStyle(x).textAlign]"
        assert page.locator(words).first.evaluate(style) == ["rtl", "right"]
    assert page.locator(".solution details[open]").count() == 0
    picture = page.locator(".widget-image")
    before = picture.get_attribute("src")
    page.locator(".noUi-handle").press("End")
    page.wait_for_function("x => document.querySelector('.widget-image').src != x", arg=before)
    assert page.locator(".widget-readout").inner_text() == "۱۰"
