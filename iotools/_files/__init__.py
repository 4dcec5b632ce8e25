"""Bytes to tables and back."""

from .core import Unbalanced
from .matrix import read_concordance, read_matrix
from .reader import read_table
from .stored import read_sheets, write_table
from .writing import write_csv, write_sheets

__all__ = [
    "Unbalanced",
    "read_concordance",
    "read_matrix",
    "read_sheets",
    "read_table",
    "write_csv",
    "write_sheets",
    "write_table",
]
