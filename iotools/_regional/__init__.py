"""Regional tables from a national one. Importing a method's module enters it in the catalogue."""

from . import calibrated, charm, quotients, tradability
from .driver import regionalize

__all__ = ["calibrated", "charm", "quotients", "regionalize", "tradability"]
