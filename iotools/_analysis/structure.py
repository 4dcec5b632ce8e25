"""How sectors hang together: linkages, rounds and extraction."""

from numbers import Integral

import numpy as np
import pandas as pd

from .._doubts import announced, noted
from .._exceptions import TableError
from .._matrices import RESIDUE
from .._tables import IOTable
from .model import symmetric


@announced
def linkages(table: IOTable) -> pd.DataFrame:
    """Each sector's pull on its suppliers and push on its buyers.

    `backward` is the column sum of the Leontief inverse and `forward` the row sum of the Ghosh
    inverse. Each `index` divides by the mean over the sectors that have output. A `key` sector has
    both above 1. Many packages print Rasmussen's sensitivity of dispersion as the forward linkage:
    the row sum of the Leontief inverse over its mean.
    """
    table, notes = symmetric(table)
    L = table.leontief_inverse
    result = pd.DataFrame({"backward": L.sum(), "forward": table.ghosh_inverse.sum(axis=1)})
    making = table.output > RESIDUE * table.output.sum()
    indices = (result / result[making].mean()).add_suffix(" index")
    result = result.join(indices).assign(key=(indices > 1 + 1e-12).all(axis=1))
    sensitivity = L.loc[:, making].sum(axis=1)
    result["forward index, Rasmussen"] = sensitivity / sensitivity[making].mean()
    return noted(result, notes)


@announced
def leontief_rounds(table: IOTable, rounds: int = 8) -> pd.DataFrame:
    """Output called for in each round, per unit of final demand: the column sums of A^k.

    Sectors x rounds 0 to `rounds`. A row adds up towards the sector's output multiplier.
    """
    if not isinstance(rounds, Integral):
        raise TableError(f"`rounds` is a whole number, such as 8, not {rounds!r}.")
    table, notes = symmetric(table)
    A = table.coefficients
    sums = [np.ones(len(A))]
    for _ in range(rounds):
        sums.append(sums[-1] @ A.to_numpy())
    return noted(pd.DataFrame(np.transpose(sums), A.columns).rename_axis(columns="round"), notes)


@announced
def extraction(table: IOTable) -> pd.Series:
    """The share of total output that is lost if each sector in turn is taken out.

    The sector's purchases, sales and final demand are all removed (hypothetical extraction). The
    loss is x_k times its output multiplier, over L_kk, so one inverse serves every sector.
    """
    table, notes = symmetric(table)
    L = table.leontief_inverse
    return noted(table.output * L.sum() / np.diag(L) / table.output.sum(), notes)
