"""The four axioms of Kop Jansen and ten Raa (1990), checked by calculation."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._exceptions import TableError, listing
from .._labels import as_text, frame, locate, series
from .._tables import SupplyUse
from .driver import prepared, total_use
from .makers import active
from .models import choose

Model = Callable[[pd.DataFrame, pd.DataFrame], Any]
_EXACT = 1e-9


def check_axioms(
    supply_use: SupplyUse,
    model: str | Model,
    *,
    prices: Any = None,
    scales: Any = None,
    by: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row per axiom: whether it `holds` on this pair, its `gap`, and `where` that is largest.

    `model` is a name from `to_symmetric`, with its `options`, or a function f(use, supply) that
    takes two frames, both products x industries, and returns square input coefficients. Their
    labels say whether they are by product or by industry. Where products and industries share
    labels they are taken to be by product, unless `by="industry"`.

    With U total use, V the transposed supply table, x = V1, and diagonal prices P and scales S:

                           by product, A(U, V)        by industry, B(U, V)
        material balance   A V'1 = U1                 V' inv(diag x) B x = U1
        financial balance  1'A V' = 1'U               1'B diag(x) = 1'U
        price invariance   A(PU, VP) = P A inv(P)     B(PU, VP) = Q B inv(Q), Q = diag(VP1 / x)
        scale invariance   A(US, SV) = A              B(US, SV) = B

    `gap` is the sum of the absolute differences between the two sides, over that of the right
    side; an axiom holds if it is below 1e-9. `prices` (by product) and `scales` (by industry) are
    by default fixed pseudo-random numbers from 0.5 to 2, no two alike. Sectors with no output are
    left out. The second column is the counterpart for which Rueda-Cantuche and ten Raa (2009)
    single out fixed industry sales, reconstructed here from the first by duality.
    """
    pair = prepared(supply_use)
    made, making = active(pair.supply)
    use, supply = total_use(pair).iloc[made, making], pair.supply.iloc[made, making]
    p = _factors(prices, "prices", pair.supply.index, made, seed=1)
    s = _factors(scales, "scales", pair.supply.columns, making, seed=2)
    cases = [(use, supply), (use.mul(p, axis=0), supply.mul(p, axis=0)), (use * s, supply * s)]
    if by not in (None, "product", "industry"):
        raise TableError(f"by={by!r} is not understood. Choose 'product' or 'industry'.")
    if callable(model):
        results = [model(u.copy(), v.copy(), **options) for u, v in cases]
        by_product = _is_by_product(results[0], supply) if by is None else by == "product"
    else:
        chosen, results = choose(model), []
        if isinstance(marks := options.get("product_technology"), pd.DataFrame | np.ndarray | list):
            marks = frame(as_text(marks), "product_technology", *pair.supply.axes)
            options["product_technology"] = marks.iloc[made, making]
        for u, v in cases:
            rule = chosen(u, v, **options)
            by_product = rule.by_product
            results.append(rule.move(u) / v.sum(axis=1 if by_product else 0))
    sectors = supply.index if by_product else supply.columns
    A, repriced, rescaled = (
        frame(as_text(result), "The model's coefficients", sectors, sectors).to_numpy()
        for result in results
    )
    U, S = use.to_numpy(), supply.to_numpy()
    x = S.sum(axis=0)
    if by_product:
        material, financial, level = A @ S.sum(axis=1), A.sum(axis=0) @ S, p
    else:
        material, financial, level = S / x @ A @ x, A.sum(axis=0) * x, p @ S / x
    rows = {
        "material balance": _compare(material, U.sum(axis=1), supply.index),
        "financial balance": _compare(financial, U.sum(axis=0), supply.columns),
        "price invariance": _compare(repriced, level[:, None] * A / level, sectors),
        "scale invariance": _compare(rescaled, A, sectors),
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("axiom")


def _factors(given: Any, what: str, labels: pd.Index, kept: np.ndarray, seed: int) -> np.ndarray:
    if given is None:
        # Evenly spaced and shuffled, since two factors that are close would hide a failure.
        # The old generator is the one whose numbers NumPy promises never to change.
        return np.random.RandomState(seed).permutation(np.geomspace(0.5, 2, kept.sum()))
    factors = series(as_text(given), what, labels).to_numpy()
    if (factors <= 0).any():
        raise TableError(f"The {what} of {listing(labels[factors <= 0])} must be above zero.")
    if kept.sum() > 1 and np.ptp(factors[kept]) <= 1e-6 * factors.max():
        raise TableError(f"The {what} are all alike, so any model would pass. Make some differ.")
    return factors[kept]


def _is_by_product(coefficients: Any, supply: pd.DataFrame) -> bool:
    if not isinstance(coefficients, pd.DataFrame):
        return np.shape(coefficients) != (supply.shape[1],) * 2 or len(supply) == supply.shape[1]
    in_products, in_industries = ((locate(coefficients.index, a) >= 0).all() for a in supply.axes)
    return bool(in_products and len(coefficients) == len(supply)) or not in_industries


def _compare(left: np.ndarray, right: np.ndarray, labels: pd.Index) -> dict[str, Any]:
    difference = np.atleast_2d(np.abs(left - right)).sum(axis=0)
    gap = float(difference.sum() / (np.abs(right).sum() or 1.0))
    holds = gap < _EXACT
    return {"holds": holds, "gap": gap, "where": "" if holds else labels[difference.argmax()]}
