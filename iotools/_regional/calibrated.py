"""CHARM with its patterns of demand and trade learnt from other regions' tables."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._catalogue import method
from .._doubts import Caution
from .._exceptions import TableError
from .._labels import order
from .._matrices import RESIDUE, ratio
from .assembly import Draft, official_inputs
from .charm import fit_columns, home_demand, known_cells, two_way_share
from .region import Economy, Region, economy

# How many peers the national table is worth. It is a fair guide to what a region uses, and a poor
# one to what it trades, since it sees only foreign trade. Both were chosen on Brazil and China.
_WORTH_FOR_USE = 2.0
_WORTH_FOR_TRADE = 0.5


class _Peers(NamedTuple):
    """One array for each figure, peers first. Only ratios within a peer are ever used, so a peer
    may have any unit and year. A ratio that a peer cannot give is NaN."""

    x: np.ndarray
    demand: np.ndarray
    imports: np.ndarray
    inputs: np.ndarray
    gdp: np.ndarray
    recipes: np.ndarray
    spending: np.ndarray
    two_way: np.ndarray


@method(
    "charm-calibrated",
    family="regional",
    needs="national table with imports by product; regional output and value added; peers' tables",
    source="This project",
    basis="ours",
    formula="imports = mean of max(d - x, 0) + h min(x, d) and max(s d, d - x); d, h, s from peers",
    excuses={"growth": "a region is taken to be like its peers, not like the nation"},
)
def charm_calibrated(region: Region, *, peers: Any = None, known: Any = None) -> Draft:
    """Demand d first, then imports; exports close the balance."""
    nation, seen = region.nation, _read(region, peers)
    count = len(seen.x)
    trust, trust_trade = (count / (count + worth) for worth in (_WORTH_FOR_USE, _WORTH_FOR_TRADE))

    # What a typical region uses: inputs per unit of cost, and final demand per unit of GDP.
    national = _recipes(nation, 0.0)
    given = ~np.isnan(seen.recipes)
    recipes = national + trust * ratio(np.nansum(seen.recipes - national, 0), given.sum(axis=0))
    spending = (1 - trust) * _spending(nation) + trust * np.median(seen.spending, axis=0)
    stocks = nation.F[:, nation.stocks].sum(axis=1) / nation.value_added.sum()

    # A region uses more of what it makes. The slope is a least-absolute-deviations fit.
    typical = seen.inputs @ recipes.T + np.outer(seen.gdp, spending + stocks)
    surplus = _surplus(seen.x, typical)
    slopes = ratio(seen.demand - typical, typical * surplus, np.nan)
    pull = trust * _median(slopes, np.abs(typical * surplus) / seen.gdp[:, None], 0.0).clip(0, 1)

    official = region.value_added is not None
    inputs = nation.A.sum(axis=0) * region.x
    if region.value_added is None:
        region.notes.append("No value added was given, so it follows the national ratios.")
    else:
        inputs = official_inputs(region, region.value_added)
    lift = 1 + pull * _surplus(region.x, recipes @ inputs + region.gdp * (spending + stocks))
    flows = fit_columns(region, recipes * lift[:, None], inputs, known_cells(region, known))
    final = _by_category(region, region.gdp * spending * lift)
    demand = home_demand(region, flows, final)

    # These weights make each median the figure with the least STPE of imports over the peers.
    weight = ratio(1, np.abs(seen.imports).sum(axis=1, keepdims=True))

    def learnt(values: np.ndarray, base: np.ndarray, national: np.ndarray) -> np.ndarray:
        median = _median(values, weight * base.clip(min=0), national)
        return national + trust_trade * (median - national)

    h = learnt(seen.two_way, np.minimum(seen.x, seen.demand), two_way_share(nation))
    s = learnt(_import_share(seen), seen.demand, _import_share(nation))
    used, shortfall = demand.clip(min=0), (demand - region.x).clip(min=0)
    imports = (shortfall + h * np.minimum(region.x, used) + np.maximum(s * used, shortfall)) / 2
    exports = (region.x - demand).clip(min=0) + (imports - shortfall)

    region.notes.append(
        f"Calibrated on {count} peer(s), with a weight of {trust:.0%} against the national table "
        f"for inputs and final demand, and {trust_trade:.0%} for trade."
    )
    if count < 3:
        region.notes.append(
            Caution(
                "With so few peers, imports are only as good as the peers are like this region. "
                "Give three or more."
            )
        )
    patterns = {"two-way share": h, "import share": s, "pull of local supply": pull}
    details = {"patterns": pd.DataFrame(patterns, nation.sectors)}
    trade = {"exports": exports}, {"imports": imports}
    return Draft(flows, final, *trade, official=official, details=details)


def _read(region: Region, peers: Any) -> _Peers:
    if hasattr(peers, "intermediate"):
        peers = [peers]
    if isinstance(peers, list | tuple):
        peers = dict(enumerate(peers, 1))
    if not isinstance(peers, Mapping) or not peers:
        raise TableError(
            "charm-calibrated learns from other regions: give peers=[table, ...]. Without any, "
            "use method='tradability'."
        )
    rows = []
    for name, table in peers.items():
        what = f"Peer '{getattr(table, 'name', '') or name}'"
        peer = economy(table, what)
        at = order(peer.sectors, region.nation.sectors, f"{what} against the national table")
        x, gdp = peer.x[at], peer.value_added.sum()
        if gdp <= 0:
            raise TableError(f"{what} has no value added. Give its whole table.")
        if np.allclose(x, region.nation.x, rtol=1e-6, atol=0):
            raise TableError(f"{what} is the national table. Leave it out of the peers.")
        if np.allclose(x, region.x, rtol=1e-6, atol=0):
            region.notes.append(
                Caution(
                    "{table} has this region's own output, so it is no fair test. Leave it out.",
                    table=what,
                )
            )
        region.notes.extend(peer.notes(what))
        totals = x, peer.demand[at], peer.imports[at], peer.Z.sum(axis=0)[at], gdp
        ratios = _spending(peer)[at], two_way_share(peer, np.nan)[at]
        rows.append((*totals, _recipes(peer, np.nan)[np.ix_(at, at)], *ratios))
    return _Peers(*map(np.array, zip(*rows, strict=True)))


def _recipes(table: Economy, otherwise: float) -> np.ndarray:
    inputs = table.Z.sum(axis=0)
    return ratio(table.Z, np.where(inputs > RESIDUE * table.x.sum(), inputs, 0.0), otherwise)


def _spending(table: Economy) -> np.ndarray:
    return table.F[:, ~table.stocks].sum(axis=1) / table.value_added.sum()


def _import_share(table: Economy | _Peers) -> np.ndarray:
    return ratio(table.imports, table.demand.clip(min=0)).clip(0, 1)


def _surplus(x: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """From -1 for a product that is not made to 1 for one that is not used."""
    return ratio(x - np.abs(demand), x + np.abs(demand))


def _median(values: np.ndarray, weights: np.ndarray, otherwise: Any) -> np.ndarray:
    """The weighted median of each column; midway on a tie, so that order does not matter."""
    weights, values = np.where(np.isnan(values), 0.0, weights), np.nan_to_num(values)
    rank = values.argsort(axis=0)
    values = np.take_along_axis(values, rank, 0)
    reached = ratio(np.take_along_axis(weights, rank, 0).cumsum(axis=0), weights.sum(axis=0))
    sides = np.array([(reached >= half).argmax(axis=0) for half in (0.5 - 1e-12, 0.5 + 1e-12)])
    return np.where(weights.any(axis=0), np.take_along_axis(values, sides, 0).mean(0), otherwise)


def _by_category(region: Region, spending: np.ndarray) -> np.ndarray:
    """The nation's categories scaled by GDP, then moved to add up to `spending`, stocks apart."""
    nation = region.nation
    final = nation.F * region.gdp / nation.value_added.sum()
    weights = final.clip(min=0) * ~nation.stocks
    weights = np.where(weights.any(axis=1, keepdims=True), weights, weights.sum(axis=0))
    gap = spending - final[:, ~nation.stocks].sum(axis=1)
    return final + gap[:, None] * ratio(weights, weights.sum(axis=1, keepdims=True))
