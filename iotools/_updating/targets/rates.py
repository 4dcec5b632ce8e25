"""What the accounts leave out, at the rates of the base table."""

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


def final_rates(base: Table | None, part: str, final: pd.DataFrame) -> pd.Series | None:
    """The `final_taxes` or `final_imports` that go with this final demand.

    None if the base table has none, or has them in a category that `final` lacks.
    """
    if base is None:
        return None
    base = base.at_basic_prices()
    blocks = [getattr(base, part), base.imported_final_demand if part == "final_imports" else None]
    if all(block is None for block in blocks):
        return None
    paid = pd.concat(blocks).sum().loc[lambda amounts: amounts != 0]
    places = locate(paid.index, final.columns)
    if paid.empty or (places < 0).any():
        return None
    # By gross size, since the net total of inventories is no measure of their growth.
    growth = ratio(final.abs().sum().iloc[places], base.final_demand[paid.index].abs().sum())
    return (paid * growth).set_axis(final.columns[places]).reindex(final.columns, fill_value=0.0)
