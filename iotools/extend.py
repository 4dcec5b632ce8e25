"""What a method of your own needs: the decorator that enters it, and what it takes and returns."""

from ._balancing.problem import Problem, Solution
from ._catalogue import method
from ._estimate import Estimate

__all__ = ["Estimate", "Problem", "Solution", "method"]
