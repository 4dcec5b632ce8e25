"""Reading a table from whatever file holds it."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._doubts import announced
from .._exceptions import TableError, listing
from .._tables.roles import ROLES
from . import stored
from .book import Book, PathLike
from .core import accept
from .finder import Finder, Place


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
    """
    accept([], tol)
    book, named = Book(path, decimal, nil, encoding), _roles(roles)
    if sheet is None and cells is None and stored.holds_table(book):
        if not (supply is None and imported is None and domestic is None):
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
    table = finder.choose(book.names if sheet is None else [book.find(sheet)], cells)
    return table._inspected(named)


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
