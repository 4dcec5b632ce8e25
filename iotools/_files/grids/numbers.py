"""Numbers as people print them."""

import math
import re
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from ..._exceptions import TableError


class Kind(IntEnum):
    BLANK = 0
    TEXT = 1
    NUMBER = 2
    NIL = 3  # a dash or dots
    WITHHELD = 4  # confidential, not available, or a spreadsheet's error
    UNSURE = 5  # 1,234 either way
    UNCOMPUTED = 6  # a formula with no stored value


_PLAIN = str.maketrans(
    "٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹０１２３４５６７８９−–—‐‑‒－ـ△▲،\xa0\u202f\u2009’．，（）",
    "012345678901234567890123456789----------,   '.,()",
    "\u200b\u200c\u200d\u200e\u200f\u061c\ufeff\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069",
)
_NIL = re.compile(r"[-.…·]+|nil")
_WITHHELD = re.compile(
    r"[(\[]?([:xc×*?#]+|n[./ ]?[apd]\.?|nan|-?inf|null|conf(idential|\.)?|not available|suppressed"
    r"|محرمانه|نامشخص|ناموجود)[)\]]?|[(\[][dszuw][)\]]|: ?[a-z]|#[a-z/0]+[!?]?"
)
_SIGNED = re.compile(r"\((.+)\)|- ?(.+)|(.+?) ?-|\+?(.+)")
_DIGITS = re.compile(
    r"(?P<whole>0|[1-9]\d*|[1-9]\d{0,2}(?P<group>[.,/٬' ])(?:\d{2,3}(?P=group))*\d{3})?"
    r"(?:(?P<point>[.,/٫])(?P<fraction>\d+))?(?P<power>e[-+]?\d{1,3})?",
    re.ASCII,
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,/]\d{3}")


@lru_cache(2**12)
def parse(text: str) -> tuple[Kind, float, str, str]:
    """A cell's kind and value, with the decimal mark and thousands mark that it shows.

    An UNSURE cell is valued as though its mark were decimal. 01 is a code, and so text.
    """
    text = text.translate(_PLAIN).strip().lower()
    if not text or re.fullmatch(r"unnamed: \d+", text):  # how pandas writes an empty heading
        return Kind.BLANK, np.nan, "", ""
    if _NIL.fullmatch(text):
        return Kind.NIL, 0.0, "", ""
    if _WITHHELD.fullmatch(text):
        return Kind.WITHHELD, np.nan, "", ""
    signed = _SIGNED.fullmatch(text) if len(text) < 400 else None
    body = signed[signed.lastindex or 0].strip() if signed else ""
    found = _DIGITS.fullmatch(body)
    if not (signed and found and (found["whole"] or found["fraction"])):
        return Kind.TEXT, np.nan, "", ""
    sign, point, group = 1 if signed[4] else -1, found["point"] or "", found["group"] or ""
    if _EITHER.fullmatch(body):
        return Kind.UNSURE, sign * float(f"{body[:-4]}.{body[-3:]}"), body[-4], ""
    whole = (found["whole"] or "0").replace(group or " ", "")
    value = sign * float(f"{whole}.{found['fraction'] or 0}{found['power'] or ''}")
    if (point and point == group) or np.isinf(value):
        return Kind.TEXT, np.nan, "", ""
    return Kind.NUMBER, value, point, group


def is_figure(text: str) -> bool:
    return parse(text)[0] > Kind.TEXT


# Most cells of a large file are plain. One search of a row finds those that need more than float().
_UNUSUAL = re.compile(
    r"\0(?!-?+(?:0|[1-9]\d{0,2}+(?!\.\d{3}\0)\d{0,27}+)(?:\.\d++)?+(?:e-?\d\d?)?+\0)", re.ASCII
)
_MARKS = ["", ".", ",", "/", "٫", "٬", "'", " "]


class Wide(list[str]):
    """The two ends of a long row, as text. The figures that stand between them go `at` a place."""

    middle: np.ndarray
    at: int


def parse_row(cells: Sequence[Any]) -> tuple[str, bytearray, np.ndarray]:
    """The typed cells joined by NUL; each cell's kind, decimal and thousands marks; the values."""
    if isinstance(cells, Wide):
        (_, flags, ends), at, middle = parse_row(list(cells)), cells.at, cells.middle
        inner = bytearray([Kind.NUMBER, 0, 0]) * len(middle)
        inner[1::3] = (middle != np.trunc(middle)).tobytes()
        flags[3 * at : 3 * at] = inner
        text = "\0".join(cells[:at]) + "\0" * (len(middle) + 1) + "\0".join(cells[at:])
        return text, flags, np.concatenate([ends[:at], middle, ends[at:]])
    values, flags = list(cells), bytearray([Kind.NUMBER, 0, 0]) * len(cells)
    if set(map(type, cells)) != {str} or (text := "\0".join(cells)).count("\0") >= len(cells):
        stored = [type(x) in (float, int) and math.isfinite(x) for x in cells]
        cells = ["" if s else str(x).replace("\0", "") for s, x in zip(stored, cells, strict=True)]
        text, unusual = "\0".join(cells), [j for j, s in enumerate(stored) if not s]
    else:
        flags[1::3] = bytes(["." in x for x in cells])
        between = _UNUSUAL.split(f"\0{text}\0")[:-2]
        unusual = [j - 1 for j in accumulate(x.count("\0") + 1 for x in between)]
    for j in unusual:
        kind, values[j], point, group = parse(cells[j])
        flags[3 * j : 3 * j + 3] = kind, _MARKS.index(point), _MARKS.index(group)
    return text.rstrip("\0"), flags, np.array(values, float)


def settle(
    kinds: np.ndarray, values: np.ndarray, marks: np.ndarray, decimal: str | None, usual: str
) -> None:
    """Read each 1,234 as the rest of the sheet reads, in place, where the sheet or `decimal` tells.

    `marks` holds each cell's decimal and thousands mark. `usual` is the decimal mark to assume
    when nothing speaks against it. A number that uses a mark the other way becomes text.
    """
    if decimal not in (None, ".", ",", "/"):
        raise TableError(f"decimal must be '.', ',' or '/', not {decimal!r}.")
    sure = kinds == Kind.NUMBER
    # The first row and column hold labels, where 10.1 is a code.
    shown = marks[:, 1:, 1:] * sure[1:, 1:]
    points, groups = ([int(np.count_nonzero(m == k)) for k in range(len(_MARKS))] for m in shown)
    for code, mark in enumerate(_MARKS[1:4], 1):
        if decimal:
            is_point = mark == decimal
        elif points[code] != groups[code]:
            is_point = points[code] > groups[code]
        elif points[code]:
            continue
        elif mark == usual or (mark == "." and groups[2]):
            is_point = not (mark == "." and points[2])
        elif (mark == "," and groups[1]) or (mark == "/" and groups[2] + groups[5]):
            is_point = True
        elif mark != "/" and any(points[other] for other in range(1, 5)):
            is_point = False
        else:
            continue
        unsure = (kinds == Kind.UNSURE) & (marks[0] == code)
        kinds[unsure] = Kind.NUMBER
        if not is_point:
            values[unsure] = (values[unsure] * 1000).round()
        against = sure & (marks[1 if is_point else 0] == code)
        kinds[against], values[against] = Kind.TEXT, np.nan
