"""Tables to and from pymrio, and into MARIO. Neither is needed until it is asked for."""

from typing import Any

import pandas as pd

from ._doubts import Caution, announced
from ._exceptions import TableError
from ._labels import as_text, levels, text_index
from ._tables import IOTable

_FACTORS = ("factor_inputs", "value_added")


def _parts(table: IOTable) -> tuple[IOTable, pd.DataFrame]:
    """The table at basic prices, and its final demand with the rounding that its rows leave."""
    if not isinstance(table, IOTable):
        raise TableError("This needs a symmetric table. Make one with to_symmetric().")
    table = table.at_basic_prices()
    table = table.as_type(3) if table.table_type == 4 else table
    final = table.final_demand
    # Both packages take output to be the sum of a row.
    gap = table.output - table.intermediate.sum(axis=1) - final.sum(axis=1)
    if gap.abs().max() > 1e-12 * table.output.sum():
        final = as_text(pd.concat([final, gap.rename("rounding")], axis=1))
    return table, final


def _placed(labels: pd.Index, table: IOTable, names: list[str], level: str = "") -> pd.MultiIndex:
    """Labels as (region, item), with MARIO's `level` between the two."""
    sectors = table.output.index
    home = str(sectors[0][0]) if sectors.nlevels > 1 else table.name or "region"
    split = [(x[0], " ".join(x[1:])) if len(x) > 1 else (home, x[0]) for x in map(levels, labels)]
    return pd.MultiIndex.from_tuples(
        [(region, *[level] * bool(level), item) for region, item in split], names=names
    )


def _flat(rows: pd.DataFrame, columns: pd.Index, name: str) -> pd.DataFrame:
    labels = pd.Index([" ".join(levels(x)) for x in rows.index], name=name)
    return pd.DataFrame(rows.to_numpy(), labels, columns)


def to_pymrio(table: IOTable) -> Any:
    """The table as a `pymrio.IOSystem`, with the extensions `factor_inputs` and `satellites`.

    Its flows go as they stand, so call `split_imports()` first for effects at home.
    """
    try:
        import pymrio
    except ImportError:
        raise TableError("This needs pymrio. Install it with: pip install pymrio") from None
    table, final = _parts(table)
    sectors = _placed(table.output.index, table, ["region", "sector"])
    users = _placed(final.columns, table, ["region", "category"])
    system = pymrio.IOSystem(
        Z=pd.DataFrame(table.intermediate.to_numpy(), sectors, sectors),
        Y=pd.DataFrame(final.to_numpy(), sectors, users),
        unit=pd.DataFrame({"unit": table.unit}, sectors),
        name=table.name or None,
        year=table.year,
    )
    for name, rows in [("factor_inputs", table.primary_inputs), ("satellites", table.satellites)]:
        if rows is not None:
            F = _flat(rows, sectors, "stressor")
            unit = pd.DataFrame({"unit": table.unit * (name in _FACTORS)}, F.index)
            setattr(system, name, pymrio.Extension(name=name, F=F, unit=unit))
    return system


@announced
def from_pymrio(system: Any, **rest: Any) -> IOTable:
    """A table from a `pymrio.IOSystem`. The other arguments are those of `IOTable`.

    `factor_inputs` is the primary inputs if it closes the columns, and every other extension gives
    satellites. What final users emit themselves (F_Y) is left out. One region's name is dropped.
    """
    if getattr(system, "Z", None) is None or getattr(system, "Y", None) is None:
        raise TableError("This needs a pymrio IOSystem with Z and Y. Call its calc_all() first.")
    single = len(system.Z.index.unique(0)) == 1 and system.Z.index.nlevels > 1

    def plain(labels: pd.Index) -> pd.Index:
        return text_index(labels.droplevel(0) if single and labels.nlevels > 1 else labels)

    Z, Y = (
        x.set_axis(plain(x.index)).set_axis(plain(x.columns), axis=1) for x in (system.Z, system.Y)
    )
    output = Z.sum(axis=1) + Y.sum(axis=1)
    primary, accounts, notes = None, [], list[str]()
    for name, extension in vars(system).items():
        if getattr(extension, "F", None) is None:
            continue
        rows = _flat(extension.F.reindex(columns=system.Z.columns), Z.columns, "")
        gaps = (Z.sum() + rows.sum() - output).abs()
        if name in _FACTORS and gaps.sum() < 1e-3 * output.sum():
            primary = rows
            continue
        accounts.append(rows.add_prefix(f"{name}: ", axis=0) if name != "satellites" else rows)
        if name in _FACTORS:
            notes.append(
                Caution(
                    "The factor inputs do not add up to output, so they were kept as satellites, "
                    "and value added is the residual."
                )
            )
    units = [] if system.unit is None else system.unit.iloc[:, 0].unique()
    about: dict[str, Any] = {"unit": units[0] if len(units) == 1 else "", "notes": notes}
    about["satellites"] = pd.concat(accounts) if accounts else None
    return IOTable(Z, Y, primary, output, **about | rest)


def to_mario(table: IOTable) -> dict[str, Any]:
    """The arguments of `mario.Database`: use it as `mario.Database(**to_mario(table))`.

    The flows go as they stand. MARIO needs a satellite, so a table with none gets a row of zeros.
    """
    table, final = _parts(table)
    names = ["Region", "Level", "Item"]
    sectors = _placed(table.output.index, table, names, "Sector")
    users = _placed(final.columns, table, names, "Consumption category")
    none = pd.DataFrame(0.0, ["none"], table.output.index)
    V = _flat(table.primary_inputs, sectors, "Item")
    E = _flat(none if table.satellites is None else table.satellites, sectors, "Item")
    money = table.unit or "money"
    return {
        "name": table.name or "table",
        "table": "IOT",
        "Z": pd.DataFrame(table.intermediate.to_numpy(), sectors, sectors),
        "Y": pd.DataFrame(final.to_numpy(), sectors, users),
        "V": V,
        "E": E,
        "EY": pd.DataFrame(0.0, E.index, users),
        "units": {
            "Sector": pd.DataFrame({"unit": money}, sectors.unique(2)),
            "Factor of production": pd.DataFrame({"unit": money}, V.index),
            "Satellite account": pd.DataFrame({"unit": "own"}, E.index),
        },
    }
