"""Closing the accounts of a layout: its residuals, and the balance."""

from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution
from .._exceptions import TableError
from .._tables import Table
from .._tables.identities import TOLERANCE, check
from .._tables.parts import SIDES, total
from .layout import Layout


class Unbalanced(TableError):
    """The figures were found, and do not add up."""


def close(
    table: Table, parts: dict[str, Any], roles: dict[str, list[str]], layout: Layout, guessed: bool
) -> list[str]:
    """Add to the `parts` of a table what they leave out of its output. Gives the notes."""
    holds = {name: row["holds"] for name, row in check(table, TOLERANCE).items()}
    whole, notes = bool(layout.ranges.get("value_added")), list[str]()
    if not holds["uses equal supply"]:
        uses = total(parts, 1, "intermediate", "final_demand")
        rest = table._made + total(parts, 1, "valuation") - uses
        label = _unused("other final demand", parts["final_demand"].columns)
        parts["final_demand"][label] = rest
        for name in [name for name in parts if "categories" in SIDES[name]]:
            parts[name] = parts[name].reindex(columns=parts["final_demand"].columns, fill_value=0.0)
        notes += _remarks(label, rest, table, "final_demand" in layout and not guessed)
    if not holds["inputs equal output"] and not (whole and guessed):
        inputs = total(parts, 0, "intermediate", "imported_intermediate", "primary_inputs")
        label = "other inputs" if whole else "other value added" if table._rows() else "value added"
        parts["primary_inputs"].loc[_unused(label, parts["primary_inputs"].index)] = (
            table.output - inputs
        )
        roles["taxes"] += [label] * whole
        notes += _remarks(label, table.output - inputs, table, whole)
    return notes


def _unused(label: str, labels: pd.Index) -> str:
    if label in labels:
        raise TableError(
            f"layout: a line is called '{label}', which the residual needs. Rename it."
        )
    return label


def _remarks(label: str, rest: pd.Series, table: Table, unexpected: bool) -> list[str]:
    share = rest.abs().sum() / (table.output.abs().sum() or rest.abs().sum())
    notes = [f"'{label}' is the residual: {share:.2%} of output."]
    # Where the layout claimed to give all of a side, a large residual is something overlooked.
    if unexpected and share > 0.005:
        notes.append(
            Caution(
                "Output exceeds the inputs in the layout by {share:.1%}, which was taken for "
                "taxes on products. If that is imports, give imported_inputs.",
                share=share,
            )
            if label == "other inputs"
            else Caution(
                "The uses in the layout differ from supply by {share:.1%} of output, which was "
                "taken for final demand at home. If that is exports or imports, give them.",
                share=share,
            )
        )
    return notes


def require_balance(table: Table, tol: float) -> None:
    for name, row in check(table, max(tol, TOLERANCE)).items() if np.isfinite(tol) else ():
        if not row["holds"]:
            raise Unbalanced(
                f"{table.source}: as the layout has it, '{name}' fails on {row['lines']} line(s), "
                f"by up to {abs(row['gap']):,.6g} in '{row['where']}'. Correct the ranges or the "
                "figures."
            )
