"""Row totals and column totals must add up to the same amount. Make them, or say why not."""

import math
from dataclasses import dataclass

import numpy as np

from .._doubts import Caution
from .._exceptions import Infeasible, TableError
from .._matrices import ratio
from .cells import Lines
from .problem import NOISE, Problem, amount

# Rounding is never blamed for more than this share of each total, however few digits it has.
_MOST_ROUNDING = 5e-4


@dataclass(frozen=True)
class Agreement:
    """Totals that agree, net of known cells. With `notes`, they replace the user's."""

    totals: np.ndarray
    notes: tuple[str, ...] = ()
    leeway: float = 0.0


def agree(problem: Problem, rescale: str | bool | None) -> Agreement:
    """Close the gap between the two sides. Each line gives way in proportion to its size."""
    m, sizes, share = len(problem.rows), problem.sizes, problem.tol / 4
    side = np.where(np.arange(len(sizes)) < m, 1, -1)
    whole = problem.totals + problem.known_sums
    totals, notes = _without_dust(problem)
    gap = math.fsum(side * totals)
    dust = NOISE * problem.masses.min(0) * 10 if problem.signed else 0 * sizes

    # A line that is already settled, by a zero total or by its known cells, stays as it is.
    weights = np.where(totals != 0, sizes, 0)
    if abs(gap) <= share * weights.sum():
        if abs(gap) <= NOISE * abs(totals).sum():
            return Agreement(totals - side * gap * ratio(weights, weights.sum()), notes)
        return Agreement(_spread(problem, totals, weights, share * weights), notes)
    if abs(gap) <= dust.sum():
        return Agreement(totals - side * gap * dust / dust.sum(), notes)
    if abs(gap) <= share * sizes.sum():
        return Agreement(totals, notes)

    sums = whole[:m].sum(), whole[m:].sum()
    digits = 12 if amount(sums[0]) != amount(sums[1]) else 16
    fact = "The row totals add up to {} and the column totals to {}".format(
        *(amount(x, digits) for x in sums)
    )
    if rescale:
        moving = {"rows": side > 0, "columns": side < 0}.get(str(rescale), side != 0)
        weights = np.where(moving & (totals != 0), abs(whole), 0)
        if not weights.any():
            raise TableError(f"{fact}. Totals that are zero, or known in full, cannot be rescaled.")
        which = {"rows": "row totals", "columns": "column totals"}.get(str(rescale), "two sides")
        note = f"{fact}. The {which} were rescaled to agree, by {abs(gap) / weights.sum():.3%}."
        notes = (*notes, note)
        if abs(gap) > 0.05 * weights.sum():
            notes += (
                Caution(
                    "The row totals add up to {rows} and the column totals to {columns}, which is "
                    "more than a statistical discrepancy. Check them before relying on `rescale`.",
                    rows=sums[0],
                    columns=sums[1],
                ),
            )
        return Agreement(totals - side * gap * weights / weights.sum(), notes)

    allowance = np.minimum(_rounding(whole), _MOST_ROUNDING * sizes)
    excess = min(_rounding(whole).sum(), _MOST_ROUNDING * sizes.sum())
    if not weights.any() or abs(gap) > excess + abs(totals - problem.totals).sum():
        raise Infeasible(
            f"{fact}, and rounding does not explain the gap. Correct the totals, or pass "
            "rescale='rows' to scale the row totals to the columns' sum (or 'columns', or 'both').",
            shortfall=abs(sums[0] - sums[1]),
        )
    moved = _spread(problem, totals, weights, np.maximum(allowance, share * sizes))
    note = (
        f"{fact}. Rounding explains the gap, so it was spread over the totals; none moved by "
        f"more than {ratio(abs(moved - totals), sizes).max():.1e} of its size."
    )
    return Agreement(moved, (*notes, note), min(2 * abs(gap) / weights.sum(), _MOST_ROUNDING))


def _rounding(values: np.ndarray) -> np.ndarray:
    """Half a unit in each number's last decimal place; a seventh digit for unrounded numbers."""
    error = 1e-7 * abs(values)
    for decimals in range(6, -1, -1):
        half = 0.5 * 10.0**-decimals
        ends_here = abs(values - values.round(decimals)) <= np.minimum(
            1e-12 * abs(values), 1e-3 * half
        )
        error[ends_here & ((decimals == 0) | (half > 1e-7 * abs(values)))] = half
    return np.where(values == 0, 0, error)


def _without_dust(problem: Problem) -> tuple[np.ndarray, tuple[str, ...]]:
    """The net totals, with zero where the known cells meet a total as nearly as can be asked."""
    totals, sizes = problem.totals.copy(), problem.sizes
    if not len(problem.fixed[2]):
        return totals, ()
    positive, negative = problem.masses
    stuck = np.where(totals > 0, positive == 0, negative == 0)
    share = np.where(stuck, problem.tol / 4, min(NOISE / 10, problem.tol / 4))
    totals[abs(totals) <= share * sizes] = 0
    allowance = _rounding(totals + problem.known_sums) + problem.per_line(
        _rounding(problem.fixed[2])
    )
    allowance = np.minimum(allowance, _MOST_ROUNDING * sizes)
    rounded = np.flatnonzero(
        (positive + negative == 0) & (totals != 0) & (abs(totals) <= allowance)
    )
    if not len(rounded):
        return totals, ()
    note = (
        f"The known cells fill {problem.name(rounded)} and miss the total by up to "
        f"{amount(abs(totals[rounded]).max(), 6)}. Rounding explains that, so the cells stand."
    )
    totals[rounded] = 0
    return totals, (note,)


def _spread(
    problem: Problem, totals: np.ndarray, weights: np.ndarray, allowance: np.ndarray
) -> np.ndarray:
    """Close each independent block's own gap if all are small, and else the table's as a whole."""
    side = np.where(np.arange(len(totals)) < len(problem.rows), 1, -1)
    block = _blocks(problem, totals != 0)
    if (abs(np.bincount(block, side * totals)) > np.bincount(block, allowance)).any():
        block[:] = 0
    gaps, sums = np.bincount(block, side * totals), np.bincount(block, weights)
    return totals - side * weights * ratio(gaps, sums)[block]


def _blocks(problem: Problem, wanted: np.ndarray) -> np.ndarray:
    """Number the groups of `wanted` lines that share no cell of the prior with one another."""
    lines, block = Lines(problem.stored), np.zeros(len(wanted), int)
    left = int(wanted.sum())
    for start in np.flatnonzero(wanted).tolist():
        if block[start]:
            continue
        block[start], stack, left = start + 1, [start], left - 1
        while stack and left:  # a well filled table is covered after a few lines
            found = lines.crossing(stack.pop())
            found = found[block[found] == 0]
            block[found] = start + 1
            left -= int(wanted[found].sum())
            stack += found.tolist()
    return block
