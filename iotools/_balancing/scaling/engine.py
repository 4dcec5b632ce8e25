"""The solver behind RAS and GRAS, which escalates only as far as it must.

Accelerated passes settle most problems. If they stall, a maximum flow either proves that there
is no solution or finds the cells that must vanish, and Newton's method finishes what is left.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._exceptions import Infeasible, NotConverged
from .. import cells
from ..problem import Problem
from .feasibility import Structure, require_feasible
from .newton import newton
from .passes import Factors, accelerate, scaled
from .products import inverse

MOST_VANISHED = 100_000
_SQUEEZED = 1e-3  # a cell that has shrunk this much beside its row and column may be vanishing


@dataclass(frozen=True)
class Fit:
    matrix: Any
    logs: np.ndarray  # of the m + n factors; -inf for a line with nothing left in it
    iterations: int
    vanished: list[tuple[Any, Any]]
    empty: list[int]  # lines that had no cell to begin with
    moved: np.ndarray | None = None  # the totals, if rounded ones had to give way


def solve(problem: Problem) -> Fit:
    """Call with floating-point warnings off: trial steps may overflow."""
    found = accelerate(problem)
    if not found.converged:
        return _finish(problem, require_feasible(problem), found)
    if _may_vanish(problem, found):
        try:
            structure = require_feasible(problem)
        except Infeasible:  # by less than the tolerance, which the passes have met
            return from_factors(problem, found)
        if _crossing(problem, structure.groups, 1):
            return _finish(problem, structure, found)
    return from_factors(problem, found)


def from_factors(problem: Problem, found: Factors) -> Fit:
    """The fit that converged factors describe."""
    prior, empty = problem.stored, _empty_lines(problem)
    logs = np.log(np.concatenate([found.r, found.s]))
    groups = np.where(np.isfinite(logs), 0, 1 + np.arange(len(logs)))
    groups[empty] = 0
    vanished = _crossing(problem, groups, MOST_VANISHED) if groups.any() else []
    matrix = scaled(prior, found.r, found.s, problem.signed, prior if problem.disposable else None)
    return Fit(matrix, logs, found.passes, vanished, empty)


def _finish(problem: Problem, structure: Structure, found: Factors) -> Fit:
    """Drop the cells that must vanish. What is left has a solution in which none does."""
    # Part of the tolerance went on making the totals consistent.
    rest, used = problem.with_totals(structure.totals, tol=0.6 * problem.tol), found.passes
    if vanished := _crossing(problem, structure.groups, MOST_VANISHED):
        rows, columns = np.split(structure.groups, [len(problem.rows)])
        kept = cells.mapped(problem.stored, lambda a, i, j: np.where(rows[i] == columns[j], a, 0))
        rest = rest.with_totals(rest.totals, stored=kept, disposable=True)
        found = accelerate(rest)
        used += found.passes

    logs = np.log(np.concatenate([found.r, found.s]))
    if found.converged and used <= problem.max_iter:
        matrix = scaled(rest.stored, found.r, found.s, rest.signed, rest.stored)
    elif used < problem.max_iter:
        rest = rest.with_totals(rest.totals, max_iter=problem.max_iter - used)
        matrix, logs, steps = newton(rest, np.where(np.isfinite(logs), logs, 0))
        logs[cells.signed_sums(matrix).sum(0) == 0] = -np.inf
        used += steps
    else:
        raise NotConverged(
            f"These totals can be met, but not within max_iter={problem.max_iter} passes. "
            "Allow more, or leave max_iter out."
        )
    if problem.signed and problem.residual(matrix) > problem.tol:
        require_feasible(problem, lenient=False)  # the cells that were to cancel are gone
    moved = structure.totals if structure.used_leeway else None
    return Fit(matrix, logs, used, vanished, _empty_lines(problem), moved)


def _empty_lines(problem: Problem) -> list[int]:
    zeros, prior, m = np.flatnonzero(problem.totals == 0), problem.stored, len(problem.rows)
    if not len(zeros):
        return []
    if len(zeros) * 20 > m:  # too many lines to copy
        return zeros[problem.masses.sum(0)[zeros] == 0].tolist()
    rows, columns = abs(prior[zeros[zeros < m]]), abs(prior[:, zeros[zeros >= m] - m])
    return zeros[np.r_[rows.sum(axis=1), columns.sum(axis=0)] == 0].tolist()


def _may_vanish(problem: Problem, found: Factors) -> bool:
    """Whether passes that met the totals may have done so by squeezing some cell towards zero."""
    r, s, m = found.r, found.s, len(found.r)
    if not r.any():
        return False
    spread = np.ptp(np.log(r[r > 0])) + np.ptp(np.log(s[s > 0]))
    if spread < -np.log(_SQUEEZED) and not found.drifting:
        return False
    if problem.stored.min() > 0:  # among positive cells there is always room
        return False
    if found.drifting:
        return True

    def growth(a: np.ndarray, i: Any, j: Any) -> np.ndarray:
        both = r[i] * s[j]
        return np.where(a < 0, inverse(both), both)

    gross = cells.line_sums(problem.stored, lambda a, i, j: abs(a) * growth(a, i, j))
    low = _SQUEEZED * gross * inverse(problem.masses.sum(0))
    # A line whose cells cancel to zero may be vanishing as a whole, so it is no yardstick.
    low[(problem.totals == 0) & (gross > 0)] = np.inf

    def squeezed(a: np.ndarray, i: Any, j: Any) -> np.ndarray:
        return (a != 0) & (growth(a, i, j) < np.minimum(low[:m][i], low[m:][j]))

    return bool(len(cells.where(problem.stored, squeezed, 1)[0]))


def _crossing(problem: Problem, groups: np.ndarray, most: int) -> list[tuple[Any, Any]]:
    """The prior's cells whose row and column are in different groups."""
    rows, columns = np.split(groups, [len(problem.rows)])
    found = cells.where(problem.stored, lambda a, i, j: (a != 0) & (rows[i] != columns[j]), most)
    return problem.cell_labels(*found)
