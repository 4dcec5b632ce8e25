"""From a notebook's data parameters to the arguments of the package's functions."""

import re
from typing import Any

import pandas as pd

from .._datasets import load
from .._doubts import Caution, announced, noted
from .._exceptions import TableError, listing
from .._files import read_matrix
from .._labels import key, locate
from .._tables import Table
from .._tables.aggregation import shares
from .._tables.totals import without_footer
from .._tables.units import rials_in
from .._updating import Targets
from .._updating.targets.sheets import read_items

_HEADINGS = {  # the first pattern that fits a heading names it
    "national_employment": "nation.*(employ|jobs)|(employ|jobs).*nation|(اشتغال|شاغل).*(مل|کشور)",
    "employment": "^(regional)?(employment|jobs)|اشتغال|شاغل",
    "intermediate": "intermediate|واسطه",
    "value_added": "value.?added|^g?va$|ارزش.?افزوده",
    "output": "output|ستانده|ستاده",
}


@announced
def read_targets(source: Any, base: Table, groups: Any = None) -> Targets:
    """A workbook of targets or accounts, for `base` once it is merged into `groups`.

    The workbook may be at either level.
    """
    if groups is None:
        return load(source, Targets.read, base=base)
    sectors = base.output.index
    items = vars(source) if isinstance(source, Targets) else load(source, read_items)[1]
    listed: Any = next(
        (items[x] for x in ("output", "value_added") if items.get(x) is not None), {}
    )
    detailed = (locate(sectors, pd.DataFrame(base._decoded(listed, sectors)).index) >= 0).all()
    targets = load(source, Targets.read, base=base if detailed else base.aggregate(groups))
    return (targets._aligned(base) if detailed else targets).aggregate(
        base._decoded(groups, sectors)
    )


def _heading(label: Any) -> str | None:
    what = next((what for what, words in _HEADINGS.items() if re.search(words, key(label))), None)
    national = re.search("nation|country|کشور|ملی", key(label)) and what != "national_employment"
    return None if national else what


@announced
def regional_accounts(source: Any, national: Table, groups: Any = None) -> pd.DataFrame:
    """A sheet of regional accounts, with its columns named as the arguments of `regionalize`.

    The sheet has output, intermediate consumption, value added or employment by sector. It may be
    at the level of `national`'s sectors or of the `groups` that they are merged into.
    """
    sheet = load(source, read_matrix, blank="unknown")
    about, sheet = getattr(sheet, "attrs", {}), pd.DataFrame(sheet)
    notes = list(about.get("notes", []))
    if not any(map(_heading, sheet.columns)) and len(sheet) <= len(_HEADINGS) + 2:
        sheet = sheet.T
    sheet = without_footer(sheet.dropna(axis=1, how="all"), "accounts", notes)
    names = pd.Series(list(map(_heading, sheet.columns)), sheet.columns)
    if names.isna().all():
        raise TableError(
            f"accounts: the columns are {listing(sheet.columns)}. Head them 'output', "
            "'value added' or 'employment'. If they are years, keep one, and head it "
            "with what it holds."
        )
    if len(twice := names.index[names.notna() & names.duplicated(keep=False)]):
        raise TableError(f"accounts: keep only one of the columns {listing(twice)}.")
    if names.isna().any():
        notes.append(f"accounts: {listing(names.index[names.isna()])} was not used.")
    sheet = sheet.loc[:, names.notna()]
    for sector, heading in sheet.stack().loc[pd.isna].index:
        raise TableError(
            f"accounts: '{heading}' is blank for '{sector}'. Enter a number, or 0 for nothing."
        )
    for heading in [x for x in sheet if "employment" not in names[x]]:
        unit, rials = rials_in(f"{heading} | {about.get('title', '')}")
        if abs((times := rials / rials_in(national.unit)[1]) - 1) > 1e-9:
            sheet[heading] = sheet[heading] * times
            notes.append(
                Caution(
                    "The accounts say '{stated}' and the national table '{unit}', so they were "
                    "multiplied by {times}. Check that.",
                    stated=unit,
                    unit=national.unit,
                    times=times,
                )
            )
    sheet = _completed(sheet.set_axis(names.dropna(), axis=1))
    if groups is not None:
        sheet, groups = (national._decoded(x, national.output.index) for x in (sheet, groups))
        sheet = shares(groups, sheet.index).T @ sheet
    return noted(sheet, notes)


def accounts_notes(sheet: pd.DataFrame, total_imports: float | None) -> list[str]:
    """The notes of regional accounts. If those were converted, their total of imports was not."""
    notes = list(sheet.attrs.get("notes", []))
    units = [x.fields["unit"] for x in notes if "times" in getattr(x, "fields", ())]
    if units and total_imports is not None:
        notes.append(
            Caution(
                "total_imports was taken to be in the national table's unit ({unit}), and not in "
                "that of the accounts. Convert it if it is not.",
                unit=units[0],
            )
        )
    return notes


def _completed(sheet: pd.DataFrame) -> pd.DataFrame:
    """Any two of output, intermediate consumption and value added give the third."""
    if "intermediate" in sheet:
        inputs = sheet.pop("intermediate")
        if "output" not in sheet and "value_added" not in sheet:
            raise TableError("accounts: add output or value added to intermediate consumption.")
        if "output" not in sheet:
            sheet["output"] = sheet["value_added"] + inputs
        added = sheet["output"] - inputs
        gap = (sheet.get("value_added", added) - added).abs()
        if (off := gap > 1.5 + 1e-3 * sheet["output"]).any():
            raise TableError(
                "accounts: output is not intermediate consumption plus value added in "
                f"{listing(sheet.index[off])}. Correct them, or give only two of the three."
            )
        sheet["value_added"] = sheet.get("value_added", added)
    jobs = sheet.columns[sheet.columns.str.contains("employment")]
    enough = "output" in sheet or ("value_added" in sheet and len(jobs) < 2)
    return sheet.drop(columns=jobs) if enough else sheet
