"""`iotools init`: an editable copy of the notebooks, with an Excel template for every input."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._bundle import BUNDLE
from .._datasets import load
from .._exceptions import TableError
from .._files import read_sheets, write_sheets, write_table
from .._files.folders import entries
from .._files.writing import replacing
from .._symmetric import to_symmetric
from .._tables import IOTable, SupplyUse, Table
from .._updating import Targets
from .._updating.targets.accounts import accounts_from

Sheets = dict[str, pd.DataFrame]


def start(folder: Path, table: Any = None) -> None:
    """Make the workbook. The blank templates take the sectors of `table`, if one is given."""
    if folder.exists() and (not folder.is_dir() or entries(folder)):
        raise TableError(f"{folder} is not empty, and nothing was changed. Name a new folder.")
    own = load(table)
    with replacing(folder) as draft:
        (draft / "notebooks").mkdir(parents=True)
        for notebook in (BUNDLE / "notebooks").glob("[!.]*.ipynb"):
            shutil.copyfile(notebook, draft / "notebooks" / notebook.name)
        shutil.copyfile(Path(__file__).with_name("templates") / "README.txt", draft / "README.txt")
        _write_templates(draft / "templates", own)
    print(f"Made {folder}. Its README.txt says what to fill in and what to run.")


def _write_templates(folder: Path, own: Table | None) -> None:
    pair, later = load("brazil_12/2004"), load("brazil_12/2010")
    filled, blank = folder / "filled", folder / "blank"
    filled.mkdir(parents=True)
    blank.mkdir()
    write_table(pair, filled / "supply_use.xlsx")
    example = _symmetric(pair)
    write_table(example, filled / "table.xlsx")
    examples = _inputs(later, load("brazil_states/bahia"))
    for name, sheets in examples.items():
        write_sheets(sheets, filled / f"{name}.xlsx")
    table = example if own is None else _symmetric(own)
    forms = dict(examples) if own is None else _inputs(own, table)
    models = {"supply_use": own if isinstance(own, SupplyUse) else pair, "table": table}
    for name, model in models.items():
        write_table(model._with(notes=(), codes=(), satellites=None), blank / f"{name}.xlsx")
        forms[name] = read_sheets(blank / f"{name}.xlsx")
    for name, sheets in forms.items():
        emptied = {title: _emptied(title, sheet) for title, sheet in sheets.items()}
        write_sheets(emptied, blank / f"{name}.xlsx", overwrite=True)


def _symmetric(table: Any) -> IOTable:
    return to_symmetric(table, "fixed-product-sales") if isinstance(table, SupplyUse) else table


def _inputs(year: Table, region: IOTable) -> dict[str, Sheets]:
    """The sheets of each input file, filled from a target year's table and a region's."""
    table = _symmetric(year)
    accounts = accounts_from(year)
    flows = table.intermediate
    groups = ["goods"] * min(5, len(flows)) + ["services"] * (len(flows) - 5)
    regional = pd.DataFrame({"output": region.output, "value added": region.value_added})
    pair_fields = ["output", "value_added", "final_use_totals", "imports", "net_taxes"]

    def plain(source: Table, fields: list[str]) -> Sheets:
        targets, about = Targets.from_table(source), accounts["about"]
        sheets = {"about": about[about.index.isin(["year", "unit"])]}
        for field in fields:
            value = getattr(targets, field)
            sheets[field] = (pd.Series({"total": value}) if np.isscalar(value) else value).to_frame(
                field
            )
        return sheets

    return {
        "accounts": accounts,
        "targets": plain(table, ["output", "row_totals", "column_totals"]),
        "supply_use_targets": plain(year, pair_fields),
        "regional_accounts": {"accounts": regional},
        "known_cells": {"known": flows.where(flows >= np.sort(flows, axis=None)[-3:][0])},
        "concordance": {"concordance": pd.DataFrame({"group": groups}, flows.index)},
    }


def _emptied(title: str, sheet: pd.DataFrame) -> pd.DataFrame:
    """The labels stay. So do the format and the roles, but not the example's name or year."""
    if title != "about":
        return pd.DataFrame(np.nan, sheet.index, sheet.columns)
    kept = sheet[~sheet.index.isin(["name", "year", "unit", "source", "note"])]
    asked = pd.DataFrame(np.nan, pd.Index(["year", "unit"], name=sheet.index.name), sheet.columns)
    return pd.concat([kept, asked])
