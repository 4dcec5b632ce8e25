"""Methods that put a step before or after RAS: AGRAS, MODOP and CRAS."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._catalogue import method
from ..._exceptions import TableError
from ..._labels import frame
from ..._matrices import ratio
from ..problem import Problem, Solution
from .distance import in_report, nearest
from .ras import gras, ras


def by_gras(problem: Problem) -> tuple[Problem, Solution]:
    """GRAS as a first step: it finds the cells that must vanish, or says why no answer exists.

    The problem comes back with the totals that were met, which rounding can change.
    """
    solution = gras(replace(problem, stored=problem.prior))
    if solution.row_totals is not None:
        problem = problem.with_totals(np.r_[solution.row_totals, solution.column_totals])
    return problem, replace(solution, details={})


@method(
    "agras",
    family="matrix",
    needs="row and column totals",
    source=in_report("Temurshoev, Miller and Bouwmeester (2013)", "4-3-3"),
    basis="published",
    formula="GRAS, with r = -n / u in a line that has no positive cell; equals gras here",
)
def agras(problem: Problem) -> Solution:
    solution = gras(problem)
    note = "AGRAS is the same as 'gras' here, which already takes lines with no positive cell."
    return replace(solution, notes=(*solution.notes, note))


@method(
    "modop",
    family="matrix",
    needs="row and column totals",
    source=in_report("Staeglin (1972)", "3-13"),
    basis="reconstructed",
    formula="P sqrt(r s), for each line's growth r and s, then RAS; the result equals RAS",
)
def modop(problem: Problem) -> Solution:
    prior = problem.prior
    growth = ratio(problem.row_totals, prior.sum(1)), ratio(problem.column_totals, prior.sum(0))
    # A line that vanishes or changes sign has no geometric mean, and is left to the second step.
    first = prior * np.sqrt(np.outer(*(np.where(g > 0, g, 1.0) for g in growth)))
    # RAS refuses a negative cell, and should quote the user's own figure.
    solution = ras(replace(problem, stored=prior if problem.signed else first))
    note = "MODOP's first step scales rows and columns, so its result is the same as that of RAS."
    details = {
        "first_step": pd.DataFrame(first + problem.known_values, problem.rows, problem.columns)
    }
    return replace(solution, notes=(*solution.notes, note), details=details)


@method(
    "cras",
    family="matrix",
    needs="row and column totals; a history of two or more tables before the base",
    source=in_report("Minguez, Oosterhaven and Escobedo (2009)", "4-3-4"),
    basis="reconstructed",
    formula="min sum ((X / RAS - m) / s)^2, for the mean m and deviation s of past actual / RAS",
    excuses={"growth": "it corrects RAS by its past errors"},
)
def cras(problem: Problem, *, history: Any = None, lag: int = 1) -> Solution:
    """Correct each cell of RAS by the errors that RAS made in it before.

    `history` holds actual matrices, oldest first and ending with the base year's. Each is
    projected `lag` steps ahead.
    """
    if not isinstance(lag, int | np.integer) or lag < 1:
        raise TableError(f"`lag` counts steps in the history, so it is 1 or more, not {lag!r}.")
    past = list(history.values()) if isinstance(history, Mapping) else history
    if not isinstance(past, list | tuple) or len(past) < lag + 2:
        raise TableError(
            f"Method 'cras' needs a history of at least {lag + 1} tables before the base, to see "
            "how the errors of RAS vary. Give history=[...], oldest first: for update() the "
            "earlier tables, and for balance() their matrices followed by the base year's."
        )
    labels = problem.rows, problem.columns
    actual = [frame(m, f"history, matrix {k}", *labels).to_numpy() for k, m in enumerate(past, 1)]
    errors = np.array([_error(problem, *pair) for pair in zip(actual, actual[lag:], strict=False)])
    seen = errors > 0
    count = seen.sum(axis=0)
    mean = ratio(errors.sum(axis=0), count, otherwise=1.0)
    deviation = np.sqrt(ratio((seen * (errors - mean) ** 2).sum(axis=0), (count - 1).clip(min=0)))
    problem, first = by_gras(problem)
    notes = list(first.notes)
    # Below this, a deviation is only the tolerance to which the past projections were solved.
    varied = deviation > 1e-7
    deviation[~varied] = np.median(deviation[varied]) if varied.any() else 1.0
    if blind := np.count_nonzero(first.matrix[~varied]):
        notes.append(
            f"{blind} cell(s) show no spread in the history and were given the median one."
        )
    weight = ratio(1, (deviation * first.matrix) ** 2)
    second = nearest(replace(problem, stored=first.matrix), 2, weight, "signs", mean * first.matrix)
    details = {"bias": pd.DataFrame(mean, *labels), "deviation": pd.DataFrame(deviation, *labels)}
    steps = first.iterations + second.iterations
    return replace(
        first,
        matrix=second.matrix,
        iterations=steps,
        notes=(*notes, *second.notes),
        details=details,
    )


def _error(problem: Problem, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Actual over projected, in the cells that kept their sign; zero in the others."""
    kept = old * new > 0
    old, new = old * kept, new * kept
    past = Problem(old, new.sum(axis=1), new.sum(axis=0), problem.rows, problem.columns)
    return ratio(new, gras(past).matrix)
