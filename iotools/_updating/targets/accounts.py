"""From national accounts to the margins of a table: the Central Bank of Iran's procedure.

Reference: Central Bank of Iran (2016), Input-output table of the Iranian economy, 1389, section 6.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._doubts import Caution
from ..._exceptions import TableError, listing
from ..._labels import as_text, frame, key, locate, series
from ..._matrices import RESIDUE, ratio
from ..._symmetric import to_symmetric
from ..._symmetric.models import fixed_product_sales
from ..._tables import IOTable, SupplyUse, Table
from ..._tables.parts import IMPORTED_ROW, TAX_ROW
from ..._tables.roles import resolve, usual_role
from ..._tables.slips import other_unit
from ..._tables.totals import unnamed_sums, without_footer, without_totals
from ..._tables.words import is_wages, meanings
from .classified import Classified
from .discrepancy import DISCREPANCY, TOTALS_ONLY, slack, to_inventories
from .rates import final_rates, input_rates
from .valuation import Valuation, spread_input_taxes

SURPLUS = "operating surplus"


def outline(
    *,
    output: Any,
    final_demand: Any,
    intermediate_consumption: Any,
    value_added: Any,
    components: Any,
    imports: Any,
    valuation: Any,
    concordance: Any,
    input_taxes: Any,
    imported_inputs: Any,
    final_taxes: Any,
    final_imports: Any,
    base: Table | None,
    discrepancy: str | None,
    roles: Mapping[str, Any] | None,
) -> IOTable:
    """The target year's table at basic prices. Only the margins of its flows mean anything."""
    _require_options(discrepancy, base, valuation, final_taxes)
    notes: list[str] = []
    x = without_footer(as_text(series(output, "output")), "output", notes)
    if (x < 0).any():
        raise TableError(f"output: {listing(x.index[x < 0])} is negative. Correct it.")
    activities = x.index

    def vector(data: Any, what: str) -> pd.Series | None:
        if isinstance(data := as_text(data), pd.Series | pd.DataFrame):
            data = without_footer(series(data, what), what, notes)
        return None if data is None else series(data, what, activities)

    inputs = _inputs(
        x,
        vector(intermediate_consumption, "intermediate_consumption"),
        vector(value_added, "value_added"),
    )
    primary = _value_added(x, inputs, components, notes)
    imported, taxes = vector(imported_inputs, "imported_inputs"), vector(input_taxes, "input_taxes")

    final, marks, items, prices = _demand(
        activities, final_demand, imports, valuation, concordance, roles, notes
    )
    if marks["imports"] and imported is not None:
        raise TableError(
            "Give imports if the flows include imported products, or imported_inputs if they "
            "are domestic only, not both."
        )
    layers = Valuation.of(prices, marks["taxes"], activities) if prices else None

    # What is supplied and not finally used is left for intermediate use.
    sales = x + (layers.added if layers else 0.0) - final.sum(axis=1)
    figures = [x, inputs, *(item.figures for item in [*items, prices] if item)]
    rows = {"imported_inputs": imported, "input_taxes": None if layers else taxes}
    gap = sales.sum() - inputs.sum() + sum(row.sum() for row in rows.values() if row is not None)
    unsaid = [] if marks["imports"] or imported is not None else ["imports"]
    unsaid += ["input_taxes"] * (taxes is None and not layers)
    # Accounts that balance as they stand leave no room for anything more.
    if abs(gap) > slack(x.sum(), sum(part.size for part in figures), *figures):
        _require_no_subtotal(final)
        if "imports" in unsaid:
            require_imports(base, x, gap, "The accounts give no `imports`")
            imported = rows["imported_inputs"] = _usual("imported_inputs", base, x, inputs, notes)
        if "input_taxes" in unsaid:
            taxes = rows["input_taxes"] = _usual("input_taxes", base, x, inputs, notes)
    needed = inputs.sum() - sum(row.sum() for row in rows.values() if row is not None)
    gaps = to_inventories(
        x,
        sales,
        needed,
        figures=figures,
        final=final,
        inventories=marks["inventories"],
        base=base,
        allowed=discrepancy,
        unsaid=[name for name in unsaid if name != "imports" or imported is None],
        notes=notes,
    )
    sales = sales - gaps
    if gaps.abs().max() > RESIDUE * x.sum():
        final = frame(as_text(pd.concat([final, gaps.rename(DISCREPANCY)], axis=1)), "final_demand")
        marks["inventories"] += (DISCREPANCY,)

    exempt = [*marks["imports"], DISCREPANCY]
    if layers:
        unpriced = [*marks["imports"], *marks["inventories"]]
        sales, final, paid, final_taxes = layers.remove(sales, final, unpriced, taxes, notes)
        if taxes is None and marks["taxes"]:
            taxes = spread_input_taxes(paid, inputs, input_rates(base, "taxes", x), notes)
    elif final_taxes is not None or taxes is not None:
        final_taxes = _by_category("final_taxes", final_taxes, final, exempt, base, notes)
    if final_imports is not None or imported is not None:
        final_imports = _by_category("final_imports", final_imports, final, exempt, base, notes)
    rest = {"final_demand": final, "final_taxes": final_taxes, "final_imports": final_imports}
    return _table(x, sales, inputs, imported, taxes, primary, marks, notes=notes, **rest)


