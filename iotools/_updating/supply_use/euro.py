"""The Euro method for symmetric tables, and the four SUT-EURO variants for supply-use pairs."""

from typing import Any

import numpy as np
import pandas as pd

from ..._catalogue import Basis, method
from ..._estimate import Estimate
from ..._exceptions import Infeasible, TableError, listing
from ..._tables import IOTable, SupplyUse, Table
from ..targets import Targets
from .corrections import damped, solve
from .euro_pass import Projection
from .system import System, stack

_NEEDS = "value added, final use totals, total imports and net taxes"


def _run(
    system: System, name: str, geometric: bool, rule: str, tol: float | None, max_iter: int,
    trace: bool,
) -> Estimate:  # fmt: skip
    projection = Projection(system, geometric, name)
    loop, n, history = projection.loop, len(system.industries), []
    rule = str(rule).lower()
    if tol is None:
        tol = 0.01 if rule == "handbook" else 1e-9
    if rule == "handbook":
        system.notes.append(f"The Handbook's damped rule was run until totals were within {tol:g}.")
    if trace and rule == "accelerated":
        raise TableError("A trace shows the passes of a rule. Add rule='plain' or rule='handbook'.")
    last: list[np.ndarray] = []

    def achieved(factors: np.ndarray) -> np.ndarray:
        if rule == "handbook" and system.output is None and last:
            # From its second pass the Handbook also corrects value added as a whole.
            deviation = system.value_added.sum() / last[0][:n].sum()
            before = projection.handbook_factor or system.growth
            projection.handbook_factor = before * float(damped(deviation))
        last[:] = [projection.achieved(factors)]
        if trace:
            history.append(_pass(projection, factors, last[0]))
        return last[0]

    # Factors that run away give NaN, which no pass accepts as meeting its tolerance.
    with np.errstate(all="ignore"):
        factors, iterations, residual = solve(loop._replace(achieved=achieved), rule, tol, max_iter)
    uses, added = projection.balanced(factors)
    made = uses[:n].sum(axis=1) if system.output is None else loop.totals[:n]
    if (negative := made < -1e-9 * np.abs(made).sum()).any():
        raise Infeasible(
            f"Method '{name}' gives {listing(system.products[negative])} negative output. "
            "Merge inventories with capital formation in both years, or merge that sector."
        )
    if (sunk := (factors < 0) & ~loop.additive).any():
        system.notes.append(
            f"The factor of {loop.labels[sunk.argmax()]} had to be negative, which the plain rule "
            "cannot reach. The geometric mean needs no such factor."
        )
    turned = (uses * system.uses < 0) & ~projection.row_fixed[:, None]
    if count := (turned & ~loop.additive[:-2]).sum():
        system.notes.append(f"{count} cell(s) changed sign under the arithmetic mean.")
    table = system.table(uses, projection.shares.T * made[:, None], added)
    details = {"trace": history} if trace else {}
    return Estimate(table, name, iterations, residual, tuple(system.notes), details)


def _pass(projection: Projection, factors: np.ndarray, achieved: np.ndarray) -> dict[str, Any]:
    system, loop = projection.system, projection.loop
    columns = [*system.industries, *system.finals]
    foreign = [*system.products[: system.by_product.stop - len(system.products)]]
    blocks = {
        "domestic": system.products,
        "imported": foreign + system.import_labels,
        "taxes": system.tax_labels,
        "value added": ["value added"],
    }
    rows = pd.MultiIndex.from_tuples([(b, x) for b, labels in blocks.items() for x in labels])

    def labelled(uses: np.ndarray, added: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(
            np.vstack([uses, np.pad(added, (0, len(system.finals)))]), rows, columns
        )

    uses, added = projection.balanced(factors)
    first = projection.first_value_added(factors) if system.output is None else added
    totals = {"factor": factors, "target": loop.totals, "achieved": achieved}
    return {
        "weighted": labelled(projection.weighted(factors), first),
        "balanced": labelled(uses, added),
        "totals": pd.DataFrame(totals, loop.labels),
    }


@method(
    "euro",
    family="table",
    needs=_NEEDS,
    source="Beutel's method in Eurostat (2008), as coded in Parra's UtilMio, with undamped "
    "corrections; Central Bank of Iran (2016), section 3-18",
    basis="published",
    formula="W = W0 (a_i + b_j) / 2 from growth rates, x = inv(I - A) f, then correct a and b",
    excuses={"type": "imports grow by product where they are known by product"},
)
def euro(
    base: IOTable,
    targets: Targets,
    *,
    mean: str = "arithmetic",
    rule: str = "accelerated",
    trace: bool = False,
    tol: float | None = None,
    max_iter: int = 5000,
) -> Estimate:
    """Grow every cell by the mean of its row's and its column's growth, and let output follow."""
    if mean not in ("arithmetic", "geometric"):
        raise TableError(f"There is no mean {mean!r}. Choose 'arithmetic' or 'geometric'.")
    system = stack(base, targets, "euro", with_output=False)
    return _run(system, "euro", mean == "geometric", rule, tol, max_iter, trace)


def _variant(exogenous: bool, geometric: bool) -> None:
    name = f"{'exo' if exogenous else 'endo'}-sut-euro-{'g' if geometric else 'a'}"
    mean = "sqrt(a_i b_j)" if geometric else "(a_i + b_j) / 2"
    closing = "q = inv(D) x" if exogenous else "x = inv(I - DB) D f"
    basis: Basis = "reconstructed" if exogenous else "published"
    study = "Abdolmohammadi, Banouei, Mohajeri and Momeni (2025)"
    source = (
        f"Described by {study}; the equations are ours"
        if exogenous
        else f"{study}, equations 3 to 21, repeated as in Valderas-Jaramillo's script (2015) with "
        "undamped corrections; only rule='handbook' follows UN (2018), Handbook, chapter 18"
    )

    @method(
        name,
        family="supply-use",
        needs=f"a square pair; {'output, ' * exogenous}{_NEEDS}",
        source=source,
        basis=basis,
        formula=f"W = W0 {mean} from growth rates, {closing}, then correct a and b",
    )
    def sut_euro(
        base: SupplyUse,
        targets: Targets,
        *,
        rule: str = "accelerated",
        trace: bool = False,
        tol: float | None = None,
        max_iter: int = 5000,
    ) -> Estimate:
        _require_square(base, name)
        system = stack(base, targets, name, with_output=exogenous)
        return _run(system, name, geometric, rule, tol, max_iter, trace)


def _require_square(base: Table, name: str) -> None:
    products, industries = base.intermediate.shape
    if products != industries:
        raise TableError(
            f"Method '{name}' needs a square pair, and this one has {products} products and "
            f"{industries} industries. Merge sectors with aggregate(), or use 'sut-ras'."
        )


for _exogenous in (False, True):
    for _geometric in (False, True):
        _variant(_exogenous, _geometric)
