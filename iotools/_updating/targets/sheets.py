"""A workbook of targets or accounts, as the arguments that its sheets stand for."""

import os
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..._exceptions import TableError, listing
from ..._files import read_concordance, read_sheets
from ..._labels import find, series
from ..._tables.roles import ROLES
from ..._tables.units import rials_in
from .discrepancy import TOTALS_ONLY

_EITHER: tuple[str, ...] = (
    "output",
    "value_added",
    "final_demand",
    "final_taxes",
    "final_imports",
    "imports",
)
_EITHER += ("satellites",)
_PLAIN = ("row_totals", "column_totals", "primary_inputs", "final_use_totals", "net_taxes")
_ACCOUNTS = (
    "intermediate_consumption",
    "components",
    "valuation",
    "concordance",
    "input_taxes",
    "imported_inputs",
)
# These may be in a classification of their own, which a suffix names.
_CLASSIFIED = ("final_demand", "imports", "valuation", "concordance")
_VECTORS = {*_EITHER, *_PLAIN, *_ACCOUNTS} - {
    *_CLASSIFIED,
    "primary_inputs",
    "components",
    "satellites",
    "final_taxes",
    "final_imports",
}
_REMARKS = ("readme", "read_me", "notes", "help")
_YES, _NO = ("yes", "true", "1"), ("no", "false", "0")


def read_items(path: str | os.PathLike[str]) -> tuple[bool, dict[str, Any]]:
    """Whether the file holds accounts, and the arguments of `from_accounts` or of `Targets`."""
    sheets: dict[str, Any] = {
        title: sheet for title, sheet in read_sheets(path).items() if sheet.notna().any(axis=None)
    }
    for title in sheets:
        if title.strip().lower().startswith("concordance"):
            sheets[title] = read_concordance(path, title)
    try:
        return _items(sheets)
    except TableError as error:
        raise TableError(f"{os.fspath(path)}: {error}") from None


def _items(sheets: Mapping[str, pd.DataFrame]) -> tuple[bool, dict[str, Any]]:
    found = _by_item(sheets)
    about = found.pop(("about", ""), None)
    plain = [item for item, _ in found if item in _PLAIN]
    accounts = [f"{item}_{own}".strip("_") for item, own in found if own or item in _ACCOUNTS]
    if plain and accounts:
        raise TableError(
            f"{listing(plain)} is a plain target and {listing(accounts)} is part of the accounts. "
            "Keep sheets of one kind."
        )
    if not found:
        raise TableError("There are no figures. Fill in the sheet 'output' and the others.")
    settings = _about(about)
    stated = [rials_in(settings.get("unit", ""))]
    for sheet in (sheet for (item, _), sheet in found.items() if item != "satellites"):
        heads = sheet.columns if isinstance(sheet, pd.DataFrame) else []
        stated += map(rials_in, [sheet.attrs.get("title", ""), *heads])
    if len(units := {times: unit for unit, times in stated if unit}) > 1:
        raise TableError(f"The sheets are in {listing(units.values())}. Put them all in one unit.")
    if units:
        settings.setdefault("unit", *units.values())
    by_product = len(found.get(("imports", ""), ())) > 1
    if plain or not (accounts or by_product or "discrepancy" in settings):
        if "discrepancy" in settings:
            raise TableError("about: `discrepancy` applies to accounts, not to plain targets.")
        items = {item: sheet for (item, _), sheet in found.items()}
        for name in items.keys() & {"final_taxes", "final_imports"}:
            items[name] = items[name].iloc[:, 0] if items[name].shape[1] == 1 else items[name]
        for name in items.keys() & _VECTORS:
            items[name] = series(items[name], f"Sheet '{name}'")
        return False, items | settings
    if "domestic" in settings:
        raise TableError(
            "about: leave out `domestic`. Accounts are domestic if they have imported_inputs."
        )
    return True, _accounts(found) | settings


def _by_item(sheets: Mapping[str, pd.DataFrame]) -> dict[tuple[str, str], pd.DataFrame]:
    """The sheets, by item and by the name of their classification."""
    known = ["about", *_EITHER, *_PLAIN, *_ACCOUNTS]
    found = {}
    for title, sheet in sheets.items():
        name = re.sub(r"[\s_-]+", "_", title.strip().lower())
        if name in _REMARKS:
            continue
        suffixed = [item for item in _CLASSIFIED if name.startswith(f"{item}_")]
        if name not in known and not suffixed:
            raise TableError(
                f"The sheet '{title}' is not an item of the targets or the accounts. "
                f"Name it 'notes', or one of {listing(known, len(known))}."
            )
        place = (name, "") if name in known else (suffixed[0], name[len(suffixed[0]) + 1 :])
        if place in found:
            raise TableError(f"Two sheets are called '{title}'. Remove one.")
        found[place] = sheet
    return found


def _accounts(found: dict[tuple[str, str], pd.DataFrame]) -> dict[str, Any]:
    if missing := {"output", "final_demand"} - {item for item, _ in found}:
        raise TableError(
            f"The accounts need a filled sheet {listing(sorted(missing))}. Add it. {TOTALS_ONLY}"
        )
    concordances = {own: sheet for (item, own), sheet in found.items() if item == "concordance"}
    if unused := concordances.keys() - {own for item, own in found if item != "concordance"}:
        own = min(unused)
        raise TableError(
            f"No sheet uses '{f'concordance_{own}'.strip('_')}'. Name the sheet that it "
            f"belongs to alike, such as '{f'final_demand_{own}'.strip('_')}'."
        )
    items: dict[str, Any] = {"final_demand": {}, "concordance": concordances.get("")}
    for (item, own), sheet in found.items():
        data = (sheet, concordances[own]) if own and own in concordances else sheet
        if item == "final_demand":
            items[item][own or "all"] = data
        elif item != "concordance":
            if item in items:
                raise TableError(f"There are two sheets of {item}. Put them in one.")
            items[item] = data
    return items


def _about(sheet: pd.DataFrame | None) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    keys = ["year", "unit", "discrepancy", "domestic", *ROLES, "format", "name", "source"]
    for name, value in () if sheet is None else sheet.iloc[:, 0].dropna().items():
        name = find(name, keys, "key in the sheet 'about' called")
        text = (f"{value:g}" if isinstance(value, float) else str(value)).strip()
        if name in ROLES:
            settings.setdefault("roles", {}).setdefault(name, []).append(text)
        elif name == "domestic":
            settings[name] = find(text, _YES + _NO, "answer to `domestic` such as") in _YES
        elif name == "year":
            settings[name] = int(text) if text.isdecimal() else text
        elif name in ("unit", "discrepancy"):
            settings[name] = text if name == "unit" else text.lower()
    return settings
