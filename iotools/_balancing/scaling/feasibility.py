"""Whether a matrix with the prior's zeros and signs can meet the totals, and which cells vanish.

By the max-flow min-cut theorem it can, unless some set of lines that no arc leaves supplies more
than it demands. That set is the proof that `Infeasible` gives.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..cells import Lines, is_sparse
from ..problem import NOISE, Problem
from .max_flow import Network
from .remedy import Conflict


@dataclass(frozen=True)
class Structure:
    """What a feasible problem's zeros imply."""

    # A cell whose row and column are in different groups is zero in every solution.
    groups: np.ndarray
    # Net totals, within tolerance of the problem's, that each group can meet exactly.
    totals: np.ndarray
    used_leeway: bool


def require_feasible(problem: Problem, lenient: bool = True) -> Structure:
    """Raise `Infeasible` unless a matrix with the prior's zeros and signs meets the totals.

    `lenient` also forgives the floating-point error of totals whose cells cancel in the prior.
    """
    m, lines = len(problem.rows), Lines(problem.stored)
    side = np.where(np.arange(len(problem.totals)) < m, 1.0, -1.0)
    nothing = np.zeros(0, int)

    def heads(line: int) -> np.ndarray:
        if line < m:
            return lines.crossing(line, 1)
        return lines.crossing(line, -1) if problem.signed else nothing

    def tails(line: int) -> np.ndarray:
        return lines.crossing(line, -1 if line < m else 1)

    # A power of two that makes every total a whole number, with digits to spare for the slack.
    unit = max(x.as_integer_ratio()[1] for x in problem.totals.tolist()) << 80

    def whole(values: np.ndarray) -> list[int]:
        return [a * unit // b for a, b in map(float.as_integer_ratio, values.tolist())]

    noise = min(NOISE, problem.tol / 8)
    slacks = [whole(noise * problem.sizes), whole(problem.tol / 4 * problem.sizes)]
    if lenient and problem.signed:
        slacks.append(whole(noise * problem.masses.min(0)))
    supply = whole(side * problem.totals)
    network = Network(cache(heads) if is_sparse(problem.stored) else heads, tails, supply)
    network.settle(slacks[:1])
    strict = network.copy()  # remedies start from here, so that they do not lean on the tolerance
    used_leeway = not network.settle(slacks[1:])
    if used_leeway and not network.settle([whole(problem.leeway * problem.sizes)]):
        raise Conflict(problem, strict, network, supply, unit, slacks).error()

    # A flow that is mere floating-point error would keep alive the cells that must vanish.
    through = [abs(x) or sum(a.values()) for x, a in zip(supply, network.inflow, strict=True)]
    share = round(1 / min(10 * NOISE, problem.tol / 100))
    for head, arcs in enumerate(network.inflow):
        for tail in [
            t for t, flow in arcs.items() if flow * share < min(through[t], through[head])
        ]:
            del arcs[tail]
    totals = side * np.array([x / unit for x in network.net_supply()])
    return Structure(network.components(), totals, used_leeway)
