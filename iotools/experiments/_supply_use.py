"""Comparing the models that make a supply-use pair symmetric, and the methods that update one."""

import re
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._catalogue import lookup
from .._doubts import announced
from .._exceptions import TableError
from .._labels import frame, key, several
from .._matrices import RESIDUE
from .._measures import MEASURES, measure
from .._symmetric import check_axioms
from .._symmetric.driver import prepared, total_use
from .._symmetric.models import choose
from .._tables import SupplyUse
from .._updating import Targets
from ._sweep import pairs_among, sweep

_BLOCKS = {
    "supply": ["supply"],
    "intermediate use": ["intermediate", "imported_intermediate"],
    "final demand": ["final_demand", "imported_final_demand"],
}
_CAPITAL = "capital|investment|gfcf|^p51|سرمایه"
_Plan = tuple[str, str, dict[str, Any]]  # a label, a method and its options


@announced
def compare_models(
    tables: Mapping[str, SupplyUse], models: Iterable[str], executor: Executor | None = None
) -> pd.DataFrame:
    """A row per supply-use pair and model: its gap on each axiom, and its negative flows.

    The gaps are those of `check_axioms`, and 0 where the axiom holds. `negatives` counts the
    total flows below zero, and `negative_share` is their part in the sum of absolute flows. A
    model that cannot take a pair keeps its row, with the message in `failure`.
    """
    names = [choose(model).name for model in several(models)]
    results = sweep(partial(_judge, names), _pairs(tables).values(), executor, "models")
    axioms = ["material balance", "financial balance", "price invariance", "scale invariance"]
    rows = [{"table": k, **row} for k, some in zip(tables, results, strict=True) for row in some]
    columns = ["table", "model", *axioms, "negatives", "negative_share", "failure"]
    return pd.DataFrame(rows, columns=columns)


def _judge(models: list[str], pair: SupplyUse) -> list[dict[str, Any]]:
    pair, rows = prepared(pair), []
    use = total_use(pair)
    for model in models:
        row: dict[str, Any] = {"model": model, "failure": ""}
        try:
            flows = choose(model)(use, pair.supply).move(use).to_numpy()
            axioms = check_axioms(pair, model)
            size = np.abs(flows).sum()
            below = flows[flows < -RESIDUE * size]
            row |= axioms["gap"].mask(axioms["holds"], 0.0).to_dict()
            row |= {"negatives": len(below), "negative_share": np.abs(below).sum() / (size or 1)}
        except TableError as error:
            row["failure"] = str(error)
        rows.append(row)
    return rows


@announced
def compare_supply_use(
    tables: Mapping[str, SupplyUse],
    methods: Iterable[str] | Mapping[str, Mapping[str, Any]],
    pairs: Iterable[tuple[Any, Any]] | None = None,
    executor: Executor | None = None,
    *,
    merge_inventories: bool = True,
    value_added: bool = False,
    tol: float = 1e-9,
) -> pd.DataFrame:
    """Update supply-use pairs to other years, and score each estimate block by block.

    `pairs` lists (base, target) names; by default each table is updated to every one after it.
    Tables are brought to basic prices with their imports split. `merge_inventories` then adds
    inventories to capital formation, where both are columns.

    `methods` is a list of names, or a dict from a label to the arguments of `update`. The Euro
    methods meet total imports and net taxes, and SUT-RAS as published only their sum. To give both
    the same information, use {"sut-ras": {"separate_taxes": True}, "exo-sut-euro-g": {}}.

    Returns a row per base, target, method and `block`, with the measures of `errors` and any
    `failure`. The blocks are those of Abdolmohammadi and others (2025): "supply", "intermediate
    use" and "final demand" (domestic and imported cells side by side), and the "whole system",
    which is those three and, with `value_added`, the rows of value added and net taxes too.
    Each table is checked once and not at every update, so this is much quicker than `backtest`.
    """
    plans = [_plan(label, methods, tol) for label in several(methods)]
    ready = {name: table.split_imports() for name, table in _pairs(tables).items()}
    if merge_inventories:
        ready = {name: _merged(table) for name, table in ready.items()}
    chosen = pairs_among(ready, pairs)
    if not plans:
        raise TableError("There is no method to test. Choose some from methods().")
    first = ready[chosen[0][0]]
    used = {
        name: _like(ready[name], first, name) for name in dict.fromkeys(np.ravel(chosen).tolist())
    }
    targets = {name: Targets.from_table(table) for name, table in used.items()}
    cases = [(used[base], used[target], targets[target]) for base, target in chosen]
    results = sweep(partial(_score, plans, value_added), cases, executor, "pairs of years")
    rows = [
        {"base": base, "target": target, **row}
        for (base, target), some in zip(chosen, results, strict=True)
        for row in some
    ]
    return pd.DataFrame(rows, columns=["base", "target", "method", "block", *MEASURES, "failure"])


