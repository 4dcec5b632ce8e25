"""For the notebook gilan_regionalization."""

import numpy as np
import pandas as pd

from .._measures import errors


def theil_over_sum(estimate: pd.DataFrame, actual: pd.DataFrame) -> float:
    """sqrt(sum d^2) / sum |a|: Theil's index as table 10 of Banouei and others (2017) has it."""
    return errors(estimate, actual)["rmse"] * np.sqrt(actual.size) / actual.abs().sum().sum()
