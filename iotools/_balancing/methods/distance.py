"""The distance methods: one program, with different weights and limits on the cells.

In the formulas, a and q are the old and new coefficients, and P and X the old and new flows.
"""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ..._catalogue import method
from ..._doubts import Caution
from ..._exceptions import Infeasible, NotConverged, TableError, listing
from ..._labels import frame, series
from ..._matrices import ratio
from ..problem import Problem, Solution
from ..scaling.feasibility import require_feasible
from .nearest import Program, least_absolute, least_squares

_Limit = Literal["non-negative", "signs", "none"]
_MARGINS = "row and column totals"
_ADDITIVE = {"size": "it adds to cells and does not scale them"}
_SIGNS = (
    "Huang, Kobayashi and Tanji (2008), through a third party's code after Temurshoev, Webb and "
    "Yamano; signs are kept exactly, where they use a penalty"
)
_LSM = ", whose P is the base flows; update() takes base coefficients times target output"


def in_report(authors: str, section: str) -> str:
    """The source of a method that is taken from the Central Bank's survey."""
    return f"{authors}, in Central Bank of Iran (2016), section {section}"


def nearest(
    problem: Problem, power: int, weight: np.ndarray, limit: _Limit, centre: Any = None
) -> Solution:
    """Minimise sum weight |X - centre|^power subject to the margins. The centre is the prior.

    A cell of weight zero is held at zero. The others stay non-negative, keep the prior's signs,
    or have no limit. Even then, a line of one sign with a total of zero is emptied, so that a
    sector that has closed does not trade in cells that cancel.
    """
    prior, u, v = problem.prior, problem.row_totals, problem.column_totals
    centre = prior if centre is None else centre
    allowed = {"signs": np.sign(prior), "none": np.where(prior < 0, -1.0, 1.0), "non-negative": 1.0}
    signs = allowed[limit] * (weight > 0) * ~problem.known
    live = _without_empty_lines(signs, u, v)
    rises, falls = (live != 0, live != 0) if limit == "none" else (live > 0, live < 0)
    lower, upper = np.where(falls, -np.inf, 0.0), np.where(rises, np.inf, 0.0)
    program = Program(problem, centre, weight, lower, upper)
    matrix, iterations = program.start, 0
    if program.free.any() and not program.meets(matrix):
        matrix, iterations = (least_squares if power == 2 else least_absolute)(program)
    if not problem.residual(matrix) <= problem.tol:
        moved = _rounded_totals(problem, signs, limit)
        solution = nearest(moved, power, weight, limit, centre)
        return replace(solution, row_totals=moved.row_totals, column_totals=moved.column_totals)
    changes = {
        "changed sign": matrix * prior < 0,
        "that were zero in the prior were filled": (matrix != 0) & (prior == 0),
        "fell to zero": (matrix == 0) & (prior != 0) & np.outer(u != 0, v != 0),
    }
    notes = [f"{cells.sum()} cell(s) {what}." for what, cells in changes.items() if cells.any()]
    return Solution(matrix, iterations, tuple(notes))


