"""A table on one sheet, with the totals that offices print."""

import numpy as np
import pandas as pd

from .._labels import as_text, named_like
from .data import Data
from .parts import TAX_ROW


def sheet(table: Data) -> pd.DataFrame:
    parts = table._stored()
    industries = parts["intermediate"].columns
    final_taxes, primary = parts.get("final_taxes"), parts["primary_inputs"]

    def band(left: pd.DataFrame, right: pd.DataFrame | None = None) -> pd.DataFrame:
        """Rows across the whole sheet. Columns go by position, since labels may repeat."""
        final = parts["final_demand"].iloc[:0] if right is None else right
        final = (
            final.reindex(left.index)
            if len(final)
            else pd.DataFrame(np.nan, left.index, final.columns)
        )
        sums = [left.sum(axis=1), final.sum(axis=1, min_count=1)]
        cells = np.column_stack([left, sums[0], final, sums[1], sums[0] + sums[1].fillna(0)])
        return pd.DataFrame(cells, left.index)

    def summed(rows: list[pd.DataFrame], label: str) -> pd.DataFrame:
        return pd.concat(rows).sum(min_count=1).to_frame(label).T

    uses = [band(parts["intermediate"], parts["final_demand"])]
    if "imported_intermediate" in parts:
        imported = band(parts["imported_intermediate"], parts["imported_final_demand"])
        uses.append(summed([imported], "imported products"))
    below = [x for x in primary.index if x not in table.primary_inputs.index]
    inputs, bought = primary.loc[table._rows("imports")], parts.get("final_imports")
    if bought is not None:
        bought = bought.set_axis(inputs.index) if len(bought) == len(inputs) == 1 else bought
        inputs = inputs.reindex(list(dict.fromkeys([*inputs.index, *bought.index])), fill_value=0.0)
    if len(inputs):
        uses.append(band(inputs, bought))
    rows = list(uses)
    taxes = []
    if table._rows("taxes") or final_taxes is not None:
        on_inputs = primary.loc[table._rows("taxes")].sum().to_frame(TAX_ROW).T
        taxes = [band(on_inputs, None if final_taxes is None else summed([final_taxes], TAX_ROW))]
        rows += [summed(uses, "total at basic prices"), *taxes]
    added = band(primary.loc[table._rows()])
    rows += [summed(uses + taxes, "total at purchasers' prices" if taxes else "total uses"), added]
    if len(added) > 1:
        rows.append(summed([added], "total value added"))
    rows.append(band(table.output.to_frame("output").T))
    if below:
        imports = band(primary.loc[below])
        rows += [imports, summed([rows[-1], imports], "total supply")]
    heads = ["total intermediate demand", *parts["final_demand"].columns, "total final demand"]
    whole = as_text(pd.concat(rows).set_axis([*industries, *heads, "total"], axis=1))
    whole.index, whole.columns = map(named_like, whole.axes, parts["intermediate"].axes)
    # A single category of final demand is its own total.
    return whole.iloc[:, np.r_[: whole.shape[1] - 2, -1]] if len(heads) == 3 else whole
