"""Valuation and the treatment of imports. Each returns the parts that change."""

from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution
from .._exceptions import TableError, listing
from .._labels import as_text, frame, locate
from .._matrices import RESIDUE, ratio
from .data import Data
from .identities import rounding_unit
from .parts import REMEMBERED, TAX_ROW


def _side_by_side(table: Data, columns: pd.Index, left: str = "intermediate") -> np.ndarray:
    right = left.replace("intermediate", "final_demand")
    return np.hstack([table._parts[left], table._parts[right][columns]])


def _apart(table: Data, uses: np.ndarray, columns: pd.Index) -> tuple[pd.DataFrame, ...]:
    products, industries = table.intermediate.axes
    n = len(industries)
    return pd.DataFrame(uses[:, :n], products, industries), pd.DataFrame(
        uses[:, n:], products, columns
    )


def _among(table: Data, columns: pd.Index, chosen: list[str], industries: bool) -> np.ndarray:
    return np.array([industries] * len(table.output) + [c in chosen for c in columns])


def basic_prices(table: Data) -> dict[str, Any]:
    if table.imported_intermediate is not None:
        raise TableError(
            "Margins and taxes cannot be divided between domestic and imported flows. "
            "Give total flows at purchasers' prices, with imports as a negative column."
        )
    columns, products = table.final_demand.columns, table.intermediate.index
    uses = _side_by_side(table, columns)
    weights = uses * _among(table, columns, table._columns() + table._columns("exports"), True)
    stocks = _among(table, columns, table._columns("inventories"), False)
    # A product that goes only to stocks bears its margins there.
    weights = np.where(weights.any(axis=1, keepdims=True), weights, uses * stocks)
    spread = ratio(weights, weights.sum(axis=1, keepdims=True))
    taxes = np.zeros(uses.shape[1])
    for label, column in table.valuation.items():
        amounts, is_tax = column.to_numpy(), label in table._roles["taxes"]
        borne = amounts if is_tax else amounts.clip(min=0)
        if (stuck := (borne != 0) & ~spread.any(axis=1)).any():
            raise TableError(
                f"valuation: {listing(products[stuck])} bears '{label}' but has no users. "
                "Correct that row."
            )
        earned = borne - amounts
        if not is_tax and abs(amounts.sum()) > max(1e-3 * borne.sum(), len(amounts) ** 0.5):
            raise TableError(
                f"valuation: '{label}' adds up to {amounts.sum():,.6g}. A margin adds up to zero, "
                "with negative entries for the trade or transport products that earn it. "
                "If this is a tax, name it under the role 'taxes'."
            )
        paid = borne @ spread
        uses = uses - borne[:, None] * spread + np.outer(ratio(earned, earned.sum()), paid)
        taxes += paid * is_tax
    flows, final = _apart(table, uses, columns)
    n = flows.shape[1]
    on_inputs = pd.DataFrame([taxes[:n]], [TAX_ROW], flows.columns)
    on_final = pd.DataFrame([taxes[n:]], [TAX_ROW], columns)
    return {
        "intermediate": flows,
        "final_demand": final,
        "primary_inputs": _add_rows(on_inputs, table.primary_inputs),
        "final_taxes": _add_rows(on_final, table.final_taxes),
        "valuation": None,
        "roles": {**table.roles, "taxes": [TAX_ROW, *table._rows("taxes")]},
    }


def _add_rows(new: pd.DataFrame, old: pd.DataFrame | None) -> pd.DataFrame:
    both = as_text(pd.concat([new, old]))
    return both.groupby(level=list(range(both.index.nlevels)), sort=False).sum()


def split_imports(table: Data, domestic: Any) -> dict[str, Any]:
    notes = list(table.notes)
    if table._domestic:
        unused = Caution(
            "The flows are already domestic, so `domestic` was not used. Leave it out."
        )
        return {} if domestic is None else {"notes": [*notes, unused]}
    marked = table.final_demand.columns.isin(table._columns("imports"))
    columns = table.final_demand.columns[~marked]
    uses = _side_by_side(table, columns)
    imports = -table.final_demand.loc[:, marked].sum(axis=1).to_numpy()
    if domestic is not None:
        imported = _difference(table, uses, columns, imports, domestic, notes)
    elif REMEMBERED[0] in table._parts:
        imported = uses - _side_by_side(table, columns, REMEMBERED[0])
    else:
        imported = _proportional(table, uses, columns, imports, notes)
    if not marked.any() and domestic is None:
        notes.append(
            Caution(
                "The table marks no imports, so none were taken out of its flows. "
                "Name its imports in roles=."
            )
        )
    elif marked.sum() > 1:
        notes.append(f"{listing(table._columns('imports'))} were added together as imports.")
    uses = uses - imported
    if table.imported_intermediate is not None:
        imported = imported + _side_by_side(table, columns, "imported_intermediate")
    names = ["intermediate", "final_demand", "imported_intermediate", "imported_final_demand"]
    blocks = _apart(table, uses, columns) + _apart(table, imported, columns)
    parts: dict[str, Any] = dict(zip(names, blocks, strict=True), notes=notes)
    for name in table._parts.keys() & {"final_taxes", "final_imports"}:
        parts[name] = table._parts[name][columns]
        if lost := table._parts[name].loc[:, marked].to_numpy().sum():
            notes.append(f"{name}: {lost:,.10g} stood under imports, and is no part of any use.")
    return parts


