"""Wording, tables, figures and the ledger, without a kernel."""

import itertools
import re
import shutil
import subprocess
from string import Formatter

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import iotools as io
from iotools._files import write_sheets
from iotools.workbook import Report, _language, _style, plots


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.setenv("IOTOOLS_REPORT", str(tmp_path))
    monkeypatch.setattr(_language, "current", _language.current)
    return lambda language="en": Report({"language": language})


def test_verdicts_are_computed(report, tmp_path):
    r = report()
    r.use(io.load("brazil_12/2004"), original=False)
    r.ledger.compare("rounds to it", 45.3, 45.34, data="study")
    r.ledger.compare("does not", 45.3, 45.36, data="study")
    r.ledger.compare("a printed zero counts", "0.20", 0.21, data="study")
    r.ledger.compare("one cell off", [[1, 2, 3], [4, 5, 6]], [[1, 2, 3], [4, 5, 7]], data="study")
    r.ledger.compare("no number", 1.0, np.nan, data="study")
    r.ledger.compare("equal by chance, on a stand-in", 45.3, 45.3)
    r.ledger.claim("true", True)
    r.ledger.claim("false", False)
    r.ledger.claim("untested", None)
    r.use(io.load("iran_1380"), original=True)
    r.ledger.compare("on the originals", 45.3, 45.3)
    r.ledger.claim("on other tables", True, data=io.load("iran_1395"))
    r.ledger.show()
    lacking = "needs original data"
    assert pd.read_csv(tmp_path / "ledger.csv")["verdict"].tolist() == [
        *["reproduced", "differs", "differs", "differs", "differs", lacking],
        *["holds", "fails", lacking, "reproduced", "holds"],
    ]


def test_a_stand_in_cannot_be_called_original(report):
    with pytest.raises(io.TableError, match="stand-ins"):
        report().use(io.load("brazil_12/2004"), original=True)


def test_persian_digits_years_and_terms(report):
    r = report("fa")
    assert r.text("{x:,.1f}", x=-1234.5) == "\u200e−۱٬۲۳۴٫۵"
    assert r.text("{t}", t=io.load("iran_1395").replace(year=2016)) == "ایران ۱۳۹۵"
    assert r.text("Table {n}.", n=12) == "جدول ۱۲."
    assert r.text("Table {n}.", n=12).english == "Table 12."


def test_translations_keep_their_fields_and_formulas():
    def fields(text):
        bare = re.sub(r"\$.*?\$", "", text)
        return {(name, spec) for _, name, spec, _ in Formatter().parse(bare) if name}

    for english, persian in _language.strings().items():
        assert fields(persian) == fields(english), english
        assert persian.count("$") % 2 == 0, english


def charts(n):
    rng = np.random.default_rng(n)
    names = [
        f"{i} manufacture of a rather long kind of product, and related services" for i in range(n)
    ]
    data = pd.DataFrame(rng.lognormal(size=(n, 3)), names, ["first", "second", "third"])
    yield plots.bars(data * 1e9, "x")
    yield plots.bars(data - 1, "x", stacked=True, percent=True)
    yield plots.intervals(data, "x")
    yield plots.spread(data.T, "x", log=True)
    yield plots.lines(data, "x", "y", log=True)
    yield plots.scatter(data.iloc[:, :2], names=True)
    yield plots.heatmap(pd.DataFrame(rng.normal(size=(n, n)), names, names), "z")


@pytest.mark.parametrize("n", [3, 15, 30, 100])
def test_no_two_labels_overlap_or_leave_the_figure(n, monkeypatch):
    drawn, draw = [], Text.draw

    def spy(self, renderer):
        if self.get_visible() and self.get_text():
            drawn.append((self.get_text(), self.get_window_extent(renderer).padded(-0.7)))
        draw(self, renderer)

    monkeypatch.setattr(Text, "draw", spy)
    for figure in charts(n):
        _style.finish(figure, _language.Language())
        drawn.clear()
        figure.draw_without_rendering()
        assert len(drawn) > 4
        for text, box in drawn:
            assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), text
        for (a, first), (b, second) in itertools.combinations(drawn, 2):
            assert not first.overlaps(second), (a, b)


