"""Updating a symmetric table through its flows, and rebuilding the table round them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._balancing import balance
from ..._catalogue import Method, method
from ..._doubts import Caution
from ..._estimate import Estimate
from ..._exceptions import Infeasible, TableError, listing
from ..._labels import locate
from ..._matrices import RESIDUE, per_unit, ratio
from ..._tables import IOTable
from ..._tables.data import NET_OF_IMPORTS
from ..._tables.roles import usual_role
from ..._tables.slips import not_money
from ..targets import Targets
from ..targets.accounts import require_imports
from ..targets.discrepancy import TOTALS_ONLY
from .history import series_up_to


def by_balancing(
    base: IOTable, targets: Targets, chosen: Method, start: Any = None, /, **options: Any
) -> Estimate:
    """Balance the base's coefficients, or those of `start`, to the target year's two margins."""
    targets, notes = with_margins(base, targets, chosen.name)
    prior = (base.coefficients if start is None else start) * targets.output
    usual, asked = prior.to_numpy().sum(), targets.column_totals.sum()
    if asked < usual / 8:  # below any real change, and above a slip from rials to tomans
        raise TableError(
            f"The target flows add up to {asked:,.6g}, where the base year's coefficients and the "
            f"target output suggest {usual:,.6g}. Check that all the targets are in one unit."
        )
    if options.get("known") is not None:
        options["known"] = base._decoded(options["known"], *prior.axes)
    if hasattr(chosen.function, "takes_base_flows"):
        prior = base.intermediate * (prior != 0)
    if "output" in chosen.options:
        options.setdefault("output", targets.output)
    if "history" in chosen.options:
        tables = series_up_to(base, options.get("history"), chosen.name)
        options["history"] = [table.intermediate for table in tables]
    # A sector that is mere residue has no coefficients, so nothing could carry its totals.
    noise = RESIDUE * targets.output.sum()
    u, v = (
        totals.mask((totals.abs() <= noise) & ~prior.to_numpy().any(axis=axis), 0.0)
        for axis, totals in [(1, targets.row_totals), (0, targets.column_totals)]
    )
    try:
        result = balance(prior, u, v, chosen.name, **options)
    except Infeasible as error:
        if error.cells:
            error.args = (" ".join([str(error), *_new_sectors(base, targets.output)]),)
        raise
    if any(options.get(name) is not None for name in ("rescale", "row_errors", "column_errors")):
        targets = _fitted_to(result.matrix, targets, notes)
    table = rebuild(base, result.matrix, targets, notes)
    notes += result.notes
    return Estimate(table, "", result.iterations, result.residual, tuple(notes), result.details)


def _fitted_to(flows: pd.DataFrame, targets: Targets, notes: list[str]) -> Targets:
    """The targets without the parts that moved margins contradict, which become residuals."""
    for axis, totals, parts in [
        (1, targets.row_totals, ["final_demand"]),
        (0, targets.column_totals, ["primary_inputs", "value_added"]),
    ]:
        if ((flows.sum(axis=axis) - totals).abs() > 1e-6 * flows.abs().sum(axis=axis)).any():
            given = [part for part in parts if getattr(targets, part) is not None]
            notes += [f"The totals moved, so the target {part} was set aside." for part in given]
            without: dict[str, Any] = dict.fromkeys(parts)
            targets = replace(targets, **without)
    return targets


@method(
    "naive",
    family="table",
    needs="output",
    source="Central Bank of Iran (2016), section 3-1",
    basis="published",
    formula="A1 = A0, so Z = A0 diag(x1)",
)
def naive(base: IOTable, targets: Targets) -> Estimate:
    targets._require("naive", "output")
    require_same_flows(base, targets)
    notes = ["The coefficients are unchanged, so the target year's margins are not met."]
    return from_flows(base, base.coefficients * targets.output, targets.output, notes, {})


def from_flows(
    base: IOTable, flows: pd.DataFrame, output: pd.Series, notes: list[str], details: dict[str, Any]
) -> Estimate:
    """The result of a method that misses a margin: all but flows and output is a residual."""
    if turned := np.count_nonzero(flows * base.intermediate < 0):
        notes.append(f"{turned} cell(s) changed sign.")
    table = rebuild(base, flows, Targets(output=output), notes)
    return Estimate(table, notes=tuple(notes), details=details)


def require_same_flows(base: IOTable, targets: Targets) -> None:
    if {base._domestic, targets.domestic} == {True, False}:
        here, there = ("domestic", "total") if base._domestic else ("total", "domestic")
        raise TableError(
            f"The base table has {here} flows and the targets are for {there} flows. "
            "Bring both to one type first, with as_type()."
        )


def _new_sectors(base: IOTable, output: pd.Series) -> list[Caution]:
    """What to tell the user of any sectors that begin to produce."""
    new = (base.output <= RESIDUE * base.output.sum()) & (output > RESIDUE * output.sum())
    caution = Caution(
        "The base table has no output for {sectors}, and so does not show its inputs. Merge it "
        "with a similar sector in both years, or estimate it in the base table.",
        sectors=output.index[new],
    )
    return [caution] * bool(new.any())


def with_margins(
    base: IOTable, targets: Targets, name: str, columns: bool = True
) -> tuple[Targets, list[str]]:
    """The targets with output and the margins filled in from the identities, and notes on that.

    Without `columns`, the column totals are neither needed nor read.
    """
    require_same_flows(base, targets)
    notes: list[str] = []
    x, u, v = targets.output, targets.row_totals, targets.column_totals
    final, primary = targets.final_demand, targets.primary_inputs
    if x is None and u is not None and final is not None:
        x = u + final.sum(axis=1)
    elif x is None and v is not None and primary is not None and columns:
        x = v + primary.sum()
    replace(targets, output=x)._require(name, "output")
    lacking = f"Method '{name}' needs the target year's {{}}. Add it to Targets. {TOTALS_ONLY}"
    if u is None and final is None:
        raise TableError(lacking.format("row_totals or final_demand"))
    targets = replace(targets, output=x, row_totals=_less(x, final.T) if u is None else u)
    if not columns:
        return targets, notes
    if v is None and primary is not None:
        v = _less(x, primary)
    elif v is None and targets.value_added is not None:
        other = other_inputs(base, x)
        v = _less(x, pd.concat([other, targets.value_added.to_frame().T]))
        notes += kept_shares(other)
    elif v is None:
        raise TableError(lacking.format("column_totals or value_added"))
    if u is None and not _has_imports(targets):
        gap = targets.row_totals.sum() - v.sum()
        require_imports(base, x, gap, "The target final_demand has no negative column of imports")
    # Totals that are differences of many rounded figures miss by more than one figure's rounding.
    gap = v.sum() - targets.row_totals.sum()
    if u is None and 1e-10 < abs(gap) / (v.abs().sum() or 1) < 1e-6:
        targets = replace(targets, row_totals=targets.row_totals * v.sum() / (v.sum() - gap))
        notes.append(f"Rounding left the two sides {abs(gap):,.6g} apart. The row totals gave way.")
    per_unit(v.to_frame().T, x, "inputs in the target year")  # refuses inputs without output
    return replace(targets, column_totals=v), notes


def _has_imports(targets: Targets) -> bool:
    named = (targets.roles or {}).get("imports")
    return bool(named) or "imports" in map(usual_role, targets.final_demand.columns)


def kept_shares(other: pd.DataFrame) -> list[Caution]:
    """The warning that goes with `other_inputs`, where they bear on the flows."""
    caution = Caution(
        "{lines} kept the base year's share of output. If that changed, give the target year's "
        "primary_inputs.",
        lines=other.index,
    )
    return [caution] * bool(other.any(axis=None))


def _less(output: pd.Series, parts: pd.DataFrame) -> pd.Series:
    """Output less the parts. A difference that is only floating-point error is exactly zero."""
    rest = output - parts.sum()
    return rest.mask(rest.abs() <= 1e-13 * (output.abs() + parts.abs().sum()), 0.0)


def other_inputs(base: IOTable, output: pd.Series) -> pd.DataFrame:
    """Imported inputs and taxes on products, at the base year's rates."""
    table = base.as_type(3) if base.table_type == 4 else base
    rows = table.primary_inputs.loc[table._rows("imports", "taxes")]
    return per_unit(rows, table.output) * output