def _require_options(discrepancy: Any, base: Any, valuation: Any, final_taxes: Any) -> None:
    if discrepancy not in (None, "inventories"):
        raise TableError(f"`discrepancy` is 'inventories' or left out, not {discrepancy!r}.")
    if base is not None and not isinstance(base, Table):
        raise TableError("`base` must be a table. Read one with read_table().")
    if valuation is not None and final_taxes is not None:
        raise TableError("Give valuation or final_taxes, not both: the first implies the second.")


def _require_no_subtotal(final: pd.DataFrame) -> None:
    if twice := unnamed_sums(final.T):
        raise TableError(
            f"final_demand: {listing(twice)} is the sum of the columns beside it, and would "
            "be counted twice. Remove it."
        )


def _demand(
    activities: pd.Index,
    final_demand: Any,
    imports: Any,
    valuation: Any,
    concordance: Any,
    roles: Any,
    notes: list[str],
) -> tuple[pd.DataFrame, dict[str, Any], list[Classified], Classified | None]:
    """Final demand less imports by activity, its roles, and the sheets as they were given."""
    items = _categories(final_demand, concordance, notes)
    final = pd.concat([item.by_activity(activities) for item in items], axis=1)
    final = without_totals(as_text(frame(final, "final_demand")).T, "final_demand", notes).T
    if imports is not None:
        items.append(Classified.of(imports, "imports", concordance, notes))
    prices = (
        None if valuation is None else Classified.of(valuation, "valuation", concordance, notes)
    )
    lines = {"final_demand": final, "primary_inputs": pd.DataFrame()}
    marks = resolve(roles or {}, lines | ({"valuation": prices.figures} if prices else {}))
    if imports is not None:
        final = _less_imports(final, items[-1].by_activity(activities), marks["imports"])
        marks["imports"] = tuple(final.columns[len(lines["final_demand"].columns) :])
    return final, marks, items, prices


def _table(
    x: pd.Series,
    sales: pd.Series,
    inputs: pd.Series,
    imported: Any,
    taxes: Any,
    primary: pd.DataFrame,
    marks: dict[str, Any],
    **rest: Any,
) -> IOTable:
    """The table whose flows add up to `sales` across, and to `inputs` less their extras down."""
    activities = x.index
    above = {
        label: row for label, row in [(IMPORTED_ROW, imported), (TAX_ROW, taxes)] if row is not None
    }
    purchases = inputs - sum(above.values())
    purchases = purchases.mask(purchases.abs() <= 1e-11 * x, 0.0)
    if (short := purchases < -RESIDUE * x.sum()).any():
        raise TableError(
            f"Imported inputs and taxes exceed the intermediate consumption of "
            f"{listing(activities[short])}. Intermediate consumption includes both."
        )
    marks["taxes"] = (TAX_ROW,) * (taxes is not None)
    marks["imports"] += (IMPORTED_ROW,) * (imported is not None)
    flows = np.outer(ratio(sales, sales.sum()), purchases)
    return IOTable._of(
        intermediate=pd.DataFrame(flows, activities, activities),
        primary_inputs=pd.concat([pd.DataFrame(above, activities).T, primary]),
        output=x,
        roles=marks,
        **rest,
    )


def require_imports(base: Table | None, x: pd.Series, gap: float, lack: str) -> None:
    """Refuse if supply falls short of use by about what the base table would import."""
    if base is not None and base._domestic is False:
        usual = base.imports.sum() * x.sum() / base.output.sum()
        if gap < -usual / 2 < 0:
            raise TableError(
                f"{lack}, and use exceeds supply by {-gap:,.0f}. The base table has imports in its "
                f"flows, so the target year's are needed too, by activity. {TOTALS_ONLY}"
            )


