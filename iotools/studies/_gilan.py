"""For the notebook gilan_regionalization."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._bundle import fitted
from .._datasets import load, load_series
from .._estimate import Estimate
from .._exceptions import Infeasible, TableError
from .._files import read_matrix
from .._measures import errors
from .._regional import regionalize
from .._tables import IOTable, SupplyUse
from ..experiments import compare_regions
from ..workbook import Report, plots
from ._gilan_ledger import MEASURES, STUDY, errors_of, ledger
from ._inputs import accounts_notes, regional_accounts
from ._study import Study, symmetric, unit_of

_TYPES = {
    1: "Type 1: imports are in the flows, and subtracted in a column.",
    2: "Type 2: imports are in the flows, and added to output in a row.",
    3: "Type 3: the flows are domestic, with imported inputs as totals.",
    4: "Type 4: the flows are domestic, with every imported use recorded apart.",
}
_OURS = {
    "CHARM-RAS": {"method": "charm-ras"},
    "modified CHARM": {"method": "modified-charm"},
    "final demand by GDP": {"method": "charm-ras", "final_demand": "gdp"},
    "calibrated, all peers": {"method": "charm-calibrated"},
}


def _by_region(scores: pd.DataFrame, compared: str, measure: str = "stpe") -> pd.DataFrame:
    rows = scores[scores["compared"] == compared]
    return rows.pivot_table(measure, "region", "method", dropna=False)[rows["method"].unique()]


class Gilan(Study):
    """The inputs of the notebook `gilan_regionalization`, and its tables, figures and findings.

    `nation` is the national table, `accounts` has the region's figures as arguments of
    `regionalize`, and `regions` has the observed tables.
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        p = self._p
        nation, observed = self._tables()
        sheet = None if p.accounts is None else regional_accounts(p.accounts, nation, self._groups)
        survey = self._choose(observed, sheet is not None)
        report.use([nation, survey], p.original)
        self._everywhere = [nation, observed]
        self._tell_model(nation)
        self.nation = self._prepared(nation)
        self.regions = {name: self._prepared(table) for name, table in observed.items()}
        self._older = self._prepared(load(p.prior))
        self._survey = survey and self._prepared(survey).at_basic_prices().as_type(1)
        self._surveyed = sheet is None
        if sheet is None:
            sheet = pd.DataFrame(
                {"output": self._survey.output, "value_added": self._survey.value_added}
            )
        report.notes(accounts_notes(sheet, p.total_imports))
        self.accounts: dict[str, Any] = dict(sheet.items())
        self._official = "value_added" in self.accounts
        self._known = load(p.known, read_matrix, blank="unknown")
        self._limits = {"tol": p.tol, "max_iter": p.max_iter}
        self.methods = [
            m
            for m in dict.fromkeys(map(str.lower, p.methods))
            if self._official or not m.endswith("-ras")
        ] or ["charm"]
        if set(self.methods) - {*STUDY, "modified-charm", "tradability"}:
            raise TableError(f"methods takes {', '.join(STUDY)}, modified-charm and tradability.")
        self.quotients = {
            q.upper(): {"method": q} | ({"delta": p.delta} if q.lower().endswith("flq") else {})
            for q in p.quotients
        }
        self._residual = self._estimate("cb").table
        self._kept = self._estimate(
            "charm-ras" if self._official else "charm", known=self._known
        ).table
        self._made = self._kept.output.index[self._kept.output > 0]
        self._ratios = self._gdp_ratio = self._stpe = self._scores = None
        if p.accounts or p.actual:
            self._tell_bias(self.methods[-1])

    def _tables(self) -> tuple[Any, dict[str, Any]]:
        p = self._p
        own_nation, own_regions = p.national != "brazil_national", p.regions != "brazil_states"
        observed = load_series(p.regions) if p.regions and (own_regions or not own_nation) else {}
        nation = load(p.national)
        if not own_nation and any(table.source != nation.source for table in observed.values()):
            if "national" not in observed:
                raise TableError(
                    "Set the parameter national to the national table of these regions."
                )
            nation = observed["national"]
        self._bundled = not (own_nation or own_regions or p.accounts or p.actual or p.aggregation)
        return nation, {
            name: t for name, t in observed.items() if not t.output.equals(nation.output)
        }

    def _choose(self, observed: dict[str, Any], has_accounts: bool) -> Any:
        """The region's observed table, if it has one. Sets its name and its peers."""
        region, survey = self._p.region, load(self._p.actual)
        name = region or getattr(survey, "name", "") or "your region"
        if survey is None and (not has_accounts or region in observed):
            if not observed:
                raise TableError("Give the region's figures: set accounts, actual or regions.")
            by_size = sorted(observed, key=lambda each: observed[each].output.sum())
            spellings = {w.casefold(): k for k, t in observed.items() for w in (t.name, k)}
            name = spellings.get(region.casefold(), "") if region else by_size[len(by_size) // 2]
            if not name:
                raise TableError(
                    f"There is no region '{region}'. Choose from: {', '.join(observed)}."
                )
            survey = observed[name]
        self._key, self._name = name, (survey.name if name in observed else "") or name
        self._peers = [
            k
            for k, t in observed.items()
            if k != name and not (survey and t.output.equals(survey.output))
        ]
        return survey

    def _prepared(self, table: Any) -> Any:
        return self._merged(symmetric(table) if isinstance(table, SupplyUse) else table)

    def arguments(self, method: str) -> dict[str, Any]:
        """All that `regionalize` takes for this method, besides the national table."""
        more = {"prior": self._older} if self._older and method.endswith("-ras") else {}
        more |= {"total_imports": self._p.total_imports} if method == "tradability" else {}
        return {**self.accounts, **self._limits, "method": method, "known": self._known, **more}

    def _estimate(self, method: str, **options: Any) -> Estimate:
        return regionalize(self.nation, method=method, **self.accounts | self._limits | options)

    def _tell_bias(self, method: str) -> None:
        known, ours = (list(fitted()["bias"][m].values()) for m in (method, "tradability"))
        words = (
            "{method} overstates a region's own output multipliers: by {low:.0%} to {high:.0%} on "
            "average in Brazil, China and Japan. For multipliers and impacts, use the table by "
            "tradability below, whose mean error there was at most {ours:.0%}."
        )
        if method == "tradability":
            words = (
                "In Brazil, China and Japan, this method's output multipliers were off by at most "
                "{ours:.0%} on average. Single sectors are much less sure: see their ranges."
            )
        self._finding(
            words, method=method.upper(), low=min(known), high=max(known), ours=max(map(abs, ours))
        )

    def show_structure(self) -> None:
        shares = {self._name: self._kept.output, "the nation": self.nation.output}
        chart = plots.bars(
            pd.DataFrame({k: x / x.sum() for k, x in shares.items()}),
            "share of total output",
            percent=True,
        )
        self._report.figure(
            "structure", chart, "What {name} makes, beside the nation.", name=self._name
        )
        share = self._kept.output.sum() / self.nation.output.sum()
        words = "The share of {name} in the nation's output is {share:.1%}."
        self._say(words, name=self._name, share=share)

    def show_types(self, small: IOTable) -> None:
        """A made-up nation with its imports in each of the four ways."""
        self._small = small
        for kind, caption in _TYPES.items():
            layout = (
                small.as_type(kind)
                .to_frame()
                .filter([*small.output.index, *small.final_demand, "total"])
            )
            self._report.table(
                f"type_{kind}", layout.drop(["total uses"]), caption, digits=1, data=""
            )

    def show_small(self, tables: Mapping[str, IOTable]) -> None:
        self._tiny = tables
        parts = {"value added": "value_added", "exports": "exports", "imports": "imports"}
        steps = {
            m.upper(): pd.concat({k: getattr(t, part) for k, part in parts.items()})
            for m, t in tables.items()
        }
        frame, caption = (
            pd.DataFrame(steps).rename_axis([None, "sector"]),
            "The four methods in a made-up region.",
        )
        self._report.table("two_sectors", frame, caption, digits=2, data="")

    def show_tables(self, results: Mapping[str, Estimate]) -> None:
        """The region's accounts, and its whole table by each method."""
        report, kept = self._report, self._kept
        self._estimates = {m.upper(): result.table for m, result in results.items()}
        self._shown = self._estimates | ({"observed": self._survey} if self._survey else {})
        self._last = list(self._estimates)[-1]
        self._tell = self._say if self.regions and self._surveyed else self._finding
        figures = pd.DataFrame({"output": kept.output, "value added": kept.value_added})
        about: dict[str, Any] = {"name": self._name, "unit": unit_of(self.nation)}
        money, figures["share of the nation"] = list(figures), kept.output / self.nation.output
        digits: Any = {"output": 0, "value added": 0, "share of the nation": ".1%"}
        caption = "Output and value added of {name}, in {unit}."
        report.table("accounts", figures, caption, digits=digits, money=money, **about)
        if not self._official:
            self._say(
                "The accounts give no value added: it is estimated, and RAS has nothing to keep."
            )
        n = len(kept.output)
        halves = n <= 8  # a page shows ten columns in full
        about |= {"digits": 0, "money": True, "typical": kept.output.mean() / n}
        for label, table in self._estimates.items():
            about["method"] = label
            shown = 24 if label == self._last else self._reference * halves
            caption = "The table of {name} by {method}, in {unit}."
            report.table(label.lower(), table, caption, rows=0 if halves else shown, **about)
            if halves:
                layout = table.to_frame()
                caption = (
                    "{method}, first half: intermediate flows, value added and output, in {unit}."
                )
                report.table(
                    f"{label.lower()}_flows", layout.iloc[:, : n + 1], caption, rows=shown, **about
                )
                caption = "{method}, second half: final demand and trade, in {unit}."
                final = layout.iloc[:, n + 1 :].dropna(thresh=2)
                report.table(f"{label.lower()}_final", final, caption, rows=shown, **about)
        report.notes(x for r in results.values() for x in r.notes if "as the residual" not in x)

    def show_value_added(self) -> None:
        kept, added = self._kept, pd.DataFrame({"residual": self._residual.value_added})
        if self._official:
            added["official"] = kept.value_added
        shares = added.div(kept.output, axis=0).loc[self._made]
        chart = plots.bars(shares, "value added as a share of output", percent=True)
        caption = "Value added in {name}. The residual is what CB and CHARM leave."
        self._report.figure("value_added", chart, caption, name=self._name)
        if not self._official or len(self.accounts) == 1:
            self._say("Without both output and value added, the residual cannot be checked.")
            return
        ratios = (added["residual"] / added["official"].where(added["official"] > 0))[
            self._made
        ].dropna()
        total, worst = (
            added["residual"].sum() / added["official"].sum(),
            (ratios - 1).abs().idxmax(),
        )
        self._ratios, self._gdp_ratio = ratios, total
        self._finding(
            "In {name}, CB and CHARM change the official value added by {total:+.1%} in all, and "
            "by {most:+.0%} in {sector}. The RAS variants keep it.",
            name=self._name,
            total=total - 1,
            most=ratios[worst] - 1,
            sector=worst,
        )
        margins = added.assign(ratio=ratios)
        margins["intermediate inputs"] = kept.intermediate.sum()
        margins["intermediate demand"] = kept.intermediate.sum(axis=1)
        caption = (
            "Value added, and the column and row totals for RAS (the study's table 5), in {unit}."
        )
        money = list(margins.columns.drop("ratio"))
        digits = dict.fromkeys(money, 0) | {"ratio": 2}
        self._report.table(
            "value_added", margins, caption, unit=unit_of(kept), digits=digits, money=money
        )

    def show_trade(self) -> None:
        bought = pd.DataFrame({label: table.imports for label, table in self._shown.items()})
        bought, last = bought / self._kept.output.sum(), self._last
        chart = plots.bars(bought, "imports as a share of total output", percent=True)
        caption = "Imports of {name}, from abroad and from other regions."
        self._report.figure("imports", chart, caption, name=self._name)
        self._tell(
            "{method} has {name} import {bought:.0%} and export {sold:.0%} of the value of its "
            "output.",
            method=last,
            name=self._name,
            bought=bought[last].sum(),
            sold=self._estimates[last].exports.sum() / self._kept.output.sum(),
        )
        if self._survey:
            found = bought[last].sum() / bought["observed"].sum()
            self._say("Those imports are {found:.0%} of the observed ones.", found=found)

    def show_supply_multipliers(self) -> None:
        sums = pd.DataFrame({k: t.supply_inverse.sum() for k, t in self._shown.items()}).loc[
            self._made
        ]
        chart = plots.bars(sums, "supply multiplier", reference=1)
        caption = "Supply multipliers of {name}: the column sums of S."
        self._report.figure("multipliers", chart, caption, name=self._name)
        words, last = (
            "By {method}, the highest supply multiplier is {high:.2f}, in {sector}.",
            sums[self._last],
        )
        self._tell(words, method=self._last, high=last.max(), sector=last.idxmax())
        if not self._report.has(
            self._survey, "The region has no observed table, so these estimates cannot be scored."
        ):
            return
        here = errors_of(self._estimates, self._survey)
        caption = "Errors of the supply multipliers in {name}, as in the study's table 10."
        headed = here.rename(columns={m: m.upper() for m in MEASURES})
        self._report.table("errors", headed, caption, name=self._name, digits=4)
        if self._older:
            self._say(
                "Only the RAS variants use the older table, so this is not a like-for-like test."
            )
        words = "In {name}, {method} has the least STPE: {stpe:.3f}."
        self._tell(words, name=self._name, method=here["stpe"].idxmin(), stpe=here["stpe"].min())

    def _variants(self) -> dict[str, dict[str, Any]]:
        starts: dict[str, dict[str, Any]] = {
            "RAS from the first estimate": {},
            "RAS from national flows": {"prior": "national"},
            "RAS from national flows scaled by row": {"prior": "national-by-row"},
        }
        if self._older:
            starts["RAS from the older table"] = {"prior": self._older}
        if self._known is not None:
            starts["with the known cells"] = {"known": self._known}
        elif self._surveyed:
            flows = self._survey.intermediate
            starts["the largest 5% of flows known"] = {
                "known": flows.where(flows >= np.quantile(flows, 0.95))
            }
        found = {k: {"method": "charm-ras", **x} for k, x in starts.items() if self._official}
        found["CHARM, without value added"] = {"method": "charm"}
        if self._bundled:
            jobs = load("brazil_employment.csv", read_matrix)
            counts = {
                "employment": jobs[self._key],
                "national_employment": jobs[list(self.regions)].sum(axis=1),
            }
            found["CHARM, output from employment"] = {
                "method": "charm",
                **dict.fromkeys(self.accounts),
                **counts,
            }
        return found

    def show_variants(self) -> None:
        rows, survey = {}, self._survey
        for label, options in self._variants().items():
            try:
                table = self._estimate(**options).table
            except Infeasible as refusal:
                self._report.notes([f"{label}: {refusal}"])
                continue
            rows[label] = row = {"mean multiplier": table.supply_inverse.sum()[self._made].mean()}
            if survey:
                row["STPE of multipliers"] = errors(table.supply_inverse, survey.supply_inverse)[
                    "stpe"
                ]
                row["STPE of imports"] = errors(table.imports, survey.imports)["stpe"]
        caption = "Variants of CHARM-RAS and CHARM for {name}."
        self._report.table("variants", pd.DataFrame(rows).T, caption, name=self._name, digits=3)

    def show_quotients(self, flq: Estimate) -> None:
        def shares(estimate: Estimate) -> Any:
            return plots.heatmap(
                estimate.details["quotients"],
                "share bought locally",
                xlabel="buyer",
                ylabel="seller",
            )

        caption = "FLQ for {name}, with δ = {delta}."
        self._report.figure("flq", shares(flq), caption, name=self._name, delta=self._p.delta)
        self._say(
            "FLQ has the region's industries buy {share:.0%} of their inputs inside the region.",
            share=flq.table.intermediate.sum(axis=None)
            / self._residual.intermediate.sum(axis=None),
        )
        self._report.slider(
            lambda x: shares(self._estimate("flq", delta=x)), "δ", [k / 10 for k in range(10)]
        )

    def show_own_multipliers(self, best: Estimate) -> None:
        """The table by tradability, and the multipliers at home by every method."""
        report, name = self._report, self._name
        caption = "The table of {name} by {method}, in {unit}."
        if "TRADABILITY" not in self._estimates:
            about: dict[str, Any] = {
                "name": name,
                "method": "tradability",
                "unit": unit_of(best.table),
                "digits": 0,
                "rows": 24,
            }
            report.table("tradability", best.table, caption, **about)
        report.notes(note for note in best.notes if note not in self._kept.notes)
        quotients = {q: self._estimate(**plan).table for q, plan in self.quotients.items()}
        # Ours comes first, since a page leaves out the middle of a wide table.
        tables = {"TRADABILITY": best.table, **quotients, **self._shown}
        sums = pd.DataFrame(
            {k: t.split_imports().leontief_inverse.sum() for k, t in tables.items()}
        ).loc[self._made]
        ranges = best.details["multipliers"][["lower", "upper", "estimate"]]
        ranges = ranges.join(
            sums[list(dict.fromkeys([self._last, *["observed"] * bool(self._survey)]))], how="inner"
        )
        chart = plots.intervals(
            ranges.sort_values("estimate", ascending=False, kind="stable"), "output multiplier"
        )
        caption = (
            "Output multipliers of {name} by tradability, with their ranges, beside those by "
            "{method}."
        )
        report.figure(
            "ranges", chart, caption, name=name, method=self._last, lead=not self._surveyed
        )
        report.table(
            "output_multipliers",
            sums,
            "Output multipliers of {name}, on domestic flows.",
            name=name,
            digits=2,
        )
        self._tell(
            "The mean output multiplier of {name} is {ours:.2f} by tradability, and {theirs:.2f} "
            "by {method}.",
            name=name,
            ours=sums["TRADABILITY"].mean(),
            theirs=sums[self._last].mean(),
            method=self._last,
        )
        if self._p.total_imports is not None:
            self._tell(
                "Only tradability uses the total imports that you gave. Its table imports "
                "{share:.0%} of the value of output.",
                share=best.table.imports.sum() / best.table.output.sum(),
            )
        self._show_better()

    def _show_better(self) -> None:
        if self._peers:
            peers = [self.regions[each] for each in self._peers]
            better = self._estimate("charm-calibrated", peers=peers, known=self._known)
            caption = "The table of {name} by calibrated CHARM, in {unit}."
        else:
            method = "charm-ras" if self._official else "charm"
            better = self._estimate(method, final_demand="gdp", known=self._known)
            caption = "The table of {name} with final demand scaled by GDP, in {unit}."
        about: dict[str, Any] = {
            "name": self._name,
            "unit": unit_of(better.table),
            "digits": 0,
            "rows": 0,
        }
        self._report.table("better", better.table, caption, **about)
        self._report.notes(note for note in better.notes if note not in self._kept.notes)

    @property
    def compared(self) -> dict[str, dict[str, Any]]:
        """The study's methods, as `compare_regions` takes them."""
        names = [*(self._p.methods or ["charm"]), "charm-ras"]
        return {m.upper(): {"method": m, **self._limits} for m in names}

    @property
    def all_methods(self) -> dict[str, dict[str, Any]]:
        """Those, the quotients, and ours."""
        ours = {
            "MODIFIED-CHARM": {"method": "modified-charm"},
            "TRADABILITY": {"method": "tradability"},
        }
        peers = (
            {"calibrated, all peers": _OURS["calibrated, all peers"]}
            if len(self.regions) > 1
            else {}
        )
        return {**self.compared, **self.quotients, **ours, **peers}

    def _counted(self, scores: pd.DataFrame) -> pd.DataFrame:
        failed = scores[scores["failure"] != ""].drop_duplicates(["region", "method", "draw"])
        if len(failed):
            self._say("{n} estimates failed, and are left out of the means.", n=len(failed))
            self._report.notes((failed["region"] + ": " + failed["failure"]).head(5))
        return scores

    def show_regions(self, scores: pd.DataFrame) -> None:
        """The study's test, in every region."""
        self._scores, data = self._counted(scores), self._everywhere
        compared = list(dict.fromkeys(m.upper() for m in self._p.methods)) or ["CHARM"]
        self._stpe = stpe = _by_region(scores, "supply multipliers")[compared]
        wins = stpe.round(9).eq(stpe.round(9).min(axis=1), axis=0).sum()
        chart = plots.spread(stpe, "STPE of the supply multipliers")
        caption = "Error in each region. A box spans the middle half, and its bar is the median."
        self._report.figure("regions", chart, caption, data=data, lead=True)
        self._finding(
            "{method} is the most accurate method in {n} of {all} regions. Its supply multipliers "
            "are still {stpe:.0%} off on average.",
            method=wins.idxmax(),
            n=wins.max(),
            all=len(stpe),
            stpe=stpe[wins.idxmax()].mean(),
        )
        overall = pd.DataFrame(
            {m.upper(): _by_region(scores, "supply multipliers", m).mean() for m in MEASURES}
        )
        overall = overall.loc[compared].assign(**{"best in": wins})
        overall["STPE of imports"] = _by_region(scores, "imports").mean()
        overall["imports found"] = found = _by_region(scores, "imports", "ratio").median()
        caption = (
            "Mean errors over regions. Imports found is the median of estimated over observed."
        )
        digits: Any = dict.fromkeys(overall, 3) | {"best in": 0, "imports found": ".0%"}
        self._report.table("regions", overall, caption, data=data, digits=digits)
        self._finding(
            "In the median region, CHARM-RAS finds {found:.0%} of the observed imports.",
            found=found["CHARM-RAS"],
        )

    def show_domestic(self, scores: pd.DataFrame) -> None:
        """Every method on the multipliers that analysts use, and the quotients among themselves."""
        stpe, data = _by_region(self._counted(scores), "output multipliers"), self._everywhere
        ranking = pd.DataFrame(
            {
                "STPE of multipliers": stpe.mean(),
                "STPE of flows": _by_region(scores, "flows").mean(),
            }
        )
        ranking["flows found"] = _by_region(scores, "flows", "ratio").median()
        ranking = ranking.sort_values("STPE of multipliers", kind="stable")
        bias = _by_region(scores, "output multipliers", "ratio").mean() - 1
        digits: Any = dict.fromkeys(ranking, 3) | {"flows found": ".0%", "bias": "+.0%"}
        label = "STPE of the output multipliers"
        caption = "Error of the Leontief inverse of domestic flows, in each region."
        self._report.figure(
            "domestic", plots.spread(stpe[ranking.index], label), caption, data=data
        )
        means = (
            "Mean errors on domestic flows. Flows found is the median of estimated over observed."
        )
        self._report.table("domestic", ranking.assign(bias=bias), means, data=data, digits=digits)
        self._finding(
            "On a region's own output multipliers, CHARM-RAS is off by {theirs:+.0%} on average, "
            "and tradability, from the same data, by {ours:+.0%}.",
            theirs=bias["CHARM-RAS"],
            ours=bias["TRADABILITY"],
        )
        if not self._report._is_theirs(data):
            self._finding(
                "Tradability was fitted partly on these regions, so its error here is flattering."
            )
        if len(quotients := ranking[ranking.index.isin(self.quotients)]):
            self._report.figure(
                "quotients", plots.spread(stpe[list(self.quotients)], label), caption, data=data
            )
            self._report.table("quotients", quotients, means, data=data, digits=digits, rows=0)
            self._say(
                "Of the location quotients, {best} has the least error in output multipliers "
                "({low:.3f}) and {worst} the most ({high:.3f}).",
                best=quotients.index[0],
                low=quotients.iloc[0, 0],
                worst=quotients.index[-1],
                high=quotients.iloc[-1, 0],
            )

    def show_calibrated(self) -> None:
        """What peers add, on the study's two measures."""
        if len(self.regions) < 2 or self._scores is None:
            self._say(
                "Testing these on left-out regions needs at least two observed tables in regions."
            )
            return

        def scored(plans: dict[str, Any], **options: Any) -> pd.DataFrame:
            plans = {label: plan | self._limits for label, plan in plans.items()}
            return self._counted(compare_regions(self.nation, self.regions, plans, **options))

        single = scored(
            {"calibrated, one peer": {"method": "charm-calibrated"}}, peers=1, draws=self._p.draws
        )
        trials = pd.concat(
            [
                self._scores.query("method == 'CHARM-RAS'"),
                scored(dict(list(_OURS.items())[1:])),
                single,
            ]
        )
        stpe, data = _by_region(trials, "supply multipliers"), self._everywhere
        caption = "Error in each region, with that region left out of the peers."
        self._report.figure(
            "calibrated", plots.spread(stpe, "STPE of the supply multipliers"), caption, data=data
        )
        both = pd.DataFrame(
            {
                "STPE of multipliers": stpe.mean(),
                "STPE of imports": _by_region(trials, "imports").mean(),
            }
        )
        change = both / both.iloc[0] - 1
        self._finding(
            "Calibrating on the other regions changes CHARM-RAS's error by {all_s:+.0%} in "
            "multipliers and {all_m:+.0%} in imports. With one peer, the changes are {one_s:+.0%} "
            "and {one_m:+.0%}.",
            **dict(
                zip(["all_s", "all_m", "one_s", "one_m"], change.iloc[-2:].stack(), strict=True)
            ),
        )
        both[["change in multiplier error", "change in import error"]] = change
        caption = (
            "Mean errors, and their change from CHARM-RAS. Single peers tried per region: {n}."
        )
        digits: Any = dict(zip(both, [3, 3, "+.0%", "+.0%"], strict=True))
        n = min(self._p.draws, len(self.regions) - 1)
        self._report.table("calibrated", both, caption, n=n, data=data, digits=digits)
        if len(worse := change.index[(change > 0).any(axis=1)]):
            self._say(
                "Worse than CHARM-RAS on at least one error: {names}.", names=self._quoted(worse)
            )

    def show_ledger(self) -> None:
        ledger(self)
