"""Update, regionalize and transform input-output and supply-use tables."""

from ._analysis import (
    demand_shock,
    extraction,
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
    "datasets",
    "demand_shock",
    "errors",
    "extraction",
    "guess_layout",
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
    "to_symmetric",
    "update",
    "write_table",
]
