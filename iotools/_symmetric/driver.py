"""From a supply-use pair to a symmetric table."""

from typing import Any

import numpy as np
import pandas as pd

from .._balancing.problem import amount
from .._doubts import Caution, Slip, announced
from .._exceptions import TableError, listing
from .._matrices import RESIDUE, per_unit
from .._tables import IOTable, SupplyUse
from .._tables.parts import SIDES
from .._tables.roles import Inherited
from .models import Transformation, choose

_REMEDIES = {
    "product-technology": " Model 'almon' applies this assumption without making negatives.",
    "hybrid": " Model 'almon' makes none.",
    "fixed-industry-sales": " Model 'fixed-product-sales' makes none.",
}


@announced
def to_symmetric(supply_use: SupplyUse, model: str, **options: Any) -> IOTable:
    """A symmetric table at basic prices, from a supply-use pair.

    Product by product: "product-technology" (or "A"), "industry-technology" ("B"), "hybrid" and
    "almon". Industry by industry: "fixed-industry-sales" ("C") and "fixed-product-sales" ("D").
    Only B and D take a pair with more products than industries. See `methods()` for formulas.

    "hybrid" takes `product_technology`, a table of 1 and 0 shaped like the supply table, and
    "almon" takes `tol` and `max_iter`. Negative flows are kept, and listed in the table's `notes`.
    Reference: UN (2018), Handbook on Supply, Use and Input-Output Tables, chapter 12.
    """
    chosen = choose(model)
    pair = prepared(supply_use)
    use = total_use(pair)
    rule = chosen(use, pair.supply, **options)
    notes = [n.about("The pair") if isinstance(n, Slip) else n for n in pair.notes]
    if supply_use.valuation is not None:
        notes.append("The pair was brought to basic prices.")
    notes += rule.notes
    parts = _by_product(pair, rule, notes) if rule.by_product else _by_industry(pair, rule)
    flows = parts["intermediate"] + parts.get("imported_intermediate", 0.0)
    inherited = min(use.to_numpy().min(), pair.supply.to_numpy().min()) < 0
    negatives = _negatives(flows, "flows", _REMEDIES.get(chosen.name, ""), inherited)
    notes += negatives or _negatives(parts["intermediate"], "domestic flows", "", False)
    added = parts["primary_inputs"].drop(index=pair._rows("imports", "taxes")).sum()
    if rule.by_product and (losing := added < -RESIDUE * pair.output.sum()).any():
        notes.append(f"The value added of {listing(added.index[losing])} is negative.")
    return IOTable._of(
        **parts,
        final_taxes=pair.final_taxes,
        final_imports=pair.final_imports,
        codes=pair._codes,
        roles=Inherited(pair._roles, pair._parts),
        name=pair.name,
        year=pair.year,
        unit=pair.unit,
        source=f"{pair.source or 'A supply-use pair'}; made symmetric by {chosen.name}",
        notes=notes,
    )


def prepared(supply_use: SupplyUse) -> SupplyUse:
    """The pair at basic prices, once it is known that every industry with inputs has output."""
    if not isinstance(supply_use, SupplyUse):
        what = "is already symmetric" if isinstance(supply_use, IOTable) else "is not a table"
        raise TableError(f"A supply-use pair is needed, with a `supply` part, and this {what}.")
    pair = supply_use.at_basic_prices()
    per_unit(pd.concat([total_use(pair), pair.primary_inputs]), pair.supply.sum())
    return pair


def total_use(pair: SupplyUse) -> pd.DataFrame:
    imported = pair.imported_intermediate
    return pair.intermediate if imported is None else pair.intermediate + imported


def _by_product(pair: SupplyUse, rule: Transformation, notes: list[str]) -> dict[str, Any]:
    parts: dict[str, Any] = {
        "intermediate": rule.move(pair.intermediate),
        "primary_inputs": rule.move(pair.primary_inputs),
    }
    if pair.imported_intermediate is not None:
        parts["imported_intermediate"] = rule.move(pair.imported_intermediate)
    if not rule.keeps_column_totals:
        gap = pair.product_output - sum(part.sum() for part in parts.values())
        if gap.abs().max() > 1e-9 * pair.product_output.sum():
            row = gap.to_frame("value added adjustment").T
            parts["primary_inputs"] = pd.concat([parts["primary_inputs"], row])
            notes.append(
                "The model keeps row totals only. The row 'value added adjustment' closes the "
                f"columns, and moves {amount(gap.clip(lower=0).sum(), 6)} between products."
            )
    if pair.satellites is not None:
        parts["satellites"] = _satellites_by_product(pair.satellites, rule, notes)
    return parts | {
        "final_demand": pair.final_demand,
        "imported_final_demand": pair.imported_final_demand,
        "output": pair.product_output,
    }


def _satellites_by_product(
    accounts: pd.DataFrame, rule: Transformation, notes: list[str]
) -> pd.DataFrame:
    """Jobs move with secondary output, as its inputs do."""
    moved = rule.move(accounts)
    turned = (-RESIDUE * accounts.abs().sum(axis=1) > moved.T) & (accounts >= 0).all(axis=1)
    if turned.any(axis=None):
        notes.append(
            Caution(
                "This model makes {lines} negative in {sectors}. For effects on it, use 'almon' or "
                "'industry-technology'.",
                lines=turned.columns[turned.any()],
                sectors=turned.index[turned.any(axis=1)],
            )
        )
    return moved


def _by_industry(pair: SupplyUse, rule: Transformation) -> dict[str, Any]:
    names = ["intermediate", "final_demand", "imported_intermediate", "imported_final_demand"]
    parts: dict[str, Any] = {n: rule.move(pair._parts[n]) for n in names if n in pair._parts}
    sectors = parts["intermediate"].index
    parts |= {n: pair._parts[n] for n in ("primary_inputs", "satellites") if n in pair._parts}
    for name in [name for name in parts if "industries" in SIDES[name]]:
        parts[name] = parts[name].reindex(columns=sectors, fill_value=0.0)
    return parts | {"output": pair.output.reindex(sectors, fill_value=0.0)}


def _negatives(flows: pd.DataFrame, what: str, remedy: str, inherited: bool) -> list[str]:
    cells = flows.to_numpy()
    count = (cells < -RESIDUE * np.abs(cells).sum()).sum()
    if not count:
        return []
    i, j = np.unravel_index(cells.argmin(), cells.shape)
    cause = " The pair itself holds negative cells." if inherited else ""
    return [
        f"{count} of the {what} {'is' if count == 1 else 'are'} negative; the largest is "
        f"{amount(cells[i, j], 6)}, from '{flows.index[i]}' to '{flows.columns[j]}'.{cause}{remedy}"
    ]
