"""What the notebooks need besides economics: their inputs, their figures and their ledgers."""

from ._adjusted import AdjustedRas
from ._axioms import TechnologyAxioms, departs
from ._comparison import MethodComparison
from ._euro_ledger import balances, growth_gaps
from ._gilan import Gilan
from ._gilan_ledger import theil_over_sum
from ._households import final_uses, household_lines
from ._impact import Impact
from ._inputs import read_targets, regional_accounts
from ._primer import Primer
from ._sut_euro import SutEuro, integrated
from ._update import Update1389

__all__ = [
    "AdjustedRas",
    "Gilan",
    "Impact",
    "MethodComparison",
    "Primer",
    "SutEuro",
    "TechnologyAxioms",
    "Update1389",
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
