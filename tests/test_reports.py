"""Every report, in both languages, as a reader meets it."""

import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import openpyxl
import pandas as pd
import pytest

import iotools as io
from conftest import PATIENCE
from iotools.workbook._cli import main
from iotools.workbook._running.runner import NOTEBOOKS

ROOT = Path(__file__).parents[1]
STUDIES = NOTEBOOKS[:5]


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module", params=["en", "fa"])
def reports(request, tmp_path_factory):
    out = tmp_path_factory.mktemp("reports") / request.param
    assert main(["run", "--out", str(out), "-p", "language", request.param]) == 0
    return out


def visit(browser, path, width):
    """The page's visible text, once nothing is found wrong with it."""
    page = browser.new_context(offline=True, viewport={"width": width, "height": 800}).new_page()
    page.set_default_timeout(PATIENCE)
    faults = []
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    page.on("requestfailed", lambda r: faults.append(r.url))
    page.goto(path.as_uri())
    page.evaluate("document.querySelectorAll('.solution').forEach(d => d.open = true)")
    assert faults == []
    assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width, path
    assert page.locator("script").count() == 0
    for link in page.evaluate("[...document.links].map(a => a.href)"):
        url = urlsplit(link)
        if url.scheme == "file":
            target = Path(url2pathname(url.path))
            assert target.is_file(), link
            assert not url.fragment or f'id="{unquote(url.fragment)}"' in target.read_text("utf-8")
    page.evaluate("document.querySelectorAll('.highlight').forEach(e => e.remove())")
    text = page.inner_text("body")
    page.context.close()
    return text


@pytest.mark.parametrize("name", ["", *NOTEBOOKS])
def test_pages_open_offline_on_a_phone_and_a_desktop(reports, browser, name):
    for width in (360, 1200):
        text = visit(browser, reports / name / "index.html", width)
        assert not re.findall(r"\$|\\[a-zA-Z]+|[_^]\{|\*\*|\bnan\b|\{\w+(?::[^}\s]*)?\}", text)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_report_has_all_its_parts(reports, name):
    folder, made = reports / name, manifest(reports / name)
    page = (folder / "index.html").read_text(encoding="utf-8")
    figures = [p.stem for p in folder.glob("figures/*.svg")]
    assert len(figures) >= 4 and page.count('class="solution"') >= 3 and len(made["findings"]) >= 3
    wanted = [f"figures/{f}.{end}" for f in figures for end in ("pdf", "png", "csv")]
    wanted += [f"tables/{p.stem}.{e}" for p in folder.glob("tables/*.csv") for e in ("xlsx", "tex")]
    assert set(wanted) <= set(made["files"])
    assert made["inputs"] and made["untranslated"] == []
    assert "<merror" not in page and 'class="warning' not in page and "<pre dir" not in page
    if name in STUDIES:
        ledger = pd.read_csv(folder / "ledger.csv")
        assert list(ledger) == ["item", "printed", "computed", "data", "verdict", "note"]
        on_brazil = ledger[ledger["data"].fillna("").str.contains("Brazil")]
        assert len(on_brazil) and not on_brazil["verdict"].isin(["reproduced", "differs"]).any()
    for path in [folder / "index.html", folder / "manifest.json", folder / f"{name}.ipynb"]:
        assert str(ROOT) not in path.read_text(encoding="utf-8")


def test_two_runs_give_the_same_bytes(reports, tmp_path):
    names = ["primer", "update_1389"]
    flags = ["--out", str(tmp_path), "-p", "language", reports.name]
    # In another process, so that sets are in another order.
    subprocess.run([sys.executable, "-m", "iotools", "run", *names, *flags], check=True)
    for name in names:
        assert manifest(tmp_path / name)["files"] == manifest(reports / name)["files"]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebooks_are_committed_executed(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    kinds = {out.output_type for cell in code for out in cell.outputs}
    assert kinds <= {"display_data", "execute_result"}


def test_awkward_labels_appear_as_typed(browser, tmp_path):
    labels = ["<script>", "=1+1", "50% & $x_1$"]
    iran = io.load("iran_1395")
    groups = {sector: labels[k % 3] for k, sector in enumerate(iran.output.index)}
    table = iran.aggregate(groups).replace(name="</title><script>", unit="<b>$")
    io.write_table(table, tmp_path / "t.xlsx")
    assert (
        main(["run", "primer", "-p", "table", str(tmp_path / "t.xlsx"), "--out", str(tmp_path)])
        == 0
    )
    folder = tmp_path / "primer"
    assert "</title><script>" in visit(browser, tmp_path / "index.html", 360)
    text = visit(browser, folder / "index.html", 360)
    cells = openpyxl.load_workbook(folder / "tables/linkages.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(label, "s") for label in labels]
    assert all(label in text for label in labels)
    assert r"50\% \& \$x\_1\$" in (folder / "tables/linkages.tex").read_text("utf-8")
    # Were it read as a formula, the dollar sign would not be drawn, nor the underscore.
    drawn = (folder / "figures/linkages.svg").read_text("utf-8").partition("50% &amp; $x_1$ -->")[2]
    assert drawn.partition("</g>")[0].count("<use") == len(labels[2])
