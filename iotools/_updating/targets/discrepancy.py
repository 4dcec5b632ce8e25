"""The gap between supply and use in a set of accounts: rounding, or a statistical discrepancy."""

from typing import Any

import numpy as np
import pandas as pd

from ..._doubts import Caution
from ..._exceptions import TableError, listing
from ..._labels import locate
from ..._matrices import RESIDUE, ratio
from ..._tables import Table
from ..._tables.identities import rounding_allowance, rounding_unit

DISCREPANCY = "statistical discrepancy"
TOTALS_ONLY = (
    "With totals only, use a method that needs no more: 'euro' takes value_added, "
    "final_use_totals, and total imports and net_taxes; 'naive' takes output."
)


def slack(size: Any, terms: int, *figures: pd.Series | pd.DataFrame) -> Any:
    """The gap that rounding explains in a sum of `terms` figures, in lines of this `size`."""
    unit = rounding_unit(np.concatenate([np.ravel(part) for part in figures]))
    # Small whole numbers are more likely exact than rounded, hence the cap.
    least = 1e-6 * size + RESIDUE * np.sum(size)
    return np.clip(rounding_allowance(unit, terms), least, 1e-3 * np.sum(size))


def to_inventories(
    x: pd.Series,
    sales: pd.Series,
    needed: float,
    *,
    figures: list[Any],
    final: pd.DataFrame,
    inventories: tuple[str, ...],
    base: Table | None,
    allowed: str | None,
    unsaid: list[str],
    notes: list[str],
) -> pd.Series:
    """By activity, what must go to inventories for intermediate sales to add up to `needed`.

    `unsaid` names the items that the accounts leave out, which are the likeliest cause of a gap.
    """
    cause = f" The accounts give no {' or '.join(unsaid)}: add that first." * bool(unsaid)
    cause += f" {TOTALS_ONLY}" * ("imports" in unsaid)
    per_row = slack(x, sum(part.size for part in figures) // len(x), *figures)
    if (short := sales < -per_row).any():
        raise TableError(
            f"Final demand exceeds the supply of {listing(x.index[short])}, by up to "
            f"{-sales.min():,.6g}.{cause * ('imports' in unsaid)} Check their output, imports, "
            "margins and concordance."
        )
    idle = (sales < 0) | (sales <= 1e-11 * (x + final.abs().sum(axis=1)))
    if base is not None:
        unsold = base.intermediate.index[~base.intermediate.any(axis=1)]
        idle |= (locate(x.index, unsold) >= 0) & (sales <= per_row)
    kept = sales.mask(idle, 0.0)
    gap = kept.sum() - needed
    rounding = abs(gap) <= slack(x.sum(), sum(part.size for part in figures), *figures)
    share = "" if rounding else f" ({float(ratio(abs(gap), x.sum())):.3%} of output)"
    size = f"{abs(gap):,.6g}{share}"
    side = "more" if gap > 0 else "less"
    if not rounding and not allowed:
        raise TableError(
            f"The accounts do not balance: supply is {size} {side} than intermediate and final "
            f"use together.{cause} Check that imports, margins and taxes on products are "
            "complete and in one unit. If this is a statistical discrepancy, set `discrepancy` to "
            "'inventories' (in a workbook, as a row of the sheet 'about')."
        )
    holders = final[list(inventories)].any(axis=1) & (kept > 0)
    weights = kept * holders if holders.any() and not rounding else kept
    if gap >= weights.sum() > 0 or (gap and not weights.any() and not rounding):
        raise TableError(
            f"The discrepancy of {size} is more than inventories can take. Check the accounts."
        )
    gaps = sales - kept + gap * ratio(weights, weights.sum())
    if not rounding and (unsaid or abs(gap) > 1e-3 * x.sum()):
        notes.append(
            Caution(
                "Supply and use differ by {gap} ({share:.2%} of output), which was put beside "
                "inventories as 'statistical discrepancy'. If it is really missing imports, "
                "margins or taxes, the flows are wrong: add those to the accounts.",
                gap=abs(gap),
                share=abs(gap) / x.sum(),
            )
        )
    if gaps.abs().max() > RESIDUE * x.sum():
        who = "the activities that hold inventories" if weights.ne(kept).any() else "all activities"
        notes.append(
            f"Supply is {size} {side} than use{', which rounding explains' * bool(rounding)}. "
            f"The gap stands beside inventories as '{DISCREPANCY}', spread over {who} in "
            "proportion to their intermediate sales."
        )
    return gaps
