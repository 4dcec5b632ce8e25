"""The one entry point for updating either kind of table."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .._balancing.inputs import require_limits
from .._catalogue import Family, lookup
from .._doubts import Caution, announced
from .._estimate import Estimate
from .._exceptions import TableError
from .._tables import IOTable, Table
from .._tables.satellites import carried
from .._tables.slips import imbalance
from .symmetric.flows import by_balancing
from .targets import Targets


def families(base: Table) -> list[Family]:
    return ["matrix", "table", "regional-update"] if isinstance(base, IOTable) else ["supply-use"]


@announced
def update(
    base: Table,
    targets: Targets,
    method: str = "ras",
    *,
    tol: float | None = None,
    max_iter: int | None = None,
    **options: Any,
) -> Estimate:
    """Estimate the target year's table from a base table and what is known of that year.

    A symmetric table takes the "matrix", "table" and "regional-update" families of `methods()`, and
    a pair the "supply-use" family. A method uses only the targets that it needs. `tol` is 1e-9
    unless given. `options` go to the method; those of the matrix family also take `known` (target
    flows, NaN where unknown) and `rescale`, as in `balance`.
    """
    if not isinstance(base, Table):
        raise TableError("update() needs a base table. For a bare matrix, use balance().")
    if not isinstance(targets, Targets):
        raise TableError("Give the targets as Targets(...) or Targets.from_table(table).")
    chosen = lookup(method, *families(base))
    notes: list[str] = [warning.about("The base table") for warning in base.warnings]
    if base.valuation is not None:
        base = base.at_basic_prices()
        notes.append("The base table was brought to basic prices.")
    targets = targets._aligned(base)._completed(base)
    # A method with no iteration has no use for these, and a sweep passes them to every method.
    limits = {k: v for k, v in [("tol", tol), ("max_iter", max_iter)] if v is not None}
    require_limits(**limits)
    for name, value in limits.items():
        if chosen.family == "matrix" or name in chosen.options:
            options[name] = int(value) if name == "max_iter" else value
    if isinstance(base, IOTable) and chosen.family == "matrix":
        result = by_balancing(base, targets, chosen, **options)
    else:
        result = chosen(base, targets, **options)
    source = f"Estimated by {chosen.name} from {base.name or 'a base table'} {base.year or ''}"
    notes += [*targets.notes, *result.notes, *_surprises(base, result.table, targets)]
    accounts = carried(base, result.table.output, targets.satellites, notes)
    table = result.table._beside(accounts)._with(
        year=targets.year, unit=targets.unit or base.unit, source=source.strip(), notes=notes
    )
    return replace(result, table=table, method=chosen.name, notes=table.notes)


def _surprises(base: Table, table: Table, targets: Targets) -> Iterator[Caution]:
    """Where the result is so unlike its base that a target is probably amiss."""
    yield from imbalance(table)
    growth = table.output.sum() / base.output.sum()
    # Iran's output in rials rose about 90 times in twenty years.
    if base.unit and not targets.unit and not 0.2 < growth < 300:
        yield Caution(
            "Output is {growth} times the base table's, and is taken to be in the same unit "
            "({unit}). Give the targets their own unit.",
            growth=growth,
            unit=base.unit,
        )
    before, after = (t.value_added.sum() / t.output.sum() for t in (base, table))
    if 0 < before < 1 and not before / 2 < after < 1 - (1 - before) / 3:
        yield Caution(
            "Value added is {after:.0%} of output, against {before:.0%} in the base table. "
            "Check that all the targets are in one unit.",
            after=after,
            before=before,
        )
