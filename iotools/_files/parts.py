"""From a reading to the parts of a table, with a note on each thing understood."""

from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution
from .._tables.roles import PLACES, ROLES
from .._tables.words import is_code, meanings, unit_in
from .margins import Margin
from .numbers import Kind
from .reading import Reading


def lines_of(margin: Margin, chosen: list[int], places: pd.Index) -> pd.DataFrame:
    """Some lines of a margin with their signs, as rows."""
    lines = [margin.lines[k] for k in chosen]
    labels = margin.axis.side.labels(lines, margin.axis.body.grid.where, strict=False)
    signs = np.where(margin.signs, margin.signs, 1)[chosen, None]
    return pd.DataFrame(margin.axis.numbers(lines, margin.places) * signs + 0.0, labels, places)


def final_columns(reading: Reading) -> tuple[list[int], list[int]]:
    """The columns of final demand, and those of margins and taxes on products."""
    final = reading.final
    counted = known(reading, final)
    if reading.imported or reading.primary.having("imports"):  # then they belong to those rows
        counted = [k for k in counted if final.role(k) != "imports" or final.values[k].any()]
    taxes = [k for k in counted if "tax" in final.tags[k] and final.role(k) != "imports"]
    deducted = (final.signs[taxes] @ final.values[taxes]).sum() < 0
    margins = [k for k in counted if "margin" in final.tags[k] and not final.role(k)]
    valuation = [k for k in counted if k in margins or (k in taxes and deducted)]
    valuation = _valuation(final, valuation)
    return [k for k in counted if k not in valuation], valuation


def _valuation(margin: Margin, lines: list[int]) -> list[int]:
    """Duties beside imports, with no margins or other taxes, are part of what the imports cost."""
    if any(margin.values[k].any() for k in lines if "duty" not in margin.tags[k]):
        return lines
    for k in lines:
        margin.tags[k] = frozenset(["imports"]) if margin.values[k].any() else margin.tags[k]
    return []


def known(reading: Reading, margin: Margin) -> list[int]:
    """The lines that count, less any that is wholly withheld where the table adds up without it."""
    body, axis = reading.body, margin.axis
    gaps = reading.gaps[margin is reading.primary]
    kept = []
    for k in margin.counted:
        across, down = ([margin.lines[k]], margin.places)[:: 1 if axis.across else -1]
        kinds = body.grid.kinds[np.ix_(np.take(body.row_at, down), np.take(body.column_at, across))]
        proven = gaps is not None and not gaps.any() and (reading.checked or not reading.symmetric)
        if proven and (kinds == Kind.WITHHELD).all():
            axis.dropped[margin.lines[k]] = "as not available, since the rest adds up"
        else:
            kept.append(k)
    return kept


