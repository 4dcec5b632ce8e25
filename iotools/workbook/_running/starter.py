"""`iotools init`: an editable copy of the notebooks, with an Excel template for every input."""

import re
import shutil
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd

from ..._bundle import BUNDLE
from ..._datasets import load
from ..._exceptions import TableError
from ..._files import write_sheets
from ..._files.folders import entries
from ..._files.stored import sheets_of
from ..._files.writing import replacing
from ..._symmetric import to_symmetric
from ..._tables import IOTable, SupplyUse, Table
from ..._tables.roles import ROLES
from ..._updating import Targets
from ..._updating.targets.accounts import accounts_from
from .._language import Language, strings
from .._pages.screen import folded
from .._parameters import declared, tags

GUIDE = Path(__file__).parents[1] / "templates" / "README.txt"
Sheets = dict[str, pd.DataFrame]


def start(folder: Path, table: Any = None, language: str = "en") -> None:
    """Make the workbook. The blank templates take the sectors of `table`, if one is given."""
    if folder.exists() and (not folder.is_dir() or entries(folder)):
        raise TableError(f"{folder} is not empty, and nothing was changed. Name a new folder.")
    words, own = Language(language), load(table)
    with replacing(folder) as draft:
        (draft / "notebooks").mkdir(parents=True)
        for notebook in (BUNDLE / "notebooks").glob("[!.]*.ipynb"):
            (_write_persian if words.persian else shutil.copyfile)(
                notebook, draft / "notebooks" / notebook.name
            )
        guide = GUIDE.read_text(encoding="utf-8")
        guide = re.sub(r"(?m)\S.*", lambda line: words.words(line[0]), guide)
        (draft / "README.txt").write_text(guide, encoding="utf-8")
        _write_templates(draft / "templates", own, words)
    print(f"Made {folder}. Its README.txt says what to fill in and what to run.")


def _write_persian(source: Path, place: Path) -> None:
    notebook, persian = nbformat.read(source, as_version=4), Language("fa")
    # An editor scrambles comments that mix two scripts, so the parameters get a list instead.
    helps = [f"- `{name}`: {persian.words(x.help)}" for name, x in declared(notebook).items()]
    title = persian.words("What each parameter means")
    above = next(k for k, cell in enumerate(notebook.cells) if "parameters" in tags(cell)) - 1
    notebook.cells[above].source += "\n\n" + folded(title, "\n\n" + "\n".join(helps) + "\n\n")
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = persian.for_jupyter(cell.source)
        else:  # the stored outputs are English, and a folded cell shows its first line
            cell.source = re.sub(r"(?<=\A# ).*", lambda x: persian.words(x[0]), cell.source)
            cell.source = cell.source.replace('language: str = "en"', 'language: str = "fa"')
            cell.outputs, cell.execution_count = [], None
    nbformat.write(notebook, place)


def _write_templates(folder: Path, own: Table | None, language: Language) -> None:
    pair, later = load("brazil_12/2004"), load("brazil_12/2010")
    example = _symmetric(pair)
    filled = _inputs(later, load("brazil_states/bahia")) | _plan(example)
    blank = filled if own is None else _inputs(own, _symmetric(own)) | _plan(_symmetric(own))
    models = {"supply_use": pair, "table": example}
    filled = filled | {name: sheets_of(table) for name, table in models.items()}
    if own is not None:
        models = {
            "supply_use": own if isinstance(own, SupplyUse) else pair,
            "table": _symmetric(own),
        }
    for name, table in models.items():
        blank = blank | {name: sheets_of(table._with(notes=(), codes=(), satellites=None))}
    blank = {name: {k: _emptied(k, x) for k, x in sheets.items()} for name, sheets in blank.items()}
    for kind, files in {"filled": filled, "blank": blank}.items():
        (folder / kind).mkdir(parents=True)
        for name, sheets in files.items():
            worded = {title: _worded(title, sheet, language) for title, sheet in sheets.items()}
            write_sheets(
                worded, folder / kind / f"{name}.xlsx", right_to_left=language.persian or None
            )


def _worded(title: str, sheet: pd.DataFrame, language: Language) -> pd.DataFrame:
    """Labels in the workbook's language. The names of sheets and the keys of `about` stay."""

    def word(cell: Any) -> Any:
        return strings().get(cell, cell) if language.persian else cell

    if title == "about":
        roles = sheet.index.isin(ROLES)[:, None]
        return sheet.mask(roles, sheet.map(word))
    if title == "spending":
        return sheet.rename(
            index=word, columns=lambda x: re.sub(r"[^()]+(?<! )", lambda m: word(m[0]), x)
        )
    return sheet.map(word).rename(index=word, columns=word)


def _plan(table: IOTable) -> dict[str, Sheets]:
    """The two sheets of an impact study. The spending is made up."""
    x, accounts = table.output, table.satellites
    spending = pd.Series(float(f"{x.sum() / 600:.1g}"), x.nlargest(3).index).reindex(
        x.index, fill_value=0
    )
    jobs = 0 * x if accounts is None or "jobs" not in accounts.index else accounts.loc["jobs"]
    heading = f"plan ({table.unit})" if table.unit else "plan"
    return {
        "spending": {"spending": spending.to_frame(heading)},
        "jobs": {"jobs": jobs.to_frame("jobs")},
    }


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
        if source.satellites is not None:
            sheets["satellites"] = source.satellites.T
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
    if title == "spending":  # a blank would be warned of, and most sectors get nothing
        return 0 * sheet
    if title != "about":
        return pd.DataFrame(np.nan, sheet.index, sheet.columns)
    kept = sheet[~sheet.index.isin(["name", "year", "unit", "source", "note"])]
    asked = pd.DataFrame(np.nan, pd.Index(["year", "unit"], name=sheet.index.name), sheet.columns)
    return pd.concat([kept, asked])
