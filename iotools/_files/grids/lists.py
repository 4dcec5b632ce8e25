"""A list with one figure to a line, such as SDMX-CSV, turned into the rows of a grid."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import Any

from ..._doubts import Caution
from ..._exceptions import TableError
from ..._labels import key
from . import oecd
from .grid import require_size

_HEADS = [
    re.compile(r"prod_na|(prd|ind)_(ava|amo)|(t_)?rows?2?|from|product|seller|input_name|سطر"),
    re.compile(
        r"induse|(prd|ind)_(use|impv)|(t_)?col(umn)?s?2?|to|activity|industry|buyer|output_name|ستون"
    ),
    re.compile(r"obs_value|values?|مقدار"),
]
_FLAG = re.compile(r"flag|status|comment|note|decimals|^$", re.IGNORECASE)
# Lists come in the alphabet's order. This is that of the accounts, with totals after their parts.
_AFTER_THE_SECTORS = re.findall(
    r"\w+",
    "TOTAL CPA_TOTAL IMP D21X31 P2_ADJ P2PP D1 D11 D29X39 P51C B2A3N B2A3G B3G B1G P1 P7 TS_BP "
    "P3_S14 P3_S15 P3_S13 P3 P51G P52 P53 P5M P5 P6 TFU TU TXS_IMP_FNL TXS_INT_FNL TTL_INT_FNL "
    "VALU OUTPUT HFCE NPISH GGFC GFCF INVNT CONS_ABR CONS_NONRES EXPO IMPO",
)


class Several(TableError):
    """More than one table fits. By name: the arguments that pick each, and those already read."""

    def __init__(self, message: str, choices: Any = None, tables: Any = None) -> None:
        super().__init__(message)
        self.choices: dict[str, dict[str, Any]] = choices or {}
        self.tables: dict[str, Any] = tables or {}


def _code(cell: Any) -> str:
    """Of "HU:Hungary", or of a year that Excel holds as a number."""
    return str(cell).split(":")[0].strip().removesuffix(".0")


def _heads(header: Sequence[Any]) -> list[str]:
    return [_code(x).lower().replace(" ", "_") for x in header[:100]]


def _places(header: Sequence[Any]) -> list[int]:
    """Where a list's heading has the row, the column and the value; empty if it is no such."""
    heads = _heads(header)
    at = [next((j for j, x in enumerate(heads) if word.fullmatch(x)), -1) for word in _HEADS]
    # In a table, "Product", "Industry" and "Value" could head the labels and two columns.
    return [] if min(at) < 0 or (heads[at[1]] == "industry" and at[:2] == [0, 1]) else at


def as_grid(
    where: str, rows: Iterable[Sequence[Any]], select: Sequence[str]
) -> tuple[Iterator[Sequence[Any]], list[str]]:
    """The rows of a sheet, pivoted if their headings are a list's; and notes if they were."""
    rows = iter(rows)
    top = list(islice(rows, 10))  # a title may come first
    start, at = next(((i, at) for i, row in enumerate(top) if (at := _places(row))), (0, []))
    if not at:
        return chain(top, rows), []
    wanted, tables = set(map(key, select)), dict[tuple, list]()
    others = [j for j, x in enumerate(top[start]) if j not in at and not _FLAG.search(str(x))]
    lines = [
        [*row, *[""] * (len(top[start]) - len(row))]
        for row in chain(top[start + 1 :], rows)
        if len(row) > max(at) and row[at[2]] != ""
    ]
    folded = oecd.fold(_heads(top[start]), lines, at[0], at[1], _code)
    others = [j for j in others if j not in folded]
    labels: dict[int, dict[int, dict]] = {j: {k: {} for k in at[:2]} for j in others}
    for row in lines[:50_000]:
        for j in list(labels):
            labels[j] = {
                k: seen
                for k, seen in labels[j].items()
                if seen.setdefault(row[k], row[j]) == row[j]
            }
    # A column that only spells out a row's or a column's code divides nothing.
    names = {j for j, x in labels.items() if any(len(set(y.values())) > 1 for y in x.values())}
    others = [j for j in others if j not in names]
    for row in lines:
        tables.setdefault(tuple(row[j] for j in others), []).append(row)
    fits = [x for x in tables if wanted <= {key(y) for c in x for y in (_code(c), c)}]
    if len(fits) != 1:
        raise _choice(where, fits or list(tables), select if not fits else [])
    title = " ".join(dict.fromkeys([*select, *(_code(x) for x in fits[0] if len(str(x)) < 20)]))
    cells = _cells(where, tables[fits[0]], *at)
    cells = dict(sorted(oecd.one_level(cells).items())) if folded else cells
    notes = ["The list was turned into a grid, to which the cells refer.", *_mistyped(cells)]
    return chain([[title]], _pivot(where, cells)), notes


