"""For the notebook method_comparison."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._balancing import balance
from .._catalogue import methods
from .._datasets import load_series
from .._exceptions import TableError
from .._measures import errors
from .._tables import SupplyUse
from .._updating import Targets, update
from ..workbook import Report, plots
from ._study import Study, printed, symmetric

TWINS = ["modop", "agras", "tras", "kras", "sign-flip-ras"]
_SECOND_PRIOR = "bayesian (proportional)"
_MEASURES = ["mad", "rmse", "stpe", "theil", "wad", "swad", "mape"]


def _leaders(mean_ranks: pd.Series) -> list[str]:
    return list(mean_ranks.index[mean_ranks == mean_ranks.min()])


class MethodComparison(Study):
    """The inputs of the notebook `method_comparison`, and its tables, figures and findings.

    `tables`, `runs`, `pairs` and `scores` are the arguments of `backtest`. `base` and `actual` are
    one of its pairs. Once the record is shown, `winners` has each group's best by each measure.
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        p, tables = self._p, load_series(self._p.series)
        if min([p.step, *p.horizons]) < 1 or len(tables) < 2:
            raise TableError(
                "Give a series of two or more tables, and a step and horizons above 0."
            )
        if all(isinstance(table.year, int) for table in tables.values()):
            tables = dict(sorted(tables.items(), key=lambda item: int(item[1].year or 0)))
        report.use(tables)
        self.tables = {name: self._merged(table) for name, table in tables.items()}
        if all(isinstance(table, SupplyUse) for table in tables.values()):
            self.tables = {name: symmetric(table) for name, table in self.tables.items()}
            self._say(
                "Each supply-use pair became an industry table, assuming fixed product sales."
            )
        years = list(tables)
        # The first two tables are kept as history, where the series is long enough to spare them.
        bases = range(2 if len(years) > 3 else 0, len(years) - 1, p.step)
        pairs = [(years[b], years[b + h]) for b in bases for h in p.horizons if b + h < len(years)]
        self.pairs = list(dict.fromkeys(pairs)) or [(years[bases[0]], years[-1])]
        self._start, self._end = self.pairs[min(1, len(self.pairs) - 1)]
        self.base, self.actual = (symmetric(self.tables[k]) for k in (self._start, self._end))
        offered = methods().query("family in ['matrix', 'table']").index
        chosen = p.methods or offered.drop([*TWINS, "adjusted-ras"])
        self.runs: dict[str, dict[str, Any]] = {name.lower(): {} for name in chosen}
        if "bayesian" in self.runs:
            self.runs["bayesian"] = {"draws": p.draws}
            self.runs[_SECOND_PRIOR] = {
                "method": "bayesian",
                "draws": p.draws,
                "variance": "proportional",
            }
        self.scores: dict[str, Any] = {name: name for name in ("flows", "coefficients", "inverse")}
        self.scores["column shares"] = lambda t: (t.intermediate / t.intermediate.sum()).fillna(0)

    def show_drift(self) -> None:
        first, *later = (table.coefficients for table in self.tables.values())
        drift = pd.Series(
            [0, *(errors(first, A)["stpe"] for A in later)], list(self.tables), name="STPE"
        )
        chart = plots.lines(
            drift.to_frame(), "year", "error of the first table's coefficients", percent=True
        )
        self._report.figure(
            "drift", chart, "How wrong the first table becomes if it is never updated."
        )
        self._say(
            "By {year}, its coefficients are {gap:.0%} away from the real ones.",
            year=drift.index[-1],
            gap=drift.iloc[-1],
        )

    def show_example(self, prior: pd.DataFrame, answers: Mapping[str, pd.DataFrame]) -> None:
        report = self._report
        changes = pd.DataFrame({name: (X - prior).stack() for name, X in answers.items()})
        changes.index = [f"{seller} → {buyer}" for seller, buyer in changes.index]
        caption = "How three methods change each flow of the Bank's example, from seller to buyer."
        report.figure(
            "example", plots.bars(changes, "change from the prior"), caption, data="study"
        )
        moved = (changes.abs() > 1e-6).sum()
        report.say(
            "Of the 9 cells, RAS changes {ras}, squared differences (sd) {sd}, and normalised "
            "absolute "
            "differences (nad) {nad}. All three meet the same totals.",
            **moved.to_dict(),
        )

    def show_twins(self, same: Mapping[str, bool]) -> None:
        self._same = same
        self._say(
            "These give the same table as RAS: {names}.",
            names=[name for name in same if same[name]],
        )

    def _rank(self, record: pd.DataFrame) -> None:
        everything = record.copy()
        everything[_MEASURES] = everything[_MEASURES].map(
            lambda x: float(f"{x:.6g}")
        )  # so that ties tie
        results = everything[everything.score == "flows"]
        stpe = results.pivot(index=["base", "target"], columns="method", values="stpe")
        if stpe.isna().all(axis=None):
            raise TableError(f"Every case failed. The first: {results.failure.iloc[0]}")
        keys = ["score", "base", "target", "information"]
        places = everything.groupby(keys)[_MEASURES].rank(method="min", na_option="bottom")
        ranks = places.groupby([everything.score, everything.method]).mean()
        stpe = stpe[ranks.stpe["flows"].sort_values(kind="stable").index]
        by_method = results.groupby("method")
        information = by_method.information.first()[stpe.columns]
        kinds = (
            information.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
        )
        peers = [list(information.index[information == kind]) for kind in kinds]
        self._everything, self._results, self._ranks, self._stpe = everything, results, ranks, stpe
        self._information, self._peers = information, peers
        self._rivals = [names for names in peers if len(names) > 1] or peers[:1]
        self._main = self._rivals[0]
        self.winners = {
            m.upper(): [x for names in self._rivals for x in _leaders(ranks[m]["flows"][names])]
            for m in _MEASURES
        }

    def show_record(self, record: pd.DataFrame) -> None:
        self._rank(record)
        report, results, stpe, peers, pairs = (
            self._report,
            self._results,
            self._stpe,
            self._peers,
            self.pairs,
        )
        information, by_method = self._information, results.groupby("method")
        report.say(
            "There are {n} tables of {size} sectors. The test has {cases} cases, from these base "
            "years: "
            "{bases}. Lower step, or add horizons, for more.",
            n=len(self.tables),
            size=len(self.base.output),
            cases=len(pairs),
            bases=list(dict.fromkeys(base for base, _ in pairs)),
        )
        self._summary = summary = pd.DataFrame(
            {
                "given": [report.text("{words}", words=words.split(", ")) for words in information],
                "median STPE": stpe.median(),
                "lowest": stpe.min(),
                "highest": stpe.max(),
                "negative cells": by_method.negatives.mean()[stpe.columns],
                "failures": stpe.isna().sum(),
            },
            stpe.columns,
        ).loc[[name for names in peers for name in names]]
        digits: dict[Any, Any] = dict.fromkeys(["median STPE", "lowest", "highest"], ".1%") | {
            "negative cells": 1
        }
        caption = (
            "Error in the flows over {n} cases, with methods grouped by what they were given and "
            "then in "
            "order of rank. Negative cells are a mean per case."
        )
        report.table("summary", summary, caption, digits=digits, n=len(pairs))
        failed = results[results.failure != ""]
        if len(failed):
            report.say(
                "{n} of {all} runs failed. They rank last in their case. A method with failures "
                "has a "
                "median over fewer cases, which cannot be compared with the others. "
                "The first message of each method follows.",
                n=len(failed),
                all=len(results),
            )
            first = failed.drop_duplicates("method")
            report.notes(
                first.method + ", " + first.base + " → " + first.target + ": " + first.failure
            )
        else:
            report.say("None of the {all} runs failed.", all=len(results))

    def show_ranks(self) -> None:
        report, ranks, stpe, summary = self._report, self._ranks, self._stpe, self._summary
        rivals = self._rivals
        ranking = pd.concat({k: ranks.loc["flows"].loc[names] for k, names in enumerate(rivals, 1)})
        ranking = ranking.rename(columns=str.upper).rename_axis(["group", "method"]).swaplevel()
        caption = (
            "Mean rank by each measure of the error in the flows, within each group of methods."
        )
        report.table("ranks", ranking, caption, digits=1)
        main = rivals[0]
        marked = {
            name: report.text("{name} ({n} failed)", name=name, n=n)
            for name, n in summary.failures.items()
            if n
        }
        chart = plots.spread(stpe[main].rename(columns=marked), "STPE of the flows", percent=True)
        caption = (
            "Errors of the methods that were given: {given}. "
            "Each dot is a case; the box shows the quartiles and the median."
        )
        report.figure("errors", chart, caption, lead=True, given=summary.given[main[0]])
        best, worst = main[0], stpe[main].median().idxmax()
        report.finding(
            "Of the {n} methods with the same information ({given}), the best mean rank by STPE "
            "goes to "
            "{leaders}, with a median error of {low:.1%}. "
            "The largest is that of {worst}: {high:.1%}.",
            n=len(main),
            given=summary.given[best],
            leaders=_leaders(ranks.stpe["flows"][main]),
            low=stpe[best].median(),
            worst=worst,
            high=stpe[worst].median(),
        )
        self._tell_yardsticks()

    def _tell_yardsticks(self) -> None:
        report, stpe, main = self._report, self._stpe, self._main
        if "naive" in stpe and main != ["naive"]:
            beaten = [name for name in main if (stpe[name] > stpe["naive"]).mean() > 0.5]
            report.finding(
                "Keeping the old coefficients (naive) has a median error of {error:.1%}. In most "
                "cases "
                "that beats {n} of those methods, although they know more.",
                error=stpe["naive"].median(),
                n=len(beaten),
            )
        if {"bayesian", "gras"} <= set(stpe):
            together = stpe[["bayesian", _SECOND_PRIOR, "gras"]].dropna()
            if len(together):
                report.finding(
                    "The Bayesian method's error depends on our prior. Its median is {square:.1%} "
                    "with the "
                    "default and {proportional:.1%} with variance in proportion to the cell, "
                    "against "
                    "{gras:.1%} for GRAS.",
                    **dict(zip(["square", "proportional", "gras"], together.median(), strict=True)),
                )

    def show_purpose(self) -> None:
        report, ranks, main = self._report, self._ranks, self._main
        parts = {
            "flows": "intermediate flows",
            "coefficients": "coefficients",
            "inverse": "Leontief inverse",
        }
        by_part = ranks.stpe.unstack("score").loc[main, list(parts)].rename(columns=parts)
        caption = "Mean rank by STPE, according to what is compared."
        report.figure("purpose", plots.bars(by_part, "mean rank (1 is best)"), caption)
        report.finding(
            "On the coefficients, first place goes to {coefficients}; on the Leontief inverse, to "
            "{inverse}.",
            coefficients=_leaders(by_part["coefficients"]),
            inverse=_leaders(by_part["Leontief inverse"]),
        )

    def show_horizon(self) -> None:
        report, results, peers, main = self._report, self._results, self._peers, self._main
        best = main[0]
        champions = [names[0] for names in peers]
        ageing = results.pivot_table("stpe", "horizon", "method", "median", dropna=False)
        chart = plots.lines(
            ageing[champions], "years ahead", "median STPE of the flows", percent=True
        )
        report.figure("horizon", chart, "Error by horizon, for the best method of each group.")
        trend = ageing[best].dropna()
        report.finding(
            "The error of {best} is {near:.1%} at a horizon of {first}, and {far:.1%} at {last}.",
            best=best,
            near=trend.iloc[0],
            first=trend.index[0],
            far=trend.iloc[-1],
            last=trend.index[-1],
        )

        def at(horizon: int) -> Any:
            medians = ageing.loc[horizon, main].sort_values(kind="stable")
            return plots.bars(medians, "median STPE of the flows", percent=True)

        report.slider(at, "years ahead", list(ageing.index))

    def show_times(self) -> None:
        report, summary, by_method = self._report, self._summary, self._results.groupby("method")
        seconds = by_method.seconds.median()[summary.index].rename("seconds").rename_axis("method")
        caption = (
            "Median time for one update, with its checks. It varies with the machine and the run."
        )
        report.table("times", seconds, caption, digits=2, volatile=True, rows=self._reference)

    def show_intervals(self) -> None:
        report, start, end = self._report, self._start, self._end
        targets, real = Targets.from_table(self.actual), self.actual.intermediate.stack()
        try:
            posterior, other = (
                update(self.base, targets, "bayesian", tol=self._p.tol, variance=form).details
                for form in ("square", "proportional")
            )
        except TableError as error:
            report.notes([str(error)])
            return
        cells = pd.DataFrame({side: posterior[side].stack() for side in ("lower", "upper")})
        cells = cells.assign(actual=real)[cells.upper != 0]
        shown = cells.nlargest(12, "actual")
        shown = shown.div(shown.actual, axis=0)
        shown.index = [report.text("{a} → {b}", a=seller, b=buyer) for seller, buyer in shown.index]
        caption = "90% intervals of the largest flows, updated from {start} to {end}."
        chart = plots.intervals(shown, "ratio to the real flow")
        report.figure("intervals", chart, caption, start=start, end=end)
        report.finding(
            "From {start} to {end}, the Bayesian 90% intervals hold {share:.0%} of the real flows.",
            start=start,
            end=end,
            share=cells.actual.between(cells.lower, cells.upper).mean(),
        )
        inside = real.between(
            other["lower"].stack().loc[real.index], other["upper"].stack().loc[real.index]
        )
        report.say(
            "With variance in proportion to the cell, they hold {share:.0%}.",
            share=inside.loc[cells.index].mean(),
        )
        if posterior["converged"] and other["converged"]:
            report.say("The chains converged: R-hat is below 1.05 in every cell.")
        else:
            report.say(
                "The random draws had not settled in every cell, so these intervals are rough."
            )

    def _against_ras(self, name: str, score: str = "flows") -> pd.DataFrame:
        """The errors of a method and of RAS, in the cases in which both ran."""
        rows = self._everything[self._everything.score == score]
        stpe = rows.pivot(index=["base", "target"], columns="method", values="stpe")
        return stpe.reindex(columns=[name, "ras"]).dropna()

    def show_quoted(self) -> None:
        for name in ("lagrange", "neural-network", "cras"):
            if len(both := self._against_ras(name)):
                self._say(
                    "Our {name} has a median error of {error:.1%}, against {ras:.1%} for RAS. It "
                    "is the "
                    "better of the two in {n} of {all} cases.",
                    name=name,
                    error=both[name].median(),
                    ras=both["ras"].median(),
                    n=(both[name] < both["ras"]).sum(),
                    all=len(both),
                )

    def show_ledger(self) -> None:
        report, peers, same = self._report, self._peers, self._same
        ledger = report.ledger
        listed = printed("update_1389_methods")["parameter value"]
        # Only the Bank's own formulas, with RAS's information, and not RAS under another name.
        as_printed = methods().query("basis == 'published'").index.intersection(listed)
        group = next((names for names in peers if "ras" in names), [])
        duels = [
            self._against_ras(name)
            for name in as_printed.drop(["ras", "gras", *TWINS], errors="ignore")
            if name in group
        ]
        ahead = [(both["ras"] < both.iloc[:, 0]).mean() > 0.5 for both in duels if len(both)]
        if ahead:
            ledger.claim(
                "Section 5: on the whole, RAS is the relatively more efficient method",
                np.mean(ahead) > 0.5,
                report.text("better than {n} of {all} methods", n=sum(ahead), all=len(ahead)),
                note="Read as: it beats most of the methods whose formulas the Bank prints, on "
                "the same "
                "information. The Bank adds that no method is good or bad in itself.",
            )
        for item, score, better, worse, note in [
            (
                "Section 3-19: for column coefficients, cross-entropy does better than RAS",
                "column shares",
                "cross-entropy",
                "ras",
                "The Bank names no measure. Ours is the error in the column shares of equation "
                "3-19-5, "
                "against the real table. Cross-entropy does stay nearer to the base year's, by "
                "design.",
            ),
            (
                "Section 3-19: for flows, RAS is perhaps a little better than cross-entropy",
                "flows",
                "ras",
                "cross-entropy",
                "Said of the flows of a social accounting matrix.",
            ),
        ]:
            if len(both := self._against_ras("cross-entropy", score)):
                true = both[better] < both[worse]
                count = report.text("in {n} of {all} cases", n=int(true.sum()), all=len(true))
                ledger.claim(item, true.mean() > 0.5, count, note=note)
        item, note = (
            "Section 3-13: MODOP can give the result of RAS",
            "Tried on the Bank's example.",
        )
        ledger.claim(item, same["modop"], data="study", note=note)
        balanced = balance([[4, 3], [-2, -1]], [9, -4], [2, 3], "agras").matrix
        gap = np.abs(np.r_[balanced.sum(axis=1) - [9, -4], balanced.sum(axis=0) - [2, 3]]).max()
        ledger.claim(
            "Section 4-3-3: AGRAS needs no positive cell in a row",
            gap < 1e-6,
            report.text("largest gap {gap:.4f}", gap=gap),
            data="study",
            note="Tried on a small made-up matrix.",
        )
        ledger.show()
