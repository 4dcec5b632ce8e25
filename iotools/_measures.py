"""How far an estimate lies from the actual figures."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ._exceptions import TableError
from ._labels import frame, series
from ._tables.totals import without_totals
from ._tables.words import is_bare_total

MEASURES = ("mad", "rmse", "stpe", "theil", "wad", "swad", "mape")


def errors(estimate: Any, actual: Any) -> pd.Series:
    """Seven measures of the gap d = estimate - actual, for two matrices or two vectors.

    mad = mean |d|                      rmse = sqrt(mean d^2)
    stpe = sum |d| / sum |a|            theil = sqrt(sum d^2 / sum a^2)
    wad = sum w |d| / sum w, with w = |a| + |e|
    swad = sum |a| |d| / sum a^2        mape = mean |d / a|, over cells where a is not zero

    All are fractions, not percentages. A last line of totals is left out. Where every actual
    figure is zero, the relative measures are 0 for an exact estimate and infinite otherwise.
    """
    if hasattr(estimate, "intermediate") or hasattr(actual, "intermediate"):
        raise TableError("errors() compares matrices. Pass a part, such as table.intermediate.")
    read: Any = series if isinstance(actual, dict) or np.ndim(actual) == 1 else frame
    truth = read(actual, "The actual figures")
    if not isinstance(actual, pd.DataFrame | pd.Series | dict):
        estimate = np.asarray(estimate)  # nothing to align with
    cells = np.ix_(*(_untotalled(side) for side in [truth, truth.T][: truth.ndim]))
    e = read(estimate, "The estimate", *truth.axes).to_numpy()[cells].ravel()
    a = truth.to_numpy()[cells].ravel()
    if a.size == 0:
        raise TableError("There are no figures to compare.")
    return pd.Series(measure(e, a), dtype=float)


def _untotalled(data: Any) -> np.ndarray:
    """Which rows are not a Total, whose errors would cancel and whose size would count twice."""
    with suppress(TableError):
        if len(data) and is_bare_total(str(data.index[-1])):
            return data.index.isin(without_totals(data, "", []).index)
    return np.ones(len(data), bool)


def measure(e: np.ndarray, a: np.ndarray) -> dict[str, float]:
    """The measures of `errors`, for flat arrays that are already aligned."""
    gap, size = np.abs(e - a), np.abs(a)
    weight = size + np.abs(e)

    def relative(top: float, bottom: float) -> float:
        return top / bottom if bottom else (np.inf if gap.any() else 0.0)

    return {
        "mad": gap.mean(),
        "rmse": np.sqrt(np.mean(gap**2)),
        "stpe": relative(gap.sum(), size.sum()),
        "theil": np.sqrt(relative(gap @ gap, a @ a)),
        "wad": relative(weight @ gap, weight.sum()),
        "swad": relative(size @ gap, a @ a),
        "mape": relative((gap[a != 0] / size[a != 0]).sum(), int(np.count_nonzero(a))),
    }
