"""What the accounts leave out, at the rates of the base table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..._labels import locate
from ..._matrices import ratio
from ..._tables import Table


def input_rates(base: Table | None, role: str, x: pd.Series) -> np.ndarray | None:
    """The "taxes" or "imports" in each unit of an activity's intermediate consumption.

    None if the base table has none, or does not have these activities.
    """
    if base is None:
        return None
    base = base.at_basic_prices()
    paid = base.primary_inputs.loc[base._rows(role)].sum()
    if role == "imports" and base.imported_intermediate is not None:
        paid = paid + base.imported_intermediate.sum()
    places = locate(base._decoded(x, paid.index).index, paid.index)
    if not paid.any() or ((places < 0) & (x != 0)).any():
        return None
    return np.where(places < 0, 0, ratio(paid, base.output - base.value_added)[places])


def final_rates(
    base: Table | None, part: str, final: pd.DataFrame, exempt: Iterable[str]
) -> pd.Series | None:
    """The `final_taxes` or `final_imports` that go with this final demand.

    Categories that the base table does not have share the rate of those that `final` does not.
    None if the base table has no such part.
    """
    if base is None:
        return None
    base = base.at_basic_prices()
    blocks = [getattr(base, part), base.imported_final_demand if part == "final_imports" else None]
    if all(block is None for block in blocks):
        return None
    paid, uses = pd.concat(blocks).sum(), base.final_demand.abs().sum()
    paid, uses = (x[~x.index.isin(base._columns("imports"))] for x in (paid, uses))
    if not paid.any():
        return None
    # By gross size, since the net total of inventories is no measure of their growth.
    places = locate(final.columns, paid.index)
    others = ~np.isin(np.arange(len(paid)), places)
    rates = np.append(ratio(paid, uses), ratio(paid[others].sum(), uses[others].sum()))
    return final.abs().sum() * rates[places] * ~final.columns.isin(list(exempt))
