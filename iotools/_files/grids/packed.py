"""A look inside a workbook before it is loaded: its size, and cells that load as blank."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from ..._exceptions import TableError
from .grid import MAX_CELLS, column_number, require_size

Errors = dict[tuple[int, int], str]
_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_SPECIAL = re.compile(
    rb"<(?:\w+:)?c ([^>]*)(?<!/)>\s*(<(?:\w+:)?f(?:[^>]*/>|[^>]*>[^<]*<[^>]*>))?\s*"
    rb"(?:<(?:\w+:)?v>([^<]*))?"
)
_ODS = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([ /][^>]*)?>")


def require_modest(archive: zipfile.ZipFile, where: str) -> None:
    size = sum(member.file_size for member in archive.infolist())
    packed = sum(member.compress_size for member in archive.infolist())
    if size > max(50e6, 150 * packed) or size > 60 * MAX_CELLS:
        raise TableError(
            f"{where} would expand from {packed:,} to {size:,} bytes, which no real table does. "
            "Copy the table to a new workbook."
        )


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A member's XML in pieces that end with a row."""
    with archive.open(name) as file:
        held: list[bytes] = []
        while chunk := file.read(2**22):
            head, end, tail = chunk.rpartition(b"row>")
            if end:
                yield b"".join([*held, head, end])
                held = []
            held.append(tail)
        yield b"".join(held)


def inspect_ods(archive: zipfile.ZipFile, where: str) -> dict[str, Errors]:
    """Each sheet's errors. An ods file can also repeat one cell a billion times in a few bytes."""
    row = column = width = written = 0
    sheets, found = dict[str, Errors](), Errors()
    for chunk in _chunks(archive, "content.xml"):
        for tag, attributes in _ODS.findall(chunk):
            repeated = re.search(rb'-repeated="(\d+)"', attributes)
            count = int(repeated[1]) if repeated else 1
            if tag == b"table":
                row = width = written = 0
                name = re.search(rb'table:name="([^"]*)"', attributes)
                found = sheets.setdefault(html.unescape(name[1].decode()) if name else "", {})
            elif tag == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value-type" in attributes:
                    width, written = max(width, column), written + 1
                    require_size(where, row, width, written)
                if b'value-type="error"' in attributes:
                    found |= {(row - 1, j): "#N/A" for j in range(column - count, column)}
    return sheets


def errors_in_xls(path: Path, sheet: str) -> Errors:
    import xlrd

    try:
        with xlrd.open_workbook(path, io.StringIO(), on_demand=True, ragged_rows=True) as book:
            cells = book.sheet_by_name(sheet)
    except Exception:  # xlrd is the stricter of the two, and the sums still test such a file
        return {}
    return {
        (i, j): xlrd.error_text_from_code.get(cells.cell_value(i, j), "#N/A")
        for i in range(cells.nrows)
        for j, kind in enumerate(cells.row_types(i))
        if kind == xlrd.XL_CELL_ERROR
    }


def inspect_xlsx(archive: zipfile.ZipFile, sheet: str, where: str) -> Errors:
    """Refuse a sheet that spans too much. Give its errors, and "" for each uncomputed formula."""
    book = archive.read("xl/workbook.xml")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entry = next(
        e for e in ElementTree.fromstring(book).iterfind(".//{*}sheet") if e.get("name") == sheet
    )
    link = next(value for name, value in entry.items() if name.endswith("}id"))
    target = next(e.attrib["Target"] for e in links if e.get("Id") == link)
    height = width = filled = 0
    found: Errors = {}
    zeros, computed = [], b"fullCalcOnLoad" not in book
    for chunk in _chunks(archive, posixpath.normpath(posixpath.join("/xl", target))[1:]):
        if cells := _CELL.findall(chunk):
            filled += len(cells)
            height = max(height, *map(int, {row for _, row in cells}))
            width = max(width, *(column_number(c.decode()) + 1 for c in {c for c, _ in cells}))
        if not re.search(rb'[<:]f[ >]|t="e"', chunk):
            continue
        for attributes, formula, value in _SPECIAL.findall(chunk):
            error = b't="e"' in attributes
            if (formula or error) and (at := re.search(rb'\br="([A-Z]+)(\d+)"', attributes)):
                cell = (int(at[2]) - 1, column_number(at[1].decode()))
                if error or not (value or b't="str"' in attributes):
                    found[cell] = value.decode()
                elif value == b"0":
                    zeros.append(cell)
                else:
                    computed = True
    require_size(where, height, width, filled)
    # Programs that cannot calculate store 0 for every formula, and ask Excel to do it on opening.
    return found if computed else found | dict.fromkeys(zeros, "")
