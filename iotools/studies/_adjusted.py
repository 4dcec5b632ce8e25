"""For the notebook adjusted_ras."""

import warnings
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .. import experiments
from .._analysis import linkages
from .._datasets import load
from .._doubts import AssumptionWarning
from .._estimate import Estimate
from .._exceptions import Infeasible, TableError
from .._files import read_matrix
from .._measures import MEASURES, errors
from .._tables import IOTable
from .._updating import Targets, update
from ..workbook import Report, plots
from ._adjusted_ledger import CASES, SCORES, Printed, claims, ledger
from ._inputs import read_targets
from ._study import Updating, symmetric, unit_of


def _linked(table: IOTable) -> pd.DataFrame:
    links = linkages(table)[["backward index", "forward index"]]
    return links.assign(mean=links.mean(axis=1))


class AdjustedRas(Updating):
    """The inputs of the notebook `adjusted_ras`, and its tables, figures and findings.

    `base`, `targets`, `known` and `options` are the arguments of `update`. `actual` is the target
    year's table or None, and `years` and `pairs` are those of the wider test.
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        p = self._p
        if not 0 < p.survey_share <= 1:
            raise TableError("survey_share is a share of the cells, such as 0.05.")
        if p.max_pairs is not None and p.max_pairs < 1:
            raise TableError(
                "max_pairs must be 1 or more. To skip the wider test, set series to none."
            )
        # The study works on total flows, and the text says so beside each multiplier.
        warnings.filterwarnings("ignore", ".*The flows include imports", AssumptionWarning)
        report.use([self._given, self._real], p.original)
        self.base, self.actual = (self._merged(symmetric(t)) for t in (self._given, self._real))
        if p.targets is None:
            self.targets = Targets.from_table(self.actual)
        else:
            self.targets = read_targets(p.targets, symmetric(self._given), self._groups)
            self.targets = replace(self.targets, year=p.target_year or self.targets.year)
        self.known = load(p.known, read_matrix, blank="unknown")
        signed = p.method.lower() == "ras" and (self.base.intermediate < 0).any(axis=None)
        self.options = {"method": "gras" if signed else p.method, "tol": p.tol}
        self.options |= {"max_iter": p.max_iter, "rescale": p.rescale}
        self.count = max(1, round(p.survey_share * self.base.intermediate.size))
        self._choose_pairs()
        self._printed, self._iran = Printed(), load("iran_1395")
        self._scenarios: Any = None
        self._mad: Any = None
        self._harmful = self._held = self._record = self._scenarios

    def _usual_years(self, years: list[str]) -> tuple[str, str]:
        first = self._p.base_year or (
            min(years) if self._p.base is None else load(self._p.base).year
        )
        later = str(int(first) + 5) if str(first).isdecimal() else ""
        return min(years), later if later in years else max(years)

    def _choose_pairs(self) -> None:
        dated = sorted((str(table.year or name), table) for name, table in self._series.items())
        # The user's concordance is for the series only if the base table comes from it.
        self.years = {
            k: symmetric(t) if self._p.base else self._merged(symmetric(t)) for k, t in dated
        }
        self.pairs = pairs = list(combinations(self.years, 2))
        self._all_pairs, size = (
            len(pairs),
            max((len(t.output) for t in self.years.values()), default=1),
        )
        if len(pairs) > (most := self._p.max_pairs or max(3, 10**8 // size**4)):
            self.pairs = [pairs[(2 * k + 1) * len(pairs) // (2 * most)] for k in range(most)]

    def show_sizes(self) -> None:
        A = self.base.coefficients
        chart = plots.heatmap(A, "input per unit of output", xlabel="buyer", ylabel="seller")
        self._report.figure("coefficients", chart, "The input coefficients of the base table.")
        sizes = np.sort(A.abs(), axis=None)[::-1]
        words = "Of the {all} cells, the largest {n} hold half of the sum of the coefficients."
        self._say(words, all=A.size, n=int((sizes.cumsum() < sizes.sum() / 2).sum()) + 1)

    def show_update(self, result: Estimate) -> None:
        report, end = self._report, self.actual
        for name, table, caption in [
            (
                "table_a",
                self.base,
                "The base table, as in the study's appendix table A, in {unit}.",
            ),
            ("table_b", end, "The actual table, as in the study's appendix table B, in {unit}."),
        ]:
            if table is not None:
                report.table(name, table, caption, unit=unit_of(table), rows=0)
        told = 0 if self.known is None else int(self.known.notna().sum(axis=None))
        caption = "The table updated by {method}, in {unit}. Known cells: {told}."
        about: dict[str, Any] = {
            "method": result.method.upper(),
            "unit": unit_of(result.table),
            "told": told,
        }
        report.table("updated", result.table, caption, digits=0, rows=24, **about)
        report.notes(result.notes)
        if told:
            self._tell_moved(result.table, told)
        if end is not None:
            self._say(
                "Its MAD is {a:.5f} for the coefficients and {l:.5f} for the inverse.",
                a=errors(result.table.coefficients, end.coefficients)["mad"],
                l=errors(result.table.leontief_inverse, end.leontief_inverse)["mad"],
            )
        self._imports_counted(self.base)

    def _tell_moved(self, table: IOTable, told: int) -> None:
        try:
            without = update(self.base, self.targets, **self.options).table
        except Infeasible:
            self._finding("Without your known cells, the totals could not be met at all.")
            return
        moved = (table.leontief_inverse.sum() - without.leontief_inverse.sum()).abs()
        self._finding(
            "Your known cells ({told}) move the output multipliers by {mean:.4f} on average, "
            "and by {most:.4f} for {sector}.",
            told=told,
            mean=moved.mean(),
            most=moved.max(),
            sector=moved.round(9).idxmax(),
        )

    def show_single_cells(self, singles: pd.DataFrame | None) -> None:
        """The study's table 1 recounted, beside the same experiment on these tables."""
        study, report = self._printed, self._report
        changes = {self._text("the study: {score}", score=s): study.change[s] for s in SCORES}
        caption = "Each dot is one known cell. Those right of the dashed line do harm."
        if singles is not None:
            changes |= {
                self._text("this report: {score}", score=s): singles.loc[s, "change"]
                for s in SCORES
            }
            caption += " The first two rows are the study's printed figures."
        frame = pd.DataFrame({name: pd.Series(c.to_numpy()) for name, c in changes.items()})
        chart = plots.spread(
            frame, "change in MAD from knowing one cell", percent=True, reference=0
        )
        report.figure("single_cells", chart, caption, data="study" if singles is None else None)
        self._say(
            "In the study's own table, {a} of {all} cells raise the error of the coefficients, and "
            "{l} that of the inverse. Another {ties} tie with conventional RAS at the precision "
            "printed. Half of all cells change the inverse's error by less than {median:.2%}.",
            a=study.surely_worse["coefficients"],
            l=study.surely_worse["inverse"],
            ties=study.ties["inverse"].sum(),
            all=len(study.change),
            median=study.change["inverse"].abs().median(),
        )
        if report.has(
            singles,
            "The scenarios need the target year's real table. Set actual to run them on yours.",
        ):
            self._show_cell_map(singles)
            self._show_every_cell(singles)

    def _show_cell_map(self, singles: pd.DataFrame) -> None:
        sectors = self.base.output.index
        self._harmful = harmful = (singles["change"] > 0).groupby("score").mean()
        if harmful.any():
            self._finding(
                "A true cell can make RAS worse. Known alone, {a:.0%} of the cells raise the error "
                "of the coefficients, and {l:.0%} that of the Leontief inverse.",
                a=harmful["coefficients"],
                l=harmful["inverse"],
            )
        else:
            self._finding("On these tables no single known cell makes RAS worse.")
        by_cell = singles.loc["inverse", "change"]
        chart = plots.heatmap(
            -100 * by_cell.unstack().loc[sectors, sectors],
            "error removed, %",
            xlabel="buyer",
            ylabel="seller",
        )
        caption = "The share of the inverse's MAD that each cell removes. A minus marks harm."
        self._report.figure("cell_map", chart, caption)
        seller, buyer = by_cell.round(9).idxmin()
        self._say(
            "The most useful cell is what {buyer} buys from {seller}: it removes {best:.1%} of the "
            "error. The median cell removes {median:.2%}.",
            buyer=buyer,
            seller=seller,
            best=-by_cell.min(),
            median=-by_cell.median(),
        )
        self._failures(singles)

    def _show_every_cell(self, singles: pd.DataFrame) -> None:
        """The study's table 1, on these tables."""
        scenarios = experiments.known_cell_scenarios(self.base, self.actual, self._p.threshold)
        plain, every = scenarios.xs("none", level="scenario"), singles[list(MEASURES)]
        self._listed = singles["mad"].unstack("score").loc[singles.loc["inverse"].index]
        shaded = (singles["change"] < 0).unstack("score").all(axis=1)  # grey in the study
        caption = "The study's table 1: MAD with one cell known. With none it is {plain:.9f}."
        marked = self._listed.assign(**{"lower on both": shaded})
        self._report.table("table_1", marked, caption, plain=plain["mad"], digits=9, rows=0)
        worse = every.sub(plain[every.columns], level="score")
        self._worse = (worse > 1e-7 * every).groupby("score").mean().rename(columns=str.upper)
        caption = "The share of single cells that do harm, by each measure of error."
        self._report.table("harmful_by_measure", self._worse, caption, digits=".1%")

    def show_scenarios(self, scenarios: pd.DataFrame) -> None:
        """The study's tables 2 and 3, on these tables."""
        report, threshold = self._report, self._p.threshold
        self._scenarios = scenarios
        self._mad = mad = scenarios["mad"].unstack("score").loc[scenarios.loc["inverse"].index]
        caption = "The actual table's linkages, by which scenario 2 chooses its sectors."
        report.table("linkages", _linked(self.actual), caption, digits=3, rows=0)
        shown = scenarios[["sector", "cells", "weight", "mad"]].rename(columns={"mad": "MAD"})
        digits = {"weight": 4, "MAD": 6}
        caption = "The study's table 2: one sector's row and column known."
        report.table("table_2", shown.loc[SCORES, CASES[:2], :], caption, digits=digits)
        caption = "The study's table 3: the cells above {threshold} known, or all the others."
        by_size = shown.loc[SCORES, CASES[2:], :].drop(columns="sector")
        report.table("table_3", by_size, caption, threshold=threshold, digits=digits)
        measures = scenarios[list(MEASURES)].rename(columns=str.upper)
        report.table(
            "measures", measures, "Every measure of error, as fractions.", digits=5, rows=0
        )
        self._failures(scenarios, 10)
        if mad.loc["none"].min() > 1e-12:
            removed = 1 - mad.drop("none") / mad.loc["none"]
            chart = plots.bars(removed, "share of conventional RAS's MAD removed", percent=True)
            report.figure("scenarios", chart, "What each scenario gains over conventional RAS.")
            self._finding(
                "Knowing the key sector, {key}, removes {most:.0%} of the inverse's error. Knowing "
                "the least linked sector, {other}, removes {least:.0%}.",
                key=scenarios.loc[("inverse", "key sector"), "sector"],
                other=scenarios.loc[("inverse", "least linked sector"), "sector"],
                most=removed.loc["key sector", "inverse"],
                least=removed.loc["least linked sector", "inverse"],
            )

    def show_small_cells(self) -> None:
        study, threshold = self._printed, self._p.threshold
        if self.actual is not None:
            small, A = (
                self._scenarios.loc[("coefficients", "small cells")],
                self.actual.coefficients,
            )
            chart = plots.heatmap(
                A.where(threshold < A, 0),
                "input per unit of output",
                xlabel="buyer",
                ylabel="seller",
            )
            caption = (
                "The coefficients above {threshold}: all that is unknown when the rest are given."
            )
            self._report.figure("unknown_cells", chart, caption, threshold=threshold)
            template = (
                "With every small coefficient known, the other {left} cells keep {freedom} "
                "degree(s) of freedom. The MAD is {small:.6f}, against {large:.6f} with the large "
                "ones known."
            )
            if small["freedom"] == 0 and not small["failure"]:
                template = (
                    "With every small coefficient known, the totals fix the other {left} cells and "
                    "no error is left. The study reports almost no gain for this case."
                )
            large = self._mad.loc["large cells", "coefficients"]
            self._finding(
                template,
                freedom=small["freedom"],
                left=A.size - small["cells"],
                small=small["mad"],
                large=large,
            )
        theirs = study.figures.loc["small cells"]
        copied = (study.cells - theirs).abs().max(axis=1) < 1e-6
        self._say(
            "The study's two figures for this case, {figures:.6f}, are within one unit of the last "
            "digit of its result for the single cell {cell}. Only the study's tables can show "
            "whether that is chance.",
            figures=theirs,
            cell=list(copied.index[copied]),
        )

    def show_iran(self) -> None:
        links = _linked(self._iran).sort_values("mean", ascending=False, kind="stable")
        digits, links["rank"] = dict.fromkeys(links, 2), range(1, len(links) + 1)
        caption = "Linkages, relative to the mean over sectors."
        self._report.table("iran_linkages", links, caption, digits=digits, data=self._iran)
        self._say(
            "In 1395 the most linked sector is {top} and the least is {bottom}. Of {n} sectors, "
            "other industries has rank {key}, and oil and gas has rank {oil}.",
            top=links.index[0],
            bottom=links.index[-1],
            n=len(links),
            key=links.loc["other industries", "rank"],
            oil=links.loc["oil and gas", "rank"],
        )

    def show_ranking(self, ranked: pd.DataFrame) -> None:
        caption = (
            "The cells to survey, best first. Flows are the update's estimates, in {unit}, and the "
            "expected gain is relative to the first cell's."
        )
        about: dict[str, Any] = {
            "unit": unit_of(self.base),
            "digits": {"flow": 0, "coefficient": 4, "gain": 2},
        }
        self._report.table("cells_to_survey", ranked, caption, rows=30, money=["flow"], **about)
        if ranked.empty:
            self._finding(
                "There is nothing to survey: the totals and the known cells fix the table."
            )
            return
        if self.actual is None:
            names = [
                self._text("{seller} to {buyer}", **cell) for cell in ranked.to_dict("records")
            ]
            top = ranked["gain"].set_axis(pd.Index(names, dtype=object)).head(20)
            chart = plots.bars(top, "expected gain, relative to the first cell")
            self._report.figure("ranking", chart, "The first cells to survey.", lead=True)
            words = "Survey first what {buyer} buys from {seller}. Cells in the list: {count}."
            self._finding(words, count=len(ranked), **ranked.iloc[0])
        elif self._mad.loc["none"].min() > 1e-12:
            self._show_curve()

        def after(cells: int) -> Any:
            chosen = ranked.head(cells).pivot(index="seller", columns="buyer", values="gain")
            chosen = chosen.reindex_like(self.base.intermediate).fillna(0)
            return plots.heatmap(chosen, "gain", xlabel="buyer", ylabel="seller")

        self._report.slider(after, "number of cells known", range(1, len(ranked) + 1))

    def _show_curve(self) -> None:
        shares, size = [0, 0.01, 0.02, 0.035, 0.075, 0.1, 0.15, 0.2], self.base.intermediate.size
        counts = [self.count, *(round(share * size) for share in shares)]
        curve = experiments.survey_curve(self.base, self.actual, counts, self._p.seed)
        left = curve / curve.loc[0]
        drawn = left["inverse"].drop(columns="largest in update")
        chart = plots.lines(
            drawn, "number of cells known", "share of the inverse's MAD left", percent=True
        )
        caption = (
            "Error against the number of cells known. Only the ranking, the largest in the base "
            "and "
            "random cells can be chosen beforehand. Hindsight takes the cells that RAS got most "
            "wrong."
        )
        self._report.figure("survey_curve", chart, caption, lead=True)
        gain = (
            1
            - left.loc[self.count]
            .unstack("score")
            .loc[left["inverse"].columns, [*SCORES, "multipliers"]]
        )
        self._say(
            "With {count} cells known, the ranking removes {ours:.0%} of the inverse's error, the "
            "largest updated coefficients, which use the same totals, {updated:.0%}, the largest "
            "base coefficients {largest:.0%}, random cells {random:.0%} and hindsight "
            "{hindsight:.0%}.",
            count=self.count,
            ours=gain.loc["ranking", "inverse"],
            updated=gain.loc["largest in update", "inverse"],
            largest=gain.loc["largest in base", "inverse"],
            **gain.loc[["random", "hindsight"], "inverse"],
        )
        caption = "The share of MAD that {count} known cells remove, by rule of choice."
        self._report.table("survey_rules", gain, caption, count=self.count, digits=".0%")

    def show_all_years(self, record: pd.DataFrame) -> None:
        report, data, self._record = self._report, self._series, record
        self._name = next(iter(self.years.values())).name or "your table"
        if len(self.pairs) < self._all_pairs:
            self._say(
                "To keep the run short, {most} of the {all} pairs of years are taken, evenly "
                "spread. Raise max_pairs for more.",
                most=len(self.pairs),
                all=self._all_pairs,
            )
        report.notes(record.attrs["notes"])
        gains = {
            self._text("{score}: {case}", score=s, case=c): 1 - record[s, c] / record[s, "none"]
            for s in SCORES
            for c in CASES
        }
        chart = plots.spread(
            pd.DataFrame(gains), "share of conventional RAS's MAD removed", percent=True
        )
        report.figure(
            "all_years",
            chart,
            "The gain from each scenario. Each dot is a pair of years.",
            data=data,
        )
        counts = {
            s: pd.DataFrame(claims(record[s], record[s, "harmful cells"])).sum() for s in SCORES
        }
        self._held = held = pd.DataFrame(counts).rename_axis("claim")
        self._finding(
            "Over {pairs} pairs of years ({data}), {harm:.0%} of single cells on average raise the "
            "inverse's error, and the key sector beats the least linked in {key} pairs. The large "
            "cells beat all the small ones in {large} pairs on the coefficients, and in {inverse} "
            "on the inverse.",
            pairs=len(record),
            data=self._name,
            harm=record["inverse", "harmful cells"].mean(),
            key=held["inverse"].iloc[1],
            large=held["coefficients"].iloc[2],
            inverse=held["inverse"].iloc[2],
        )
        caption = "In how many of {pairs} pairs of years each claim holds."
        report.table("claims", held, caption, pairs=len(record), data=data)

    def show_ranking_record(self) -> None:
        if (record := self._record) is None:
            return
        rivals = ["largest in base", "largest in update", "largest in actual"]
        lead = {
            s: record[s][rivals].sub(record[s, "ranking"], axis=0)
            for s in ("inverse", "multipliers")
        }
        wins = pd.DataFrame(
            {s: x.gt(1e-7 * record[s, "none"], axis=0).sum() for s, x in lead.items()}
        )
        caption = "In how many of {pairs} pairs of years the ranking wins, with {share:.0%} known."
        about: dict[str, Any] = {"pairs": len(record), "share": self._p.survey_share}
        self._report.table(
            "ranking_wins", wins.rename_axis("rule"), caption, data=self._series, **about
        )
        self._finding(
            "With {share:.0%} of cells surveyed, our ranking beats the largest base coefficients "
            "in "
            "{a} of {pairs} pairs of years ({data}) on the inverse, and in {b} on output "
            "multipliers. Against the largest updated coefficients it wins {c} and {d}.",
            data=self._name,
            **dict(zip("abcd", wins.iloc[:2].to_numpy().ravel(), strict=True)),
            **about,
        )

    def show_ledger(self) -> None:
        self._say(
            "In our copy, the inverse's MAD for a(1,3) is {printed:.10f}, a ninth of the others. "
            "We take it to have one zero too many, and read {read:.9f}.",
            printed=self._printed.as_printed.loc["a(1,3)", "inverse"],
            read=self._printed.cells.loc["a(1,3)", "inverse"],
        )
        ledger(self)
