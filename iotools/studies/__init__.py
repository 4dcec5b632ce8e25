"""What the notebooks need besides economics: choosing and reading their inputs."""

from ._households import final_uses, household_lines
from ._inputs import regional_accounts

__all__ = ["final_uses", "household_lines", "regional_accounts"]
