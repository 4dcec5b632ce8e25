"""Error bars for a RAS update, from the errors that RAS made in earlier years or elsewhere."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import combinations
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._bundle import fitted
from .._doubts import Caution, Noted, announced
from .._estimate import Estimate
from .._exceptions import TableError, listing
from .._labels import locate
from .._matrices import ratio
from .._tables import IOTable
from .._updating import Targets, update
from ._deviations import Deviations
from ._sweep import sweep
from ._years import Year, as_year, as_years, dated, updated

# A coefficient's error grows as this power of its size. Regressions in logs give 0.73 to 0.76
# on Germany and on Brazil at 12 and 51 sectors.
_POWER = 0.75
# A smaller gap in a coefficient or multiplier is the solver's, not the update's.
_NOISE = 1e-8
_PARTS = ("multiplier", "cell")


@dataclass(frozen=True, eq=False)
class Intervals(Noted):
    """An update with its error bars.

    `multipliers` has a row per sector, with the `estimate` of its output multiplier and `lower`
    and `upper` bounds. `lower` and `upper` here bound the flows of `update.table.intermediate`.
    """

    update: Estimate = field(repr=False)
    multipliers: pd.DataFrame = field(repr=False)
    lower: pd.DataFrame = field(repr=False)
    upper: pd.DataFrame = field(repr=False)
    level: float
    horizon: float | None
    notes: tuple[str, ...]

    def _repr_html_(self) -> str:
        table = self.multipliers.to_html(float_format="{:.3f}".format, max_rows=30)
        return (
            f"<p>Output multipliers, with {self.level:.0%} "
            f"intervals.</p>{table}{self._html_notes()}"
        )


class _Outlook(NamedTuple):
    """What is known of an update's errors beforehand."""

    spread: dict[str, np.ndarray]  # standard deviations, up to one common scale
    move: float  # the scale at which they would be as large as the change that RAS made
    live: dict[str, np.ndarray]  # the figures of the sectors that buy inputs

    def wide(self, part: str) -> np.ndarray:
        """The spread, with a floor: between surveys, small cells jump and empty ones fill."""
        spread, live, floor = self.spread[part], self.live[part], fitted()["intervals"]["floor"]
        return (spread + floor * ratio(spread.sum(), live.sum()) * live) / (1 + floor)


class _Trial(NamedTuple):
    """A past update, scored. Figures that are trivially right are left out."""

    base: int
    target: int
    outlook: _Outlook
    gaps: dict[str, np.ndarray]
    scale: float  # the scale that its errors turned out to have
    cells: np.ndarray  # the estimate's absolute coefficients, matching gaps["cell"]


@announced
def update_intervals(
    base: IOTable,
    targets: Targets,
    history: Any = None,
    horizon: float | None = None,
    level: float = 0.9,
    *,
    borrowed: bool = False,
    rescale: str | None = None,
    executor: Executor | None = None,
) -> Intervals:
    """Update `base` by RAS (GRAS, if cells are negative), with intervals for what it estimates.

        result = update_intervals(base, targets)
        result.multipliers, result.lower, result.upper, result.notes

    With no `history`, the intervals are sized for the gap between two independent surveys: in
    proportion to the change that RAS makes, by a factor fitted on China's provinces. They are
    too wide for a step within a smooth annual series. Targets from accounts widen either kind.

    `history` is two or more dated tables, as `load_series` takes or gives them. Those later than
    the base year are ignored. A history with other sectors is another country's, and the notes
    say so; `borrowed=True` declares that it is, and then all of its years are used. `horizon` is
    the years from base to target, read from the two unless given. `rescale` is as in `update`.

    Each interval is meant to hold its own figure with probability `level`. The method is ours.
    A coefficient a deviates in proportion to |a|^0.75, given the margins, which implies a spread
    d for every cell and multiplier. At horizon h, with a history that spans k years,

        half-width = d sqrt((k past^2 h + h stress^2) / (k + h))

    `past` is the `level` quantile of |error| / (d sqrt(years)) over all pairs of past tables.
    The worst of k + h years is still to come with probability h / (k + h), so that weight goes
    to `stress`: the same quantile, had each past error matrix been as large as the change that
    RAS makes now. No bound crosses zero.
    """
    start = as_year(base, "The base table")
    result = update(base, targets, "gras", rescale=rescale)
    _check(level)
    end = as_year(result.table, "The updated table")
    outlook = _outlook(start, end)
    if history is None:
        notes = ["With no history, the intervals are sized for the gap between two surveys."]
        half = {part: _fitted(part, level) * outlook.move * outlook.wide(part) for part in _PARTS}
    else:
        horizon = _horizon(base, targets, horizon)
        quantiles, span, notes = _from_history(base, history, horizon, level, borrowed, executor)
        half = {
            part: outlook.spread[part] * _factor(quantiles[part], span, horizon, outlook.move)
            for part in _PARTS
        }
    if not targets.exact:
        notes.append("The intervals allow for error in totals that come from accounts.")
        more = {part: _fitted(f"accounts {part}", level) * outlook.wide(part) for part in _PARTS}
        half = {part: np.hypot(half[part], more[part]) for part in _PARTS}
    m, flows, room = end.L.sum(0), result.table.intermediate, half["cell"] * end.x
    bounds = {"estimate": m, "lower": m - half["multiplier"], "upper": m + half["multiplier"]}
    lower, upper = flows - room, flows + room
    lower, upper = (
        lower.mask((flows >= 0) & (lower < 0), 0),
        upper.mask((flows < 0) & (upper > 0), 0),
    )
    multipliers = pd.DataFrame(bounds, end.sectors)
    return Intervals(result, multipliers, lower, upper, level, horizon, (*result.warnings, *notes))


