"""Updating from one year of a series to another, and scoring the result against the real table."""

import re
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._catalogue import Method, lookup
from .._doubts import announced
from .._exceptions import TableError, listing
from .._labels import find, several
from .._measures import MEASURES, errors
from .._tables import IOTable, Table
from .._updating import Targets, update
from .._updating.driver import families
from ._sweep import pairs_among, sweep

_Part = Callable[[Any], Any]
# The words by which a method's `needs` states each target. It is given no other.
_WORDS = {
    "output": "output",
    "row_totals": r"\brow\b",
    "column_totals": r"\bcolumn\b",
    "value_added": "value.added",
    "primary_inputs": "primary.inputs",
    "final_demand": "final.demand",
    "final_use_totals": "final.use",
    "imports": "import",
    "net_taxes": "tax",
}
# Options that tell a method more of the target year, and so take it out of its group of rivals.
_EXTRAS = {"known": "known cells", "blocks": "blocks", "constraints": "constraints"}


class _Case(NamedTuple):
    base: Table
    actual: Table
    history: list[Table]
    runs: dict[str, dict[str, Any]]
    parts: dict[str, _Part]


@announced
def backtest(
    tables: Mapping[str, Table],
    methods: Iterable[str] | Mapping[str, str | Mapping[str, Any]],
    pairs: Iterable[tuple[Any, Any]] | None = None,
    executor: Executor | None = None,
    *,
    score: str | _Part | Iterable[str] | Mapping[str, str | _Part] = "flows",
    tol: float | None = None,
    max_iter: int | None = None,
) -> pd.DataFrame:
    """Update each base table to a target year by each method, and measure the errors.

    `tables` is a series as `load_series` returns it, of either kind of table. `pairs` lists
    (base, target) names; by default each table is updated to every later one. `methods` lists
    names, or maps your own labels to a name or to the arguments of `update`, as in
    {"two-year CRAS": {"method": "cras", "lag": 2}}.

    A method sees only the targets that its `needs` states (for the matrix family, output too),
    and as history only the tables before the base, never the target. Known cells, blocks and
    constraints among your own arguments are added to its `information`.

    `score` says what is compared: "flows", "coefficients", "inverse" (Leontief's), or a function
    that takes the figures out of a table. The flows of a supply-use pair are its supply and its
    domestic and imported uses, intermediate and final, at basic prices. A list or a dict of
    these gives a row for each.

    Returns a row per base, target, method and score, with `horizon` (years, or else steps in the
    series), the `information` that the method had, the seven measures of `errors`, `seconds`,
    `negatives` (intermediate cells below zero), `iterations` and `failure`. A failed case keeps
    its row, with NaN for measures and the message in `failure`, which is otherwise empty.
    """
    tables = _in_order(tables)
    names = list(tables)
    runs = _runs(methods, tables[names[0]], {"tol": tol, "max_iter": max_iter})
    parts = _parts(score, tables[names[0]])
    chosen = pairs_among(names, pairs)
    cases = [
        _Case(
            tables[base],
            tables[target],
            [tables[name] for name in names[: names.index(base)] if name != target],
            runs,
            parts,
        )
        for base, target in chosen
    ]
    when = _years(tables) or {name: step for step, name in enumerate(names)}
    results = sweep(_run, cases, executor, "back-test")
    return pd.DataFrame(
        {"base": base, "target": target, "horizon": when[target] - when[base], **row}
        for (base, target), rows in zip(chosen, results, strict=True)
        for row in rows
    )


def _years(tables: Mapping[str, Table]) -> dict[str, int]:
    """Each table's year, if every table has one of its own."""
    years = {name: t.year for name, t in tables.items() if isinstance(t.year, int)}
    return years if len(set(years.values())) == len(tables) else {}


