"""Bytes to tables and back."""

from .exact import Unbalanced
from .matrix import read_concordance, read_matrix
from .reader import attempt, guess_layout, read_series, read_table
from .stored import read_sheets, write_table
from .writing import write_csv, write_sheets

__all__ = [
    "Unbalanced",
    "attempt",
    "guess_layout",
    "read_concordance",
    "read_matrix",
    "read_series",
    "read_sheets",
    "read_table",
    "write_csv",
    "write_sheets",
    "write_table",
]
