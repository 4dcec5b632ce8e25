"""Fit a matrix to row and column totals."""

from . import methods
from .driver import Balanced, balance

__all__ = ["Balanced", "balance", "methods"]
