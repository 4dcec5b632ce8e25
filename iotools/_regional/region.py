"""What a regional method is given: the national table and the region's checked accounts."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from .._doubts import Caution
from .._exceptions import TableError, listing
from .._labels import as_text, frame, series
from .._matrices import RESIDUE, ratio
from .._tables import IOTable
from .._tables.parts import REMEMBERED
from .._tables.slips import other_unit
from .._tables.totals import without_footer

# Real provinces go down to about 0.1% of their nation; a slip of 1000 in the unit goes below this.
_TINY_SHARE = 5e-4


class Economy:
    """A table at basic prices as arrays, read once however many regions it serves.

    The flows are the table's own: total in type 1, domestic in types 3 and 4.
    """

    def __init__(self, table: IOTable, notes: list[str], re_exports: np.ndarray) -> None:
        self.table, self._notes = table, notes
        self.sectors = table.output.index
        self.x = table.output.to_numpy()
        self.A = table.coefficients.to_numpy()
        self.Z = table.intermediate.to_numpy()
        trade = table._columns("exports", "imports")
        self.categories = [c for c in table.final_demand.columns if c not in trade]
        self.F = table.final_demand[self.categories].to_numpy()
        self.stocks = np.array([c in table._columns("inventories") for c in self.categories], bool)
        self.demand = self.Z.sum(axis=1) + self.F.sum(axis=1)
        self.exports, self.imports = table.exports.to_numpy(), table.imports.to_numpy()
        # Those that the table records, or else the least that it implies.
        self.re_exports = np.maximum(re_exports, self.exports - self.x).clip(min=0)
        self.value_added = table.value_added.to_numpy()
        # Paid for inputs but not in the flows: taxes on products, and imports given as totals.
        self.charges = table.primary_inputs.loc[table._rows("taxes", "imports")]
        self.components = table.primary_inputs.loc[table._rows()]

    def notes(self, what: str) -> list[str]:
        """What reading the table found, calling it `what`."""
        said = [what + note[2:] if note.startswith("{}") else note for note in self._notes]
        return [*(warning.about(what) for warning in self.table.warnings), *said]


_READ: WeakKeyDictionary[IOTable, dict[bool, Economy]] = WeakKeyDictionary()


def economy(table: Any, what: str, domestic: bool = False) -> Economy:
    """`table` with imports in its flows, or with `domestic` flows: converted or refused."""
    if not isinstance(table, IOTable):
        raise TableError(
            f"{what} must be a symmetric table (IOTable). Open a file with load(), and turn a "
            "supply-use pair into one with to_symmetric()."
        )
    read = _READ.setdefault(table, {})
    if domestic not in read:
        read[domestic] = _convert(table, what, domestic)
    return read[domestic]


def _convert(table: IOTable, what: str, domestic: bool) -> Economy:
    kind = table.table_type
    for role, lacking in [("imports", kind is None), ("exports", not table._columns("exports"))]:
        if lacking:
            raise TableError(
                f"{what} marks no {role}, so its trade cannot be told from its demand at home. "
                f"Name the line in the table's 'about' sheet, or with roles={{'{role}': ...}}."
            )
    if kind == 3 and not domestic:
        raise TableError(
            f"{what} has domestic flows and gives imported inputs only as totals (type 3). This "
            "needs imports by product. Use a table with imports in its flows; for a national "
            "table of type 3, a location quotient such as method='flq' also works."
        )
    notes = []
    if table.valuation is not None:
        notes.append("{} was brought to basic prices.")
    # Always a copy: an entry that held its own key would never leave the cache.
    table, old = copy.copy(table.at_basic_prices()), len(table.notes)
    imported = (
        table.split_imports() if REMEMBERED[0] in table._parts else table
    ).imported_final_demand
    through = 0.0 if imported is None else imported[table._columns("exports")].sum(axis=1)
    if domestic and kind in (1, 2):
        table = table.split_imports()
        notes.append(
            f"{{}} has imports in its flows (type {kind}). They were taken out in proportion "
            "to use, because location quotients need domestic flows."
        )
    elif not domestic and kind == 4:
        table = table.as_type(1)
        notes.append("{} has imports apart (type 4). They were added to its flows.")
    return Economy(table, [*notes, *table.notes[old:]], np.asarray(through))


@dataclass(frozen=True, eq=False)
class Region:
    """A region's output `x` and official value added, beside the nation. Methods add `notes`."""

    nation: Economy
    x: np.ndarray
    value_added: np.ndarray | None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def shares(self) -> np.ndarray:
        """The region's share in each sector's national output."""
        return ratio(self.x, self.nation.x)

    @cached_property
    def gdp(self) -> float:
        """Total value added: the official figure, or else what national ratios imply."""
        if self.value_added is None:
            return float(self.shares @ self.nation.value_added)
        return float(self.value_added.sum())

    @cached_property
    def noise(self) -> float:
        return RESIDUE * float(self.x.sum())

    def note(self, where: np.ndarray, sentence: str) -> None:
        """Add the sentence if it applies to any sector, with their names in place of {}."""
        if where.any():
            self.notes.append(sentence.format(listing(self.nation.sectors[where])))

    def refuse(self, where: np.ndarray, sentence: str) -> None:
        _refuse(self.nation, where, sentence)

    def cells(self, data: Any, what: str, blanks: bool = False) -> np.ndarray:
        sectors = self.nation.sectors
        data = self.nation.table._decoded(data, sectors, sectors)
        return frame(data, what, sectors, sectors, blanks).to_numpy()


