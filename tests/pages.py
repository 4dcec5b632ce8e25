"""The documentation pages that are made from the code and the notebooks, so cannot drift."""

import csv
import inspect
import re
from itertools import zip_longest
from pathlib import Path

import nbformat

import iotools
import iotools.experiments
import iotools.extend
import iotools.studies
from iotools.workbook import Report, plots
from iotools.workbook._pages import ledger, page
from iotools.workbook._running import runner

ROOT = Path(__file__).parents[1]
START, END = "<!-- made by `make notebooks` -->", "<!-- end -->"


def _table(head, rows):
    def line(cells):
        return "| " + " | ".join(re.sub(r"([|*<_$])", r"\\\1", str(cell)) for cell in cells) + " |"

    return "\n".join([line(head), "|" + "---|" * len(head), *map(line, rows)])


def methods():
    table = iotools.methods()
    columns = ["family", "formula", "needs", "source", "basis", "caveat"]
    return _table(["name", *columns], table[columns].itertuples())


def findings():
    sections = []
    for name in runner.NOTEBOOKS:
        notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
        rows = [r for out in page.shown(notebook, "ledger") for r in out.metadata.iotools.rows]
        if not rows:
            continue
        title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
        against = [r for r in rows if r["verdict"] in ("differs", "fails")]
        counts = [f"{sum(r['verdict'] == v for r in rows)} {v}" for v in ledger.VERDICTS]
        columns = ["item", "printed", "computed", "verdict", "note"]
        sections += [
            f"## {title}",
            f"Notebook `{name}`: {', '.join(counts)}. These rows go against the study:",
            _table(columns, [[row[c] for c in columns] for row in against]),
        ]
    return "\n\n".join(sections)


def glossary():
    with (ROOT / "iotools/workbook/persian/terms.csv").open(encoding="utf-8") as file:
        terms = list(csv.reader(file))[1:]
    half = -(-len(terms) // 2)
    rows = zip_longest(terms[:half], terms[half:], fillvalue=["", ""])
    return _table(["English", "فارسی"] * 2, [left + right for left, right in rows])


def _entry(name, thing):
    summary = " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())
    if inspect.isroutine(thing) or (inspect.isclass(thing) and not issubclass(thing, Exception)):
        parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
        bare = [p.replace(annotation=p.empty) for p in parameters]
        name += re.sub(r"<(?:function|class) (\w+).*?>", r"\1", str(inspect.Signature(bare)))
    return f"- `{name}`{': ' * bool(summary)}{summary}"


def _members(kind, prefix, skip=()):
    names = [n for n in dir(kind) if not n.startswith("_") and n not in skip]
    found = [(n, getattr(kind, n)) for n in names]
    parts = [n for n, x in found if isinstance(x, property)]
    listed = [f"- Properties: {_names(parts)}."] if parts else []
    return listed + [_entry(f"{prefix}.{n}", x) for n, x in found if callable(x)]


def _names(names):
    return ", ".join(f"`{name}`" for name in names)


def api():
    shared = set(dir(iotools.IOTable.__base__))
    groups = {
        "iotools": [_entry(n, getattr(iotools, n)) for n in iotools.__all__],
        "Both kinds of table": _members(iotools.IOTable.__base__, "table"),
        "IOTable": _members(iotools.IOTable, "table", shared),
        "SupplyUse": _members(iotools.SupplyUse, "pair", shared),
        "Targets": _members(iotools.Targets, "Targets"),
        "iotools.experiments": [
            _entry(n, getattr(iotools.experiments, n)) for n in iotools.experiments.__all__
        ],
        "iotools.extend": [_entry(n, getattr(iotools.extend, n)) for n in iotools.extend.__all__],
        "iotools.studies": [
            f"The notebooks' inputs, figures and ledgers: {_names(iotools.studies.__all__)}."
        ],
        "iotools.workbook": [
            _entry("Report", Report),
            *_members(Report, "report"),
            *_members(ledger.Ledger, "report.ledger"),
            *[_entry(f"plots.{n}", getattr(plots, n)) for n in plots.__all__],
        ],
    }
    return "\n\n".join(f"### {title}\n\n" + "\n".join(lines) for title, lines in groups.items())


MADE = {"methods.md": methods, "findings.md": findings, "glossary.md": glossary, "api.md": api}


def current(name):
    """What the page should be: its own prose, round a part that is made afresh."""
    before, _, rest = (ROOT / "docs" / name).read_text(encoding="utf-8").partition(START)
    return f"{before}{START}\n\n{MADE[name]()}\n\n{END}{rest.partition(END)[2]}"
