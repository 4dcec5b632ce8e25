"""The record that `update` and `regionalize` return."""

from dataclasses import dataclass, field
from typing import Any

from ._doubts import Noted


@dataclass(frozen=True, eq=False)
class Estimate(Noted):
    """An estimated table and how it was reached.

    `residual` is the largest relative gap on the totals that the method promises to meet. `notes`
    says whatever else the method did, `warnings` are those notes that could change a headline
    figure, and `details` holds the method's own results, such as factors.
    """

    table: Any
    method: str = ""
    iterations: int = 0
    residual: float = 0.0
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict, repr=False)

    def _repr_html_(self) -> str:
        passes = f", in {self.iterations} passes" * bool(self.iterations)
        return (
            "<p>Estimated by "
            f"{self.method}{passes}.</p>{self.table._repr_html_()}{self._html_notes()}"
        )
