"""The two small sheets of an impact study: what is spent, and who is employed."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._datasets import load
from .._doubts import Caution
from .._exceptions import TableError, listing
from .._files import read_matrix
from .._labels import frame, key, locate
from .._tables import Table
from .._tables.aggregation import shares
from .._tables.satellites import is_reserved
from .._tables.units import size_of
from .._tables.words import is_jobs


def _sheet(source: Any, table: Table, name: str) -> tuple[pd.DataFrame, str]:
    """Sectors x columns, with NaN for a blank; and the title above them."""
    if isinstance(source, Mapping) and "path" not in source:
        nested = all(isinstance(x, Mapping) for x in source.values())
        source = pd.DataFrame(source).fillna(0.0) if nested else pd.Series(source, name=name)
    sheet = load(source, read_matrix, blank="unknown")
    title, sheet = getattr(sheet, "attrs", {}).get("title", ""), pd.DataFrame(sheet)
    sheet = frame(sheet, name, blanks=True).dropna(axis=1, how="all")
    down, across = (locate(x, table.output.index) >= 0 for x in sheet.axes)
    sheet = sheet.T if across.sum() > down.sum() else sheet
    if not sheet.fillna(0).any(axis=None):
        raise TableError(f"{name}: the sheet has no figures. Fill it in.")
    return table._decoded(sheet, table.output.index), title


def _grouped(sheet: pd.DataFrame, table: Table, groups: Any) -> pd.DataFrame:
    """Lines of `table`'s sectors are merged, and any others stay as they are."""
    if groups is None:
        return sheet
    weights = shares(table._decoded(groups, table.output.index), table.output.index)
    at = locate(sheet.index, weights.index)
    if (locate(sheet.index, weights.columns) >= 0).all():
        return sheet
    merged = weights.iloc[at[at >= 0]].to_numpy().T @ sheet[at >= 0].to_numpy()
    both = pd.concat([pd.DataFrame(merged, weights.columns, sheet.columns), sheet[at < 0]])
    return both.groupby(level=0, sort=False).sum()


def _bare(heading: Any) -> str:
    """A heading without its unit."""
    text = re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", str(heading))
    return text or str(heading)


def read_spending(source: Any, table: Table, groups: Any, notes: list[str]) -> pd.DataFrame:
    """Sectors x scenarios, in the table's unit."""
    sheet, title = _sheet(source, table, "spending")
    if sheet.isna().any(axis=None):
        notes.append(
            Caution(
                "The spending on {sectors} is blank, and was taken as zero. Enter the amount, or "
                "0.",
                sectors=sheet.index[sheet.isna().any(axis=1)],
            )
        )
    ours, currency = size_of(table.unit)
    for heading in sheet:
        stated = next((x for x in (str(heading), title) if size_of(x) != (1, "")), "")
        times, theirs = size_of(stated)
        if theirs and currency and theirs != currency:
            raise TableError(
                f"spending is in {theirs}, and the table in {table.unit}. Convert the amounts at "
                "the exchange rate that applies to them, and correct the heading."
            )
        if stated and not table.unit:
            notes.append(
                Caution(
                    "The spending is headed '{stated}', but the table states no unit, so the two "
                    "were taken to be the same. Check that, or give the table its unit.",
                    stated=stated,
                )
            )
        elif stated and abs(times / ours - 1) > 1e-9:
            sheet[heading] = sheet[heading] * (times / ours)
            notes.append(
                Caution(
                    "The spending is headed '{stated}' and the table is in '{unit}', so it was "
                    "multiplied by {times}. Check that.",
                    stated=stated,
                    unit=table.unit,
                    times=times / ours,
                )
            )
    names = list(map(_bare, sheet.columns))
    sheet = sheet.set_axis(names, axis=1) if len(set(names)) == len(names) else sheet
    sheet = _grouped(sheet.fillna(0.0), table, groups)
    return sheet.loc[:, sheet.any()]


def read_jobs(source: Any, table: Table, groups: Any, notes: list[str]) -> pd.DataFrame:
    """Industries x accounts. Jobs are in persons; any other column keeps its own unit."""
    sheet, title = _sheet(source, table, "jobs")
    money = [x for x in sheet if is_reserved(x) or key(x) in ("ستانده", "ارزشافزوده")]
    sheet = sheet.drop(columns=money)  # the region's accounts may serve as this sheet too
    for sector, heading in sheet.stack().loc[pd.isna].index:
        raise TableError(
            f"jobs: '{heading}' is blank for '{sector}'. Enter a number, or 0 for nothing."
        )
    if sheet.shape[1] == 1 and not re.search(r"[^\W\d]", str(sheet.columns[0])):
        sheet.columns = ["jobs"]  # headed by a year
    for heading in [x for x in sheet if is_jobs(x)]:
        if (sheet[heading] < 0).any():
            raise TableError(
                f"jobs: {listing(sheet.index[sheet[heading] < 0])} is negative. Correct it."
            )
        if (times := max(size_of(str(heading))[0], size_of(title)[0] * (sheet.shape[1] == 1))) > 1:
            sheet[heading] = sheet[heading] * times
            notes.append(
                Caution(
                    "'{heading}' is stated in units of {times} persons, and was multiplied by "
                    "that.",
                    heading=str(heading),
                    times=times,
                )
            )
            plain = "jobs" if sum(map(is_jobs, sheet.columns)) == 1 else _bare(heading)
            sheet = sheet.rename(columns={heading: plain})
    return _grouped(sheet, table, groups)


def odd_sizes(spending: pd.DataFrame, economy: Table, share: float) -> list[Caution]:
    """Signs of a slip in a unit. `share` is the economy's part in the nation's value added."""
    found = []
    for name, size in (spending.abs().sum() / economy.value_added.sum()).items():
        if not 1e-5 < size < 0.25:
            found.append(
                Caution(
                    "'{name}' comes to {percent:.2g}% of the economy's value added. Check that it "
                    "is in the table's unit ({unit}), or state its own in its heading.",
                    name=str(name),
                    percent=100 * size,
                    unit=economy.unit or "the table's unit",
                )
            )
    accounts = economy.satellites
    # Iran has about 25 million jobs, and its smallest province over 100,000.
    most = 6e7 if size_of(economy.unit)[1] == "rials" else 1e9
    for name, jobs in () if accounts is None else accounts.sum(axis=1).items():
        if is_jobs(name) and size_of(str(name))[0] == 1 and not 1e5 < jobs / share < most:
            found.append(
                Caution(
                    "'{name}' adds up to {jobs}, which is too few or too many for this economy. "
                    "Give persons, not thousands, and for a province its own jobs.",
                    name=str(name),
                    jobs=float(jobs),
                )
            )
    return found