def _refuse(nation: Economy, where: np.ndarray, sentence: str) -> None:
    if where.any():
        raise TableError(sentence.format(listing(nation.sectors[where])))


def accounts(
    nation: Economy,
    output: Any,
    value_added: Any,
    employment: Any = None,
    national_employment: Any = None,
) -> Region:
    """Line up the regional accounts with the nation's sectors, and refuse what cannot be."""

    notes = nation.notes("The national table")

    def read(data: Any, what: str) -> np.ndarray:
        if isinstance(data := as_text(data), pd.Series | pd.DataFrame):
            data = without_footer(series(data, what), what, notes)
        return series(nation.table._decoded(data, nation.sectors), what, nation.sectors).to_numpy()

    v = None if value_added is None else read(value_added, "value_added")
    if employment is not None or national_employment is not None:
        if output is not None:
            raise TableError("Give the region's output or its employment, not both.")
        what, x = "employment", _from_employment(nation, employment, national_employment, read)
        notes.append("Output was estimated from employment, at national output per worker.")
    elif output is not None:
        what, x = "output", read(output, "output")
    elif v is not None:
        _refuse(
            nation,
            (v < 0) | ((v > 0) & (nation.value_added <= 0)),
            "Output cannot be estimated from value added in {}, where the region's or the "
            "nation's is not positive. Give the region's output.",
        )
        what, x = "value_added", nation.x * ratio(v, nation.value_added)
        notes.append("Output was estimated from value added, at the national ratio of the two.")
    else:
        raise TableError("Give the region's output, its value added or its employment by sector.")
    region = Region(nation, x, v, notes)
    _check_size(region, what)
    if v is not None:
        _check_value_added(region, v)
    return region


def _from_employment(
    nation: Economy, regional: Any, national: Any, read: Callable[[Any, str], np.ndarray]
) -> np.ndarray:
    if regional is None or national is None:
        raise TableError("Output from employment needs both employment and national_employment.")
    here, all_over = read(regional, "employment"), read(national, "national_employment")
    _refuse(
        nation,
        (here < 0) | (here > all_over),
        "employment in {} is negative or above national_employment. Check that both count the "
        "same thing in the same unit.",
    )
    return nation.x * ratio(here, all_over)


def _check_size(region: Region, what: str) -> None:
    x, nation = region.x, region.nation
    region.refuse(x < 0, what + ": {} is negative. Enter 0 for a sector that the region lacks.")
    if not x.any():
        raise TableError(f"{what} is zero in every sector. Enter the region's figures.")
    share = float(ratio(x.sum(), nation.x.sum(), np.inf))
    if share > 1 + 1e-6:
        unit = f" ({nation.table.unit})" if nation.table.unit else ""
        remedy = f"Check that {what} has the national table's unit{unit} and year."
        raise TableError(f"The region's output is {share:,.4g} times the nation's. {remedy}")
    region.refuse(
        (x > region.noise)
        & (nation.x <= RESIDUE * nation.x.sum())
        & ~nation.A.any(axis=0)
        & (x > nation.x),
        "The region has output in {}, but the national table has none, and so no technology "
        "for it. Merge it with another sector in both.",
    )
    if share < _TINY_SHARE:
        region.notes.append(
            Caution(
                "The region makes only {percent:.2g}% of national output, so its accounts are "
                "probably in a larger unit. Give them in the national table's ({unit}).",
                percent=100 * share,
                unit=nation.table.unit or "the table's unit",
            )
        )
    if (above := x > nation.x * (1 + 1e-6) + region.noise).any():
        region.notes.append(
            Caution(
                "The region's output of {sectors} is above the whole nation's. Check that both "
                "sources have one unit, year and classification.",
                sectors=nation.sectors[above],
            )
        )


def _check_value_added(region: Region, v: np.ndarray) -> None:
    region.refuse(
        v > region.x * (1 + 1e-12) + region.noise,
        "value_added is above output in {}. Check that both are in one unit and not swapped.",
    )
    region.refuse(
        (region.x == 0) & (v < -region.noise),
        "value_added: {} has value added but no output. Enter its output, or 0 for both.",
    )
    usual = region.shares @ region.nation.value_added
    if v.sum() < usual / 5:  # far below any real region, and above a slip from rials to tomans
        raise TableError(
            f"value_added adds up to {v.sum():,.6g}, where national ratios suggest {usual:,.6g}. "
            "Give it in the same unit as output."
        )
    if v.sum() < usual / 2:
        region.notes.append(other_unit("value_added", v.sum() / usual))


def labelled(region: Region, values: np.ndarray, columns: Any = None) -> pd.DataFrame:
    sectors = region.nation.sectors
    return pd.DataFrame(values, sectors, sectors if columns is None else columns)
