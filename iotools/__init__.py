"""Update, regionalize and transform input-output and supply-use tables."""

from ._analysis import (
    cost_of_living,
    decomposition,
    demand_shock,
    extraction,
    impact,
    leontief_rounds,
    linkages,
    multipliers,
    price_shock,
)
from ._balancing import balance
from ._catalogue import methods
from ._datasets import datasets, load, load_series
from ._doubts import AssumptionWarning
from ._exceptions import Infeasible, NotConverged, TableError
from ._files import guess_layout, read_concordance, read_matrix, read_table, write_table
from ._matrices import leontief_inverse
from ._measures import errors
from ._peers import from_pymrio, to_mario, to_pymrio
from ._regional import regionalize
from ._symmetric import check_axioms, to_symmetric
from ._tables import IOTable, SupplyUse
from ._updating import Targets, update

__all__ = [
    "AssumptionWarning",
    "IOTable",
    "Infeasible",
    "NotConverged",
    "SupplyUse",
    "TableError",
    "Targets",
    "balance",
    "check_axioms",
    "cost_of_living",
    "datasets",
    "decomposition",
    "demand_shock",
    "errors",
    "extraction",
    "from_pymrio",
    "guess_layout",
    "impact",
    "leontief_inverse",
    "leontief_rounds",
    "linkages",
    "load",
    "load_series",
    "methods",
    "multipliers",
    "price_shock",
    "read_concordance",
    "read_matrix",
    "read_table",
    "regionalize",
    "to_mario",
    "to_pymrio",
    "to_symmetric",
    "update",
    "write_table",
]