def _without_empty_lines(signs: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """A line of one sign that adds up to zero is all zeros, which a solver only comes close to."""
    while True:
        rows, columns = (
            (totals == 0) & (abs(signs.sum(axis)) == abs(signs).sum(axis))
            for axis, totals in [(1, u), (0, v)]
        )
        gone = np.logical_or.outer(rows, columns) & (signs != 0)
        if not gone.any():
            return signs
        signs = signs * ~gone


def _rounded_totals(problem: Problem, signs: np.ndarray, limit: _Limit) -> Problem:
    """Raise the reason why a program has no answer, unless it is only the totals' rounding."""
    negative = np.flatnonzero(problem.totals < 0)
    if limit == "non-negative" and len(negative):
        raise Infeasible(
            f"This method allows no negative cell, but needs one in {problem.name(negative)}. "
            "Use 'spad', 'spsd' or 'gras', which keep the prior's signs, or 'sign-flip-ras' if a "
            "total has changed sign."
        )
    structure = require_feasible(replace(problem, stored=signs))
    if not (structure.used_leeway and problem.leeway):
        raise NotConverged(
            "The totals could not be met to this tolerance. That happens when a line's total is "
            "tiny beside the changes to its cells. Merge sectors that are nearly empty, or use "
            "'gras'."
        )
    return problem.with_totals(structure.totals, leeway=0.0)


def _on_coefficients(
    problem: Problem, output: Any, power: int, exponent: int, limit: _Limit
) -> Solution:
    """Minimise sum |a|^exponent |q - a|^power, with a = prior / output.

    Where a is zero, a weight of a or 1 / a leaves the cell undetermined, and it stays zero.
    """
    x = np.ones(len(problem.columns))
    if output is not None:
        x = series(output, "output", problem.columns).to_numpy()
    if (bad := (x < 0) | ((x == 0) & (problem.column_totals != 0))).any():
        raise TableError(
            f"output: {listing(problem.columns[bad])} must be above zero to have coefficients. "
            "Enter its output, or merge it with another sector."
        )
    a = abs(ratio(problem.prior, x))
    weight = ratio(ratio(1, a) if exponent < 0 else a**exponent, x**power)
    solution = nearest(problem, power, weight, limit)
    if output is not None:
        return solution
    note = Caution(
        "No `output` was given, so the distance was measured on flows, not on coefficients. "
        "Give the target year's output."
    )
    return replace(solution, notes=(*solution.notes, note))


def _enter_on_coefficients(
    name: str, power: int, exponent: int, limit: _Limit, source: str, formula: str
) -> None:
    def solve(problem: Problem, *, output: Any = None) -> Solution:
        return _on_coefficients(problem, output, power, exponent, limit)

    needs = f"output, {_MARGINS}"
    excuses = {} if (power, exponent) == (2, -1) else dict(_ADDITIVE)
    if limit == "non-negative":
        excuses["growth"] = "a negative flow is raised to zero"
    method(
        name,
        family="matrix",
        needs=needs,
        source=source,
        basis="published",
        formula=formula,
        excuses=excuses,
    )(solve)


def _enter_on_flows(name: str, exponent: int, limit: _Limit, source: str, formula: str) -> None:
    def solve(problem: Problem) -> Solution:
        size = abs(problem.prior)
        weight = ratio(1, size) if exponent < 0 else (size > 0) * size**exponent
        return nearest(problem, 2, weight, limit)

    method(
        name,
        family="matrix",
        needs=_MARGINS,
        source=source,
        basis="published",
        formula=formula,
        excuses=_ADDITIVE if exponent >= 0 else {},
    )(solve)


_JM = "Jackson and Murray (2004)"
_ON_COEFFICIENTS: list[tuple[str, int, int, _Limit, str, str, str]] = [
    ("ad", 1, 0, "non-negative", _JM, "3-4", "abs(q - a)"),
    ("wad", 1, 1, "non-negative", "Lahr (2001)", "3-5", "a abs(q - a)"),
    ("nad", 1, -1, "non-negative", "Matuszewski and others (1964)", "3-6", "abs(q - a) / a"),
    ("sd", 2, 0, "non-negative", "Almon (1968)", "3-7", "(q - a)^2"),
    ("wsd", 2, 1, "non-negative", _JM, "3-8", "a (q - a)^2"),
    ("nsd", 2, -1, "non-negative", "Friedlander (1961)", "3-9", "(q - a)^2 / a"),
    ("spad", 1, 0, "signs", _JM, "3-11", "abs(q - a)"),
    ("spsd", 2, 0, "signs", _JM, "3-12", "(q - a)^2"),
]
_ON_FLOWS: list[tuple[str, int, _Limit, str, str]] = [
    ("lsm", 0, "none", in_report("Jaksch and Conrad (1971)", "3-16") + _LSM, "(X - P)^2"),
    ("insd", -1, "signs", _SIGNS, "(X - P)^2 / abs(P)"),
    ("isd", 0, "signs", _SIGNS, "(X - P)^2"),
    ("iwsd", 1, "signs", _SIGNS, "abs(P) (X - P)^2"),
]
_SAID = {"non-negative": "with q >= 0", "signs": "keeping zeros and signs", "none": "keeping zeros"}

for name, power, exponent, limit, authors, section, term in _ON_COEFFICIENTS:
    held = " and zeros kept" if exponent else ""
    formula = f"min sum {term} over coefficients, {_SAID[limit]}{held}"
    _enter_on_coefficients(name, power, exponent, limit, in_report(authors, section), formula)
for name, exponent, limit, source, term in _ON_FLOWS:
    _enter_on_flows(name, exponent, limit, source, f"min sum {term} over flows, {_SAID[limit]}")


@method(
    "lagrange",
    family="matrix",
    needs=_MARGINS,
    source=in_report("Harthoorn and van Dalen (1987)", "3-15") + "; the default g is ours",
    basis="reconstructed",
    formula="min sum (X - P)^2 / g, so X = P + g (lambda_i + tau_j); g = abs(P) unless given",
)
def lagrange(problem: Problem, *, variances: Any = None) -> Solution:
    """`variances` is g, shaped as the prior: the less certain a cell, the further it moves."""
    g = abs(problem.prior)
    if variances is not None:
        g = frame(variances, "variances", problem.rows, problem.columns).to_numpy()
        if (bad := (g < 0) | ((g == 0) & (problem.prior != 0))).any():
            i, j = np.argwhere(bad)[0]
            raise TableError(
                f"variances: row '{problem.rows[i]}', column '{problem.columns[j]}' must be above "
                "zero. Give a cell that is certain in `known`."
            )
    return nearest(problem, 2, ratio(1, g), "none")


@method(
    "kuroda",
    family="matrix",
    needs=_MARGINS,
    source=in_report("Kuroda (1987) and Wilcoxen (1989)", "3-17"),
    basis="reconstructed",
    formula="min sum w (X / u - R)^2 + w' (X / v - C)^2, for the base year's shares R and C",
)
def kuroda(problem: Problem, *, weights: str = "kuroda") -> Solution:
    """`weights` (w, w') are "kuroda" (1/R^2, 1/C^2), "wilcoxen" (u^2, v^2) or "equal" (1, 1)."""
    prior, u, v = problem.prior, problem.row_totals[:, None], problem.column_totals
    # Each term pulls the cell towards its old share of the new total.
    by_row = u * ratio(prior, prior.sum(axis=1, keepdims=True))
    by_column = v * ratio(prior, prior.sum(axis=0))
    spans = {"kuroda": (by_row, by_column), "wilcoxen": (1.0, 1.0), "equal": (u, v)}
    if (chosen := str(weights).lower()) not in spans:
        raise TableError(f"There are no weights '{weights}'. Choose from {listing(spans)}.")
    live = (prior != 0) & (u != 0) & (v != 0)
    across, down = (ratio(live, span**2) for span in spans[chosen])
    centre = ratio(across * by_row + down * by_column, across + down)
    return nearest(problem, 2, across + down, "none", centre)


# `update` hands this method the base year's own flows, whose row shares it tries to keep.
kuroda.takes_base_flows = True  # type: ignore[attr-defined]
