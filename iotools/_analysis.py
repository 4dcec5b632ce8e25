"""What a symmetric table says: multipliers, linkages and the effects of shocks."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ._doubts import Caution, announced, noted
from ._exceptions import TableError
from ._labels import find, select, series
from ._matrices import RESIDUE, leontief_inverse, ratio
from ._tables import IOTable

Labels = str | Iterable[str]


def _symmetric(table: IOTable) -> tuple[IOTable, list[str]]:
    """The table at basic prices, and the warnings that go with any result from it."""
    if not isinstance(table, IOTable):
        raise TableError("This needs a symmetric table. Make one with to_symmetric().")
    notes: list[str] = list(table.warnings)
    if table._domestic is False and table.imports.any():
        notes.append(
            Caution(
                "The flows include imports, which are counted here as output at home. "
                "For the effects at home, use table.split_imports()."
            )
        )
    elif table._counts_imports and table._domestic is None:
        notes.append(
            Caution(
                "The flows include imports, which are counted here as output at home. For the "
                "effects at home, update with final demand and imports, then use split_imports()."
            )
        )
    return table.at_basic_prices(), notes


def _intensity(table: IOTable, amounts: pd.Series) -> np.ndarray:
    return ratio(amounts, table.output)


def _named(table: IOTable, change: Any, what: str) -> pd.Series:
    """The figures of the sectors that `change` names, or of all if it names none."""
    sectors = table.output.index
    if not isinstance(change, dict | pd.Series):
        return series(change, what, sectors)
    named = series(table._decoded(change, sectors), what)
    places = [sectors.get_loc(find(label, sectors, "sector")) for label in named.index]
    return series(named.set_axis(sectors[places]), what)


@announced
def multipliers(
    table: IOTable,
    wages: Labels | None = None,
    consumption: Labels | None = None,
    household_income: float | str | None = None,
) -> pd.DataFrame:
    """Effects of one more unit of final demand for each sector.

    `output` is the column sum of the Leontief inverse, `value added` weights it by value added per
    unit, and `supply` (when imports are known by product) sums `table.supply_inverse`.

    Naming the `wages` rows adds `income`. Naming the households' `consumption` columns too adds
    the type II multipliers, for which A gains (c / H) w': c is households' purchases from the
    table's sectors and w wages per unit. `household_income` is H, and closes the model:

        left out    their whole consumption, imports and taxes included: each unit of wages is spent
        "wages"     total wages, as in Miller and Blair: all consumption grows with wages
        an amount   their income from all sources, as the Scottish Government does

    Where wages are less than consumption, as in Iran, "wages" gives the largest multipliers.
    """
    table, notes = _symmetric(table)
    L = table.leontief_inverse
    result = pd.DataFrame({"output": L.sum()})
    result["value added"] = _intensity(table, table.value_added) @ L
    if table.table_type in (1, 2, 4):
        result["supply"] = table.supply_inverse.sum()
    if wages is None and consumption is not None:
        raise TableError("Type II multipliers need `wages` as well as `consumption`.")
    if consumption is None and household_income is not None:
        raise TableError("`household_income` is for type II. Name `wages` and `consumption` too.")
    if wages is None:
        return noted(result, notes)
    rows = select(wages, table.primary_inputs.index, "primary-input row")
    earned = table.primary_inputs.loc[rows].sum()
    pay = _intensity(table, earned)
    result["income"] = pay @ L
    strays = [row for row in rows if row not in table._rows()]
    if consumption is not None:
        columns = select(consumption, table.final_demand.columns, "final-demand column")
        strays += [column for column in columns if column not in table._columns()]
        income = _income(table, columns, earned.sum(), household_income, notes)
        basket = ratio(table.final_demand[columns].sum(axis=1), income)
        closed = leontief_inverse(table.coefficients + np.outer(basket, pay))
        result["output, type II"] = closed.sum()
        result["income, type II"] = pay @ closed
    if strays:
        notes.append(
            Caution(
                "{lines} is trade, inventories or taxes, and was taken for households' wages or "
                "consumption. Name other lines.",
                lines=strays,
            )
        )
    return noted(result, notes)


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


@announced
def linkages(table: IOTable) -> pd.DataFrame:
    """Each sector's pull on its suppliers and push on its buyers.

    `backward` is the column sum of the Leontief inverse and `forward` the row sum of the Ghosh
    inverse. Each `index` divides by the mean over the sectors that have output. A `key` sector has
    both above 1.
    """
    table, notes = _symmetric(table)
    result = pd.DataFrame(
        {"backward": table.leontief_inverse.sum(), "forward": table.ghosh_inverse.sum(axis=1)}
    )
    making = table.output > RESIDUE * table.output.sum()
    indices = (result / result[making].mean()).add_suffix(" index")
    return noted(result.join(indices).assign(key=(indices > 1 + 1e-12).all(axis=1)), notes)


@announced
def leontief_rounds(table: IOTable, rounds: int = 8) -> pd.DataFrame:
    """Output called for in each round, per unit of final demand: the column sums of A^k.

    Sectors x rounds 0 to `rounds`. A row adds up towards the sector's output multiplier.
    """
    if not isinstance(rounds, Integral):
        raise TableError(f"`rounds` is a whole number, such as 8, not {rounds!r}.")
    table, notes = _symmetric(table)
    A = table.coefficients
    sums = [np.ones(len(A))]
    for _ in range(rounds):
        sums.append(sums[-1] @ A.to_numpy())
    return noted(pd.DataFrame(np.transpose(sums), A.columns).rename_axis(columns="round"), notes)


@announced
def extraction(table: IOTable) -> pd.Series:
    """The share of total output that is lost if each sector in turn is taken out.

    The sector's purchases, sales and final demand are all removed (hypothetical extraction). The
    loss is x_k times its output multiplier, over L_kk, so one inverse serves every sector.
    """
    table, notes = _symmetric(table)
    L = table.leontief_inverse
    return noted(table.output * L.sum() / np.diag(L) / table.output.sum(), notes)


@announced
def demand_shock(table: IOTable, change: Any) -> pd.DataFrame:
    """Changes in output (L times `change`) and value added, for a change in final demand.

    `change` is in the table's unit, by sector; sectors that it leaves out do not change.
    """
    table, notes = _symmetric(table)
    demand = _named(table, change, "The change in demand")
    demand = demand.reindex(table.output.index, fill_value=0.0)
    if demand.abs().sum() > 1.5 * table.output.sum():
        notes.append(
            Caution(
                "The change in demand is {times} times the output of the whole economy. "
                "Check that it is in the table's unit ({unit}).",
                times=demand.abs().sum() / table.output.sum(),
                unit=table.unit or "the table's unit",
            )
        )
    output = table.leontief_inverse @ demand
    added = output * _intensity(table, table.value_added)
    result = pd.DataFrame({"final demand": demand, "output": output, "value added": added})
    return noted(result, notes)


@announced
def price_shock(table: IOTable, change: Any) -> pd.Series:
    """Relative change in every price when some prices are set from outside.

    `change` gives those sectors' changes, such as {"utilities": 0.5} for a rise of 50%. All other
    sectors pass their costs on in full: dp = A' dp for them (Leontief's price model).
    """
    table, notes = _symmetric(table)
    named = _named(table, change, "The change in prices")
    if (odd := (named < -1) | (named >= 5)).any():
        notes.append(
            Caution(
                "The price of {sectors} is set to change by {change:+,.0%}. A change is a "
                "fraction: for a rise of 10%, give 0.1.",
                sectors=named.index[odd],
                change=named[odd].iloc[0],
            )
        )
    prices = named.reindex(table.output.index, fill_value=0.0)
    free, A = ~prices.index.isin(named.index), table.coefficients
    if free.any():
        prices[free] = prices @ A.loc[:, free] @ leontief_inverse(A.loc[free, free])
    return noted(prices, notes)
