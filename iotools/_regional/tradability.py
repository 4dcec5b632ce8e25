"""A region's trade from how much each product is traded abroad. It needs no other region."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._bundle import fitted
from .._catalogue import method
from .._doubts import Caution
from .._exceptions import TableError
from .._matrices import leontief_solve, ratio
from .assembly import Draft, official_inputs
from .charm import fit_columns, home_demand, known_cells
from .region import Region, labelled


@method(
    "tradability",
    family="regional",
    needs="national table with imports by product; regional output and value added",
    source="This project",
    basis="ours",
    formula="local supply = min(x, d) / (1 / own + k (t + floor) ((1 - s) / s)^0.25)",
    excuses={"growth": "a small region is taken to trade more than the nation"},
)
def tradability(region: Region, *, total_imports: Any = None, known: Any = None) -> Draft:
    """Demand d is national recipes and spending at the region's size; part of it is met locally.

    t is a product's national trade over its output and use, `own` the share of min(x, d) that the
    nation supplies itself, and s the region's share of value added. `total_imports`, from abroad
    and from other regions together, takes the place of the fitted k.
    """
    nation, constants = region.nation, fitted()["tradability"]
    inputs = nation.A.sum(axis=0) * region.x
    if region.value_added is None:
        region.notes.append("No value added was given, so it follows the national ratios.")
    else:
        inputs = official_inputs(region, region.value_added)
    flows = fit_columns(region, nation.A * region.x, inputs, known_cells(region, known))
    size = float(ratio(region.gdp, nation.value_added.sum()))
    final = nation.F * size
    demand = home_demand(region, flows, final)

    exports = nation.exports - nation.re_exports
    own = ratio(nation.x - exports, np.minimum(nation.x, nation.demand), 1.0).clip(1e-9, 1)
    trade = exports + nation.imports - nation.re_exports
    traded = ratio(trade, nation.x + nation.demand).clip(0, 1) + constants["floor"]
    most = np.minimum(region.x, demand).clip(min=0)

    def imports_at(openness: float) -> np.ndarray:
        # From 0 down to -1, even the nation's own two-way trade is taken out.
        more = openness * (traded if openness >= 0 else 1 / own - 1)
        return demand.clip(min=0) - most / (1 / own + more)

    if total_imports is None:
        imports = imports_at(constants["k"] * max(1 / max(size, 1e-9) - 1, 0) ** 0.25)
    else:
        imports = imports_at(_openness(region, imports_at, total_imports))
    use = demand - final[:, nation.stocks].sum(axis=1)
    local = 1 - ratio(imports, use.clip(min=0)).clip(0, 1)
    width = constants["range" if total_imports is None else "range with total imports"]
    details = {
        "local share": pd.Series(local, nation.sectors),
        "multipliers": _ranges(region, flows, local, width),
        "range": width,
    }
    sides = {"exports": (region.x - demand + imports).clip(min=0)}, {"imports": imports}
    return Draft(flows, final, *sides, official=region.value_added is not None, details=details)


def _openness(region: Region, imports_at: Any, total: Any) -> float:
    """The openness at which imports add up to `total`, or come nearest to it."""
    from scipy.optimize import brentq

    if isinstance(total, bool) or not isinstance(total, Real) or not 0 <= float(total) < np.inf:
        raise TableError(f"total_imports is one amount, in the table's unit, not {total!r}.")
    ends = -1.0, 1e4
    least, most = (imports_at(end).sum() for end in ends)
    if least <= total <= most:
        return brentq(lambda x: imports_at(x).sum() - total, *ends, xtol=1e-12)
    if not least / 20 <= total <= 5 * most:
        raise TableError(
            f"total_imports is {total:,.6g}, where the region's accounts allow {least:,.6g} to "
            f"{most:,.6g}. Give it in the national table's unit."
        )
    region.notes.append(
        Caution(
            "total_imports is {total}, but the region's estimated demand allows only {least} to "
            "{most}, so the nearer was used. Give imports from abroad and from other regions "
            "together, without goods in transit.",
            total=float(total),
            least=least,
            most=most,
        )
    )
    return ends[bool(total > most)]


def _ranges(region: Region, flows: np.ndarray, local: np.ndarray, width: float) -> pd.DataFrame:
    """Output multipliers at home. Their errors grow with the part that leaks out as imports."""
    A, ones = labelled(region, ratio(flows, region.x)), np.ones(len(local))
    estimate, closed = (leontief_solve(x, ones, True) for x in (A.mul(local, axis=0), A))
    half = width * abs(closed - estimate)
    lower = np.maximum(estimate - half, np.minimum(estimate, 1))
    bounds = {"estimate": estimate, "lower": lower, "upper": estimate + half}
    return pd.DataFrame(bounds, region.nation.sectors)