def _usual(
    item: str, base: Table | None, x: pd.Series, inputs: pd.Series, notes: list[str]
) -> pd.Series | None:
    rates = input_rates(base, "taxes" if item == "input_taxes" else "imports", x)
    return None if rates is None else _assumed(item, inputs * rates, notes)


def _assumed(item: str, amounts: pd.Series, notes: list[str]) -> pd.Series:
    notes.append(
        Caution(
            "The accounts give no {item}, so the base table's rates were used, which come to "
            "{total}. Fill in {item} if you know them.",
            item=item,
            total=amounts.sum(),
        )
    )
    return amounts


def _inputs(x: pd.Series, inputs: pd.Series | None, added: pd.Series | None) -> pd.Series:
    """Intermediate consumption at purchasers' prices."""
    if inputs is None:
        if added is None:
            raise TableError("The accounts need intermediate_consumption or value_added. Add one.")
        inputs = x - added
    elif added is not None:
        gap = x - inputs - added
        if (off := gap.abs() > slack(x, 3, x, inputs, added)).any():
            raise TableError(
                f"Output is not intermediate consumption plus value added in "
                f"{listing(x.index[off])}; the gap is up to {gap.abs().max():,.6g}. "
                "Correct them, or give only one of the two."
            )
    if (negative := inputs < -RESIDUE * x.sum()).any():
        raise TableError(
            f"The intermediate consumption of {listing(x.index[negative])} is negative, or its "
            "value added exceeds its output. Check that all figures are in one unit."
        )
    return inputs


def _value_added(x: pd.Series, inputs: pd.Series, parts: Any, notes: list[str]) -> pd.DataFrame:
    """Components x activities, with operating surplus as the residual."""
    added = x - inputs
    if parts is None:
        return added.to_frame("value added").T
    if isinstance(parts, Mapping):
        parts = pd.DataFrame(
            {k: series(as_text(v), f"components: '{k}'", x.index) for k, v in parts.items()}
        )
    if not isinstance(parts, pd.DataFrame):
        raise TableError("components is a table with a named column for each part of value added.")
    parts = as_text(parts)
    if (locate(x.index, parts.columns) >= 0).sum() > (locate(x.index, parts.index) >= 0).sum():
        parts = parts.T
    parts = frame(
        without_footer(frame(parts, "components"), "components", notes), "components", x.index
    )
    parts = without_totals(parts.T, "components", notes).T
    if memos := [name for name in parts if "memo" in meanings(name)]:
        raise TableError(f"components: {listing(memos)} is not money. Remove that column.")
    if strays := [name for name in parts if usual_role(name) in ("taxes", "imports")]:
        raise TableError(
            f"components: {listing(strays)} is not part of value added. Give taxes on products "
            "as input_taxes, and imports as imported_inputs."
        )
    for name in [name for name in parts if meanings(name) & {"output", "whole"}]:
        whole = x if "output" in meanings(name) else added
        if ((parts.pop(name) - whole).abs() > slack(x, 3, x, inputs)).any():
            raise TableError(
                f"components: '{name}' is a whole and no component, and differs from the other "
                "sheets. Remove that column."
            )
    wages = parts.loc[:, list(map(is_wages, parts.columns))].to_numpy().sum()
    if wages and not 0.08 < wages / added.sum() < 1:
        notes.append(other_unit("components", wages / added.sum() / 0.45))  # a usual share
    rest = added - parts.sum(axis=1)
    off = rest.abs() > slack(x, parts.shape[1] + 2, x, inputs, parts)
    surplus = [name for name in parts if _is_surplus(name)]
    if surplus and off.any():
        raise TableError(
            f"components: they do not add up to value added in {listing(x.index[off])}. "
            f"Correct them, or leave out {listing(surplus)}, which is then the residual."
        )
    if off.any():
        parts = parts.assign(**{SURPLUS: rest})
        losses = rest[off & (rest < 0)].index
        notes.append(
            "Operating surplus, with mixed income and any component not given, is the residual."
            + (f" It is negative in {listing(losses)}." if len(losses) else "")
        )
    return parts.T


def _is_surplus(label: str) -> bool:
    return bool(re.search("surplus|مازاد", key(label)))


