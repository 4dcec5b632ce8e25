"""Methods that update the flows of a symmetric table."""

from . import flows, forecasts, proportional

__all__ = ["flows", "forecasts", "proportional"]
