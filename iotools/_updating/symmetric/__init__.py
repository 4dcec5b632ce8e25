"""Methods that update the flows of a symmetric table."""

from . import blend, flows, forecasts, proportional

__all__ = ["blend", "flows", "forecasts", "proportional"]
