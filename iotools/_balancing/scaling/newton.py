"""Newton's method on the log factors, for the problems on which passes crawl.

The solution minimises the convex function  sum |X_ij| - totals . logs.  Its gradient is the gaps,
and its Hessian H is, up to signs, the Laplacian of the graph with weights |X|. Each step solves

    (H + c diag|gaps|) step = -gaps

By the maximum principle no log factor then moves by more than 1/c, whatever the magnitudes, and
at c = 1.2 the step is sure to descend. Bolder steps are tried first. The damping dies out with
the gaps, so the last steps converge quadratically.
"""

from typing import Any

import numpy as np

from .. import cells
from ..problem import NOISE, Problem
from .passes import root

_SAFE = 1.2
_PATIENCE = 50  # steps without progress that show floating point to be the limit
_SMALL = 400  # lines on the shorter side up to which elimination beats iteration
_TOO_LARGE = 8_000  # and beyond which it is not worth its memory


def newton(problem: Problem, logs: np.ndarray) -> tuple[Any, np.ndarray, int]:
    """The matrix, its m + n log factors and the steps taken. A solution must exist."""
    prior, totals, tol, max_iter = problem.stored, problem.totals, problem.tol, problem.max_iter
    m = len(problem.rows)
    logs, matrix = logs.copy(), None
    damping, mark, deadline = _SAFE, np.inf, _PATIENCE
    floor = max(min(tol, 1e-9) / 100, NOISE / 10)  # a smaller relative gap is not worth chasing

    def rebuild() -> np.ndarray:
        nonlocal matrix
        matrix = cells.mapped(prior, lambda a, i, j: _grown(a, logs[:m][i] + logs[m:][j]), matrix)
        return cells.signed_sums(matrix)

    p, n = rebuild()
    for steps in range(1, max_iter + 1):
        for side in (slice(0, m), slice(m, None)):  # a plain pass mends a line that is far off
            factors = root(totals[side], p[side], n[side])
            if (far := (factors > 0) & (abs(factors - 1) > 1e-3)).any():
                logs[side] += np.log(np.where(far, factors, 1))
                p, n = rebuild()
        gaps, gross = p - n - totals, np.where(p + n > 0, p + n, 1)
        aim = np.where(p + n > 0, problem.aim(np.minimum(p, n)), 1)
        worst = (abs(gaps) / aim).max()
        if worst < mark / 2:
            mark, deadline = worst, steps + _PATIENCE
        if not worst > 1 or steps >= min(deadline, max_iter):
            break
        # Rounding error in large lines must not be pushed through small ones.
        gaps[abs(gaps) <= np.minimum(floor * gross, aim / 2)] = 0
        while True:
            diagonal = gross * (1 + floor / 10 + NOISE) + damping * abs(gaps)
            step = _solve(matrix, diagonal, -gaps)
            excess = _excess(matrix, step)
            if damping >= _SAFE or ((excess <= gross).all() and excess[:m].sum() < -gaps @ step):
                break
            damping = min(10 * damping, _SAFE)
        if np.ptp(np.concatenate([step[:m], -step[m:]])) > 0.1:
            deadline = max(deadline, min(steps + _PATIENCE, 1000))  # still travelling
        logs += step
        damping = max(damping / 4, 1e-4)
        p, n = rebuild()
    return matrix, logs, steps


def _grown(values: np.ndarray, logs: np.ndarray) -> np.ndarray:
    # Over an empty cell the factors can be anything, and 0 times infinity is NaN.
    return values * np.exp(np.sign(values) * logs)


def _excess(matrix: Any, step: np.ndarray) -> np.ndarray:
    """By line, how much more the objective rises under `step` than its gradient predicts."""
    m = matrix.shape[0]

    def rule(values: np.ndarray, i: Any, j: Any) -> np.ndarray:
        change = np.sign(values) * (step[:m][i] + step[m:][j])
        return abs(values) * (np.expm1(change) - change)

    return cells.line_sums(matrix, rule)


def _solve(matrix: Any, diagonal: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve ([[0, |X|], [|X|', 0]] + diag) step = right, by eliminating the longer side."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import LinearOperator, cg, spsolve

    m, n = matrix.shape
    scale = diagonal**-0.5
    W = cells.mapped(matrix, lambda x, i, j: abs(x) * scale[:m][i] * scale[m:][j])
    a, b = np.split(right * scale, [m])
    if m < n:
        W, a, b = W.T, b, a
    k, b = len(b), b - a @ W
    y, failed = b, True
    if k > _SMALL:
        schur = LinearOperator((k, k), lambda z: z - (W @ z) @ W, dtype=float)
        y, failed = cg(schur, b, rtol=1e-4, maxiter=200 if k <= _TOO_LARGE else 1000)
    if failed and cells.is_sparse(W) and (k <= _TOO_LARGE or W.nnz < 10 * len(diagonal)):
        y = spsolve((eye_array(k) - W.T @ W).tocsc(), b)
    elif failed and k <= _TOO_LARGE:
        y = np.linalg.solve(np.eye(k) - W.T @ W, b)
    return scale * np.concatenate([y, a - W @ y] if m < n else [a - W @ y, y])
