"""A file to a family of methods. Importing one enters its methods in the catalogue."""

from . import bayesian, distance, entropy, kras, ras, variants

__all__ = ["bayesian", "distance", "entropy", "kras", "ras", "variants"]
