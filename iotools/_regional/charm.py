"""The commodity balance and CHARM, alone or with RAS, for tables with imports in their flows."""

from typing import Any

import numpy as np

from .._balancing import balance
from .._balancing.inputs import unlike
from .._catalogue import method
from .._doubts import Caution
from .._exceptions import Infeasible, TableError, listing
from .._matrices import ratio
from .assembly import Draft, official_inputs
from .region import Economy, Region, economy, labelled

STUDY = "Banouei, Mohajeri, Kalhor and others (2017)"
_NEEDS = "national table with imports by product; regional output"
_NET = {"growth": "it finds only net trade"}


@method(
    "cb",
    family="regional",
    needs=_NEEDS,
    source=f"Isard (1953), as given by {STUDY}",
    basis="published",
    formula="Z = A x; b = x - Z1 - f; exports = max(b, 0), imports = max(-b, 0)",
    excuses=_NET,
)
def cb(region: Region, *, final_demand: str = "output", known: Any = None) -> Draft:
    return _trade(region, _national_flows(region, known), final_demand, hauling=False)


@method(
    "charm",
    family="regional",
    needs=_NEEDS,
    source=f"Kronenberg (2009), as given by {STUDY}, equations 2 to 9, with 7 corrected",
    basis="published",
    formula="CB, with cross-hauling q = h (x + Z1 + f) at the national h; half is added to each",
)
def charm(region: Region, *, final_demand: str = "output", known: Any = None) -> Draft:
    return _trade(region, _national_flows(region, known), final_demand, hauling=True)


@method(
    "cb-ras",
    family="regional",
    needs=f"{_NEEDS} and value added",
    source=f"{STUDY}, who leave out its steps (note 9); here their CHARM-RAS with no cross-hauling",
    basis="reconstructed",
    formula="Z = A x, RASed to the official intermediate costs; then CB",
    excuses=_NET,
)
def cb_ras(
    region: Region,
    *,
    final_demand: str = "output",
    known: Any = None,
    prior: Any = "estimate",
    tol: float = 1e-9,
    max_iter: int = 10_000,
) -> Draft:
    flows, passes = _ras_flows(region, known, prior, tol, max_iter)
    return _trade(region, flows, final_demand, hauling=False, official=True, iterations=passes)


@method(
    "charm-ras",
    family="regional",
    needs=f"{_NEEDS} and value added",
    source=f"{STUDY}, equations 10 to 20, with 15, 17 and 19 corrected",
    basis="published",
    formula="Z = A x, RASed to the official intermediate costs; then CHARM",
)
def charm_ras(
    region: Region,
    *,
    final_demand: str = "output",
    known: Any = None,
    prior: Any = "estimate",
    tol: float = 1e-9,
    max_iter: int = 10_000,
) -> Draft:
    flows, passes = _ras_flows(region, known, prior, tol, max_iter)
    return _trade(region, flows, final_demand, hauling=True, official=True, iterations=passes)


@method(
    "modified-charm",
    family="regional",
    needs=_NEEDS,
    source=f"Toebben and Kronenberg (2015), cited by {STUDY}",
    basis="reconstructed",
    formula="h = min(e, m) / min(x, d); q = 2h min(x - e, d - m), over the region and the rest",
)
def modified_charm(region: Region, *, final_demand: str = "output", known: Any = None) -> Draft:
    """Foreign trade is shared out first; cross-hauling is then bounded by what is left to trade."""
    nation = region.nation
    flows, final = _national_flows(region, known), _final_demand(region, final_demand)
    demand = home_demand(region, flows, final)
    through = nation.re_exports
    region.note(through > region.noise, "National re-exports of {} were left out.")
    exports, imports = nation.exports - through, nation.imports - through
    abroad, foreign = exports * region.shares, imports * ratio(demand, nation.demand).clip(min=0)
    offered, wanted = region.x - abroad, demand - foreign
    rest = [nation.x - exports - offered, nation.demand - imports - wanted]
    region.note(
        np.minimum(*rest) < -1e-6 * np.abs(nation.x) - region.noise,
        "The region makes or uses more of {} than the nation, so no cross-hauling is estimated.",
    )
    both_ways = two_way_share(nation) * np.min([offered, wanted, *rest], axis=0).clip(min=0)
    sold, bought = (both_ways + (sign * (offered - wanted)).clip(min=0) for sign in (1, -1))
    return Draft(
        flows,
        final,
        {"exports abroad": abroad, "exports to other regions": sold},
        {"imports from abroad": foreign, "imports from other regions": bought},
    )


