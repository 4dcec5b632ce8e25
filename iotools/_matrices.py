"""Coefficient matrices and their inverses."""

from typing import Any

import numpy as np
import pandas as pd

from ._exceptions import TableError, listing
from ._labels import frame

# Publishers leave amounts such as 1e-7 in sectors that do not exist. A line below this share of
# the whole table is that kind of residue, where taking it literally would divide by nothing.
RESIDUE = 1e-11


def size_along(values: np.ndarray, axis: int) -> np.ndarray:
    """The sum of absolute values, with no copy of a large table."""
    negative = values.sum(axis, where=values < 0) if values.min(initial=0) < 0 else 0
    return values.sum(axis) - 2 * negative


def zeroed(values: np.ndarray) -> np.ndarray:
    """With 0 for NaN. It is `values` itself if there is none."""
    return np.where(unknown, 0.0, values) if (unknown := np.isnan(values)).any() else values


def ratio(top: Any, bottom: Any, otherwise: float = 0.0) -> np.ndarray:
    """top / bottom, and `otherwise` where bottom is zero."""
    top, bottom = np.asarray(top, float), np.asarray(bottom, float)
    if bottom.all():
        return np.asarray(top / bottom)
    result = np.full(np.broadcast(top, bottom).shape, otherwise, float)
    return np.divide(top, bottom, out=result, where=bottom != 0)


def per_unit(flows: pd.DataFrame, output: pd.Series, what: str = "inputs") -> pd.DataFrame:
    """Each column of `flows` divided by its output. A sector with no output gets zeros."""
    size, x = size_along(flows.to_numpy(), 0), output.to_numpy()
    noise = RESIDUE * np.abs(x).sum()
    residue = (np.abs(x) <= noise) & (size <= noise) & (size >= x * (1 - 1e-6))
    if (bad := (x <= 0) & (size > 0) & ~residue).any():
        raise TableError(
            f"Sector {listing(flows.columns[bad])} has {what} but no output. "
            "Enter its output, or merge it with another sector."
        )
    return pd.DataFrame(
        ratio(flows.to_numpy(), np.where(residue, 0, x)), flows.index, flows.columns
    )


def square(coefficients: Any) -> pd.DataFrame:
    """Coefficients with their columns in the order of their rows."""
    A = frame(coefficients, "The coefficients")
    if A.shape[0] != A.shape[1]:
        raise TableError(f"The coefficients must be square, not {A.shape[0]} x {A.shape[1]}.")
    if isinstance(coefficients, pd.DataFrame):
        A = frame(A, "The coefficients' columns", columns=A.index)
    return A


def _leontief(A: pd.DataFrame) -> np.ndarray:
    """I - A, once it is known that I + A + A^2 + ... has a sum."""
    sums, limit = size_along(A.to_numpy(), 0), 1 - 1e-9
    if sums.max() > limit and np.abs(np.linalg.eigvals(A.to_numpy())).max() > limit:
        cause = (
            "These look like flows: divide each column by its sector's output first."
            if np.median(sums) > 2
            else "Check the output and the value added of those sectors."
        )
        raise TableError(
            "The economy is not productive, so it has no inverse: the coefficients of "
            f"{listing(A.columns[sums > limit])} add up to 1 or more. {cause}"
        )
    matrix = 0.0 - A.to_numpy()
    matrix[np.diag_indices(len(A))] += 1
    return matrix


def leontief_inverse(coefficients: Any) -> pd.DataFrame:
    """L = (I - A)^-1 for a square matrix A of input coefficients.

    Refuses a matrix that describes no productive economy: one whose largest eigenvalue is 1 or
    more, so that I + A + A^2 + ... has no sum.
    """
    A = square(coefficients)
    return pd.DataFrame(np.linalg.inv(_leontief(A)), A.index, A.columns)


def leontief_solve(A: pd.DataFrame, columns: Any, transposed: bool = False) -> np.ndarray:
    """L times these columns, or its transpose times them, without forming L."""
    matrix = _leontief(A)
    return np.linalg.solve(matrix.T if transposed else matrix, np.asarray(columns, float))
