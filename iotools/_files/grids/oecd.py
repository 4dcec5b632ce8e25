"""Lists from the OECD's Data Explorer: a transaction, a product and an activity to a line."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from .numbers import parse

_FOLDED = ("transaction", "sector", "counterpart_area", "accounting_entry")
_ISIC = re.compile(r"(?:CPA_)?([A-U])(?:(\d\d)(?:[T_](\d\d))?([A-Z]?))?")


def fold(
    heads: list[str], lines: list[list[Any]], row: int, column: int, code: Callable[[Any], str]
) -> list[int]:
    """Make each transaction the row or the column that it stands for. Gives the columns used up."""
    if "transaction" not in heads:
        return []
    what, *qualifiers = (heads.index(name) for name in _FOLDED[:3] if name in heads)
    matrices = {code(x[what]) for x in lines if "_" not in code(x[row])[:1] + code(x[column])[:1]}
    for line in lines:
        apart = [x for j in qualifiers if (x := code(line[j])) not in ("S1", "D", "W", "WXD", "_Z")]
        name = "_".join([re.sub(r"(?<=\d)(?=S1)", "_", code(line[what])), *apart])
        product, activity = re.sub(r"^CPA\d+", "CPA", code(line[row])), code(line[column])
        line[row], line[column] = ("TOTAL" if x[:1] == "_" else x for x in (product, activity))
        if activity == "_Z":
            line[column] = name
        elif name not in matrices:
            line[row] = name
    return [j for j, name in enumerate(heads) if name in _FOLDED]


def one_level(cells: dict[tuple, Any]) -> dict[tuple, Any]:
    """Without the sections and groups that are listed beside their divisions.

    Where the divisions do not add up to a group, they are the ones left out.
    """
    for side in (0, 1):
        sizes = defaultdict[str, float](float)
        for at, value in cells.items():
            sizes[at[side]] += parse(str(value))[1]
        spans = {label: span for label in sizes if (span := _span(label))}
        gone = set[str]()
        for label in sorted(spans, key=lambda x: spans[x][2] - spans[x][1]):
            parts = [x for x in spans.keys() - gone - {label} if _within(spans[x], spans[label])]
            whole = abs(sum(sizes[x] for x in parts) - sizes[label]) <= 1e-3 * abs(sizes[label])
            gone.update([label] if whole and parts else parts)
        cells = {at: value for at, value in cells.items() if at[side] not in gone}
    return cells


def _span(label: str) -> tuple[str, float, float] | None:
    """A code's section and divisions. L68A is a sliver of division 68."""
    if not (found := _ISIC.fullmatch(label)):
        return None
    first, sliver = int(found[2] or 0), ord(found[4] or "\0") / 1000
    return (
        found[1],
        first + sliver,
        first + sliver if sliver else int(found[3] or first or 99) + 0.5,
    )


def _within(part: Sequence[Any], whole: Sequence[Any]) -> bool:
    return part[0] == whole[0] and whole[1] <= part[1] and part[2] <= whole[2]
