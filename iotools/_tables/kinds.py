"""The symmetric table and the supply-use pair."""

from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution, announced
from .._exceptions import TableError
from .._labels import as_text, frame, named_like, series
from .._matrices import leontief_inverse, leontief_solve, per_unit, square
from .base import Table
from .data import part
from .parts import REMEMBERED, SIDES
from .roles import Inherited, resolve
from .totals import without_totals


class IOTable(Table):
    """A symmetric input-output table: the same sectors on its rows and its columns.

    Give `intermediate` and at least one of `final_demand`, `primary_inputs` and `output`; what is
    missing is the residual. Coefficients and inverses are of the flows as they stand: total flows
    in types 1 and 2, domestic flows in types 3 and 4 (see `table_type`).
    """

    _symmetric = True
    # Type 2 differs from type 1 only in where imports are printed. Both are held as type 1, so
    # that no method can mistake imports by product for imported inputs.
    _imports_below = False

    @classmethod
    @announced
    def from_coefficients(cls, coefficients: Any, final_demand: Any, **rest: Any) -> "IOTable":
        """The table that meets this final demand: x = (I - A)^-1 f, and Z = A x by column.

        `final_demand` is a vector, or sectors x categories. Value added is the residual. The other
        arguments are those of the constructor.
        """
        A = as_text(square(coefficients))
        demand = as_text(final_demand)
        if np.ndim(demand) == 2:
            demand = frame(demand, "final_demand", A.index)
            demand = without_totals(demand.T, "final_demand", []).T
        else:
            demand = series(demand, "final_demand", A.index).to_frame("final demand")
        output = pd.Series(leontief_solve(A, demand.sum(axis=1)), A.index)
        return cls(A * output, demand, output=output, **rest)

    def _settle(self) -> None:
        rows = self._rows("imports")
        if not rows or self._columns("imports") or self.imported_intermediate is not None:
            return
        imports = self.primary_inputs.loc[rows]
        excess = self.intermediate.sum() + self.primary_inputs.sum() - self.output
        if (excess - imports.sum()).abs().sum() < 0.01 * imports.abs().to_numpy().sum():
            final, sales = self.final_demand, self.intermediate.sum(axis=1)
            gap = sales + final.sum(axis=1) - self.output
            if (gap - imports.sum()).abs().sum() > gap.abs().sum():  # it was given net of imports
                final = final.copy()
                final.iloc[:, 0] += imports.sum()
                if final.shape[1] > 1:
                    guess = Caution(
                        "Final demand is net of imports, so they were added to '{column}'. "
                        "Give each final use with the imports that it buys.",
                        column=final.columns[0],
                    )
                    self.__dict__["notes"] = (*self.notes, guess)
            named = Inherited(self._roles, dict(self._parts))
            self._parts.update(self._widened(as_text(pd.concat([final, 0.0 - imports.T], axis=1))))
            self._parts["primary_inputs"] = as_text(self.primary_inputs.drop(index=rows))
            self.__dict__["_roles"] = resolve(named, self._parts)
            self.__dict__["_imports_below"] = True

    def _widened(self, final: pd.DataFrame) -> dict[str, Any]:
        """This final demand, which has columns of imports, and the parts that share its columns."""
        final = final.set_axis(named_like(final.columns, self.final_demand.columns), axis=1)
        beside = {name: data for name, data in self._parts.items() if "categories" in SIDES[name]}
        wide = {
            name: data.reindex(columns=final.columns, fill_value=0.0)
            for name, data in beside.items()
        }
        return {**wide, "final_demand": final}

    def _stored(self) -> dict[str, Any]:
        parts = super()._stored()
        if self._imports_below:
            columns = self._columns("imports")
            imports = 0.0 - self.final_demand[columns].T
            parts["primary_inputs"] = as_text(pd.concat([self.primary_inputs, imports]))
            for name in [x for x in parts if x == "final_demand" or "categories" in SIDES[x]]:
                parts[name] = parts[name].drop(columns=columns)
        return parts

    @property
    def table_type(self) -> int | None:
        """How imports are recorded, in Kronenberg's four types; None if no imports are marked.

        1: in the flows, and subtracted as a final-demand column.
        2: in the flows, and added by product in a row under output.
        3: out of the flows, with imported inputs as a row of totals, and `final_imports`.
        4: out of the flows, with imported intermediate and final uses in full.
        """
        if self._columns("imports"):
            return 2 if self._imports_below else 1
        if self.imported_intermediate is not None:
            return 4
        return 3 if self._rows("imports") else None

    @announced
    def as_type(self, table_type: int) -> "IOTable":
        """The table in another of the four types. Going from 1 or 2 uses `split_imports`.

        A table that came from type 4 remembers its domestic flows, and goes back exactly.
        """
        now = self.table_type
        if table_type not in (1, 2, 3, 4):
            raise TableError(f"There is no table type {table_type!r}. Choose 1, 2, 3 or 4.")
        if table_type == now:
            return self
        if now is None:
            raise TableError(
                "The table marks no imports, so its type is not known. "
                "Name its imports column or row with roles={'imports': ...}."
            )
        if now == 3:
            raise TableError(
                "The table gives imported inputs only as totals (type 3), so the imported "
                f"products that type {table_type} needs are not known. Use a table with "
                "imports by product."
            )
        if table_type == 4:
            return self.split_imports()
        if table_type == 3:
            return self.split_imports()._imports_as_totals()
        table = self._imports_in_flows() if now == 4 else self._with()
        table.__dict__["_imports_below"] = table_type == 2
        return table

    def _imports_as_totals(self) -> "IOTable":
        primary, bought = self._imports_by_user()
        return self._with(
            primary_inputs=primary,
            final_imports=bought,
            imported_intermediate=None,
            imported_final_demand=None,
        )

    def _imports_in_flows(self) -> "IOTable":
        imports = (0.0 - self.imports).to_frame("imports")
        final = as_text(
            pd.concat([self.final_demand + self.imported_final_demand, imports], axis=1)
        )
        domestic = (
            self.intermediate,
            self.final_demand.reindex(columns=final.columns, fill_value=0.0),
        )
        return self._with(
            **self._widened(final) | {"imported_final_demand": None},
            **dict(zip(REMEMBERED, domestic, strict=True)),
            intermediate=self.intermediate + self.imported_intermediate,
            imported_intermediate=None,
        )

    @property
    def coefficients(self) -> pd.DataFrame:
        """A = Z / x by column: inputs per unit of the buyer's output."""
        return per_unit(self._basic_flows(), self.output)

    @property
    def leontief_inverse(self) -> pd.DataFrame:
        """L = (I - A)^-1."""
        return leontief_inverse(self.coefficients)

    @property
    def allocations(self) -> pd.DataFrame:
        """Ghosh's B = Z / x by row: sales per unit of the seller's output.

        A sector with no output sells only imports, and its row is zero.
        """
        flows = self._basic_flows()
        making = (self.output > 0) & (self.coefficients.any() | ~flows.any())
        return per_unit(flows.mul(making, axis=0).T, self.output, "sales").T

    @property
    def ghosh_inverse(self) -> pd.DataFrame:
        """G = (I - B)^-1."""
        return leontief_inverse(self.allocations)

    @property
    def supply_inverse(self) -> pd.DataFrame:
        """(I - Z / (x + m))^-1, with imports in the flows: the supply multipliers of type 2."""
        return leontief_inverse(self._per_supply)

    @property
    def _per_supply(self) -> pd.DataFrame:
        if self.table_type == 4 and self.valuation is None:
            return per_unit(
                self.intermediate + self.imported_intermediate, self.output + self.imports
            )
        table = self.as_type(1)
        return per_unit(table._basic_flows(), table.output + table.imports)

    def _basic_flows(self) -> pd.DataFrame:
        return self.at_basic_prices().intermediate


class SupplyUse(Table):
    """A supply table and a use table (`intermediate`), both products x industries."""

    _symmetric = False
    supply = part("supply", "Products x industries: who makes what.")

    @property
    def product_output(self) -> pd.Series:
        """Domestic output by product."""
        return self._made

    @property
    def coefficients(self) -> pd.DataFrame:
        """Products used per unit of each industry's output."""
        return per_unit(self.intermediate, self.output)

    @property
    def market_shares(self) -> pd.DataFrame:
        """D, industries x products: each industry's share in the output of a product."""
        return per_unit(self.supply.T, self.product_output, "makers")
