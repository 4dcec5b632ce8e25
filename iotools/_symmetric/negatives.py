"""Two ways to keep most of product technology without its negative flows."""

from typing import Any

import numpy as np
import pandas as pd

from .._catalogue import method
from .._exceptions import NotConverged, TableError, listing
from .._labels import as_text, frame
from .._matrices import RESIDUE
from .makers import inverse, primary_industries, square
from .models import HANDBOOK, Transformation, to_products

_INSTEAD = "industry technology (model B)"


@method(
    "hybrid",
    family="symmetric",
    needs="a square supply table; which outputs follow product technology, or else it chooses",
    source=f"{HANDBOOK}; the default choice of outputs is ours",
    basis="published",
    formula="Z = U inv(diag x) R diag(q), R = inv(C1) (I - diag(D2'1)) + D2",
)
def hybrid(
    use: pd.DataFrame, supply: pd.DataFrame, *, product_technology: Any = None
) -> Transformation:
    """Product technology for the outputs marked 1, and industry technology for the others.

    C1 is the product mix of the first kind of output and D2 the market shares of the second.
    Without marks, outputs that cause negative flows are moved to the second kind, a few at a time.
    """
    S = square(supply, "Hybrid technology", _INSTEAD)
    cells = S.to_numpy()
    own = np.zeros(S.shape, bool)
    own[np.arange(len(S)), primary_industries(S.to_numpy(), *S.axes)] = True
    if product_technology is None:
        marked = _without_negatives(use[S.columns].to_numpy(), S, own)
        how = "; the rest would have caused negative flows"
    else:
        marks = frame(as_text(product_technology), "product_technology", *supply.axes)
        if not marks.isin([0, 1]).all(axis=None):
            raise TableError("product_technology must hold only 1 (yes) and 0 (no).")
        marked, how = marks.loc[S.index, S.columns].to_numpy() == 1, ", as marked"
        kept = cells * marked
        if bare := [*S.index[kept.sum(axis=1) <= 0], *S.columns[kept.sum(axis=0) <= 0]]:
            raise TableError(
                f"product_technology marks no output for {listing(dict.fromkeys(bare))}. "
                "Put a 1 on each industry's own product."
            )
    notes = []
    if secondary := np.abs(cells[~own]).sum():
        share = np.abs(cells[marked & ~own]).sum() / secondary
        how = "" if share == 1 else how
        notes.append(f"{share:.1%} of secondary output follows product technology{how}.")
    first, second = cells * marked, cells * ~marked
    mix = inverse(first / first.sum(axis=0), S.index, "Hybrid technology", _INSTEAD)
    weights = (mix * first.sum(axis=1) + second.T) / cells.sum(axis=0)[:, None]
    return to_products(pd.DataFrame(weights, S.columns, S.index), supply, *notes)


def _without_negatives(use: np.ndarray, supply: pd.DataFrame, own: np.ndarray) -> np.ndarray:
    """The outputs that can stay with product technology.

    A coefficient is negative when an industry's secondary outputs claim more of an input than it
    uses. In each round, each such industry gives up the output that most often claims the most.
    """
    cells = supply.to_numpy()
    inputs = (use / cells.sum(axis=0)).clip(min=0)
    marked = own | (cells != 0)
    while (marked & ~own).any():
        mix = cells * marked / (cells * marked).sum(axis=0)
        recipes = inputs @ inverse(mix, supply.index, "Hybrid technology", _INSTEAD)
        negative = recipes < -1e-12 * np.abs(recipes).max(axis=1, keepdims=True)
        if not negative.any():
            break
        before = marked.sum()
        for product in np.flatnonzero(negative.any(axis=0)):
            industry = own[product].argmax()
            others = np.flatnonzero(marked[:, industry] & ~own[:, industry])
            if len(others):
                claims = recipes[np.ix_(negative[:, product], others)] * mix[others, industry]
                votes = (claims == claims.max(axis=1, keepdims=True)).sum(axis=0)
                # Ties go by size, and never by the order of the lines.
                worst = np.lexsort([mix[others, industry], claims.sum(axis=0), votes])[-1]
                marked[others[worst], industry] = False
        if marked.sum() == before:
            break
    return marked


@method(
    "almon",
    family="symmetric",
    needs="a square supply table",
    source="Almon (2000), as in Eurostat (2008), Manual of Supply, Use and Input-Output Tables; "
    "the treatment of negative inputs is ours",
    basis="published",
    formula="product technology by iteration, never taking from an industry more than it uses",
)
def almon(
    use: pd.DataFrame, supply: pd.DataFrame, *, tol: float = 1e-12, max_iter: int = 5000
) -> Transformation:
    """Each row of inputs is purified on its own, so its total is kept and column totals are not."""
    S = square(supply, "Almon's algorithm", _INSTEAD)
    S = S.iloc[:, primary_industries(S.to_numpy(), *S.axes)]
    shares = S.div(S.sum(axis=1), axis=0).to_numpy()
    notes = []
    if (weak := np.diag(shares) <= 0.5).any():
        notes.append(
            f"Half or more of {listing(S.index[weak])} is made as a secondary product, "
            "where Almon's algorithm is on weak ground."
        )
    if (shares < -RESIDUE).any():
        notes.append("Negative cells of the supply table were left with their industry.")
    elsewhere = (shares * ~np.eye(len(S), dtype=bool)).clip(min=0)

    def move(inputs: pd.DataFrame) -> pd.DataFrame:
        # Subsidies and losses are purified apart, since the algorithm takes no negative input.
        cells = inputs[S.columns].to_numpy()
        signed = np.vstack([cells.clip(min=0), (-cells).clip(min=0)])
        gains, losses = np.split(_purify(signed, elsewhere, S.index, tol, max_iter), 2)
        moved = pd.DataFrame(gains - losses, inputs.index, S.index)
        return moved.reindex(columns=supply.index, fill_value=0.0)

    return Transformation(True, move, tuple(notes), keeps_column_totals=False)


def _purify(
    use: np.ndarray, elsewhere: np.ndarray, products: pd.Index, tol: float, max_iter: int
) -> np.ndarray:
    """`elsewhere[h, j]` is the share of product h that industry j makes as a secondary product."""
    flows, rows = use.copy(), np.flatnonzero(use.any(axis=1))
    change = np.ones_like(use)
    for iteration in range(max_iter):
        u, z = use[rows], flows[rows]
        claims = z @ elsewhere
        granted = np.divide(u, claims, out=np.ones_like(u), where=claims > u)
        change = (u - claims).clip(min=0) + z * (granted @ elsewhere.T) - z
        # Half steps have the same limit, and settle where full ones swing for ever.
        flows[rows] += change if iteration < 50 else change / 2
        rows = rows[np.abs(change).max(axis=1) > tol * u.sum(axis=1)]
        if not len(rows):
            return flows
    raise NotConverged(
        f"Almon's algorithm did not settle in {max_iter} iterations, least of all for "
        f"'{products[np.abs(change).max(axis=0).argmax()]}'. Raise max_iter, or merge that "
        "product with those of the industries that make most of it."
    )
