"""The ledger of Central Bank of Iran (2016), and its worked example."""

from typing import Any

import numpy as np

from .._balancing import balance
from .._exceptions import Infeasible
from .._measures import errors
from .._tables import IOTable, SupplyUse
from .._updating import Targets, update
from ..workbook import Report
from ._study import printed as _printed
from ._study import symmetric


def printed(item: str) -> Any:
    """A part of the Bank's three-sector example."""
    sectors = ["A", "B", "C"]
    cells = _printed("update_1389", dtype=str, keep_default_na=False).loc[item, sectors]
    return cells.astype(float).set_axis(sectors).rename_axis(None)


class Example:
    """The Bank's worked example, with every step of RAS."""

    def __init__(self) -> None:
        self.year_0 = IOTable(printed("table 1 flows"), output=printed("table 1 output"))
        self.x, self.u, self.v = (
            printed(f"table 2 {name}") for name in ("output", "row totals", "column totals")
        )
        self.prior = self.year_0.coefficients * self.x
        self.result = balance(self.prior, self.u, self.v, "ras", trace=True)
        self.states = [self.prior, *(step.matrix for step in self.result.trace)]


def ledger(case: Any) -> None:
    report, bank = case._report, case._bank
    _tables(report, bank)
    _gras(report)
    _one_result(report, bank)
    _optima(report, bank)
    _this_update(case)
    _the_banks_update(case)
    report.ledger.show()


def _tables(report: Report, bank: Example) -> None:
    year_0, x, u, v, prior = bank.year_0, bank.x, bank.u, bank.v, bank.prior
    example, states = bank.result, bank.states
    (r1, s1, r2), (r, s) = (step.factors for step in example.trace[:3]), example.factors
    ledger = report.ledger
    rounded = "The Bank rounds at each step, so one unit of the last digit is allowed."
    for item, name, ours, allowed in [
        ("Table 1: final demand", "table 1 final demand", year_0.final_demand.sum(axis=1), None),
        ("Table 1: value added", "table 1 value added", year_0.value_added, None),
        ("Table 2: final demand", "table 2 final demand", x - u, None),
        ("Table 2: value added", "table 2 value added", x - v, None),
        ("Table 3: coefficients", "table 3", year_0.coefficients, None),
        ("Table 4: flows", "table 4 flows", prior, None),
        ("Table 4: row sums", "table 4 row sums", prior.sum(axis=1), None),
        ("Table 4: column sums", "table 4 column sums", prior.sum(), None),
        ("Table 4: row factors", "table 4 factors", r1, None),
        ("Table 5: column factors", "table 5 factors", s1, 0.001),
        ("Table 6: flows", "table 6 flows", states[2], None),
        ("Table 6: row sums", "table 6 row sums", states[2].sum(axis=1), None),
        ("Table 6: row factors", "table 6 factors", r2, 0.001),
        ("Table 7: flows", "table 7 flows", example.matrix, None),
    ]:
        note = rounded if allowed else ""
        ledger.compare(item, printed(name), ours, tol=allowed, data="study", note=note)
    note = "Probably products of rounded factors, so 0.0015 is allowed."
    for item, ours in [("Table 7: row factors", r), ("Table 7: column factors", s)]:
        theirs = printed(item.lower().replace(":", ""))
        ledger.compare(item, theirs, ours, tol=0.0015, data="study", note=note)
    theirs, ours = printed("table 5 flows").to_numpy().ravel(), states[1].to_numpy().ravel()
    item = "Table 5: all flows but the last"
    ledger.compare(item, theirs[:-1], ours[:-1], tol=0.1, data="study", note=rounded)
    note = "A misprint: two digits are swapped."
    ledger.compare("Table 5: the flow from C to C", theirs[-1], ours[-1], data="study", note=note)
    note, theirs = "A misprint: they repeat those of table 4.", printed("table 5 column sums")
    ledger.compare("Table 5: column sums", theirs, states[1].sum(), data="study", note=note)


def _gras(report: Report) -> None:
    ledger = report.ledger
    signed, sums = np.array([[4.0, -3.0], [2.0, 3.0]]), np.array([-1.0, 7.0])
    fit = balance(signed, sums, [5, 1], "gras")
    (rows, columns), plus, minus = map(np.asarray, fit.factors), signed.clip(0), (-signed).clip(0)
    as_printed = (minus / (fit.matrix / signed)).sum(axis=1)
    gap = np.abs(plus @ columns * rows**2 - sums * rows - as_printed).max()
    ledger.claim(
        "Equation 4-3-2-6: the negative cells of a row are divided by z",
        gap < 1e-6,
        report.text("equation 4-3-2-4 is then off by {gap:.2f}", gap=gap),
        data="study",
        note="A misprint for s, perhaps only in our copy. Tried on a small made-up matrix.",
    )


def _one_result(report: Report, bank: Example) -> None:
    ledger, prior, u, v, example = report.ledger, bank.prior, bank.u, bank.v, bank.result
    others = [balance(prior, u, v, first="columns"), balance(prior, u, v, "modop")]
    gap = max((other.matrix - example.matrix).abs().max(axis=None) for other in others)
    ledger.claim(
        "Section 4: all biproportional methods give the same result",
        gap < 1e-4,
        report.text("largest gap {gap:.4f}", gap=gap),
        data="study",
        note="Tried on the Bank's example: RAS from the rows, RAS from the columns, and MODOP.",
    )


