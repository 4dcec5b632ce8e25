"""The ledger: a row for each printed figure or claim of a study, with a computed verdict."""

from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from .report import Report

COLUMNS = ["item", "printed", "computed", "data", "verdict", "note"]
VERDICTS = ["reproduced", "differs", "holds", "fails", "needs original data"]


class Ledger:
    """`data` says what a row was computed on: the report's tables unless it names other tables,
    or "study" for the figures that the study itself prints.
    """

    def __init__(self, report: "Report") -> None:
        self._report = report
        self._rows: dict[str, list[Any]] = {}

    def compare(
        self,
        item: str,
        printed: Any,
        computed: Any,
        *,
        tol: float | None = None,
        data: Any = None,
        note: str = "",
    ) -> None:
        """Set a printed number or array against ours, which is None if it cannot be computed.

        They agree within `tol`, by default half a unit of the last printed digit. The verdict is
        "reproduced" or "differs" on the study's data, and "needs original data" on any other.
        """
        text = self._report.text
        figures = np.asarray(printed, dtype=float)
        exponents = [Decimal(str(x)).normalize().as_tuple().exponent for x in figures.ravel()]
        decimals = max(0, -min(map(int, exponents)))
        if isinstance(printed, str):
            decimals = len(printed.partition(".")[2])

        def shown(values: np.ndarray, extra: int = 0) -> str:
            if values.size > 4:
                return text("{n} figures", n=values.size)
            return text(f"{{x:,.{min(decimals + extra, 9)}f}}", x=values.ravel())

        verdict, ours = "needs original data", ""
        if computed is not None:
            values = np.asarray(computed, dtype=float)
            ours = shown(values, extra=decimals > 0)
            if self._report._is_original(data):
                gap = np.abs(values - figures).max() if values.shape == figures.shape else np.inf
                allowed = (0.5 * 10.0**-decimals if tol is None else tol) * (1 + 1e-9)
                verdict = "reproduced" if gap <= allowed else "differs"
                if values.size > 4 and np.isfinite(gap):
                    size = text(f"{{x:,.{decimals + 1}f}}", x=gap)
                    ours = text("largest gap {gap}", gap=size)
        self._add(item, shown(figures), ours, data, verdict, note)

    def claim(
        self,
        item: str,
        holds: bool | None,
        computed: str = "",
        *,
        printed: str = "",
        data: Any = None,
        note: str = "",
    ) -> None:
        """Record the outcome of testing a statement; `holds` is None if it could not be tested.

        The verdict is "holds" or "fails", or on the study's data "reproduced" or "differs".
        """
        words = VERDICTS[:2] if self._report._is_original(data) else VERDICTS[2:4]
        verdict = VERDICTS[4] if holds is None else words[not holds]
        self._add(item, printed, computed, data, verdict, note)

    def _add(
        self, item: str, printed: str, computed: str, data: Any, verdict: str, note: str
    ) -> None:
        on = self._report._data_name(data) if computed or verdict != VERDICTS[4] else ""
        on = "the study" if isinstance(data, str) and data == "study" else on
        row = [self._report.text(cell) for cell in (item, printed, computed, on, verdict, note)]
        self._rows[row[0].english] = row  # running a cell twice adds nothing

    def show(self) -> None:
        """Show the ledger, and write it to the report as ledger.csv."""
        rows = list(self._rows.values())
        english = pd.DataFrame([[cell.english for cell in row] for row in rows], columns=COLUMNS)
        shown = pd.DataFrame(rows, columns=COLUMNS, dtype=object)
        shown.index = pd.Index(shown.pop("item"), dtype=object)
        self._report._show_ledger(shown, english)
