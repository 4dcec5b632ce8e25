"""From what a user passes to `balance` to a `Problem`."""

import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .._doubts import Caution
from .._exceptions import TableError
from .._labels import frame, key, locate, require_unique, series
from .._matrices import ratio
from . import cells
from .problem import Problem, amount
from .scaling.products import screen

_TOTAL = re.compile(r"^\W*(grand|row|column)?(total|sum(s|of.*)?\W*$|جمع(?!یت|آوری)|مجموع|کل\W*$)")
_LARGEST = 1e150  # so that the product of two cells is still a number


def require_limits(tol: Any = 1e-9, max_iter: Any = 1) -> None:
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < float(tol) < 1:
        raise TableError(f"tol must be a number between 0 and 1, such as 1e-9, not {tol!r}.")
    whole = isinstance(max_iter, Integral) or (isinstance(max_iter, float) and max_iter % 1 == 0)
    if not whole or max_iter < 1:
        raise TableError(f"max_iter must be a whole number of at least 1, not {max_iter!r}.")


def read(
    prior: Any, row_totals: Any, column_totals: Any, known: Any, tol: float, max_iter: int
) -> tuple[Problem, list[str]]:
    """The problem, with the totals as given but for the known cells, and notes for the user."""
    require_limits(tol, max_iter)
    values, axes, private = _prior(prior)
    unsigned, single = (False, []) if cells.is_sparse(values) else screen(values)
    if not (unsigned or cells.is_sparse(values)):
        frame(pd.DataFrame(values, *axes, copy=False), "prior")  # names any cell that is no number
    labelled = isinstance(prior, pd.DataFrame)
    given, totals, notes = [row_totals, column_totals], [], []
    for axis, what in enumerate(["row_totals", "column_totals"]):
        vector = series(given[axis], what)
        by_label = isinstance(given[axis], pd.Series | pd.DataFrame | dict)
        if _ends_in_total(values, axes[axis], axis, labelled, len(vector)):
            side, label = ["row", "column"][axis], axes[axis][-1]
            notes.append(f"The prior's last {side}, '{label}', holds its totals and was left out.")
            values, axes[axis] = values[:, :-1] if axis else values[:-1], axes[axis][:-1]
        if len(vector) == len(axes[axis]) + 1 and _adds_up(vector.to_numpy()[:, None]).all():
            spare = locate(vector.index[-1:], axes[axis])[0] < 0
            if spare and (len(notes) or _TOTAL.search(key(vector.index[-1]))):
                notes.append(f"The last of {what} is the sum of the others and was left out.")
                vector = vector.iloc[:-1]
        if by_label and not labelled and set(vector.index) != set(axes[axis]):
            # A plain array goes by position, and borrows the totals' labels for messages.
            axes[axis] = vector.index if len(vector) == len(axes[axis]) else axes[axis]
            by_label = False
        if not (vector.index.equals(axes[axis]) if by_label else len(vector) == len(axes[axis])):
            vector = series(vector if by_label else vector.to_numpy(), what, axes[axis])
        totals.append(vector.to_numpy())
        if abs(totals[axis]).max() > _LARGEST:
            raise TableError(f"{what} goes beyond {_LARGEST:g}. Use a larger unit.")

    i, j, fixed = _known(known, axes, np.shape(prior), prior.axes if labelled else None)
    if len(fixed):
        growth = ratio(abs(totals[0]).sum(), abs(values).sum())
        notes += unlike(fixed, growth * np.ravel(values[i, j]))
    if len(fixed) and cells.is_sparse(values):
        values = values - values.multiply(type(values)((np.ones(len(i)), (i, j)), values.shape))
    elif len(fixed):
        values, private = values if private else values.copy(order="K"), True
        values[i, j] = 0
    kind = pd.DataFrame if labelled else type(prior) if cells.is_sparse(prior) else np.ndarray
    u, v = (t - np.bincount(k, fixed, len(t)) for t, k in zip(totals, (i, j), strict=True))
    problem = Problem(
        values, u, v, axes[0], axes[1], tol, int(max_iter), (i, j, fixed), kind, disposable=private
    )
    if single and not len(fixed):
        problem.single.append(single.pop())
    if unsigned:
        vars(problem)["signed"] = False  # spares the cached property its pass
    return problem, notes


def unlike(known: np.ndarray, expected: np.ndarray) -> list[Caution]:
    """A warning if known cells are so far from what was expected that their unit is in doubt."""
    both = (known != 0) & (expected != 0)
    times = float(np.median(abs(known[both] / expected[both]))) if both.any() else 1.0
    caution = Caution(
        "The known cells are typically {times} times what was expected. Check that they are "
        "flows, in the unit of the totals.",
        times=times,
    )
    # One cell may well be a tenth of its guess, but not several together.
    limit = 7 if both.sum() > 2 else 100
    return [] if 1 / limit < times < limit else [caution]


