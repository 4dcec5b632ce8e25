"""What a symmetric table says: multipliers, linkages and the effects of shocks."""

from .change import decomposition
from .effects import multipliers
from .prices import cost_of_living, price_shock
from .spending import Impact, demand_shock, impact
from .structure import extraction, leontief_rounds, linkages

__all__ = [
    "Impact",
    "cost_of_living",
    "decomposition",
    "demand_shock",
    "extraction",
    "impact",
    "leontief_rounds",
    "linkages",
    "multipliers",
    "price_shock",
]
