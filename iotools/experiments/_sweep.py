"""Running one function over many cases, here or on any executor."""

import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from .._exceptions import TableError
from .._labels import find

_Case = TypeVar("_Case")
_Result = TypeVar("_Result")


def pairs_among(
    names: Iterable[Any], pairs: Iterable[Any] | None, what: str = "table"
) -> list[tuple[Any, Any]]:
    """The (base, target) names asked for, or else each name with every later one."""
    names = list(names)
    chosen = list(combinations(names, 2) if pairs is None else pairs)
    if not chosen:
        raise TableError("There is no pair of tables to test. Give two or more tables or `pairs`.")
    for pair in chosen:
        if np.shape(pair) != (2,):
            raise TableError(
                f"A pair is a base and a target, such as {tuple(names[:2])}, not {pair!r}. "
                "Give `pairs` as a list of (base, target)."
            )
    return [(find(a, names, what), find(b, names, what)) for a, b in chosen]


def sweep(
    function: Callable[[_Case], _Result],
    cases: Iterable[_Case],
    executor: Executor | None = None,
    label: str = "",
) -> list[_Result]:
    """`function` of each case, in order, with a progress bar once it takes over a second.

    `executor` is any `concurrent.futures` executor, such as a process pool or a Dask client's
    `get_executor()`. Setting the environment variable IOTOOLS_QUIET hides the bar.
    """
    from tqdm import tqdm

    cases = list(cases)
    results = map(function, cases) if executor is None else executor.map(function, cases)
    quiet = bool(os.environ.get("IOTOOLS_QUIET"))
    # Jupyter shows stderr in red.
    stream = sys.stdout if type(sys.stderr).__module__.startswith("ipykernel") else None
    return list(tqdm(results, label, len(cases), leave=False, file=stream, delay=1, disable=quiet))
