"""The ledger of Moshfegh and others (2014)."""

from itertools import product
from typing import Any

import numpy as np

from .._balancing import balance
from .._datasets import load
from .._files import read_matrix
from ..workbook import Report

SCORES = ["coefficients", "inverse"]
CASES = ["key sector", "least linked sector", "large cells", "small cells"]


class Printed:
    """The study's figures: by scenario, and for each single cell."""

    def __init__(self) -> None:
        self.figures = load("printed/adjusted_ras.csv", read_matrix)
        self.as_printed = load("printed/adjusted_ras_cells.csv", read_matrix)
        self.cells, plain = self.as_printed.copy(), self.figures.loc["none"]
        self.cells.loc["a(1,3)", "inverse"] *= 10  # it is printed with one zero too many
        self.change = self.cells / plain - 1
        # Some cells are printed to five or six decimals, at which they equal conventional RAS.
        self.ties: Any = sum((self.cells - plain.round(d)).abs() < 1e-13 for d in range(5, 10)) > 0
        self.surely_worse = ((self.change > 0) & ~self.ties).sum()


def claims(mad: Any, harmful: Any) -> dict[str, Any]:
    margin = 1e-7 * mad["none"]  # a smaller difference is the solver's
    return {
        "Some single known cells raise the error": harmful > 0,
        "The key sector helps more than the least linked": (
            mad["least linked sector"] - mad["key sector"] > margin
        ),
        "The few large cells help more than all the small ones": (
            mad["small cells"] - mad["large cells"] > margin
        ),
    }


def ledger(case: Any) -> None:
    # Tables of another size are not the study's, and so cannot go against its figures.
    on = None if len(case.base.output) == 15 else [case._given, case._real]
    _scenarios(case, on)
    _single_cells(case, on)
    _own_figures(case._report, case._printed)
    _findings(case, on)
    if case.actual is not None:
        _remarks(case, on)
    case._report.ledger.show()


def _scenarios(case: Any, on: Any) -> None:
    report, ledger, printed = case._report, case._report.ledger, case._printed.figures
    ours, n, threshold = case.actual is not None, len(case.base.output), case._p.threshold
    scenarios, mad = case._scenarios, case._mad
    if case._p.original:
        report.say(
            "The study's figures are for these 15 sectors, in this order: {sectors}. Give yours in "
            "the same order, with aggregation if they are more.",
            sectors=case._iran.output.index,
        )
    titles = {
        "none": "Table 1: MAD of conventional RAS",
        "key sector": "Table 2: MAD with the key sector known",
        "least linked sector": "Table 2: MAD with the least linked sector known",
        "large cells": "Table 3: MAD with the large cells known",
        "small cells": "Table 3: MAD with the small cells known",
    }
    # The study's figures are for its own threshold.
    comparable = {name: ours and (threshold == 0.1 or "cells" not in name) for name in titles}
    for name, title in titles.items():
        for s in SCORES:
            item = report.text("{title} ({score})", title=title, score=s)
            found = mad.loc[name, s] if comparable[name] else None
            ledger.compare(item, printed.loc[name, s], found, data=on)
    sized = comparable["large cells"]
    weights = printed.loc[[f"weight of {name}" for name in CASES]].to_numpy().ravel()[:-1]
    found = (
        scenarios["weight"].unstack("score").loc[CASES].to_numpy().ravel()[:-1] if sized else None
    )
    note = "Read as the mean of the known cells, to three decimals. The eighth weight is left out."
    ledger.compare("Tables 2 and 3: weights", weights, found, tol=5e-4, data=on, note=note)
    found = scenarios["cells"].xs("large cells", level=1) / n**2 if sized else None
    item = "Section 6: share of cells above 0.1 (coefficients, inverse)"
    ledger.compare(item, printed.loc["share of large cells"], found, data=on)


def _single_cells(case: Any, on: Any) -> None:
    report, ledger, printed = case._report, case._report.ledger, case._printed.figures
    start, end, iran, ours = case.base, case.actual, case._iran, case.actual is not None
    # Sectors go by name if they have the bundled names, and otherwise by their place.
    order = (
        iran.output.index
        if set(iran.output.index) == set(start.output.index)
        else start.output.index
    )
    whole = ours and len(order) == 15
    found = case._listed.loc[list(product(order, order))] if whole else None
    note = "Some are printed to five decimals, so one unit of the fifth is allowed."
    item = "Table 1: MAD for each single cell"
    ledger.compare(item, case._printed.cells, found, tol=1e-5, data=on, note=note)
    for s in SCORES:
        item = report.text(
            "Section 6: share of single cells that raise the error ({score})", score=s
        )
        share = f"{printed.loc['share of harmful cells', s]:.2f}"
        ledger.compare(item, share, case._harmful[s] if ours else None, data=on)
    found = [(table.intermediate == 0).sum().sum() for table in (start, end)] if ours else None
    item = "Section 5: zero cells in the tables of 1375 and 1380"
    ledger.compare(item, [13, 0], found, data=on)
    holds, words = None, ""
    if case._p.original and whole:
        found = list(case._scenarios.loc["coefficients"].loc[CASES[:2], "sector"])
        places = iran.output.index.get_indexer(["other industries", "oil and gas"])
        holds, words = found == list(order[places]), report.text("{names}", names=found)
    ledger.claim(
        "Table 2: in 1380, other industries is the key sector, and oil and gas the least linked",
        holds,
        words,
        note="These are the sixth and the third of the study's sectors.",
    )


