"""Constant prices by double deflation: UN (2018), Handbook on Supply, Use and Input-Output Tables,
chapter 9."""

from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution
from .._exceptions import TableError, listing
from .._labels import series
from .._matrices import ratio
from .data import Data
from .parts import total


def deflated(table: Data, prices: Any, imports: Any) -> dict[str, Any]:
    """The parts of a table at basic prices, divided by these indices."""
    notes = [*table.notes, "At constant prices, by double deflation: value added is the residual."]
    home = _indices(table, prices, "prices", notes)
    abroad = home if imports is None else _indices(table, imports, "imports", notes)
    if imports is None and table.imports.any():
        notes.append(Caution("Imports were deflated by home prices. Give their own in `imports`."))
    old, parts = table._parts, _by_product(table, home, abroad)
    parts["output"] = parts["supply"].sum() if "supply" in parts else table.output / home

    # Imports of no known product take the mean index, weighted by use at home.
    mean = ratio(
        table.intermediate.sum(axis=1).abs() @ abroad,
        table.intermediate.sum(axis=1).abs().sum(),
        1.0,
    )
    bought = table.primary_inputs.loc[table._rows("imports")] / mean
    blocks = "intermediate", "imported_intermediate"
    inputs = total(parts, 0, *blocks) + bought.sum()
    before = total(old, 0, *blocks) + bought.sum() * mean
    taxes = table.primary_inputs.loc[table._rows("taxes")] * ratio(inputs, before, 1.0)
    added = (parts["output"] - inputs - taxes.sum()).to_frame("value added").T
    parts["primary_inputs"] = pd.concat([bought, taxes, added])
    if table.final_imports is not None:
        parts["final_imports"] = table.final_imports / mean
    if table.final_taxes is not None:
        uses = "final_demand", "imported_final_demand", "final_imports"
        volume = ratio(total(parts, 0, *uses), total(old, 0, *uses), 1.0)
        parts["final_taxes"] = table.final_taxes * volume
    if (lost := (added.sum() < 0) & (table.value_added > 0)).any():
        notes.append(
            Caution(
                "At constant prices the value added of {sectors} is negative, as happens when "
                "relative prices move far. Check the indices, or choose a nearer year.",
                sectors=added.columns[lost],
            )
        )
    return parts | {"notes": notes}


def _indices(table: Data, given: Any, what: str, notes: list[str]) -> pd.Series:
    products = table.intermediate.index
    given = [given] * len(products) if np.isscalar(given) else table._decoded(given, products)
    indices = series(given, what, products)
    if (bad := indices <= 0).any():
        raise TableError(f"{what}: the index of {listing(products[bad])} must be above zero.")
    if indices.median() > 30:
        notes.append(
            Caution(
                "The price indices are about {size}. An index is a ratio: for 125, give 1.25.",
                size=indices.median(),
            )
        )
    return indices


def _by_product(table: Data, home: pd.Series, abroad: pd.Series) -> dict[str, Any]:
    marked = table._columns("imports")
    imported = -table.final_demand[marked].sum(axis=1)
    # Total flows mix home and imported products, and so do their prices.
    mixed = ratio(table._made + imported, table._made / home + imported / abroad, np.nan)
    mixed = home.where(np.isnan(mixed), mixed)
    indices = {"intermediate": mixed, "final_demand": mixed, "supply": home}
    indices |= {"imported_intermediate": abroad, "imported_final_demand": abroad}
    parts = {k: table._parts[k].div(x, axis=0) for k, x in indices.items() if k in table._parts}
    parts["final_demand"][marked] = table.final_demand[marked].div(abroad, axis=0)
    return parts
