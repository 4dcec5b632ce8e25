"""Bytes to tables and back."""

from .matrix import read_concordance, read_matrix
from .reader import attempt, guess_layout, read_series, read_table, require_options
from .stored import read_sheets, write_table
from .writing import write_csv, write_sheets

__all__ = [
    "attempt",
    "guess_layout",
    "read_concordance",
    "read_matrix",
    "read_series",
    "read_sheets",
    "read_table",
    "require_options",
    "write_csv",
    "write_sheets",
    "write_table",
]
