"""The row and column passes of RAS and GRAS, on the factors alone, and their acceleration.

With prior = P - N, a pass solves  r (P s) - (N (1/s)) / r = row totals  for r, and then the same
for s. A line whose cells must all vanish gets the factor 0, and 0 for the factor's inverse.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import cells
from ..problem import Problem
from .products import inverse, quickest_kernel

_DEPTH = 30  # passes that the extrapolation remembers
_PATIENCE = 20  # passes in which the gap must halve


def root(totals: np.ndarray, p: np.ndarray, n: Any) -> np.ndarray:
    """The z > 0 with p z - n / z = totals; 0 if the line must vanish, NaN if nothing will do."""
    if np.ndim(n):
        d = np.hypot(totals, 2 * np.sqrt(p) * np.sqrt(n))
        z = np.where(totals > 0, (totals + d) / (2 * p), 2 * n / (d - totals))  # never cancels
    else:
        z = totals / (p + (totals == 0))
    if not (np.vdot(z, z) < np.inf and ((z > 0) == (totals != 0)).all()):
        z[~((z > 0) & (z < np.inf))] = np.nan
        z[(totals == 0) & ((p == 0) | (n == 0))] = 0
    return z


def scaled(prior: Any, r: np.ndarray, s: np.ndarray, signed: bool, out: Any = None) -> Any:
    """r P s - N / (r s)."""
    if signed:
        r1, s1 = inverse(r), inverse(s)
        return cells.mapped(
            prior,
            lambda a, i, j: np.maximum(a, 0) * r[i] * s[j] + np.minimum(a, 0) * r1[i] * s1[j],
            out,
        )
    if cells.is_sparse(prior):
        return cells.mapped(prior, lambda a, i, j: a * r[i] * s[j])
    out = np.empty_like(prior) if out is None else out
    with np.errstate():  # which restores the buffer size
        np.setbufsize(512)  # NumPy copies lines that are shorter than its buffer
        for i, j in cells.blocks(prior):
            block = np.multiply(prior[i, j], s[j], out=out[i, j])
            block *= r[i, None]
    return out


@dataclass(frozen=True)
class Factors:
    r: np.ndarray
    s: np.ndarray
    passes: int
    converged: bool
    # The totals are met but the factors are still on the move, as when a cell is vanishing.
    drifting: bool = False


def accelerate(problem: Problem) -> Factors:
    """Passes with Anderson's extrapolation of log s, until they converge or stop gaining.

    An extrapolation that makes things worse is dropped for the plain pass. Either way the matrix
    keeps the form r P s - N / (r s), in which the solution is unique.
    """
    signed, (m, n) = problem.signed, problem.stored.shape
    u, v = problem.row_totals, problem.column_totals
    kernel, history = quickest_kernel(problem), _History(n)
    alive, x = (v != 0) | signed, np.zeros(n)  # the columns that keep some cell, and log s
    plain, last_norm = None, np.inf  # where to go back to if the extrapolation fails
    best, least = Factors(np.ones(m), np.ones(n), 0, False), np.inf
    mark, deadline = np.inf, _PATIENCE
    refresh_at, rough, error, way = 2e-5, None, np.inf, 0.0  # the watch on single precision
    limit = np.where(v != 0, problem.aim(0.0, slice(m, None)), np.inf)
    for passes in range(1, problem.max_iter + 1):
        s = np.exp(x) * alive
        r = root(u, *kernel.sums(0, s))
        p, q = kernel.sums(1, r)
        following = root(v, p, q)
        if ((following == 0) == alive).any() and np.isfinite(following).all():
            alive, plain, last_norm, error = following > 0, None, np.inf, np.inf
            x = np.log(np.where(alive, following, 1))
            history.clear()
            continue
        step = np.log(np.where(alive, following / s, 1))
        norm = float(step @ step) ** 0.5
        if not norm < 3 * last_norm and plain is not None:
            x, plain, error = plain, None, np.inf
            history.clear()
            continue
        if not np.isfinite(norm):
            break
        p, point = p * s, x + step
        if signed:
            q = q * inverse(s)
            p, limit = p - q, np.where(alive, problem.aim(np.minimum(p, q), slice(m, None)), np.inf)
        gap = float(abs((p - v) / limit).max())  # 1 is good enough
        leap = history.extrapolate(point, step)
        if rough is not None:  # what single precision got wrong, per unit of the way travelled
            error, way, rough = 5 * max(abs(step - rough).max(), 1e-7), 0.0, None
        trusted = kernel.exact or (not signed and error * way < (1.1 - gap) * 0.9 * problem.tol)
        if gap <= 1 and trusted:
            drifting = np.ptp(leap) > 0.01 or np.ptp(history.stride) > 0.1
            return Factors(r, s, passes, True, bool(drifting))
        if gap < least:
            least, best = gap, Factors(r, s, passes, False)
        if gap < mark / 2:
            mark, deadline = gap, passes + _PATIENCE
        if passes >= deadline:
            break
        if not kernel.exact and (gap <= 1 or abs(step).max() < refresh_at):
            refresh_at = min(refresh_at, abs(step).max()) * 1e-5
            kernel.refresh()
            history.skip()
            plain, rough = None, step
            continue  # the same pass again, exactly
        reach = abs(leap).max()
        plain, last_norm = point if reach else None, norm
        move = step + (leap if reach <= 5 else leap * (5 / reach))
        x, way = x + move, way + abs(move).max()
    return Factors(best.r, best.s, passes, False)


class _History:
    """The differences between recent passes, from which Anderson's method predicts the limit."""

    def __init__(self, n: int) -> None:
        self._depth = min(_DEPTH, max(n - 1, 1))
        self._points, self._steps = np.empty((2, self._depth, n))
        self._gram = np.empty((self._depth, self._depth))
        self.stride = np.zeros(n)  # the latest change in the log factors
        self.clear()

    def clear(self) -> None:
        self._count = 0
        self.skip()

    def skip(self) -> None:
        """Do not compare the next pass with the last one, whose sums were less exact."""
        self._previous: tuple[np.ndarray, np.ndarray] | None = None

    def extrapolate(self, point: np.ndarray, step: np.ndarray) -> np.ndarray:
        """What to add to `point`, which a plain pass has just reached by `step`."""
        previous, self._previous = self._previous, (point, step)
        if previous is not None:
            change, move = step - previous[1], point - previous[0]
            self.stride = move
            if (length := np.sqrt(change @ change)) > 0:
                slot = self._count % self._depth
                self._steps[slot], self._points[slot] = change / length, move / length
                self._count += 1
                k = min(self._count, self._depth)
                self._gram[slot, :k] = self._gram[:k, slot] = self._steps[:k] @ self._steps[slot]
                self._gram[slot, slot] += 1e-12  # keeps nearly dependent passes solvable
        k = min(self._count, self._depth)
        return -np.linalg.solve(self._gram[:k, :k], self._steps[:k] @ step) @ self._points[:k]
