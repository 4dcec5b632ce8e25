"""Leontief's price model: every sector passes its costs on in full."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution, announced, noted
from .._exceptions import TableError, listing
from .._labels import key, select
from .._matrices import leontief_solve, ratio
from .._tables import IOTable
from .._tables.words import is_households, is_wages
from .model import Labels, by_sector, domestic, symmetric


@announced
def price_shock(table: IOTable, change: Any = None, costs: Any = None) -> pd.Series:
    """Relative change in every price when some prices or costs are set from outside.

    `change` sets sectors' prices, such as {"utilities": 0.5} for a rise of 50%. All other sectors
    pass their costs on in full: dp = A' dp + dv for them.

    `costs` gives dv, as in {"wages": 0.2, "imports": 0.3}. A key is "wages", "taxes" (net taxes on
    products), "imports" or the label of a primary-input row. A value is one fraction, or fractions
    by sector; those of imports are by product. With `costs`, imports are taken out of the flows.
    """
    table, notes = symmetric(table) if costs is None else domestic(table)
    shock = _Shock(table, change, costs, notes)
    shock.doubt_imports(0.5)
    return noted(shock.prices(), notes)


@announced
def cost_of_living(
    table: IOTable, change: Any = None, costs: Any = None, consumption: Labels | None = None
) -> pd.DataFrame:
    """What the same shock as in `price_shock` adds to the cost of each household's purchases.

    There is a row for each of the `consumption` columns, by default those labelled as households.
    `direct` comes from the prices, imports and taxes that were set, and `indirect` from the costs
    that other sectors pass on. Both are shares of all that the column spends. Quantities stay
    as they are, so `total` is an upper bound. `change` leaves the prices of imports alone.
    """
    table, notes = domestic(table)
    if consumption is None:
        columns = list(filter(is_households, table._columns()))
    else:
        columns = select(consumption, table.final_demand.columns, "final-demand column")
    if not columns:
        raise TableError(
            "No column is labelled as households. Name theirs in `consumption`, from "
            f"{listing(table._columns(), 12)}."
        )
    shock, bought = _Shock(table, change, costs, notes), table.final_demand
    shock.doubt_imports(0.1)
    direct = shock.set.reindex(bought.index, fill_value=0.0) @ bought + shock.on_final_users
    total = shock.prices() @ bought + shock.on_final_users
    result = pd.DataFrame({"direct": direct, "indirect": total - direct, "total": total})
    spent = table._final_uses[columns]
    return noted(result.loc[columns].div(spent.where(spent != 0), axis=0), notes)


class _Shock:
    """The prices that are `set`, and what other costs add for industries and for final users."""

    def __init__(self, table: IOTable, change: Any, costs: Any, notes: list[str]) -> None:
        if change is None and not costs:
            raise TableError("Give a `change` in some prices, or in `costs` such as wages.")
        if not isinstance(costs or {}, Mapping):
            raise TableError('`costs` is a dict such as {"wages": 0.2, "imports": 0.3}.')
        self.table, self.notes = table, notes
        self.set = self._fractions({} if change is None else change, "The change in prices")
        self.on_industries = pd.Series(0.0, table.output.index)
        self.on_final_users = pd.Series(0.0, table.final_demand.columns)
        for name, rise in (costs or {}).items():
            self._add(name, rise)
        self.home_only = "imports" not in map(key, costs or {})

    def doubt_imports(self, most: float) -> None:
        """Warn where over `most` of a dearer product is imported, as a province's fuel may be."""
        if self.table.imported_intermediate is None or not self.home_only:
            return
        table, dearer = self.table, self.set.index[self.set != 0]
        at_home = table.intermediate.sum(axis=1) + table.final_demand[table._columns()].sum(axis=1)
        imported = table.imports[dearer]
        shares = pd.Series(ratio(imported, imported + at_home[dearer]), dearer)
        if (shares > most).any():
            self.notes.append(
                Caution(
                    "Up to {share:.0%} of the use of {sectors} is imported, and that part kept its "
                    "price. If it is dearer too, add it to `costs` under 'imports', or set the "
                    "primer's price_imports to true.",
                    share=min(float(shares.max()), 1.0),
                    sectors=shares.index[shares > most],
                )
            )

    def prices(self) -> pd.Series:
        A, prices = (
            self.table.coefficients,
            self.set.reindex(self.table.output.index, fill_value=0.0),
        )
        if (free := ~prices.index.isin(self.set.index)).any():
            pushed = (prices @ A + ratio(self.on_industries, self.table.output))[free]
            prices[free] = leontief_solve(A.loc[free, free], pushed, transposed=True)
        return prices

    def _fractions(self, change: Any, what: str) -> pd.Series:
        named = by_sector(self.table, change, what)
        if (odd := (named < -1) | (named >= 5)).any():
            self.notes.append(
                Caution(
                    "The price of {sectors} is set to change by {change:+,.0%}. A change is a "
                    "fraction: for a rise of 10%, give 0.1.",
                    sectors=named.index[odd],
                    change=named[odd].iloc[0],
                )
            )
        return named

    def _add(self, name: str, rise: Any) -> None:
        table, uniform = self.table, np.isscalar(rise)
        given = [rise] * len(table.output) if uniform else rise
        rises = self._fractions(given, f"costs, '{name}'").reindex(
            table.output.index, fill_value=0.0
        )
        rows, role = self._rows(name), key(name)
        if role == "imports" and table.imported_intermediate is not None:
            self.on_industries += rises @ table.imported_intermediate
            self.on_final_users += rises @ table.imported_final_demand
        elif role == "imports" and not uniform:
            raise TableError("costs: this table has no imports by product. Give one fraction.")
        elif not rows:
            raise TableError(
                f"costs: the table has no line of {name}. Name one of "
                f"{listing(table.primary_inputs.index, 12)}."
            )
        paid = table.primary_inputs.loc[rows].sum()
        self.on_industries += paid * rises * (uniform or role != "imports")
        own = {"imports": table.final_imports, "taxes": table.final_taxes}.get(role)
        if own is not None and uniform:
            self.on_final_users += own.sum() * rises.iloc[0]
        elif role == "imports" and uniform and table.table_type == 3:
            self.notes.append(
                Caution(
                    "The table does not say what final users import, so their own imports do not "
                    "rise in price. Add final_imports to the table."
                )
            )

    def _rows(self, name: str) -> list[str]:
        table = self.table
        if key(name) in ("taxes", "imports"):
            return table._rows(key(name))
        if key(name) == "wages":
            return list(filter(is_wages, table._rows()))
        return select(name, table.primary_inputs.index, "primary-input row")
