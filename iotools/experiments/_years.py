"""Symmetric tables as bare arrays, for experiments that balance thousands of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._balancing import balance
from .._datasets import load_series
from .._exceptions import TableError
from .._labels import order
from .._matrices import leontief_inverse, ratio
from .._symmetric import to_symmetric
from .._tables import IOTable, SupplyUse


class Year(NamedTuple):
    """A table's coefficients A, output x and Leontief inverse L."""

    sectors: pd.Index
    A: np.ndarray
    x: np.ndarray
    L: np.ndarray

    @property
    def flows(self) -> np.ndarray:
        return self.A * self.x

    def frame(self, cells: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(cells, self.sectors, self.sectors)


def as_year(table: Any, what: str, like: IOTable | None = None) -> Year:
    """`table` as arrays, with its sectors in the order of the table `like`."""
    if not isinstance(table, IOTable):
        raise TableError(
            f"{what} must be a symmetric table. Read one with load(), or make one from a "
            "supply-use pair with to_symmetric()."
        )
    like = table if like is None else like
    if {table._domestic, like._domestic} == {True, False}:
        raise TableError(
            f"{what} treats imports differently from the table that it is compared with: one has "
            "domestic flows and the other total flows. Bring both to one type with as_type()."
        )
    at = order(table.output.index, like.output.index, what)
    A = table.coefficients.to_numpy()[np.ix_(at, at)]
    return Year(like.output.index, A, table.output.to_numpy()[at], inverse(A, like.output.index))


def dated(series: Any) -> tuple[dict[int, Any], list[str]]:
    """A series by year, earliest first, and notes on how it was read."""
    tables: dict[int, Any] = {}
    for name, table in load_series(series).items():
        if not isinstance(table, IOTable | SupplyUse):
            raise TableError(f"'{name}' in the series is not a table.")
        year = str(name if table.year is None else table.year)
        if not year.isdecimal() or int(year) in tables:
            raise TableError(
                f"Table '{name}' of the series needs a year of its own. "
                "Set it in the table's `about` part, or with table.replace(year=...)."
            )
        tables[int(year)] = table
    if len(tables) < 2:
        raise TableError("A series needs two or more tables, of different years.")
    pairs = any(isinstance(table, SupplyUse) for table in tables.values())
    notes = ["The series' supply-use pairs were made symmetric by model D."] * pairs
    return dict(sorted(tables.items())), notes


def as_years(tables: Mapping[int, Any]) -> dict[int, Year]:
    """A dated series as arrays, all in the first table's order of sectors."""
    square = {y: t if isinstance(t, IOTable) else to_symmetric(t, "D") for y, t in tables.items()}
    first = next(iter(square.values()))
    return {y: as_year(table, f"The table of {y}", first) for y, table in square.items()}


def inverse(A: np.ndarray, sectors: pd.Index) -> np.ndarray:
    """The Leontief inverse of A. Only a doubtful matrix takes the slow, labelled check."""
    if abs(A).sum(0).max() > 1 - 1e-9:
        return leontief_inverse(pd.DataFrame(A, sectors, sectors)).to_numpy()
    return np.linalg.inv(np.eye(len(sectors)) - A)


def updated(base: Year, actual: Year, known: np.ndarray | None = None) -> Year:
    """GRAS from the base coefficients to the actual margins, told the cells where `known` holds.

    Without negative cells this is RAS.
    """
    Z = actual.flows
    given = None if known is None else np.where(known, Z, np.nan)
    result = balance(base.frame(base.A * actual.x), Z.sum(1), Z.sum(0), "gras", given)
    A = ratio(result.matrix, actual.x)
    return Year(base.sectors, A, actual.x, inverse(A, base.sectors))
