"""For the notebook sut_euro."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from .. import experiments
from .._estimate import Estimate
from .._exceptions import TableError
from .._measures import errors
from .._tables import SupplyUse
from .._tables.parts import TAX_ROW
from .._updating import Targets, update
from ..experiments._supply_use import taxes_paid
from ..workbook import Report, plots
from ._euro_ledger import ENDO, EXO, HEADINGS, WIDER, ledger, wins
from ._inputs import read_targets
from ._study import Updating, conversion, printed, unit_of


def integrated(pair: SupplyUse) -> pd.DataFrame:
    """Supply and use in one table, at basic prices and with imported uses apart.

    A domestic product's row (its uses) and its column (its makers) have the same total, and so
    have an industry's row (its products) and its column (its inputs).
    """
    pair = pair.split_imports()
    primary = pair.primary_inputs.loc[pair._rows("imports")]
    primary.loc[TAX_ROW], final_taxes = taxes_paid(pair)
    primary.loc["value added"] = pair.value_added
    bands = {
        "domestic": {"industry": pair.intermediate, "final demand": pair.final_demand},
        "imported": {
            "industry": pair.imported_intermediate,
            "final demand": pair.imported_final_demand,
        },
        "industry": {"product": pair.supply.T},
        "other inputs": {"industry": primary, "final demand": final_taxes.to_frame(TAX_ROW).T},
    }
    if pair.imported_intermediate is None:
        del bands["imported"]
    sheet = pd.concat({name: pd.concat(band, axis=1) for name, band in bands.items()})
    sheet = sheet[["product", "industry", "final demand"]].copy()
    sheet.loc[("total", ""), :] = sheet.sum()
    sheet["total", ""] = sheet.iloc[:-1].sum(axis=1)
    return sheet.rename_axis(["part", "line"])


def _printed(name: str, levels: int = 1) -> pd.DataFrame:
    return printed(f"sut_euro_{name}", levels).drop(columns="source")


def _austria() -> tuple[SupplyUse, Targets, pd.DataFrame]:
    box = _printed("austria", 2).rename_axis([None, None])
    industries, finals = box.columns[:3], box.columns[3:]
    austria = SupplyUse(
        box.loc["domestic", industries],
        box.loc["domestic", finals],
        box.loc["primary", industries],
        supply=box.loc["supply", industries],
        imported_intermediate=box.loc["imported", industries],
        imported_final_demand=box.loc["imported", finals],
        final_taxes=box.loc["primary", finals][:1],
        name="Austria",
    )
    totals, imports, taxes = (row for _, row in box.loc["target"].iterrows())
    accounts = Targets(
        value_added=totals[industries],
        final_use_totals=totals[finals],
        imports=imports.iloc[0],
        net_taxes=taxes.iloc[0],
    )
    return (
        austria,
        accounts,
        box.loc[["domestic", "imported", "primary"]]
        .iloc[:-1]
        .astype(float)
        .rename_axis(["part", "line"]),
    )


def _fair(name: str) -> dict[str, Any]:
    return {"separate_taxes": True} if re.search("sut.ras", name.lower()) else {}


def _by_information(errors: pd.Series) -> dict[str, pd.Series]:
    """The errors of the methods that are given output, and of those that are not."""
    endo = errors.index.str.startswith("endo")
    groups = {"With output given": errors[~endo], "With output estimated": errors[endo]}
    return {label: group.dropna() for label, group in groups.items() if group.count()}


class SutEuro(Updating):
    """The inputs of the notebook `sut_euro`, and its tables, figures and findings.

    `base` and `targets` are the arguments of `update`, and `plans` has each method's options.
    `actual` is the target year's pair or None. The small case is `austria`, with its `uses`
    and its `accounts`.
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        p, old, real = self._p, self._given, self._real
        if not all(isinstance(table, SupplyUse) for table in (old, real or old)):
            raise TableError(
                "This notebook needs supply-use pairs. For other tables, run update_1389."
            )
        if not p.methods:
            raise TableError("There is no method. Set methods.")
        report.use([old, real], p.original)
        self.base = self._merged(old).split_imports()
        self.actual = real and self._merged(real).split_imports()
        self.targets = (
            read_targets(p.targets, old, self._groups)
            if p.targets
            else Targets.from_table(self.actual)
        )
        years = self._series if len(self._series) > 1 else {}
        self.years = {k: t if p.base else self._merged(t) for k, t in years.items()}
        self.plans = {name: _fair(name) for name in p.methods}
        self.austria, self.accounts, self.uses = _austria()
        self._table_6 = _printed("errors", 2)
        self._scores: Any = None
        self._every: Any = None

    def _usual_years(self, years: list[str]) -> tuple[str, str]:
        return ("2004", "2016") if {"2004", "2016"} <= set(years) else (years[0], years[-1])

    def show_growth(self) -> None:
        before, known = self.base.value_added, self.targets._aligned(self.base)
        grown = {
            "value added": (known.value_added, before),
            "output": (known.output, self.base.output),
        }
        largest = before[before > 0].nlargest(15).index
        growth = pd.DataFrame({k: (a / b)[largest] for k, (a, b) in grown.items() if a is not None})
        growth *= conversion(self.targets.unit, self.base.unit)
        if growth.empty:
            return
        chart = plots.bars(growth, "target year over base year")
        self._report.figure(
            "growth", chart, "The growth of the largest industries, at current prices."
        )
        if growth.shape[1] == 2:
            gap = growth["value added"] / growth["output"] - 1
            self._say(
                "Had output grown like value added, that of {sector} would be off by {gap:+.0%}.",
                sector=gap.abs().idxmax(),
                gap=gap[gap.abs().idxmax()],
            )

    def show_needs(self) -> None:
        caption = "The study's table 1: what must be known of the target year."
        self._report.table("needs", _printed("needs"), caption, data="study")

    def show_passes(self, passes: list[dict[str, pd.DataFrame]]) -> None:
        report, austria, self._passes = self._report, self.austria, passes
        caption = "The use table after the first pass of endo-sut-euro-a, in million euros."
        first = passes[0]["balanced"].rename_axis(["part", "line"])
        report.table("first_pass", first, caption, digits=0, data=austria)
        lines = [*self.uses.columns, "imports", "net taxes on products"]
        misses = pd.DataFrame(
            [
                (step["totals"]["achieved"] / step["totals"]["target"] - 1).to_numpy()
                for step in passes
            ],
            range(1, len(passes) + 1),
            lines,
        )
        chart = plots.lines(
            misses, "pass", "achieved over target, less one", percent=True, reference=0
        )
        caption = (
            "How far each total is from its target. The first three are value added by industry."
        )
        report.figure("passes", chart, caption, data=austria)
        report.say(
            "After one pass the worst total is {gap:.1%} off. After {n} passes all are within "
            "0.01%.",
            gap=misses.loc[1].abs().max(),
            n=len(passes),
        )

        def draw(n: int) -> Any:
            return plots.bars(misses.loc[n], "achieved over target, less one", percent=True)

        report.slider(draw, "pass", list(misses.index))

    def update_by_each(self) -> dict[str, Estimate]:
        """`update` by every method. One that cannot take the pair leaves a note."""
        estimates, failures = {}, []
        for name, options in self.plans.items():
            try:
                result = update(self.base, self.targets, name, tol=self._p.tol, **options)
                estimates[result.method] = result
            except TableError as error:
                failures.append(f"{name}: {error}")
        if not estimates:
            raise TableError(failures[0])
        self._report.notes(failures)
        return estimates

    def show_tables(self, estimates: dict[str, Estimate]) -> None:
        report, unit = self._report, unit_of(self.base)
        for name, result in estimates.items():
            caption = (
                "The use table by {method}, in {unit}. Its table file holds the supply table too."
            )
            shown = 60 if name == next(iter(estimates)) else 0
            report.table(name, result.table, caption, digits=0, rows=shown, method=name, unit=unit)
        for number, name in enumerate(ENDO + EXO, start=2):
            if name in estimates:
                caption = (
                    "Supply and use by {method} in one table, as in the study's table {n}, in "
                    "{unit}."
                )
                about: dict[str, Any] = {
                    "method": name,
                    "n": number,
                    "unit": unit,
                    "digits": 0,
                    "rows": 0,
                }
                report.table(
                    f"{name}_integrated", integrated(estimates[name].table), caption, **about
                )
        for note in dict.fromkeys(note for result in estimates.values() for note in result.notes):
            whose = [name for name, result in estimates.items() if note in result.notes]
            report.notes([note if len(whose) == len(estimates) else f"{', '.join(whose)}: {note}"])

    def show_output(self, estimates: dict[str, Estimate]) -> None:
        report, unit, old, known = self._report, unit_of(self.base), self.base, self.targets
        output = pd.DataFrame({name: result.table.output for name, result in estimates.items()})
        published = known.output is not None and set(pd.Series(known.output).index) == set(
            output.index
        )
        guessed = [name for name in estimates if name.startswith("endo")]
        if published:
            output = output.assign(published=known.output)[["published", *guessed]]
        report.table(
            "output",
            output,
            "Output by industry, in {unit}.",
            digits=0,
            rows=20,
            unit=unit,
            money=True,
        )
        if published and guessed:
            making = output[output["published"] > 1e-9 * output["published"].sum()]
            off = making[guessed].div(making["published"], axis=0) - 1
            chart = plots.bars(
                off, "estimated over published output, less one", percent=True, reference=0
            )
            report.figure("output", chart, "The error in output, when a method has to estimate it.")
            sector, method = off.abs().stack().idxmax()
            words = (
                "Left to the model, output misses the published figure by {median:.1%} at the "
                "median. "
                "The worst case is {sector}, at {gap:+.0%} by {method}."
            )
            values = {"median": off.abs().stack().median(), "gap": off.loc[sector, method]}
            report.say(words, sector=sector, method=method, **values)
        else:
            output = output * conversion(self.targets.unit, old.unit)
            making = old.output > 1e-9 * old.output.sum()
            growth = output[making].div(old.output[making], axis=0)
            chart = plots.bars(growth, "output over that of the base year")
            report.figure("output", chart, "The growth of output by industry.")
            words = "On average, total output is {times:.2f} times that of the base year."
            report.say(words, times=output.sum().mean() / old.output.sum())

    def _compared(
        self, tables: Any, names: Iterable[str], value_added: bool = False, **options: Any
    ) -> pd.DataFrame:
        p, plans = self._p, {name: _fair(name) | options for name in names}
        rows = experiments.compare_supply_use(
            tables, plans, merge_inventories=p.merge_inventories, value_added=value_added, tol=p.tol
        )
        self._failures(rows)
        return rows

    def show_errors(self, estimates: dict[str, Estimate]) -> None:
        """The study's table 6 on these tables. With no actual pair, how far the methods differ."""
        if self.actual is None:
            self._show_differences(estimates)
            return
        report, both = self._report, {"base": self.base, "actual": self.actual}
        scores = self._compared(both, estimates).dropna(subset="stpe")
        stpe = scores.pivot_table("stpe", "method", "block", sort=False)
        wider = self._compared(both, stpe.index, value_added=True).query("block == 'whole system'")
        scores = pd.concat([scores, wider.assign(block=WIDER)])
        self._scores = scores = (
            scores.assign(squared=scores["theil"] ** 2)
            .set_index(["block", "method"])
            .loc[[*stpe.columns, WIDER]]
        )
        caption = "Errors by block, as in the study's table 6. Lower is better."
        shown = scores[list(HEADINGS)].rename(columns=HEADINGS)
        report.table("errors", shown, caption, digits=4, rows=self._reference)
        chart = plots.bars(stpe, "STPE")
        report.figure("errors", chart, "The error of each method in each block.", lead=True)
        self._tell_errors(stpe["whole system"])

    def _tell_errors(self, whole: pd.Series) -> None:
        report, old, real, p = self._report, self.base, self.actual, self._p
        both = {"base": old, "actual": real}
        if set(ENDO + EXO) <= set(whole.index):
            report.finding(
                "From {base} to {target}, giving output takes the error (STPE) of the whole system "
                "from {a:.3f} to {b:.3f} with the arithmetic mean, and from {c:.3f} to {d:.3f} "
                "with "
                "the geometric.",
                base=old,
                target=real,
                **dict(zip("acbd", whole[ENDO + EXO], strict=True)),
            )
        for information, group in _by_information(whole).items():
            report.finding(
                "{information}, the lowest error for that pair of years is that of {best} "
                "({low:.3f}), "
                "and the highest that of {worst} ({high:.3f}).",
                information=information,
                best=group.round(9).idxmin(),
                low=group.min(),
                worst=group.round(9).idxmax(),
                high=group.max(),
            )
        if ENDO[0] in whole.index:
            for error in self._compared(both, ENDO[:1], rule="handbook", tol=0.01)["stpe"][
                :1
            ].dropna():
                report.say(
                    "The UN Handbook also averages each industry's growth of value added with the "
                    "economy's. By its rule the error of endo-sut-euro-a is {handbook:.3f}, "
                    "against "
                    "{ours:.3f} here.",
                    handbook=error,
                    ours=whole[ENDO[0]],
                )
        if p.merge_inventories:
            report.say(
                "For these comparisons, inventories are added to capital formation where the "
                "tables "
                "have both. Their total can change sign, and then has no growth rate."
            )
        if p.targets is not None:
            report.say("These errors are for the actual pair's totals, not your workbook's.")

    def _show_differences(self, estimates: dict[str, Estimate]) -> None:
        report, old = self._report, self.base
        flows = {name: result.table.intermediate for name, result in estimates.items()}
        apart = pd.DataFrame(
            {a: {b: errors(flows[a], flows[b])["stpe"] for b in flows} for a in flows}
        )
        chart = plots.heatmap(apart, "STPE")
        caption = "How far the methods' domestic intermediate flows are from one another."
        report.figure("errors", chart, caption, lead=True)
        report.finding(
            "{base} was updated by {methods}. With no actual table the errors are not known, but "
            "the estimates of intermediate flows differ from one another by up to {gap:.1%}.",
            methods=list(flows),
            base=old,
            gap=apart.max(axis=None),
        )

    def show_printed(self) -> None:
        caption = "The study's table 6, for Iran from 1383 to 1395."
        self._report.table(
            "printed", self._table_6.rename(columns=HEADINGS), caption, digits=4, data="study"
        )

    def show_all_years(self, rows: pd.DataFrame) -> None:
        report, years = self._report, self.years
        self._failures(rows)
        rows = rows.set_index(["base", "target", "method"])
        every, every_use = (
            rows.loc[rows["block"] == block, "stpe"].unstack(sort=False)
            for block in ("whole system", "intermediate use")
        )
        summary = (
            every.describe()
            .T[["mean", "50%", "max"]]
            .set_axis(["mean", "median", "largest"], axis=1)
        )
        summary["failures"] = every.isna().sum()
        caption = "The error (STPE) of the whole system over all pairs of years."
        digits = {"mean": 4, "median": 4, "largest": 4, "failures": 0}
        report.table("pairs", summary, caption, digits=digits, data=years)
        chart = plots.spread(every, "STPE")
        report.figure(
            "pairs", chart, "The same errors, with a dot for each pair of years.", data=years
        )
        report.say("Each box holds the middle half of the pairs.")
        for information, medians in _by_information(summary["median"]).items():
            words = "{information}, the lowest median is that of {best}."
            report.say(words, information=information, best=medians.round(9).idxmin())
        self._every = every
        self._tell_wins(every, every_use)
        if len(years) > 2:
            self._show_horizon(every)

    def _tell_wins(self, every: pd.DataFrame, every_use: pd.DataFrame) -> None:
        report, years = self._report, self.years
        if not len(given := wins(every, EXO, ENDO)):
            return
        report.finding(
            "For {name}, giving output beats estimating it in {given} of {n} pairs of years. With "
            "output given, the geometric mean beats the arithmetic in {geometric}.",
            n=len(given),
            name=next(iter(years.values())).name or "your table",
            given=given.sum(),
            geometric=wins(every, EXO[1:], EXO[:1]).sum(),
        )
        for method, rival in [(EXO[1], "sut-ras"), (EXO[1], "euklems"), (ENDO[1], "endo-sut-ras")]:
            if len(beaten := wins(every, [method], [rival])):
                report.finding(
                    "With the same information, {method} beats {rival} for the whole system in "
                    "{k} of "
                    "{n} pairs. For intermediate use alone, {rival} is better in {lost}.",
                    method=method,
                    rival=rival,
                    k=beaten.sum(),
                    n=len(beaten),
                    lost=wins(every_use, [rival], [method]).sum(),
                )
        if "sut-ras" in every:
            report.finding(
                "The study does not test SUT-RAS. On four European countries, Valderas-Jaramillo "
                "and "
                "others (2019) prefer it where output is known, and SUT-EURO where it is not."
            )

    def _show_horizon(self, every: pd.DataFrame) -> None:
        report, years = self._report, self.years
        place = {name: step for step, name in enumerate(years)}
        by_horizon = every.groupby([place[b] - place[a] for a, b in every.index]).mean()
        chart = plots.lines(by_horizon, "steps between base and target in the series", "mean STPE")
        report.figure("horizon", chart, "The error as the base pair ages.", data=years)
        report.say(
            "Averaged over methods, the error is {near:.3f} after one step and {far:.3f} after "
            "{n}.",
            near=by_horizon.iloc[0].mean(),
            far=by_horizon.iloc[-1].mean(),
            n=by_horizon.index[-1],
        )

    def show_ledger(self) -> None:
        ledger(self)