def rebuild(base: IOTable, flows: pd.DataFrame, targets: Targets, notes: list[str]) -> IOTable:
    """The finished table round `flows`. A part that the targets lack is the residual."""
    x, final, primary = targets.output, targets.final_demand, targets.primary_inputs
    if final is None:
        final = (x - flows.sum(axis=1)).to_frame("final demand")
        notes.append("Final demand is the residual.")
    if base._counts_imports and (targets.final_demand is None or not _has_imports(targets)):
        notes.append(NET_OF_IMPORTS)
    if primary is None:
        primary = _primary_inputs(base, flows, targets, notes)
    notes += _new_sectors(base, x * ~flows.any())
    if base.table_type == 4:
        notes.append("Only domestic flows were updated; imports are a row of totals.")
    table = base._with(
        intermediate=flows,
        final_demand=final,
        primary_inputs=primary,
        output=x,
        final_taxes=None if targets.final_demand is None else targets.final_taxes,
        final_imports=None if targets.final_demand is None else targets.final_imports,
        imported_intermediate=None,
        imported_final_demand=None,
    )
    roles = table.roles
    for role, labels in (targets.roles or {}).items():
        roles[role] += tuple(x for x in labels if locate([x], [*final, *primary.index])[0] >= 0)
    same = all(set(roles[role]) == set(labels) for role, labels in table.roles.items())
    table = table if same else table._with(roles=roles)
    notes += not_money([] if targets.primary_inputs is None else primary.index)
    notes += _lost_lines(base, table)
    return table


