"""Reading a table from whatever file holds it."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .._doubts import announced
from .._exceptions import TableError, listing
from .._tables import Table
from .._tables.roles import ROLES
from .._tables.satellites import aligned, joined
from . import exact, stored
from .closing import Unbalanced
from .grids.book import Book, PathLike
from .grids.lists import Several
from .guess.candidates import only_table
from .guess.choice import Place, named_body
from .guess.core import accept
from .guess.finder import Finder
from .guess.sectors import matrix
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
    satellites: Place | None = None,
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
    satellites: where jobs or emissions by industry are, if on another sheet; given as `supply` is.
    """
    return attempt(**locals()).accepted()


class Attempt(NamedTuple):
    """What came of reading a file. A table that does not balance comes beside its refusal."""

    table: Table | None
    refusal: TableError | None = None
    layout: Any = None

    def accepted(self) -> Table:
        if self.refusal or self.table is None:
            raise self.refusal or TableError("No table was read.")
        return self.table


def require_options(reader: Callable[..., Any], options: Mapping[str, Any]) -> None:
    signature = inspect.signature(reader)
    try:
        signature.bind(**options)
    except TypeError as error:
        raise TableError(
            f"Cannot read {options.get('path', dict(options))}: {error}. "
            f"Use: {', '.join(signature.parameters)}."
        ) from None


def _opened(options: dict[str, Any]) -> Book:
    """The file, with the options that concern it taken out of `options`."""
    require_options(read_table, options)
    accept([], options.get("tol", 0))
    return Book(*(options.pop(x, None) for x in ("path", "decimal", "nil", "encoding", "select")))


def attempt(unbalanced: bool = False, **options: Any) -> Attempt:
    """`read_table`, with the layout that it came to. With `unbalanced`, such a table is kept."""
    book = _opened(options)
    table, refusal, layout = _read(book, **options)
    if unbalanced and isinstance(refusal, Unbalanced):
        options["tol"] = math.inf
        table = _read(book, **options).table
    return Attempt(table, refusal, layout and Pictured(**{**vars(layout), "book": book}))


def _read(book: Book, satellites: Place | None = None, **options: Any) -> Attempt:
    found = _money(book, **options)
    if found.table is None or satellites is None:
        return found
    sheet, notes = matrix(named_body(book, satellites, "satellites")), list[str]()
    accept(sheet.doubts, options.get("tol", 1e-3))
    try:
        accounts = aligned(sheet.frame(math.nan), found.table, notes)
    except TableError as error:
        raise TableError(f"{sheet.body.grid.where}: {error}") from None
    return found._replace(table=found.table._beside(joined(found.table.satellites, accounts)))


def _money(
    book: Book,
    sheet: str | int | None = None,
    cells: str | None = None,
    supply: Place | bool | None = None,
    imported: Place | None = None,
    domestic: Place | None = None,
    roles: Any = None,
    tol: float = 1e-3,
    layout: Any = None,
) -> Attempt:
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
        return _as_told(book, Layout.of(layout), sheet, tol)
    if saved:
        if placed:
            raise TableError(f"{book.path} is a saved table. Add further parts to it as sheets.")
        return Attempt(stored.read(book, named))
    finder = Finder(book, named, tol, supply is False)
    finder.take(supply, imported, domestic)
    try:
        table, guess = only_table(
            finder, book.names if sheet is None else [book.find(sheet)], cells
        )
    except TableError as error:
        return Attempt(None, error, finder.refused.get(error))
    marked = [x for each in guess.doubts.values() for x in each]
    guess.doubts.setdefault("", []).extend(x for x in table.warnings if x not in marked)
    return Attempt(table, None, guess)


def _as_told(book: Book, told: Layout, sheet: str | int | None, tol: float) -> Attempt:
    if sheet is not None:
        told = replace(told, settings=told.settings | {"sheet": str(sheet)})
    try:
        return Attempt(exact.read(book, told, tol)._inspected(ROLES), None, told)
    except TableError as error:
        return Attempt(None, error, replace(told, doubts={"": [str(error)]}))


def guess_layout(path: PathLike, **options: Any) -> Mapping[str, Any]:
    """Where `read_table`, with the same options, finds each part, even if it then refuses.

    The result prints as YAML, shows in a notebook as a picture of the sheet, and is a dict for
    `layout=`: `{**guess, "exports": "H2:H9"}` mends one line.
    """
    _, refusal, layout = attempt(path=path, **options)
    if layout is None:
        raise refusal or TableError(f"{path} is a saved table, which needs no layout.")
    return layout


def read_series(**options: Any) -> dict[str, Table]:
    """Every table of a file that holds one for each year, region or price basis."""
    book = _opened(options)
    try:
        _read(book, **options).accepted()
    except Several as several:
        return {
            name: several.tables.get(name)
            or _read(book.choosing(choice.pop("select", [])), **options | choice).accepted()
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
