"""Excel 2003's XML, which OECD.Stat saves under the name .xls."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..._exceptions import TableError
from .grid import require_size

SPACE = "urn:schemas-microsoft-com:office:spreadsheet"


def sheets_of(path: Path) -> dict[str, list[list[Any]]]:
    """The rows of each sheet."""
    content = path.read_bytes().lstrip()
    if b"<!DOCTYPE" in content:  # its entities could expand without limit
        raise TableError(f"{path} is not as Excel writes XML. Open it and save it as xlsx.")
    return {
        sheet.get(f"{{{SPACE}}}Name", path.stem): _rows(sheet, str(path))
        for sheet in ElementTree.fromstring(content).iter(f"{{{SPACE}}}Worksheet")
    }


def _count(element: ElementTree.Element, name: str) -> int:
    return max(0, int(element.get(f"{{{SPACE}}}{name}", 0)))


def _rows(sheet: ElementTree.Element, where: str) -> list[list[Any]]:
    rows: list[list[Any]] = []
    filled = width = 0
    for row in sheet.iter(f"{{{SPACE}}}Row"):
        i, j, cells = max(len(rows), _count(row, "Index") - 1), 0, list[Any]()
        for cell in row.iter(f"{{{SPACE}}}Cell"):
            j = max(j, _count(cell, "Index") - 1)
            data = cell.find(f"{{{SPACE}}}Data")
            if data is not None and (text := "".join(data.itertext())):
                filled, width = filled + 1, max(width, j + 1)
                require_size(where, i + 1, width, filled)
                number = data.get(f"{{{SPACE}}}Type") == "Number"
                cells += [""] * (j - len(cells)) + [float(text) if number else text]
            j += 1 + _count(cell, "MergeAcross")
        require_size(where, i + 1, width, filled)
        rows += [[]] * (i - len(rows)) + [cells]
    return rows