def two_way_share(table: Economy, otherwise: float = 0.0) -> np.ndarray:
    """min(e, m) / min(x, d): how much of what could be supplied at home is traded both ways.

    Re-exports are left out, so it is at most 1.
    """
    room = np.minimum(table.x, table.demand).clip(min=0)
    both_ways = np.minimum(table.exports, table.imports) - table.re_exports
    return ratio(both_ways, room, otherwise).clip(0, 1)


def home_demand(region: Region, flows: np.ndarray, final: np.ndarray) -> np.ndarray:
    demand = flows.sum(axis=1) + final.sum(axis=1)
    region.note(
        demand < -region.noise,
        "Demand at home for {} is negative, as when stocks fall; that amount counts as exported.",
    )
    return demand


def known_cells(region: Region, known: Any) -> np.ndarray:
    """The known flows, NaN elsewhere."""
    if known is None:
        return np.full(region.nation.A.shape, np.nan)
    cells = region.cells(known, "known", blanks=True)
    region.refuse(
        (region.x == 0) & np.nan_to_num(cells).any(axis=0),
        "known gives inputs to {}, which has no output in the region. Leave that column empty.",
    )
    region.notes.extend(unlike(np.nan_to_num(cells), region.nation.A * region.x))
    return cells


def fit_columns(
    region: Region, flows: np.ndarray, totals: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """`flows` with the known cells put in and the others scaled to the column totals."""
    fixed, free = np.nan_to_num(known), np.where(np.isnan(known), flows, 0.0)
    left, slack = totals - fixed.sum(axis=0), 1e-10 * totals + region.noise
    region.refuse(
        left < -slack,
        "The known cells of {} add up to more than its intermediate costs (output less value "
        "added and taxes on products). Correct the cells or the accounts.",
    )
    region.refuse(
        (left > slack) & (free.sum(axis=0) <= 0),
        "The region's {} has intermediate costs (output less value added) that no cell can "
        "take: its inputs are zero in the national table, or all known. Correct its value "
        "added, give its inputs as known cells, or merge it with another sector.",
    )
    return fixed + free * ratio(np.where(left > slack, left, 0.0), free.sum(axis=0))


def _national_flows(region: Region, known: Any) -> np.ndarray:
    cells = known_cells(region, known)
    return np.where(np.isnan(cells), region.nation.A * region.x, cells)


def _ras_flows(
    region: Region, known: Any, prior: Any, tol: float, max_iter: int
) -> tuple[np.ndarray, int]:
    """Equations 10, 11 and 16 to 20 of the study."""
    if region.value_added is None:
        raise TableError(
            "CB-RAS and CHARM-RAS keep the region's official value added. Give value_added, or "
            "use method='charm' or 'cb', which leave it as the residual."
        )
    cells, estimate = known_cells(region, known), region.nation.A * region.x
    scaled = fit_columns(region, estimate, official_inputs(region, region.value_added), cells)
    # The row totals are only estimates, so they make room for the known cells.
    fixed = np.nan_to_num(cells).sum(axis=1)
    free = np.where(np.isnan(cells), estimate, 0.0).sum(axis=1)
    rows = fixed + free * ratio(scaled.sum() - fixed.sum(), free.sum())
    start = _prior(region, prior, estimate)
    signed = bool((start < 0).any() or (cells < 0).any())
    if signed:
        # GRAS divides a negative cell by its factors, so the prior must have the right size.
        start = start * ratio(scaled.sum(), start.sum(), 1.0)
        region.notes.append("Some flows are negative, so GRAS took the place of RAS.")
    try:
        result = balance(
            labelled(region, start),
            rows,
            scaled.sum(axis=0),
            "gras" if signed else "ras",
            None if known is None else cells,
            tol=tol,
            max_iter=max_iter,
        )
    except Infeasible as error:
        if not isinstance(prior, str):
            error.args = (f"The prior does not fit this year's totals. {error}",)
            raise
        if (emptied := ~start.any(axis=1) & estimate.any(axis=1) & (rows != fixed)).any():
            names = region.nation.sectors[emptied]
            raise Infeasible(
                f"The region makes no {listing(names)}, so prior='national-by-row' leaves that "
                "row empty, although its industries use the product. Use prior='estimate'.",
                rows=names,
            ) from error
        region.notes.append(
            Caution(
                "The zeros of the national table rule out the estimated row totals, so RAS was "
                "not possible. Each column was scaled to its official costs instead. Check the "
                "region's value added and any known cells."
            )
        )
        return scaled, 0
    region.notes.extend(note for note in result.notes if note not in result.warnings)
    return result.matrix.to_numpy(), result.iterations


def _prior(region: Region, prior: Any, estimate: np.ndarray) -> np.ndarray:
    if isinstance(prior, str):
        by_row = region.nation.Z * region.shares[:, None]  # note 11 of the study
        choices = {"estimate": estimate, "national": region.nation.Z, "national-by-row": by_row}
        if prior.lower() not in choices:
            raise TableError(
                f"There is no prior '{prior}'. Choose 'estimate', 'national' or "
                "'national-by-row', or give an older table of the region."
            )
        return choices[prior.lower()]
    if hasattr(prior, "intermediate"):
        older = economy(prior, "The prior")
        region.notes.extend(older.notes("The prior"))
        prior = older.table.intermediate
    return region.cells(prior, "prior")


def _final_demand(region: Region, rule: Any) -> np.ndarray:
    nation = region.nation
    if not isinstance(rule, str) or rule.lower() not in ("output", "gdp"):
        raise TableError(
            "final_demand says how national final demand is scaled down: choose 'output' (each "
            "product by the region's share in making it) or 'gdp' (all by its share of GDP)."
        )
    if rule.lower() == "gdp":
        return nation.F * ratio(region.gdp, nation.value_added.sum())
    return by_output(region, nation.F)


def by_output(region: Region, final: np.ndarray) -> np.ndarray:
    """Equation 4 of the study: final demand for a product follows the region's output of it."""
    used, unmade = final.any(axis=1), region.nation.x <= region.noise
    region.note(used & unmade, "The nation makes no {}, so final demand for it follows GDP.")
    region.note(
        used & ~unmade & (region.x == 0),
        "The region makes no {}, so scaling by output gives it no final demand for that product.",
    )
    share = ratio(region.gdp, region.nation.value_added.sum())
    return final * np.where(unmade, share, region.shares)[:, None]


def _trade(region: Region, flows: np.ndarray, rule: str, hauling: bool, **record: Any) -> Draft:
    """Equations 5 to 9 of the study, with the sign of equation 7 corrected."""
    nation, final = region.nation, _final_demand(region, rule)
    demand = home_demand(region, flows, final)
    surplus, both_ways = region.x - demand, np.zeros_like(demand)
    if hauling:
        smaller = np.minimum(nation.exports, nation.imports)
        region.note(smaller < 0, "National trade in {} is negative, so it has no cross-hauling.")
        region.note(
            nation.re_exports > region.noise,
            "The nation re-exports {}, which CHARM takes for cross-hauling in every region.",
        )
        h = ratio(2 * smaller.clip(min=0), (nation.x + nation.demand).clip(min=0))
        both_ways = h * (region.x + demand).clip(min=0) / 2
        region.note(
            both_ways > np.minimum(region.x, demand).clip(min=0) + region.noise,
            "CHARM has the region export more of {} than it makes, which means re-exports. "
            "method='modified-charm' rules them out.",
        )
    exports, imports = both_ways + surplus.clip(min=0), both_ways + (-surplus).clip(min=0)
    return Draft(flows, final, {"exports": exports}, {"imports": imports}, **record)
