"""Bytes to grids: a workbook, a text file or a folder of text files, as named sheets."""

import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._exceptions import TableError, listing
from .._labels import locate
from . import packed
from .folders import entries
from .grid import MAX_CELLS, Grid, build
from .numbers import Kind
from .text import encoding_of, open_text

PathLike = str | os.PathLike[str]
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise TableError(f"{path!r:.60} is not a path. Name a file or a folder.")
    return Path(path).expanduser()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (TableError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise TableError(f"{path} does not fit in this computer's memory.") from None
    except OSError as error:
        cause = error.strerror or error
        held = isinstance(error, PermissionError)
        remedy = "Close it if it is open in Excel" if held else "Check the file and its path"
        raise TableError(f"Cannot read {path}: {cause}. {remedy}.") from None
    except UnicodeError as error:
        raise TableError(
            f"{path} is damaged, or not in the encoding tried ({error}). Save it as 'CSV UTF-8'."
        ) from None
    except BaseException as error:  # the parsers raise many kinds, and a Rust panic is no Exception
        raise TableError(
            f"Cannot read {path}: it is damaged, protected by a password, or not a spreadsheet "
            f"({str(error)[:100]}). Open it in Excel and save it as xlsx."
        ) from None


class Book:
    """The sheets at a path. What a file is depends on its bytes, never on its name."""

    def __init__(
        self,
        path: PathLike,
        decimal: str | None = None,
        nil: str | Sequence[str] | None = None,
        encoding: str | None = None,
    ) -> None:
        self.path = as_path(path)
        self.decimal, self.encoding = decimal, encoding
        self.nil = [str(x).strip() for x in np.atleast_1d([] if nil is None else nil)]
        self._files: dict[str, Path] = {}
        self._grids: dict[str, Grid] = {}
        try:
            "".encode(encoding or "ascii")
        except (LookupError, TypeError):
            raise TableError(
                f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1256'."
            ) from None
        with _reading(self.path):
            self.names = self._open()
        if not self.names:
            raise TableError(f"{self.path} holds no sheet or CSV file. Name the table's own file.")

    def _open(self) -> list[str]:
        if self.path.is_dir():
            for file in sorted(entries(self.path), key=lambda p: (p.suffix != ".csv", p.name)):
                if file.suffix.lower() in TEXT_SUFFIXES:
                    self._files.setdefault(file.stem, file)
            return list(self._files)
        with self.path.open("rb") as handle:
            self._magic = handle.read(4)
        if self._magic not in (_ZIP, _OLD_EXCEL):
            self._files[self.path.stem] = self.path
            return list(self._files)
        if self._magic == _ZIP:
            with zipfile.ZipFile(self.path) as archive:
                packed.require_modest(archive, str(self.path))
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        with self.path.open("rb") as handle:
            self._workbook = CalamineWorkbook.from_filelike(handle)
        return [s.name for s in self._workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]

    def find(self, sheet: str | int) -> str:
        """A sheet's name as the file spells it. A number is a name too: sheets are often years."""
        position = locate([str(sheet)], self.names)[0]
        if position < 0:
            raise TableError(
                f"{self.path} has no sheet '{sheet}'. Choose from {listing(self.names, 30)}."
            )
        return self.names[position]

    def grid(self, sheet: str | int) -> Grid:
        name = self.find(sheet)
        if name not in self._grids:
            with _reading(self._files.get(name, self.path)):
                self._grids[name] = self._text(name) if self._files else self._sheet(name)
        return self._grids[name]

    def _text(self, name: str) -> Grid:
        path = self._files[name]
        if path.stat().st_size > 25 * MAX_CELLS:
            raise TableError(f"{path} is too large: the limit is {MAX_CELLS:,} cells, or 40 GB.")
        encoding = self.encoding or encoding_of(path)
        where = path.name if path == self.path else f"{self.path.name}/{path.name}"
        separator, rows = open_text(path, encoding)
        grid = build(where, rows, self.decimal, self.nil, "." if separator == "," else "")
        if not self.encoding and encoding.startswith("cp"):
            grid.notes.append(
                f"Read as Windows-{encoding[2:]} text. If labels look wrong, pass encoding=."
            )
        return grid

    def _sheet(self, name: str) -> Grid:
        where, hidden = f"{self.path.name}, sheet '{name}'", {}
        if self._magic == _ZIP:
            with zipfile.ZipFile(self.path) as archive:
                if "xl/workbook.xml" in archive.namelist():
                    hidden = packed.inspect_xlsx(archive, name, where)
        rows: list[Any] = self._workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for (i, j), error in hidden.items():
            rows.extend([] for _ in range(i + 1 - len(rows)))
            rows[i].extend([""] * (j + 1 - len(rows[i])))
            rows[i][j] = error or "="
        rows.reverse()
        grid = build(where, (rows.pop() for _ in range(len(rows))), self.decimal, self.nil)
        for cell in (cell for cell, error in hidden.items() if not error):
            grid.kinds[cell] = Kind.UNCOMPUTED
        return grid
