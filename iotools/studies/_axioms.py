"""For the notebook technology_axioms."""

from typing import Any

import numpy as np
import pandas as pd

from .._datasets import load, load_series
from .._exceptions import TableError
from .._symmetric import check_axioms, to_symmetric
from .._symmetric.driver import prepared, total_use
from .._symmetric.models import choose
from .._tables import SupplyUse
from ..workbook import Report, plots
from ._study import Study, printed

AXIOMS = ["material balance", "financial balance", "price invariance", "scale invariance"]
NAMES = {
    "product-technology": "product technology",
    "industry-technology": "industry technology",
    "fixed-industry-sales": "fixed industry sales",
    "fixed-product-sales": "fixed product sales",
    "hybrid": "hybrid technology",
    "almon": "Almon's algorithm",
}
KEYS = {label: name for name, label in NAMES.items()}
PRODUCT, INDUSTRY = NAMES["product-technology"], NAMES["industry-technology"]
_NEGATIVES = {"negatives": "negative flows", "negative_share": "their share of all flows"}


def departs(pair: SupplyUse, model: str, reference: str) -> bool:
    """Whether `model` gives other flows than `reference`; False if either cannot take the pair.

    A theorem that singles out one model says nothing against another that coincides with it.
    """
    pair = prepared(pair)
    use = total_use(pair)
    try:
        one, other = (choose(m)(use, pair.supply).move(use).to_numpy() for m in (model, reference))
    except TableError:
        return False
    return bool(np.abs(one - other).sum() > 1e-6 * np.abs(other).sum())


