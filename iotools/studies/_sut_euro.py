"""For the notebook sut_euro."""

import numpy as np
import pandas as pd

from .._labels import series
from .._matrices import RESIDUE, ratio
from .._tables import SupplyUse
from .._tables.parts import TAX_ROW
from ..experiments._supply_use import taxes_paid


def integrated(pair: SupplyUse) -> pd.DataFrame:
    """Supply and use in one table, at basic prices and with imported uses apart.

    A domestic product's row (its uses) and its column (its makers) have the same total, and so
    have an industry's row (its products) and its column (its inputs).
    """
    pair = pair.split_imports()
    primary = pair.primary_inputs.loc[pair._rows("imports")]
    primary.loc[TAX_ROW], final_taxes = taxes_paid(pair)
    primary.loc["value added"] = pair.value_added
    bands = {
        "domestic": {"industry": pair.intermediate, "final demand": pair.final_demand},
        "imported": {
            "industry": pair.imported_intermediate,
            "final demand": pair.imported_final_demand,
        },
        "industry": {"product": pair.supply.T},
        "other inputs": {"industry": primary, "final demand": final_taxes.to_frame(TAX_ROW).T},
    }
    if pair.imported_intermediate is None:
        del bands["imported"]
    sheet = pd.concat({name: pd.concat(band, axis=1) for name, band in bands.items()})
    sheet = sheet[["product", "industry", "final demand"]].copy()
    sheet.loc[("total", ""), :] = sheet.sum()
    sheet["total", ""] = sheet.iloc[:-1].sum(axis=1)
    return sheet.rename_axis(["part", "line"])


def balances(uses: pd.DataFrame, base: SupplyUse) -> pd.Series:
    """The largest relative gap in each of the three balances, for a table of a SUT-EURO trace.

    Supply is the base year's market shares times the use of each product: equations 8 and 21 of
    Abdolmohammadi and others (2025).
    """
    n = len(base.output)
    demand, columns = uses.loc["domestic"].sum(axis=1), uses.sum().to_numpy()
    make = (base.market_shares * demand).to_numpy()
    income = uses.loc[["value added", "taxes"]].to_numpy().sum()
    sides = {
        "product": (make.sum(axis=0), demand.to_numpy()),
        "GDP": (income, columns[n:].sum() - uses.loc["imported"].to_numpy().sum()),
        "industry": (make.sum(axis=1), columns[:n]),
    }
    return pd.Series({name: np.abs(ratio(a - b, b)).max() for name, (a, b) in sides.items()})


def growth_gaps(base: SupplyUse, actual: SupplyUse) -> pd.Series:
    """How far the growth of output, and of value added, is from that of inputs, on average."""
    before, after = (
        np.array([series(part, "Output", base.output.index) for part in (t.output, t.value_added)])
        for t in (base, actual)
    )
    inputs = before[0] - before[1]
    able = np.minimum(inputs, before[1]) > RESIDUE * before[0].sum()  # the rest have no growth rate
    gaps = after[:, able] / before[:, able] - (after[0] - after[1])[able] / inputs[able]
    return pd.Series(np.abs(gaps).mean(axis=1), ["output", "value added"])