def _choice(where: str, tables: list[tuple], missing: Sequence[str]) -> TableError:
    varying = [j for j, cells in enumerate(zip(*tables, strict=True)) if len(set(cells)) > 1]
    for before, j in reversed(list(pairwise(varying))):  # a country's name beside its code
        pairs = {(table[before], table[j]) for table in tables}
        if j == before + 1 and len(pairs) == len({x for x, _ in pairs}):
            varying.remove(j)
    codes = [[_code(table[j]) for j in varying] for table in tables]
    each = "; ".join(", ".join(sorted(set(x))[:40]) for x in zip(*codes, strict=True))
    if missing or not tables:
        return TableError(f"{where} lists no table for {list(missing)}. It has: {each or 'one'}.")
    return Several(
        f"{where} lists {len(tables)} tables. Choose one, as in select={codes[0]}. It has: {each}.",
        {" ".join(x): {"select": x} for x in codes},
    )


def _cells(where: str, lines: list[Sequence[Any]], row: int, column: int, value: int) -> dict:
    cells: dict[tuple, Any] = {}
    for line in lines:
        if (at := (line[row], line[column])) in cells:
            raise TableError(
                f"{where} has two figures for row '{at[0]}', column '{at[1]}'. Remove one, or add "
                "a column that tells them apart."
            )
        cells[at] = line[value]
    return cells


def _mistyped(cells: dict[tuple, Any]) -> Iterator[Caution]:
    """A code that is used once, where the line of a code much like it has a gap."""
    counts = [Counter(map(str, side)) for side in zip(*cells, strict=True)]
    filled = {tuple(map(str, at)) for at in cells}
    for side, own in enumerate(counts):
        lone = {at for at in filled if own[at[side]] == 1 and at[side] not in counts[1 - side]}
        for at in sorted(lone)[:50]:
            gaps = [x for x in own if (*at[:side], x, *at[side + 1 :]) not in filled]
            gaps = [x for x in gaps if own[x] > 1 or x in counts[1 - side]]
            close = difflib.get_close_matches(at[side], gaps, 1, 0.6)
            if close and _rank(at[side]) < 0:
                yield Caution(
                    "The list has '{code}' once, just where '{other}' has no figure. If it is a "
                    "slip, correct it.",
                    code=at[side],
                    other=close[0],
                )


def _pivot(where: str, cells: dict[tuple, Any]) -> Iterator[Sequence[Any]]:
    rows, columns = (sorted(dict.fromkeys(side), key=_rank) for side in zip(*cells, strict=True))
    require_size(where, len(rows), len(columns), len(cells))
    yield ["", *map(_spaced, columns)]
    for label in rows:
        yield [_spaced(label), *(cells.get((label, x), "") for x in columns)]


def _spaced(label: Any) -> Any:
    return re.sub(r"^(\S+?):(?=\S)", r"\1: ", label) if isinstance(label, str) else label


def _rank(label: Any) -> float:
    code = _code(label).upper()
    if code in _AFTER_THE_SECTORS:
        return _AFTER_THE_SECTORS.index(code)
    whole = code.split("_")[0]  # exports by destination stand before all exports
    return _AFTER_THE_SECTORS.index(whole) - 0.5 if whole in ("P6", "P7") else -1
