"""RAS with more constraints than the two margins: TRAS, KRAS and the sign-changing variant."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._catalogue import method
from ..._doubts import Caution
from ..._exceptions import Infeasible, NotConverged, listing
from ..._labels import frame
from ..._matrices import ratio
from ..problem import NOISE, Problem, Solution, moves_totals
from ..totals import agree
from .constraints import Layer, aggregates, general, margins
from .distance import in_report
from .ras import gras
from .variants import by_gras

_STALLED = 1e-4  # a sweep that takes less than this share off the gaps has stopped improving


@method(
    "tras",
    family="matrix",
    needs="row and column totals; totals of blocks, without which it equals GRAS",
    source="Gilchrist and St Louis (1999), as cited by Moshfegh and others (2014)",
    basis="reconstructed",
    formula="X = r P s t, with a third factor t for each block of known total",
)
def tras(problem: Problem, *, blocks: Any = None, groups: Any = None) -> Solution:
    """`blocks` is the matrix aggregated by the concordance `groups`, with NaN where unknown."""
    if blocks is None and groups is None:
        solution = gras(problem)
        note = "No `blocks` were given, so TRAS is the same as GRAS."
        return replace(solution, notes=(*solution.notes, note))
    return _reconcile(problem, [*margins(problem, 0, 0), aggregates(problem, blocks, groups)])


@method(
    "kras",
    family="matrix",
    needs="row and column totals; linear constraints or standard errors, or else it equals GRAS",
    source=in_report("Lenzen, Gallego and Wood (2009)", "4-3-5")
    + ", which has no formulas; the scaling follows a third party's code, and the steps are ours",
    basis="reconstructed",
    formula="scale to each constraint G X = c in turn; in a conflict, move c by steps of its error",
)
@moves_totals
def kras(
    problem: Problem, *, constraints: Any = None, row_errors: Any = 0, column_errors: Any = 0
) -> Solution:
    """Standard errors are in the table's units, and a total whose error is 0 never moves.

    See `general` for the form of `constraints`. The result's `constraints` says how far each moved.
    """
    return _reconcile(
        problem, margins(problem, row_errors, column_errors) + general(problem, constraints)
    )


@method(
    "sign-flip-ras",
    family="matrix",
    needs="row and column totals; linear constraints and standard errors if wanted",
    source=in_report("Lenzen, Moran, Geschke and Kanemoto (2014)", "4-3-6")
    + ", which has no formulas; the rule for signs is the Quadrium project's transcription",
    basis="published",
    formula="KRAS, but r = c / G X, even if negative, when a constraint's terms have one sign",
)
@moves_totals
def sign_flip_ras(
    problem: Problem,
    *,
    may_flip: Any = None,
    constraints: Any = None,
    row_errors: Any = 0,
    column_errors: Any = 0,
) -> Solution:
    """`may_flip` is shaped as the prior, and true where a cell may change sign; by default all."""
    allowed = np.ones(problem.prior.shape, bool)
    if may_flip is not None:
        allowed = frame(may_flip, "may_flip", problem.rows, problem.columns).to_numpy() != 0
    layers = margins(problem, row_errors, column_errors) + general(problem, constraints)
    return _reconcile(problem, layers, allowed.ravel())


def scale(x: np.ndarray, layer: Layer, totals: np.ndarray, may_flip: Any = None) -> None:
    """Meet a layer's totals in place: its positive terms times r, and its negative ones over r."""
    terms = layer.weights * x[layer.cells]
    p, n = layer.sums(terms.clip(min=0)), layer.sums(-terms.clip(max=0))
    wrong = ((p == 0) & (totals > 0)) | ((n == 0) & (totals < 0))
    if may_flip is not None and wrong.any():
        x[layer.cells[wrong[layer.group] & may_flip[layer.cells]]] *= -1
        return scale(x, layer, totals)
    # What each side should add up to. The smaller is found from the larger, to avoid cancellation.
    larger = (np.sqrt(totals**2 + 4 * p * n) + abs(totals)) / 2
    smaller = ratio(p * n, larger)
    up = ratio(np.where(totals > 0, larger, smaller), p)
    down = ratio(np.where(totals > 0, smaller, larger), n)
    # A total that the signs cannot reach leaves its cells alone, and shows as a gap.
    factors = np.where(terms > 0, up[layer.group], down[layer.group])
    x[layer.cells] *= np.where(wrong[layer.group], 1.0, factors)


def _reconcile(problem: Problem, layers: list[Layer], may_flip: Any = None) -> Solution:
    """Margins that may not move go to GRAS first, which is quicker and can prove a conflict."""
    if layers[0].errors.any() or layers[1].errors.any():
        return _sweep(problem, layers, may_flip, problem.prior, problem.totals)
    try:
        agreement = agree(problem, None)
    except Infeasible as error:
        remedy = "Or give `row_errors` or `column_errors`, so that they may move."
        raise Infeasible(f"{error} {remedy}", shortfall=error.shortfall) from None
    # The sweeps ask for a quarter of the tolerance, and would crawl through what GRAS left over.
    strict = problem.with_totals(agreement.totals, leeway=agreement.leeway, tol=problem.tol / 4)
    try:
        met, first = by_gras(strict)
    except Infeasible:
        if may_flip is not None:
            with suppress(Infeasible, NotConverged):
                solution = _sweep(problem, layers, may_flip, problem.prior, agreement.totals)
                return replace(solution, notes=(*agreement.notes, *solution.notes))
        raise
    solution = _sweep(problem, layers, may_flip, first.matrix, met.totals)
    notes = (*agreement.notes, *first.notes, *solution.notes)
    return replace(solution, iterations=first.iterations + solution.iterations, notes=notes)


