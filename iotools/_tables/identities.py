"""The accounting identities, and how large a gap a publisher's rounding explains."""

from typing import Any

import numpy as np
import pandas as pd

from .._matrices import RESIDUE, size_along
from .data import Data

TOLERANCE = 1e-4
_INPUTS = ("intermediate", "imported_intermediate", "primary_inputs")


def rounding_unit(values: np.ndarray) -> float:
    """1 for whole numbers, 0.1 for one decimal and so on; 0 for figures that are not rounded."""
    sample = values.flat[:: max(1, values.size // 100_000)]
    for decimals in range(7):
        scaled = sample * 10.0**decimals
        if np.abs(scaled - scaled.round()).max(initial=0) < 1e-6:
            return 10.0**-decimals
    return 0.0


def rounding_allowance(unit: float, terms: int) -> float:
    """The worst case for a few rounded terms, and five standard deviations for many."""
    return unit * min(terms / 2, 1.5 * terms**0.5)


def check(table: Data, tol: float, exact: bool = False) -> dict[str, dict[str, Any]]:
    parts = {name: data.to_numpy() for name, data in table._parts.items()}
    products, industries = table.intermediate.axes
    unit = 0.0 if exact else rounding_unit(parts["intermediate"])
    floor = RESIDUE * np.abs(parts["output"]).sum()

    def identity(labels: pd.Index, *terms: np.ndarray) -> dict[str, Any]:
        """The terms of each line, side by side, should add up to zero."""
        gaps = sum((term.sum(axis=1) for term in terms), np.zeros(len(labels)))
        size = sum(size_along(term, 1) for term in terms) / 2
        rounding = rounding_allowance(unit, sum(term.shape[1] for term in terms))
        failing = np.abs(gaps) > np.maximum(tol * size, max(floor, rounding))
        worst = np.abs(gaps * failing if failing.any() else gaps).argmax()
        lines = int(failing.sum())
        return {"holds": not lines, "gap": gaps[worst], "where": labels[worst], "lines": lines}

    output = parts["output"][:, None]
    supply = [
        -parts.get("supply", output),
        *([-parts["valuation"]] if "valuation" in parts else []),
    ]
    inputs = [parts[name].T for name in _INPUTS if name in parts]
    uses = parts["intermediate"], parts["final_demand"]
    rows = {
        "uses equal supply": identity(products, *uses, *supply),
        "inputs equal output": identity(industries, *inputs, -output),
    }
    if "supply" in parts:
        rows["supply adds up to output"] = identity(industries, parts["supply"].T, -output)
    if "valuation" in parts:
        margins = table.valuation.drop(columns=list(table._roles["taxes"]), errors="ignore")
        if len(margins.columns):
            rows["margins add up to zero"] = identity(margins.columns, margins.to_numpy().T)
    return rows
