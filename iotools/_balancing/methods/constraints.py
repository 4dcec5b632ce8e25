"""Linear constraints on a matrix, as a user writes them and as the scaling methods hold them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._exceptions import TableError, listing
from ..._labels import as_text, find, frame, series
from ..._tables.aggregation import shares
from ..problem import Problem

_KEYS = ("total", "rows", "columns", "weights", "error", "name")


@dataclass(frozen=True, eq=False)
class Layer:
    """Constraints that share no cell, and so can be met at one stroke.

    For each k, `weights` times the `cells` (flat positions) of `group` k add up to `totals[k]`.
    The totals include the `known` cells' part, and `errors` are their standard errors.
    """

    names: list[str]
    cells: np.ndarray
    group: np.ndarray
    weights: np.ndarray
    totals: np.ndarray
    known: np.ndarray
    errors: np.ndarray

    def sums(self, terms: np.ndarray) -> np.ndarray:
        return np.bincount(self.group, terms, len(self.totals))


def _layer(
    problem: Problem, names: list[str], group: Any, weights: Any, totals: Any, errors: Any
) -> Layer:
    """`group` and `weights` are given for every cell, or broadcast to them."""
    group, weights = (np.broadcast_to(a, problem.prior.shape).ravel() for a in (group, weights))
    known = np.bincount(group, weights * problem.known_values.ravel(), len(names))
    cells = np.flatnonzero(weights * problem.prior.ravel())
    if (negative := np.asarray(errors) < 0).any():
        where = listing(np.array(names)[negative])
        raise TableError(f"The standard error of {where} is negative. Enter 0 for an exact total.")
    totals, errors = np.array(totals, float), np.array(errors, float)
    return Layer(names, cells, group[cells], weights[cells].astype(float), totals, known, errors)


def margins(problem: Problem, row_errors: Any, column_errors: Any) -> list[Layer]:
    """The rows and the columns. Errors are one number for all, or one for each line."""
    layers = []
    for kind, axis, labels, totals, errors in [
        ("row", 1, problem.rows, problem.row_totals, row_errors),
        ("column", 0, problem.columns, problem.column_totals, column_errors),
    ]:
        errors = [errors] * len(labels) if np.isscalar(errors) else errors
        errors = series(errors, f"{kind}_errors", labels)
        group = np.expand_dims(np.arange(len(labels)), axis)
        names = [f"{kind} {label}" for label in labels]
        totals = totals + problem.known_values.sum(axis)
        layers.append(_layer(problem, names, group, 1, totals, errors))
    return layers


def general(problem: Problem, constraints: Any) -> list[Layer]:
    """A layer for each constraint: a dict with a `total` and the cells that add up to it.

    The cells are `rows` and `columns` (labels; all if left out), or `weights`: a matrix shaped as
    the prior, or {(row, column): weight}. `error` and `name` are optional.
    """
    if isinstance(constraints, Mapping):
        constraints = [constraints]
    if not isinstance(constraints, list | tuple | None):
        raise TableError('`constraints` is a list such as [{"rows": ["oil"], "total": 120}].')
    layers = []
    for number, given in enumerate(constraints or [], 1):
        if not isinstance(given, Mapping) or "total" not in given or given.keys() - set(_KEYS):
            raise TableError(
                f"Constraint {number} must be a dict with a 'total', and with no keys but "
                f"{listing(_KEYS)}."
            )
        name = str(given.get("name", f"constraint {number}"))
        total, error = series({k: given.get(k, 0) for k in ("total", "error")}, name)
        layers.append(_layer(problem, [name], 0, _weights(problem, given, name), [total], [error]))
    return layers


def _weights(problem: Problem, given: Mapping[str, Any], name: str) -> np.ndarray:
    rows, columns = problem.rows, problem.columns
    if "weights" not in given:
        chosen = _chosen(given.get("rows"), rows, "row")
        return np.outer(chosen, _chosen(given.get("columns"), columns, "column"))
    weights = given["weights"]
    if "rows" in given or "columns" in given:
        raise TableError(f"{name}: give either `weights`, or `rows` and `columns`, not both.")
    if isinstance(weights, Mapping):
        cells, weights = weights, np.zeros(problem.prior.shape, object)
        for cell, weight in cells.items():
            if not isinstance(cell, tuple) or len(cell) != 2:
                raise TableError(f"{name}: name each cell as (row, column), not as {cell!r}.")
            row, column = find(cell[0], rows, "row"), find(cell[1], columns, "column")
            weights[rows.get_loc(row), columns.get_loc(column)] = weight
    return frame(weights, f"{name}, weights", rows, columns).to_numpy()


def _chosen(labels: Any, among: pd.Index, what: str) -> np.ndarray:
    labels = among if labels is None else [labels] if np.isscalar(labels) else labels
    return among.isin([find(label, among, what) for label in labels])


def aggregates(problem: Problem, blocks: Any, groups: Any) -> Layer:
    """The known cells of an aggregated matrix. `groups` maps rows and columns to its labels."""
    if not isinstance(blocks, pd.DataFrame) or groups is None:
        raise TableError(
            "Give `blocks`, a DataFrame of totals by group (NaN where unknown), together with "
            "`groups`, a dict from each row and column to its group."
        )
    across, down = shares(groups, problem.rows), shares(groups, problem.columns)
    if (across.max(axis=1) < 1).any() or (down.max(axis=1) < 1).any():
        raise TableError("`groups` must put each row and column wholly in one group.")
    given = frame(as_text(blocks), "blocks", across.columns, down.columns, blanks=True).to_numpy()
    stated = ~np.isnan(given)
    if not stated.any():
        raise TableError("`blocks` holds no figure. Enter the totals that are known.")
    place = np.ix_(across.to_numpy().argmax(axis=1), down.to_numpy().argmax(axis=1))
    group = (stated.cumsum().reshape(stated.shape) - 1).clip(min=0)
    names = [f"block {across.columns[i]} to {down.columns[j]}" for i, j in np.argwhere(stated)]
    return _layer(problem, names, group[place], stated[place], given[stated], np.zeros(len(names)))
