"""Satellite accounts: jobs, emissions or anything else by industry, each in its own unit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution
from .._exceptions import TableError, listing
from .._labels import as_text, frame, key, locate, series
from .._matrices import ratio
from .data import Data
from .totals import without_totals


def is_reserved(name: object) -> bool:
    """Whether results have a line of this name, beside the one for each satellite."""
    return key(name) in ("output", "valueadded", "income", "supply")


def as_rows(data: Any, industries: Any) -> pd.DataFrame:
    """One vector, a dict of them or a table either way round, with a row for each account.

    `industries` are labels, by which the way round is told.
    """
    if isinstance(data, Mapping) and all(map(np.iterable, data.values())):
        lines = {name: _labelled(line, industries, name) for name, line in data.items()}
        return as_text(pd.concat(lines, axis=1).T if lines else pd.DataFrame())
    if not isinstance(data, pd.DataFrame):
        name = getattr(data, "name", None) or "satellite"
        return _labelled(data, industries, name).to_frame(str(name)).T
    down, across = ((locate(labels, industries) >= 0).sum() for labels in data.axes)
    return as_text(data.T if (down, len(data)) > (across, data.shape[1]) else data)


def _labelled(line: Any, industries: Any, name: Any) -> pd.Series:
    labelled = isinstance(line, Mapping | pd.Series)
    return series(as_text(line), f"satellites, '{name}'", None if labelled else industries)


def aligned(data: Any, table: Data, notes: list[str]) -> pd.DataFrame | None:
    """A user's accounts, as finite figures for each of the table's industries."""
    industries = table.output.index
    if data is None or (rows := as_rows(data, industries)).empty:
        return None
    if taken := [name for name in rows.index if is_reserved(name)]:
        raise TableError(f"satellites: results already have a line {listing(taken)}. Rename it.")
    columns = frame(table._decoded(rows.T, industries), "satellites")
    if len(columns) > len(industries):
        columns = without_totals(columns, "satellites", notes)
    return frame(columns, "satellites", industries).T


def joined(old: pd.DataFrame | None, new: pd.DataFrame | None) -> pd.DataFrame | None:
    """Both sets of accounts. A new one takes the place of an old one of the same name."""
    if old is None or new is None:
        return new if old is None else old
    return as_text(pd.concat([old[locate(old.index, new.index) < 0], new]))


def carried(source: Data, output: pd.Series, given: Any, notes: list[str]) -> pd.DataFrame | None:
    """The accounts of an estimate: those `given`, and the rest at the rates of `source`."""
    new, old = aligned(given, source, notes), source.satellites
    if old is not None and new is not None:
        old = old[locate(old.index, new.index) < 0]
    if old is None or old.empty:
        return new
    notes.append(
        Caution(
            "{lines} per unit of output is taken to be as in the table that this one was "
            "estimated from, although prices and productivity differ. Give its own `satellites`.",
            lines=old.index,
        )
    )
    return joined(old * ratio(output.reindex(old.columns), source.output), new)
