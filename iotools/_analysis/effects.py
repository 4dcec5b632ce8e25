"""Multipliers, as statistical offices publish them."""

import numpy as np
import pandas as pd

from .._doubts import announced, noted
from .._matrices import leontief_solve, ratio
from .._tables import IOTable
from .households import closure
from .model import Labels, per_output, symmetric

_FIRST = ["output", "value added", "supply", "income", "output, type II", "income, type II"]


@announced
def multipliers(
    table: IOTable,
    wages: Labels | None = None,
    consumption: Labels | None = None,
    household_income: float | str | None = None,
    *,
    ratios: bool = False,
) -> pd.DataFrame:
    """Effects of one more unit of final demand for each sector.

    `output` is the column sum of the Leontief inverse. `value added` and each satellite weight it
    by their amount per unit of output, and `supply` (when imports are known by product) sums
    `table.supply_inverse`. Offices call these effects. With `ratios`, each is divided by the
    sector's own amount per unit, as in "jobs in all for each direct job"; offices call those
    multipliers. They are NaN for a sector that has none of its own.

    Naming the `wages` rows adds `income`. Naming the households' `consumption` columns too adds
    type II of each, for which A gains (c / H) w': c is households' purchases from the table's
    sectors and w wages per unit. `household_income` is H, and closes the model:

        left out    their whole consumption, imports and taxes included: each unit of wages is spent
        "wages"     total wages, as in Miller and Blair: all consumption grows with wages
        an amount   their income from all sources, as the Scottish Government does

    Where wages are less than consumption, as in Iran, "wages" gives the largest multipliers.
    """
    table, notes = symmetric(table)
    rows, closed = closure(table, wages, consumption, household_income, notes)
    own = per_output(table, rows)

    def effects(A: pd.DataFrame, rates: pd.DataFrame) -> pd.DataFrame:
        found = leontief_solve(A, rates, transposed=True)
        return pd.DataFrame(ratio(found, rates, np.nan) if ratios else found, *rates.axes)

    found = [effects(table.coefficients, own)]
    if table.table_type in (1, 2, 4):
        found.append(effects(table._per_supply, own[["output"]].set_axis(["supply"], axis=1)))
    if closed is not None:
        found.append(effects(closed, own).rename(columns=lambda name: f"{name}, type II"))
    result = pd.concat(found, axis=1)
    return noted(result[[*dict.fromkeys([*filter(result.__contains__, _FIRST), *result])]], notes)
