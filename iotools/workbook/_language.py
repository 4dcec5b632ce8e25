"""English and Persian wording. The Persian strings are all in the `persian` folder."""

import csv
import re
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from string import Formatter
from typing import Any

import numpy as np

from .._bundle import DATA
from .._catalogue import methods
from .._doubts import Caution
from .._exceptions import TableError
from .._labels import key
from .._tables import Table

_DIGITS = str.maketrans("0123456789.,%", "۰۱۲۳۴۵۶۷۸۹٫٬٪")
_LEFT_TO_RIGHT = "\u200e"  # keeps a minus sign to the left of its number in Persian text
RIGHT_TO_LEFT = "\u200f"
# JupyterLab sets every paragraph flush left, whatever its direction.
_RIGHT = '<span style="display: block; text-align: right">'


class Text(str):
    """Words that are ready to show, and so are not translated again."""

    english: str


@cache
def strings() -> dict[str, str]:
    found = {}
    for path in [
        DATA / "names_fa.csv",
        *sorted(Path(__file__).with_name("persian").glob("[!.~]*.csv")),
    ]:
        with path.open(encoding="utf-8-sig", newline="") as file:
            found.update({squeeze(row["english"]): row["persian"] for row in csv.DictReader(file)})
    # Latin names in a Persian list would otherwise run left to right, against their values.
    return {k: re.sub("(?<=[A-Za-z])(?=[،؛:] )", RIGHT_TO_LEFT, v) for k, v in found.items()}


@cache
def _patterns() -> list[tuple[re.Pattern[str], str]]:
    """The sentences of notes and refusals, with the fullest first."""
    path = Path(__file__).with_name("persian") / "messages.csv"
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: -len(row["english"]))

    def pattern(english: str) -> re.Pattern[str]:
        # A field stays within its sentence, unless the stop is inside a quoted label.
        field = r"(?P<\1>(?:(?<= )'[^']*[.:] [^']*'|(?![.:] ).)+?)"
        fields = re.sub(r"\\{(\w+)\\}", field, re.escape(english))
        return re.compile(rf"(?:^|(?<=^ )|(?<=[.:?] )|(?<=\n)){fields}(?=\s|$)")

    return [(pattern(row["english"]), row["persian"]) for row in rows]


def squeeze(text: str) -> str:
    return " ".join(text.split())


def is_persian(text: str) -> bool:
    return bool(re.search("[\u0600-\u06ff]", text))


