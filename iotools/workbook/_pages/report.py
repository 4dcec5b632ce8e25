"""How a notebook shows its work: on the screen, and as the files of a report."""

import base64
import html
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence, Sized
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from ... import _datasets
from ..._bundle import DATA
from ..._doubts import Caution
from ..._exceptions import TableError
from ..._files import write_csv, write_sheets, write_table
from ..._files.folders import DEVICE, opened
from ..._tables import Table
from ..._tables.units import readable
from .. import _language, _parameters, _style
from .._language import Language, Text
from . import latex, screen, tabular
from .ledger import Ledger


class Report:
    """The voice of a notebook. Make one with `Report(globals())`, after the parameters cell.

    That checks the parameters against their declared types and reads `language`. Sentences and
    captions are plain text with {fields}, filled from keyword arguments and translated whole.
    `iotools run` collects what is shown into a page and its files. From here on, each
    `AssumptionWarning` is shown in the report's language, and stands on the page's first screen.
    """

    def __init__(self, namespace: MutableMapping[str, Any] | None = None) -> None:
        namespace = {} if namespace is None else namespace
        _parameters.check_namespace(namespace)
        self._language = _language.current = Language(namespace.get("language", "en"))
        folder = os.environ.get("IOTOOLS_REPORT")
        self._folder = Path(folder) if folder else None
        self._numbers: dict[str, dict[str, int]] = {"figure": {}, "table": {}}
        self._tables: list[Table] = []
        self._original: bool | None = None
        self._parameters = SimpleNamespace(**{k: v for k, v in namespace.items() if type(k) is str})
        self.ledger = Ledger(self)
        self._warned: dict[str, int] = {}  # with the run of a cell that last showed each
        if get_ipython():
            screen.take_over(self._language, self._warn)

    def _warn(self, caution: Caution, table: str = "") -> None:
        run = getattr(get_ipython(), "execution_count", 0)
        if self._warned.get(caution) != run:
            self._warned[caution] = run
            words = self._language.warning(caution, table)
            markup = f"<p><b>{self.text('Warning.')}</b> {html.escape(words)}</p>"
            self._show("warning", markup, words, english=str(caution))

    def text(self, template: str, /, **values: Any) -> Text:
        """A filled-in, translated string, for a label, a ledger entry or part of a sentence."""
        return self._language.text(template, **values)

    def say(self, template: str, /, **values: Any) -> None:
        """A paragraph whose numbers come from variables."""
        self._paragraph("say", self.text(template, **values))

    def finding(self, template: str, /, **values: Any) -> None:
        """As `say`, and repeated at the top of the report."""
        self._paragraph("finding", self.text(template, **values))

    def warn(self, template: str, /, **values: Any) -> None:
        """A guess that could change a headline figure. It stands at the top of the report."""
        self._warn(Caution(template, **values))

    def notes(self, notes: Iterable[str]) -> None:
        """The notes and warnings of a table or a result."""
        for note in dict.fromkeys(notes):
            if not isinstance(note, Caution):
                self._paragraph("note", self._language.message(note))
            elif note not in self._warned:
                self._warn(note)

    def has(self, data: Any, otherwise: str) -> bool:
        """Whether optional data is there. If not, the sentence is shown."""
        there = data is not None and not (isinstance(data, Sized) and len(data) == 0)
        if not there:
            self.say(otherwise)
        return there

    def same(self, by_hand: Any, package: Any) -> None:
        """Say whether a result that was worked by hand equals the package's."""
        if not screen.close(by_hand, package, 1e-6):
            self.warn(
                "The result by hand differs from the package's. Look for a changed cell above."
            )
        else:
            self.say("By hand and by the package, the figures are the same.")

    def solution(self, answer: Any, expected: Any, template: str, /, **values: Any) -> None:
        """Check a reader's `answer`, which is ... until they write it, and fold the solution."""
        if answer is ...:
            verdict = "Write your answer in place of the dots, then run that cell and this one."
        elif screen.close(answer, expected, 5e-3):
            verdict = "That is right."
        elif screen.close(answer, expected, 0.02):
            verdict = "That is close. Give more digits, or check the last step."
        else:
            verdict = "That is not it yet. Try again, or open the solution."
        self._paragraph("verdict", self.text(verdict))
        words = self.text(template, **values)
        markup = f"<p>{html.escape(words)}</p>"
        code = self.text("Click the folded cell above for the code.")
        folded = screen.folded(self.text("Solution"), f"{markup}<p>{code}</p>")
        self._show("solution", folded, words, markup=markup)

    def amount(self, amount: float, unit: str) -> Text:
        """A sum of money in a unit that is easy to read, such as "2.5 trillion rials"."""
        divisor, name = self._readable(unit, amount)
        return self.text("{amount} {unit}", amount=float(amount / divisor), unit=name)

    def _readable(self, unit: str, size: float) -> tuple[float, Any]:
        divisor, power, currency = readable(unit, size)
        if not power:
            return 1.0, unit or "the table's unit"
        return divisor, self.text("{amount} {unit}", amount=power.strip(), unit=currency)

    def use(self, tables: Any, original: bool | None = None) -> None:
        """Name the data, here and in every later caption, and show its warnings.

        `original` is whether these are the study's own tables; None where there is no study.
        """
        self._tables, self._original = _listed(tables), original
        stand_in = _stands_in(self._tables)
        if original and stand_in:
            raise TableError(
                "original is true, but the tables are the Brazilian stand-ins. "
                "Give the study's own tables by path, or set original to false."
            )
        template = {
            None: "This report runs on {data}.",
            True: "This report runs on {data}, which you supplied as the study's original tables.",
            False: "This report runs on {data}, standing in for the study's Iranian tables. "
            "Its results are not the study's, except where a caption says so.",
        }[original]
        if original is False and not stand_in:
            template = (
                "This report runs on {data}, not on the study's tables. "
                "The ledger's verdicts are on the study, not on this data."
            )
        notice = self.text(template, data=self._data_name(None, sources=True))
        own = any(not path.is_relative_to(DATA) for path in opened.values())
        self._show("data", f"<p>{html.escape(notice)}</p>", notice, own=own)
        for table in self._tables:
            for caution in table.warnings:
                self._warn(caution, table._title)

    def table(
        self,
        name: str,
        frame: pd.DataFrame | pd.Series | Table,
        caption: str,
        /,
        *,
        digits: tabular.Digits = None,
        data: Any = None,
        rows: int = 60,
        volatile: bool = False,
        money: bool | Sequence[Any] = False,
        typical: float = 0,
        **values: Any,
    ) -> None:
        """A numbered table, saved as tables/<name> in xlsx, CSV and LaTeX.

        `digits` is a number of decimals or a format such as ".1%", or a dict of those by column.
        Beyond `rows` rows the page shows the corners only, and with 0 just the caption, which in
        JupyterLab unfolds. `volatile` marks timings, which `iotools verify` skips. An IOTable or
        SupplyUse is also saved in the table format.

        `money` names the rows or columns that are in the caption's {unit}, or is true for all; the
        page shows large amounts in a larger unit, the same for tables of one `typical` amount.
        """
        if re.search(r"\{(money|typical)\b", caption):  # any name may be a caption's field
            values, money, typical = values | {"money": money, "typical": typical}, False, 0
        whole = frame if isinstance(frame, Table) else None
        frame = tabular.flatten(frame.to_frame() if isinstance(frame, Table) else frame)
        lead, words = self._caption("table", name, caption, data, values)
        if stem := self._stem("tables", name):
            self._save(stem, frame, whole, digits, words, rows)
        filed, shown, unit = bool(self._folder), tabular.corners(frame), values.get("unit")
        drawn = rows or 24 * (not filed)  # JupyterLab has no files, so there it is folded instead
        if drawn and (money or whole is not None) and type(unit) is str:
            marked = tabular.marked(shown, money or True)
            amounts = shown[marked].astype(float)
            divisor, larger = self._readable(unit, typical or np.nanquantile(abs(amounts), 0.8))
            if divisor > 1:
                values = values | {"unit": larger}
                words = self._caption_text(caption, data, values)
                words += (" " + self.text("The files are in {unit}.", unit=unit)) * filed
                shown = shown.mask(marked, amounts / divisor)
                digits = tabular.finer(digits, shown)
        body, more = "", "In the files only."
        if drawn:
            grid, numeric = tabular.cells(shown, digits, self._language)
            small = whole is not None and max(whole.intermediate.shape) <= 15
            cut = (grid, numeric) if small else tabular.abridge(grid, numeric, drawn, not filed)
            more = "Shown in part; the files hold every cell." if filed else "Shown in part."
            more *= cut[0].shape != grid.shape
            body = f'<div class="scroll">{tabular.to_html(*cut, self._language)}</div>'
        words = f"{words} {self.text(more)}".rstrip()
        markup = f"<figcaption><b>{lead}</b> {html.escape(words)}</figcaption>{body}"
        if drawn and not rows:
            title = self.text(caption, **values)
            rest = html.escape(words.removeprefix(title))
            markup = screen.folded(f"<b>{lead}</b> {html.escape(title)}", rest + body)
        plain = f"{lead} {words} [{tabular.digest(frame)}]"
        about = {"name": name, "volatile": volatile, "theirs": self._is_theirs(data)}
        self._show("table", markup + screen.TABLE_STYLE * (not filed), plain, **about)

    def _save(
        self,
        stem: Path,
        frame: pd.DataFrame,
        whole: Table | None,
        digits: Any,
        words: str,
        rows: int,
    ) -> None:
        numbers, part = tabular.translated(frame, self._language), tabular.corners(frame)
        write_csv(numbers, Path(f"{stem}.csv"))
        if part is not frame and whole is None and not rows:
            return  # an inverse of this size is for a program, and not for a spreadsheet
        sheets = {stem.name[:31]: numbers}
        write_sheets(sheets, f"{stem}.xlsx", overwrite=True, right_to_left=self._rtl or None)
        grid, numeric = tabular.cells(part, digits, self._language)
        if part is not frame:
            grid, numeric = tabular.abridge(grid, numeric, 60)
            words += " " + self.text("Shown in part; the files hold every cell.")
        tex = latex.to_latex(grid, numeric, words, self._language)
        Path(f"{stem}.tex").write_text(tex, encoding="utf-8", newline="\n")
        if whole is not None:
            write_table(whole, f"{stem}.table.xlsx", overwrite=True)

    def figure(
        self,
        name: str,
        figure: Figure,
        caption: str,
        /,
        *,
        numbers: pd.DataFrame | pd.Series | None = None,
        data: Any = None,
        lead: bool = False,
        **values: Any,
    ) -> None:
        """A numbered figure, saved as figures/<name> in PDF, SVG and PNG with its numbers as CSV.

        A figure from `plots` knows its `numbers`. `lead` puts the figure on the index page.
        """
        numbers = vars(figure).get("numbers") if numbers is None else numbers
        if numbers is None:
            raise TableError(f"Figure '{name}' needs the numbers that it shows: pass numbers=.")
        numbers = tabular.flatten(numbers)
        start, words = self._caption("figure", name, caption, data, values)
        stem = self._stem("figures", name)
        png, lettered = _style.render(figure, self._language, stem)
        if stem:
            write_csv(numbers, Path(f"{stem}.csv"))
        if not lettered:
            words += " " + self.text("Some letters show as boxes: install a font for this script.")
        plain = f"{start} {words} [{tabular.digest(numbers)}]"
        about = {"kind": "figure", "name": name, "lead": lead, "inches": figure.get_figwidth()}
        about["theirs"] = self._is_theirs(data)
        bundle = {"image/png": base64.b64encode(png).decode(), "text/plain": plain}
        display(bundle, raw=True, metadata={"iotools": {**about, "caption": words}})
        below = f"<figcaption><b>{start}</b> {html.escape(words)}</figcaption>"
        self._show("caption", below, start, name=name)

    def slider(self, draw: Callable[[Any], Figure], label: str, values: Sequence[Any]) -> None:
        """A slider over `values` that redraws `draw(value)`. It is live only in JupyterLab."""
        first = draw(values[0])
        words = self.text("Run this cell in JupyterLab for a slider: {label}.", label=label)
        bundle: dict[str, Any] = {"text/plain": str(words)}
        if not os.environ.get("IOTOOLS_QUIET"):
            import ipywidgets

            def picture(figure: Figure) -> bytes:
                return _style.render(figure, self._language)[0]

            image = ipywidgets.Image(value=picture(first), layout={"max_width": "100%"})
            options = [(self._language.value(value), value) for value in values]
            control = ipywidgets.SelectionSlider(options=options, description=self.text(label))
            control.style.description_width, control.layout.width = "initial", "30em"
            control.observe(lambda move: setattr(image, "value", picture(draw(move.new))), "value")
            hint = ipywidgets.Label(self.text("Move the slider, and watch the figure change."))
            side = "flex-end" if self._rtl else "flex-start"
            box = ipywidgets.VBox([hint, control, image], layout={"align_items": side})
            bundle = {**box._repr_mimebundle_(), **bundle}
        display(bundle, raw=True, metadata={"iotools": {"kind": "slider"}})

    @property
    def _rtl(self) -> bool:
        return self._language.persian

    def _show(self, kind: str, markup: str, plain: str, /, **about: Any) -> None:
        # The class stops JupyterLab from reading a label's dollar signs as a formula.
        side = "rtl" if self._rtl and (kind != "note" or _language.is_persian(plain)) else "ltr"
        if side == "rtl":  # JupyterLab sets every paragraph flush left
            markup = markup.replace("<p>", '<p style="text-align: right">')
        markup = f'<div class="{kind} mathjax_ignore" dir="{side}">{markup}</div>'
        bundle = {"text/html": markup, "text/plain": str(plain)}
        display(bundle, raw=True, metadata={"iotools": {"kind": kind, **about}})

    def _paragraph(self, kind: str, words: str) -> None:
        self._show(kind, f"<p>{html.escape(words)}</p>", words)

    def _stem(self, kind: str, name: str) -> Path | None:
        if DEVICE.match(name):
            raise TableError(f"Windows allows no file called '{name}'. Choose another name.")
        if not re.fullmatch(r"[\w-]+", name):
            raise TableError(f"'{name}' becomes a file name: use letters, digits, - and _ only.")
        if self._folder is None:
            return None
        (self._folder / kind).mkdir(exist_ok=True)
        return self._folder / kind / name

    def _caption(
        self, kind: str, name: str, caption: str, data: Any, values: dict[str, Any]
    ) -> tuple[str, str]:
        seen = self._numbers[kind]
        if name in seen and self._folder:
            raise TableError(f"Two {kind}s are called '{name}'. Give each its own name.")
        lead = self.text(f"{kind.title()} {{n}}.", n=seen.setdefault(name, len(seen) + 1))
        return lead, self._caption_text(caption, data, values)

    def _caption_text(self, caption: str, data: Any, values: dict[str, Any]) -> str:
        words = [self.text(caption, **values)]
        if used := self._data_name(data):
            stand_in = self._original is not None and not self._is_original(data)
            template = "Data: {data}, not the study's tables." if stand_in else "Data: {data}."
            words.append(self.text(template, data=used))
        return " ".join(words)

    def _is_theirs(self, data: Any) -> bool:
        """Whether a table or figure is on the user's data, and not on a study's or a stand-in."""
        if data is None or isinstance(data, str):
            return data is None or bool(self._original and not data)
        return not _stands_in(_listed(data))

    def _is_original(self, data: Any) -> bool:
        return data == "study" if isinstance(data, str) else data is None and bool(self._original)

    def _data_name(self, data: Any, sources: bool = False) -> Text:
        if isinstance(data, str):
            return self.text("the study's printed figures" if data == "study" else data)
        tables = self._tables if data is None else _listed(data)
        years: dict[str, list[Any]] = {}
        for table in tables:
            years.setdefault(table.name, []).append(table.year)
        names = [self._dated(name, each) for name, each in years.items()]
        if len(names) > 3:
            names = [self.text("{first} and {n} other tables", first=names[0], n=len(names) - 1)]
        credits = list(dict.fromkeys(table.source for table in tables if table.source))
        template = "{names} ({credits})" if sources and credits else "{names}"
        return self.text(template, names=names, credits=credits[:2])

    def _dated(self, name: str, years: list[Any]) -> Text:
        words = Text(self._language.dated(name, years))
        words.english = Language().dated(name, years)
        return words

    def _show_ledger(self, shown: pd.DataFrame, english: pd.DataFrame) -> None:
        caption = "The ledger: each printed figure or claim of the study, and its verdict."
        self.table("ledger", shown, caption, data="", rows=len(shown))
        counts = english["verdict"].value_counts(sort=False)
        summary = [self.text("{verdict}: {n}", verdict=v, n=n) for v, n in counts.items()]
        words = self.text("Verdicts: {counts}.", counts=summary)
        self._show("ledger", f"<p>{words}</p>", words, rows=english.to_dict("records"))
        if self._folder:
            write_csv(english.set_index("item"), self._folder / "ledger.csv")


def _stands_in(tables: list[Table]) -> bool:
    return any(re.search("IBGE|Ipea", table.source) for table in tables)


def _listed(tables: Any) -> list[Table]:
    if isinstance(tables, Table):
        return [tables]
    members = tables.values() if isinstance(tables, Mapping) else tables
    return [table for member in members if member is not None for table in _listed(member)]


def record() -> str:
    """What only the kernel knows at the end of a run, for the manifest."""
    inputs = {name: _datasets.fingerprint(path) for name, path in opened.items()}
    return json.dumps({"inputs": inputs, "untranslated": sorted(_language.current.untranslated)})
