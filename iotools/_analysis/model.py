"""What every analysis starts from: a checked table, and its figures per unit of output."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from .._doubts import Caution
from .._exceptions import TableError
from .._labels import find, series
from .._matrices import ratio
from .._tables import IOTable

Labels = str | Iterable[str]


def symmetric(table: IOTable) -> tuple[IOTable, list[str]]:
    """The table at basic prices, and the warnings that go with any result from it."""
    if not isinstance(table, IOTable):
        raise TableError("This needs a symmetric table. Make one with to_symmetric().")
    notes: list[str] = list(table.warnings)
    if table._domestic is False and table.imports.any():
        notes.append(
            Caution(
                "The flows include imports, which are counted here as output at home. "
                "For the effects at home, use table.split_imports()."
            )
        )
    elif table._counts_imports and table._domestic is None:
        notes.append(
            Caution(
                "The flows include imports, which are counted here as output at home. For the "
                "effects at home, update with final demand and imports, then use split_imports()."
            )
        )
    return table.at_basic_prices(), notes


def domestic(table: IOTable) -> tuple[IOTable, list[str]]:
    """As `symmetric`, with any imports taken out of the flows."""
    if not isinstance(table, IOTable) or table._domestic is not False:
        return symmetric(table)
    table, notes = symmetric(table.split_imports())
    return table, [*notes, "Imports were taken out of the flows, so effects are those at home."]


def per_output(table: IOTable, wages: list[str] | None = None) -> pd.DataFrame:
    """Sectors x measures, per unit of output. `income` is there if there are rows of `wages`."""
    amounts = {"value added": table.value_added}
    amounts |= {"income": table.primary_inputs.loc[wages].sum()} if wages else {}
    amounts |= {} if table.satellites is None else dict(table.satellites.iterrows())
    rates = {name: ratio(line, table.output) for name, line in amounts.items()}
    return pd.DataFrame({"output": 1.0, **rates}, table.output.index)


def by_sector(table: IOTable, change: Any, what: str) -> pd.Series:
    """The figures of the sectors that `change` names, or of all if it names none."""
    sectors = table.output.index
    if not isinstance(change, dict | pd.Series):
        return series(change, what, sectors)
    named = series(table._decoded(change, sectors), what)
    places = [sectors.get_loc(find(label, sectors, "sector")) for label in named.index]
    return series(named.set_axis(sectors[places]), what)
