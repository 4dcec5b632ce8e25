"""From purchasers' to basic prices, when intermediate use is known only by its totals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._balancing import balance
from ..._doubts import Caution
from ..._exceptions import TableError, listing
from ..._matrices import RESIDUE, ratio
from .classified import Classified


class Valuation(NamedTuple):
    """By activity: the margins that its products bear and that it earns, and net taxes."""

    borne: pd.DataFrame
    earned: pd.DataFrame
    taxes: pd.Series

    @classmethod
    def of(cls, item: Classified, taxes: Sequence[str], activities: pd.Index) -> "Valuation":
        margins = item.figures.drop(columns=list(taxes))
        # Parted before they are grouped, since one activity can both bear and earn a margin.
        borne, earned = (item.by_activity(activities, m.clip(lower=0)) for m in (margins, -margins))
        gap = borne.sum() - earned.sum()
        allowed = np.clip(len(margins) ** 0.5, 1e-3 * borne.sum(), 1e-2 * borne.sum())
        if (off := gap.abs() > allowed).any():
            raise TableError(
                f"valuation: {listing(gap.index[off])} adds up to {gap[off].iloc[0]:,.6g}. "
                "A margin adds up to zero, with negative entries for the trade or transport "
                "products that earn it. If this is a tax, name it under the role 'taxes'."
            )
        earned = earned * ratio(borne.sum(), earned.sum())
        return cls(borne, earned, item.by_activity(activities)[list(taxes)].sum(axis=1))

    @property
    def added(self) -> pd.Series:
        """Supply at purchasers' prices less supply at basic prices."""
        return self.borne.sum(axis=1) - self.earned.sum(axis=1) + self.taxes

    def remove(
        self,
        sales: pd.Series,
        final: pd.DataFrame,
        unpriced: list[str],
        input_taxes: pd.Series | None,
        notes: list[str],
    ) -> tuple[pd.Series, pd.DataFrame, float, pd.Series]:
        """Intermediate sales and final demand at basic prices, and the taxes on each.

        As in `at_basic_prices`, every user of a product pays the same rates, but stocks pay none.
        """
        uses = np.column_stack([sales, final])
        weights = uses * np.array([True, *~final.columns.isin(unpriced)])
        spread = ratio(weights, weights.sum(axis=1, keepdims=True))
        bears = self.borne.sum(axis=1) + self.taxes.abs() > RESIDUE * np.abs(uses).sum()
        if (stuck := bears & ~spread.any(axis=1)).any():
            raise TableError(
                f"valuation: {listing(sales.index[stuck])} bears margins or taxes but has no "
                "users besides inventories. Correct that row."
            )
        taxes = self.taxes.to_numpy()[:, None] * spread
        notes.append(
            "Margins and taxes on products were spread over each activity's customers in "
            "proportion to their purchases, inventories excepted."
        )
        if input_taxes is not None:
            taxes = _with_input_total(taxes, self.taxes, float(input_taxes.sum()))
            notes[-1] += (
                " Taxes were then moved between intermediate and final use to meet input_taxes."
            )
        borne = self.borne.to_numpy()
        moved = ratio(self.earned, self.earned.sum()) @ (borne.T @ spread)
        basic = uses - taxes - borne.sum(axis=1)[:, None] * spread + moved
        if (short := basic[:, 0] < -RESIDUE * np.abs(uses).sum()).any():
            raise TableError(
                f"valuation: margins and taxes exceed the intermediate use of "
                f"{listing(sales.index[short])}. Check those rows, and input_taxes."
            )
        paid = taxes.sum(axis=0)
        return (
            pd.Series(basic[:, 0], sales.index),
            pd.DataFrame(basic[:, 1:], *final.axes),
            float(paid[0]),
            pd.Series(paid[1:], final.columns),
        )


def _with_input_total(taxes: np.ndarray, by_product: pd.Series, total: float) -> np.ndarray:
    """Move taxes between the first column and the others, so that it adds up to `total`."""
    two = np.column_stack([taxes[:, 0], taxes[:, 1:].sum(axis=1)])
    try:
        new = balance(two, by_product.to_numpy(), [total, by_product.sum() - total], "gras").matrix
    except TableError:
        raise TableError(
            f"input_taxes add up to {total:,.6g}, which the taxes in valuation "
            f"({by_product.sum():,.6g} in all) cannot give. Correct one, or leave input_taxes out."
        ) from None
    return np.column_stack([new[:, 0], taxes[:, 1:] * ratio(new[:, 1:], two[:, 1:])])


def spread_input_taxes(
    total: float, inputs: pd.Series, rates: np.ndarray | None, notes: list[str]
) -> pd.Series:
    """Taxes on intermediate use by buyer: the base year's `rates`, all moved by one amount."""
    if rates is None:
        notes.append(
            Caution(
                "Taxes on intermediate use were divided among the buyers in proportion to "
                "intermediate consumption, although rates differ widely. Give input_taxes, or a "
                "base table with the same activities."
            )
        )
        return inputs * ratio(total, inputs.sum())
    notes.append(
        "Taxes on intermediate use were divided among the buyers at the base year's rates, moved "
        "alike to meet the total."
    )
    return inputs * (rates + ratio(total - (rates * inputs).sum(), inputs.sum()))