def _sparse(data: Any, what: str) -> Any:
    """A CSR copy with finite floats."""
    from scipy.sparse import csr_array

    if data.ndim != 2 or 0 in data.shape or data.dtype.kind == "c":
        raise TableError(f"{what} must be a table of real numbers with rows and columns.")
    values = csr_array(data, dtype=float, copy=True)
    values.sum_duplicates()
    for i, j in zip(*cells.where(values, lambda x, i, j: ~np.isfinite(x), 1), strict=True):
        frame(pd.DataFrame(values[i, j], [i], [j]), what)  # raises, naming the cell
    return values


def _dense(prior: Any) -> tuple[np.ndarray, bool]:
    """The prior as one array of floats, and whether that is a copy of our own."""
    if isinstance(prior, np.ndarray) and prior.dtype.kind == "c":
        raise TableError("prior must hold real numbers.")
    if type(prior) is np.ndarray and prior.ndim == 2 and prior.dtype.kind in "biuf":
        return prior.astype(float, copy=False), prior.dtype != float
    if isinstance(prior, pd.DataFrame) and prior.size and (prior.dtypes == "float64").all():
        values = prior.to_numpy()  # a copy only if the frame is held column by column
        return values, not np.may_share_memory(values, prior.iloc[:, 0].to_numpy())
    return frame(prior, "prior").to_numpy(), False


def _prior(prior: Any) -> tuple[Any, list[pd.Index], bool]:
    """The cells, their labels, and whether they are a copy."""
    if cells.is_sparse(prior):
        return _sparse(prior, "prior"), [pd.RangeIndex(n) for n in prior.shape], True
    values, private = _dense(prior)
    if not values.size:
        raise TableError("prior is empty. It needs at least one row and one column.")
    labelled = isinstance(prior, pd.DataFrame)
    axes = list(prior.axes) if labelled else [pd.RangeIndex(n) for n in values.shape]
    for labels in axes:
        require_unique(labels, "prior")
    return values, axes, private


def _adds_up(values: np.ndarray) -> np.ndarray:
    """For each column, whether its last cell is the sum of the others, as printed tables go."""
    body, last = values[:-1], values[-1]
    sums = cells.line_sums(body)[len(body) :]
    gross = cells.line_sums(body, lambda x, i, j: abs(x))[len(body) :]
    return abs(sums - last) <= np.maximum(1e-3 * gross, np.minimum(len(body) / 2, 0.05 * gross))


def _ends_in_total(values: Any, labels: pd.Index, axis: int, labelled: bool, wanted: int) -> bool:
    """Whether the prior's last row (axis 0) or column is the sum of the others."""
    named = labelled and _TOTAL.search(key(labels[-1]))
    if cells.is_sparse(values) or len(labels) < 2 or not (named or len(labels) == wanted + 1):
        return False
    lines = values.T if axis else values
    agrees = _adds_up(lines)
    # "Total value added" may be a line of its own, but one that mostly adds up is a faulty total.
    bare = named and not key(labels[-1])[named.end() :].strip("s:")
    if not agrees.all() and named and (bare or agrees[lines[-1] != 0].sum() > len(agrees) / 2):
        k, side = int(agrees.argmin()), ["row", "column"][axis]
        raise TableError(
            f"The prior's {side} '{labels[-1]}' looks like a total, but its cell number {k + 1} "
            f"is {amount(lines[-1, k])} where the others add up to {amount(lines[:-1, k].sum())}. "
            f"Correct the cells, or remove or rename that {side}."
        )
    return bool(agrees.all())


def _known(
    known: Any, axes: list[pd.Index], shape: tuple[int, ...], labels: list[pd.Index] | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions and values of the known cells. `shape` and `labels` are the prior's as given."""
    m, n = map(len, axes)
    if known is None:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    if cells.is_sparse(known):
        values = _sparse(known, "known").tocoo()
        if values.shape != (m, n):
            raise TableError(f"known must be {m} x {n} like the prior, not {values.shape}.")
        return values.row, values.col, values.data
    table = frame(known, "known", blanks=True)
    if np.asarray(known.iloc[:1] if isinstance(known, pd.DataFrame) else known[:1]).dtype == bool:
        raise TableError("known must hold the cells' values, and NaN elsewhere; not True or False.")
    # It may or may not still have the prior's total row and column.
    want = [(labels or axes)[k] if table.shape[k] == shape[k] else axes[k] for k in (0, 1)]
    if isinstance(known, pd.DataFrame) and (labels or set(known.index) == set(axes[0])):
        same = labels or set(known.columns) == set(axes[1])
        table = frame(table, "known", want[0], want[1] if same else None, blanks=True)
    if table.shape not in [(m, n), shape]:
        raise TableError(f"known must be {m} x {n} like the prior, not {table.shape}.")
    values = table.to_numpy()[:m, :n]
    i, j = cells.where(values, lambda x, i, j: ~np.isnan(x))
    return i, j, values[i, j]
