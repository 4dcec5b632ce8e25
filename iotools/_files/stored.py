"""Our own format: a folder with a CSV file for each part, or a workbook with a sheet for each."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution, Slip
from .._exceptions import TableError
from .._labels import key, levels, require_unique, text_index
from .._tables import PARTS, IOTable, SupplyUse, Table
from .._tables.parts import REMEMBERED, SIDES
from .._tables.roles import ROLES
from .folders import entries
from .grids.book import Book, PathLike, as_path
from .grids.grid import Grid, address
from .grids.numbers import Kind
from .writing import write_sheets

FORMAT = 2
# A table is saved in format 1 unless it has one of these, which a reader of format 1 would miss.
_SINCE_2 = {"final_imports", "satellites", *REMEMBERED}
_SIDES = ("rows", "columns")
_FIELDS = ("name", "year", "unit", "source")


def _lines(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns in use, from the labels on. A title above the header is passed over."""
    filled = grid.kinds != Kind.BLANK
    rows = filled.any(axis=1).nonzero()[0]
    if len(rows) and filled[:, filled.any(axis=0).argmax() + 1 :].any():
        beside = filled[rows, filled.any(axis=0).argmax() + 1 :].any(axis=1)
        rows = rows[beside.argmax() :]
    return rows, filled[rows].any(axis=0).nonzero()[0]


