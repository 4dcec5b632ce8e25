"""Frames to xlsx and CSV. A file or folder appears whole or not at all."""

import datetime
import numbers
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from .._exceptions import TableError, listing
from .folders import entries, put, staging
from .grids.book import PathLike, as_path
from .grids.text import FORMULA

_PERSIAN = re.compile("[\u0621-\u064a\u067e-\u06d3]")

LARGE = 50_000  # cells: from here on, work a cell at a time is too slow


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and a float needs up to 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self).removesuffix(".0")


def _cell(value: Any) -> str | float:
    if isinstance(value, float) and np.isfinite(value):
        return _Exact(value + 0.0)
    if isinstance(value, tuple):
        return " / ".join(map(str, value))
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return _Exact(value) if np.isfinite(float(value)) else str(value)
    return str(value)


def _rows(frame: pd.DataFrame) -> Iterator[list[str | float]]:
    """The header and then each row. Labels are text, with a column for each level of the index."""
    names = [name or "label" for name in frame.index.names]
    yield [format(_cell(x)) for x in [*names, *frame.columns]]
    for label, row in zip(frame.index, frame.to_numpy(), strict=True):
        labels = label if frame.index.nlevels > 1 else [label]
        yield [*(format(_cell(x)) for x in labels), *map(_cell, row.tolist())]


def _texts(frame: pd.DataFrame) -> str:
    words = frame.select_dtypes(exclude="number").to_numpy().ravel()
    return " ".join(map(str, [*frame.index.names, *frame.index, *frame.columns, *words]))


def _listed(figures: list[float]) -> str:
    """The figures with commas between, exactly, and ten times as fast as `repr` gives them."""
    return orjson.dumps(figures).decode()[1:-1].replace("null", "nan")


def _csv(frame: pd.DataFrame, path: Path) -> None:
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    encoding = "utf-8" if _texts(frame).isascii() else "utf-8-sig"

    def field(cell: str | float) -> str:
        if not isinstance(cell, str):
            return format(cell)
        text = "'" + cell if FORMULA.match(cell) else cell
        quoted = re.search(
            r'[",;|\t\r\n،؛]|^[\s<]', text
        )  # any mark that could pass for a separator
        return '"' + text.replace('"', '""') + '"' if quoted else text

    with path.open("w", encoding=encoding, newline="") as file:
        figures = frame.to_numpy()
        if not (figures.size and figures.dtype == float and not np.isinf(figures).any()):
            file.writelines(",".join(map(field, row)) + "\n" for row in _rows(frame))
            return
        # The same text as above, without a call for each cell.
        file.write(",".join(map(field, next(_rows(frame)))) + "\n")
        for labels, row in zip(list(_rows(frame.iloc[:, :0]))[1:], figures, strict=True):
            cells = (row + 0.0).tolist()
            text = _listed(cells) if frame.size > LARGE else ",".join(map(repr, cells))
            text = f"{text},".replace(".0,", ",").replace("nan", "")
            file.write(",".join([*map(field, labels), text[:-1]]) + "\n")


def _pour(sheet: Any, figures: np.ndarray, levels: int) -> None:
    """Have each row's figures follow its label as ready-made XML, which is 20 times as quick."""
    usual = sheet._write_cell

    def write(row: int, column: int, cell: Any) -> None:
        usual(row, column, cell)
        if row and column == levels - 1:
            text = _listed(figures[row - 1].tolist())
            cells = "<c><v>" + text.replace(",", "</v></c><c><v>") + "</v></c>"
            sheet.fh.write(cells.replace("<v>nan</v>", ""))

    sheet._write_cell = write


