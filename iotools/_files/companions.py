"""Blocks on other sheets that complete a table: its supply, or its imported or domestic flows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._exceptions import TableError, listing
from .._tables import Table
from .._tables.sums import allowed, choose_signs
from .._tables.words import meanings
from .core import Axis, Core, Doubt
from .margins import Margin
from .parts import final_columns, lines_of
from .reading import Reading, gap_doubt
from .sides import match


def align(ours: Axis, theirs: Axis, places: list[int]) -> Axis:
    """`theirs`, with its sectors in the order of `ours`."""
    found = match(ours.side, ours.sectors, theirs.side, theirs.sectors)
    taken = set(found.values())
    missing = [ours.side.names[i] for i in ours.sectors if i not in found]
    extra = [
        theirs.side.names[i]
        for i in theirs.sectors
        if i not in taken and not theirs.side.tags[i]
        if theirs.figures([i], places).any()
    ]
    if missing or extra:
        faults = [f"{word} {listing(x)}" for word, x in [("lacks", missing), ("adds", extra)] if x]
        raise TableError(
            f"{theirs.body.grid.where}: {theirs.body.cells} {' and '.join(faults)}, against the "
            f"{ours.side.word}s of {ours.body.grid.where}. Use the same labels on both."
        )
    return replace(theirs, sectors=[found[i] for i in ours.sectors], dropped=dict(theirs.dropped))


def aligned(ours: Core, theirs: Core, turned: bool = False) -> tuple[Axis, Axis]:
    down, across = (theirs.columns, theirs.rows) if turned else (theirs.rows, theirs.columns)
    return align(ours.rows, down, across.sectors), align(ours.columns, across, down.sectors)


@dataclass
class Supply:
    """A supply table set against a use table. `rest` holds its imports, margins and taxes."""

    core: Core
    products: Axis
    industries: Axis
    made: np.ndarray
    rest: Margin
    doubts: list[Doubt]
    off: float  # the share of sums that disagree with the use table


def _set_against(use: Reading, core: Core, turned: bool) -> Supply:
    products, industries = aligned(use.core, core, turned)
    made = Core(products, industries).flows
    rest = Margin(industries, products.sectors, [])
    unit, terms = max(use.body.unit, core.body.unit), sum(made.shape)
    checks = []
    if use.uses is not None:
        # Uses are of domestic output, of all supply, or of supply at purchasers' prices.
        want, room = use.uses - made.sum(axis=1), allowed(use.uses, unit, terms)
        trade = np.isin(np.arange(len(rest.lines)), rest.having("imports", "primary"))
        starts = [rest.start * 0, rest.start * trade, rest.start, rest.start * ~trade]
        options = starts + [choose_signs(rest.values, s, want, room, rest.choices) for s in starts]
        rest.signs = min(options, key=lambda s: int((np.abs(s @ rest.values - want) > room).sum()))
        checks.append((use.core.rows, "uses", use.uses, "its supply", rest.sums(rest.signs)))
    if use.output is not None:
        checks.append((use.core.columns, "inputs", use.output, "what it makes", made.sum(axis=0)))
    doubts, off = list(core.doubts), []
    for axis, what, sums, name, target in checks:
        gaps = np.where(np.abs(sums - target) > allowed(target, unit, terms), sums - target, 0)
        off.append(int((gaps != 0).sum()) / max(1, int(((sums != 0) | (target != 0)).sum())))
        if gaps.any():
            doubts.append(
                gap_doubt(axis, what, sums, f"{name} in {core.body.grid.where}", target, gaps)
            )
    plausible = made.sum() > use.primary.blocks[0].sum()
    share = max(off, default=0.5) if plausible else 1.0
    return Supply(core, products, industries, made, rest, doubts, share)


def supply_for(use: Reading, core: Core) -> Supply:
    """A supply table, or a make table with industries in its rows: whichever agrees better."""
    found, errors = [], []
    for turned in (False, True):
        try:
            found.append(_set_against(use, core, turned))
        except TableError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return min(found, key=lambda supply: supply.off)


def with_supply(parts: dict[str, Any], supply: Supply) -> None:
    """Add a supply table to the parts of a use table."""
    products, industries = parts["intermediate"].axes
    rest, body = supply.rest, supply.core.body
    body.require_settled()
    made = supply.products.numbers(supply.products.sectors, supply.industries.sectors)
    parts["supply"], parts["output"] = pd.DataFrame(made, products, industries), None
    parts["notes"] += [
        note.replace("Read", "Read the supply table,", 1) for note in supply.core.notes()[:1]
    ]
    lines = lines_of(rest, rest.counted, products)
    if "final_demand" not in parts and len(lines):
        left = made.sum(axis=1) + lines.sum() - parts["intermediate"].sum(axis=1)
        parts["final_demand"] = left.to_frame("final demand")
    for k, (label, line) in zip(rest.counted, lines.iterrows(), strict=True):
        tags = rest.tags[k]
        role = "imports" if tags & {"imports", "primary"} and "tax" not in tags else None
        role = "taxes" if tags & {"tax", "taxes"} else role
        part = "valuation" if role == "taxes" or (not role and "margin" in tags) else "final_demand"
        frame = parts.get(part, pd.DataFrame(index=products))
        name = f"{label} (supply)" if label in frame else label
        parts[part] = frame.assign(**{str(name): line if part == "valuation" else 0.0 - line})
        parts["roles"].get(role, []).append(name)
        what = role or ("a margin" if part == "valuation" else "negative final demand with no role")
        parts["notes"].append(
            f"Took {rest.axis.side.describe(rest.lines[k])} of the supply table as {what}."
        )
    for part in parts.keys() & {"final_taxes", "final_imports", "imported_final_demand"}:
        parts[part] = parts[part].reindex(columns=parts["final_demand"].columns, fill_value=0.0)


def twin(reading: Reading, table: Table, core: Core) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The flows and final demand of another block, under the labels of `table`."""
    core.body.require_settled()
    rows, columns = aligned(reading.core, core)
    products, industries = table.intermediate.axes
    flows = pd.DataFrame(rows.numbers(rows.sectors, columns.sectors), products, industries)
    theirs, ours = Margin(columns, rows.sectors, []), reading.final
    chosen = [k for k in final_columns(reading)[0] if ours.role(k) != "imports"]
    lines = [ours.lines[k] for k in chosen]
    found = match(ours.axis.side, lines, columns.side, theirs.lines)
    final = table.final_demand.drop(columns=table._columns("imports")).abs() * 0.0
    for label, line in zip(final.columns, lines, strict=False):
        if line in found:
            final[label] = columns.numbers([found[line]], rows.sectors)[0]
    other = Reading(Core(rows, columns), False).final
    wanted = [k for k in other.counted if other.role(k) != "imports"]
    uses = other.values[wanted].sum(axis=0)
    if not lines:
        final.iloc[:, 0] = uses
    if (np.abs(final.sum(axis=1) - uses) > theirs.room(uses)).any():
        names = [columns.side.names[other.lines[k]] for k in wanted]
        raise TableError(
            f"{core.body.grid.where}: the final demand ({listing(names)}) is not divided as in "
            f"{reading.body.grid.where} ({listing(final.columns)}). Use the same columns on both."
        )
    return flows, final


