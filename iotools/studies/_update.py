"""For the notebook update_1389."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import experiments
from .._balancing import balance
from .._catalogue import methods
from .._datasets import load
from .._estimate import Estimate
from .._exceptions import TableError
from .._measures import errors
from .._tables import IOTable
from .._updating import Targets, update
from ..workbook import Report, plots
from . import _update_charts as charts
from ._inputs import read_targets
from ._study import Updating, conversion, printed, symmetric, unit_of
from ._update_ledger import Example, ledger


class Update1389(Updating):
    """The inputs of the notebook `update_1389`, and its tables, figures and findings.

    `base`, `targets`, `method` and `options` are the arguments of `update`. `years` is the series
    as symmetric tables, and `history` has the arguments of `update_intervals` that come from it.
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        p, self._accounts = self._p, self._p.targets
        if (
            p.targets is None
            and p.actual is None
            and p.series == "brazil_51"
            and self._real.year == 2010
        ):
            self._accounts = "brazil_accounts_2010"
        report.use([self._given, self._real], p.original)
        self._detailed: IOTable = symmetric(self._given)
        self.base, self._truth = self._merged(self._detailed), self._merged(symmetric(self._real))
        if self._accounts is None:
            self.targets = Targets.from_table(self._truth)
        else:
            self.targets = read_targets(self._accounts, self._detailed, self._groups)
        year = p.target_year or (self._real and self._real.year) or self.targets.year
        self.targets = replace(self.targets, year=year)
        self.years = {name: symmetric(table) for name, table in self._series.items()}
        self._first: Any = next(iter(self.years.values()), self._detailed)
        # A series is this economy's own only if it has the base table's name and activities.
        own = bool(self.years) and self._given.name in ("", self._first.name)
        self._own = own and set(self._first.output.index) == set(self._detailed.output.index)
        if self._own:
            self.years = {name: self._merged(table) for name, table in self.years.items()}
        signed = p.method.lower() == "ras" and (self.base.intermediate < 0).any(axis=None)
        self.method = "gras" if signed else p.method.lower()
        self._settings = {"tol": p.tol, "max_iter": p.max_iter, **(p.options or {})}
        self.options, self._label = dict(self._settings), self.method.upper()
        if "history" in methods()["needs"].get(self.method, ""):
            self.options["history"] = self._before(including=False)
        self._bank, self._wins, self._tried = Example(), None, 0

    def _usual_years(self, years: list[str]) -> tuple[str, str]:
        usual = {"2004", "2010"} <= set(years) and not (self._p.base_year or self._p.target_year)
        return ("2004", "2010") if usual else (years[0], years[-1])

    def _before(self, including: bool) -> list[IOTable]:
        year = str(self.base.year)
        earlier = [t for t in self.years.values() if self._own and str(t.year) <= year]
        return [t for t in earlier if including or str(t.year) != year]

    @property
    def history(self) -> dict[str, Any]:
        options = {"level": self._p.level, "rescale": self._settings.get("rescale")}
        ends = self.base.year, self.targets.year
        if all(isinstance(year, int) for year in ends) and ends[0] < ends[1]:
            if self._p.history:
                return options | {"history": self._p.history, "borrowed": True}
            if len(self._before(including=True)) > 1:
                return options | {"history": self.years}
        return options

    def show_growth(self) -> None:
        base = self.base.output
        if self.targets.output is None:
            return
        later = self.targets._aligned(self.base).output
        later = later * conversion(self.targets.unit, self.base.unit)
        growth = (later / base)[base.nlargest(15).index].sort_values(ascending=False, kind="stable")
        chart = plots.bars(
            growth.rename("growth"),
            "output over that of the base year",
            reference=later.sum() / base.sum(),
        )
        caption = "How the largest activities grew. The dashed line is the whole economy."
        self._report.figure("growth", chart, caption)

    def show_example(self) -> None:
        """The Bank's tables 1 to 7, and the steps as a figure."""
        report, bank = self._report, self._bank
        x, u, v, trace = bank.x, bank.u, bank.v, bank.result.trace
        year_1 = pd.DataFrame({"output": x, "row total": u, "column total": v})
        year_1 = year_1.assign(**{"final demand": x - u, "value added": x - v})
        for number, (frame, caption, digits) in enumerate(
            [
                (bank.year_0, "The Bank's table 1: year 0.", 0),
                (year_1, "The Bank's table 2: what is known of year 1.", 0),
                (bank.year_0.coefficients, "The Bank's table 3: the coefficients of year 0.", 3),
            ],
            start=1,
        ):
            report.table(f"bank_{number}", frame, caption, digits=digits, data="study", rows=0)
        r1, s1, r2 = (step.factors for step in trace[:3])
        steps: list[tuple[Any, ...]] = [
            (
                bank.states[0],
                "The Bank's table 4: old coefficients times new output.",
                r1,
                None,
            ),
            (bank.states[1], "The Bank's table 5: after scaling the rows.", None, s1),
            (bank.states[2], "The Bank's table 6: after scaling the columns.", r2, None),
            (
                bank.result.matrix,
                "The Bank's table 7: the result, with the factors of all passes.",
                *bank.result.factors,
            ),
        ]
        for number, (flows, caption, rows, columns) in enumerate(steps, start=4):
            sheet = flows.assign(**{"sum": flows.sum(axis=1), "target": u})
            sheet = pd.concat([sheet, pd.DataFrame({"sum": flows.sum(), "target": v}).T])
            if columns is not None:
                sheet.loc["column factor"] = columns
            if rows is not None:
                sheet["row factor"] = rows
            report.table(
                f"bank_{number}", sheet, caption, digits=3, data="study", rows=9 * (number == 7)
            )

    def show_steps(self) -> None:
        report, bank = self._report, self._bank
        first, trace = dict(enumerate(bank.states[:3])), bank.result.trace
        caption = (
            "RAS step by step. Boxes give each total's gap from its target; shaded ones are not "
            "met."
        )
        numbers = pd.concat(first, names=["step", "sector"])
        report.figure(
            "steps",
            charts.steps(report, first, bank.u, bank.v),
            caption,
            numbers=numbers,
            data="study",
        )
        self._say(
            "Meeting one side upsets the other, but less each time. The largest gap is {first:.1%} "
            "after step 1, {second:.1%} after step 2 and {sixth:.2%} after step 6.",
            first=trace[0].residual,
            second=trace[1].residual,
            sixth=trace[5].residual,
        )
        report.slider(
            lambda k: charts.steps(report, {k: bank.states[k]}, bank.u, bank.v), "step", range(9)
        )

    def show_update(self, result: Estimate) -> None:
        report, self._result, self._updated = self._report, result, result.table
        if self._accounts is None:
            self._say(
                "No accounts were given, so the totals are those of the target year's real table."
            )
        else:
            self._say("The totals come from the target year's own figures; no real flow is used.")
        if self.method != self._p.method.lower():
            self._say(
                "The base table has a negative flow, which RAS cannot scale, so GRAS is used."
            )
        report.notes(result.notes)
        self._decimals = digits = 0 if result.table.output.median() >= 1000 else 2
        caption = "The symmetric base table at basic prices, in {unit}."
        report.table("base", self.base, caption, unit=unit_of(self.base), digits=digits, rows=0)
        caption = "The updated table at basic prices, laid out as the Bank's table 9, in {unit}."
        report.table(
            "updated", result.table, caption, unit=unit_of(result.table), digits=digits, rows=24
        )

    def show_errors(self, naive: Estimate) -> None:
        label, updated = self._label, self._updated
        if self._truth is None:
            self._finding(
                "{method} updated a table of {n} activities. Its flows differ by {moved:.1%} from "
                "those of unchanged coefficients. There is no real table to measure its error "
                "against.",
                method=label,
                n=len(updated.output),
                moved=errors(updated.intermediate, naive.table.intermediate)["stpe"],
            )
            return
        estimates = {"NAIVE": naive.table, label: updated}
        if self._accounts is not None:
            exact = update(self.base, Targets.from_table(self._truth), self.method, **self.options)
            estimates[self._text("{method}, real totals", method=label)] = exact.table
        parts = {
            "intermediate flows": "intermediate",
            "coefficients": "coefficients",
            "Leontief inverse": "leontief_inverse",
        }
        scores = pd.DataFrame(
            {
                (name, how): errors(getattr(table, part), getattr(self._truth, part))
                for name, part in parts.items()
                for how, table in estimates.items()
            }
        ).T.rename_axis(["", "method"])
        caption = "Errors against the real table. MAD and RMSE of flows are in {unit}."
        shown = scores[["stpe", "theil", "mad", "rmse"]].set_axis(
            ["STPE", "Theil", "MAD", "RMSE"], axis=1
        )
        self._report.table("errors", shown, caption, unit=unit_of(updated), digits=4)
        stpe = scores.loc["intermediate flows", "stpe"]
        self._finding(
            "Updated by {method}, the flows are off by {error:.1%} of their total (STPE). "
            "Keeping the base year's coefficients (NAIVE) is off by {naive:.1%}.",
            method=label,
            error=stpe[label],
            naive=stpe["NAIVE"],
        )
        if self._p.original:
            self._finding(
                "The Bank's table of 1389 is itself a RAS update. Errors against it measure "
                "agreement with the Bank, not accuracy."
            )
        if self._accounts is not None:
            self._say(
                "With the real table's row and column totals, which the accounts give only "
                "approximately, the error would be {error:.1%}.",
                error=stpe.iloc[-1],
            )

    def show_glance(self) -> None:
        """The Bank's chart 1, for the updated table and for Iran in 1395."""
        caption = (
            "The Bank's chart 1: the economy at a glance, with uses at purchasers' prices, in "
            "{unit}. A negative item has no band."
        )
        self._iran = iran = load("iran_1395")
        for name, table, data in [("glance", self._updated, None), ("glance_iran", iran, iran)]:
            divisor, unit = self._report._readable(table.unit, table.output.sum() / 100)
            chart, numbers = charts.glance(self._report, table, divisor)
            self._report.figure(
                name, chart, caption, lead=data is None, numbers=numbers, data=data, unit=unit
            )
            supply = numbers["supply"].sum()
            self._say(
                "Output at home provides {home:.0%} of supply, and {used:.0%} of supply is used up "
                "in production.",
                home=table.output.sum() / supply,
                used=numbers["use"].iloc[0] / supply,
            )
            if divisor > 1 and self._report._folder:
                self._say("The files are in {unit}.", unit=table.unit)
            if table.table_type not in (1, 2):
                self._say(
                    "This table has no imports by product, so its final uses are net of imports."
                )

    def show_shares(self) -> None:
        """The Bank's charts 2 to 5."""

        def demand(table: IOTable) -> pd.Series:
            sales = table.intermediate.to_numpy().sum()
            return pd.Series(
                {"intermediate demand": sales, "net final demand": table.output.sum() - sales}
            )

        def costs(table: IOTable) -> pd.Series:
            return pd.concat(
                [charts.totals(table)[0], pd.Series({"value added": table.value_added.sum()})]
            )

        tables = [self._updated, self._iran]
        titles = [
            self._text("{table}, updated", table=tables[0]),
            self._text("{table}", table=tables[1]),
        ]
        for name, caption, split in [
            (
                "value_added",
                "The Bank's chart 2: shares in gross value added.",
                lambda t: charts.totals(t)[1],
            ),
            (
                "final_uses",
                "The Bank's chart 3: shares in final uses, before imports are subtracted.",
                lambda t: charts.totals(t)[3],
            ),
            (
                "demand",
                "The Bank's chart 4: demand for output at basic prices. Final demand is net of "
                "imports.",
                demand,
            ),
            ("costs", "The Bank's chart 5: value added and inputs as shares of output.", costs),
        ]:
            shares = [parts / parts.sum() for parts in map(split, tables)]
            chart, numbers = (
                charts.side_by_side(self._report, shares, titles),
                pd.concat(shares, axis=1, keys=titles),
            )
            self._report.figure(
                name, chart, caption, numbers=numbers, data=None if self._p.original else tables
            )
            gaps = (shares[0] - shares[1]).dropna()
            if len(gaps) and gaps.abs().max() > 0.005:
                part = gaps.abs().round(9).idxmax()
                words = (
                    "The two differ most in {part}: {ours:.0%} here, against {theirs:.0%} in Iran."
                )
                if len(gaps) == 2:  # both differ by as much
                    words = "The share of {part} is {ours:.0%} here, against {theirs:.0%} in Iran."
                self._say(words, part=part, ours=shares[0][part], theirs=shares[1][part])

    def show_intervals(self, bands: Any) -> None:
        report, truth, level = self._report, self._truth, self._p.level
        self._imports_counted(self.base)
        if self.method not in ("ras", "gras"):
            self._say("The intervals are for RAS, not for {method}.", method=self._label)
        report.notes(note for note in bands.notes if note not in self._result.notes)
        ranges = bands.multipliers[["lower", "upper", "estimate"]]
        ranges = ranges if truth is None else ranges.assign(actual=truth.leontief_inverse.sum())
        ranges = ranges.sort_values("estimate", ascending=False, kind="stable")
        caption = "Output multipliers, with {level:.0%} intervals."
        report.figure(
            "intervals", plots.intervals(ranges, "output multiplier"), caption, level=level
        )
        ranges = ranges[ranges["upper"] - ranges["lower"] > 1e-9]
        if len(ranges):
            self._finding(
                "The {level:.0%} intervals put an output multiplier within ±{half:.3f} of its "
                "estimate, on average.",
                level=level,
                half=(ranges["upper"] - ranges["lower"]).mean() / 2,
            )
        bounds = {
            "lower": bands.lower,
            "estimate": bands.update.table.intermediate,
            "upper": bands.upper,
        }
        if truth is not None:
            bounds["actual"] = truth.intermediate
            self._finding(
                "The intervals hold the real multiplier for {inside} of {n} activities with "
                "inputs.",
                inside=ranges["actual"].between(ranges["lower"], ranges["upper"]).sum(),
                n=len(ranges),
            )
        cells = pd.DataFrame({name: flows.stack() for name, flows in bounds.items()})
        cells = cells.sort_values("estimate", ascending=False, kind="stable")
        cells = cells[cells["estimate"] != 0].rename_axis(["seller", "buyer"])
        caption = "Flows with their {level:.0%} intervals, the largest first, in {unit}."
        about: dict[str, Any] = {
            "level": level,
            "unit": unit_of(self._updated),
            "digits": self._decimals,
        }
        report.table("cell_intervals", cells, caption, rows=12, **about)

    @property
    def trials(self) -> dict[str, Any]:
        """The methods and the pairs of years, as `backtest` takes them."""
        # GRAS is RAS wherever no flow is negative, and so serves for every base year.
        method = "gras" if self.method == "ras" else self.method
        when = {name: t.year for name, t in self.years.items() if isinstance(t.year, int)}
        pairs = [
            (a, b) for a in when for b in when if when[b] - when[a] in (self._p.horizons or ())
        ]
        return {
            "methods": {"NAIVE": "naive", self._label: {**self._settings, "method": method}},
            "pairs": pairs or None,
        }

    def show_backtest(self, record: pd.DataFrame) -> None:
        label, name = self._label, self._first.name or "your table"
        self._failures(record)
        cases = record.pivot(index=["horizon", "base", "target"], columns="method", values="stpe")
        self._tried, cases = len(cases), cases[list(dict.fromkeys(["NAIVE", label]))].dropna()
        if len(cases):
            by_horizon, wins = cases.groupby("horizon").mean(), cases[label] < cases["NAIVE"]
            chart = plots.lines(
                by_horizon, "years since the base table", "STPE of flows", percent=True, reference=0
            )
            self._report.figure(
                "horizon", chart, "Mean error by the age of the base table.", data=self._series
            )
            self._wins = wins
            self._finding(
                "In {name}, {method} beats unchanged coefficients in {wins} of {n} pairs of years. "
                "Its mean error is {near:.1%} over the shortest gap and {far:.1%} over {years} "
                "years.",
                name=name,
                method=label,
                wins=wins.sum(),
                n=self._tried,
                near=by_horizon[label].iloc[0],
                far=by_horizon[label].iloc[-1],
                years=by_horizon.index[-1],
            )
        inverses = {
            t.year: t.leontief_inverse for t in self.years.values() if isinstance(t.year, int)
        }
        drifts = [
            errors(inverses[t.year + gap] @ f - f, inverses[t.year] @ f - f)["stpe"] / gap
            for t, f in ((t, t.final_demand.sum(axis=1)) for t in self.years.values())
            for gap in range(2, 6)
            if t.year in inverses and t.year + gap in inverses
        ]
        if drifts:
            self._say(
                "In {name}, the inputs needed for a fixed final demand move by {drift:.1%} a year "
                "over spans of two to five years. At current prices that includes changes in "
                "relative prices, which the Bank sets apart from technical change.",
                name=name,
                drift=np.mean(drifts),
            )

    def show_coverage(self) -> None:
        """How often intervals from a history held later figures."""
        level = self._p.level
        if len(self.years) < 3:
            return
        try:
            coverage = experiments.interval_coverage(self.years, level, borrowed=self._p.history)
        except TableError as error:
            self._report.notes([str(error)])
            return
        measures = ["multiplier coverage", "multiplier width", "cell coverage", "cell width"]
        spans = pd.cut(
            coverage["horizon"], [0, 2, 5, 10, np.inf], labels=["1–2", "3–5", "6–10", "11+"]
        )
        summary = coverage.groupby(spans, observed=True)[measures].mean().rename(index=str)
        summary.loc["all horizons"] = means = coverage[measures].mean()
        caption = (
            "How often the {level:.0%} intervals held later figures, and their mean width, "
            "by years since the base table. Cells are coefficients."
        )
        digits: Any = dict(zip(measures, [".1%", 3, ".1%", 4], strict=True))
        self._report.table(
            "coverage",
            summary.rename_axis(None),
            caption,
            level=level,
            digits=digits,
            data=self._series,
        )
        self._finding(
            "Over {n} updates of {name}, the {level:.0%} intervals held {multipliers:.1%} of the "
            "real multipliers, at a mean width of {width:.3f}, and {cells:.1%} of the real cells.",
            n=len(coverage),
            name=self._first.name or "your table",
            level=level,
            **dict(zip(["multipliers", "width", "cells"], means, strict=False)),
        )

    def show_lists(self) -> None:
        """The Bank's tables 8 and 10."""
        as_text: dict[str, Any] = {"dtype": str, "keep_default_na": False}
        survey = printed("update_1389_methods", **as_text).drop(columns="source")
        self._report.table(
            "bank_8", survey, "The Bank's table 8: methods of updating.", data="study"
        )
        isic = load("concordances/iran_52_isic.csv", lambda path: pd.read_csv(path, **as_text))
        codes = (
            isic.groupby(["number", "activity"], sort=False)["isic"].agg(" ".join).rename("ISIC")
        )
        caption = (
            "The Bank's table 10: its activities in ISIC Rev. 3.1. Divisions 23 and 45 are split "
            "in "
            "two. Four codes and one name were read from context."
        )
        self._report.table("bank_10", codes, caption, data="study", rows=12)

    def show_ledger(self) -> None:
        uneven = balance(
            [[1e6, 1], [1, 1]], [999_999, 4], [1_000_001, 2], trace=True, first="columns"
        )
        stop = next(x for x in uneven.trace[2::2] if (np.asarray(x.factors) - 1 < 1e-4).all())
        self._say(
            "The stopping rule of GRAS in section 4-3-2 watches the column factors, not the "
            "totals. "
            "On a matrix that we made to be hard, with a tolerance of 0.0001, it stops with a "
            "total "
            "off by {gap:.0%}. So this workbook checks the totals.",
            gap=stop.residual,
        )
        ledger(self)
