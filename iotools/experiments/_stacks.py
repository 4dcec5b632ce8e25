"""Thousands of RAS updates that differ only in their known cells, scaled together."""

from typing import NamedTuple

import numpy as np

from .._balancing.scaling.stacks import scale_all
from .._exceptions import TableError
from .._matrices import ratio
from ._years import Year, inverse, updated


class Updates(NamedTuple):
    """Coefficients and inverses, cases x n x n. A case with a failure message is NaN."""

    A: np.ndarray
    L: np.ndarray
    failures: list[str]


def with_known(plain: Year, actual: Year, masks: np.ndarray) -> Updates:
    """For each mask, the update that is told those cells of `actual`.

    The plain update is a scaling of the base, so starting from it reaches the same answer in
    fewer passes. A case that does not settle goes to `balance`, to be solved or explained.
    """
    flows, settled = scale_all(np.where(masks, 0, plain.flows), np.where(masks, 0, actual.flows))
    A = np.where(masks, actual.A, flows * ratio(1, actual.x))
    failures = [""] * len(masks)
    for k in np.flatnonzero(~settled | (abs(A).sum(1).max(1) > 1 - 1e-9)):
        try:
            if settled[k]:
                inverse(A[k], actual.sectors)  # refuses an economy that is not productive
            else:
                A[k] = updated(plain, actual, masks[k]).A
        except TableError as error:
            A[k], failures[k] = 0, str(error)
    L = np.linalg.inv(np.eye(len(actual.x)) - A)
    failed = np.array(failures) != ""
    A[failed] = L[failed] = np.nan
    return Updates(A, L, failures)
