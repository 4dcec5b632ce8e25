"""What new spending brings: output, value added, income and jobs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution, Noted, announced, noted
from .._exceptions import TableError
from .._labels import key, locate, require_unique, series
from .._matrices import RESIDUE, leontief_solve, ratio
from .._tables import IOTable
from .._tables.words import is_wages
from .households import closure
from .model import Labels, by_sector, domestic, per_output, symmetric


@dataclass(frozen=True, eq=False)
class Impact(Noted):
    """The effects of spending, each measure in its own unit.

    `total` has a row for each measure, and the columns direct, indirect, induced and total.
    `by_sector` has each sector's whole gain in each measure, and `effects` divides that into the
    three kinds. With several scenarios, the rows of each come under the scenario's name.
    """

    total: pd.DataFrame
    by_sector: pd.DataFrame
    effects: pd.DataFrame
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return repr(self.total)

    def _repr_html_(self) -> str:
        table = self.total.to_html(float_format=lambda x: f"{x:,.{0 if abs(x) >= 1000 else 2}f}")
        return table + self._html_notes()


@announced
def impact(
    table: IOTable,
    spending: Any,
    wages: Labels | None = None,
    consumption: Labels | None = None,
    household_income: float | str | None = None,
    *,
    home_share: Any = 1.0,
) -> Impact:
    """Direct, indirect and induced effects of spending, on domestic flows.

    `spending` is in the table's unit and prices: {"construction": 100, "utilities": 20}. An amount
    under the name of a final-demand column is spread as that column is, less its imports and
    taxes. For several scenarios, give a table with a column for each, or a dict of such dicts.

    `home_share` is the share of each sector's amount that buys home output: one number, a number
    by sector, or "table" for the share that the product has in use at home.

    Direct is the spending itself, indirect is its supply chain, and induced is what households'
    spending of the new wages adds. That is zero unless `wages` and `consumption` are named; see
    `multipliers` for them and for `household_income`. Income is that of the `wages` rows, or else
    of the rows that are labelled so.
    """
    table, notes = domestic(table)
    rows, closed = closure(table, wages, consumption, household_income, notes)
    if closed is None:
        notes.append("Induced effects are left out. Name `wages` and `consumption` for them.")
    rates = per_output(table, rows or list(filter(is_wages, table._rows())))
    shares, scenarios = _home_shares(table, home_share), _scenarios(spending)
    plans = (_demand(table, plan, shares, notes) for plan in (scenarios or {"": spending}).values())
    direct = np.column_stack(list(plans))
    first = leontief_solve(table.coefficients, direct)
    second = first if closed is None else leontief_solve(closed, direct)
    kinds = {"direct": direct, "indirect": first - direct, "induced": second - first}

    def result(k: int) -> list[pd.DataFrame]:
        parts = {kind: rates.mul(output[:, k], axis=0) for kind, output in kinds.items()}
        total = pd.DataFrame({kind: part.sum() for kind, part in parts.items()})
        effects = pd.concat(parts, axis=1).swaplevel(axis=1)[list(rates)]
        return [total.assign(total=total.sum(axis=1)), sum(parts.values()), effects]

    each = zip(*map(result, range(direct.shape[1])), strict=True)
    frames = [pd.concat(x, keys=list(scenarios)) if scenarios else x[0] for x in each]
    return Impact(frames[0], frames[1], frames[2], tuple(dict.fromkeys(notes)))


def _scenarios(spending: Any) -> dict[Any, Any]:
    """Each scenario by name; none if there is a single plan."""
    if isinstance(spending, pd.DataFrame):
        require_unique(spending.columns, "spending")
        return dict(spending.items()) if spending.shape[1] > 1 else {}
    nested = isinstance(spending, Mapping) and all(map(np.iterable, spending.values()))
    return (
        dict(spending) if nested and not any(isinstance(x, str) for x in spending.values()) else {}
    )


def _demand(table: IOTable, plan: Any, shares: pd.Series, notes: list[str]) -> pd.Series:
    """What a plan asks of each sector at home."""
    sectors, columns = table.output.index, table.final_demand.columns
    demand = pd.Series(0.0, sectors)
    if isinstance(plan, Mapping | pd.Series | pd.DataFrame):
        plan = series(table._decoded(plan, sectors), "spending")
        at = np.where(locate(plan.index, sectors) < 0, locate(plan.index, columns), -1)
        for column, amount in zip(columns[at[at >= 0]], plan[at >= 0], strict=True):
            demand += amount * _pattern(table, column)
        plan = plan[at < 0]
    demand += by_sector(table, plan, "spending").reindex(sectors, fill_value=0.0) * shares
    if (idle := (demand != 0) & (table.output <= RESIDUE * table.output.sum())).any():
        notes.append(
            Caution(
                "The table has no output for {sectors}, so spending on it brings no inputs, income "
                "or jobs. Set its home_share to 0, or move the amount to a similar sector.",
                sectors=sectors[idle],
            )
        )
    notes += _too_large(table, demand)
    return demand


def _pattern(table: IOTable, column: str) -> pd.Series:
    """Home output per unit of a final category's whole spending."""
    whole, home = table._final_uses[column], table.final_demand[column]
    if whole <= 0.2 * home.abs().sum():
        raise TableError(
            f"spending: '{column}' is empty, or its rises and falls cancel, so it has no pattern "
            "to spread an amount by. Name sectors instead."
        )
    return home / whole


def _home_shares(table: IOTable, given: Any) -> pd.Series:
    sectors = table.output.index
    if isinstance(given, str) and key(given) == "table":
        if table.imported_intermediate is None:
            raise TableError(
                "home_share='table' needs imports by product, and this table has none. Give the "
                "share as a number."
            )
        home, imported = (
            flows.sum(axis=1) + final[table._columns()].sum(axis=1)
            for flows, final in [
                (table.intermediate, table.final_demand),
                (table.imported_intermediate, table.imported_final_demand),
            ]
        )
        return pd.Series(ratio(home, home + imported, 1.0).clip(0, 1), sectors)
    given = [given] * len(sectors) if np.isscalar(given) else given
    shares = by_sector(table, given, "home_share").reindex(sectors, fill_value=1.0)
    if not shares.between(0, 1).all():
        raise TableError("home_share is a fraction from 0 to 1, or 'table'. For 60%, give 0.6.")
    return shares


def _too_large(table: IOTable, demand: pd.Series) -> list[Caution]:
    times = demand.abs().sum() / table.output.sum()
    caution = Caution(
        "The change in demand is {times} times the output of the whole economy. "
        "Check that it is in the table's unit ({unit}).",
        times=times,
        unit=table.unit or "the table's unit",
    )
    return [caution] * bool(times > 1.5)


@announced
def demand_shock(table: IOTable, change: Any) -> pd.DataFrame:
    """Changes in output (L times `change`) and value added, on the flows as they stand.

    `change` is in the table's unit, by sector; sectors that it leaves out do not change. `impact`
    gives more, and always on domestic flows.
    """
    table, notes = symmetric(table)
    demand = by_sector(table, change, "The change in demand")
    demand = demand.reindex(table.output.index, fill_value=0.0)
    output = leontief_solve(table.coefficients, demand)
    result = per_output(table)[["output", "value added"]].mul(output, axis=0)
    result.insert(0, "final demand", demand)
    return noted(result, notes + _too_large(table, demand))
