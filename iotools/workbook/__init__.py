"""What the notebooks use to show their work, and the command line that runs them."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import plots
    from ._pages.report import Report

__all__ = ["Report", "plots"]

# jsonschema, under nbformat, spends seconds building this optional grammar for IRIs whenever it
# can import it. No notebook schema uses that format.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def __getattr__(name: str) -> Any:
    # On demand, so that the command line starts without matplotlib.
    if name == "Report":
        return import_module("._pages.report", __name__).Report
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