def _plan(label: str, methods: Any, tol: float) -> _Plan:
    given = methods[label] if isinstance(methods, Mapping) else None
    options = dict(given) if isinstance(given, Mapping) else {}  # any other dict lists names
    named = "method" in options
    method = lookup(options.pop("method", label), "supply-use")
    if "tol" in method.options:
        options.setdefault("tol", tol)
    return label if named else method.name, method.name, options


def taxes_paid(table: SupplyUse) -> tuple[pd.Series, pd.Series]:
    """Net taxes on products, as paid by industries and by final uses."""
    final = table.final_demand.iloc[:0] if table.final_taxes is None else table.final_taxes
    return table.primary_inputs.loc[table._rows("taxes")].sum(), final.sum()


def _pairs(tables: Mapping[str, SupplyUse]) -> dict[str, SupplyUse]:
    if not isinstance(tables, Mapping) or not all(
        isinstance(t, SupplyUse) for t in tables.values()
    ):
        raise TableError("Give supply-use pairs by name, as load_series() does.")
    return {str(name): table for name, table in tables.items()}


def _merged(table: SupplyUse) -> SupplyUse:
    stocks = table._columns("inventories")
    capital = [label for label in table._columns() if re.search(_CAPITAL, key(label))]
    if not stocks or not capital:
        return table
    parts = {
        name: part.rename(columns=dict.fromkeys(stocks, capital[0]))
        .T.groupby(level=0, sort=False)
        .sum()
        .T
        for name in ("final_demand", "imported_final_demand", "final_taxes", "final_imports")
        if (part := getattr(table, name)) is not None
    }
    return table._with(**parts, roles={**table.roles, "inventories": capital[0]})


def _like(table: SupplyUse, model: SupplyUse, name: str) -> SupplyUse:
    """The table with its lines in the order of another's, so that cells can go by position."""
    parts = {}
    for part in (part for block in _BLOCKS.values() for part in block):
        mine, theirs = table._parts.get(part), model._parts.get(part)
        if (mine is None) != (theirs is None):
            raise TableError(f"Only some of the tables give imports by product; see '{name}'.")
        if (
            mine is not None
            and theirs is not None
            and not all(map(pd.Index.equals, mine.axes, theirs.axes))
        ):
            parts[part] = frame(mine, f"{part} of '{name}'", *theirs.axes)
    return table._with(**parts) if parts else table


def _score(
    plans: list[_Plan], value_added: bool, case: tuple[SupplyUse, SupplyUse, Targets]
) -> list[dict[str, Any]]:
    base, actual, targets = case
    truth = _cells(actual, 0, value_added)
    rows: list[dict[str, Any]] = []
    for name, method, options in plans:
        try:
            table = lookup(method, "supply-use")(base, targets, **options).table
        except TableError as error:
            rows += [{"method": name, "block": block, "failure": str(error)} for block in truth]
            continue
        # A column that a method adds, for discrepancies, is all error.
        extra = table.final_demand.shape[1] - actual.final_demand.shape[1]
        right = _cells(actual, extra, value_added) if extra else truth
        for block, cells in _cells(table, 0, value_added).items():
            rows.append(
                {"method": name, "block": block, **measure(cells, right[block]), "failure": ""}
            )
    return rows


def _cells(table: SupplyUse, extra: int, value_added: bool) -> dict[str, np.ndarray]:
    """The cells of each block, with `extra` empty columns of final demand."""
    blocks = {}
    for block, names in _BLOCKS.items():
        cells = np.vstack([table._parts[name].to_numpy() for name in names if name in table._parts])
        empty = np.zeros((len(cells), extra * (block == "final demand")))
        blocks[block] = np.hstack([cells, empty]).ravel()
    below = [table.value_added, *taxes_paid(table), np.zeros(extra)] if value_added else []
    return {"whole system": np.concatenate([*blocks.values(), *below]), **blocks}
