"""The one block of figures that a sheet and a range name."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._exceptions import TableError, listing
from ..._labels import key
from ..grids.book import Book, as_path
from . import blocks
from .body import Body
from .stacks import unstacked

Place = str | int | Mapping[str, Any]
NO_FIGURES = (
    "found no figures with labels above and beside them. "
    "Add the labels, or give cells= the range of the figures."
)
_REMARKS = {"readme", "notes", "help", "about", "راهنما"}


def data_sheets(book: Book, sheet: str | int | None) -> list[str]:
    if sheet is not None:
        return [book.find(sheet)]
    return [x for x in book.names if key(x).replace("_", "") not in _REMARKS] or book.names


def named_body(book: Book, place: Place, argument: str) -> Body:
    """The block that an argument such as supply= names: a sheet, a file, or a dict."""
    if not isinstance(place, Mapping):
        is_file = isinstance(place, os.PathLike) or (
            key(place) not in map(key, book.names) and "." in str(place)[-5:-2]
        )
        place = {"path" if is_file else "sheet": place}
    if unknown := set(place) - {"path", "sheet", "cells"}:
        raise TableError(f"{argument}= takes 'path', 'sheet' and 'cells', not {listing(unknown)}.")
    if "path" in place:
        path = as_path(place["path"])
        book = book.beside(path.resolve() if path.exists() else path)
    return one_body(book, place.get("sheet"), place.get("cells"), outer=True)


def one_body(book: Book, sheet: str | int | None, cells: str | None, outer: bool = False) -> Body:
    """The only block of figures in what the arguments name; with `outer`, its margins too."""
    names = data_sheets(book, sheet)
    if cells is not None and len(names) == 1:
        body, around = blocks.select(book.grid(names[0]), cells)
        return around if outer and around and around.row_at[0] == body.row_at[0] else body
    found = [(name, body) for name in names for body in blocks.find(book.grid(name))]
    found = [x for x in found if not np.isnan(x[1].values).all()] or found
    if outer:  # lines of a title, or a price basis with no figures, complete no table
        found = [(name, each) for name, body in found for each in unstacked(body)]
        found = [x for x in found if x[1].fits(book.select)] or found
        counts = [np.count_nonzero(np.nan_to_num(body.values)) for _, body in found]
        found = [x for x, n in zip(found, counts, strict=True) if n >= max(counts) / 50]
    if len(holding := list(dict.fromkeys(name for name, _ in found))) > 1:
        raise TableError(
            f"{book.path} has figures on {listing(holding, 30)}. Choose one with sheet=."
        )
    if not found:
        raise TableError(f"{book.path}: {NO_FIGURES}")
    if cells is not None:
        return one_body(book, found[0][0], cells, outer)
    if len(found) > 1:
        choices = "".join(f"\n  cells='{b.cells}' {b.caption}" for _, b in found)
        raise TableError(f"{found[0][1].grid.where} holds several tables. Choose one:{choices}")
    return found[0][1]
