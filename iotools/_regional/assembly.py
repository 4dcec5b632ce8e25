"""A method's arrays as a balanced, labelled regional table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution
from .._labels import named_like, text_index
from .._matrices import ratio
from .._tables import IOTable
from .region import Region, labelled


@dataclass(frozen=True, eq=False)
class Draft:
    """What a regional method hands back: n x n flows, n x k home final demand, and trade.

    `exports` and `imports` are positive vectors by label. With `domestic` flows, the two
    `imported` arrays hold the rest. `official` says that the official value added is kept.
    """

    flows: np.ndarray
    final: np.ndarray
    exports: dict[str, np.ndarray]
    imports: dict[str, np.ndarray] = field(default_factory=dict)
    imported: tuple[np.ndarray, np.ndarray] | None = None
    official: bool = False
    iterations: int = 0
    details: dict[str, Any] = field(default_factory=dict)


def national_costs(region: Region) -> tuple[np.ndarray, np.ndarray]:
    """The nation's inputs in the flows, and its inputs at purchasers' prices."""
    inputs = region.nation.Z.sum(axis=0)
    return inputs, inputs + region.nation.charges.to_numpy().sum(axis=0)


def official_inputs(region: Region, value_added: np.ndarray) -> np.ndarray:
    """Column totals of the flows: output less value added, less taxes at the national rate."""
    costs = region.x - value_added
    inputs, with_charges = national_costs(region)
    region.refuse(
        (costs > region.noise) & (inputs > 0) & (with_charges <= 0),
        "In the national table, subsidies on the inputs of {} exceed those inputs, so the "
        "region's costs cannot be divided. Merge it with another sector.",
    )
    return np.where(costs > region.noise, costs * ratio(inputs, with_charges, 1.0), 0.0)


def assemble(region: Region, draft: Draft, source: str) -> IOTable:
    national = region.nation.table
    trade = {**draft.exports, **{label: 0.0 - m for label, m in draft.imports.items()}}
    columns = named_like(
        text_index([*region.nation.categories, *trade]), national.final_demand.columns
    )
    final = np.column_stack([draft.final, *trade.values()])
    parts: dict[str, Any] = {}
    inputs, home = draft.flows.sum(axis=0), draft.final
    rows = region.nation.charges.iloc[:0]
    if draft.imported is not None:
        flows, bought = draft.imported
        inputs, home = inputs + flows.sum(axis=0), home + bought
        padded = np.pad(bought, [(0, 0), (0, len(trade))])
        if national.imported_intermediate is None:
            rows = labelled(region, flows.sum(axis=0), ["imports from other regions"]).T
            if national.final_imports is not None:
                parts["final_imports"] = pd.DataFrame([padded.sum(axis=0)], rows.index, columns)
        else:
            parts["imported_intermediate"] = labelled(region, flows)
            parts["imported_final_demand"] = labelled(region, padded, columns)
    primary = pd.concat([rows, _primary_inputs(region, inputs, draft.official)])
    for name in national._parts.keys() & {"final_taxes", "final_imports"}:
        parts[name] = pd.concat([parts.get(name), _at_national_rates(region, name, home, columns)])
    roles = {
        "exports": list(draft.exports),
        "imports": [*draft.imports, *rows.index, *national._rows("imports")],
        "inventories": national._columns("inventories"),
        "taxes": national._rows("taxes"),
    }
    return IOTable._of(
        intermediate=labelled(region, draft.flows),
        final_demand=labelled(region, final, columns),
        primary_inputs=primary,
        output=pd.Series(region.x, region.nation.sectors),
        codes=national._codes,
        roles=roles,
        year=national.year,
        unit=national.unit,
        source=source,
        notes=region.notes,
        **parts,
    )


def _primary_inputs(region: Region, inputs: np.ndarray, official: bool) -> pd.DataFrame:
    """Taxes at national rates, and value added divided among the nation's components."""
    nation, given = region.nation, region.value_added
    scale = region.shares
    if official and given is not None:
        scale = ratio(region.x - given, national_costs(region)[1])
    charges = nation.charges.to_numpy() * scale
    added = region.x - inputs - charges.sum(axis=0)
    if official and given is not None:
        added = given
    elif given is not None:
        region.notes.append(
            "This method leaves value added as the residual, so the official figures are not "
            f"kept: its total is {ratio(added.sum(), given.sum()):.1%} of theirs."
        )
    if nation.table._rows("taxes"):
        region.notes.append(
            "Value added excludes taxes on products. Those paid on inputs are estimated at "
            "national rates, in a row of their own."
        )
    if (losing := (added < -region.noise) & (nation.value_added >= 0)).any():
        region.notes.append(
            Caution(
                "Value added is negative in {sectors}, unlike the nation's. Check the region's "
                "accounts and any known cells.",
                sectors=nation.sectors[losing],
            )
        )
    labels = list(nation.components.index) or ["value added"]
    components = nation.components.reindex(labels, fill_value=0.0).to_numpy() * region.shares
    # Spreading the gap by size, whatever the sign, stays stable where subsidies cancel the rest.
    weights = ratio(np.abs(components), np.abs(components).sum(axis=0), 1 / len(labels))
    components = components + weights * (added - components.sum(axis=0))
    if len(labels) > 1:
        region.notes.append("The components of value added follow the national pattern.")
    rows = [*nation.charges.index, *labels]
    return pd.DataFrame(np.vstack([charges, components]), rows, nation.sectors)


def _at_national_rates(
    region: Region, part: str, home: np.ndarray, columns: pd.Index
) -> pd.DataFrame:
    """The taxes or imports of each final category. Those of exports follow the makers of them."""
    nation = region.nation
    taxes, uses = nation.table._parts[part], nation.F
    if nation.table.imported_final_demand is not None:
        uses = uses + nation.table.imported_final_demand[nation.categories].to_numpy()
    result = taxes[nation.categories] * ratio(np.abs(home).sum(axis=0), np.abs(uses).sum(axis=0))
    result = result.set_axis(columns[: result.shape[1]], axis=1).reindex(
        columns=columns, fill_value=0.0
    )
    on_exports = taxes[nation.table._columns("exports")].sum(axis=1)
    sold = np.abs(nation.exports)
    result[columns[len(nation.categories)]] = on_exports * ratio(region.shares @ sold, sold.sum())
    return result
