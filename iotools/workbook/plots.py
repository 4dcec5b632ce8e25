"""Charts in the workbook's style. Each returns a matplotlib figure for `Report.figure`.

Labels come from the data's index and columns, and appear in the report's language. `percent`
shows fractions as percentages, and `reference` draws a line at a value.
"""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import _language
from ._style import COLOURS, DASHES, HATCHES, MARKERS, WIDTHS, Numbers

__all__ = ["bars", "canvas", "heatmap", "intervals", "lines", "scatter", "spread"]

_GUIDE: dict[str, Any] = {"color": "#555555", "linewidth": 0.7, "linestyle": "--", "zorder": 1}


def canvas(height: float = 3.0, width: str = "page", panels: int = 1) -> tuple[Figure, Any]:
    """An empty figure and its axes. `height` is in inches, and `width` is "page" or "column"."""
    figure = Figure(figsize=(WIDTHS[width], height), layout="constrained")
    return figure, figure.subplots(1, panels)


def bars(
    data: pd.DataFrame | pd.Series,
    xlabel: str,
    *,
    stacked: bool = False,
    percent: bool = False,
    log: bool = False,
    reference: float | None = None,
    width: str = "page",
) -> Figure:
    """A horizontal bar for each row and column. Many rows, or a log scale, turn bars into dots."""
    whole = frame = pd.DataFrame(data).astype(float)
    if len(frame) > 110:  # no more names than that can be read on a page
        frame = frame.iloc[np.sort(np.argsort(-frame.abs().sum(axis=1).to_numpy())[:40])]
        words = "{label}: the {n} largest of {all}"
        xlabel = _language.current.text(words, label=xlabel, n=len(frame), all=len(whole))
    n, series = frame.shape
    dots = log or (series > 1 and not stacked and n * series > 36)
    figure, ax = _rows(frame.index, 1 if stacked or dots else series, width)
    y, above, below = np.arange(n), np.zeros(n), np.zeros(n)
    for k, (name, column) in enumerate(frame.items()):
        x, label = column.to_numpy(), _label(name) if series > 1 else None
        if dots:
            ax.plot(x, y, linestyle="", label=label, fillstyle="none" if k else "full", **_mark(k))
            ax.grid(axis="y")
            continue
        hatch = HATCHES[(k + k // 8) % 8]
        fill: dict[str, Any] = {"color": COLOURS[k % 8], "hatch": hatch, "edgecolor": "white"}
        if stacked:
            x = np.nan_to_num(x)
            ax.barh(y, x, 0.75, np.where(x < 0, below, above), label=label, linewidth=0.3, **fill)
            above, below = above + x.clip(min=0), below + x.clip(max=0)
        else:
            step = 0.78 / series
            ax.barh(y + (k - (series - 1) / 2) * step, x, step, label=label, linewidth=0, **fill)
    if not dots:
        ax.axvline(0, color="#222222", linewidth=0.6)
    _scale(ax, "x", xlabel, percent, log, reference)
    return _done(figure, whole)


def intervals(data: pd.DataFrame, xlabel: str, *, width: str = "page") -> Figure:
    """For each row, a range from the first column to the second, and a mark for each other one."""
    figure, ax = _rows(data.index, 1, width)
    y, label = np.arange(len(data)), _label("interval")
    ax.hlines(y, data.iloc[:, 0], data.iloc[:, 1], color=COLOURS[3], linewidth=4, label=label)
    for k, (name, column) in enumerate(data.iloc[:, 2:].items()):
        marker = "|xo^"[k % 4]
        ax.plot(column, y, marker, color=COLOURS[[2, 4][k % 2]], markersize=5, label=_label(name))
    _scale(ax, "x", xlabel)
    return _done(figure, data)


def spread(
    data: pd.DataFrame,
    xlabel: str,
    *,
    percent: bool = False,
    log: bool = False,
    reference: float | None = None,
    width: str = "page",
) -> Figure:
    """For each column, its cases as dots under a box of the quartiles and the median."""
    figure, ax = _rows(data.columns, 2, width)
    for k, (_, column) in enumerate(data.items()):
        x = column.dropna().to_numpy(float)
        if len(x):
            jitter = (np.arange(len(x)) * 0.618 % 1 - 0.5) * 0.5
            ax.plot(x, k + jitter, "o", color=COLOURS[3], markersize=2.5, markeredgewidth=0)
            low, median, high = np.quantile(x, [0.25, 0.5, 0.75])
            ax.barh(k, high - low, 0.64, low, fill=False, linewidth=0.8, zorder=3)
            ax.vlines(median, k - 0.32, k + 0.32, color="black", linewidth=1.8, zorder=3)
    ax.use_sticky_edges = False
    _scale(ax, "x", xlabel, percent, log, reference)
    return _done(figure, data)


def lines(
    data: pd.DataFrame | pd.Series,
    xlabel: str,
    ylabel: str,
    *,
    percent: bool = False,
    log: bool = False,
    reference: float | None = None,
    width: str = "page",
) -> Figure:
    """A line for each column, against the index."""
    frame = pd.DataFrame(data).astype(float)
    figure, ax = canvas(3.0, width)
    x = pd.to_numeric(frame.index, errors="coerce").to_numpy(float)
    if np.isnan(x).any():
        x = np.arange(len(frame), dtype=float)
        every = -(-len(frame) // (7 if frame.index.map(str).str.len().max() < 11 else 5))
        ax.set_xticks(x[::every], [_label(name, 14) for name in frame.index[::every]])
    elif (x == x.round()).all():
        ax.xaxis.set_major_locator(
            ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
    for k, (name, column) in enumerate(frame.items()):
        label, every = _label(name) if frame.shape[1] > 1 else None, max(1, len(x) // 20)
        ax.plot(x, column, linestyle=DASHES[k % 7], label=label, markevery=every, **_mark(k))
    ax.set_xlabel(_label(xlabel, 90))
    _scale(ax, "y", ylabel, percent, log, reference)
    return _done(figure, frame)


def scatter(
    data: pd.DataFrame,
    *,
    names: bool = False,
    diagonal: bool = False,
    percent: bool = False,
    log: bool = False,
    reference: float | None = None,
    width: str = "page",
) -> Figure:
    """The second column against the first. A third column sorts the points into groups.

    `names` labels as many points as have room, the outermost first. On a log scale, points that
    are not positive are left out.
    """
    figure, ax = canvas(4.0 if width == "page" else 3.2, width)
    shown = data[(data.iloc[:, :2] > 0).all(axis=1)] if log else data
    groups = shown.groupby(shown.iloc[:, 2], sort=False) if data.shape[1] > 2 else [(None, shown)]
    many = len(shown) > 300
    for k, (name, group) in enumerate(groups):
        look = {"markersize": 2 if many else 4.5, "alpha": 0.6 if many else 1, "rasterized": many}
        label = None if name is None else _label(name)
        ax.plot(group.iloc[:, 0], group.iloc[:, 1], linestyle="", label=label, **look, **_mark(k))
    for axis, label in zip("xy", data.columns, strict=False):
        _scale(ax, axis, label, percent, log, reference)
    if diagonal and len(shown):
        ends = [shown.iloc[:, :2].min().min(), shown.iloc[:, :2].max().max()]
        ax.plot(ends, ends, **_GUIDE)
    if names:
        ax.margins(0.08)
        vars(figure)["after_layout"] = [lambda: _name_points(ax, shown)]
    return _done(figure, data)


def heatmap(data: pd.DataFrame, label: str, *, xlabel: str = "", ylabel: str = "") -> Figure:
    """A matrix in shades. Negative cells are orange and carry a minus sign, for greyscale."""
    values, (rows, columns) = data.to_numpy(float), data.shape
    height = float(np.clip(1.3 + 0.24 * rows, 2.4, 5.6))
    figure, ax = canvas(height)
    top = np.nanmax(np.abs(values), initial=0) or 1.0
    negative = values < -1e-9 * top
    shades = ["#B35400", "#FFFFFF", "#004A7C"][0 if negative.any() else 1 :]
    palette = colors.LinearSegmentedColormap.from_list("", shades).with_extremes(bad="#dddddd")
    low = -top if negative.any() else 0
    # A large matrix is drawn in blocks, each with its largest cell: a mean would leave it blank.
    step = -(-max(rows, columns) // 200)
    blocks = values
    for axis in (0, 1):
        blocks = np.fmax.reduceat(blocks, np.arange(0, values.shape[axis], step), axis)
    edges = (-0.5, columns - 0.5, rows - 0.5, -0.5)
    look: dict[str, Any] = {"aspect": "auto", "interpolation": "none", "extent": edges}
    image = ax.imshow(blocks, palette, vmin=low, vmax=top, **look)
    figure.colorbar(image, ax=ax, aspect=30).set_label(_label(label, int(height * 13)))
    if rows <= 8 and columns <= 8:
        spec = f",.{int(np.clip(2 - np.floor(np.log10(top)), 0, 6))}f"
        for (i, j), value in np.ndenumerate(values):
            ink = "white" if abs(value) > 0.6 * top else "black"
            ax.text(j, i, _language.current.value(value, spec), ha="center", va="center", color=ink)
    elif negative.any() and step == 1:
        size = min(5, 110 / max(rows, columns))
        ax.plot(*np.nonzero(negative)[::-1], "_", color="black", markersize=size, mew=0.7)
    _name_lines(ax, data)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(True)
    if rows > 32:
        keyless = "{label}, by position in the table"
        xlabel, ylabel = (x and _language.current.text(keyless, label=x) for x in (xlabel, ylabel))
    ax.set(xlabel=_label(xlabel, 70), ylabel=_label(ylabel, int(height * 13)))
    return _done(figure, data)


def _name_lines(ax: Axes, data: pd.DataFrame) -> None:
    rows, columns = data.shape
    # Numbers stand in for names that have no room: rows show both, so they serve as the key.
    same = list(data.index) == list(data.columns)
    numbered = columns > 4 and (same or columns > 30)
    across = 20 if columns < 1000 else 12
    for axis, labels, most in [(ax.xaxis, data.columns, across), (ax.yaxis, data.index, 32)]:
        places = np.arange(len(labels))
        names = [_label(name, 36 if rows > 8 else 18, 1 if rows > 8 else 3) for name in labels]
        numbers = [_label(int(place) + 1) for place in places]
        if len(labels) > 32 or (numbered and axis is ax.xaxis):
            every = -(-len(labels) // most)
            axis.set_ticks(places[::every], numbers[::every])
        else:
            keyed = [
                f"{number}  {name}" if _language.is_persian(name) else f"{name}  {number}"
                for name, number in zip(names, numbers, strict=True)
            ]
            axis.set_ticks(places, keyed if numbered and same else names)
    ax.tick_params("x", labelrotation=90 * (columns > 4 and not numbered))


def _label(value: Any, letters: int = 40, most: int = 3) -> str:
    text = _language.current.value(value)
    if _language.is_persian(text) and text[0].isascii() and text[0].isalpha():
        text = _language.RIGHT_TO_LEFT + text  # a line runs the way of its first letter
    if len(text) <= letters and "\n" not in text:
        return text
    if most == 1:
        return " ".join(text.split())[: letters - 1].rstrip() + "…"
    return textwrap.fill(text, letters, max_lines=most, placeholder="…")


def _mark(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % 8], "marker": MARKERS[(k + k // 8) % 8]}


def _rows(labels: Iterable[Any], thickness: float, width: str) -> tuple[Figure, Axes]:
    """Axes with a named row for each label, tall enough that no two names touch."""
    labels = list(labels)
    many = len(labels) > 24
    letters = 44 if width == "page" else 20
    names = [_label(name, letters, 1 if many else 2) for name in labels]
    step = 0.3 if any("\n" in name for name in names) else 0.2
    step = min(0.13, 8.4 / len(labels)) if many else max(step, 0.11 * thickness)  # within a page
    figure, ax = canvas(max(1.7, 0.9 + step * len(labels)), width)
    every = -(-len(labels) // 110)  # beyond that, no legible name fits on every row
    size = min(7, 64 * step * every) if many else 8
    ax.set_yticks(range(0, len(labels), every), names[::every], fontsize=size)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params("y", length=0)
    ax.tick_params("x", labeltop=len(labels) > 40)
    ax.spines["left"].set_visible(False)
    return figure, ax


def _scale(
    ax: Axes,
    side: str,
    label: str,
    percent: bool = False,
    log: bool = False,
    reference: float | None = None,
) -> None:
    axis = ax.xaxis if side == "x" else ax.yaxis
    if log and (ax.dataLim.x1 if side == "x" else ax.dataLim.y1) > 0:
        (ax.set_xscale if side == "x" else ax.set_yscale)("log", nonpositive="mask")
    else:
        long = side == "x" and np.nan_to_num(np.abs(ax.dataLim.intervalx), posinf=0).max() > 1e5
        axis.set_major_locator(ticker.MaxNLocator(3 if long else 6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(Numbers(_language.current, percent))
    across, up = ax.figure.get_size_inches()  # type: ignore[union-attr]
    axis.set_label_text(_label(label, int(across * 10 if side == "x" else up * 13)))
    axis.grid(True)
    if reference is not None:
        (ax.axvline if side == "x" else ax.axhline)(reference, **_GUIDE)


def _done(figure: Figure, numbers: pd.DataFrame) -> Figure:
    # Read directly: matplotlib's own search drops a label that begins with an underscore.
    ax = figure.axes[0]
    drawn: list[Any] = [*ax.collections, *ax.lines, *ax.containers]
    named = [x for x in drawn if x.get_label() and not str(x.get_label()).startswith(_UNNAMED)]
    if named:
        names = [str(x.get_label()) for x in named]
        room = int(figure.get_figwidth() * 15 // (max(map(len, names)) + 8))
        rows = -(-len(names) // max(1, room))
        figure.legend(named, names, loc="outside upper center", ncols=-(-len(names) // rows))
        figure.set_figheight(figure.get_figheight() + 0.17 * rows)
    vars(figure)["numbers"] = numbers
    return figure


_UNNAMED = ("_child", "_container", "_nolegend")


def _name_points(ax: Axes, data: pd.DataFrame) -> None:
    points = data.iloc[:, :2].to_numpy(float)
    spots = ax.transData.transform(points)
    taken: list[Any] = []
    outermost = np.argsort(-np.hypot(*(spots - np.median(spots, axis=0)).T).round(3), kind="stable")
    for i in outermost[:30]:
        for dx, dy in [(4, 0), (-4, 0), (0, 4), (0, -4), (3, 3), (-3, -3), (3, -3), (-3, 3)]:
            text = ax.annotate(
                _label(data.index[i], 34, 1),
                tuple(points[i]),
                (dx, dy),
                textcoords="offset points",
                fontsize=7,
                ha=["center", "left", "right"][np.sign(dx)],
                va=["center", "bottom", "top"][np.sign(dy)],
            )
            box = text.get_window_extent().padded(1)
            inside = ax.bbox.contains(*box.p0) and ax.bbox.contains(*box.p1)
            others = np.delete(spots, i, axis=0)
            if (
                inside
                and not box.count_overlaps(taken)
                and not box.padded(3).count_contains(others)
            ):
                taken.append(box)
                break
            text.remove()
