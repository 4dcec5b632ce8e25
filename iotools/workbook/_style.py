"""The one figure style, and saving a figure so that two runs give the same bytes."""

import io
import logging
import warnings
import zlib
from pathlib import Path
from typing import Any
from unittest.mock import patch

import matplotlib
import numpy as np
from fontTools import subset, ttLib
from matplotlib import font_manager, ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ._language import Language

WIDTHS = {"column": 85 / 25.4, "page": 170 / 25.4}  # journal widths, in inches
# Okabe and Ito's colours, ordered so that neighbours differ in lightness too. Every series also
# has its own marker, dash or hatch.
COLOURS = ["#0072B2", "#E69F00", "#222222", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#BBBBBB"]
MARKERS = "os^DvPX*"
DASHES: list[Any] = ["-", "--", "-.", ":", (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3))]
HATCHES = ["", "////", "", "....", "\\\\\\\\", "xxxx", "||||", "----"]

_FALLBACKS = ["Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC"]
_INSTALLED = {font.name for font in font_manager.fontManager.ttflist}

matplotlib.rcParams.update(
    {
        "font.family": ["DejaVu Sans", *[f for f in _FALLBACKS if f in _INSTALLED][:1]],
        "font.size": 8,
        "text.parse_math": False,  # a sector called "$x_1$" stays so
        "text.hinting": "no_hinting",  # so that text has one width in every format
        "axes.titlesize": 8.5,
        "axes.prop_cycle": f"cycler(color={COLOURS})",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.linewidth": 0.6,
        "grid.color": "#dddddd",
        "grid.linewidth": 0.5,
        "hatch.linewidth": 0.5,
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "lines.markersize": 4,
        "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        "svg.hashsalt": "iotools",
    }
)
logging.getLogger("fontTools").setLevel(logging.ERROR)


class Numbers(ticker.Formatter):
    """Tick labels in full, with separators, and in the report's digits."""

    def __init__(self, language: Language, percent: bool = False) -> None:
        self.language, self.percent = language, percent

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Any) -> list[str]:
        values = [float(x) * (100 if self.percent else 1) for x in values]
        if self.axis is not None and self.axis.get_scale() == "log":  # type: ignore[union-attr]
            texts = [_power(x) for x in values]
        else:
            size = max(map(abs, values), default=0)
            exact = (
                d for d in range(13) if all(abs(round(x, d) - x) <= 1e-9 * size for x in values)
            )
            spec = f"{',' * (size >= 10_000)}.{next(exact, 12)}f"
            texts = [self.language.value(x, spec) for x in values]
        return [self.language.digits(text.lstrip("\u200e") + "%" * self.percent) for text in texts]


def _power(x: float) -> str:
    if 1e-4 <= x < 1e7:
        return f"{x:,.7g}"
    lead, exponent = f"{x:.0e}".split("e")
    raised = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{'' if lead == '1' else lead + '×'}10{raised}"


def finish(figure: Figure, language: Language) -> None:
    """Give number axes the house format, then lay the figure out once for all its files."""
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            if isinstance(axis.get_major_formatter(), ticker.ScalarFormatter | ticker.LogFormatter):
                axis.set_major_formatter(Numbers(language))
            if axis.get_scale() == "log":
                low, high = sorted(axis.get_view_interval())
                if high < 3 * low:
                    axis.set_major_locator(ticker.MaxNLocator(5))
                elif high < 200 * low:
                    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                axis.set_minor_formatter(ticker.NullFormatter())
    if figure.get_layout_engine() is not None:
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine(None)
    for last_step in vars(figure).pop("after_layout", []):
        last_step()


def render(figure: Figure, language: Language, stem: Path | None = None) -> tuple[bytes, bool]:
    """A PNG for the screen, and whether every letter had a font. `stem` also gets the files."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        canvas, usual = FigureCanvasAgg(figure), figure.dpi
        figure.dpi = 120 if stem is None else 300  # so that text is measured only once
        finish(figure, language)
        canvas.draw()
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        if stem is not None:
            picture.save(f"{stem}.png", dpi=(300, 300), compress_type=zlib.Z_RLE)
            picture = picture.reduce(3)
            figure.savefig(f"{stem}.svg", dpi=300, metadata={"Date": None, "Creator": None})
            with patch.object(subset, "load_font", _bare_font):
                figure.savefig(f"{stem}.pdf", dpi=300, metadata={"CreationDate": None})
        picture.save(screen := io.BytesIO(), "png")
        figure.dpi = usual
    return screen.getvalue(), not any("missing from font" in str(w.message) for w in caught)


def _bare_font(path: Any, options: Any, **_: Any) -> ttLib.TTFont:
    """A font without its rules of shaping and its glyphs' names, for matplotlib to cut down.

    A PDF holds glyphs that are already shaped and placed, and reading those tables would take a
    quarter of the time spent on a figure.
    """
    font = ttLib.TTFont(
        path, fontNumber=options.font_number, lazy=True, recalcBBoxes=False, recalcTimestamp=False
    )
    for table in {"GSUB", "GPOS", "GDEF", "MATH", "kern"} & {*font.keys()}:
        del font[table]
    if "glyf" in font:
        font.setGlyphOrder([".notdef", *map("g{}".format, range(1, font["maxp"].numGlyphs))])
        font["post"] = post = ttLib.newTable("post")
        post.decompile(b"\0\3\0\0" + font.reader["post"][4:32], font)  # version 3 has no names
    return font
