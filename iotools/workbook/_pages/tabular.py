"""A result table as text cells, and those as HTML."""

import hashlib
import html
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._files.writing import LARGE
from .._language import Language, is_persian

Digits = int | str | Mapping[Any, int | str] | None
_GAP = "…"


def flatten(data: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """A frame with one level of row labels: deeper levels become the first columns."""
    frame = data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data
    if frame.index.nlevels > 1:
        frame = frame.reset_index(list(range(1, frame.index.nlevels)), allow_duplicates=True)
    return frame


def corners(frame: pd.DataFrame) -> pd.DataFrame:
    """As much of a very large matrix as is worth turning into text."""
    if min(frame.shape) <= 225:
        return frame
    return frame.iloc[np.r_[:40, -40:0], np.r_[:40, -40:0]]


def translated(frame: pd.DataFrame, language: Language) -> pd.DataFrame:
    """Labels and text cells in the report's language; numbers stay numbers."""

    def label(value: Any) -> str:
        return language.value([x for x in value if x != ""] if isinstance(value, tuple) else value)

    def cell(value: Any) -> Any:
        return str(language.value(value)) if isinstance(value, str | bool | np.bool_) else value

    figures = frame.dtypes.eq("float64").all()
    result = frame.copy(deep=False) if figures else frame.astype(object).map(cell).infer_objects()
    result.index = pd.Index(map(label, frame.index), name=label(frame.index.name), dtype=str)
    result.columns = pd.Index(map(label, frame.columns), dtype=str)
    return result


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def cells(frame: pd.DataFrame, digits: Digits, language: Language) -> tuple[np.ndarray, list[bool]]:
    """The table as a grid of text, headings included, and which of its columns are numbers."""
    shown = translated(frame, language)
    grid, numeric = [[shown.index.name, *shown.index]], [False]
    for j, name in enumerate(frame.columns):
        column = shown.iloc[:, j]
        numbers = [value for value in column if _is_number(value) and np.isfinite(value)]
        spec = _spec(digits.get(name) if isinstance(digits, Mapping) else digits, numbers)
        texts = [
            "" if pd.isna(x) else language.value(x, spec) if _is_number(x) else str(x)
            for x in column
        ]
        grid.append([shown.columns[j], *texts])
        numeric.append(len(numbers) > 0 and len(numbers) * 2 >= column.count())
    return np.array(grid, dtype=object).T, numeric


def _spec(digits: int | str | None, numbers: list[Any]) -> str:
    if isinstance(digits, str):
        return digits
    if all(isinstance(x, int | np.integer) for x in numbers):
        return ""
    return f",.{_decimals(numbers) if digits is None else digits}f"


def _decimals(numbers: Any) -> int:
    """Enough for three significant digits in a typical cell."""
    sizes = [abs(x) for x in numbers if abs(x) > 1e-7]
    typical = np.quantile(sizes, 0.75) if sizes else 1.0
    return int(np.clip(2 - np.floor(np.log10(typical * 1.000001)), 0, 6))


def shared_digits(frame: pd.DataFrame) -> int | None:
    """One number of decimals for a matrix whose columns would differ by only one."""
    if not frame.dtypes.eq("float64").all():
        return None
    each = [_decimals(x[np.isfinite(x)]) for x in frame.to_numpy().T]
    return max(each) if max(each) - min(each) <= 1 else None


def marked(frame: pd.DataFrame, names: Any) -> pd.DataFrame:
    """The numbers in the rows and columns of these names; all of them if `names` is true."""
    numbers = frame.map(_is_number)
    if names is True:
        return numbers
    labels = [frame.index.to_series(), *(frame.iloc[:, j] for j in np.flatnonzero(~numbers.any()))]
    rows = np.any([x.isin(names) for x in labels], axis=0)
    return numbers & (rows[:, None] | frame.columns.isin(names))


def finer(digits: Digits, frame: pd.DataFrame) -> Digits:
    """Whole numbers give way to a decimal, once amounts are in a larger unit."""
    each = digits if isinstance(digits, Mapping) else dict.fromkeys(frame.columns, digits)
    return {name: 1 if spec == 0 else spec for name, spec in each.items() if spec is not None}


def digest(frame: pd.DataFrame) -> str:
    """A short code of every cell, so that the notebook check sees a changed plot or hidden row.

    Numbers count to four digits of their column's size, and are cut at an odd place so that
    round figures do not flip with the processor.
    """
    pieces = [list(map(str, frame.index)), list(map(str, frame.columns))]
    if frame.size > LARGE and frame.dtypes.eq("float64").all():
        frame = frame.sum().to_frame()
    for _, column in frame.items():
        values = np.array([x if _is_number(x) else np.nan for x in column], dtype=float)
        size = max(np.abs(values[np.isfinite(values)]).max(initial=0), 1e-3)
        steps = np.floor(values / 10 ** np.floor(np.log10(size * 1.37) - 3) + 0.3183)
        pieces.append([str(s if _is_number(x) else x) for x, s in zip(column, steps, strict=True)])
    return hashlib.sha256(repr(pieces).encode()).hexdigest()[:12]


def _widths(grid: np.ndarray) -> list[int]:
    """The least room that each column needs, in letters."""
    return [max(len(w) for text in column for w in [*text.split(), "0"]) + 2 for column in grid.T]


def abridge(
    grid: np.ndarray, numeric: list[bool], rows: int, scrolls: bool = False
) -> tuple[np.ndarray, list[bool]]:
    """The corners of a table too large for a page. Totals come last, so the end is kept."""
    if len(grid) > rows + 3:
        tail = rows // 3
        grid = np.vstack(
            [grid[: rows - tail + 1], [_GAP] * grid.shape[1], grid[len(grid) - tail :]]
        )
    widths = _widths(grid)
    if len(widths) > (24 if scrolls else 10) and sum(widths) > 125:
        # The first columns are sectors in most tables; a few of them are shown whole.
        fit = int((np.cumsum(widths) < 90).sum())
        first = min(fit, 8) if len(widths) < 22 else 4
        last = max(2, int((np.cumsum(widths[::-1]) < 120 - sum(widths[:first])).sum()))
        if first + last < len(widths):
            grid = np.column_stack([grid[:, :first], [_GAP] * len(grid), grid[:, -last:]])
            numeric = [*numeric[:first], True, *numeric[-last:]]
    return grid, numeric


def to_html(grid: np.ndarray, numeric: list[bool], language: Language) -> str:
    def row(texts: np.ndarray, head: bool) -> str:
        shown = []
        for j, text in enumerate(texts):
            tag = "th" if head or j == 0 else "td"
            long = ' class="long"' * (len(text) > 30)
            style = ' class="number"' if numeric[j] else long
            inner = html.escape(text)
            # Text that runs against the page keeps its own order of words.
            if is_persian(text) != language.persian and text:
                inner = f"<bdi>{inner}</bdi>"
            shown.append(f"<{tag}{style}>{inner}</{tag}>")
        return f"<tr>{''.join(shown)}</tr>"

    body = "\n".join(row(texts, False) for texts in grid[1:])
    wide = ' class="wide"' * (sum(_widths(grid)) > 90)
    return f"<table{wide}><thead>{row(grid[0], True)}</thead>\n<tbody>{body}</tbody></table>"
