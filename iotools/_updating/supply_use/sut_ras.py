"""SUT-RAS and EUKLEMS, which update supply and use together and take rectangular pairs."""

from dataclasses import replace

import numpy as np

from ..._balancing.problem import amount
from ..._catalogue import method
from ..._doubts import Caution
from ..._estimate import Estimate
from ..._exceptions import Infeasible, NotConverged, listing
from ..._matrices import ratio
from ..._tables import SupplyUse
from ..targets import Targets
from .system import System, erratic, intermediate_totals, shift_note, shifted, stack

_TOTALS = "value added, final use totals, total imports and net taxes"
_STOCKS = "product discrepancies"


@method(
    "sut-ras",
    family="supply-use",
    needs=f"{_TOTALS}; output, without which it is endo-sut-ras",
    source="Temurshoev and Timmer (2011), as in UN (2018), Handbook, chapter 18",
    basis="published",
    formula="GRAS on use, supply and imports at once, each product's supply equal to its use",
)
def sut_ras(
    base: SupplyUse,
    targets: Targets,
    *,
    separate_taxes: bool = False,
    tol: float = 1e-9,
    max_iter: int = 200,
) -> Estimate:
    """As published it meets only the sum of imports and net taxes; `separate_taxes` meets each."""
    system = stack(base, targets, "sut-ras", with_output=targets.output is not None)
    if system.output is None:
        system.notes.append(
            Caution(
                "No output was given, so it was estimated, as in 'endo-sut-ras'. "
                "Give output by industry, if it is published."
            )
        )
    return _scale(system, separate_taxes, tol, max_iter)


@method(
    "endo-sut-ras",
    family="supply-use",
    needs=_TOTALS,
    source="The idea of Valderas-Jaramillo and others (2019), cited by Abdolmohammadi and others "
    "(2025); the equations are ours",
    basis="reconstructed",
    formula="sut-ras with output less inputs equal to value added, so that output is estimated",
)
def endo_sut_ras(
    base: SupplyUse,
    targets: Targets,
    *,
    separate_taxes: bool = False,
    tol: float = 1e-9,
    max_iter: int = 200,
) -> Estimate:
    system = stack(base, targets, "endo-sut-ras", with_output=False)
    return _scale(system, separate_taxes, tol, max_iter)


def _scale(system: System, separate_taxes: bool, tol: float, max_iter: int) -> Estimate:
    """Set each row's sources against its uses as negative cells, so that every row sums to zero.

    Layer 0 holds the uses and layer 1 the sources. They share an industry's column if only its
    value added is known, and have a column each if its output is known too.
    """
    uses, (p, n) = system.uses.copy(), system.supply.shape
    width, growth = uses.shape[1], system.growth
    for k, (label, total) in enumerate(zip(system.finals, system.final_uses, strict=True)):
        cells = uses[:, n + k]
        if total and not (cells * total > 0).any():
            system.notes.append(shift_note(label, cells, total, "changes sign"))
            uses[:, n + k] = shifted(cells, total / growth)
    outside = [system.imports, system.taxes]
    if separate_taxes and (why := erratic(taxes := uses[system.taxed], system.taxes, growth)):
        system.notes.append(shift_note("net taxes on products", taxes, system.taxes, why))
        uses[system.taxed] = shifted(taxes, system.taxes / growth)
    if not separate_taxes:
        outside = [sum(outside)]
    industries = [f"'{x}'" for x in system.industries]
    labels = industries + [f"'{x}'" for x in system.finals]
    if system.output is None:
        totals, makers = np.r_[-system.value_added, system.final_uses], slice(0, n)
    else:
        totals = np.r_[intermediate_totals(system), system.final_uses, -system.output]
        makers, labels = slice(width, width + n), labels + industries
    totals = np.r_[totals, np.negative(outside)]
    labels += ["imports", "net taxes"] if separate_taxes else ["imports and net taxes"]
    prior = np.zeros((2, len(uses), len(totals)))
    prior[0, :, :width], prior[1, :p, makers] = uses, -system.supply
    prior[1, system.imported, -len(outside)] = -uses[system.imported].sum(axis=1)
    prior[1, system.taxed, -1] = -uses[system.taxed].sum(axis=1)
    # GRAS divides a negative cell by its factors, so inflation left to them would shrink it. The
    # published form leaves it to them, and is kept where there is no inflation to speak of.
    apart = np.ptp(ratio(system.final_uses, system.uses[:, n:].sum(axis=0), growth))
    if system.output is None or abs(growth - 1) >= min(apart, 0.1):
        prior *= growth
    if system.output is not None:
        prior[:, :, makers] *= system.output != 0
    cells, steps, residual = _joint_gras(prior, totals, labels, tol, max_iter)
    uses, supply = cells[0, :, :width], 0.0 - cells[1, :p, makers]
    imports, taxes = uses[system.imported].sum(), uses[system.taxed].sum()
    if abs(imports - system.imports) > 1e-6 * abs(system.imports):
        found = f"{amount(imports, 6)} and {amount(taxes, 6)}"
        system.notes.append(
            f"Only the sum of imports and net taxes is imposed: they come to {found}, "
            f"against {amount(system.imports, 6)} and {amount(system.taxes, 6)}. "
            "With separate_taxes=True both are met."
        )
    table = system.table(uses, supply, system.value_added)
    return Estimate(table, "", steps, residual, tuple(system.notes))