def _xlsx(frames: Mapping[str, pd.DataFrame], path: Path, right_to_left: bool | None) -> None:
    import xlsxwriter

    if right_to_left is None:
        right_to_left = any(
            sum(bool(_PERSIAN.search(str(x))) for x in axis) > len(axis) / 2
            for frame in frames.values()
            for axis in frame.axes
        )
    small = sum(frame.size for frame in frames.values()) <= LARGE
    book = xlsxwriter.Workbook(path, {"in_memory": small})
    book.set_properties({"created": datetime.datetime(2000, 1, 1)})
    # The text format keeps a code such as 01 whole when someone types over it.
    side = book.add_format({"bold": True, "num_format": "@"})
    top = book.add_format({"bold": True, "num_format": "@", "text_wrap": True, "bottom": 1})
    taken: set[str] = set()
    for name, frame in frames.items():
        levels = frame.index.nlevels
        if len(frame) >= 2**20 or frame.shape[1] + levels > 2**14:
            raise TableError(f"'{name}' is too large for an Excel sheet. Write a folder instead.")
        title = stem = re.sub(r"[\[\]:*?/\\]", "-", name)[:31].strip("'") or "sheet"
        while title.lower() in taken:
            title = f"{stem[:26]} {len(taken)}" if title == stem else title[:-1] + "_"
        taken.add(title.lower())
        sheet = book.add_worksheet(title)
        bulky = frame.size > LARGE and frame.dtypes.eq("float64").all()
        if bulky:
            _pour(sheet, frame.to_numpy(), levels)
        widths = np.full(frame.shape[1] + levels, 12)
        rows = [next(_rows(frame)), *list(_rows(frame.iloc[:, :0]))[1:]] if bulky else _rows(frame)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if not isinstance(cell, str):
                    sheet.write_number(i, j, cell)
                elif cell or (bulky and j < levels):
                    if sheet.write_string(
                        i, j, cell, top if i == 0 else side if j < levels else None
                    ):
                        raise TableError(f"'{cell[:30]}...' is too long for an Excel cell.")
                    widths[j] = max(widths[j], min(len(cell) + 2, 60 if i else 20))
        for j, width in enumerate(widths):
            sheet.set_column(j, j, int(width))
        sheet.freeze_panes(1, levels)
        if right_to_left:
            sheet.right_to_left()
    try:
        book.close()
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise OSError(str(error)) from None


@contextmanager
def replacing(
    path: Path, ours: Callable[[str], bool] = lambda name: False, key: str = ""
) -> Iterator[Path]:
    """A place to write a file or folder, which is `put` at `path` if all goes well."""
    try:
        target = path.resolve()
        with staging(target if target.is_dir() else target.parent) as new:
            yield new
            put(new, target, ours, key)
    except (OSError, UnicodeError) as error:
        culprit = Path(getattr(error, "filename", None) or path)
        raise TableError(
            f"Cannot write {culprit if culprit.is_file() else path}: "
            f"{getattr(error, 'strerror', None) or error}. "
            "Close it if it is open in Excel, or choose another place."
        ) from None


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """One frame as a CSV file that Excel opens properly, in place of any earlier file."""
    with replacing(as_path(path)) as new:
        _csv(frame, new)


def write_sheets(
    frames: Mapping[str, pd.DataFrame],
    path: PathLike,
    overwrite: bool = False,
    right_to_left: bool | None = None,
    stale: tuple[str, ...] = (),
) -> None:
    """A workbook if `path` ends in .xlsx, and otherwise a folder with a CSV file for each frame.

    Sheets run right to left if the labels are Persian, unless `right_to_left` says. Overwriting a
    folder replaces the files of these frames, removes those named in `stale`, and keeps the rest.
    """
    path = as_path(path)
    workbook = path.suffix.lower() == ".xlsx"
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xls", ".xlsm", ".ods"):
        raise TableError(f"Cannot write {path}. Give a name that ends in .xlsx, or a folder.")
    if path.exists() and path.is_dir() == workbook:
        raise TableError(f"{path} is a {'folder' if workbook else 'file'}. Choose another name.")
    if not overwrite and path.exists() and (workbook or entries(path)):
        raise TableError(f"{path} exists. Choose another name, or pass overwrite=True.")
    if not workbook and (bad := [name for name in frames if re.search(r"[/\\]", name)]):
        raise TableError(f"{listing(bad)} cannot be the name of a file. Leave out the slash.")
    replaced = {f"{name}.csv".lower() for name in (*frames, *stale)}
    first = f"{next(iter(frames), '')}.csv"  # a table cannot be read without its first part
    with replacing(path, lambda name: name.lower() in replaced, first) as new:
        if workbook:
            _xlsx(frames, new, right_to_left)
            return
        new.mkdir()
        for name, frame in frames.items():
            _csv(frame, new / f"{name}.csv")
