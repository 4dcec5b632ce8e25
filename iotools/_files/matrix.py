"""Reading one block of figures, or a concordance."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

import numpy as np
import pandas as pd

from .._doubts import announced
from .._exceptions import TableError, listing
from .._labels import key, require_unique
from .._tables.totals import without_footer
from .._tables.words import NOTE, meanings
from .grids.book import Book, PathLike
from .grids.grid import Grid
from .grids.numbers import Kind
from .guess.choice import data_sheets, one_body
from .guess.core import accept
from .guess.sectors import matrix, rectangle


@announced
def read_matrix(
    path: PathLike,
    sheet: str | int | None = None,
    cells: str | None = None,
    *,
    blank: Literal["zero", "unknown"] = "zero",
    decimal: str | None = None,
    nil: str | Sequence[str] | None = None,
    encoding: str | None = None,
    tol: float = 1e-3,
) -> pd.DataFrame:
    """Read labelled figures: a matrix, a vector, or a few columns such as regional accounts.

    Totals are checked and dropped, as are "of which" lines and the footer of net taxes and GDP
    under accounts; `.attrs["notes"]` lists them. Of a
    whole input-output or use table this gives the intermediate block, unless `cells` names another
    range. With `blank="unknown"`, as for known cells, a blank cell is NaN and not zero. The other
    arguments are those of `read_table`.
    """
    if blank not in ("zero", "unknown"):
        raise TableError(f"blank must be 'zero' or 'unknown', not {blank!r}.")
    body = one_body(Book(path, decimal, nil, encoding), sheet, cells)
    body.require_settled()
    core = rectangle(body, plain=True) if cells is None and blank == "zero" else matrix(body)
    frame = core.frame(np.nan if blank == "unknown" else 0.0)
    if frame.dropna(axis=1, how="all").isna().any(axis=None):
        core.doubts.clear()  # a total over cells that are not all known checks nothing
    notes = [*body.grid.notes, *core.notes(), *accept(core.doubts, tol)]
    tags = list(map(meanings, frame.index))
    footed = len(tags) > 2 and "gdp" in tags[-1] and "tax" in tags[-2]
    if footed and not frozenset().union(*tags) & {"primary", "final"}:  # accounts by activity
        with suppress(TableError):  # whatever uses them as accounts refuses them then
            frame = without_footer(frame, body.grid.where, notes)
    frame.attrs["notes"] = notes
    frame.attrs["title"] = " ".join(body.title)
    return frame


def _listed(grid: Grid, cells: str | None) -> tuple[int, list[int], list[int]]:
    """The header row of a list, the rows under it, and its columns, without titles and notes."""
    rows, columns = map(list, grid.window(cells))
    filled = grid.kinds[np.ix_(rows, columns)] > 0
    wide = np.flatnonzero(filled.sum(axis=1) > 1)
    if len(wide) < 2:
        raise TableError(
            f"{grid.where}: a concordance has a header row, then a label and its group on each row."
        )
    top, first = wide[0], filled[wide[0]].argmax()
    if top and filled[top - 1, first + 1 :].any() and filled[top].sum() == 2:
        top -= 1  # the header of a single column of groups, with an empty corner
    columns = [columns[j] for j in np.flatnonzero(filled[top : wide[-1] + 1].any(axis=0))]
    under = [
        i
        for i in rows[top + 1 :]
        if grid.kinds[i, columns[1:]].any()
        or (grid.kinds[i, columns[0]] and not NOTE.match(grid.text(i, columns[0])))
    ]
    return rows[top], under, columns


def read_concordance(
    path: PathLike,
    sheet: str | int | None = None,
    cells: str | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series | pd.DataFrame:
    """Read a concordance, in the form that `aggregate` takes.

    Under a header row, the first column holds labels. A column of groups (the one headed "group",
    or else the last) gives a Series of text. A column of shares for each group, or the columns
    label, group and share, give a DataFrame of labels x groups.
    """
    book = Book(path, decimal, None, encoding)
    names = [name for name in data_sheets(book, sheet) if book.grid(name).kinds.size]
    if len(names) > 1:
        raise TableError(f"{book.path} has sheets {listing(names, 30)}. Choose one with sheet=.")
    grid = book.grid((names or book.names)[0])
    header, rows, columns = _listed(grid, cells)
    named = [j for j in columns if key(grid.text(header, j)) in ("group", "گروه")][:1]
    if named == columns[:1]:  # groups may come first
        columns = columns[1:] + named

    def texts(j: int) -> list[str]:
        grid.require_computed(rows, [j])
        return [grid.text(i, j).strip() for i in rows]

    labels = pd.Index(texts(columns[0]), dtype=str)
    if "" in labels:
        raise TableError(
            f"{grid.where}: row {rows[list(labels).index('')] + 1} has no label. Give it one."
        )
    if len(columns) > 2 and key(grid.text(header, columns[-1])) in ("share", "weight", "سهم"):
        groups = texts((named or columns[-2:-1])[0])
        shares = pd.Series(grid.numbers(rows, columns[-1:], 1.0)[:, 0], [labels, groups])
        require_unique(shares.index, grid.where)
        return shares.unstack(fill_value=0.0).loc[labels.unique(), list(dict.fromkeys(groups))]
    figures = [j for j in columns[1:] if Kind.TEXT not in grid.kinds[rows, j]]
    if not named and len(figures) > 1 and columns[-1] in figures:
        require_unique(labels, grid.where)
        groups = [grid.text(header, j).strip() for j in figures]
        return pd.DataFrame(grid.numbers(rows, figures), labels, groups)
    mapping = pd.Series(texts((named or columns[-1:])[0]), labels, dtype=str)
    mapping = mapping[(mapping != "") & ~mapping.reset_index().duplicated().to_numpy()]
    require_unique(mapping.index, grid.where)
    return mapping