def _joint_gras(
    prior: np.ndarray, totals: np.ndarray, labels: list[str], tol: float, max_iter: int
) -> tuple[np.ndarray, int, float]:
    """GRAS on layered cells, to zero row sums and column `totals`.

    The solution is unique, and is the limit of the published alternation. That creeps, since
    supply and use nearly cancel, so this takes Newton steps on the logarithms of the factors.
    """
    while True:  # a line of one sign can sum to zero only by vanishing
        plus, minus = prior.max(axis=0) > 0, prior.min(axis=0) < 0
        rows = plus.any(axis=1) != minus.any(axis=1)
        columns = (plus.any(axis=0) != minus.any(axis=0)) & (totals == 0)
        if not (rows.any() or columns.any()):
            break
        prior = prior * np.outer(~rows, ~columns)
    stuck = np.where(totals > 0, ~plus.any(axis=0), ~minus.any(axis=0)) & (totals != 0)
    if stuck.any():
        raise Infeasible(
            f"No cell of the base table can carry the target for {labels[stuck.argmax()]}. "
            "Merge that line with a similar one in both years."
        )
    cells, signs = prior, np.sign(prior)
    for steps in range(max_iter + 1):
        net, gross = cells.sum(axis=0), np.abs(cells).sum(axis=0)
        row_gap, column_gap = net.sum(axis=1), net.sum(axis=0) - totals
        across, down = gross.sum(axis=1), gross.sum(axis=0)
        # Against half the gross size, which is a product's output.
        gaps = ratio(np.abs(column_gap), np.maximum(np.abs(totals), down / 2))
        residual = float(max(gaps.max(), ratio(np.abs(row_gap), across / 2).max()))
        if residual <= tol / 10 or (residual <= tol and steps == max_iter):
            return cells, steps, residual
        shares = ratio(gross, across[:, None])
        unit = ratio(1, np.sqrt(down))
        curvature = (np.diag(down) - gross.T @ shares) * np.outer(unit, unit)
        pull = (row_gap @ shares - column_gap) * unit
        s = unit * np.linalg.solve(curvature + 1e-10 * np.eye(len(down)), pull)
        change = signs * ((-ratio(row_gap, across) - shares @ s)[:, None] + s)
        # Newton's step on an exponential is safe while no cell moves by more than a factor e.
        cells = cells * np.exp(change / max(1, np.abs(change).max()))
    raise NotConverged(
        f"After {max_iter} iterations the total of {labels[gaps.argmax()]} still misses its "
        f"target by {gaps.max():.2g} of its size. Check that target, merge the line with a "
        "similar one, or raise max_iter."
    )


@method(
    "euklems",
    family="supply-use",
    needs=f"output, {_TOTALS}",
    source="After Timmer and others (2005), with the needs that Abdolmohammadi and others (2025) "
    "list in table 1; the steps are ours",
    basis="reconstructed",
    formula="scale supply, imports and each use column to its total; inventories take the gaps",
)
def euklems(base: SupplyUse, targets: Targets) -> Estimate:
    """One pass with no iteration. Margins need no target, since the pair is at basic prices."""
    system = stack(base, targets, "euklems", with_output=True)
    old, (p, n), growth = system.uses, system.supply.shape, system.growth
    totals = np.r_[intermediate_totals(system), system.final_uses]
    stocks = [n + system.finals.get_loc(label) for label in base._columns("inventories")]

    def scaled(cells: np.ndarray, total: float, label: str, stocks: bool = False) -> np.ndarray:
        if not (why := erratic(cells, total, growth, stocks)):
            return cells * ratio(total, cells.sum())
        if not stocks:
            system.notes.append(shift_note(label, cells, total, why))
        return shifted(cells * growth, total)

    labels = [*system.industries, *system.finals]
    uses = np.column_stack(
        [scaled(old[:, j], totals[j], label, j in stocks) for j, label in enumerate(labels)]
    )
    imports = ratio(old[p : system.imported.stop].sum(axis=1), old[system.imported].sum())
    imports *= system.imports
    products = system.by_product.stop
    for i in range(products, system.imported.stop):
        uses[i] *= ratio(imports[i - p], uses[i].sum())
    uses[system.taxed] = scaled(uses[system.taxed], system.taxes, "net taxes on products")
    left = totals - uses[products:].sum(axis=0)
    if (bare := ~uses[:products].any(axis=0) & (np.abs(left) > 1e-9 * np.abs(totals))).any():
        raise Infeasible(
            f"{listing(np.array(labels)[bare])} uses no products in the base table, so its total "
            "cannot be met. Merge it with a similar line, or use 'sut-ras'."
        )
    for j in range(len(labels)):
        uses[:products, j] = shifted(uses[:products, j], left[j])
    supply = system.supply * ratio(system.output, system.supply.sum(axis=0))
    sources = np.r_[supply.sum(axis=1), imports[: products - p]]
    gaps = sources - uses[:products].sum(axis=1)
    if not stocks:
        stocks, uses = [len(labels)], np.pad(uses, [(0, 0), (0, 1)])
        system = replace(system, finals=system.finals.insert(len(labels) - n, _STOCKS))
    uses[:products, stocks[0]] += gaps
    system.notes.append(
        f"The gaps between each product's supply and use, {np.abs(gaps).sum() / sources.sum():.1%} "
        f"of supply in all, went to '{system.finals[stocks[0] - n]}'."
    )
    table = system.table(uses, supply, system.value_added)
    if not base._columns("inventories"):
        table = table._with(roles={**table.roles, "inventories": _STOCKS})
    return Estimate(table, notes=tuple(system.notes))
