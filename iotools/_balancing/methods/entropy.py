"""Minimum cross-entropy of the column shares."""

from dataclasses import replace

import numpy as np

from ..._catalogue import method
from ..._exceptions import NotConverged, TableError
from ..._matrices import ratio
from ..problem import Problem, Solution
from .distance import in_report
from .margins import Network
from .variants import by_gras


@method(
    "cross-entropy",
    family="matrix",
    needs="row and column totals",
    source=in_report("Golan, Judge and Robinson (1994)", "3-19"),
    basis="published",
    formula="min sum p ln(p / p0) over column shares p = X / v, each column counting alike",
)
def cross_entropy(problem: Problem) -> Solution:
    """RAS minimises the same sum with each column weighted by its total, and so differs.

    The optimum is p_ij = p0_ij exp(lambda_i v_j), scaled to add to 1 in each column. Newton's
    method finds the lambdas.
    """
    from scipy.special import logsumexp

    if (negative := problem.prior < 0).any():
        i, j = np.argwhere(negative)[0]
        raise TableError(
            f"Cross-entropy treats cells as probabilities, but row '{problem.rows[i]}', column "
            f"'{problem.columns[j]}' is negative. Use method='gras'."
        )
    problem, support = by_gras(problem)
    live = support.matrix > 0
    used = live.any(axis=0)
    u, v = problem.row_totals, problem.column_totals[used]
    logs = np.log(problem.prior, out=np.full(live.shape, -np.inf), where=live)[:, used]
    matrix = np.zeros(live.shape)
    for steps in range(min(problem.max_iter, 500) + 1):
        logs = logs - logsumexp(logs, axis=0)
        matrix[:, used] = flows = np.exp(logs) * v
        if problem.residual(matrix) <= problem.tol / 2:
            return replace(support, matrix=matrix, iterations=steps)
        change = Network(flows * v, v).push(flows, u, v) * v
        # Far from the optimum, no cell that matters may grow or shrink more than e^2-fold at once.
        weight = np.maximum(ratio(flows, v), ratio(flows, u[:, None]))
        with np.errstate(divide="ignore"):
            room = np.where(change > 0, 2 - np.log(weight.clip(max=1)), 2 * (weight > 1e-3))
        logs = logs + change / max(1.0, ratio(abs(change), room).max())
    raise NotConverged(
        f"Cross-entropy still missed a total by {problem.residual(matrix):.2g} of its size after "
        f"{steps} steps. Raise `tol` or `max_iter`, or use 'ras'."
    )
