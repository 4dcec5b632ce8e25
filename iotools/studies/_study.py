"""What the notebooks' studies share: their parameters, and the way from those to tables."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from .._datasets import load, load_series
from .._exceptions import TableError
from .._files import read_concordance
from .._symmetric import to_symmetric
from .._tables import IOTable, SupplyUse, Table
from .._tables.units import size_of
from ..workbook import Report


def symmetric(table: Any) -> Any:
    """A table at basic prices, a pair by model D; None stays None."""
    if isinstance(table, SupplyUse):
        return to_symmetric(table, "fixed-product-sales")
    return table and table.at_basic_prices()


def unit_of(table: Table) -> str:
    return table.unit or "the table's unit"


def conversion(unit: str, to: str) -> float:
    """What turns amounts in `unit` into `to`, where both are known sizes of one currency."""
    (times, currency), (other, same) = size_of(unit), size_of(to)
    return times / other if currency and currency == same else 1.0


def printed(name: str, levels: int = 1, **options: Any) -> pd.DataFrame:
    """Figures that a study prints."""
    return load(
        f"printed/{name}.csv",
        lambda path: pd.read_csv(path, index_col=list(range(levels)), **options),
    )


class Study:
    """One run of a notebook. It reads the parameters that `Report(globals())` has checked."""

    def __init__(self, report: Report) -> None:
        self._report, self._p = report, report._parameters
        self._text, self._say, self._finding = report.text, report.say, report.finding
        # The rows of a table that is there to be looked up: a report shows it, JupyterLab folds it.
        self._reference = 60 if report._folder else 0

    @cached_property
    def _groups(self) -> Any:
        return load(self._p.aggregation, read_concordance) if self._p.aggregation else None

    def _merged(self, table: Any) -> Any:
        return table if table is None or self._groups is None else table.aggregate(self._groups)

    def _tell_model(self, given: Table) -> None:
        if isinstance(given, SupplyUse):
            self._say(
                "The supply-use pair was made into an industry table, assuming fixed product sales."
            )

    def _one_table(self, given: Table) -> IOTable:
        self._tell_model(given)
        return symmetric(self._merged(given))

    def _quoted(self, names: Iterable[Any]) -> list[str]:
        return [self._text("“{name}”", name=name) for name in names]

    def _failures(self, rows: pd.DataFrame, most: int = 3) -> None:
        self._report.notes(rows["failure"][rows["failure"] != ""].unique()[:most])

    def _imports_counted(self, table: IOTable) -> None:
        if table.table_type in (1, 2):
            self._say(
                "The flows include imports, so the multipliers here count output abroad too. They "
                "are higher than those at home, which the primer gives."
            )


class Updating(Study):
    """A study of a base table and a later year, from the user's files or from a series."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        p = self._p
        self._series: dict[str, Any] = load_series(p.series) if p.series else {}
        if p.base is None and not self._series:
            raise TableError("There is no base table. Set the parameter base, or series.")
        if p.base is not None and p.targets is None and p.actual is None:
            raise TableError("Nothing is known of the target year. Set targets, or actual.")
        by_year = {str(table.year or name): table for name, table in self._series.items()}
        first, last = self._usual_years(list(by_year)) if by_year else ("", "")
        self._given = _chosen(p.base, p.base_year, by_year, first)
        self._real: Any = None
        if p.actual is not None or p.targets is None:
            self._real = _chosen(p.actual, p.target_year, by_year, last)
        if (
            p.actual is None
            and self._real
            and self._real.year == self._given.year
            and p.base is None
        ):
            raise TableError(f"The base and target years are both {self._real.year}. Change one.")

    def _usual_years(self, years: list[str]) -> tuple[str, str]:
        """The years of the series to take for whichever of the two is not set."""
        raise NotImplementedError


def _chosen(source: Any, year: int | None, series: Mapping[str, Table], usual: str) -> Any:
    if source is not None:
        return load(source) if year is None else load(source).replace(year=year)
    if (name := str(year or usual)) not in series:
        raise TableError(f"The series has no year {name}. Choose from {', '.join(series)}.")
    return series[name].replace(year=name)
