"""`balance`: check the input, run a method, and check its result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._catalogue import lookup
from .._doubts import Caution, Noted, announced
from .._exceptions import Infeasible, NotConverged, TableError
from .._matrices import ratio
from . import inputs
from .cells import is_sparse
from .methods import ras
from .problem import Problem, Solution
from .totals import agree


@dataclass(frozen=True, eq=False, repr=False)
class Balanced(Noted):
    """A matrix that meets its totals. Each of `details` is also an attribute."""

    matrix: Any
    method: str
    iterations: int
    residual: float
    notes: tuple[str, ...]
    details: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        details = self.__dict__.get("details", {})  # empty while unpickling
        if name not in details:
            raise AttributeError(f"This result has no '{name}'. Its details are {list(details)}.")
        return details[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.details]

    def __repr__(self) -> str:
        return "\n".join([f"Balanced by {self.method}", repr(self.matrix), *self.notes])

    def _repr_html_(self) -> str | None:
        from html import escape

        if not isinstance(self.matrix, pd.DataFrame):
            return None
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<p>Balanced by {self.method}</p>{self.matrix._repr_html_()}{notes}"


@announced
def balance(
    prior: Any,
    row_totals: Any,
    column_totals: Any,
    method: str = "ras",
    known: Any = None,
    tol: float = 1e-9,
    max_iter: int = 10_000,
    rescale: str | bool | None = None,
    **options: Any,
) -> Balanced:
    """Adjust an m x n `prior` until it has the given m row totals and n column totals.

    The default, RAS, finds X = diag(r) prior diag(s); `methods()` lists the others, with their
    sources, under the family "matrix". `prior` is a DataFrame, an array or a scipy sparse matrix,
    and the result's `matrix` is of the same kind. Labelled inputs are aligned by label.

    `known` has the prior's shape, with the cells that must stand and NaN elsewhere. Totals whose
    sums disagree by more than rounding are refused, unless `rescale` names the side that gives
    way: "rows", "columns" or "both". `options` go to the method: RAS and GRAS take `trace=True`
    to record the textbook passes, and `first="columns"` to start those with the columns.

    A result has met every total within `tol`, each relative to its own line's size; `residual` is
    the largest such gap. Otherwise `Infeasible` says why no solution exists and what would give
    one, or `NotConverged` says which line was missed.
    """
    entry = lookup(method, "matrix")
    if not isinstance(rescale, str | bool | None) or (
        rescale not in (None, False, True, "rows", "columns", "both")
    ):
        raise TableError(f"rescale must be 'rows', 'columns' or 'both', not {rescale!r}.")
    asked, notes = inputs.read(prior, row_totals, column_totals, known, tol, max_iter)
    if entry.function.__module__ != ras.__name__:  # any other may still need its prior
        asked = replace(asked, disposable=False)
    if asked.disposable and (asked.signed or len(asked.fixed[2])):
        _ = asked.masses  # the check below needs them after the prior is overwritten

    # GRAS and its kin divide negative cells by their factors, and so do not simply scale either.
    if ("size" in entry.excuses or asked.signed) and not hasattr(
        entry.function, "takes_base_flows"
    ):
        notes += _other_size(asked)

    problem, moved = asked, None
    if rescale or not hasattr(entry.function, "moves_totals"):
        agreement = agree(asked, rescale)
        moved = agreement.totals if agreement.notes else None
        # Totals that disagree by less than the tolerance have used up some of it.
        used = ratio(abs(agreement.totals - asked.totals), asked.sizes).max()
        left = tol - min(used, tol / 4)
        problem = asked.with_totals(agreement.totals, tol=left, leeway=agreement.leeway)
        notes += agreement.notes

    try:
        solution = entry(problem, **options)
    except Infeasible as error:
        if moved is not None and (error.row_totals or error.column_totals):
            _include_moves(error, asked, moved)
        raise
    if solution.row_totals is not None and solution.column_totals is not None:
        moved = np.concatenate([solution.row_totals, solution.column_totals])
    details = dict(solution.details)
    if moved is not None:
        for axis, part in enumerate(np.split(moved + asked.known_sums, [len(asked.rows)])):
            details.setdefault(["row_totals", "column_totals"][axis], asked.vector(part, axis))
    matrix = _own(solution, asked)
    residual = _verify(matrix, asked, moved, entry.name)
    return Balanced(
        asked.dressed(matrix),
        entry.name,
        int(solution.iterations),
        residual,
        (*notes, *solution.notes),
        details,
    )


def _other_size(problem: Problem) -> list[Caution]:
    positive, negative = problem.masses
    times = float(ratio(abs(problem.totals).sum(), abs(positive - negative).sum(), 1.0))
    caution = Caution(
        "The totals are {times} times the prior's, and this method does not simply scale a prior "
        "up or down. Multiply the prior by that first, or use update().",
        times=times,
    )
    return [] if 0.5 < times < 2 else [caution]


def _include_moves(error: Infeasible, asked: Problem, moved: np.ndarray) -> None:
    """Make the remedy complete for the user's totals, which were reconciled before it was found."""
    m, whole = len(asked.rows), (moved + asked.known_sums).tolist()
    changed = np.flatnonzero(moved != asked.totals)
    error.row_totals = {asked.rows[k]: whole[k] for k in changed if k < m} | error.row_totals
    columns = {asked.columns[k - m]: whole[k] for k in changed if k >= m}
    error.column_totals = columns | error.column_totals
    error.args = (f"{error} These figures are the totals after they were made to agree.",)


def _own(solution: Solution, problem: Problem) -> Any:
    """The method's matrix, safe to write to and with nothing in the known cells."""
    matrix = solution.matrix
    if is_sparse(matrix):
        return matrix
    if not matrix.flags.writeable:
        matrix = matrix.copy()
    matrix[problem.fixed[:2]] = 0
    return matrix


def _verify(matrix: Any, problem: Problem, totals: np.ndarray | None, name: str) -> float:
    with np.errstate(all="ignore"):
        gaps = problem.gaps(matrix, totals)
    if not gaps.max() <= problem.tol:
        by = f" by {gaps.max():.1e} of its size" if np.isfinite(gaps.max()) else ""
        raise NotConverged(
            f"Method '{name}' missed the total of {problem.name(gaps.argmax())}{by}, "
            f"where tol is {problem.tol:g}. "
            "Allow a larger tol or max_iter, or try another method."
        )
    return float(gaps.max())