def _fitted(name: str, level: float) -> float:
    constants = fitted()["intervals"]
    if level > constants["levels"][-1]:
        raise TableError(
            f"The errors that were fitted go up to a level of {constants['levels'][-1]}. Lower it."
        )
    return float(np.interp(level, [0, *constants["levels"]], [0, *constants[name]]))


def _from_history(
    base: IOTable,
    history: Any,
    horizon: float,
    level: float,
    borrowed: bool,
    executor: Executor | None,
) -> tuple[dict[str, list[float]], int, list[str]]:
    """What `_calibrate` gives for the part of a history that may be used, and notes."""
    tables, notes = dated(history)
    sectors, own = next(iter(tables.values())).output.index, base.output.index
    foreign = len(sectors) != len(own) or (locate(sectors, own) < 0).any()
    if not borrowed:
        if not isinstance(base.year, int):
            raise TableError(
                "The base table has no year, so past tables cannot be told from later ones. Set "
                "it with base.replace(year=...), or pass borrowed=True for another country's."
            )
        last = _gregorian(base.year)
        tables = {year: table for year, table in tables.items() if _gregorian(year) <= last}
        if len(tables) < 2:
            raise TableError(
                f"The history has {len(tables)} table(s) up to the base year {base.year}, and two "
                "are needed. Add earlier ones, or leave out the history."
            )
    trials = _trials(tables, executor, notes)
    quantiles, span = _calibrate(trials, level)
    years = f"{min(t.base for t in trials)} to {max(t.target for t in trials)}"
    notes.append(f"Calibrated on {len(trials)} past update(s), {years}.")
    if borrowed or foreign:
        notes.append(
            Caution(
                "The history is borrowed ({name}, {sectors} sectors). The intervals hold only as "
                "far as this economy's tables change as that one's did, and are often much too "
                "narrow. Give earlier tables of your own, if there are any.",
                name=next(iter(tables.values())).name or "unnamed",
                sectors=len(sectors),
            )
        )
    if horizon > span:
        notes.append(
            f"The horizon of {horizon:g} years is longer than the history's {span}, so the "
            "intervals are extrapolated and rest mostly on the size of the change that RAS made."
        )
    return quantiles, span, notes


@announced
def interval_coverage(
    tables: Any, level: float = 0.9, *, borrowed: Any = None, executor: Executor | None = None
) -> pd.DataFrame:
    """How often `update_intervals` held the real figures, with each year of a series as the base.

        record = interval_coverage(tables)
        record.mean(), record.groupby("horizon").mean()

    Returns a row per (base, target) with the `horizon`; the `multiplier coverage` and `cell
    coverage`, as shares; the mean `multiplier width` and `cell width` (of coefficients), upper
    less lower; and `past-only coverage`, of multipliers without the `stress` term. Sectors with
    no inputs, and cells that are zero in both estimate and outcome, are not counted.

    Each base year is calibrated on the tables up to it, or on all of the series `borrowed`.
    `attrs["notes"]` lists whatever was left out.
    """
    _check(level)
    series, notes = dated(tables)
    trials = _trials(series, executor, notes)
    lent = None
    if borrowed is not None:
        others, more = dated(borrowed)
        notes += more
        lent = _calibrate(_trials(others, executor, notes), level)
    rows = {}
    for year in sorted({t.base for t in trials}):
        try:
            quantiles, span = lent or _calibrate([t for t in trials if t.target <= year], level)
        except TableError:
            notes.append(f"{year} has too little history to be a base year.")
            continue
        for t in (t for t in trials if t.base == year):
            horizon, spread = t.target - t.base, t.outlook.spread
            row: dict[str, float] = {"horizon": horizon}
            for part in _PARTS:
                half = spread[part] * _factor(quantiles[part], span, horizon, t.outlook.move)
                below = np.minimum(half, t.cells) if part == "cell" else half
                row[f"{part} coverage"] = np.mean(t.gaps[part] <= half + _NOISE)
                row[f"{part} width"] = np.mean(half + below)
            half = spread["multiplier"] * quantiles["multiplier"][0] * np.sqrt(horizon)
            row["past-only coverage"] = np.mean(t.gaps["multiplier"] <= half + _NOISE)
            rows[t.base, t.target] = row
    if not rows:
        raise TableError(
            "No year of the series has both enough history before it and a table after it. "
            "Add tables (three is the least), or give another country's series as `borrowed`."
        )
    record = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows))
    record.attrs["notes"] = tuple(notes)
    return record.rename_axis(["base", "target"])


