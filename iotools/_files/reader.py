"""Reading a table from whatever file holds it."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._doubts import announced
from .._exceptions import TableError, listing
from .._tables import Table
from .._tables.roles import ROLES
from . import exact, stored
from .grids.book import Book, PathLike
from .grids.lists import Several
from .guess.core import accept
from .guess.finder import Finder, Place
from .layout import Layout
from .picture import Pictured


@announced
def read_table(
    path: PathLike,
    sheet: str | int | None = None,
    cells: str | None = None,
    *,
    supply: Place | bool | None = None,
    imported: Place | None = None,
    domestic: Place | None = None,
    roles: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    nil: str | Sequence[str] | None = None,
    encoding: str | None = None,
    tol: float = 1e-3,
    layout: PathLike | Mapping[str, Any] | None = None,
    select: str | int | Sequence[str | int] | None = None,
) -> Any:
    """Read an IOTable or a SupplyUse from a workbook, a text file, or a saved table.

    The table is found by its labels and sums; its `notes` say what was understood and dropped.

    sheet, cells: where to look. The range is the whole table, or just its intermediate block.
    supply: where the supply table is, as a sheet's name or a dict of "path", "sheet" and "cells".
        By default the file is searched for one that adds up with the use table. False reads a
        use table as though it were symmetric, though its rows will not balance.
    imported, domestic: likewise, where the imported or the domestic part of the flows is.
    roles: the labels or codes of the "exports", "imports", "inventories" and "taxes" on products.
    decimal: the decimal mark, ".", "," or "/", where the file does not show it.
    nil: marks that stand for zero in this file, besides a dash or dots.
    encoding: of a text file that is not in UTF-8, UTF-16, Windows-1256 or Windows-1252.
    tol: a sum that is off by more than rounding and this share of its size is refused.
    layout: where each part is, as a dict or a YAML file. Nothing is then guessed.
    select: the year, country or price basis, in a list of figures or among stacked tables.
    """
    accept([], tol)
    book = Book(path, decimal, nil, encoding, select)
    return _read(book, sheet, cells, supply, imported, domestic, roles, tol, layout)


def _read(
    book: Book,
    sheet: str | int | None = None,
    cells: str | None = None,
    supply: Place | bool | None = None,
    imported: Place | None = None,
    domestic: Place | None = None,
    roles: Any = None,
    tol: float = 1e-3,
    layout: Any = None,
) -> Table:
    named = _roles(roles)
    placed = any(x is not None for x in (supply, imported, domestic))
    saved = layout is None and sheet is None and cells is None and stored.holds_table(book)
    book.pivots = not saved
    if layout is not None:
        if placed or named or cells is not None:
            raise TableError(
                "A layout says where every part is. Leave out cells, supply, imported, domestic "
                "and roles, or leave out the layout."
            )
        told = Layout.of(layout)
        if sheet is not None:
            told = replace(told, settings=told.settings | {"sheet": str(sheet)})
        return _with_layout(exact.read(book, told, tol)._inspected(ROLES), told)
    if saved:
        if placed:
            raise TableError(f"{book.path} is a saved table. Add further parts to it as sheets.")
        return stored.read(book, named)
    if imported is not None and domestic is not None:
        raise TableError("Give imported= or domestic=, not both: the one follows from the other.")
    finder = Finder(book, named, tol, supply is False)
    if supply is not None and not isinstance(supply, bool):
        finder.supply = finder.block(supply, "supply")
    if (other := domestic if imported is None else imported) is not None:
        finder.imported = imported is not None
        finder.other = finder.block(other, "imported" if finder.imported else "domestic")
    found = finder.choose(book.names if sheet is None else [book.find(sheet)], cells)
    table, doubts = found.table._inspected(named), found.layout.doubts
    marked = [x for each in doubts.values() for x in each]
    doubts.setdefault("", []).extend(x for x in table.warnings if x not in marked)
    return _with_layout(table, found.layout)


def _with_layout(table: Table, layout: Layout) -> Table:
    vars(table)["_layout"] = layout
    return table


def _opened(path: PathLike, options: dict[str, Any]) -> Book:
    """The file, with the options that concern it taken out of `options`."""
    try:
        inspect.signature(read_table).bind(path, **options)
    except TypeError as error:
        raise TableError(f"Cannot read {path}: {error}. See read_table for the options.") from None
    accept([], options.get("tol", 0))
    return Book(path, *(options.pop(x, None) for x in ("decimal", "nil", "encoding", "select")))


def attempt(path: PathLike, **options: Any) -> tuple[Table | TableError, Pictured | None]:
    """The table or the refusal, and the layout that led to it, if it came to one."""
    book = _opened(path, options)
    try:
        outcome: Table | TableError = _read(book, **options)
    except TableError as error:
        outcome = error
    layout = vars(outcome).get("_layout")
    if layout is None and options.get("layout") is not None:
        layout = replace(Layout.of(options["layout"]), doubts={"": [str(outcome)]})
    return outcome, layout and Pictured(**{**vars(layout), "book": book})


def guess_layout(path: PathLike, **options: Any) -> Mapping[str, Any]:
    """Where `read_table`, with the same options, finds each part, even if it then refuses.

    The result prints as YAML, shows in a notebook as a picture of the sheet, and is a dict for
    `layout=`: `{**guess, "exports": "H2:H9"}` mends one line.
    """
    outcome, layout = attempt(path, **options)
    if layout is None:
        if isinstance(outcome, TableError):
            raise outcome
        raise TableError(f"{path} is a saved table, which needs no layout. Use read_table.")
    return layout


def read_series(path: PathLike, **options: Any) -> dict[str, Table]:
    """Every table of a file that holds one for each year, region or price basis."""
    book = _opened(path, options)
    try:
        _read(book, **options)
    except Several as several:
        return {
            name: _read(book.choosing(choice.pop("select", [])), **{**options, **choice})
            for name, choice in several.choices.items()
        }
    return {}


def _roles(roles: Any) -> dict[str, list[str]]:
    if not isinstance(roles or {}, Mapping) or set(roles or {}) - set(ROLES):
        raise TableError(
            f"roles={roles!r} must give labels for some of {listing(ROLES)}, "
            "as in {'imports': 'Purchases from abroad'}."
        )
    return {
        role: [
            str(x)
            for x in (labels if isinstance(labels, list | tuple | set) else [labels])
            if x is not None
        ]
        for role, labels in (roles or {}).items()
    }