AWKWARD = ["<script>", "=1+1", "50% & $x_1$", r"[a] \b {c} ~^#_ --", "*"]


@pytest.mark.skipif(not (shutil.which("xelatex") and shutil.which("pdftotext")), reason="no LaTeX")
@pytest.mark.parametrize(("language", "extra"), [("en", "é"), ("en", "کشاورزی"), ("fa", "output")])
def test_latex_compiles_alone_and_inside_a_paper(report, tmp_path, language, extra):
    labels = [*AWKWARD, extra]
    wide = pd.DataFrame(-np.arange(6 * 30).reshape(6, 30) * 1e5, labels)
    report(language).table("t", wide, "Costs & 5% of {x}.", x="$y$")
    folder = tmp_path / "tables"
    source = (folder / "t.tex").read_text()
    engine = source.split("\n")[0].split()[-1]
    preamble = source.partition(r"\else")[2].partition(r"\def\iotoolsend")[0]
    preamble = preamble.replace(r"\usepackage[a4paper,margin=2cm]{geometry}", "")  # a narrow page
    (folder / "paper.tex").write_text(
        preamble + r"\begin{document}\input{t} The end.\end{document}"
    )
    for name in ("t", "paper"):
        done = subprocess.run(
            [engine, "-halt-on-error", name],
            cwd=folder,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
        assert done.returncode == 0, done.stdout.decode()[-1500:]
        assert b"Overfull" not in done.stdout
    text = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=folder, text=True)
    assert all(label in text for label in [*AWKWARD[:3], "The end."])


def test_a_reader_is_told_whether_an_answer_is_right(capsys):
    report = Report()
    for answer, verdict in [
        (..., "Write your"),
        (2.001, "is right"),
        (2.1, "not it"),
        (2.05, "is close"),
        ("200%", "is right"),
        ("b", "not it"),
        ({"a": [1], "b": {}}, "not it"),
    ]:
        report.solution(answer, 2, "It is two.")
        assert verdict in capsys.readouterr().out
    for answer, expected in [(2, [2, 2]), ({"a": 1, "b": 2}, [1, 2]), ({"GRAS"}, ["gras"])]:
        report.solution(answer, expected, "So it is.")
        assert "is right" in capsys.readouterr().out
    report.same([1, 2], [1, 2.001])
    assert "differs" in capsys.readouterr().out


def test_a_large_matrix_is_saved_exactly(tmp_path):
    names = [f"s{k}" for k in range(260)]
    flows = pd.DataFrame(np.random.default_rng(0).lognormal(0, 9, (260, 260)), names, names)
    table = io.IOTable(flows, output=2 * flows.sum())
    for name in ("t", "t.xlsx"):
        io.write_table(table, tmp_path / name)
        assert io.read_table(tmp_path / name).intermediate.equals(flows)
    flows.iloc[0, 1] = np.nan
    write_sheets({"s": flows}, tmp_path / "gap.xlsx")
    other_reader = pd.read_excel(tmp_path / "gap.xlsx", index_col=0, engine="openpyxl")
    np.testing.assert_array_equal(other_reader, flows)


def test_a_chart_of_very_many_rows_shows_the_largest_and_keeps_all():
    figure = plots.bars(pd.Series(np.arange(500.0)), "size")
    assert [bar.get_width() for bar in figure.axes[0].patches] == list(range(460, 500))
    assert "40 largest of 500" in figure.axes[0].get_xlabel() and len(figure.numbers) == 500


def test_a_field_of_a_caption_may_have_the_name_of_an_option(report, tmp_path):
    report().table("t", pd.Series({"a": 1.0}), "{money} of {typical}.", money="rials", typical=7)
    assert "rials of 7." in (tmp_path / "tables/t.tex").read_text(encoding="utf-8")
