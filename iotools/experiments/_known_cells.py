"""The scenarios of Moshfegh et al. (2014): does RAS gain from knowing some target-year cells?"""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._exceptions import TableError
from .._matrices import RESIDUE, ratio
from .._measures import MEASURES, measure
from .._tables import IOTable
from ._deviations import blocks
from ._stacks import Updates, with_known
from ._sweep import sweep
from ._years import Year, as_year, inverse, updated

SCORES = ("coefficients", "inverse")
# The study prints errors to seven digits. A smaller difference is taken as none.
SAME = 1e-7


def known_cell_scenarios(base: IOTable, actual: IOTable, threshold: float = 0.1) -> pd.DataFrame:
    """Plain RAS and scenarios 2 and 3 of Moshfegh et al. (2014), Conventional and adjusted RAS.

    Known cells are taken from `actual`; the rest is balanced by RAS (GRAS, if cells are negative).
    The scenarios know "none"; the row and column of the "key sector" or "least linked sector",
    by the mean of the actual table's backward and forward linkage indices; or the "large cells"
    (above `threshold`) or "small cells" (the others) of the matrix that is scored.

    Returns a row per (score, scenario), for the "coefficients" and the Leontief "inverse": the
    `sector` if there is one, the number of `cells` known, their mean as `weight`, the `freedom`
    left (how many more cells would fix the whole table), the seven measures of `errors`, and a
    `failure` message, with NaN measures, where the base's zeros cannot meet the margins.
    """
    start, end = pair(base, actual)
    cases = scenarios(end, threshold)
    masks = np.array([mask for _, mask in cases.values()])
    results = with_known(updated(start, end), end, masks)
    measures = {score: _measure(results, end, score) for score in SCORES}
    rows = {}
    for k, ((score, name), (sector, mask)) in enumerate(cases.items()):
        rows[score, name] = {
            "sector": sector,
            "cells": int(mask.sum()),
            "weight": float(ratio(scored(end, score)[mask].sum(), mask.sum())),
            "freedom": _freedom(~mask & (start.A * end.x != 0)),
            **measures[score][k],
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["score", "scenario"])


def single_cell_errors(
    base: IOTable, actual: IOTable, executor: Executor | None = None
) -> pd.DataFrame:
    """Scenario 1 of Moshfegh et al. (2014): RAS told one cell of `actual`, for each in turn.

    Returns a row per (score, seller, buyer), with the measures and `failure` of
    `known_cell_scenarios`, and the `change` in MAD as a share of plain RAS's. That is positive
    where knowing the cell does harm, and zero if it is below one part in ten million.
    """
    start, end = pair(base, actual)
    plain, n = updated(start, end), len(end.x)
    sellers = sweep(partial(_seller, plain, end), range(n), executor, "single cells")
    frames = []
    for score in SCORES:
        found = pd.DataFrame([row for seller in sellers for row in seller[score]])
        frames.append(found.assign(change=change(found["mad"], mad(plain, end, score))))
    # Levels in the table's own order keep the index sorted, so that look-ups do not warn.
    codes = np.indices((len(SCORES), n, n)).reshape(3, -1)
    sectors = end.sectors.to_flat_index()
    index = pd.MultiIndex([SCORES, sectors, sectors], codes)
    return pd.concat(frames).set_axis(index.set_names(["score", "seller", "buyer"]))


def _seller(plain: Year, actual: Year, i: int) -> dict[str, list[dict[str, Any]]]:
    results = with_known(plain, actual, row_masks(len(actual.x), [i]))
    return {score: _measure(results, actual, score) for score in SCORES}


def row_masks(n: int, rows: Iterable[int]) -> np.ndarray:
    """A mask for each cell of these rows, true at that cell alone."""
    at = np.arange(n * n).reshape(n, n)
    return at == at[list(rows)].reshape(-1, 1, 1)


def pair(base: IOTable, actual: IOTable) -> tuple[Year, Year]:
    return as_year(base, "The base table"), as_year(actual, "The actual table", base)


def scored(result: Year | Updates, score: str) -> np.ndarray:
    if score == "multipliers":
        return result.L.sum(-2, keepdims=True)
    return result.A if score == "coefficients" else result.L


def mad(result: Year | Updates, actual: Year, score: str) -> Any:
    """The mean absolute error of one update, or of each in a stack."""
    return abs(scored(result, score) - scored(actual, score)).mean((-2, -1))


def change(error: Any, plain: float) -> np.ndarray:
    """Errors relative to plain RAS's, less 1. Differences at the solver's precision are zero."""
    gap = np.asarray(error, float) - plain
    return np.where(abs(gap) <= max(SAME * plain, 1e-12), 0.0, gap / max(plain, 1e-12))


def by_linkage(year: Year) -> np.ndarray:
    """Positions of the sectors that have flows, from the most linked to the least."""
    making = (year.x > 0) & (year.A.any(0) | year.A.any(1))
    allocations = ratio(year.flows, (year.x * making)[:, None])
    backward, forward = year.L.sum(0), inverse(allocations, year.sectors).sum(1)
    active = year.x > RESIDUE * year.x.sum()
    indices = backward / backward[active].mean() + forward / forward[active].mean()
    ranks = np.argsort(-indices, kind="stable")
    return ranks[making[ranks]]


def scenarios(actual: Year, threshold: float) -> dict[tuple[str, str], tuple[str, np.ndarray]]:
    """By (score, scenario), the sector concerned and where the known cells are."""
    if not (isinstance(threshold, Real) and 0 < threshold < 1):
        raise TableError(f"The threshold must lie between 0 and 1, such as 0.1, not {threshold!r}.")
    linked, at = by_linkage(actual), np.arange(len(actual.x))
    if not len(linked):
        raise TableError("The actual table has no intermediate flows, so there is nothing to know.")
    cases = {}
    for score, (name, k) in product(
        SCORES, [("none", -1), ("key sector", linked[0]), ("least linked sector", linked[-1])]
    ):
        cases[score, name] = actual.sectors[k] if k >= 0 else "", (at == k) | (at == k)[:, None]
    for score in SCORES:
        large = scored(actual, score) > threshold
        cases |= {(score, "large cells"): ("", large), (score, "small cells"): ("", ~large)}
    return dict(sorted(cases.items(), key=lambda case: case[0][0]))


def _freedom(free: np.ndarray) -> int:
    """Free cells less the independent margins that bind them: the number of loops among them."""
    return int(free.sum() - (2 * len(free) - len(set(blocks(free)))))


def _measure(results: Updates, actual: Year, score: str) -> list[dict[str, Any]]:
    truth, failed = scored(actual, score), dict.fromkeys(MEASURES, np.nan)
    return [
        {**(failed if failure else measure(estimate.ravel(), truth.ravel())), "failure": failure}
        for estimate, failure in zip(scored(results, score), results.failures, strict=True)
    ]
