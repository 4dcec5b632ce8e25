"""The ledger of Banouei, Mohajeri, Kalhor and others (2017)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._datasets import load
from .._exceptions import Infeasible
from .._files import read_matrix
from .._measures import errors as measured
from .._regional import regionalize
from .._tables import IOTable

STUDY = ["cb", "cb-ras", "charm", "charm-ras"]
MEASURES = ["mad", "rmse", "stpe", "theil", "wad"]


def theil_over_sum(estimate: pd.DataFrame, actual: pd.DataFrame) -> float:
    """sqrt(sum d^2) / sum |a|: Theil's index as table 10 of Banouei and others (2017) has it."""
    return measured(estimate, actual)["rmse"] * np.sqrt(actual.size) / actual.abs().sum().sum()


def errors_of(tables: Mapping[str, IOTable], survey: IOTable) -> pd.DataFrame:
    truth, found = survey.supply_inverse, {m: t.supply_inverse for m, t in tables.items()}
    rows = pd.DataFrame({m: measured(S, truth)[MEASURES] for m, S in found.items()}).T
    return rows.assign(**{"Theil over the sum": [theil_over_sum(S, truth) for S in found.values()]})


def ledger(case: Any) -> None:
    parts = ("errors", "value_added", "abstract", "trade")
    printed = {x: load(f"printed/gilan_regionalization_{x}.csv", read_matrix) for x in parts}
    printed["errors"] = printed["errors"].rename(index=str.upper)
    methods = [m for m in STUDY if case._official or not m.endswith("-ras")]
    plain = {m.upper(): case._estimate(m).table for m in methods}
    table_10 = case._survey and errors_of(plain, case._survey)
    _figures(case, printed, plain, table_10)
    _claims(case, plain, table_10)
    _note_11(case._report.ledger, case._small)
    _table_10(case._report, printed)
    _equations(case._report, case._small, case._tiny)
    case._report.ledger.show()


def _figures(case: Any, printed: dict[str, Any], plain: dict[str, Any], table_10: Any) -> None:
    report, ledger, ratios = case._report, case._report.ledger, case._ratios
    theirs, complete = printed["errors"], case._official and table_10 is not None
    for label, row in theirs.drop(columns="theil").iterrows():
        ours = table_10.loc[label, row.index] if table_10 is not None and label in plain else None
        ledger.compare(report.text("Table 10, {m}: MAD, RMSE, STPE, WAD", m=label), row, ours)
    ours = table_10.loc[theirs.index, "Theil over the sum"] if complete else None
    note = "CB, CB-RAS, CHARM, CHARM-RAS. Divided by the sum of the inverse, as the table implies."
    ledger.compare("Table 10, Theil of the four methods", theirs["theil"], ours, note=note)
    by_sector = printed["value_added"]["ratio"]
    ours = ratios if ratios is not None and len(ratios) == 7 else None
    note = "By position, as in tables 6 to 9: utilities fifth, construction sixth, services last."
    item = "Section 5: residual over official value added, by sector"
    ledger.compare(item, by_sector[:7], ours, note=note)
    item = "Abstract: per cent change in the value added of mining and agriculture-based industries"
    ledger.compare(
        item, printed["abstract"]["change"], None if ours is None else 100 * ours[1:3] - 100
    )
    ledger.compare("Section 5: residual over official GDP", by_sector.iloc[7], case._gdp_ratio)
    note = "Taken as million rials, the unit of tables 6 to 9. The text says billion."
    for label, row in printed["trade"].rename(index=str.upper).iterrows():
        ours = [plain[label].exports.sum(), plain[label].imports.sum()]
        item = report.text("Section 5: exports and imports by {m}", m=label)
        ledger.compare(item, row, ours, note=note)


def _claims(case: Any, plain: dict[str, Any], table_10: Any) -> None:
    report, ledger, ratios, stpe = case._report, case._report.ledger, case._ratios, case._stpe
    official, plain_names = case._official, [m.upper() for m in STUDY]
    complete = official and table_10 is not None
    if ratios is not None:
        gap = (ratios - 1).abs().max()
        words = report.text("by up to {gap:.0%}", gap=gap)
        ledger.claim("Section 3-1: CB and CHARM change the official value added", gap > 1e-9, words)
    same = np.allclose(plain["CB"].value_added, plain["CHARM"].value_added)
    ledger.claim("Section 5: CB and CHARM leave the same value added", same)
    finals = [t.final_demand.drop(columns=["exports", "imports"]) for t in plain.values()]
    same = np.allclose(finals, finals[0])
    ledger.claim("Section 5: consumption and capital formation are the same by every method", same)
    if official:
        fitted = [plain["CB-RAS"], plain["CHARM-RAS"]]
        same = np.allclose(
            [np.sort(t.value_added) for t in fitted], np.sort(case.accounts["value_added"])
        )
        balanced = all(t.check()["holds"].all() for t in fitted)
        ledger.claim("Section 5: the RAS variants keep the official value added", same and balanced)
        trade = {m: np.array([t.exports, t.imports]) for m, t in plain.items()}
        more = np.array([trade[f"CHARM{end}"] - trade[f"CB{end}"] for end in ("", "-RAS")])
        item = "Section 5: exports and imports are higher by CHARM than by CB, with or without RAS"
        ledger.claim(item, (more >= 0).all() and (more.sum(axis=2) > 0).all())
    count = int((table_10[MEASURES].idxmin() == "CHARM-RAS").sum()) if complete else None
    words = "" if count is None else report.text("{n} of {all}", n=count, all=5)
    holds = None if count is None else count == 5
    ledger.claim("Section 5: CHARM-RAS has the least error by all five measures", holds, words)
    if stpe is not None and set(plain_names) <= set(stpe):
        count = int((stpe[plain_names].dropna().idxmin(axis=1) == "CHARM-RAS").sum())
        words = report.text("{n} of {all}", n=count, all=len(stpe))
        item = "Section 5, tried on every region: CHARM-RAS has the least STPE"
        note = "The study has one province. Judged by most regions."
        ledger.claim(item, count > len(stpe) / 2, words, data=case._everywhere, note=note)
    plans = [{"method": "flq"}, *case.quotients.values()]
    left = [case._estimate(**plan).table.value_added for plan in plans]
    same = np.allclose(left, case._residual.value_added)
    ledger.claim("Note 13: location quotients leave the same value added as CB", same)