def _own_figures(report: Report, study: Printed) -> None:
    ledger, printed, ties, surely_worse = (
        report.ledger,
        study.figures,
        study.ties,
        study.surely_worse,
    )
    for s, figure, decimals, item in [
        (
            "coefficients",
            0.7,
            1,
            "Section 6: conventional RAS has a MAD of 0.7 percent (coefficients)",
        ),
        ("inverse", 1, 0, "Section 6: conventional RAS has a MAD of about one percent (inverse)"),
    ]:
        percent = 100 * printed.loc["none", s]
        ledger.claim(
            item,
            round(percent, decimals) == figure,
            report.text("{x:.2f}", x=percent),
            printed=report.text("{x}", x=figure),
            data="study",
            note="Table 1's figure, times 100 as in equations 6 and 7.",
        )
    lower = printed.loc[CASES, "coefficients"] < printed.loc[CASES, "inverse"]
    ledger.claim(
        "Section 6: in tables 2 and 3, errors are lower in the coefficients than in the inverse",
        lower.all(),
        report.text("in {n} of {all} cases", n=lower.sum(), all=len(lower)),
        data="study",
    )
    for s in SCORES:
        stated, all_cells = printed.loc["share of harmful cells", s], len(study.cells)
        counts = sorted({surely_worse[s], surely_worse[s] + ties[s].sum()})
        shares = np.round(np.array(counts) / all_cells, 2)
        words = {"low": shares[0], "high": shares[-1], "n": counts[0], "all": all_cells}
        if len(counts) > 1:
            computed = "{low:.0%} to {high:.0%}"
            note = "Table 1 gives {n} of {all}, and {ties} more that tie at the precision printed."
        else:
            computed = "{low:.0%}"
            note = (
                "Table 1 gives {n} of {all} in our copy, a scan. The text may give a round figure."
            )
        ledger.claim(
            report.text(
                "Section 6: share of single cells that raise the error, by table 1 ({score})",
                score=s,
            ),
            shares[0] <= stated <= shares[-1],
            report.text(computed, **words),
            printed=report.text("{x:.0%}", x=stated),
            data="study",
            note=report.text(note, ties=ties[s].sum(), **words),
        )


def _findings(case: Any, on: Any) -> None:
    report, ledger, printed = case._report, case._report.ledger, case._printed.figures
    mad, harmful, held, threshold = case._mad, case._harmful, case._held, case._p.threshold

    def cited(claim: str, score: str) -> str:
        """The three claims are the findings of the study's three tables, in order."""
        number = list(claims(printed[score], 0)).index(claim) + 1
        return report.text("Table {n}: {title} ({score})", n=number, title=claim, score=score)

    for s in SCORES if case.actual is not None else []:
        evidence = [
            report.text("{share:.0%} of cells", share=harmful[s]),
            report.text("{x:.6f}", x=mad.loc[["key sector", "least linked sector"], s]),
            report.text("{x:.6f}", x=mad.loc[["large cells", "small cells"], s]),
        ]
        solved = [
            True,
            mad.loc[CASES[:2], s].notna().all(),
            threshold == 0.1 and mad.loc[CASES[2:], s].notna().all(),
        ]
        outcomes = zip(claims(mad[s], harmful[s]).items(), evidence, solved, strict=True)
        for (claim, holds), figures, tested in outcomes:
            if tested:
                ledger.claim(cited(claim, s), holds, figures, data=on)
    for (claim, s), times in held.stack().items() if held is not None else []:
        if threshold == 0.1 or claim != held.index[2]:
            ledger.claim(
                report.text("{claim}, on other pairs of years", claim=cited(claim, s)),
                times > len(case._record) / 2,
                report.text("{n} of {all} pairs", n=times, all=len(case._record)),
                data=case._series,
            )


def _remarks(case: Any, on: Any) -> None:
    report, ledger, start, end = case._report, case._report.ledger, case.base, case.actual
    scenarios, mad, threshold = case._scenarios, case._mad, case._p.threshold

    def zeros_and_steps(mask: Any) -> tuple[int, int]:
        flows, prior = end.intermediate, start.coefficients * end.output
        margins, told_cells = (flows.sum(axis=1), flows.sum()), flows.where(mask)
        run = balance(prior, *margins, "gras", told_cells, trace=True, rescale="rows")
        return (told_cells.notna() | (prior == 0)).sum().sum(), len(run.trace)

    by_others = case._worse[["STPE", "THEIL", "RMSE", "WAD"]].max()
    ledger.claim(
        "Section 7, note: by STPE, Theil, RMSE and WAD too, more data need not lower the error",
        (by_others > 0).all(),
        report.text("{x:.0%}", x=by_others),
        data=on,
        note="The share of single cells that raise each error, in the coefficients or the inverse.",
    )
    A, masks = end.coefficients, {}
    for name in ["none", *CASES[:2]]:
        line = A.index == scenarios.loc[("coefficients", name), "sector"]
        masks[name] = line[:, None] | line
    masks |= {"large cells": A.gt(threshold), "small cells": A.le(threshold)}
    runs = sorted(zeros_and_steps(masks[name]) for name in mad["coefficients"].dropna().index)
    zeros, needed = np.transpose(runs)
    if np.ptp(zeros):
        ledger.claim(
            "Section 3: the more zero cells, the fewer steps RAS needs",
            np.cov(zeros, needed)[0, 1] < 0,
            report.text("zeros: {zeros}; steps: {steps}", zeros=zeros, steps=needed),
            data=on,
            note="Judged by the trend over conventional RAS and scenarios 2 and 3, in which "
            "known cells are set to zero.",
        )
