"""A layout says where the parts of a table are, in Excel's notation."""

import difflib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from .._exceptions import TableError, listing
from .grids.grid import CORNER, MAX_SIDE, column_number, letters

# Each key, in the order in which it is printed, and what it holds.
KEYS = {
    "intermediate": "products x industries",
    "imported_intermediate": "the imported flows",
    "domestic_intermediate": "the domestic part of total flows",
    "supply": "products x industries",
    "make": "the supply table, with industries in its rows",
    "final_demand": "final uses at home, by product",
    "inventories": "changes in stocks, by product",
    "exports": "by product",
    "imports": "by product",
    "margins": "by product; negative where they are earned",
    "product_taxes": "net taxes, by the product that bears them",
    "imported_final_demand": "the imported part of each final use",
    "domestic_final_demand": "the domestic part of each final use",
    "imported_inputs": "imports, by the user that buys them",
    "taxes": "net taxes on products, by the user that pays them",
    "final_imports": "imports that only final users buy",
    "value_added": "all of it, by industry",
    "primary_inputs": "some of value added; the rest is the residual",
    "output": "by industry",
    "satellites": "jobs, emissions and the like, by industry",
    "labels": "the rows above and the columns beside that name the lines",
}
SETTINGS = ("sheet", "name", "year", "unit", "residuals")
_RANGE = re.compile(rf"(-?)\s*(.*?)\s*{CORNER}(?:\s*:\s*{CORNER})?", re.S | re.A)
_PLACE = re.compile(r"(?:\[([^\]]+)\])?(?:(.*)!)?", re.S)


class Range(NamedTuple):
    """Rows and columns count from 0, and run backwards if the corners were written so."""

    rows: range
    columns: range
    sheet: str = ""
    file: str = ""
    sign: int = 1

    @classmethod
    def parse(cls, text: Any, key: str) -> "Range":
        found = (
            _RANGE.fullmatch(text.strip()) if isinstance(text, str) and len(text) < 999 else None
        )
        # Excel quotes the sheet, or the file and the sheet together.
        where = (
            re.sub(r"'(.*)'!$", lambda m: m[1].replace("''", "'") + "!", found[2]) if found else ""
        )
        if not (found and (place := _PLACE.fullmatch(where))):
            raise TableError(
                f"layout: {key} is {text!r:.80}, which is not a range. Write it as in Excel: "
                """B5:F20, "Sheet2!B5:F20" or "[other.xlsx]Sheet2!B5:F20"."""
            )
        top, bottom = (int(x or found[4]) - 1 for x in found.group(4, 6))
        left, right = (column_number(x or found[3]) for x in found.group(3, 5))
        if max(abs(bottom - top), abs(right - left)) >= MAX_SIDE:
            raise TableError(f"layout: {key} spans more than {MAX_SIDE:,} lines. Correct {text}.")
        sign = -1 if found[1] else 1
        return cls(_span(top, bottom), _span(left, right), place[2] or "", place[1] or "", sign)

    def __str__(self) -> str:
        first, last = (f"{letters(self.columns[k])}{self.rows[k] + 1}" for k in (0, -1))
        sheet = self.sheet
        if sheet and not re.fullmatch(r"[^\W\d]\w*", sheet):
            sheet = "'" + sheet.replace("'", "''") + "'"
        where = f"[{self.file}]" * bool(self.file) + f"{sheet}!" * bool(sheet)
        return "-" * (self.sign < 0) + where + (first if first == last else f"{first}:{last}")


def _span(first: int, last: int) -> range:
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def runs(places: Sequence[int]) -> list[range]:
    """The places in their order, as the fewest unbroken spans."""
    if isinstance(places, range):
        return [places] * bool(places)
    ends: list[list[int]] = []
    for place in map(int, places):
        first, last = ends[-1] if ends else (-2, -2)
        if abs(place - last) == 1 and abs(place - first) > abs(last - first):
            ends[-1][1] = place
        else:
            ends.append([place, place])
    return [_span(*pair) for pair in ends]