def _labels(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> tuple[pd.Index, pd.Index]:
    index = pd.Index([grid.text(i, columns[0]) for i in rows[1:]], dtype=str)
    return index, pd.Index([grid.text(rows[0], j) for j in columns[1:]], dtype=str)


def read_sheets(path: PathLike) -> dict[str, pd.DataFrame]:
    """Every sheet of a workbook or folder, with its first row and first column as text labels.

    Numbers are parsed, text is kept, and blanks are NaN.
    """
    book, frames = Book(path), {}
    for name in book.names:
        grid = book.grid(name)
        rows, columns = _lines(grid)
        if not len(rows):
            continue
        cells = {}
        for j in columns[1:]:
            kinds, values = grid.kinds[rows[1:], j], grid.values[rows[1:], j]
            grid.numbers(rows[1:][kinds >= Kind.UNSURE], [j])
            words = np.isin(kinds, [Kind.TEXT, Kind.WITHHELD])
            texts = np.array([grid.text(i, j) for i in rows[1:]] if words.any() else [], object)
            cells[j] = np.where(words, texts, values) if words.any() else values
        (index, header), corner = _labels(grid, rows, columns), grid.text(rows[0], columns[0])
        index.name = None if corner in ("", "label") else corner
        frames[name] = pd.DataFrame(cells, index).set_axis(header, axis=1)
        above = np.argwhere(grid.kinds[: rows[0]] == Kind.TEXT)
        frames[name].attrs["title"] = " ".join(grid.text(i, j) for i, j in above)
    return frames


def _sheets(book: Book) -> dict[str, str]:
    return {key(name).replace("_", ""): name for name in book.names}


def holds_table(book: Book) -> bool:
    """Whether these sheets are named as a saved table's are."""
    names = _sheets(book)
    parts = names.keys() & {part.replace("_", "") for part in (*PARTS, "about")}
    if book.path.is_dir():
        return bool(parts - {"supply"})
    return "intermediate" in parts and len(parts) > 1


def _about(grid: Grid) -> dict[str, Any]:
    about: dict[str, Any] = {"roles": {}, "notes": [], "levels": {}}
    rows, columns = _lines(grid)
    for i in rows:
        name, value, details = [*(grid.text(i, j) for j in columns), "", ""][:3]
        name = key(name)
        if name == "format" and key(value).removesuffix(".0") not in map(str, range(1, FORMAT + 1)):
            raise TableError(
                f"{grid.where}: the table is in format '{value}', and this release reads formats "
                f"1 to {FORMAT}. Install a newer iotools-workbook."
            )
        if name in ROLES:
            about["roles"].setdefault(name, []).extend([value] if value else [])
        elif name in _FIELDS and value:
            about[name] = value
        elif name == "note":
            about["notes"].append(_note(value, details))
        elif name == "levels":
            about["levels"][value] = [x.strip() for x in details.split("|")]
        elif value and name not in ("format", "key", "label"):
            about["notes"].append(
                Caution(
                    "about: '{key}' is not one of {keys}, and was ignored. Correct or remove it.",
                    key=name,
                    keys=", ".join(_FIELDS + ROLES),
                )
            )
    return about


def _note(text: str, details: str) -> str:
    """A note, as a warning if it was saved as one and has not been edited since."""
    try:
        kind, template, fields = json.loads(details)
        warning = {"warning": Caution, "slip": Slip}[kind](template, **fields)
    except (ValueError, TypeError, KeyError, AttributeError):
        return text
    return warning if warning == text else text


def _details(note: str) -> str:
    if not isinstance(note, Caution):
        return ""
    kind = "slip" if isinstance(note, Slip) else "warning"
    return json.dumps([kind, note.template, note.fields], ensure_ascii=False)


def _codes(grid: Grid, table: Table) -> list[tuple[Any, str]]:
    sectors = {key(x): x for side in table.intermediate.axes for x in side}
    rows, columns = _lines(grid)
    pairs = [[grid.text(i, j) for j in columns[:2]] for i in rows[1:] if len(columns) > 1]
    return [(sectors[key(label)], code) for label, code in pairs if key(label) in sectors]


def _part(grid: Grid, blanks: list[str]) -> pd.DataFrame:
    rows, columns = _lines(grid)
    if not len(rows):
        raise TableError(f"{grid.where} is empty. Fill it in, or remove it.")
    values = grid.numbers(rows[1:], columns[1:], np.nan)
    frame = pd.DataFrame(values, *_labels(grid, rows, columns), copy=False)
    for axis, lines in enumerate([rows, columns]):
        if "" in (labels := frame.axes[axis].tolist()):
            at = [lines[labels.index("") + 1]]
            cell = address(rows[:1], at) if axis else address(at, columns[:1])
            raise TableError(f"{grid.where}: cell {cell} is empty. Give that line a label.")
        require_unique(frame.axes[axis], grid.where)
    if (empty := np.isnan(values)).any():
        i, j = np.unravel_index(empty.argmax(), empty.shape)
        place = f"row '{frame.index[i]}', column '{frame.columns[j]}'"
        blanks.append(f"{grid.where}: cell {address([rows[i + 1]], [columns[j + 1]])} ({place})")
        if empty.all():
            raise TableError(f"{grid.where} has no figures. Fill it in, or remove it.")
        frame = frame.fillna(0.0)
    return frame


def read(book: Book, roles: Mapping[str, Any]) -> Table:
    sheets = _sheets(book)
    about = _about(book.grid(sheets["about"])) if "about" in sheets else {}
    if "intermediate" not in sheets:
        raise TableError(f"{book.path} has no intermediate.csv, which every table needs.")
    blanks, unchecked = list[str](), list[str]()
    parts = {
        part: _part(book.grid(sheets[name]), unchecked if part == "satellites" else blanks)
        for part in PARTS
        if (name := part.replace("_", "")) in sheets
    }
    about["roles"] = about.get("roles", {}) | dict(roles)
    layered = about.pop("levels", {})
    for part, frame in parts.items():
        for axis, side in enumerate(_SIDES):
            if (names := layered.get(f"{part} {side}")) is not None:
                labels = text_index([levels(label) for label in frame.axes[axis]])
                if len(names) == labels.nlevels:
                    labels.names = [name or None for name in names]
                parts[part] = parts[part].set_axis(labels, axis=axis)
    try:
        table = (SupplyUse if "supply" in parts else IOTable)._checked(parts | about)
    except TableError as error:
        raise TableError(f"{book.path}: {error}") from None
    # A blank is zero only if the accounts bear that out; a residual would bear out anything.
    margins = parts.keys() & {"final_demand", "primary_inputs", "output", "supply"}
    if unchecked or (blanks and not (len(margins) > 1 and table.check()["holds"].all())):
        raise TableError(f"{(unchecked + blanks)[0]} is empty. Enter a number, or 0 for nothing.")
    if "codes" in sheets:
        table.__dict__["_codes"] = tuple(_codes(book.grid(sheets["codes"]), table))
    return table


def write_table(table: Table, path: PathLike, overwrite: bool = False) -> None:
    """Save a table: a workbook if `path` ends in .xlsx, else a folder of CSV files.

    Reading it back gives the same numbers, labels, roles, notes and warnings. Nothing is
    replaced unless `overwrite` is true, and then only a table; other files in its folder are
    kept.
    """
    if not isinstance(table, Table):
        raise TableError(
            f"write_table takes an IOTable or a SupplyUse, not {type(table).__name__}."
        )
    path = as_path(path)
    if path.is_dir() and entries(path) and not (path / "intermediate.csv").exists():
        raise TableError(f"{path} holds other files and no table. Choose a new or empty folder.")
    if overwrite and path.is_file() and path.stat().st_size and not holds_table(Book(path)):
        raise TableError(f"{path} is not a saved table, so it is kept. Choose another name.")
    write_sheets(sheets_of(table), path, overwrite, stale=(*PARTS, "codes"))


def sheets_of(table: Table) -> dict[str, pd.DataFrame]:
    parts = table._stored()
    about = [["format", "2" if parts.keys() & _SINCE_2 else "1"]]
    about += [[field, str(getattr(table, field))] for field in _FIELDS if getattr(table, field)]
    about += [[role, str(x)] for role, labels in table.roles.items() for x in labels or [""]]
    about += [["note", note, _details(note)] for note in table.notes]
    frames = {}
    for name, data in parts.items():
        frame = data.to_frame(name) if name == "output" else data
        for axis, labels in enumerate(frame.axes):
            # Other parts take their levels from the one whose labels they share.
            if labels.nlevels > 1 and (
                name == "intermediate" or None in SIDES[name][axis : axis + 1]
            ):
                names = " | ".join(str(x or "") for x in labels.names)
                about.append(["levels", f"{name} {_SIDES[axis]}", names])
            frame = frame.set_axis(pd.Index(list(map(str, labels)), dtype=str), axis=axis)
        frames[name] = frame
    if any(not label.strip() for frame in frames.values() for axis in frame.axes for label in axis):
        raise TableError("The table has a line with a blank label. Name it before saving.")
    sheet = pd.DataFrame([[*row, ""][:3] for row in about], columns=["key", "value", "details"])
    frames["about"] = sheet.loc[:, (sheet != "").any()].set_index("key")
    if codes := [(str(label), code) for label, code in table._codes]:
        frames["codes"] = pd.DataFrame(codes, columns=["label", "code"]).set_index("label")
    return frames
