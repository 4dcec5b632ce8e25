"""What a reader in JupyterLab sees in place of Python's warnings, tracebacks and raw frames."""

import re
import warnings
from collections.abc import Callable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd
from IPython import get_ipython

from ..._doubts import AssumptionWarning, Caution
from ..._exceptions import TableError
from ..._labels import key
from .._language import Language
from . import tabular

# JupyterLab sets every cell flush right and every label bold, which suits only short labels.
TABLE_STYLE = (
    "<style>.jp-RenderedHTMLCommon .table :is(th, td):not(.number) {text-align: start}"
    ".jp-RenderedHTMLCommon .table tbody th {font-weight: normal}"
    ".jp-RenderedHTMLCommon .table tbody th:not(.long) {white-space: nowrap}"
    ".jp-RenderedHTMLCommon .table tbody .long {min-width: 13em}"
    ".jp-RenderedHTMLCommon .table .scroll {overflow-x: auto}"
    ".jp-RenderedHTMLCommon .table :is(table, td, th) {max-width: none}</style>"
)


def folded(summary: str, markup: str) -> str:
    return f'<details><summary style="cursor: pointer">{summary}</summary>{markup}</details>'


def take_over(language: Language, warn: Callable[[Caution, str], None]) -> None:
    usual = getattr(warnings.showwarning, "usual", warnings.showwarning)

    def show(message: Any, *place: Any, **rest: Any) -> None:
        if isinstance(message, AssumptionWarning):
            warn(message._caution, message.table)
        else:
            usual(message, *place, **rest)

    def as_html(data: pd.DataFrame | pd.Series) -> str | None:
        if data.empty or data.size > 10_000:
            return None  # pandas shows the corners of a large one faster
        frame = tabular.flatten(data)
        grid = tabular.cells(frame, tabular.shared_digits(frame), language)
        table = tabular.to_html(*tabular.abridge(*grid, 60, scrolls=True), language)
        side = "rtl" if language.persian else "ltr"
        return f'<div class="mathjax_ignore" dir="{side}">{table}</div>'

    vars(show)["usual"], warnings.showwarning = usual, show
    # IPython shows these lines in place of a traceback.
    TableError._render_traceback_ = lambda self: [language.message(str(self))]  # type: ignore[method-assign]
    for kind in (pd.DataFrame, pd.Series):
        get_ipython().display_formatter.formatters["text/html"].for_type(kind, as_html)


def close(one: Any, other: Any, tolerance: float) -> bool:
    """Whether two results agree: figures to a share of their size, and names in any order."""
    one, other = _plain(one), _plain(other)
    try:
        a, b = (np.squeeze(np.asarray(x, float)) for x in (one, other))
    except (TypeError, ValueError):
        names = [{key(str(x)) for x in np.ravel(np.array(each, object))} for each in (one, other)]
        return names[0] == names[1]
    fits = a.shape in (b.shape, ())  # one figure may stand for several that are equal
    return fits and np.allclose(a, b, tolerance, tolerance * (abs(b).mean() + 1e-3))


def _plain(answer: Any) -> Any:
    if isinstance(answer, str) and re.fullmatch(r"-?\d+(\.\d+)? ?%", answer):
        return float(answer[:-1]) / 100
    if isinstance(answer, Mapping):
        return list(answer.values())
    return list(answer) if isinstance(answer, Set) else answer
