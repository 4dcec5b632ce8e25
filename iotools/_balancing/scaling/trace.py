"""The textbook passes of RAS and GRAS, one side at a time, kept for teaching."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._matrices import ratio
from ..problem import Problem
from .passes import Factors, root, scaled
from .products import Kernel, inverse

MOST_PASSES = 1_000


@dataclass(frozen=True, eq=False)
class Step:
    """One scaling of the "rows" or the "columns" by `factors`, and the state that it leaves."""

    side: str
    factors: Any
    # Only the cumulative factors are kept, so that a long trace of a large table stays small.
    _problem: Problem = field(repr=False)
    _r: np.ndarray = field(repr=False)
    _s: np.ndarray = field(repr=False)

    def _free(self) -> Any:
        return scaled(self._problem.stored, self._r, self._s, self._problem.signed)

    @property
    def matrix(self) -> Any:
        return self._problem.dressed(self._free())

    @property
    def residual(self) -> float:
        return self._problem.residual(self._free())


def trace_passes(problem: Problem, first: int) -> tuple[list[Step], Factors]:
    """Plain passes that begin with the rows (0) or the columns (1), until the totals are met."""
    problem = replace(problem, stored=problem.stored.copy())  # the caller may change the prior
    kernel = Kernel(problem.stored, problem.signed)
    totals = problem.row_totals, problem.column_totals
    factors = [np.ones(len(x)) for x in totals]
    steps: list[Step] = []
    m, most, converged = len(problem.rows), 2 * min(problem.max_iter, MOST_PASSES), False
    for count in range(most + 1):
        axis = (first + count) % 2
        p, n = kernel.sums(axis, factors[1 - axis])
        old, new = factors[axis], root(totals[axis], p, n)
        empty = p + n == 0
        p, n = p * old, n * inverse(old)
        limit = problem.aim(np.minimum(p, n), slice(m, None) if axis else slice(m))
        converged = count > 0 and bool((abs(p - n - totals[axis]) <= limit).all())
        if converged or np.isnan(new).any() or count == most:
            break
        factors[axis] = np.where(empty, old, new)
        change = problem.vector(ratio(factors[axis], old, 1.0), axis)
        steps.append(Step(["rows", "columns"][axis], change, problem, factors[0], factors[1]))
    return steps, Factors(factors[0], factors[1], (len(steps) + 1) // 2, converged)
