"""Location quotients: the share t of each domestic national coefficient that is bought locally."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from .._catalogue import Basis, method
from .._exceptions import TableError
from .._matrices import ratio
from .assembly import Draft
from .charm import STUDY, by_output
from .region import Region, labelled

# The methods that start from domestic flows; every other one has imports in its flows.
QUOTIENTS: set[str] = set()


def _quotient(name: str, source: str, basis: Basis, formula: str) -> Callable[..., Any]:
    QUOTIENTS.add(name)
    needs = "national table of any type; regional output"
    excuses = {"growth": "a small region is taken to buy less at home"} if "flq" in name else {}
    return method(
        name,
        family="regional",
        needs=needs,
        source=source,
        basis=basis,
        formula=formula,
        excuses=excuses,
    )


@_quotient("slq", f"{STUDY}, note 5", "published", "SLQ_i = (x_i / sum x) / (X_i / sum X)")
def slq(region: Region) -> Draft:
    return _apply(region, _simple(region)[:, None])


@_quotient("slq-buyer", f"Named by {STUDY}", "reconstructed", "SLQ_j, of the buying sector")
def slq_buyer(region: Region) -> Draft:
    return _apply(region, _simple(region)[None, :])


@_quotient("cilq", f"Named by {STUDY}; the usual formula", "published", "SLQ_i / SLQ_j")
def cilq(region: Region) -> Draft:
    simple = _simple(region)
    return _apply(region, ratio(simple[:, None], simple))


@_quotient("acilq", f"Named by {STUDY}", "reconstructed", "CILQ, with SLQ_i on the diagonal")
def acilq(region: Region) -> Draft:
    return _apply(region, _adjusted(region))


@_quotient("rlq", f"Round (1978), cited by {STUDY}", "published", "SLQ_i / log2(1 + SLQ_j)")
def rlq(region: Region) -> Draft:
    simple = _simple(region)
    return _apply(region, ratio(simple[:, None], np.log2(1 + simple)))


@_quotient("mrlq", f"Named by {STUDY}", "reconstructed", "log2(1 + SLQ_i) / SLQ_j")
def mrlq(region: Region) -> Draft:
    simple = _simple(region)
    return _apply(region, ratio(np.log2(1 + simple)[:, None], simple))


_FLEGG = f"Flegg and Webber, cited by {STUDY}"


@_quotient("flq", _FLEGG, "published", "ACILQ log2(1 + sum x / sum X)^delta")
def flq(region: Region, *, delta: float = 0.3) -> Draft:
    return _apply(region, _flegg(region, delta))


@_quotient(
    "aflq",
    f"After {_FLEGG}; they do not cap it at 1, so only cap=False follows them",
    "reconstructed",
    "FLQ log2(1 + SLQ_j) where SLQ_j > 1, else FLQ; capped at 1 unless cap=False",
)
def aflq(region: Region, *, delta: float = 0.3, cap: bool = True) -> Draft:
    """Without the `cap`, a specialised buyer's local coefficients may exceed the nation's."""
    if not isinstance(cap, bool | np.bool_):
        raise TableError(f"cap must be True or False, not {cap!r}.")
    simple = _simple(region)
    quotients = _flegg(region, delta) * np.log2(1 + simple.clip(min=1))
    return _apply(region, quotients, np.where((simple > 1) & (not cap), np.inf, 1.0))


def _size(region: Region) -> float:
    return region.x.sum() / region.nation.x.sum()


def _simple(region: Region) -> np.ndarray:
    return region.shares / _size(region)


def _adjusted(region: Region) -> np.ndarray:
    simple = _simple(region)
    quotients = ratio(simple[:, None], simple)
    np.fill_diagonal(quotients, simple)
    return quotients


def _flegg(region: Region, delta: float) -> np.ndarray:
    if not isinstance(delta, Real) or not 0 <= float(delta) < 1:
        raise TableError(f"delta must be a number from 0 up to, but not, 1. It is {delta!r}.")
    return _adjusted(region) * np.log2(1 + _size(region)) ** delta


def _apply(region: Region, quotients: np.ndarray, most: Any = 1.0) -> Draft:
    """A table around the local coefficients, with exports and value added as its residuals."""
    nation, made = region.nation, region.x > 0
    # No formula may have the region buy locally what it does not make.
    local = np.minimum(quotients, most) * np.outer(made, made)
    domestic, foreign = nation.A * region.x, nation.table.imported_final_demand
    foreign = 0 * nation.F if foreign is None else foreign[nation.categories].to_numpy()
    final, foreign = np.hsplit(by_output(region, np.hstack([nation.F, foreign])), 2)
    flows = domestic * local
    left = region.x - flows.sum(axis=1) - final.sum(axis=1)
    positive = final.clip(min=0)
    short = np.minimum((-left).clip(min=0), positive.sum(axis=1))
    bought = positive * ratio(short, positive.sum(axis=1))[:, None]
    exports = left + short
    region.note(
        short > region.noise, "Output of {} falls short of final demand; the rest is imported."
    )
    region.note(
        exports < -region.noise,
        "The quotients have local industries buy more of {} than the region makes, so its "
        "exports, the residual, are negative.",
    )
    imported = domestic - flows
    if nation.table.imported_intermediate is not None:
        imported += nation.table.imported_intermediate.to_numpy() * region.shares
    region.note(
        ((local > 1) & (imported < -region.noise)).any(axis=0),
        "Without the cap, {} buys more of some inputs locally than national technology uses, so "
        "its imports of them are negative.",
    )
    return Draft(
        flows,
        final - bought,
        {"exports": exports},
        imported=(imported, foreign + bought),
        details={"quotients": labelled(region, local)},
    )