def with_flows(table: Table, flows: pd.DataFrame, final: pd.DataFrame, imported: bool) -> Table:
    """The table with domestic and imported flows apart, given one of the two."""
    if table.imported_intermediate is not None:
        raise TableError(
            "The table has its imported flows already. Leave out imported= and domestic=."
        )
    if table._columns("imports"):
        if imported:
            flows, final = table.intermediate - flows, table.final_demand[final.columns] - final
        if table.valuation is not None:
            raise TableError(
                "Flows can be split only at basic prices. Choose the table at basic prices."
            )
        home = table._with(
            intermediate=flows, final_demand=final, final_taxes=None, final_imports=None
        )
        return table.split_imports(home)
    if not imported:
        raise TableError(
            "domestic= goes with a table of total flows, and this one subtracts no imports. "
            "If it holds the domestic flows, name the imported ones with imported=."
        )
    inputs = table.primary_inputs.drop(index=table._rows("imports"))
    # The block takes the place of the rows of totals, but not of purchases abroad.
    bought = table.final_imports
    if bought is not None:
        bought = bought.loc[["abroad" in meanings(label) for label in bought.index]]
    return table._with(
        primary_inputs=inputs,
        imported_intermediate=flows,
        imported_final_demand=final,
        final_imports=None if bought is None or bought.empty else bought,
    )
