"""The outer loop of the Euro methods: correct the factors until every total is met.

The GDP identity ties the totals together, so one of them is redundant and a whole curve of
factors meets them all. Which point is reached depends on the path. To first order the plain rule
keeps the sum of the logarithms of the factors, each weighted by its signed total, constant. So the
accelerated rule makes a fixed number of plain passes, and then solves for the one point on the
curve that keeps this sum. That point does not depend on how Newton's method gets there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._exceptions import NotConverged, TableError

RULES = ("accelerated", "plain", "handbook")
_PLAIN_PASSES = 10
_ELASTICITY = 0.9


class Loop(NamedTuple):
    """`achieved` maps factors to totals, one of each for every line, or stacks of both."""

    achieved: Callable[[np.ndarray], np.ndarray]
    start: np.ndarray
    totals: np.ndarray
    sizes: np.ndarray  # what a line's gap is relative to; 0 for a line that needs no correction
    signs: np.ndarray  # of each total in the GDP identity
    additive: np.ndarray  # True where the factor is a shift, which is corrected by adding
    floors: np.ndarray  # below these, factors may go on through zero; 0 if they must stay positive
    labels: list[str]

    def gaps(self, achieved: np.ndarray) -> np.ndarray:
        return (self.totals - achieved) / np.where(self.sizes == 0, np.inf, self.sizes)


def damped(deviation: np.ndarray) -> np.ndarray:
    """The Handbook's correction for a deviation, target / achieved."""
    return 1 + np.sign(deviation - 1) * (100 * np.abs(deviation - 1)) ** _ELASTICITY / 100


def solve(loop: Loop, rule: str, tol: float, max_iter: int) -> tuple[np.ndarray, int, float]:
    """The factors, the number of passes and Newton steps, and the largest relative gap."""
    if rule not in RULES:
        raise TableError(f"There is no rule {rule!r}. Choose from: {', '.join(RULES)}.")
    scaled = (loop.sizes != 0) & ~loop.additive
    factors, passes = loop.start, 1
    achieved = loop.achieved(factors)
    gaps = loop.gaps(achieved)
    limit = min(max_iter, _PLAIN_PASSES) if rule == "accelerated" else max_iter
    while np.abs(gaps).max() > tol and passes < limit:
        deviation = np.divide(loop.totals, achieved, out=np.ones(len(gaps)), where=scaled)
        if not 0 < deviation.min() <= deviation.max() < np.inf:
            break
        correction = damped(deviation) if rule == "handbook" else deviation
        factors = factors * correction + gaps * loop.additive
        achieved = loop.achieved(factors)
        gaps, passes = loop.gaps(achieved), passes + 1
    if rule == "accelerated" and np.abs(gaps).max() > tol:
        factors, gaps, steps = _newton(loop, factors, gaps, tol, min(max_iter - passes, 60))
        passes += steps
    residual = float(np.abs(gaps).max())
    if not residual <= tol:
        remedy = (
            "Raise max_iter, or use"
            if rule == "accelerated" and passes >= max_iter
            else "Check that target, merge the line with a similar one, or use"
            if rule == "accelerated"
            else "Leave out `rule`, or use"
        )
        raise NotConverged(
            f"After {passes} iterations {loop.labels[np.abs(gaps).argmax()]} still misses its "
            f"target by {residual:.2g} of its size. {remedy} a method of the RAS family."
        )
    return factors, passes, residual


def _newton(
    loop: Loop, factors: np.ndarray, gaps: np.ndarray, tol: float, most: int
) -> tuple[np.ndarray, np.ndarray, int]:
    free = np.flatnonzero(loop.sizes)
    weights = (loop.signs * loop.sizes)[free]
    weights /= np.abs(weights).max()

    # An arithmetic mean can need a negative factor, which the plain rule creeps towards for ever.
    # So below its floor a factor is a straight line in its coordinate, and above it an exponential.
    floors, additive = loop.floors[free], loop.additive[free]
    knee = np.log(floors)
    point = np.where(
        factors[free] > floors, np.log(factors[free]), knee + factors[free] / floors - 1
    )
    point = np.where(additive, factors[free], point)

    def moved(step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at, new = point + step, factors + 0 * step[..., :1]
        curved = np.where(at > knee, np.exp(at), floors * (1 + at - knee))
        new[..., free] = np.where(additive, at, curved)
        return new, loop.gaps(loop.achieved(new))

    matrix = np.zeros((len(free) + 1,) * 2)
    matrix[-1, :-1] = matrix[:-1, -1] = weights
    bordered, fresh, steps = None, False, 0
    while np.abs(gaps).max() > tol and steps < most:
        if bordered is None:
            matrix[:-1, :-1] = (moved(1e-6 * np.eye(len(free)))[1] - gaps)[:, free].T * 1e6
            try:
                bordered, fresh = np.linalg.inv(matrix)[:-1, :-1], True
            except np.linalg.LinAlgError:
                break
        step = -bordered @ gaps[free]
        step /= max(1, np.abs(step).max() / 2)
        size = np.linalg.norm(gaps)
        for length in 0.5 ** np.arange(12 if fresh else 1):
            new, new_gaps = moved(length * step)
            if np.linalg.norm(new_gaps) < size:
                factors, gaps, point, steps = new, new_gaps, point + length * step, steps + 1
                break
        else:
            if fresh:
                break
        # The slopes are dear, so they are kept while they cut the gap quickly.
        bordered, fresh = bordered if np.linalg.norm(gaps) < size / 20 else None, False
    return factors, gaps, steps
