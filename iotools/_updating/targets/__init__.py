"""What is known of the target year, from a table, from national accounts or from a workbook."""

from .record import Targets

__all__ = ["Targets"]
