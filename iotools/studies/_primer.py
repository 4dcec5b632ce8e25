"""For the notebook primer."""

import re
from typing import Any

import pandas as pd

from .._analysis import multipliers
from .._datasets import load
from .._exceptions import TableError
from .._labels import find, key
from .._tables import IOTable
from ..workbook import Report, plots
from ._economy import OneEconomy, making
from ._households import household_lines
from ._study import unit_of

# What a class would ask about: a building programme, and dearer energy.
_BUILDING = ["construction|ساختمان(?!.*خدمات)|建筑"]
_ENERGY = ["refin|petroleumprod|فرآورده.*نفت|پالایش", "electric|utilities|برق|电力"]


class Primer(OneEconomy):
    """The inputs of the notebook `primer`, and its tables, figures and findings.

    `table` is the user's, symmetric and at basic prices.
    """

    _linkages_lead = True

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        given = load(self._p.table)
        report.use(given)
        self.table = self._one_table(given)

    def show_sectors(self) -> None:
        table = self.table
        costs = pd.DataFrame({"inputs and taxes": table.output - table.value_added})
        costs["value added"] = table.value_added
        costs = costs.loc[table.output.sort_values(ascending=False).index] / table.output.sum()
        chart = plots.bars(costs, "share of total output", stacked=True, percent=True)
        caption = "Each sector's output, and the part of it that is value added."
        self._report.figure("sectors", chart, caption)
        self._say(
            "The largest sector is {sector}, with {share:.0%} of output. "
            "Over all sectors, {added:.0%} of output is value added.",
            sector=costs.index[0],
            share=costs.iloc[0].sum(),
            added=costs["value added"].sum(),
        )

    def show_table(self) -> None:
        caption = "The input-output table, in {unit}."
        self._report.table("table", self.table, caption, unit=unit_of(self.table), digits=0)
        self._report.notes(self.table.notes)

    def show_coefficients(self, economy: IOTable) -> None:
        """The coefficients of the table that the rest of the notebook works on."""
        self._economy, A = economy, economy.coefficients
        self._made = made = making(economy)
        self.wages, self.consumption = (
            x or None for x in household_lines(economy, self._p.wages, self._p.consumption)
        )
        if not (self.wages and self.consumption):
            self.wages = self.consumption = None
        self._report.notes(note for note in economy.notes if note not in self.table.notes)
        self._warn_of_imports(economy)
        if economy.table_type in (1, 2):
            self._say("The flows include imports, so the effects below overstate those at home.")
        if not made.all():
            self._say("Sectors with no output are left out from here on: {n}.", n=(~made).sum())
        chart = plots.heatmap(A, "input per unit of output", xlabel="buyer", ylabel="seller")
        self._report.figure("coefficients", chart, "The input coefficients.")
        buyer = A.max().idxmax()
        self._say(
            "The largest coefficient is {a:.2f}: what {buyer} buys from {seller} for each unit it "
            "makes.",
            a=A[buyer].max(),
            buyer=buyer,
            seller=A[buyer].idxmax(),
        )

    def show_multipliers(self, effects: pd.DataFrame) -> None:
        self._whole = effects["output"]
        self._order = order = (
            self._whole[self._made].sort_values(ascending=False, kind="stable").index
        )
        self._show_multipliers(effects.loc[order], self._economy)
        both = effects.filter(["output", "output, type II"]).loc[order]
        both = both.rename(columns={"output": "type I", "output, type II": "type II"})
        chart = plots.bars(both, "output per unit of final demand", reference=1)
        caption = "Output multipliers. The dashed line is the first unit itself."
        self._report.figure("multipliers", chart, caption)
        self._finding(
            "A unit of final demand calls for most output in {top} ({high:.2f} units) "
            "and least in {bottom} ({low:.2f}).",
            top=order[0],
            high=self._whole[order[0]],
            bottom=order[-1],
            low=self._whole[order[-1]],
        )
        if self.wages:
            self._tell_closure(both["type II"])
        else:
            self._say(
                "Type II is left out. Set the parameters wages and consumption to include it."
            )

    def _tell_closure(self, ours: pd.Series) -> None:
        added = self.table.value_added.sum()
        self._say(
            "Type II takes wages from {pay} and consumption from {basket}. They come to "
            "{earned:.0%} and {spent:.0%} of value added.",
            earned=self._economy.primary_inputs.loc[self.wages].sum(axis=None) / added,
            pay=self._quoted(self.wages or []),
            spent=self.table.final_demand[self.consumption].sum(axis=None) / added,
            basket=self._quoted(self.consumption or []),
        )
        try:
            textbook = multipliers(self._economy, self.wages, self.consumption, "wages")
        except TableError:
            self._say("Miller and Blair's closure has no solution here: wages are too small.")
            return
        self._say(
            "The mean type II multiplier is {ours:.2f}. Closed as in Miller and Blair, it is "
            "{theirs:.2f}.",
            ours=ours.mean(),
            theirs=textbook.loc[ours.index, "output, type II"].mean(),
        )

    def show_rounds(self, so_far: pd.DataFrame) -> None:
        order = self._order
        few = order[[0, len(order) // 2, -1]].unique()
        chart = plots.lines(so_far.loc[few].T, "round", "output so far, per unit of final demand")
        caption = (
            "The rounds add up, for the sectors with the highest, middle and lowest multiplier."
        )
        self._report.figure("rounds", chart, caption)
        share = (so_far[3] / self._whole).min()
        self._say(
            "By round 3, every sector has at least {share:.0%} of its full effect.", share=share
        )

        def after(last: int) -> Any:
            parts = {"so far": so_far[last], "still to come": self._whole - so_far[last]}
            return plots.bars(pd.DataFrame(parts).loc[order], "output multiplier", stacked=True)

        self._report.slider(after, "round", list(so_far.columns))

    def show_extraction(self, lost: pd.Series) -> None:
        own = self._economy.output / self._economy.output.sum()
        lost = lost[self._made].sort_values(ascending=False, kind="stable")
        losses = pd.DataFrame({"its own output": own, "its suppliers' output": lost - own})
        chart = plots.bars(
            losses.loc[lost.index], "share of total output lost", stacked=True, percent=True
        )
        self._report.figure("extraction", chart, "Output lost when each sector is taken out.")
        self._finding(
            "Taking out {sector} would cost most: {lost:.1%} of all output, against its own "
            "{own:.1%}.",
            sector=lost.index[0],
            lost=lost.iloc[0],
            own=own[lost.index[0]],
        )

    def _sector(self, given: str | None, usual: list[str], otherwise: Any) -> Any:
        x = self._economy.output[self._made]
        if given and given != "usual":
            named = self._economy._decoded({given: 0.0}, x.index).index[0]
            return find(named, self._economy.output.index, "sector")
        for words in usual if given else []:
            if len(found := x[[bool(re.search(words, key(name))) for name in x.index]]):
                return found.idxmax()
        return otherwise

    @property
    def boosted(self) -> Any:
        """The sector whose demand rises."""
        return self._sector(self._p.demand_sector, _BUILDING, self._order[0])

    @property
    def dearer(self) -> Any:
        """The sector whose price rises."""
        return self._sector(
            self._p.price_sector, _ENERGY, self._economy.intermediate.sum(axis=1).idxmax()
        )

    def show_demand(self, shock: pd.DataFrame) -> None:
        economy, about = self._economy, {"sector": self.boosted, "rise": self._p.demand_rise}
        growth = (shock["output"] / economy.output)[self._order]
        growth = growth.sort_values(ascending=False, kind="stable").rename("change in output")
        chart = plots.bars(growth, "change in output", percent=True)
        caption = "Effect of more final demand for {sector}, equal to {rise:.0%} of its output."
        self._report.figure("demand_shock", chart, caption, **about)
        self._finding(
            "Changing final demand for {sector} by {rise:.0%} of its output changes total value "
            "added by {added:.2%}. Each unit of that demand becomes {kept:.2f} of value added.",
            added=shock["value added"].sum() / economy.value_added.sum(),
            kept=multipliers(economy)["value added"][self.boosted],
            **about,
        )

    def show_prices(self, prices: pd.Series) -> None:
        x, about = self._economy.output, {"sector": self.dearer, "rise": self._p.price_rise}
        others = prices[self._made].drop(self.dearer, errors="ignore")
        others = others.sort_values(key=abs, ascending=False, kind="stable")
        chart = plots.bars(others.rename("change in price"), "change in price", percent=True)
        caption = "Other sectors' prices after a change of {rise:.0%} in the price of {sector}."
        self._report.figure("price_shock", chart, caption, **about)
        self._finding(
            "A change of {rise:.0%} in the price of {sector} moves the price of all output by "
            "{mean:.2%}, its own included. Of the other sectors, {most} feels it most "
            "({change:.2%}).",
            mean=prices @ x / x.sum(),
            most=others.index[0],
            change=others.iloc[0],
            **about,
        )

    def show_cost_of_living(self, costs: pd.DataFrame) -> None:
        about: dict[str, Any] = {"sector": self.dearer, "rise": self._p.price_rise}
        chart = plots.bars(
            costs[["direct", "indirect"]],
            "change in the cost of living",
            stacked=True,
            percent=True,
        )
        caption = "What households pay for a change of {rise:.0%} in the price of {sector}."
        self._report.figure("cost_of_living", chart, caption, **about)
        total = costs["total"].dropna()
        words = (
            "The cost of living changes by {high:.2%}, and {share:.0%} of that comes through "
            "other prices."
        )
        if len(total) > 1:
            words = (
                "The cost of living changes most for {most} ({high:.2%}) and least for {least} "
                "({low:.2%})."
            )
        most, least = total.abs().idxmax(), total.abs().idxmin()
        share = costs.at[most, "indirect"] / (total[most] or 1)
        self._finding(
            words, most=most, high=total[most], least=least, low=total[least], share=share
        )
