"""Merging and splitting sectors by a concordance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._exceptions import TableError, listing
from .._labels import as_text, frame, key, locate, require_unique, text_index
from .data import Data
from .parts import SIDES


def concordance(mapping: Any) -> pd.DataFrame:
    """A concordance of any form as labels x groups. Groups that are spelt alike are one."""
    if isinstance(mapping, pd.DataFrame) and mapping.shape[1] == 1:
        # A column of 1.0 under a group's name is shares, and any other column is the groups.
        whole = mapping.dtypes.iloc[0] == "float64" and (mapping == 1).all(axis=None)
        mapping = mapping if whole else mapping.iloc[:, 0]
    if isinstance(mapping, pd.DataFrame):
        table = mapping.fillna(0.0)
    elif isinstance(mapping, Mapping | pd.Series):
        labels, rows = [], []
        for label, group in mapping.items():
            if isinstance(group, list | set | np.ndarray | pd.Index):
                raise TableError(
                    f"The concordance gives '{label}' a list. Lead from each sector to its group, "
                    "as in {'rice': 'farming'}, or to shares, as in {'rice': {'a': 0.4, 'b': 0.6}}."
                )
            split = dict(group) if isinstance(group, Mapping | pd.Series) else {group: 1.0}
            if split := {g: s for g, s in split.items() if pd.isna(g) is not True and key(g)}:
                labels.append(label)
                rows.append(split)
        groups = list(dict.fromkeys(group for row in rows for group in row))
        cells = [[row.get(group, 0.0) for group in groups] for row in rows]
        table = pd.DataFrame(cells, text_index(labels), text_index(groups))
    else:
        raise TableError("A concordance is a dict or Series from each label to its group.")
    require_unique(table.index, "The concordance")
    table = as_text(table)
    first: dict[str, Any] = {}
    names = [first.setdefault(key(group), group) for group in table.columns]
    if len(first) == len(names):
        return table
    table = frame(table.set_axis(range(len(names)), axis=1), "The concordance")
    merged = table.T.groupby(pd.factorize(np.array(list(map(key, names))))[0]).sum().T
    return merged.set_axis(text_index(list(first.values())), axis=1)


def shares(mapping: Any, labels: pd.Index) -> pd.DataFrame:
    """`labels` x the groups that they fall in, with rows adding to 1.

    Whatever is already at the groups' level is left as it is.
    """
    table = concordance(mapping)
    found = locate(labels, table.index)
    if (found < 0).all() and labels.nlevels > table.index.nlevels == 1:
        table = _at_one_level(table, labels)
        found = locate(labels, table.index)
    cells = np.zeros((len(labels), table.shape[1]))
    if (found < 0).any():
        groups = locate(labels, table.columns)
        found = np.full(len(labels), -1) if (groups >= 0).all() else found
        # A group beside some of its own members would be their subtotal.
        taken = (table.iloc[found[found >= 0]] != 0).any().to_numpy()
        if (lost := (found < 0) & ((groups < 0) | np.append(taken, True)[groups])).any():
            raise TableError(
                f"The concordance gives no group for {listing(labels[lost])}. Add a line for each."
            )
        cells[found < 0, groups[found < 0]] = 1
    given = table.iloc[found[found >= 0]].set_axis(labels[found >= 0])
    cells[found >= 0] = frame(given, "The concordance")
    weights = pd.DataFrame(cells, labels, table.columns)
    if (off := ((weights.sum(axis=1) - 1).abs() > 1e-6) | (weights < 0).any(axis=1)).any():
        raise TableError(
            f"The concordance: the shares of {listing(labels[off])} must be positive and add to 1."
        )
    return weights.div(weights.sum(axis=1), axis=0).loc[:, weights.any()]


def _at_one_level(table: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    """A concordance of regions or of sectors, as one of (region, sector) labels."""
    for level in reversed(range(labels.nlevels)):
        if (locate(labels.unique(level), table.index) >= 0).any():
            own = shares(table, labels.unique(level))
            split = {
                x: {(*x[:level], g, *x[level + 1 :]): s for g, s in own.loc[x[level]].items() if s}
                for x in labels
            }
            return concordance(split).rename_axis(columns=labels.names)
    return table


def aggregate(table: Data, mapping: Any) -> dict[str, Any]:
    mapping = concordance(mapping)
    products, industries = (shares(table._decoded(mapping, x), x) for x in table.intermediate.axes)
    parts = {}
    for name, data in table._parts.items():
        data = products.T @ data if "products" in SIDES[name] else data
        parts[name] = data @ industries if "industries" in SIDES[name] else data
    return parts