def _primary_inputs(
    base: IOTable, flows: pd.DataFrame, targets: Targets, notes: list[str]
) -> pd.DataFrame:
    """What closes the columns: value added, under the base year's taxes and imported inputs."""
    x = targets.output
    other, added = other_inputs(base, x), targets.value_added
    if added is None:
        added = x - flows.sum() - other.sum()
        if added.sum() < 0:
            raise TableError(
                "The flows come to more than output, which leaves no value added. "
                "Check that all the targets are in one unit."
            )
        rates = f", with {listing(other.index)} at the base year's rates" * bool(len(other))
        notes.append(f"Value added is the residual{rates}.")
        if (lost := (added < -RESIDUE * x.sum()) & (base.value_added >= 0)).any():
            notes.append(
                Caution(
                    "The value added of {sectors} has turned negative. Check its target "
                    "output and inputs.",
                    sectors=x.index[lost],
                )
            )
    else:
        other = other * ratio(x - flows.sum() - added, other.sum())
    return pd.concat([other, added.to_frame("value added").T])


def _lost_lines(base: IOTable, table: IOTable) -> list[str]:
    """Warnings of roles that the base table fills and the updated one does not."""
    notes: list[str] = []
    if base._columns("exports") and len(table._columns()) > 1 and not table._columns("exports"):
        notes.append(
            Caution(
                "The base table has exports, and no column of the target final demand is known "
                "as that. Name it under the role 'exports'."
            )
        )
    inputs = base.primary_inputs.loc[base._rows("taxes")]
    if (inputs.any(axis=None) and not table._rows("taxes")) or (
        base._domestic and not table._domestic
    ):
        notes.append(
            Caution(
                "The base table pays taxes on products or imports beside its flows, and the "
                "targets have no such line. Add it, or the flows or value added will include it."
            )
        )
    return notes