@dataclass(eq=False)
class Layout(Mapping[str, Any]):
    """It reads as the dict that `read_table` takes, and prints as the YAML that it takes too."""

    ranges: dict[str, list[Range]] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    names: dict[str, list[str]] = field(default_factory=dict)  # each key's lines, for a comment
    doubts: dict[str, list[str]] = field(default_factory=dict)  # by key; "" for the whole

    @classmethod
    def of(cls, source: Any) -> "Layout":
        """From a dict or a YAML file."""
        if isinstance(source, Layout):
            return source
        given = (
            _read(Path(source).expanduser()) if isinstance(source, str | os.PathLike) else source
        )
        if not isinstance(given, Mapping):
            raise TableError("A layout is lines such as `intermediate: C5:F8`, or a dict of them.")
        layout = cls()
        for key, value in given.items():
            if key in SETTINGS and isinstance(value, str | int):
                layout.settings[key] = str(value)
            elif key in KEYS:
                listed = value if isinstance(value, list | tuple) else [value] * bool(value)
                layout.ranges[key] = [Range.parse(text, key) for text in listed]
            elif key in SETTINGS:
                raise TableError(f"layout: {key} must be one word or number.")
            else:
                close = difflib.get_close_matches(str(key), [*KEYS, *SETTINGS], n=1)
                hint = f"Did you mean '{close[0]}'?" if close else f"Use {listing(KEYS, 30)}."
                raise TableError(f"layout: there is no key '{key}'. {hint}")
        if not layout.ranges.get("intermediate"):
            raise TableError("layout: `intermediate` is required. Give the range of the flows.")
        if layout.settings.get("residuals", "no").lower() not in ("yes", "true", "no", "false"):
            raise TableError("layout: residuals is yes or no.")
        return layout

    @property
    def residuals(self) -> bool:
        """Whether what the ranges leave out of output becomes a line of its own."""
        return self.settings.get("residuals", "yes").lower() in ("yes", "true")

    @property
    def twin(self) -> str:
        """Whether it has a block of "imported" or of "domestic" flows beside the main one."""
        kinds = ("imported", "domestic")
        given = [kind for kind in kinds if self.ranges.get(f"{kind}_intermediate")]
        for kind in kinds:
            if self.ranges.get(f"{kind}_final_demand") and kind not in given:
                raise TableError(
                    f"layout: {kind}_final_demand needs {kind}_intermediate beside it."
                )
        if len(given) > 1:
            raise TableError(
                "layout: give the imported or the domestic flows; the one follows from the other."
            )
        return "".join(given)

    def __getitem__(self, key: str) -> Any:
        if key in self.settings:
            return self.settings[key]
        texts = list(map(str, self.ranges[key]))
        return texts[0] if len(texts) == 1 else texts

    def __iter__(self) -> Iterator[str]:
        return (key for key in (*SETTINGS, *KEYS) if key in self.settings or key in self.ranges)

    def __len__(self) -> int:
        return len(self.settings) + len(self.ranges)

    def __repr__(self) -> str:
        lines = [f"# CHECK: {doubt}" for doubt in self.doubts.get("", [])]
        for key, value in self.items():
            # Labels stand on lines of their own: a terminal jumbles Persian with a range.
            lines += [f"# {listing(self.names[key], 4)}"] if self.names.get(key) else []
            lines += [f"# CHECK: {doubt}" for doubt in self.doubts.get(key, [])]
            shown = f"[{', '.join(map(_quoted, value))}]" if type(value) is list else _quoted(value)
            lines.append(f"{key}: {shown}")
        return "\n".join(" ".join(x.split()) if x.startswith("#") else x for x in lines)


def _quoted(text: str) -> str:
    if re.fullmatch(r"-?\w+(:\w+)?|\w[\w ]*\w(!\w+(:\w+)?)?", text):
        return text
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=10**6).strip()


class _Loader(yaml.BaseLoader):
    """All text, so that sheet 01 stays 01. A key given twice would silently lose its first."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise TableError(
                f"layout: '{twice[0]}' is given twice. List its ranges: [A1:B2, D1:D2]."
            )
        return super().construct_mapping(node, deep)


def _read(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            return yaml.load(file.read(2**20), _Loader)
    except TableError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise TableError(f"Cannot read the layout {path}: {cause}. Check its path.") from None
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1} is not valid YAML" if mark else "it is not UTF-8 text"
        raise TableError(
            f"{path}: {place}. Write one `key: range` on each line, and put double quotes round a "
            "range that starts with [ or '."
        ) from None
