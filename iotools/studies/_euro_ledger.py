"""The ledger of the notebook sut_euro."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._labels import series
from .._matrices import RESIDUE, ratio
from .._tables import SupplyUse
from .._updating import update
from ..workbook import Report

if TYPE_CHECKING:
    from ._sut_euro import SutEuro

ENDO, EXO = ["endo-sut-euro-a", "endo-sut-euro-g"], ["exo-sut-euro-a", "exo-sut-euro-g"]
HEADINGS = {"stpe": "STPE", "theil": "Theil", "squared": "Theil without root", "swad": "SWAD"}
WIDER = "whole system with value added"
_MEASURES = {"stpe": "stpe", "theil": "squared", "swad": "swad"}


def balances(uses: pd.DataFrame, base: SupplyUse) -> pd.Series:
    """The largest relative gap in each of the three balances, for a table of a SUT-EURO trace.

    Supply is the base year's market shares times the use of each product: equations 8 and 21 of
    Abdolmohammadi and others (2025).
    """
    n = len(base.output)
    demand, columns = uses.loc["domestic"].sum(axis=1), uses.sum().to_numpy()
    make = (base.market_shares * demand).to_numpy()
    income = uses.loc[["value added", "taxes"]].to_numpy().sum()
    sides = {
        "product": (make.sum(axis=0), demand.to_numpy()),
        "GDP": (income, columns[n:].sum() - uses.loc["imported"].to_numpy().sum()),
        "industry": (make.sum(axis=1), columns[:n]),
    }
    return pd.Series({name: np.abs(ratio(a - b, b)).max() for name, (a, b) in sides.items()})


def growth_gaps(base: SupplyUse, actual: SupplyUse) -> pd.Series:
    """How far the growth of output, and of value added, is from that of inputs, on average."""
    before, after = (
        np.array([series(part, "Output", base.output.index) for part in (t.output, t.value_added)])
        for t in (base, actual)
    )
    inputs = before[0] - before[1]
    able = np.minimum(inputs, before[1]) > RESIDUE * before[0].sum()  # the rest have no growth rate
    gaps = after[:, able] / before[:, able] - (after[0] - after[1])[able] / inputs[able]
    return pd.Series(np.abs(gaps).mean(axis=1), ["output", "value added"])


def wins(errors: pd.DataFrame, better: list[str], worse: list[str]) -> pd.Series:
    """For each case in which they all ran, whether every one of `better` beats all of `worse`."""
    ran = errors.reindex(columns=better + worse).dropna()
    return ran[better].max(axis=1) < ran[worse].min(axis=1) - 1e-9


def _rankings(errors: pd.DataFrame) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    """What the text says of table 6, with an outcome for each block and measure that it names."""
    cases = errors.stack().unstack("method").reindex(columns=ENDO + EXO)
    block, measure = (cases.index.get_level_values(level) for level in (0, 1))
    supply = cases.loc[block == "supply", EXO].dropna()
    general = {
        "giving output lowers every error in each block": wins(cases, EXO, ENDO),
        "endo-sut-euro-a is worst in each block": wins(cases, ENDO[1:] + EXO, ENDO[:1]),
        "exo-sut-euro-g is best for the whole system": wins(
            cases[block == "whole system"], EXO[1:], ENDO + EXO[:1]
        ),
        "the exogenous variants tie for supply": (supply[EXO[0]] - supply[EXO[1]]).abs() < 5e-5,
    }
    particular = {
        "exo-sut-euro-a is best for intermediate use by Theil and SWAD": wins(
            cases[(block == "intermediate use") & (measure != "stpe")], EXO[:1], ENDO + EXO[1:]
        ),
        "exo-sut-euro-g is best for final demand": wins(
            cases[block == "final demand"], EXO[1:], ENDO + EXO[:1]
        ),
    }
    return general, particular


def _claim(
    report: Report,
    item: str,
    outcomes: pd.Series,
    most: bool = False,
    judged: bool = True,
    **about: Any,
) -> None:
    cases = report.text("{k} of {n}", k=outcomes.sum(), n=len(outcomes)) if len(outcomes) else ""
    holds = outcomes.mean() > 0.5 if most else outcomes.all()
    report.ledger.claim(item, holds if judged and len(outcomes) else None, cases, **about)


def ledger(case: "SutEuro") -> None:
    _table_6(case)
    _equations(case)
    case._report.ledger.show()


def _table_6(case: "SutEuro") -> None:
    report, table_6, scores, every = case._report, case._table_6, case._scores, case._every
    original = case._p.original
    ours = table_6[:0]
    if scores is not None:
        ours = scores[list(_MEASURES.values())].set_axis(list(_MEASURES), axis=1)
        ours = ours.drop("whole system", level="block").rename({WIDER: "whole system"})
    note = "Partly our reconstruction (see Limits), so a gap need not be the study's error."
    for block in table_6.index.unique("block"):
        for measure, column in _MEASURES.items():
            found = ours[measure].reindex([(block, name) for name in ENDO + EXO])
            report.ledger.compare(
                report.text("Table 6, {block}: {measure}", block=block, measure=HEADINGS[column]),
                table_6.loc[block, measure],
                None if found.isna().any() else found,
                note=note,
            )
    note = "" if original else "Said of Iran from 1383 to 1395, and tried here on other tables."
    for said, judged in zip(_rankings(ours), (True, original), strict=True):
        for words, outcomes in said.items():
            item = report.text("Text to table 6: {words}", words=words)
            _claim(report, item, outcomes, judged=judged, note=note)
    agree = pd.Series([outcomes.all() for said in _rankings(table_6) for outcomes in said.values()])
    _claim(
        report,
        "Text to table 6: those statements agree with the printed figures",
        agree,
        data="study",
    )
    if every is not None:
        for words, outcomes in {
            "giving output lowers the error": wins(every, EXO, ENDO),
            "with output estimated, the geometric mean is generally better": wins(
                every, ENDO[1:], ENDO[:1]
            ),
            "with output given, the geometric mean is generally better": wins(
                every, EXO[1:], EXO[:1]
            ),
        }.items():
            item = report.text(
                "Text to table 6, tried on every pair of years: {words}", words=words
            )
            note = "Judged by most pairs, on the STPE of the whole system."
            _claim(report, item, outcomes, most=True, data=case.years, note=note)


def _equations(case: "SutEuro") -> None:
    report, austria, accounts, first = case._report, case.austria, case.accounts, case._passes[0]
    finals, industries = austria.final_demand.columns, austria.output.index
    if case.actual is not None:
        gaps = growth_gaps(case.base, case.actual)
        report.ledger.claim(
            "Introduction: on average, inputs grow more like output than like value added",
            gaps["output"] <= gaps["value added"],
            report.text("gaps of {a:.3f} and {b:.3f}", a=gaps["output"], b=gaps["value added"]),
            note="The growth of output is a weighted mean of the other two.",
        )
    before, after = (balances(first[step], austria) for step in ("weighted", "balanced"))
    report.ledger.claim(
        "Equation 10: the first step leaves industries and GDP out of balance",
        (before[["industry", "GDP"]] > 1e-9).all(),
        report.text("{x:.2%}", x=before[["industry", "GDP"]]),
        data=austria,
    )
    for side, item in {
        "product": "After equation 21: each product's supply equals its demand",
        "GDP": "After equation 21: GDP by income equals GDP by spending",
        "industry": "After equation 21: each industry's output equals its inputs",
    }.items():
        words = report.text("largest gap {gap}", gap=report.text("{x:.2%}", x=after[side]))
        report.ledger.claim(item, after[side] < 1e-9, words, data=austria)
    report.ledger.claim(
        "Equations 5 and 6: final-use columns can be scaled by the growth of value added",
        len(finals) == len(industries),
        report.text("{a} factors for {b} columns", a=len(industries), b=len(finals)),
        data=austria,
        note="Probably a misprint for the growth of final uses, which is defined but never used.",
    )
    full, short = (
        update(austria, t, ENDO[0]) for t in (accounts, replace(accounts, net_taxes=None))
    )
    same = (full.table.output / short.table.output - 1).abs() < 1e-9
    note = "Their total follows from the GDP identity."
    _claim(report, "Table 1: SUT-EURO needs no total of net taxes", same, data=austria, note=note)