def _in_order(tables: Mapping[str, Table]) -> dict[str, Table]:
    if not isinstance(tables, Mapping) or len(tables) < 2:
        raise TableError("A back-test needs two or more tables by name, as load_series() gives.")
    if {type(t) for t in tables.values()} not in [{kind} for kind in Table.__subclasses__()]:
        raise TableError("The series must be all symmetric tables or all supply-use pairs.")
    dated = {
        str(name): t.replace(year=name) if t.year is None and str(name).isdecimal() else t
        for name, t in tables.items()
    }
    years = _years(dated)
    order = sorted(years, key=years.__getitem__) or list(dated)
    return {name: dated[name].at_basic_prices() for name in order}


def _method(name: str, table: Table) -> Method:
    return lookup(name, *families(table))


def _runs(methods: Any, table: Table, limits: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The arguments of `update` by label. A misspelt method is an error, not a failed case."""
    if not isinstance(methods, Mapping):
        methods = {(found := _method(name, table).name): found for name in several(methods)}
    if not methods:
        raise TableError("There is no method to test. Choose some from methods().")
    runs = {}
    for label, run in methods.items():
        runs[label] = {**limits, "method": label, **({"method": run} if type(run) is str else run)}
        _method(runs[label]["method"], table)
    return runs


def _flows(table: Table) -> pd.DataFrame | pd.Series:
    if isinstance(table, IOTable):
        return table.intermediate
    split = table.split_imports()
    names = ["supply", "intermediate", "final_demand"]
    names += ["imported_intermediate", "imported_final_demand"]
    blocks = {name: block for name in names if (block := getattr(split, name)) is not None}
    # One label a cell, so that two tables are matched by label whatever their order.
    cells = [f"{name}: {i}, {j}" for name, b in blocks.items() for i in b.index for j in b.columns]
    return pd.Series(np.concatenate([b.to_numpy().ravel() for b in blocks.values()]), cells)


def _coefficients(table: Any) -> pd.DataFrame:
    return table.coefficients


def _inverse(table: Any) -> pd.DataFrame:
    return table.leontief_inverse


def _parts(score: Any, table: Table) -> dict[str, _Part]:
    usual: dict[str, _Part] = {"flows": _flows}
    if isinstance(table, IOTable):
        usual |= {"coefficients": _coefficients, "inverse": _inverse}
    if not isinstance(score, Mapping):
        listed = [score] if isinstance(score, str) or callable(score) else score
        score = {getattr(part, "__name__", str(part)): part for part in listed}
    if not score:
        raise TableError(f"There is nothing to score. Choose from {listing(usual)}.")
    return {
        label: part if callable(part) else usual[find(part, usual, "score")]
        for label, part in score.items()
    }


def _stated(method: Method) -> list[str]:
    needs = method.needs.lower() + " output" * (method.family == "matrix")
    return [target for target, words in _WORDS.items() if re.search(words, needs)]


@announced  # and so silent in another process too
def _run(case: _Case) -> list[dict[str, Any]]:
    known = Targets.from_table(case.actual)
    truths = {label: part(case.actual) for label, part in case.parts.items()}
    rows = []
    for label, arguments in case.runs.items():
        method = _method(arguments["method"], case.base)
        stated = _stated(method)
        given = {name: getattr(known, name) for name in [*stated, "roles", "domestic", "year"]}
        if "history" in method.options:
            arguments, stated = {"history": case.history, **arguments}, [*stated, "history"]
        stated += [words for name, words in _EXTRAS.items() if arguments.get(name) is not None]
        row = {"method": label, "information": ", ".join(stated).replace("_", " ")}
        counts = {"negatives": np.nan, "iterations": np.nan}
        failure, start = "", time.perf_counter()
        try:
            result = update(case.base, Targets(**given), **arguments)
            negatives = (result.table.intermediate.to_numpy() < 0).sum()
            counts = {"negatives": negatives, "iterations": result.iterations}
        except TableError as error:
            failure = str(error)
        outcome = {"seconds": time.perf_counter() - start, **counts}
        for name, part in case.parts.items():
            measures, fault = dict.fromkeys(MEASURES, np.nan), failure
            try:
                if not failure:
                    measures = errors(part(result.table), truths[name]).to_dict()
            except TableError as error:  # such as an estimate that has no inverse
                fault = str(error)
            rows.append({**row, "score": name, **measures, **outcome, "failure": fault})
    return rows
