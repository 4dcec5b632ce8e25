"""Updating a region's table with the help of the nation's."""

from dataclasses import replace
from numbers import Real
from typing import Any

from ..._bundle import fitted
from ..._catalogue import lookup, method
from ..._estimate import Estimate
from ..._exceptions import TableError
from ..._labels import frame
from ..._tables import IOTable
from ..targets import Targets
from .flows import by_balancing


@method(
    "ras-blend",
    family="regional-update",
    needs="output, row and column totals; a reference table, such as the nation's",
    source="This project",
    basis="ours",
    formula="GRAS from w A0 + (1 - w) A of the reference",
    excuses={"growth": "it leans towards the reference"},
)
def ras_blend(
    base: IOTable,
    targets: Targets,
    *,
    reference: Any = None,
    weight: float | None = None,
    known: Any = None,
    rescale: str | None = None,
    tol: float = 1e-9,
    max_iter: int = 10_000,
) -> Estimate:
    """Much of what sets an old survey apart from the nation is noise, and does not last.

    The reference may have any unit and year; the nearer to the target year, the better. `weight`
    is that of the base table.
    """
    if not isinstance(reference, IOTable):
        raise TableError(
            "ras-blend needs reference=, the nation's symmetric table. Open it with load(), and "
            "turn a supply-use pair into one with to_symmetric()."
        )
    weight = fitted()["blend"]["weight"] if weight is None else weight
    if not (isinstance(weight, Real) and 0 <= float(weight) <= 1):
        raise TableError(f"weight is the base table's, from 0 to 1, not {weight!r}.")
    notes = [warning.about("The reference table") for warning in reference.warnings]
    if {base._domestic, reference._domestic} == {True, False}:
        reference = reference.split_imports() if base._domestic else reference.as_type(1)
    own = base.coefficients
    other = frame(reference.coefficients, "The reference table", *own.axes)
    # A sector that only one of the two has keeps that one's recipe.
    weights = own.any() * (weight + (1 - weight) * ~other.any())
    blended = own * weights + other * (1 - weights)
    options = {"known": known, "rescale": rescale, "tol": tol, "max_iter": max_iter}
    result = by_balancing(base, targets, lookup("gras", "matrix"), blended, **options)
    said = f"The base table has a weight of {weight:.0%}, and the reference the rest."
    return replace(result, notes=(*notes, said, *result.notes))