def _categories(final_demand: Any, concordance: Any, notes: list[str]) -> list[Classified]:
    if isinstance(final_demand, Mapping) and not any(map(np.isscalar, final_demand.values())):
        named = [(name, f"final_demand '{name}'", x) for name, x in final_demand.items()]
    else:
        named = [("final demand", "final_demand", final_demand)]
    if not named:
        raise TableError("final_demand is empty. Give at least one category.")
    return [Classified.of(data, what, concordance, notes, name) for name, what, data in named]


def _less_imports(final: pd.DataFrame, imports: pd.DataFrame, marked: tuple) -> pd.DataFrame:
    if marked:
        raise TableError(
            f"Imports are given twice: on their own, and as {listing(marked)} in final_demand. "
            "Remove one."
        )
    if imports.to_numpy().sum() < 0:
        raise TableError("imports: they add up to less than zero. Enter them without a minus sign.")
    if imports.shape[1] == 1:
        imports = imports.set_axis(["imports"], axis=1)
    return frame(as_text(pd.concat([final, 0.0 - imports], axis=1)), "final_demand and imports")


def _by_category(
    item: str,
    given: Any,
    final: pd.DataFrame,
    exempt: list[str],
    base: Table | None,
    notes: list[str],
) -> pd.Series | None:
    """Taxes or imports by final category, where a category that has none may be left out."""
    usual = final_rates(base, item, final, exempt)
    if given is None:
        return None if usual is None else _assumed(item, usual, notes)
    given = without_totals(as_text(series(given, item)), item, notes)
    times = 1.0 if usual is None else given.abs().sum() / usual.abs().sum()
    if times and not 1 / 7 < times < 7:
        notes.append(other_unit(item, times))
    unnamed = final.columns[locate(final.columns, given.index) < 0]
    return series(pd.concat([given, pd.Series(0.0, unnamed)]), item, final.columns)


def accounts_from(table: Table) -> dict[str, pd.DataFrame]:
    """The sheets of `Targets.read` that national accounts would give for a table's year.

    A pair's product vectors keep their classification and prices, with its market shares as
    their concordance. No cell of the intermediate flows is in them.
    """
    imported = table.imported_intermediate
    primary, final = table.primary_inputs, table.final_demand
    sheets: dict[str, Any] = {
        "output": table.output,
        "intermediate_consumption": table.output - table.value_added,
    }
    parts = [x for x in table._rows() if not _is_surplus(x)]
    if parts and len(table._rows()) > 1:
        sheets["components"] = primary.loc[parts].T
    if table.satellites is not None:
        sheets["satellites"] = table.satellites.T
    sheets["final_demand"] = final.drop(columns=table._columns("imports"))
    if table._columns("imports"):
        sheets["imports"] = 0.0 - final[table._columns("imports")]
    if imported is not None or table._rows("imports"):
        inputs = pd.concat([primary.loc[table._rows("imports")], imported])
        sheets["imported_inputs"] = inputs.sum()
    if table.valuation is not None:
        sheets["valuation"] = table.valuation
    elif table._rows("taxes"):
        sheets["input_taxes"] = primary.loc[table._rows("taxes")].sum()
    if table.final_taxes is not None and table.valuation is None:
        sheets["final_taxes"] = table.final_taxes.sum()[sheets["final_demand"].columns]
    if imported is not None or table.final_imports is not None:
        bought = pd.concat([table.imported_final_demand, table.final_imports]).sum()
        sheets["final_imports"] = bought[sheets["final_demand"].columns]
    if isinstance(table, SupplyUse):
        products = table.supply.index
        activities = to_symmetric(table, "fixed-product-sales").output.index
        for name in sheets.keys() - {
            "final_demand",
            "imports",
            "valuation",
            "final_taxes",
            "final_imports",
        }:
            sheets[name] = sheets[name].reindex(activities, fill_value=0.0)
        # A share cannot be negative, so a negative cell of the supply table counts as none.
        rule = fixed_product_sales(table.intermediate, table.supply.clip(lower=0))
        sheets["concordance"] = rule.move(pd.DataFrame(np.eye(len(products)), products, products)).T
    about = [(k, str(v)) for k, v in [("year", table.year), ("unit", table.unit)] if v]
    named = [*sheets["final_demand"].columns, *sheets.get("valuation", ())]
    about += [(role, x) for role, labels in table.roles.items() for x in labels if x in named]
    sheets = {k: v.to_frame(k) if isinstance(v, pd.Series) else v for k, v in sheets.items()}
    return {"about": pd.DataFrame(about, columns=["key", "value"]).set_index("key"), **sheets}
