"""An executed notebook as a short paper in HTML, which needs no network."""

import html
import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import mistune
from latex2mathml.converter import convert
from markupsafe import Markup
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from ..._exceptions import TableError
from ..._files.folders import entries, put, staging, unused
from .._language import Language
from .._parameters import tags
from .ledger import VERDICTS

_SIGNATURE = '<meta name="generator" content="iotools">'
_FORMATS = {"figures": ["pdf", "svg", "png", "csv"], "tables": ["xlsx", "csv", "tex", "table.xlsx"]}


def _mathml(tex: str, display: str = "inline") -> str:
    # A browser spaces an unpaired bar as a relation, and here bars are absolute values.
    bar = '<mo stretchy="false" lspace="0" rspace="0">|'
    return re.sub(r"<mo[^>]*>(&#x0007C;|\|)", bar, convert(tex, display=display))


class _Renderer(mistune.HTMLRenderer):
    def inline_math(self, text: str) -> str:
        # The joiner keeps a full stop after it from starting a line.
        return f'<span class="formula" dir="ltr">{_mathml(text)}</span>\u2060'

    def block_math(self, text: str) -> str:
        # Formulas set side by side with \qquad go under each other on a narrow screen.
        parts = [_mathml(part, "block") for part in text.split(r"\qquad") if part.strip()]
        return f'<div class="formulas scroll" dir="ltr">{"".join(parts)}</div>'


def _markdown(source: str, language: Language) -> str:
    text = re.sub(
        r"^\$\$\s*(.*?)\s*\$\$$", "$$\n\\1\n$$", language.markdown(source), flags=re.M | re.S
    )
    render = mistune.create_markdown(renderer=_Renderer(), plugins=["math", "table"])
    return str(render(text))


def _about(output: Any) -> dict[str, Any]:
    return output.get("metadata", {}).get("iotools", {})


def shown(notebook: Any, kind: str) -> list[Any]:
    """The outputs of one kind, such as "finding"."""
    return _among(notebook.cells, kind)


def _among(cells: Sequence[Any], *kinds: str) -> list[Any]:
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return [output for output in outputs if _about(output).get("kind") in kinds]


def _arranged(notebook: Any) -> tuple[list[Any], list[Any]]:
    """The cells of the page. On a user's own data, the sections on other data are set apart."""
    sections: list[list[Any]] = [[]]
    for cell in (cell for cell in notebook.cells if "lab" not in tags(cell)):
        if cell.cell_type == "markdown" and re.match(r"(<div.*>\s*)?## ", cell.source):
            sections.append([])
        sections[-1].append(cell)
    own = any(_about(output).get("own") for output in shown(notebook, "data"))
    main, apart = sections[0], list[Any]()
    for section in sections[1:]:
        theirs = [_about(x).get("theirs") for x in _among(section, "table", "figure")]
        aside = "lesson" in tags(section[0]) or (theirs and not any(theirs))
        (apart if own and aside else main).extend(section)
    return main, apart


def _renumbered(body: str, language: Language) -> str:
    """Tables and figures count up in the order of the page."""
    counts = Counter[str]()

    def lead(found: re.Match[str]) -> str:
        counts[found[1]] += 1
        return f"<figcaption><b>{found[1]} {language.value(counts[found[1]])}.</b>"

    return re.sub(r"<figcaption><b>(\w+) \d+\.</b>", lead, body)


def _outputs(cell: Any, folder: Path) -> Iterator[str]:
    def links(kind: str, name: str) -> str:
        ends = [end for end in _FORMATS[kind] if (folder / kind / f"{name}.{end}").exists()]
        names = {"tex": "LaTeX", "table.xlsx": "iotools"}
        items = [f'<a href="{kind}/{name}.{e}">{names.get(e, e.upper())}</a>' for e in ends]
        return f'<p class="files">{" ".join(items)}</p></figure>'

    for output in cell.outputs:
        about, data = _about(output), output.get("data", {})
        kind, name = about.get("kind"), about.get("name", "")
        if kind == "figure":
            picture = f'src="figures/{name}.svg" alt="{html.escape(about["caption"])}"'
            size = f'style="width:{about["inches"] * 6.9:.1f}rem"'
            yield f'<figure><a href="figures/{name}.svg"><img {picture} {size}></a>'
        elif kind == "caption":
            yield data["text/html"] + links("figures", name)
        elif kind == "table":
            yield f'<figure id="table-{name}">{data["text/html"]}{links("tables", name)}'
        elif kind in ("slider", "data", "warning", "verdict"):
            continue
        elif kind == "solution":
            yield about["markup"]
        elif kind:
            yield data["text/html"]
        elif "image/png" in data:
            yield f'<img alt="" src="data:image/png;base64,{data["image/png"]}">'
        elif "text/html" in data:
            yield f'<div class="scroll" dir="ltr">{data["text/html"]}</div>'
        elif text := data.get("text/plain") or output.get("text"):
            yield f'<pre dir="ltr">{html.escape(text)}</pre>'