def _note_11(ledger: Any, small: IOTable) -> None:
    no_farms = regionalize(small, [0, 20], [0, 10]).table
    try:
        regionalize(small, [0, 20], [0, 10], prior="national-by-row")
        emptied = []
    except Infeasible as refusal:
        emptied = refusal.rows
    item = (
        "Note 11: scaling national flows by row empties the row of a sector that the region lacks"
    )
    holds = emptied == ["farms"] and no_farms.intermediate.loc["farms"].any()
    note = "Tried with the farms closed. The study's own starting point keeps their row."
    ledger.claim(item, holds, data="the made-up region", note=note)


def _table_10(report: Any, printed: dict[str, Any]) -> None:
    ledger, errors = report.ledger, printed["errors"]
    margin = 1 - errors.loc["CHARM-RAS"] / errors.drop("CHARM-RAS").min()
    report.say(
        "The study calls the errors of CHARM-RAS far lower than the others'. In its table 10 they "
        "are "
        "{low:.1%} to {high:.1%} below those of the next method.",
        low=margin.min(),
        high=margin.max(),
    )

    # A 7 x 7 inverse has a diagonal of at least 1, which limits the root of its sum of squares.
    size, root = 49 * errors["mad"] / errors["stpe"], 7 * errors["rmse"] / errors["theil"]
    limit = np.sqrt((size.max() - 6) ** 2 + 6)
    words = report.text(
        "a divisor of {x:.1f}, where at most {limit:.1f} fits", x=root.min(), limit=limit
    )
    note = (
        "The divisor that the table implies is the sum of the inverse, not the root of its squares."
    )
    item = "Table 10 follows equation 24 for Theil"
    ledger.claim(item, root.min() <= limit, words, data="study", note=note)
    low, high = ((errors["mad"] + half) / (errors["stpe"] - half) for half in (-5e-5, 5e-5))
    words = report.text("{low:.2f} to {high:.2f}", low=size.min(), high=size.max())
    note = (
        "MAD over STPE should give one sum of the observed inverse in all rows, within rounding. "
        "Those of CHARM and CHARM-RAS stand apart."
    )
    item = "Table 10 follows equations 21 and 23 for MAD and STPE"
    ledger.claim(item, low.max() <= high.min(), words, data="study", note=note)
    net = printed["trade"]["exports"] - printed["trade"]["imports"]
    note = (
        "Those equations give CB and CHARM one trade balance, so a figure is misprinted or misread."
    )
    words = report.text("{x:,.0f}", x=net)
    item = "Section 5: the totals of exports and imports follow equations 5, 8 and 9"
    ledger.claim(item, net.nunique() == 1, words, data="study", note=note)


def _equations(report: Any, small: IOTable, tiny: Mapping[str, IOTable]) -> None:
    ledger = report.ledger
    sales, home = small.intermediate.sum(axis=1), small.final_demand["households"]
    back = ((small.output - sales + home) / (small.output + sales + home)).mean()
    note = (
        "A misprint: intermediate demand must be added, not subtracted. Tried on the made-up "
        "nation."
    )
    words = report.text("{x:.0%} of the nation's own cross-hauling", x=back)
    item = "Equations 7 and 15 agree with equation 6"
    ledger.claim(item, np.isclose(back, 1), words, data="study", note=note)
    now, wanted = (
        np.r_[tiny[m].intermediate.sum(axis=1), tiny[m].intermediate.sum()]
        for m in ("charm", "charm-ras")
    )
    reached = now / wanted * now / wanted
    note = "Tried on the made-up region. The ratios are printed upside down."
    words = report.text("{x:.0%} of the totals", x=reached.mean())
    item = "Equations 17 and 19 bring the flows to their totals"
    ledger.claim(item, np.allclose(reached, 1), words, data="study", note=note)