def _check(level: float) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise TableError(f"The level must be a share between 0 and 1, such as 0.9, not {level!r}.")


def _gregorian(year: int) -> int:
    return year + 621 if year < 1700 else year  # an earlier one is Solar Hijri


def _horizon(base: IOTable, targets: Targets, horizon: Any) -> float:
    if horizon is None:
        if not (isinstance(base.year, int) and str(targets.year).isdecimal()):
            raise TableError(
                "The base table and the targets do not both have a year. "
                "Give the years between them as horizon=..."
            )
        horizon = _gregorian(int(str(targets.year))) - _gregorian(base.year)
    if not (isinstance(horizon, Real) and 0 < float(horizon) < np.inf):
        raise TableError(
            f"The horizon is {horizon!r}. It must be a positive number of years from the base "
            "table to the target."
        )
    return float(horizon)


def _trials(tables: Mapping[int, Any], executor: Executor | None, notes: list[str]) -> list[_Trial]:
    """Every update from one table to a later one."""
    years = as_years(tables).items()
    results = sweep(_trial, combinations(years, 2), executor, "past updates")
    if failed := [r for r in results if isinstance(r, str)]:
        notes.append(f"{len(failed)} update(s) were left out: {listing(failed, 1)}")
    return [r for r in results if isinstance(r, _Trial)]


def _trial(pair: tuple[tuple[int, Year], tuple[int, Year]]) -> _Trial | str:
    (first, base), (second, actual) = pair
    try:
        estimate = updated(base, actual)
    except TableError as error:
        return f"{first} to {second}: {error}"
    if not estimate.A.any():
        return f"{first} to {second}: there are no flows."
    outlook = _outlook(base, estimate)
    spread = outlook.spread
    gaps = {"cell": abs(estimate.A - actual.A), "multiplier": abs((estimate.L - actual.L).sum(0))}
    scale = float(ratio(gaps["cell"][gaps["cell"] > _NOISE].sum(), spread["cell"].sum()))
    counted = {"cell": (estimate.A != 0) | (actual.A != 0), "multiplier": actual.A.any(0)}
    spread, gaps = ({part: x[part][counted[part]] for part in _PARTS} for x in (spread, gaps))
    cells = abs(estimate.A)[counted["cell"]]
    return _Trial(first, second, outlook._replace(spread=spread), gaps, scale, cells)


def _outlook(base: Year, estimate: Year) -> _Outlook:
    share = ratio(estimate.x, estimate.x.sum())
    per_output = ratio(1, share)
    flows = Deviations((abs(estimate.A) ** _POWER * share) ** 2)
    cells = np.sqrt(flows.cell_variances()) * per_output
    # To first order the multipliers m = 1'L change by m dA L.
    multipliers = np.sqrt(flows.sum_variances(estimate.L.sum(0), per_output[:, None] * estimate.L))
    move = ratio(abs(estimate.A - base.A)[cells > 0].sum(), cells.sum())
    buying = estimate.A.any(axis=0)
    live: dict[str, Any] = {"multiplier": buying, "cell": np.broadcast_to(buying, cells.shape)}
    return _Outlook({"multiplier": multipliers, "cell": cells}, float(move), live)


def _calibrate(trials: list[_Trial], level: float) -> tuple[dict[str, list[float]], int]:
    """For each part the quantiles of its scores per root year and per unit scale; the span."""
    trials = [t for t in trials if t.scale > 0]
    quantiles: dict[str, list[float]] = {}
    for part in _PARTS:
        spreads = [t.outlook.spread[part] for t in trials]
        scores = [t.gaps[part][d > 0] / d[d > 0] for t, d in zip(trials, spreads, strict=True)]
        count = sum(map(len, scores))
        rank = int(np.ceil((count + 1) * level - 1e-9))  # the finite-sample (conformal) rank
        if rank > count:
            raise TableError(
                f"The history gives {count} past errors of {part}s, too few for a {level:.1%} "
                "interval. Add tables that RAS can reach but does not reproduce exactly, lower "
                "the level, or borrow another country's history."
            )
        quantiles[part] = []
        for units in ([np.sqrt(t.target - t.base) for t in trials], [t.scale for t in trials]):
            pooled = np.concatenate([s / unit for s, unit in zip(scores, units, strict=True)])
            quantiles[part].append(float(np.partition(pooled, rank - 1)[rank - 1]))
    return quantiles, max(t.target for t in trials) - min(t.base for t in trials)


def _factor(quantiles: list[float], span: int, horizon: float, move: float) -> float:
    past, stress = quantiles[0] * np.sqrt(horizon), quantiles[1] * move
    return float(np.sqrt((span * past**2 + horizon * stress**2) / (span + horizon)))