def _cell(cell: Any, language: Language, folder: Path) -> str:
    if cell.cell_type != "code":
        return _markdown(cell.source, language)
    code = highlight(cell.source, PythonLexer(), HtmlFormatter())
    outputs = "\n".join(_outputs(cell, folder))
    if "solution" in tags(cell):
        summary = f"<summary>{language.words('Solution')}</summary>"
        return f'<details class="solution">{summary}{code}{outputs}</details>'
    summary = f"<summary>{language.words('Code')}</summary>"
    return f'<details class="code">{summary}{code}</details>{outputs}'


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(loader=jinja2.PackageLoader("iotools.workbook"), autoescape=True)


def _render(template: str, language: Language, **values: Any) -> str:
    colours = Markup(HtmlFormatter().get_style_defs(".highlight"))
    page = _templates().get_template(template)
    return page.render(language=language, _=language.value, colours=colours, **values)


def write_report(
    notebook: Any, manifest: dict[str, Any], language: Language, folder: Path, stem: str
) -> dict[str, Any]:
    """Write index.html, and return what the index of reports needs to know about it."""
    main, apart = _arranged(notebook)
    cells = [_cell(cell, language, folder) for cell in main + apart]
    if apart:
        words = language.words("What follows is the method and its record on other data.")
        cells.insert(len(main), f'<p class="notice appendix">{words}</p>')
    opening = cells.pop(0) if cells and cells[0].startswith("<h1>") else f"<h1>{stem}</h1>"
    title = html.unescape(re.sub("<.*?>", "", opening.split("</h1>")[0]))
    contents: list[Markup] = []

    def number(heading: re.Match[str]) -> str:
        contents.append(Markup(heading[1]))
        return (
            f'<h2 id="section-{len(contents)}">{language.value(len(contents))}. {heading[1]}</h2>'
        )

    body = re.sub("<h2>(.*?)</h2>", number, _renumbered("\n".join(cells), language))
    rows = [row for output in shown(notebook, "ledger") for row in _about(output)["rows"]]
    counts = Counter(row["verdict"] for row in rows)
    drawn = _among(main, "figure") or _among(apart, "figure")
    figures = sorted(map(_about, drawn), key=lambda about: not about["lead"])
    texts = {
        kind: [output.data["text/plain"] for output in _among(main, kind) or _among(apart, kind)]
        for kind in ("finding", "data")
    }
    warnings: dict[str, str] = {}
    for output in shown(notebook, "warning"):
        warnings.setdefault(_about(output)["english"], output.data["text/plain"])
    summary = {
        "title": title,
        "data": texts["data"],
        "warnings": list(warnings.values()),
        "findings": texts["finding"],
        "verdicts": {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]},
        "figure": {key: figures[0][key] for key in ("name", "caption")} if figures else None,
        "volatile": [a["name"] for a in map(_about, shown(notebook, "table")) if a["volatile"]],
    }
    settings = {k: json.dumps(v, ensure_ascii=False) for k, v in manifest["parameters"].items()}
    parts = {"opening": Markup(opening), "body": Markup(body), "contents": contents}
    extras = {"stem": stem, "settings": settings}
    page = _render("report.html", language, **manifest, **summary, **parts, **extras)
    (folder / "index.html").write_text(page, encoding="utf-8")
    return summary


def read_manifest(folder: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    needed = {"notebook", "parameters", "inputs", "files", "title"}
    return manifest if isinstance(manifest, dict) and needed <= manifest.keys() else None


def require_own_index(out: Path) -> None:
    index = out / "index.html"
    if index.exists() and _SIGNATURE.encode() not in index.read_bytes():
        raise TableError(f"{index} is not an index of reports. Choose another --out folder.")


def write_index(out: Path, order: Sequence[str]) -> None:
    """The index of every report in `out`, whichever run made it."""
    places = {name: place for place, name in enumerate(order)}
    folders = sorted(entries(out), key=lambda p: (places.get(p.name, len(order)), p.name))
    reports = {p.name: manifest for p in folders if (manifest := read_manifest(p))}
    for name, report in reports.items():
        if not report.get("label") and name != Path(report["notebook"]).stem:
            report["label"] = name  # a copy would otherwise look just like its original
    persian = all(m["parameters"].get("language") == "fa" for m in reports.values())
    page = _render("index.html", Language("fa" if persian else "en"), reports=reports)
    index = out / "index.html"
    with staging(out) as draft:
        draft.write_text(page, encoding="utf-8", newline="\n")
        try:
            put(draft, index)
        except PermissionError:
            put(draft, spare := unused(index, "new"))
            raise TableError(
                f"Cannot replace {index}: close it if it is open in another program. "
                f"The reports are made, and the new index is {spare}."
            ) from None
