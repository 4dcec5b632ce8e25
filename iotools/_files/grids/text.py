"""Delimited text: its encoding, its separator, and its rows."""

import codecs
import csv
import io
import re
import struct
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, repeat
from pathlib import Path

import numpy as np
import orjson

from ..._exceptions import TableError
from .numbers import Wide, is_figure

_MARKED = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
SAMPLE = 2**20
_ENDS, _POINT = 8, re.compile(r"\.(?!\d{3},)")


def encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(SAMPLE)
        for mark, name in _MARKED:
            if head.startswith(mark):
                return name
        for name, high in [("utf-16-le", head[1::2]), ("utf-16-be", head[::2])]:
            if high.count(0) + high.count(6) > len(high) / 2:  # Latin or Arabic script, unmarked
                return name
        decoder, chunk = codecs.getincrementaldecoder("utf-8")(), head
        try:
            while chunk:
                decoder.decode(chunk)
                chunk = file.read(SAMPLE)
            return "utf-8"
        except UnicodeDecodeError:
            pass
    if b"\0" in chunk:
        raise TableError(f"{path} is neither a workbook nor text. Save it as xlsx or CSV.")
    intact = len(re.findall("[^\0-\x7f\ufffd]", text := chunk.decode(errors="replace")))
    if intact > 3 * text.count("\ufffd"):
        line = text[: text.index("\ufffd")].split("\n")[-1][-40:]
        raise TableError(f"{path} is UTF-8 text with a damaged letter after '{line}'. Retype it.")
    # Persian words are runs of high bytes; accents in Latin text stand among plain letters.
    words = b"".join(re.findall(rb"[\x80-\xff]{3,}", chunk)).decode("cp1256")
    if len(words) < len(re.findall(rb"[\x80-\xff]", chunk)) / 3:
        if not re.search(rb"[\x81\x8d\x8f\x90\x9d]", chunk):
            return "cp1252"
    elif len(re.findall("[\u0621-\u06cc\u200c-\u200f،؛]", words)) > 0.93 * len(words):
        return "cp1256"
    raise TableError(
        f"{path} is not in UTF-8, UTF-16 or Windows-1256. Save it as 'CSV UTF-8', or name its "
        "encoding, as in encoding='gbk', 'shift_jis' or 'cp1251'."
    )


def separator_of(sample: str) -> str:
    """The mark that cuts the most lines into figures. Commas come last: numbers hold them too."""
    marks = [mark for mark in "\t;؛|,،" if mark in sample]
    if marks in ([], [","]):
        return ","
    figures, split = {}, {}
    for mark in marks:
        try:
            lines = io.StringIO(sample, newline="")
            rows = list(islice(csv.reader(lines, delimiter=mark), 200))
        except csv.Error:
            rows = []
        rows = [row for row in rows if len(row) > 1]
        figures[mark] = sum(any(map(is_figure, filter(None, row))) for row in rows)
        split[mark] = len(rows)
    counts, share = (figures, 0.6) if max(figures.values()) > 1 else (split, 0.9)
    most = max(counts.values())
    return next(mark for mark in counts if counts[mark] >= share * most) if most else ","


def _plain_middle(line: str, separator: str, points: str) -> Wide | None:
    """A long line, if all between its ends is plain figures with one of these decimal marks."""
    if len(line) < 600 or line.count('"') % 2:
        return None
    quoted = line.rfind('"') + 1
    *left, rest = line[quoted:].split(separator, _ENDS)
    middle, *right = rest.rsplit(separator, _ENDS)
    point = "," if separator != "," and "," in middle else "."
    allowed = f"0123456789-+eE{separator}{point}".encode()
    if len(right) < _ENDS or point not in points or middle.encode().translate(None, allowed):
        return None
    middle = f",{middle.replace(point, '.').replace(separator, ',')},"
    if "." in middle and not _POINT.search(middle):  # 1.234 alone does not show the point
        return None
    try:
        figures = _figures(middle)
    except ValueError:
        return None
    ends = line[:quoted] + separator.join(left + right)
    row = Wide(next(csv.reader([ends], delimiter=separator, skipinitialspace=True)))
    row.middle, row.point, row.at = figures, point, len(row) - _ENDS
    return row


def _figures(listed: str) -> np.ndarray:
    """Figures between commas, by the quickest exact parser, which refuses codes such as 01."""
    try:
        numbers = orjson.loads(f"[{listed[1:-1]}]")
        # struct converts faster than NumPy. No numbers is one blank, and must fail here too.
        return np.frombuffer(struct.pack(f"{len(numbers) or 1}d", *numbers))
    except (ValueError, struct.error):  # there may be blanks
        filled = listed.replace(",,", ",null,").replace(",,", ",null,")
        return np.fromiter(orjson.loads(f"[{filled[1:-1]}]"), float)


def open_text(path: Path, encoding: str, points: str = "") -> tuple[str, Iterator[list[str]]]:
    """A text file's separator, and its rows. Given decimal `points`, long rows may come `Wide`."""
    with path.open(encoding=encoding, newline="") as file:
        sample = file.read(SAMPLE // 8).lstrip("\ufeff")
    if "\0" in sample or re.match(r"\s*(<[!?a-z]|%PDF|\{\\rtf)", sample, re.IGNORECASE):
        raise TableError(
            f"{path} is neither a workbook nor a text table; it may be a web page, XML or PDF. "
            "Open it in Excel and save it as xlsx."
        )
    declared = re.match(r'"?sep=(.)"?[\r\n]', sample)
    separator = declared[1] if declared else separator_of(sample)

    cut = partial(csv.reader, delimiter=separator, skipinitialspace=True)

    def parsed(line: str, file: Iterator[str]) -> list[str]:
        wide = _plain_middle(line, separator, points)
        return wide or next(cut(chain([line], file)))

    def rows() -> Iterator[list[str]]:
        with path.open(encoding=encoding, newline="") as file:
            if file.read(1) != "\ufeff":
                file.seek(0)
            reader = cut(file)
            if declared:
                next(reader)
            head = list(islice(reader, 2))
            short = len(head) > 1 and len(head[0]) + 1 == len(head[1])
            if short and head[0][:1] == head[1][:1] != [""]:
                head[0].insert(0, "")  # R writes no corner cell
            # Headings may be codes that look like figures, so the first rows keep their text.
            head += islice(reader, 28)
            for row in chain(head, map(parsed, file, repeat(file)) if points else reader):
                if "'" in "".join(row):
                    row[:] = [x[1:] if x[:1] == "'" and FORMULA.match(x) else x for x in row]
                yield row

    return separator, rows()
