"""Updating a table to another year. Importing a module enters its methods in the catalogue."""

from . import supply_use, symmetric
from .driver import update
from .targets import Targets

__all__ = ["Targets", "supply_use", "symmetric", "update"]