class TechnologyAxioms(Study):
    """The inputs of the notebook `technology_axioms`, and its tables, figures and findings.

    `iran` is the study's pair, `pair` the one to look at closely, and `years` the series.
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        p = self._p
        years: dict[str, Any] = load_series(p.series) if p.series else {}
        year = str(p.year or next(reversed(years), ""))
        if p.table is None and not years:
            raise TableError("There is no supply-use pair. Set the parameter table, or series.")
        if p.table is None and year not in years:
            raise TableError(
                f"Set the parameter table, or a year of the series: {', '.join(years)}."
            )
        given = years[year] if p.table is None else load(p.table)
        if not isinstance(given, SupplyUse):
            raise TableError("This needs a supply-use pair. For a symmetric table, run the primer.")
        report.use(given, p.original)
        self.pair = self._merged(given).at_basic_prices()._with(satellites=None)
        self.years = {k: t if p.table else self._merged(t) for k, t in years.items()}
        self.iran = self.pair if p.original else load("iran_1380")
        if self.iran.intermediate.shape != (3, 3):
            raise TableError(
                "The study's table has three sectors. Set aggregation, or original false."
            )
        self._study = None if p.original else "study"
        self._figures = printed("technology_axioms").drop(columns="source")
        self._factors = self._figures.loc["factors"].to_numpy()
        self._A, self._B = self._changed("A"), self._changed("B")

    def _changed(self, model: str, prices: Any = 1, scales: Any = 1) -> pd.DataFrame:
        """Iran's coefficients at other prices, or with its industries at other sizes."""
        use, supply = (
            x.mul(prices, axis=0) * scales for x in (self.iran.intermediate, self.iran.supply)
        )
        return to_symmetric(SupplyUse(use, supply=supply), model).coefficients

    def show_secondary(self) -> None:
        supply = self.pair.supply.loc[:, self.pair.supply.sum() > 0]
        share = 1 - supply.max() / supply.sum()
        chart = plots.bars(share.nlargest(15), "share of the industry's output", percent=True)
        self._report.figure(
            "secondary", chart, "Secondary output: all but an industry's largest product."
        )
        self._say(
            "Secondary products are {all:.1%} of all output, and {most:.1%} of that of {sector}.",
            all=1 - supply.max().sum() / supply.sum().sum(),
            most=share.max(),
            sector=share.idxmax(),
        )

    def show_iran(self) -> None:
        both = pd.concat({"use table": self.iran.intermediate, "supply table": self.iran.supply})
        caption = (
            "Products by industries, in billion rials. The supply table is the transposed make "
            "table."
        )
        self._report.table(
            "iran", both.rename_axis(["part", "product"]), caption, digits=0, data=self._study
        )

    def show_coefficients(self) -> None:
        both = pd.concat({PRODUCT: self._A, INDUSTRY: self._B}).rename_axis(["model", "product"])
        self._report.table(
            "coefficients", both, "Inputs per unit of each product.", digits=4, data=self._study
        )

    def show_costs(self, excess: pd.Series) -> None:
        # Rounding error would be drawn as long bars, on an axis of its own size.
        report, study, excess = self._report, self._study, excess.round(12)
        chart = plots.bars(excess, "implied costs over actual costs, less one", percent=True)
        if not excess.any():
            caption = "These recipes give every industry its actual costs."
            report.figure("financial_balance", chart, caption, data=study)
            return
        caption = (
            "Financial balance under industry technology. Under product technology each bar is "
            "zero."
        )
        report.figure("financial_balance", chart, caption, data=study)
        report.say(
            "The recipes of industry technology misstate the costs of {sector} by {gap:+.1%}.",
            sector=excess.abs().idxmax(),
            gap=excess[excess.abs().idxmax()],
        )

    def show_prices(self) -> None:
        report, study, B = self._report, self._study, self._B

        def drift(price: float) -> pd.DataFrame:
            p = pd.Series([1, price, 1], B.index)
            return (self._changed("B", p).div(p, axis=0) * p - B).round(12)

        def draw(price: float) -> Any:
            return plots.heatmap(
                drift(price), "change in the recipe", xlabel="product", ylabel="input"
            )

        caption = (
            "How the recipes of industry technology move, at the old prices, when the price of "
            "industrial goods doubles. Those of product technology do not move."
        )
        report.figure("prices", draw(2), caption, data=study)
        report.say(
            "No technique has changed, yet a coefficient moves by as much as {move:.4f}.",
            move=drift(2).abs().max(axis=None),
        )
        report.slider(draw, "price of industrial goods", [0.25, 0.5, 0.8, 1, 1.25, 2, 4])

    def show_iran_axioms(self) -> None:
        report, study, factors, tol, iran = (
            self._report,
            self._study,
            self._factors,
            self._p.tol,
            self.iran,
        )
        checks = {
            name: check_axioms(iran, name, prices=factors, scales=factors)
            for name in (PRODUCT, INDUSTRY)
        }
        self._met = met = {name: check["gap"] <= tol for name, check in checks.items()}
        gaps = pd.DataFrame(
            {name: check["gap"].mask(met[name], 0) for name, check in checks.items()}
        )
        caption = (
            "The gap between the two sides of each axiom, as a share of the right side. Prices and "
            "scales are the study's: {factors}."
        )
        report.table("iran_axioms", gaps, caption, digits=".2%", data=study, factors=factors)
        report.finding(
            "On Iran's table of 1380, product technology meets {a} of the 4 axioms and industry "
            "technology meets {b}. The largest gap of industry technology is {gap:.1%}.",
            a=met[PRODUCT].sum(),
            b=met[INDUSTRY].sum(),
            gap=gaps[INDUSTRY].max(),
        )

    def _ran(self, rows: pd.DataFrame) -> pd.DataFrame:
        self._failures(rows, len(rows))
        return (
            rows[rows["failure"] == ""]
            .replace({"model": NAMES})
            .drop_duplicates(["table", "model"])
        )

    def show_models(self, rows: pd.DataFrame) -> None:
        report, p, pair = self._report, self._p, self.pair
        self._here = here = self._ran(rows).set_index("model")
        if here.empty:
            raise TableError("None of the models can take this pair. Add B or D to methods.")
        if p.prices or p.scales:
            for label in here.index:
                here.loc[label, AXIOMS] = check_axioms(
                    pair, KEYS[label], prices=p.prices, scales=p.scales
                )["gap"]
        here[AXIOMS] = here[AXIOMS].mask(here[AXIOMS] <= p.tol, 0)
        self._holding = _holding(here.reset_index().assign(table=""), p.tol)
        shown = here[[*AXIOMS, *_NEGATIVES]].rename(columns=_NEGATIVES)
        caption = (
            "Each model's gap on each axiom, and its negative flows. A gap of zero means it holds."
        )
        digits: dict[Any, Any] = {**dict.fromkeys(shown, ".3%"), "negative flows": 0}
        report.table("models", shown, caption, digits=digits)
        chart = plots.bars(
            here[AXIOMS], "gaps on the four axioms, end to end", stacked=True, percent=True
        )
        caption = "How far each model is from the axioms. A model with no bar meets all four."
        report.figure("axioms", chart, caption, lead=True)
        perfect = here.index[(here[AXIOMS] == 0).all(axis=1)]
        if len(perfect):
            report.finding(
                "On {table}, all four axioms are met by: {models}.", table=pair, models=perfect
            )
        else:
            report.finding(
                "On {table}, none of the models that can run meets all four axioms.", table=pair
            )
        self._tables = {x: to_symmetric(pair, KEYS[x]) for x in KEYS if x in here.index}

    def show_negatives(self) -> None:
        report, here, tables, pair = self._report, self._here, self._tables, self.pair
        worst = PRODUCT if PRODUCT in tables else here["negatives"].idxmax()
        chart = plots.heatmap(
            tables[worst].coefficients, "input per unit of output", xlabel="buyer", ylabel="seller"
        )
        caption = "The coefficients under {model}. Negative ones carry a minus sign."
        report.figure("negatives", chart, caption, model=worst)
        report.finding(
            "Under {model}, {count:.0f} of {cells} flows are negative; they are {share:.2%} of "
            "all flows "
            "by size.",
            model=worst,
            count=here.loc[worst, "negatives"],
            cells=tables[worst].intermediate.size,
            share=here.loc[worst, "negative_share"],
        )
        for label in here.index.intersection([NAMES["hybrid"], NAMES["almon"]]):
            lost = [axiom for axiom in AXIOMS if here.loc[label, axiom] > 0]
            report.finding(
                "With {model}, {count:.0f} negative flows remain. The axioms given up: {lost}.",
                model=label,
                count=here.loc[label, "negatives"],
                lost=lost or "none",
            )
        for label, result in tables.items():
            report.notes(f"{label}: {note}" for note in result.notes if note not in pair.notes)

    def show_multipliers(self) -> None:
        report, tables = self._report, self._tables
        by_product = [label for label in tables if not label.startswith("fixed")] or list(tables)
        sums = pd.DataFrame()
        for label in by_product:
            try:
                sums[label] = tables[label].leontief_inverse.sum()
            except TableError as error:
                report.notes([f"{label}: {error}"])
        if sums.shape[1] > 1:
            chart = plots.bars(sums, "output multiplier")
            report.figure("multipliers", chart, "Output multipliers under each model.")
            spread = (sums.max(axis=1) - sums.min(axis=1)).round(9)
            report.say(
                "The choice of model moves a multiplier by {median:.3f} at the median, and that of "
                "{sector} by {most:.3f}.",
                median=spread.median(),
                sector=spread.idxmax(),
                most=spread.max(),
            )

    def show_years(self, rows: pd.DataFrame) -> None:
        report, years, wide = self._report, self.years, self._ran(rows)
        self._holding = holding = _holding(wide, self._p.tol)
        if wide.empty:
            return
        counts = holding.assign(negatives=wide["negatives"].to_numpy() > 0)
        counts = counts.groupby("model", sort=False).sum().rename(columns=_NEGATIVES)
        caption = "In how many of {n} years each axiom holds, and some flow is negative."
        report.table("years", counts, caption, digits=0, data=years, n=len(years))
        total = wide.assign(gap=wide[AXIOMS].sum(axis=1))
        total = total.pivot_table("gap", "table", "model", sort=False)
        chart = plots.lines(total, "year", "sum of the four gaps", percent=True)
        report.figure("years", chart, "The distance from the axioms, year by year.", data=years)
        always = holding.all(axis=1).groupby("model", sort=False).all()
        report.finding(
            "Over {n} years of {first}, the models that always meet all four axioms are: {models}.",
            n=len(years),
            first=next(iter(years.values())).name or "your table",
            models=list(always.index[always]) or "none",
        )

    def show_ledger(self) -> None:
        self._compare_figures()
        self._judge_iran()
        self._judge_theorems()
        self._report.ledger.show()

    def _compare_figures(self) -> None:
        report, study, figures, factors = self._report, self._study, self._figures, self._factors
        A, B, iran, changed = self._A, self._B, self.iran, self._changed

        def compare(item: str, key: str, ours: Any, tol: float = 0.001, note: str = "") -> None:
            report.ledger.compare(item, figures.loc[key], ours, tol=tol, data=study, note=note)

        def mistaken(key: str, ours: pd.DataFrame) -> str:
            words = (
                "The printed matrix seems to be that of product technology: it is within {gap:.4f}."
            )
            return report.text(
                words, gap=np.abs(figures.loc[key].to_numpy() - ours.to_numpy()).max()
            )

        repriced, rescaled = changed("A", prices=factors), changed("A", scales=factors)
        compare("Section 5-1: coefficients, industry technology", "B", B)
        compare("Section 5-1: output by product", "product output", iran.product_output, 0.5)
        note = "The first printed total is one less than the sum of its printed cells."
        item = "Section 5-1: material balance, industry technology"
        compare(item, "row totals", B @ iran.product_output, 1, note)
        compare(
            "Section 5-1: costs by industry, industry technology",
            "B costs",
            B.sum() @ iran.supply,
            1,
        )
        item, note = (
            "Section 5-1: industry technology at new prices",
            mistaken("B repriced", repriced),
        )
        compare(item, "B repriced", changed("B", factors), note=note)
        note = "Misprints: 0.0117 stands for 0.117, and 0.278 for 0.276."
        item = "Section 5-1: industry technology, revalued"
        compare(item, "B expected", B.mul(factors, axis=0) / factors, note=note)
        item, note = (
            "Section 5-1: industry technology at new scales",
            mistaken("B rescaled", rescaled),
        )
        compare(item, "B rescaled", changed("B", scales=factors), note=note)
        compare("Section 5-2: coefficients, product technology", "A", A)
        compare(
            "Section 5-2: material balance, product technology",
            "row totals",
            A @ iran.product_output,
            1,
        )
        item = "Section 5-2: costs by industry, product technology"
        compare(item, "column totals", A.sum() @ iran.supply, 0.5)
        compare("Section 5-2: product technology at new prices", "A repriced", repriced)
        compare("Section 5-2: product technology at new scales", "A rescaled", rescaled)

    def _judge_iran(self) -> None:
        report, study, met, B = self._report, self._study, self._met, self._B
        claim, counted = report.ledger.claim, "{k} of {n}"
        for item, name, wanted, note in [
            ("Section 5-2: product technology meets all four axioms", PRODUCT, AXIOMS, ""),
            (
                "Section 5-1: industry technology meets only material balance",
                INDUSTRY,
                AXIOMS[:1],
                "",
            ),
            (
                "Caption of table 3: industry technology meets the four axioms",
                INDUSTRY,
                AXIOMS,
                "A misprint: the table's proofs are for product technology.",
            ),
        ]:
            found = list(met[name].index[met[name]])
            claim(
                item,
                found == wanted,
                report.text(counted, k=len(found), n=4),
                data=study,
                note=note,
            )
        item = "Section 1, footnote 1: industry technology gives no negative coefficient"
        claim(
            item,
            (B >= 0).all(axis=None),
            report.text("the least is {x:.4f}", x=B.min(axis=None)),
            data=study,
        )

    def _rivals(self, reference: str, names: list[str]) -> pd.DataFrame:
        """The cases of these models, less those that pass only by coinciding with `reference`."""
        pairs, cases = self.years or {"": self.pair}, self._cases(*names)
        passing = cases[AXIOMS[::3]].all(axis=1) | cases[AXIOMS[1:3]].all(axis=1)
        twins = [
            (m, t) for m, t in cases.index[passing] if not departs(pairs[t], KEYS[m], reference)
        ]
        return cases.loc[~cases.index.isin(twins)]

    def _cases(self, *models: str) -> pd.DataFrame:
        return self._holding[self._holding.index.isin(models, level="model")]

    def _judge_theorems(self) -> None:
        rivals = self._rivals("A", [INDUSTRY, NAMES["hybrid"], NAMES["almon"]])
        others = self._rivals("C", [NAMES["fixed-product-sales"]])
        sales = pd.concat([self._cases("fixed industry sales").all(axis=1), ~others.all(axis=1)])
        balanced, invariant = (rivals[two].all(axis=1) for two in (AXIOMS[::3], AXIOMS[1:3]))
        for item, outcomes in {
            "Theorem 1: product technology meets all four in every table": self._cases(PRODUCT).all(
                axis=1
            ),
            "Theorem 1: no other product model meets all four": ~rivals.all(axis=1),
            "Theorem 2: no other has both material balance and scale invariance": ~balanced,
            "Theorem 3: no other has both financial balance and price invariance": ~invariant,
            "Section 4: of the industry tables, only fixed industry sales meets all four": sales,
        }.items():
            if len(outcomes):
                cases = self._text("{k} of {n}", k=outcomes.sum(), n=len(outcomes))
                note = (
                    "Quoted from Rueda-Cantuche and ten Raa (2009); the axioms are our "
                    "reconstruction."
                )
                self._report.ledger.claim(
                    item,
                    outcomes.all(),
                    cases,
                    data=self.years or None,
                    note=note * (outcomes is sales),
                )


def _holding(rows: pd.DataFrame, tol: float) -> pd.DataFrame:
    return (rows[AXIOMS] <= tol).set_axis(pd.MultiIndex.from_frame(rows[["model", "table"]]))