def _optima(report: Report, bank: Example) -> None:
    from scipy.optimize import minimize

    ledger, year_0, x, u, v = report.ledger, bank.year_0, bank.x, bank.u, bank.v
    old = year_0.coefficients.to_numpy().ravel()
    divisor = np.where(old > 0, old, 1)

    def optimum(distance: Any, guess: np.ndarray, keep_zeros: bool = True) -> np.ndarray:
        """The Bank's example, solved as its formulas stand by a general solver."""

        def missed(A: np.ndarray) -> np.ndarray:
            flows = A.reshape(3, 3) * x.to_numpy()
            return np.append(flows.sum(axis=1) - u, flows.sum(axis=0) - v)[:-1] / 100

        bounds = [(1e-12, 1 if a or not keep_zeros else 1e-12) for a in old]
        rule = {"type": "eq", "fun": missed}
        return minimize(distance, guess, bounds=bounds, constraints=rule, tol=1e-12).x

    guesses = np.random.default_rng(0).random((10, 9))
    for item, weight, keep_zeros in [
        ("Section 3-7: solutions for squared differences are mostly local", 1, False),
        ("Section 3-9: solutions for normalized squared differences are local", 1 / divisor, True),
    ]:
        answers = [
            optimum(lambda A, w=weight: (w * (A - old) ** 2).sum(), g, keep_zeros) for g in guesses
        ]
        apart = np.ptp(answers, axis=0).max()
        words = report.text("ten random starts end {gap:.3f} apart", gap=apart)
        note = "The problem is convex, so its one optimum is global."
        ledger.claim(item, apart > 1e-3, words, data="study", note=note)
    nearest = optimum(lambda A: (A * np.log(A / divisor)).sum(), old).reshape(3, 3) * x.to_numpy()
    gap = np.abs(nearest - printed("table 7 flows")).max(axis=None)
    ledger.claim(
        "Equation 3-23-3: RAS is the solution of this minimization",
        gap <= 0.1,
        report.text("its flows are up to {gap:.1f} from table 7", gap=gap),
        data="study",
        note="It is so once each column's terms are weighted by its output.",
    )


def _this_update(case: Any) -> None:
    report, ledger, chosen, wins = case._report, case._report.ledger, case.method, case._wins
    detailed, start, updated = case._detailed, case.base, case._updated
    ledger.compare("Section 6: the tables have 52 activities", 52, len(detailed.output))
    negatives = (detailed.intermediate < 0).sum().sum()
    ledger.claim(
        "Section 5: activity technology gives no negative flow",
        negatives == 0,
        report.text("negative flows: {n}", n=negatives),
        note="Model D makes none, unless the supply or use table has one.",
    )
    if chosen in ("ras", "gras") and "known" not in case.options:
        before, after = start.intermediate, updated.intermediate
        opened, turned = (
            ((before == 0) & (after != 0)).sum().sum(),
            (before * after < 0).sum().sum(),
        )
        words = report.text("zero cells that changed: {n}", n=opened)
        ledger.claim("Section 3-23: RAS keeps a zero cell at zero", opened == 0, words)
        words = report.text("cells that changed sign: {n}", n=turned)
        ledger.claim("Section 3-23: RAS keeps the signs", turned == 0, words)
    if wins is not None and chosen in ("ras", "gras"):
        ledger.claim(
            "Section 4: where there is no surveyed table, RAS performs well",
            wins.sum() > case._tried / 2,
            report.text("better in {wins} of {n} pairs", wins=wins.sum(), n=case._tried),
            data=case._series,
            note="Read as: RAS beats unchanged coefficients in most pairs of years.",
        )


def _the_banks_update(case: Any) -> None:
    report, ledger, detailed, real = case._report, case._report.ledger, case._detailed, case._real
    holds, words = None, ""
    note = "Give the Bank's table of 1383 as base and that of 1389 as actual, and set original."
    if case._p.original and real is not None:
        # The Bank's own steps, whatever the parameters: merging sectors first changes the result.
        published = symmetric(real)
        if len(published.output) == len(detailed.output) == 52:
            try:
                again = update(detailed, Targets.from_table(published), "gras", rescale="rows")
            except Infeasible:
                holds, note = False, "The base table's zeros cannot meet those totals."
            else:
                both = detailed.intermediate, published.intermediate
                rounded_flows = [Z for Z in both if (Z % 1 == 0).all(axis=None)]
                allowed = 0.001 + sum(Z.size / 2 / Z.abs().sum(axis=None) for Z in rounded_flows)
                gap = errors(again.table.intermediate, published.intermediate)["stpe"]
                holds, words = gap <= allowed, report.text("off by {gap:.2%} (STPE)", gap=gap)
                note = report.text(
                    "From the totals of 1389's own table. The Bank gives no stopping rule, so "
                    "{allowed:.2%} is allowed for that and for rounding.",
                    allowed=allowed,
                )
        if isinstance(case._given, SupplyUse):
            report.say(
                "The symmetric table of 1383 was made here, and may not be the Bank's. If the "
                "flows "
                "of 1389 differ, give the Bank's own symmetric table as base."
            )
    item = "Sections 6 and 7: the flows of 1389 are those of 1383, updated by conventional RAS"
    ledger.claim(item, holds, words, note=note)