def _sweep(
    problem: Problem, layers: list[Layer], may_flip: Any, matrix: np.ndarray, lines: np.ndarray
) -> Solution:
    """Scale `matrix` to each layer in turn. The first two are the margins, with totals `lines`."""
    x, shift = matrix.flatten(), np.zeros(sum(len(layer.names) for layer in layers))
    shift[: len(lines)] = lines - problem.totals
    asked = np.concatenate([layer.totals for layer in layers])
    known = np.concatenate([layer.known for layer in layers])
    errors = np.concatenate([layer.errors for layer in layers])
    ends = np.cumsum([len(layer.names) for layer in layers])[:-1]
    totals = np.where(abs(asked - known) <= 1e-13 * abs(asked), 0.0, asked - known) + shift
    start, gaps, step = totals.copy(), np.zeros(len(totals)), np.zeros(len(totals))
    parts = list(zip(layers, *(np.split(a, ends) for a in (totals, gaps, step)), strict=True))

    def sums(values: np.ndarray, size: Any = np.positive) -> np.ndarray:
        return np.concatenate([k.sums(size(k.weights * values[k.cells])) for k in layers])

    gross, best, idle = sums(problem.prior.ravel(), abs), np.inf, 0
    for sweeps in range(1, problem.max_iter + 1):
        before = totals.copy()
        for layer, total, gap, most in parts:
            gap[:] = layer.sums(layer.weights * x[layer.cells]) - total
            total += gap.clip(-most, most)
            scale(x, layer, total, may_flip)
        size = np.maximum(abs(totals), np.minimum(gross, sums(x, abs)))
        missed = abs(sums(x) - totals) > problem.tol / 4 * size
        if not missed.any():
            return _solution(problem, layers, x, totals - start + shift, sweeps)
        # The floating-point error of large totals would hide the progress of small ones.
        gaps[abs(gaps) <= NOISE * size] = 0
        conflict = abs(gaps).sum()
        improved = conflict < best * (1 - _STALLED) or (step.any() and (totals != before).any())
        best, idle = min(best, conflict), 0 if improved else idle + 1
        if idle >= 5 and errors.any() and not step.any():
            # Steps that are small beside the conflict share it out by the errors, not by order.
            involved = errors[abs(gaps) > problem.tol * size].sum() or errors.sum()
            step[:] = errors * conflict / involved / 200
        elif idle >= 200:
            break
        if sweeps % 500 == 0:  # what is left is a conflict among totals with far smaller errors
            step *= 4
    names = np.array([name for layer in layers for name in layer.names])
    worst = np.argsort(-abs(gaps), kind="stable")[:3]
    gap = f"the widest gaps, of up to {abs(gaps).max():.6g}, are in {listing(names[worst])}"
    if idle < 200:
        raise NotConverged(f"After {sweeps} sweeps, {gap}. Raise `max_iter`, or check the totals.")
    raise Infeasible(
        f"Scaling has stopped improving: {gap}. The totals conflict with each other or with the "
        "prior's zeros and signs, or they rest on cells that are tiny beside their lines. Correct "
        "or merge them, or use method='kras' with a standard error for each total that may move."
    )


def _solution(
    problem: Problem, layers: list[Layer], x: np.ndarray, moved: np.ndarray, sweeps: int
) -> Solution:
    matrix = x.reshape(problem.prior.shape)
    report = pd.concat(
        pd.DataFrame({"given": k.totals, "error": k.errors}, k.names) for k in layers
    )
    report = report.assign(
        met=report["given"] + moved, moved=moved, standard_errors=ratio(moved, report["error"])
    )
    notes = []
    if moving := np.count_nonzero(report["standard_errors"]):
        far = report.iloc[np.argmax(abs(report["standard_errors"]))]
        notes.append(
            f"The totals conflicted, and {moving} moved. The furthest is "
            f"'{far.name}', by {far['standard_errors']:.3g} standard errors. See `constraints`."
        )
        if abs(far["standard_errors"]) > 5:
            notes.append(
                Caution(
                    "'{total}' had to move by {moves} standard errors, so it or a total that "
                    "conflicts with it is probably wrong. Check them.",
                    total=far.name,
                    moves=abs(far["standard_errors"]),
                )
            )
    if flipped := np.count_nonzero(matrix * problem.prior < 0):
        notes.append(f"{flipped} cell(s) changed sign.")
    m, n = len(problem.rows), len(problem.columns)
    u, v = problem.row_totals + moved[:m], problem.column_totals + moved[m : m + n]
    return Solution(matrix, sweeps, tuple(notes), {"constraints": report}, u, v)