class Language:
    def __init__(self, code: str = "en") -> None:
        if code not in ("en", "fa"):
            raise TableError(f"language is '{code}'. Choose 'en' (English) or 'fa' (Persian).")
        self.code, self.persian = code, code == "fa"
        self.untranslated: set[str] = set()
        self._names = set(methods().index) if self.persian else set()

    def words(self, english: str) -> str:
        """The Persian for a string, where it has one. Anything else stays as typed."""
        if not self.persian:
            return getattr(english, "english", english)
        if isinstance(english, Text):
            return english
        if found := strings().get(squeeze(english)):
            return found
        if re.fullmatch(r"[\d\s.,%–→-]+", english):
            return self.digits(english)
        # Abbreviations, formulas and method names are the same in both languages.
        bare = re.sub(r"\$\$.*?\$\$|\{.*?\}|\w+_\w+", "", english, flags=re.S)
        if (
            re.search("[a-z]{3}", bare)
            and not is_persian(bare)
            and english.lower() not in self._names
        ):
            self.untranslated.add(squeeze(english))
        return english

    def digits(self, number: str) -> str:
        if not self.persian:
            return number
        return _LEFT_TO_RIGHT * number.startswith(("−", "-", "+")) + number.translate(_DIGITS)

    def value(self, value: Any, spec: str = "") -> str:
        """A label, number, list or table, as it is shown."""
        if isinstance(value, str):
            return self.words(value)
        if isinstance(value, bool | np.bool_):
            return self.words("yes" if value else "no")
        if isinstance(value, Real):
            return self.digits(_number(value, spec))
        if isinstance(value, Table):
            return self.dated(value.name, [value.year])
        if np.iterable(value):
            return ("، " if self.persian else ", ").join(self._field(each, spec) for each in value)
        return "" if value is None else self.words(str(value))

    def dated(self, name: str, years: list[Any]) -> str:
        """A table's name and years. Iran's years are Solar Hijri in Persian."""
        years = [year for year in dict.fromkeys(years) if year]
        if self.persian and key(name) in ("iran", "ایران"):
            years = [y - 621 if isinstance(y, int) and y > 1700 else y for y in years]
        shown = [self.value(year) for year in years]
        span = f"{shown[0]}–{shown[-1]}" if len(shown) > 2 else self.value(map(Text, shown))
        return f"{self.words(name or 'your table')} {span}".strip()

    def text(self, template: str, **values: Any) -> Text:
        """A sentence with its {fields} filled in. With no values, braces are only braces."""
        if isinstance(template, Text):
            return template
        result = Text(self._fill(template, values))
        result.english = Language()._fill(template, values) if self.persian else str(result)
        return result

    def warning(self, caution: Caution, table: str = "") -> Text:
        """A warning, after the name of its table if it has one."""
        fields = dict(caution.fields)
        for name, labels in fields.items():
            if isinstance(labels, list):
                quoted = [self.text("'{label}'", label=label) for label in labels[:6]]
                more = "{labels} and {n} more" if len(labels) > 6 else "{labels}"
                fields[name] = self.text(more, labels=quoted, n=len(labels) - 6)
        words = self.text(caution.template, **fields)
        return self.text("{table}: {words}", table=Text(table), words=words) if table else words

    def message(self, english: str) -> str:
        """A note or a refusal. Each sentence is translated if it fits a known pattern."""
        if not self.persian:
            return english
        for pattern, persian in _patterns():
            if found := pattern.search(english):
                fields = {name: self._quoted(x) for name, x in found.groupdict().items()}
                before, after = english[: found.start()], english[found.end() :]
                return self.message(before) + persian.format(**fields) + self.message(after)
        return re.sub(r"[^:]+(?=: $)", lambda x: self._quoted(x[0]), english)

    def _quoted(self, text: str) -> str:
        """A piece of a message: labels, a number, a range or a file's name."""
        if re.fullmatch(r"[-\d.,%]+( to \d+)?", text):
            return self.digits(text).replace("٪", " درصد").replace("to", "تا")
        text = re.sub(r"'([^']+)'", lambda x: f"«{strings().get(x[1], x[1])}»", text)
        text = re.sub(r" and (\d+) more$", lambda x: f" و {self.digits(x[1])} مورد دیگر", text)
        text = re.sub(r"\b(row|column|sheet) (?=[\w«])", lambda x: f"{strings()[x[1]]} ", text)
        text = re.sub(r"(?<=\d) of (?=\S+\.\w)", " در ", text)  # a range of a file
        text = strings().get(text, text).replace("», ", "»، ")
        return text if is_persian(text) else f"\u2066{text}\u2069"

    def markdown(self, source: str) -> str:
        """Markdown, translated a paragraph, heading or list item at a time."""
        source = re.sub(r"\A<div dir=.*>|</div>\Z", "", source.strip()).strip()
        blocks = re.split(r"\n\s*\n", re.sub(rf"{_RIGHT}(.*?)</span>", r"\1", source, flags=re.S))
        for k, block in enumerate(blocks):
            if not block.startswith(("$$", "```")):
                pieces = re.split(r"^(#+ |- |\d+\. )", block, flags=re.M)
                pieces[::2] = [
                    self.words(p.strip()) + "\n" if p.strip() else "" for p in pieces[::2]
                ]
                blocks[k] = "".join(pieces).rstrip()
        return "\n\n".join(blocks)

    def for_jupyter(self, source: str) -> str:
        """A markdown cell that runs right to left in JupyterLab, but for its code and formulas."""
        if not self.persian:
            return source
        text = re.sub(
            r"`[^`]+`|(?<!\$)\$[^$\n]+\$(?!\$)",
            lambda code: f"\u2066{code[0]}\u2069",
            self.markdown(source),
        )
        text = re.sub(
            r"^(?!#+ |- |\d+\. |\$\$|<details)(.*[\u0600-\u06ff].*)",
            rf"{_RIGHT}\1</span>",
            text,
            flags=re.M,
        )
        return f'<div dir="rtl" lang="fa" style="text-align: right">\n\n{text}\n\n</div>'

    def _fill(self, template: str, values: dict[str, Any]) -> str:
        if not values:
            return self.words(template)
        pieces = []
        for literal, field, spec, _ in Formatter().parse(self.words(template)):
            if self.persian and field and re.search("[A-Za-z] $", literal) and is_persian(literal):
                literal += RIGHT_TO_LEFT
            pieces += [literal, self._field(values[field], spec or "") if field else ""]
        # In a sentence the sign changes side with the words round it, so it is spelt out.
        prose = self.persian and any(map(is_persian, pieces[::2]))
        return "".join(pieces).replace("٪", " درصد" if prose else "٪")

    def _field(self, value: Any, spec: str) -> str:
        """A value inside a sentence. Marks stop the other script from pulling in what is near."""
        shown = self.value(value, spec)
        foreign = is_persian(shown) != self.persian and any(map(str.isalpha, shown))
        mark = (RIGHT_TO_LEFT if self.persian else _LEFT_TO_RIGHT) * foreign
        return mark + shown + mark


def _number(value: Any, spec: str) -> str:
    if np.isnan(value):
        return "–"
    if not spec:
        # No separator below 10,000, where the number may be a year.
        whole = "d" if abs(value) < 10_000 else ",d"
        spec = whole if isinstance(value, Integral) else ",.0f" if abs(value) >= 1000 else ".3g"
    shown = format(value, spec).replace("inf", "∞")
    if not re.search("[1-9∞]", shown):
        shown = shown.lstrip("-+")
    return shown.replace("-", "−")


# The language of the notebook that is running. `Report` sets it and the plots read it.
current = Language()
