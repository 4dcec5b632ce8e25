"""Which lines of a table are households' wages and consumption."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from .._labels import key
from .._tables import Table
from .._tables.words import is_households, is_wages


def household_lines(
    table: Table, wages: Iterable[str] | None = None, consumption: Iterable[str] | None = None
) -> tuple[list[str], list[str]]:
    """The wage rows and the consumption columns: those with these words in them, or the usual ones.

    Either is empty if the table has none.
    """
    pay = _having(table._rows(), wages, is_wages)
    basket = _having(table._columns(), consumption, is_households)
    # Households that spend under a tenth of income are a column that was named by mistake.
    slight = table._final_uses[basket].sum() < 0.1 * table.value_added.sum()
    return pay, [] if slight and not consumption else basket


def _having(labels: list[str], words: Any, usual: Callable[[str], bool]) -> list[str]:
    if not words:
        return list(filter(usual, labels))
    return [x for x in labels if any(key(word) in key(x) for word in words)]


def final_uses(table: Table) -> pd.Series:
    """Final uses at purchasers' prices, with households as one however many columns they have."""
    table = table.at_basic_prices()
    uses, basket = table._final_uses, household_lines(table)[1]
    if len(basket) < 2:
        return uses
    return pd.concat([pd.Series({"households": uses[basket].sum()}), uses.drop(basket)])
