"""Methods that update a whole system of supply and use from a few totals."""

from . import euro, sut_ras

__all__ = ["euro", "sut_ras"]
