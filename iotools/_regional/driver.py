"""The one entry point for estimating a regional table."""

from typing import Any

import numpy as np
import pandas as pd

from .._catalogue import lookup
from .._doubts import announced
from .._estimate import Estimate
from .._matrices import ratio
from .._tables import IOTable
from .._tables.satellites import carried
from .assembly import Draft, assemble
from .quotients import QUOTIENTS
from .region import Region, accounts, economy


@announced
def regionalize(
    national: IOTable,
    output: Any = None,
    value_added: Any = None,
    method: str = "charm-ras",
    *,
    employment: Any = None,
    national_employment: Any = None,
    satellites: Any = None,
    total_imports: float | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    **options: Any,
) -> Estimate:
    """Estimate a region's table from the nation's and the regional accounts.

    `output` and `value_added` have a figure for each national sector, in the table's unit, with 0
    where the region lacks one. Value added is at basic prices: it leaves out taxes on products.
    Without `output`, it is national output times the region's share of `national_employment`, or
    else of value added. `satellites` are the region's own, such as its jobs.

    The commodity-balance methods start from Z = A x with imports in the flows, and take trade from
    b = x - Z1 - f. They give a table of type 1. Their options are `final_demand` ("output" or
    "gdp": what national final demand is scaled by) and `known` (regional flows with imports
    included, NaN where unknown). "cb-ras" and "charm-ras" also take a `prior`: "estimate",
    "national", "national-by-row" or an older table of the region. "charm-calibrated" takes `known`
    and `peers`, the tables of other regions.

    "tradability" is the one to choose with no peers. It gives a table of type 1, takes `known` and
    `total_imports`, and puts a range for each output multiplier in `details["multipliers"]`.

    Location quotients scale the domestic coefficients by min(1, LQ), and give a table of domestic
    flows. "flq" and "aflq" take `delta`, and "aflq" also `cap`.

    The national table is converted to the type that the method needs, or refused. Reference:
    Banouei, Mohajeri, Kalhor and others (2017), doi:10.22067/erd.v24i13.60689.
    """
    given = output, value_added, employment, national_employment
    options |= {"tol": tol, "max_iter": max_iter}
    options |= {} if total_imports is None else {"total_imports": total_imports}
    name, region, draft = solve(national, given, method, **options)
    source = f"Estimated by {name} from {national.name or 'a national table'}"
    output = pd.Series(region.x, region.nation.sectors)
    beside = carried(national, output, satellites, region.notes)
    table = assemble(region, draft, source)._beside(beside)
    return Estimate(table, name, draft.iterations, _residual(table), table.notes, draft.details)


def solve(
    national: IOTable, given: tuple[Any, ...], method: str, **options: Any
) -> tuple[str, Region, Draft]:
    """All of `regionalize` but the labelling, which costs more than the estimate itself."""
    chosen = lookup(method, "regional")
    nation = economy(national, "The national table", domestic=chosen.name in QUOTIENTS)
    region = accounts(nation, *given)
    for name in ("tol", "max_iter"):  # a method with no iteration has no use for these
        if options.get(name) is None or name not in chosen.options:
            options.pop(name, None)
    return chosen.name, region, chosen(region, **options)


def _residual(table: IOTable) -> float:
    """The largest gap between output and a row or column, relative to that line's size."""
    x, flows = table.output.to_numpy(), table.intermediate.to_numpy()
    below = [p for p in (table.imported_intermediate, table.primary_inputs) if p is not None]
    rows, columns = np.hstack([flows, table.final_demand]), np.vstack([flows, *below]).T
    # Lines of mere residue are measured against the table, not against themselves.
    floor = 1e-2 * x.mean()
    gaps = [ratio(abs(a.sum(1) - x), np.maximum(abs(a).sum(1), floor)) for a in (rows, columns)]
    return float(np.max(gaps))
