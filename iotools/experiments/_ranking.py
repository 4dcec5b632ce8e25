"""Which cells of the target year are worth surveying, judged before any is seen."""

from collections.abc import Iterator
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._doubts import announced, noted
from .._exceptions import TableError
from .._labels import frame
from .._matrices import ratio
from .._tables import IOTable
from .._updating import Targets, update
from ._deviations import Deviations
from ._years import Year, as_year


@announced
def rank_cells(
    base: IOTable,
    targets: Targets,
    count: int | None = None,
    *,
    known: Any = None,
    rescale: str | None = None,
) -> pd.DataFrame:
    """The cells to survey first, to make the multipliers of a RAS update as right as possible.

    Needs only the base table and the target year's output and margins. `count` is 5% of the
    cells unless given. `known` (flows already surveyed, NaN elsewhere) and `rescale` are as in
    `update`. Returns a row per rank: the `seller` and `buyer`, the update's `flow` and
    `coefficient` for the cell, and its expected `gain` relative to the first cell's. The list
    ends early once the margins fix every other cell. It holds no cell that is zero in the base.

    The method is ours. A coefficient deviates with a variance proportional to its size, and to
    the mean squared relative change that RAS made in its row and its column. Given the margins and
    the cells above it, the next cell is the one that most reduces the summed standard deviations of
    the Leontief inverse's entries and of the output multipliers, to first order in dL = L dA L.
    """
    start = as_year(base, "The base table")
    if count is None:
        count = cells_in(0.05, start)
    if not isinstance(count, Integral) or count < 1:
        raise TableError(f"`count` is a whole number of cells, 1 or more, not {count!r}.")
    table = update(base, targets, "gras", known=known, rescale=rescale).table
    end, sectors = as_year(table, "The updated table"), start.sectors
    surveyed = np.zeros(end.A.shape, bool)
    if known is not None:
        surveyed = (
            frame(base._decoded(known, sectors, sectors), "known", sectors, sectors, blanks=True)
            .notna()
            .to_numpy()
        )
    picks = list(islice(ranking(start, end, surveyed), count))
    i, j = np.divmod(np.array([cell for cell, _ in picks], int), len(sectors))
    gains = np.array([gain for _, gain in picks])
    columns = {
        "seller": list(sectors[i]),
        "buyer": list(sectors[j]),
        "flow": end.flows[i, j],
        "coefficient": end.A[i, j],
        "gain": gains / gains[:1],
    }
    ranks = pd.RangeIndex(1, len(picks) + 1, name="rank")
    return noted(pd.DataFrame(columns, ranks), table.warnings)


def cells_in(share: float, year: Year) -> int:
    """That share of a table's cells, and at least one."""
    return max(1, round(share * year.A.size))


def ranking(base: Year, estimate: Year, known: Any = False) -> Iterator[tuple[int, float]]:
    """Flat positions of cells, best first, each with its expected gain."""
    share = ratio(estimate.x, estimate.x.sum())
    L, G = estimate.L, ratio(estimate.L, share[:, None])  # dL = L dZ G, with Z in shares of output
    w = np.where(known, 0, abs(estimate.A) * _unrest(base.A, estimate.A) * share**2)
    loss = _Loss(Deviations(w), L, G)
    while True:
        flows = Deviations(w)
        # With equal variances, a cell that the margins fix stands out from rounding error.
        loops = Deviations((w > 0).astype(float))
        variances, reach = flows.cell_variances(), loss.reach(flows)
        # Rank-one updates are cheap but drift, so everything is recomputed after n of them.
        for _ in range(len(w)):
            free = (loops.cell_variances() > 1e-4) & (variances > 1e-7 * flows.w)
            if not free.any():
                break
            gains = np.where(free, ratio(reach, variances), -np.inf)
            # Mirror-image cells tie, and rounding must not choose between them.
            best = int(np.argmax(gains >= gains.max() - 1e-6 * abs(gains.max())))
            i, j = divmod(best, len(w))
            unit = np.zeros_like(w)
            unit[i, j] = 1
            s = flows.covariance(unit)
            if s[i, j] < variances[i, j] / 2:  # its variance was only rounding error
                variances[i, j] = 0
                continue
            yield best, max(float(gains[i, j]), 0.0)
            slope, pull = s / s[i, j], loss(s)
            reach += slope * (slope * (s * pull).sum() - 2 * flows.covariance(pull))
            variances -= slope * s
            flows.fix(i, j)
            loops.fix(i, j)
        if np.array_equal(w, flows.w):
            return
        w = flows.w


def _unrest(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For each cell, the mean squared relative change in its row plus that in its column."""
    size = abs(before) + abs(after)
    moved = ratio(after - before, size) ** 2
    rows, columns = (ratio(moved.sum(axis), (size > 0).sum(axis)) for axis in (1, 0))
    return rows[:, None] + columns + 1e-6  # if nothing moved, all cells are alike


class _Loss:
    """The quadratic form M that weighs errors dZ by what they do to the inverse and multipliers.

    Each squared error is divided by its standard deviation at the outset, so that a fall in the
    total is, to first order, a fall in expected absolute errors.
    """

    def __init__(self, flows: Deviations, L: np.ndarray, G: np.ndarray) -> None:
        self.L, self.G = L, G
        self.entries = ratio(1, np.sqrt(L**2 @ flows.w @ G**2))
        self.sums = ratio(1, np.sqrt(flows.sum_variances(L.sum(0), G)))

    def __call__(self, dZ: np.ndarray) -> np.ndarray:
        dL = self.L @ dZ @ self.G
        return self.L.T @ (self.entries * dL + self.sums * dL.sum(0)) @ self.G.T

    def reach(self, flows: Deviations) -> np.ndarray:
        """The diagonal of S M S. Over a cell's variance, it is the loss that knowing it saves."""
        L, G, n = self.L, self.G, flows.n
        own = (L**2).T @ self.entries @ (G**2).T + np.outer(L.sum(0) ** 2, G**2 @ self.sums)
        form = np.empty_like(flows.K)
        for line, column in enumerate(flows.K):
            pull = self(flows.w * flows.spread(column))
            form[line] = flows.K @ flows.margins(flows.w * pull)
            at = np.s_[line] if line < n else np.s_[:, line - n]
            own[at] -= 2 * pull[at]
        return flows.w**2 * (own + flows.at_cells(form))
