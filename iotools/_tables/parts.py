"""Turning whatever a user passes into a complete, aligned set of parts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._exceptions import TableError
from .._labels import as_text, frame, named_like, series

# What runs along each side of a part. None is lines of its own.
SIDES = {
    "intermediate": ("products", "industries"),
    "final_demand": ("products", None),
    "primary_inputs": (None, "industries"),
    "output": ("industries",),
    "supply": ("products", "industries"),
    "imported_intermediate": ("products", "industries"),
    "imported_final_demand": ("products", "categories"),
    "final_taxes": (None, "categories"),
    "valuation": ("products", None),
    "final_imports": (None, "categories"),
    "domestic_intermediate": ("products", "industries"),
    "domestic_final_demand": ("products", "categories"),
    "satellites": (None, "industries"),
}
PARTS = tuple(SIDES)
# What a table of total flows remembers if it was made from domestic and imported ones.
REMEMBERED = ("domestic_intermediate", "domestic_final_demand")
TAX_ROW, IMPORTED_ROW = "net taxes on products", "imported inputs"
_ONE_LINE = {
    "final_demand": "final demand",
    "primary_inputs": "value added",
    "final_taxes": TAX_ROW,
    "final_imports": IMPORTED_ROW,
}


def assemble(
    given: Mapping[str, Any], square: bool, categories: pd.Index | None = None
) -> dict[str, Any]:
    """Finite, text-labelled parts in one order, with a missing margin filled as the residual.

    `categories` are those of an earlier table, whose levels keep their names.
    """
    flows = as_text(frame(given["intermediate"], "intermediate"))
    if flows.empty:
        raise TableError("intermediate is empty. It needs at least one sector.")
    if square:
        flows = frame(flows, "intermediate (its columns against its rows)", columns=flows.index)
    products, industries = flows.axes
    parts: dict[str, Any] = {"intermediate": flows}

    def add(part: str, index: pd.Index | None = None, columns: pd.Index | None = None) -> None:
        data = as_text(given.get(part))
        if data is None:
            return
        if part in _ONE_LINE and np.asarray(data, dtype=object).ndim == 1:
            line = series(data, part, columns if index is None else index).to_frame(_ONE_LINE[part])
            data = line.T if index is None else line
        parts[part] = as_text(frame(data, part, index, columns))

    add("supply", products, industries)
    add("final_demand", index=products)
    add("primary_inputs", columns=industries)
    add("valuation", index=products)
    add("satellites", columns=industries)
    add("imported_intermediate", products, industries)
    if given.get("output") is not None:
        parts["output"] = series(as_text(given["output"]), "output", industries)
    _complete(parts)
    if categories is not None:
        final = parts["final_demand"]
        parts["final_demand"] = final.set_axis(named_like(final.columns, categories), axis=1)
    add("imported_final_demand", products, parts["final_demand"].columns)
    add("final_taxes", columns=parts["final_demand"].columns)
    add("final_imports", columns=parts["final_demand"].columns)
    add("domestic_intermediate", products, industries)
    add("domestic_final_demand", products, parts["final_demand"].columns)
    if "imported_intermediate" in parts:
        parts.setdefault("imported_final_demand", parts["final_demand"].abs() * 0.0)
    elif "imported_final_demand" in parts:
        raise TableError("imported_final_demand needs imported_intermediate beside it.")
    return {part: parts[part].copy() for part in PARTS if part in parts}


def total(parts: Mapping[str, Any], axis: int, *names: str) -> pd.Series:
    """The sum along `axis` of those of the named parts that exist."""
    found = [parts[name] for name in names if name in parts]
    sums = sum(part.to_numpy().sum(axis) for part in found)
    return pd.Series(sums, found[0].axes[1 - axis]) if found else 0


def _complete(parts: dict[str, Any]) -> None:
    if parts.keys() >= {"output", "primary_inputs", "final_demand"}:
        return
    inputs = total(parts, 0, "intermediate", "imported_intermediate")
    sales = parts["intermediate"].sum(axis=1)
    added = total(parts, 1, "valuation")
    if "output" not in parts:
        if "supply" in parts:
            parts["output"] = parts["supply"].sum()
        elif "primary_inputs" in parts:
            parts["output"] = inputs + parts["primary_inputs"].sum()
        elif "final_demand" in parts:
            parts["output"] = sales + parts["final_demand"].sum(axis=1) - added
        else:
            raise TableError("A table needs its output, its final demand or its primary inputs.")
    if "primary_inputs" not in parts:
        parts["primary_inputs"] = as_text((parts["output"] - inputs).to_frame("value added").T)
    if "final_demand" not in parts:
        made = parts["supply"].sum(axis=1) if "supply" in parts else parts["output"]
        parts["final_demand"] = as_text((made + added - sales).to_frame("final demand"))