def _proportional(
    table: Data, uses: np.ndarray, columns: pd.Index, imports: np.ndarray, notes: list[str]
) -> np.ndarray:
    products = table.intermediate.index
    imported = np.zeros_like(uses)
    left = imports
    groups = [(table._columns(), True)]
    groups += [(table._columns(role), False) for role in ("exports", "inventories")]
    for chosen, at_home in groups:
        block = uses * _among(table, columns, chosen, at_home)
        block = block if at_home else block.clip(min=0)
        room = block.sum(axis=1).clip(min=0)
        placed = np.minimum(left, room) * (room > 0)
        imported += ratio(placed, room)[:, None] * block
        left = left - placed
        if not at_home and (beyond := placed > RESIDUE * table.output.sum()).any():
            notes.append(
                f"Imports of {listing(products[beyond])} exceed their use at home; "
                f"the excess went to {listing(chosen)}."
            )
    slack = np.maximum(1e-4 * np.abs(imports), rounding_unit(uses) * uses.shape[1] ** 0.5)
    if (stuck := np.abs(left) > np.maximum(slack, RESIDUE * table.output.sum())).any():
        raise TableError(
            f"Imports of {listing(products[stuck])} do not fit in their uses, so they cannot be "
            "split. See check(), and correct those rows."
        )
    if (imports < 0).any():
        notes.append(f"Imports of {listing(products[imports < 0])} are negative, as in the source.")
    return imported


def _difference(
    table: Data,
    uses: np.ndarray,
    columns: pd.Index,
    imports: np.ndarray,
    domestic: Any,
    notes: list[str],
) -> np.ndarray:
    """Total less domestic use. That may be a table, or its flows with or without final demand."""
    products, industries = table.intermediate.axes
    n, final = len(industries), None
    if isinstance(domestic, Data):
        domestic, final = domestic.intermediate, domestic.final_demand
    elif isinstance(domestic, pd.DataFrame) and domestic.shape[1] > n:
        beside = locate(as_text(domestic).columns, industries) < 0
        domestic, final = domestic.loc[:, ~beside], domestic.loc[:, beside]
    flows = frame(as_text(domestic), "The domestic flows", products, industries)
    imported = np.pad(uses[:, :n] - flows.to_numpy(), [(0, 0), (0, len(columns))])
    if final is not None:
        final = frame(as_text(final), "The domestic final demand", products, columns)
        imported[:, n:] = uses[:, n:] - final.to_numpy()
    # Stocks of imported goods can fall, and no other use can be negative unless its total is.
    signed = _among(table, columns, table._columns("inventories"), False) | (uses < 0)
    slack = max(rounding_unit(uses), RESIDUE * table.output.sum())
    if (negative := (imported < -slack) & ~signed).any():
        users = [*industries, *columns]
        cells = [
            f"{products[i]} to {users[j]}: {imported[i, j]:g}" for i, j in np.argwhere(negative)
        ]
        raise TableError(
            f"Domestic use exceeds total use, which leaves negative imports in {listing(cells)}. "
            "Check that both tables are for the same year and at the same prices."
        )
    if final is not None:
        return imported
    left = imports - imported.sum(axis=1)
    if (over := left < -slack * n**0.5 - 1e-4 * np.abs(imports)).any():
        raise TableError(
            f"The domestic flows leave more imported inputs of {listing(products[over])} than "
            "the table imports in all. Check that both are for the same year and in one unit."
        )
    notes.append("The imports that industries do not use were spread over final uses.")
    to_final = uses * (np.arange(uses.shape[1]) >= n)
    return imported + _proportional(table, to_final, columns, left, notes)
