"""What the notebooks need besides economics: their inputs, and the checks of their ledgers."""

from ._axioms import departs
from ._gilan import theil_over_sum
from ._households import final_uses, household_lines
from ._inputs import read_targets, regional_accounts
from ._sut_euro import balances, growth_gaps, integrated

__all__ = [
    "balances",
    "departs",
    "final_uses",
    "growth_gaps",
    "household_lines",
    "integrated",
    "read_targets",
    "regional_accounts",
    "theil_over_sum",
]
