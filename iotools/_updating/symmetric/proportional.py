"""One-step corrections of the base coefficients. None meets both margins."""

from typing import Any

import numpy as np
import pandas as pd

from ..._balancing.methods.distance import in_report
from ..._catalogue import method
from ..._estimate import Estimate
from ..._exceptions import TableError, listing
from ..._labels import frame, series
from ..._matrices import RESIDUE, leontief_inverse, ratio
from ..._tables import IOTable
from ..targets import Targets
from .flows import from_flows, with_margins

_ROWS_ONLY = "The row totals are met, but the column totals are not."


def _by_rows(base: IOTable, prior: pd.DataFrame, targets: Targets, notes: list[str]) -> Estimate:
    x, u = targets.output, targets.row_totals
    sums = prior.sum(axis=1)
    factors = pd.Series(ratio(u, sums, otherwise=1.0), u.index)
    if (stuck := (sums == 0) & (u.abs() > RESIDUE * x.sum())).any():
        raise TableError(
            f"The row of {listing(u.index[stuck])} adds up to zero in the base year, so no factor "
            "brings it to its new total. Merge it with another sector, or use 'sd'."
        )
    notes.append(_ROWS_ONLY)
    return from_flows(base, prior.mul(factors, axis=0), x, notes, {"factors": factors})


@method(
    "pcm",
    family="table",
    needs="output, row totals",
    source=in_report("Matuszewski, Pitts and Sawyer (1964)", "3-2"),
    basis="published",
    formula="A1 = diag(r) A0, with r = u / (A0 x1)",
)
def pcm(base: IOTable, targets: Targets) -> Estimate:
    targets, notes = with_margins(base, targets, "pcm", columns=False)
    return _by_rows(base, base.coefficients * targets.output, targets, notes)


@method(
    "psc",
    family="table",
    needs="output, row and column totals",
    source=in_report("Evers and Ehret (1970, 1974)", "3-14") + "; the default G is ours",
    basis="reconstructed",
    formula="A1 = diag(r) (G * A0); G is given, or is each buyer's change in inputs per unit",
)
def psc(base: IOTable, targets: Targets, *, factors: Any = None) -> Estimate:
    """PCM in which substitution differs by sector. `factors` is G: by buyer, or for each cell.

    The source does not say where G comes from. By default it is v / (1' A0 diag(x1)), which makes
    the method one pass of RAS that begins with the columns.
    """
    targets, notes = with_margins(base, targets, "psc", columns=factors is None)
    prior = base.coefficients * targets.output
    if factors is None:
        factors = ratio(targets.column_totals, prior.sum(), otherwise=1.0)
        notes.append("No `factors` were given, so each buyer's are its change in inputs per unit.")
    elif np.ndim(factors) == 2:
        factors = frame(factors, "factors", *prior.axes)
    else:
        factors = series(factors, "factors", prior.columns)
    return _by_rows(base, prior * factors, targets, notes)


@method(
    "scm",
    family="table",
    needs="output, row totals",
    source=in_report("Tilanus (1968)", "3-3") + "; the choice of r and the flows are ours",
    basis="reconstructed",
    formula="L1 = diag(r) L0, with r = x1 / (L0 f1) and f1 = x1 - u; A1 = I - inverse of L1",
)
def scm(base: IOTable, targets: Targets) -> Estimate:
    """The source corrects the inverse. These are the only flows that have that inverse."""
    targets, notes = with_margins(base, targets, "scm", columns=False)
    x, u = targets.output, targets.row_totals
    A = base.coefficients * (x > 0)
    projected = leontief_inverse(A) @ (x - u)
    making = x > RESIDUE * x.sum()
    if (bad := making & (projected <= 0)).any():
        raise TableError(
            f"At the base coefficients, the new final demand gives {listing(x.index[bad])} "
            "no positive output, so SCM has no factor for it. Use domestic flows, or 'pcm'."
        )
    projected = projected.where(making, 0.0)
    flows = A * projected
    own = (u - flows.sum(axis=1)).where(making, 0.0)
    flows += np.diag(own)
    notes += [_ROWS_ONLY, "Correcting the inverse puts each row's whole gap on the diagonal."]
    if (missed := ~making & ((flows.sum(axis=1) - u).abs() > RESIDUE * x.sum())).any():
        notes.append(f"{listing(x.index[missed])} has no output, so its row total is not met.")
    factors = pd.Series(ratio(x, projected, otherwise=1.0), x.index)
    return from_flows(base, flows, x, notes, {"factors": factors})


@method(
    "gcc",
    family="table",
    needs="output, row and column totals",
    source=in_report("Jackson and Murray (2004)", "3-10"),
    basis="published",
    formula="A1 = g A0, for the one number g >= 0 with the least absolute gaps on both margins",
)
def gcc(base: IOTable, targets: Targets) -> Estimate:
    """The source's linear program has one variable, and its optimum is a weighted median."""
    targets, notes = with_margins(base, targets, "gcc")
    prior = base.coefficients * targets.output
    have = np.r_[prior.sum(axis=1), prior.sum()]
    growth = ratio(np.r_[targets.row_totals, targets.column_totals], have)
    factor = 1.0
    if have.any():
        factor = max(0.0, float(np.quantile(growth, 0.5, weights=abs(have), method="inverted_cdf")))
    notes.append(f"Every coefficient was multiplied by {factor:.4g}; the margins are not met.")
    return from_flows(base, prior * factor, targets.output, notes, {"factor": factor})