def parts_of(reading: Reading) -> dict[str, Any]:
    """The arguments of a table's constructor."""
    core, body, final, primary = reading.core, reading.body, reading.final, reading.primary
    flows = core.frame()
    if reading.symmetric:
        by_columns = reading.imported or is_code(flows.index[0]) > is_code(flows.columns[0])
        flows.index = flows.columns = flows.columns if by_columns else flows.index
    products, industries = flows.axes
    parts: dict[str, Any] = {"intermediate": flows, "roles": {role: [] for role in ROLES}}
    notes = parts["notes"] = []

    def add(part: str, margin: Margin, chosen: list[int], places: pd.Index) -> pd.DataFrame:
        frame = lines_of(margin, chosen, places)
        for k, label in zip(chosen, frame.index, strict=True):
            role = "taxes" if part == "valuation" and "tax" in margin.tags[k] else margin.role(k)
            if role and part in PLACES[role]:
                parts["roles"][role].append(label)
            if margin.signs[k] < 0:
                notes.append(f"Subtracted {margin.axis.side.describe(margin.lines[k])}.")
        return frame

    uses, valuation = final_columns(reading)
    columns = [final.lines[k] for k in uses]
    priced = _valuation(primary, [k for k in reading.below if primary.role(k) != "imports"])
    inputs = known(reading, primary) + [k for k in reading.below if k not in priced]
    corners = {k: primary.axis.figures([primary.lines[k]], columns) for k in inputs}
    filled = [k for k in inputs if corners[k].any() and k not in reading.below]
    across = {
        "final_taxes": [k for k in filled if primary.role(k) == "taxes"],
        "final_imports": [
            k
            for k in filled
            if k in primary.having("imports", "abroad") and primary.role(k) != "taxes"
        ],
    }
    lost = [k for k in filled if not any(k in lines for lines in across.values())]
    inputs = [
        k
        for k in inputs
        if k not in filled or k in across["final_taxes"] or primary.values[k].any()
    ]
    if uses:
        parts["final_demand"] = add("final_demand", final, uses, products).T
    if valuation:
        parts["valuation"] = 0.0 - add("valuation", final, valuation, products).T
    if priced:
        added = add("valuation", primary, priced, products).T
        parts["valuation"] = pd.concat([parts.get("valuation"), added], axis=1)
    if inputs:
        parts["primary_inputs"] = add("primary_inputs", primary, inputs, industries)
    if partial := reading.partial:
        rest = reading.output - partial.sums(partial.signs)
        if partial is final:
            parts["final_demand"][label := "other final demand"] = rest
        else:
            parts["primary_inputs"].loc[label := "other value added"] = rest
        notes.append(
            Caution(
                "Every sector falls short of its output, so '{line}' is the residual. "
                "If the sheet has more lines, take them in with cells=.",
                line=label,
            )
        )
    if reading.output is not None:
        parts["output"] = pd.Series(reading.output, industries)
        for margin in (primary, final) if reading.symmetric else (primary,):
            for k in margin.outputs[:1] if not (uses and inputs) or reading.failing else []:
                margin.axis.numbers([margin.lines[k]], margin.places)
    if reading.imported:
        block = body.numbers(reading.imported, core.columns.sectors)
        parts["imported_intermediate"] = pd.DataFrame(block, products, industries)
        notes.append(f"Imported flows: {body.address(reading.imported, core.columns.sectors)}.")
        if uses:
            block = body.numbers(reading.imported, columns) * final.signs[uses]
            parts["imported_final_demand"] = pd.DataFrame(
                block, products, parts["final_demand"].columns
            )
    for part, lines in across.items():
        if lines and uses:
            signs = np.outer(np.where(primary.signs, primary.signs, 1)[lines], final.signs[uses])
            block = body.numbers([primary.lines[k] for k in lines], columns) * signs + 0.0
            labels = lines_of(primary, lines, industries).index
            parts[part] = pd.DataFrame(block, labels, parts["final_demand"].columns)
    if lost:
        amount = sum(np.abs(corners[k]).sum() for k in lost)
        names = [primary.axis.side.describe(primary.lines[k]) for k in lost]
        notes.append(
            f"Left out, as belonging to no product: the final demand in {', '.join(names)}."
        )
        if amount > 0.01 * np.abs(final.values[uses]).sum():
            notes.append(
                Caution(
                    "The figures of {lines} under final demand were left out. If that line is "
                    "imports or taxes on products, name it in roles=.",
                    lines=[primary.axis.side.names[primary.lines[k]] for k in lost],
                )
            )
    parts["codes"] = [
        pair
        for axis, labels in [(core.rows, products), (core.columns, industries)]
        for pair in axis.side.codes(axis.sectors, labels)
    ]
    notes += _remarks(reading, parts, inputs)
    parts["unit"] = next(filter(None, map(unit_in, body.title)), "")
    return parts


def _remarks(reading: Reading, parts: dict[str, Any], inputs: list[int]) -> list[str]:
    primary, notes = reading.primary, list[str]()
    if reading.below:
        notes.append("The imports under output were read as imports by product (type 2).")
    if "final_demand" not in parts:
        notes.append("The sheet has no final demand, so it is the residual.")
    if not inputs:
        notes.append(
            "The sheet has no primary inputs, so value added is the residual. It includes any "
            "imported inputs and taxes on products that the flows leave out."
        )
    if reading.symmetric and not reading.checked:
        notes.append("Only one side gives output, so rows could not be checked against columns.")
    lines = len(reading.final.counted) + len(inputs)
    unmarked = [role for role in ("exports", "imports") if not parts["roles"][role]]
    if lines > 2 and unmarked and reading.symmetric and not reading.imported:
        notes.append(f"No label says {' or '.join(unmarked)}. If a line is, name it in roles=.")
    side = primary.axis.side
    added = [
        k for k in primary.having("added") if "added" in meanings(side.names[primary.lines[k]])
    ]
    if len(added) == 1 and (added[0] in primary.totals or added[0] in inputs):
        inside = primary.totals[added[0]].parts if added[0] in primary.totals else added
        outside = [k for k in inputs if k not in inside and not primary.role(k)]
        if names := [side.names[primary.lines[k]] for k in outside if primary.values[k].any()]:
            notes.append(
                Caution(
                    "Value added includes {lines}, which the sheet's own value added does not. "
                    "If that is imports or taxes on products, name it in roles=.",
                    lines=names,
                )
            )
    return notes
