"""Closing the model: households spend what they earn."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution
from .._exceptions import TableError
from .._labels import select
from .._matrices import ratio
from .._tables import IOTable
from .model import Labels


def closure(
    table: IOTable,
    wages: Labels | None,
    consumption: Labels | None,
    household_income: Any,
    notes: list[str],
) -> tuple[list[str], pd.DataFrame | None]:
    """The rows of wages, and, given `consumption`, the coefficients A + (c / H) w'."""
    if wages is None and consumption is not None:
        raise TableError("Type II multipliers need `wages` as well as `consumption`.")
    if consumption is None and household_income is not None:
        raise TableError("`household_income` is for type II. Name `wages` and `consumption` too.")
    rows = [] if wages is None else select(wages, table.primary_inputs.index, "primary-input row")
    strays, closed = [row for row in rows if row not in table._rows()], None
    if consumption is not None:
        columns = select(consumption, table.final_demand.columns, "final-demand column")
        strays += [column for column in columns if column not in table._columns()]
        earned = table.primary_inputs.loc[rows].sum()
        income = _income(table, columns, earned.sum(), household_income, notes)
        basket = ratio(table.final_demand[columns].sum(axis=1), income)
        closed = table.coefficients + np.outer(basket, ratio(earned, table.output))
    if strays:
        notes.append(
            Caution(
                "{lines} is trade, inventories or taxes, and was taken for households' wages or "
                "consumption. Name other lines.",
                lines=strays,
            )
        )
    return rows, closed


def _income(
    table: IOTable, columns: list[str], wages: float, given: Any, notes: list[str]
) -> float:
    """The income that households' purchases are shares of."""
    spent = table._final_uses.reindex(columns).sum()
    if given is None:
        if table.table_type == 3 and table.final_imports is None:
            notes.append(
                Caution(
                    "The table does not say what households import, so they are taken to buy "
                    "everything at home and type II is too high. Add final_imports to the table, "
                    "or give household_income."
                )
            )
        return spent
    if isinstance(given, str) and given.strip().lower() == "wages":
        return wages
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 < float(given) < np.inf:
        raise TableError(f"household_income is 'wages' or an amount above zero, not {given!r}.")
    if not min(wages, spent) / 1.5 < float(given) < 5 * max(wages, spent):
        notes.append(
            Caution(
                "household_income is {income}, where wages are {wages} and consumption is "
                "{spent}. Check that it is in the table's unit.",
                income=float(given),
                wages=wages,
                spent=spent,
            )
        )
    return float(given)
