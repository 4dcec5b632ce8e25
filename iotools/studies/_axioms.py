"""For the notebook technology_axioms."""

import numpy as np

from .._exceptions import TableError
from .._symmetric.driver import prepared, total_use
from .._symmetric.models import choose
from .._tables import SupplyUse


def departs(pair: SupplyUse, model: str, reference: str) -> bool:
    """Whether `model` gives other flows than `reference`; False if either cannot take the pair.

    A theorem that singles out one model says nothing against another that coincides with it.
    """
    pair = prepared(pair)
    use = total_use(pair)
    try:
        one, other = (choose(m)(use, pair.supply).move(use).to_numpy() for m in (model, reference))
    except TableError:
        return False
    return bool(np.abs(one - other).sum() > 1e-6 * np.abs(other).sum())
