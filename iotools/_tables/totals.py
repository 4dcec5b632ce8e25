"""Taking printed totals out of labelled figures, so that nothing is counted twice."""

import re
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._exceptions import TableError, listing
from .._labels import as_text, frame, levels, series
from .identities import rounding_unit
from .parts import SIDES
from .roles import ROLES
from .sums import allowed, find_totals
from .words import meanings

# A label with none of these meanings is neither a total nor part of a footer.
SUMMING = frozenset(["total", "whole", "gdp", "taxes"])


def trimmed(given: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    """The parts of a table, less their lines of totals."""
    printed = as_text(frame(given["intermediate"], "intermediate"))
    flows = _along(_along(printed, 0, "intermediate", notes), 1, "intermediate", notes)
    sides = zip(SIDES["intermediate"], printed.axes, flows.axes, strict=True)
    kept = {side: was.isin(now) for side, was, now in sides}
    parts = {name: data for name, data in given.items() if data is not None}
    for name in [name for name in list(SIDES)[1:] if name in parts]:
        data = parts[name]
        if (
            isinstance(data, Mapping)
            and None in SIDES[name]
            and np.iterable(next(iter(data.values()), 0))
        ):
            axis = SIDES[name].index(None)
            sectors = None if "categories" in SIDES[name] else flows.axes[1 - axis]
            lines = pd.concat(
                {k: series(as_text(v), name, sectors) for k, v in data.items()}, axis=1
            )
            data = lines if axis else lines.T
        parts[name] = data = _to_sectors(as_text(data), name, kept, notes)
        if isinstance(data, pd.DataFrame) and None in SIDES[name]:
            before = flows if name in ("final_demand", "primary_inputs") else None
            parts[name] = _along(data, SIDES[name].index(None), name, notes, before)
        if isinstance(data, pd.DataFrame | pd.Series) and "categories" in SIDES[name]:
            # Its columns follow those of final demand, whose totals may include the flows.
            was, now = (getattr(x.get("final_demand"), "columns", []) for x in (given, parts))
            gone = [label for label in was if label not in now]
            parts[name] = parts[name].drop(gone, axis=data.ndim - 1, errors="ignore")
    return {**given, **parts, "intermediate": flows}


def _to_sectors(data: Any, name: str, kept: dict[Any, np.ndarray], notes: list[str]) -> Any:
    """A part, less the totals among its sectors. `kept` marks the sectors of the flows as given."""
    labelled = isinstance(data, pd.Series | pd.DataFrame)
    shape = data.shape if labelled else np.asarray(data, object).shape
    sides = [side for side in SIDES[name] if side or len(shape) == 2]
    if labelled and len(sides) <= len(shape):
        data = series(data, name) if len(sides) == 1 else frame(data, name)
    for axis, (side, size) in enumerate(zip(sides, shape, strict=False)):
        if side in kept and size > kept[side].sum():
            if labelled:
                data = _along(data, axis, name, notes)
            elif size == len(kept[side]):
                data = np.compress(kept[side], data, axis)
    return data


def _along(data: Any, axis: int, what: str, notes: list[str], flows: Any = None) -> Any:
    if not axis:
        return without_totals(data, what, notes, flows)
    return without_totals(data.T, what, notes, None if flows is None else flows.T).T


def without_totals(data: Any, what: str, notes: list[str], before: Any = None) -> Any:
    """`data` less the rows that are called totals and are sums of other rows.

    A total may also include the sum of the rows `before`, as output includes the flows. One that
    fails to add up is refused, unless it may be a line of its own, as "Total imports" is.
    """
    # Among sectors, X and P1 are codes and not output.
    closing = {"whole"} if before is None else {"output", "grand"}
    tags = [own | {"total"} if own & closing else own for own in map(meanings, data.index)]
    if len(data) < 2 or not any(own & {"total", "whole"} for own in tags):
        return data
    if (
        data.index.nlevels > 1
        and (np.diff(region := pd.factorize(data.index.codes[0])[0]) < 0).any()
    ):
        # A region's total belongs beside that region's lines, wherever it was put.
        left = without_totals(data.iloc[region.argsort(kind="stable")], what, notes, before)
        return data[data.index.isin(left.index)]
    values = np.array(data, float).reshape(len(data), -1)
    # Small whole numbers are more likely exact than rounded.
    unit = min(rounding_unit(np.nan_to_num(values)), 1e-3 * np.abs(np.nan_to_num(values)).max())
    ahead = [] if before is None else [series(before.sum(), what, data.columns).to_numpy()]
    tags = [frozenset[str]()] * len(ahead) + tags
    values = np.vstack([*ahead, values])
    found = find_totals(values, tags, unit, len(before) if ahead else 0)
    called = {k: total for k, total in found.items() if "total" in tags[k]}
    kept = np.ones(len(data), bool)
    for k, label in enumerate(data.index, len(ahead)):
        own, total = tags[k], found.get(k)
        wrong = bool(total.off) if total and k in called else "bare" in own and k == len(tags) - 1
        if wrong and not own & set(ROLES):
            raise TableError(
                f"{what}: '{label}' is not the sum of the other lines. "
                "Correct the figures, or remove or rename that line."
            )
        if total is None or total.off:
            continue
        # A line may equal one other by chance, unless its name leaves it nothing else to be.
        parts = [part for part in total.parts if values[part].any()]
        named = own | meanings(re.sub(r"(?i)^\W*(total|جمع)\s+", "", levels(label)[-1]))
        if ahead and parts[:1] == [0]:
            chance = bool(named & {*ROLES, "added", "final", "primary"}) and not own & closing
        else:
            chance = len(parts) == 1 and bool(own & set(ROLES))
        # A subtotal with a plain name is known by a total that adds up only without it.
        within = any(min(x.parts) - 1 <= k <= max(j, *x.parts) for j, x in called.items())
        if not chance and (within or "whole" in own or k in called):
            notes.append(f"{what}: '{label}' adds up, and was dropped.")
            kept[k - len(ahead)] = False
    return data[kept]


def without_footer(data: Any, what: str, notes: list[str]) -> Any:
    """Accounts by activity, less their totals and the lines that lead from value added to GDP."""
    if len(data) > 1 and "gdp" in meanings(data.index[0]):  # some offices print it first
        data = data.iloc[np.roll(np.arange(len(data)), -1)]
    tags = [meanings(label) for label in data.index]
    ends = [k for k, own in enumerate(tags) if "gdp" in own]
    start = len(data)
    while start > 1 and (
        tags[start - 1] & {"gdp", "taxes"}
        or (ends and (start > ends[0] or tags[start - 1] & {"tax", "less"}))
    ):
        start -= 1
    body = without_totals(data.iloc[:start], what, notes)
    values = np.array(data, float).reshape(len(data), -1)
    added = np.nansum(np.array(body, float).reshape(len(body), -1), axis=0)
    steps = np.nan_to_num([values[k] for k in range(start, len(data)) if k not in ends][:6])
    # Subsidies may be printed with either sign, and GDP at basic or at market prices.
    signs = np.array(list(product([1, 0, -1], repeat=len(steps))))
    sums = added + signs @ steps.reshape(len(steps), len(added))
    room = allowed(added, rounding_unit(np.nan_to_num(values)), len(data))
    agrees = [
        ((np.abs(sums - values[k]) <= room) | (np.nan_to_num(values[k]) == 0)).all(axis=1).any()
        for k in ends
    ]
    if ends and not any(agrees) and (sections := unnamed_sums(pd.DataFrame(body))):
        notes.append(
            f"{what}: left out, as sums of the lines beside them: {listing(sections, 30)}."
        )
        return without_footer(data.drop(sections), what, notes)
    # Further lines may be GDP without oil, or per head.
    if ends and not any(agrees):
        j = np.nan_to_num(np.abs(sums[0] - values[ends[0]]) * (values[ends[0]] != 0)).argmax()
        raise TableError(
            f"{what}: '{data.index[ends[0]]}' is {values[ends[0], j]:,.10g}, but the lines above "
            f"it add up to {sums[0, j]:,.10g}. Look for a missing or mistyped activity."
        )
    if start < len(data):
        lines = ", ".join(f"'{label}'" for label in data.index[start:])
        notes.append(f"{what}: left out, as the footer of the accounts: {lines}.")
    return body


def unnamed_sums(lines: pd.DataFrame) -> list[str]:
    """The rows that equal the sum of two or more rows: those next to them, or the first or last."""
    found = []
    for step in (1, -1):
        cells = lines.to_numpy()[::step]
        sizes = cells.sum(axis=1)
        reached, room = np.r_[0, sizes.cumsum()], 1e-5 * np.abs(sizes)
        order = reached.argsort()
        for wanted, from_the_top in [(reached[:-1] - sizes, False), (sizes, True)]:
            cuts = order[np.searchsorted(reached[order], wanted - room).clip(max=len(sizes))]
            for k in np.flatnonzero(
                (np.abs(reached[cuts] - wanted) < room) & (cuts <= np.arange(len(cuts)))
            ):
                run = cells[: cuts[k]] if from_the_top else cells[cuts[k] : k]
                same = np.abs(run.sum(axis=0) - cells[k]).sum() <= 1e-4 * np.abs(cells[k]).sum()
                # Two or three small whole numbers can agree by chance.
                digits = np.log10(1 + np.abs(cells[k]) / (rounding_unit(run) or room[k])).sum()
                if same and digits > 4 and run.any(axis=1).sum() > 1:
                    found.append(lines.index[::step][k])
    return list(dict.fromkeys(found))
