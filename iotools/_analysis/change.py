"""Structural decomposition: why two tables differ."""

import numpy as np
import pandas as pd

from .._doubts import Caution, announced, noted
from .._exceptions import TableError
from .._labels import find, key, order
from .._tables import IOTable
from .model import per_output, symmetric


@announced
def decomposition(before: IOTable, after: IOTable, of: str = "output") -> pd.DataFrame:
    """Each sector's change in output, divided between `technology` and final `demand`.

        dx = dL (f0 + f1) / 2 + (L0 + L1) df / 2

    `of` may be "value added" or a satellite, whose change per unit of output is then a third part,
    `intensity`. Both tables should be at one year's prices (`at_constant_prices`), or inflation
    counts as demand. In domestic flows, a change in what is imported counts as technology.
    Reference: Dietzenbacher and Los (1998), the mean of the two polar forms.
    """
    (before, notes), (after, more) = symmetric(before), symmetric(after)
    if {before._domestic, after._domestic} == {True, False}:
        raise TableError(
            "One table has domestic flows and the other total flows. Use split_imports() on both."
        )
    if before.unit and after.unit and key(before.unit) != key(after.unit):
        more.append(
            Caution(
                "The tables are in '{one}' and '{other}', and were compared as they stand. "
                "Put them in one unit.",
                one=before.unit,
                other=after.unit,
            )
        )
    sectors = before.output.index
    at = order(after.output.index, sectors, "The two tables")
    (e0, f0, L0), (e1, f1, L1) = _terms(before, of), _terms(after, of)
    e1, f1, L1 = e1[at], f1[at], L1[np.ix_(at, at)]
    parts = {
        "technology": (e0 + e1) / 2 * ((L1 - L0) @ (f0 + f1) / 2),
        "demand": (e0 + e1) / 2 * ((L0 + L1) @ (f1 - f0) / 2),
    }
    if key(of) != "output":
        parts["intensity"] = (e1 - e0) * (L0 @ f0 + L1 @ f1) / 2
    result = pd.DataFrame(parts, sectors)
    return noted(result.assign(total=result.sum(axis=1)), notes + more)


def _terms(table: IOTable, of: str) -> list[np.ndarray]:
    """Intensity, final demand and the inverse. Demand takes up any rounding in the rows."""
    rates = per_output(table)
    demand = table.output - table.intermediate.sum(axis=1)
    terms = rates[find(of, rates.columns, "measure")], demand, table.leontief_inverse
    return [term.to_numpy() for term in terms]
