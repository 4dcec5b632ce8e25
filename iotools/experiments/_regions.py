"""Estimating each region from the nation, and scoring the estimate against its observed table."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._catalogue import lookup
from .._doubts import announced
from .._exceptions import TableError
from .._labels import order, several
from .._matrices import leontief_inverse, per_unit, ratio
from .._measures import MEASURES, measure
from .._regional.assembly import assemble
from .._regional.driver import solve
from .._regional.quotients import QUOTIENTS
from .._regional.region import economy
from .._tables import IOTable
from ._sweep import sweep

_COMPARED = {
    "total": ("supply multipliers", "imports"),
    "domestic": ("flows", "output multipliers"),
}


@announced
def compare_regions(
    national: IOTable,
    regions: Mapping[str, IOTable],
    methods: Iterable[str] | Mapping[str, Mapping[str, Any]] = (
        "cb",
        "cb-ras",
        "charm",
        "charm-ras",
    ),
    *,
    flows: str = "total",
    peers: int | None = None,
    draws: int = 1,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """The errors of `regionalize` in every region that has an observed table.

    A method sees only the region's output and value added. `methods` is a list of names, or a dict
    from a label to the arguments of `regionalize`. A member of `regions` that is the national
    table is left out. Of the value added, "cb", "charm" and the location quotients make no use.

    With `flows="total"`, "supply multipliers" (I - Z / (x + m))^-1 and "imports" are compared. With
    "domestic", which location quotients require, the local "flows" and their Leontief inverse,
    "output multipliers", are; where a table has imports in its flows, `split_imports` removes them.

    A method that learns from peers gets all the other regions, or `draws` seeded choices of `peers`
    of them. Single peers are drawn without repeats, so enough draws try each once.

    Returns a row for each region, method, draw and thing `compared`, with the measures of `errors`,
    the `ratio` of estimated to observed totals, and the message of any `failure`.
    """
    if flows not in _COMPARED:
        raise TableError(f"flows must be 'total' or 'domestic', not {flows!r}.")
    if not isinstance(regions, Mapping):
        raise TableError("Give the regions as a dict of tables by name, as load_series() does.")
    plans = (
        dict(methods)
        if isinstance(methods, Mapping)
        else {m: {"method": m} for m in several(methods)}
    )
    for label, plan in plans.items():
        chosen = lookup(plan.get("method", label), "regional")
        plans[label] = {**plan, "method": chosen.name}
        if chosen.name in QUOTIENTS and flows == "total":
            raise TableError(f"'{label}' estimates domestic flows. Judge it with flows='domestic'.")
    economy(national, "The national table", flows == "domestic")
    observed = {name: t for name, t in regions.items() if not _is_national(t, national, name)}
    if not observed:
        raise TableError("There is no regional table to compare with. Give at least one.")
    for what, count in [("peers", 1 if peers is None else peers), ("draws", draws)]:
        if not isinstance(count, int | np.integer) or count < 1:
            raise TableError(f"{what} must be a whole number, 1 or more. It is {count!r}.")
    work = partial(_score, national, observed, plans, flows, peers, draws)
    rows = [row for region in sweep(work, observed, executor, "Regions") for row in region]
    columns = ["region", "method", "draw", "compared", *MEASURES, "ratio", "failure"]
    return pd.DataFrame(rows, columns=columns)


def _is_national(table: IOTable, national: IOTable, name: str) -> bool:
    if not isinstance(table, IOTable):
        raise TableError(f"Region '{name}' is not a symmetric table. See to_symmetric().")
    return np.allclose(table.output.iloc[_places(table, national, name)], national.output, atol=0)


def _places(table: IOTable, national: IOTable, name: str) -> np.ndarray:
    what = f"Region '{name}' against the national table"
    return order(table.output.index, national.output.index, what)


@announced  # and so silent in another process too
def _score(
    national: IOTable,
    observed: dict[str, IOTable],
    plans: dict[str, Any],
    flows: str,
    peers: int | None,
    draws: int,
    name: str,
) -> list[dict[str, Any]]:
    actual, rows = observed[name], []
    truth = _observed(actual, _places(actual, national, name), f"Region '{name}'", flows)
    given = actual.output, actual.value_added
    # By content and not by name, so that a second copy of the region is no peer either.
    x = np.sort(actual.output)
    others = [t for t in observed.values() if not np.allclose(np.sort(t.output), x, atol=0)]
    for label, plan in plans.items():
        learns = "peers" in lookup(plan["method"], "regional").options and "peers" not in plan
        groups = _groups(others, peers, draws, list(observed).index(name)) if learns else [[]]
        for draw, group in enumerate(groups):
            case = {"region": name, "method": label, "draw": draw}
            options = {**plan, "peers": group} if learns else plan
            try:
                estimate = _estimated(national, given, options, flows)
                views = zip(_COMPARED[flows], estimate, truth, strict=True)
                rows += [{**case, "compared": what, **_errors(*pair)} for what, *pair in views]
            except TableError as error:
                rows += [{**case, "compared": w, "failure": str(error)} for w in _COMPARED[flows]]
    return rows


def _groups(others: list[IOTable], size: int | None, draws: int, seed: int) -> list[list[IOTable]]:
    if size is None or size >= len(others):
        return [others]
    rng = np.random.default_rng(seed)
    if size == 1:
        return [[others[i]] for i in rng.permutation(len(others))[:draws]]
    return [[others[i] for i in rng.permutation(len(others))[:size]] for _ in range(draws)]


def _observed(table: IOTable, at: np.ndarray, what: str, flows: str) -> tuple[np.ndarray, ...]:
    if flows == "total":
        read = economy(table, what)
        return _supply(read.Z[np.ix_(at, at)], read.x[at], read.imports[at])
    if table.table_type is None:
        raise TableError(f"{what} marks no imports. Name them in the table's 'about' sheet.")
    return _domestic(table.split_imports().intermediate.iloc[at, at], table.output.iloc[at])


def _estimated(
    national: IOTable, given: tuple[Any, ...], options: dict[str, Any], flows: str
) -> tuple[np.ndarray, ...]:
    _, region, draft = solve(national, given, **options)
    if flows == "total":
        return _supply(draft.flows, region.x, np.sum(list(draft.imports.values()), axis=0))
    if draft.imported is not None:
        return _domestic(draft.flows, region.x)
    return _domestic(assemble(region, draft, "").split_imports().intermediate, region.x)


def _supply(flows: np.ndarray, x: np.ndarray, imports: np.ndarray) -> tuple[np.ndarray, ...]:
    return _inverse(flows, x + imports), imports


def _domestic(flows: Any, x: Any) -> tuple[np.ndarray, ...]:
    return np.asarray(flows), _inverse(np.asarray(flows), np.asarray(x))


def _inverse(flows: np.ndarray, totals: np.ndarray) -> np.ndarray:
    return leontief_inverse(per_unit(pd.DataFrame(flows), pd.Series(totals))).to_numpy()


def _errors(estimate: np.ndarray, actual: np.ndarray) -> dict[str, Any]:
    found = float(ratio(estimate.sum(), actual.sum(), np.nan))
    return {**measure(estimate.ravel(), actual.ravel()), "ratio": found, "failure": ""}
