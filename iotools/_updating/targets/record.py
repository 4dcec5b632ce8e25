"""What is known of the year that a table is updated to."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._doubts import Noted, announced
from ..._exceptions import TableError, listing
from ..._labels import as_text, find, frame, series
from ..._tables import IOTable, Table
from ..._tables.aggregation import concordance as groups_of
from ..._tables.aggregation import shares
from ..._tables.parts import IMPORTED_ROW
from ..._tables.roles import ROLES
from ..._tables.satellites import aligned, as_rows
from ..._tables.totals import SUMMING, without_footer, without_totals
from ..._tables.words import meanings
from .accounts import accounts_from, outline
from .discrepancy import DISCREPANCY
from .sheets import read_items

_VECTORS = ("output", "value_added", "column_totals", "row_totals")
_BESIDE_THE_ACCOUNTS = ("cls", "year", "unit", "satellites")


@dataclass(frozen=True, eq=False, kw_only=True)
class Targets(Noted):
    """Figures of the target year, at basic prices. Give those you have; see `methods()` for needs.

    By industry: `output`, `value_added`, and `column_totals` of the intermediate flows.
    By product: `row_totals` of the intermediate flows.
    Whole parts, as in a table: `final_demand`, `primary_inputs`, `final_taxes`, `final_imports`,
    `satellites`, and their `roles`.
    By final category, at purchasers' prices and with the imports it buys: `final_use_totals`.
    Single numbers: total `imports` and total `net_taxes` on products.
    `domestic` says whether the flows leave imports out, so that a mismatch can be refused.
    `unit` and `notes` pass to the updated table. `exact` is false if the totals of the flows were
    worked out from accounts; error bars then allow for that.
    """

    output: Any = None
    value_added: Any = None
    row_totals: Any = None
    column_totals: Any = None
    final_demand: Any = None
    primary_inputs: Any = None
    final_taxes: Any = None
    final_imports: Any = None
    final_use_totals: Any = None
    satellites: Any = None
    imports: float | None = None
    net_taxes: float | None = None
    roles: Mapping[str, Iterable[str]] | None = None
    domestic: bool | None = None
    year: int | str | None = None
    unit: str = ""
    notes: tuple[str, ...] = ()
    exact: bool = True

    @classmethod
    def from_table(cls, actual: Table) -> "Targets":
        """Everything that a table tells about its year, except the cells of its flows."""
        if not isinstance(actual, Table):
            raise TableError("Targets.from_table needs a table. Read one with read_table().")
        table = actual.at_basic_prices()
        primary, bought, roles = table.primary_inputs, table.final_imports, table.roles
        imports = [
            primary.loc[table._rows("imports")],
            bought,
            table.imported_intermediate,
            table.imported_final_demand,
            0.0 - table.final_demand[table._columns("imports")],
        ]
        taxes = [primary.loc[table._rows("taxes")], table.final_taxes]
        if table.imported_intermediate is not None:
            primary, bought = table._imports_by_user()
            roles["imports"] += (IMPORTED_ROW,)
        return cls(
            output=table.output,
            value_added=table.value_added,
            row_totals=table.intermediate.sum(axis=1),
            column_totals=table.intermediate.sum(),
            final_demand=table.final_demand,
            primary_inputs=primary,
            final_taxes=table.final_taxes,
            final_imports=bought,
            final_use_totals=table._final_uses,
            satellites=table.satellites,
            imports=float(sum(m.to_numpy().sum() for m in imports if m is not None)),
            net_taxes=float(sum(t.to_numpy().sum() for t in taxes if t is not None)),
            roles=roles,
            domestic=table._domestic,
            year=table.year,
            unit=table.unit,
            notes=tuple(warning.about("The target year's table") for warning in table.warnings),
        )

    @classmethod
    @announced
    def from_accounts(
        cls,
        *,
        output: Any,
        final_demand: Any,
        intermediate_consumption: Any = None,
        value_added: Any = None,
        components: Any = None,
        imports: Any = None,
        valuation: Any = None,
        concordance: Any = None,
        input_taxes: Any = None,
        imported_inputs: Any = None,
        final_taxes: Any = None,
        final_imports: Any = None,
        satellites: Any = None,
        base: Table | None = None,
        discrepancy: str | None = None,
        roles: Mapping[str, Any] | None = None,
        year: int | str | None = None,
        unit: str = "",
    ) -> "Targets":
        """Targets for an activity-by-activity table, from a year's national accounts.

            column totals = intermediate consumption - net taxes on it
            row totals = output + imports - final demand at basic prices

        By activity: `output`; `intermediate_consumption` at purchasers' prices or `value_added`;
        and, if known, `satellites` and `components` of value added, whose residual is surplus.

        By activity or in any classification: `final_demand` (a table, or a dict by category),
        `imports` (positive), and `valuation` (a column for each margin, negative where it is
        earned, and for net taxes on products). `concordance` leads from their labels to
        activities, by groups or shares as in `aggregate`. An item with a concordance of its own
        is a pair: {"households": (by_coicop, coicop_to_activity)}.

        With `valuation`, final demand is at purchasers' prices. Without, it is at basic prices,
        and `final_taxes` may give its taxes by category. `input_taxes` are the net taxes on each
        activity's inputs. For domestic flows give `imported_inputs` and, by category,
        `final_imports`, and not `imports`. Any of these four that is left out follows the rates
        in the `base` table, with a warning.

        Totals, and a footer of net taxes and GDP, are checked and dropped. Accounts that do not
        balance are refused, unless `discrepancy="inventories"`.
        Reference: Central Bank of Iran (2016), Input-output table of 1389, section 6.
        """
        given = {k: v for k, v in locals().items() if k not in _BESIDE_THE_ACCOUNTS}
        table = outline(**given)._with(year=year, unit=unit)
        return replace(cls.from_table(table), satellites=satellites, notes=table.notes, exact=False)

    @classmethod
    @announced
    def read(cls, path: str | os.PathLike[str], base: Table | None = None) -> "Targets":
        """Read a workbook, or a folder of CSV files, with a sheet for each item.

        The sheets are named as the fields of `Targets` or as the arguments of `from_accounts`,
        to which `base` goes. A sheet `final_demand_coicop` goes with `concordance_coicop`, and so
        on. The sheet `about` may give `year`, `unit`, `discrepancy`, `domestic` and roles.
        """
        accounts, items = read_items(path)
        try:
            return cls.from_accounts(**items, base=base) if accounts else cls(**items)
        except TableError as error:
            raise TableError(f"{os.fspath(path)}: {error}") from None

    def aggregate(self, mapping: Any) -> "Targets":
        """These targets for a table that was aggregated by the same concordance."""
        changes, notes = {}, list(_several(self.notes))
        for name in [*_VECTORS, "final_demand", "primary_inputs"]:
            data = self._trimmed(name, notes)
            if data is None:
                continue
            if not isinstance(data, pd.Series | pd.DataFrame):
                raise TableError(
                    f"The target {name} has no labels, so it cannot be aggregated. Add them."
                )
            data = (series if name in _VECTORS or data.ndim == 1 else frame)(
                data, f"The target {name}"
            )
            if name == "primary_inputs" and data.ndim == 2:
                changes[name] = data @ shares(mapping, data.columns)
            else:
                changes[name] = shares(mapping, data.index).T @ data
        if self.satellites is not None:
            rows = as_rows(self.satellites, groups_of(mapping).index)
            columns = without_totals(frame(rows.T, "satellites"), "satellites", notes)
            changes["satellites"] = columns.T @ shares(mapping, columns.index)
        return replace(self, **changes, notes=tuple(notes))

    def _trimmed(self, name: str, notes: list[str]) -> Any:
        """A field, without any totals among its labels."""
        data, what = as_text(getattr(self, name)), f"The target {name}"
        if not isinstance(data, pd.Series | pd.DataFrame):
            return data
        if not any(meanings(x) & SUMMING for labels in data.axes for x in labels.tolist()):
            return data
        if name in _VECTORS:
            return without_footer(series(data, what), what, notes)
        if data.ndim == 1 or name == "final_use_totals":
            return without_totals(series(data, what), what, notes)
        return without_totals(without_totals(frame(data, what), what, notes).T, what, notes).T

    def _aligned(self, base: Table) -> "Targets":
        """These targets as finite numbers in the order of the base table's sectors."""
        products, industries = base.intermediate.axes
        if not isinstance(self.roles, Mapping | None):
            raise TableError('`roles` is a dict such as {"imports": ["from abroad"]}.')
        if self.domestic not in (None, True, False):
            raise TableError(f"`domestic` is True or False, not {self.domestic!r}.")
        roles = {find(role, ROLES, "role"): _several(x) for role, x in (self.roles or {}).items()}
        changes: dict[str, Any] = {"roles": roles}
        notes = list(_several(self.notes))
        for name in [*_VECTORS, "final_demand", "primary_inputs", "imports", "net_taxes"]:
            if (data := self._trimmed(name, notes)) is None:
                continue
            what, flat = f"The target {name}", np.asarray(data, object).ndim == 1
            sectors = products if name in ("row_totals", "final_demand") else industries
            if name in ("imports", "net_taxes"):
                changes[name] = float(series(np.asarray(data, object).ravel(), what).sum())
            elif name in _VECTORS:
                changes[name] = series(base._decoded(data, sectors), what, sectors)
            elif flat:
                line = series(base._decoded(data, sectors), what, sectors)
                final = name == "final_demand"
                changes[name] = (
                    line.to_frame("final demand") if final else line.to_frame("value added").T
                )
            else:
                sides = (sectors, None) if name == "final_demand" else (None, sectors)
                changes[name] = as_text(frame(base._decoded(data, *sides), what, *sides))
        changes["final_use_totals"] = self._trimmed("final_use_totals", notes)
        changes["satellites"] = aligned(self.satellites, base, notes)
        changes["notes"] = tuple(notes)
        if "output" in changes and (negative := changes["output"] < 0).any():
            raise TableError(f"The target output of {listing(industries[negative])} is negative.")
        return replace(self, **changes)

    def _completed(self, base: Table) -> "Targets":
        """Accounts that were read without their base table, read again with it.

        What they called a discrepancy may be the taxes or imports that only the base table shows.
        """
        final, primary = self.final_demand, self.primary_inputs
        if primary is None or final is None or DISCREPANCY not in final:
            return self
        roles = self.roles or {}
        lacking = base._rows("taxes") and not roles.get("taxes")
        if not (lacking or (self.domestic is None and base._domestic is not None)):
            return self
        parts = {"final_taxes": self.final_taxes, "final_imports": self.final_imports}
        flows = np.outer(self.row_totals / self.row_totals.sum(), self.column_totals)
        flows = pd.DataFrame(flows, final.index, final.index)
        sheets = accounts_from(
            IOTable._of(
                intermediate=flows,
                final_demand=final,
                primary_inputs=primary,
                output=self.output,
                roles=roles,
                **parts,
            )
        )
        del sheets["about"]
        for name in sheets.keys() & {"final_demand", *parts}:
            sheets[name] = sheets[name].drop(DISCREPANCY, axis=int(name == "final_demand"))
        if len(added := primary.drop([*roles["taxes"], *roles["imports"]], errors="ignore")) > 1:
            sheets["components"] = added.T
        named = {
            r: [x for x in roles[r] if x in sheets["final_demand"]]
            for r in ("exports", "inventories")
        }
        again = Targets.from_accounts(
            **sheets,
            satellites=self.satellites,
            base=base,
            discrepancy="inventories",
            roles=named,
            year=self.year,
            unit=self.unit,
        )
        kept = [note for note in self.notes if DISCREPANCY not in note]
        return replace(again, notes=(*kept, *again.notes))._aligned(base)

    def _require(self, method: str, *names: str) -> None:
        if missing := [name for name in names if getattr(self, name) is None]:
            raise TableError(
                f"Method '{method}' needs {listing(missing)} of the target year. "
                f"Add to the targets: Targets({missing[0]}=...)."
            )


def _several(texts: Any) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(texts or ())
