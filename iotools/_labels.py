"""Matching labels as people type them, and lining up numbers by label."""

import ast
import csv
import difflib
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ._bundle import DATA
from ._exceptions import TableError, listing

_SAME_LETTER = str.maketrans("يىكۀة٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹", "ییکهه01234567890123456789", "ـ")


def levels(label: object) -> tuple[str, ...]:
    """The levels of a label such as ("North", "farming"), which may also be written as text."""
    if isinstance(label, str) and label.startswith(("('", '("')) and len(label) < 1000:
        with suppress(ValueError, SyntaxError, TypeError):
            label = ast.literal_eval(label)
    return tuple(str(x) for x in label if x != "") if isinstance(label, tuple) else (str(label),)


def key(label: object) -> str:
    """What is left of a label without case, spacing, joiners and Arabic letter variants."""
    if isinstance(label, str) and not label.startswith("("):
        return _key(str(label))
    return ",".join(map(_key, levels(label)))


@lru_cache(2**16)
def _key(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate(_SAME_LETTER).casefold()
    return "".join(c for c in text if not c.isspace() and unicodedata.category(c) != "Cf")


@cache
def _persian() -> dict[str, str]:
    with (DATA / "names_fa.csv").open(encoding="utf-8-sig", newline="") as file:
        return {key(row["english"]): key(row["persian"]) for row in csv.DictReader(file)}


def _in_persian(label: object) -> str:
    """The key of the name that a Persian report shows."""
    return "،".join(_persian().get(x, x) for x in map(_key, levels(label)))


def _in_excel(label: object) -> str:
    return "/".join(map(_key, levels(label)))


def locate(labels: Iterable[Hashable], among: Iterable[Hashable]) -> np.ndarray:
    """Position of each label in `among`, or -1. An exact match wins over a loose one.

    Failing both, a name matches the way in which a report shows it.
    """
    labels, among = (x.tolist() if isinstance(x, pd.Index) else list(x) for x in (labels, among))
    exact = {label: i for i, label in enumerate(among)}
    found = np.array([exact.get(label, -1) for label in labels], dtype=int)
    ways: list[tuple[Callable, Callable]] = [(key, key), (_in_excel, _in_excel)]
    for ours, theirs in [*ways, (key, _in_persian), (_in_persian, key)]:
        if (found >= 0).all():
            break
        loose: dict[str, int] = {}
        for i, spelling in enumerate(map(theirs, among)):
            loose[spelling] = -1 if spelling in loose else i
        for k in np.flatnonzero(found < 0):
            found[k] = loose.get(ours(labels[k]), -1)
    return found


def find(label: Hashable, among: Iterable[Hashable], what: str) -> Any:
    """The member of `among` that `label` names."""
    among = list(among)
    position = locate([label], among)[0]
    if position < 0:
        near = _near(label, among) if len(among) > 12 else []
        hint = f"Did you mean {listing(near)}? " if near else ""
        raise TableError(f"There is no {what} '{label}'. {hint}Choose from {listing(among, 12)}.")
    return among[position]


def _near(label: Hashable, among: list[Hashable]) -> list[Hashable]:
    wanted, keys = key(label), {key(x): x for x in among}
    within = [k for k in keys if len(wanted) > 2 and wanted in k]
    return [keys[k] for k in within or difflib.get_close_matches(wanted, keys, cutoff=0.7)]


def several(names: Any) -> list[Any]:
    """One name or many, as a list."""
    return list(names) if np.iterable(names) and not isinstance(names, str) else [names]


def select(names: Any, among: Iterable[Hashable], what: str) -> list[Any]:
    """The members of `among` that one name or many stand for. A level stands for all its lines."""
    among, found = list(among), []
    whole = isinstance(names, tuple) and len(names) > 1 and locate([names], among)[0] >= 0
    for name in [names] if whole else several(names):
        under = [x for x in among if isinstance(x, tuple) and key(name) in map(key, x)]
        found += under or [find(name, among, what)]
    return list(dict.fromkeys(found))


def text_index(labels: Iterable[Hashable]) -> pd.Index:
    """Labels as text, so that 01 and NA survive a file. Beside levels, a plain label is padded."""
    rows = [tuple(map(str, x)) if isinstance(x, tuple) else (str(x),) for x in labels]
    depth = max((len(row) for row in rows if any(row[1:])), default=1)
    if depth < 2:
        return pd.Index([row[0] for row in rows], dtype=str)
    names = labels.names if isinstance(labels, pd.MultiIndex) else None
    return pd.MultiIndex.from_tuples([(row + ("",) * depth)[:depth] for row in rows], names=names)


def named_like(labels: pd.Index, model: pd.Index) -> pd.Index:
    """`labels` with the names that `model` gives its levels, if it has as many."""
    same = labels.nlevels == model.nlevels > 1 and not any(labels.names)
    return labels.set_names(model.names) if same else labels


def as_text(data: Any) -> Any:
    """Labelled data with `text_index` on each side. Anything else is left as it is."""
    if isinstance(data, dict):
        data = pd.Series(list(data.values()), pd.Index(list(data), tupleize_cols=False))
    if isinstance(data, pd.DataFrame | pd.Series):
        for axis, labels in enumerate(data.axes):
            if labels.dtype != "str" or labels.name is not None or labels.hasnans:
                data = data.set_axis(text_index(labels), axis=axis)
    return data


def require_unique(labels: pd.Index, what: str) -> None:
    if labels.has_duplicates:
        twice = listing(labels[labels.duplicated()].unique())
        raise TableError(f"{what}: {twice} appears more than once. Give each line its own label.")


def order(have: pd.Index, want: pd.Index, what: str) -> np.ndarray:
    """Positions that put `have` in the order of `want`; the two must name the same things."""
    require_unique(have, what)
    if have.equals(want):
        return np.arange(len(want))
    positions = locate(want, have)
    missing, extra = want[positions < 0], have.delete(positions[positions >= 0])
    if len(missing) or len(extra) or len(have) != len(want):
        faults = [
            f"{n} {listing(x)}" for n, x in [("missing", missing), ("extra", extra)] if len(x)
        ]
        coarser = (
            f" With {len(have)} lines against {len(want)}, they may be in another classification: "
            "merge the finer one by a concordance (aggregate, or a notebook's `aggregation`)."
        ) * (abs(len(have) - len(want)) > 3)
        raise TableError(
            f"{what}: the labels do not match ({'; '.join(faults) or 'two are spelt alike'}). "
            f"Use the same labels on both sides.{coarser}"
        )
    return positions


def frame(
    data: Any,
    what: str,
    index: pd.Index | None = None,
    columns: pd.Index | None = None,
    blanks: bool = False,
) -> pd.DataFrame:
    """`data` as finite floats, put in the order of `index` and `columns` where those are given.

    Labelled data is aligned by label and plain arrays by position. `blanks` lets NaN through.
    """
    labelled = isinstance(data, pd.DataFrame)
    if not labelled:
        try:
            if np.ndim(data) != 2:
                raise ValueError
            data = pd.DataFrame(data, copy=False)
        except (ValueError, TypeError):
            raise TableError(f"{what} must be a table with rows and columns.") from None
    for axis, want in enumerate([index, columns]):
        have, lines = data.axes[axis], ["rows", "columns"][axis]
        require_unique(have, what)
        if want is None:
            continue
        if labelled and not have.equals(want):
            data = data.take(order(have, want, what), axis=axis)
        elif len(have) != len(want):
            raise TableError(f"{what} has {len(have)} {lines} where {len(want)} are needed.")
        if not data.axes[axis].is_(want):
            data = data.set_axis(want, axis=axis)
    return _finite(data, what, blanks)


def series(data: Any, what: str, index: pd.Index | None = None, blanks: bool = False) -> pd.Series:
    """As `frame`, for a vector: a Series, a dict, a list, or a table of one row or column."""
    # Finite floats that are already in order need none of the work below.
    if type(data) in (np.ndarray, pd.Series) and data.ndim == 1 and data.dtype == float:
        labels = data.index if isinstance(data, pd.Series) else index
        values = np.array(data)
        fits = labels is None or (len(labels) == len(values) and labels.is_unique)
        if fits and (index is None or index.equals(labels)) and np.isfinite(values).all():
            return pd.Series(values, labels if index is None else index, copy=False)
    if isinstance(data, pd.DataFrame) and 1 in data.shape:
        data = data.iloc[:, 0] if data.shape[1] == 1 else data.iloc[0]
    if isinstance(data, dict):
        data = pd.Series(data)
    if isinstance(data, pd.Series):
        column: Any = data.to_frame(_VECTOR)
    else:
        column = np.asarray(data, dtype=None if isinstance(data, np.ndarray) else object)
        if column.ndim != 1:
            raise TableError(f"{what} must be one list of numbers, with a number for each line.")
        column = column[:, None]
    return frame(column, what, index, pd.Index([_VECTOR]), blanks).iloc[:, 0].rename(None)


_VECTOR = "\0vector"


def _finite(data: pd.DataFrame, what: str, blanks: bool) -> pd.DataFrame:
    try:
        numbers = data.astype(float)
    except (ValueError, TypeError):
        numbers = data.apply(pd.to_numeric, errors="coerce").astype(float)
    values = numbers.to_numpy()
    with np.errstate(all="ignore"):
        if np.isfinite(values.sum()):  # one pass, and no mask as large as the table
            return numbers
    bad = ~np.isfinite(values) & ~(data.isna().to_numpy() & blanks)
    if bad.any():
        i, j = np.argwhere(bad)[0]
        column = "" if data.columns[j] == _VECTOR else f", column '{data.columns[j]}'"
        found = "is empty (NaN)" if data.isna().iat[i, j] else f"holds '{data.iat[i, j]}'"
        raise TableError(
            f"{what}: row '{data.index[i]}'{column} {found}. Enter a number, or 0 for nothing."
        )
    return numbers
