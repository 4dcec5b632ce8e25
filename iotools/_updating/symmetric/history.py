"""The earlier tables that some methods learn from."""

from collections.abc import Mapping
from typing import Any

from ..._exceptions import TableError
from ..._labels import order
from ..._tables import IOTable


def series_up_to(base: IOTable, history: Any, name: str) -> list[IOTable]:
    """The tables of `history` and then the base, oldest first, with the base's order of sectors.

    `history` is a list or a dict, and may include the base. Tables without years stay in the
    order given.
    """
    tables = list(history.values()) if isinstance(history, Mapping) else history or []
    tables = [tables] if isinstance(tables, IOTable) else tables
    if not isinstance(tables, list | tuple) or not all(isinstance(t, IOTable) for t in tables):
        raise TableError("`history` is a list of earlier symmetric tables, oldest first.")
    years: list[Any] = [table.year for table in [*tables, base]]
    if all(isinstance(year, int) for year in years):
        if max(years) > years[-1]:
            raise TableError(
                f"`history` holds a table of {max(years)}, after the base year {base.year}. "
                "Leave it out, or make it the base."
            )
        if len(set(years[:-1])) < len(tables):
            raise TableError("`history` holds two tables of one year. Remove one.")
        tables = sorted((t for t in tables if t.year != base.year), key=lambda t: t.year)
    tables = [
        table
        for table in tables
        if not table.intermediate.equals(base.intermediate) or table.year != base.year
    ]
    if not tables:
        raise TableError(
            f"Method '{name}' needs a history of tables from before the base year. "
            "Add history=[...], oldest first."
        )
    return [*(_like(base, table) for table in tables), base]


def _like(base: IOTable, table: IOTable) -> IOTable:
    what = f"The history's table {table.year or table.name}".strip()
    if {base._domestic, table._domestic} == {True, False}:
        raise TableError(f"{what} and the base treat imports differently. Use as_type() on one.")
    table, sectors = table.at_basic_prices(), base.output.index
    if table.output.index.equals(sectors):
        return table
    own = table.output.index[order(table.output.index, sectors, what)]
    # A concordance lists its groups in the order in which it first names them.
    return table.aggregate(dict(zip(own, sectors, strict=True)))
