"""A whole table as one array of uses, with the national-accounts totals that it must meet.

This is the form in which the Euro methods, SUT-RAS and EUKLEMS work.
"""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._balancing.problem import amount
from ..._doubts import Caution
from ..._exceptions import Infeasible, TableError, listing
from ..._labels import as_text, series, text_index
from ..._matrices import RESIDUE, ratio
from ..._tables import Table
from ..._tables.identities import rounding_allowance, rounding_unit
from ..targets import Targets
from ..targets.discrepancy import DISCREPANCY

_IMPORTED = "imported_intermediate", "imported_final_demand"


@dataclass(frozen=True, eq=False)
class System:
    """The base year's cells, and the target year's totals.

    Rows of `uses`: domestic products, imported products (if known by product), imported inputs
    given as totals, and taxes on products. Its columns: industries, then final uses.
    """

    base: Table
    uses: np.ndarray
    supply: np.ndarray  # products x industries; diagonal for a symmetric table
    base_value_added: np.ndarray
    products: pd.Index
    industries: pd.Index
    finals: pd.Index
    by_product: slice  # the rows of imported products
    imported: slice  # those, and the imported inputs given as totals
    taxed: slice
    import_labels: list[str]
    tax_labels: list[str]
    value_added: np.ndarray
    final_uses: np.ndarray
    imports: float
    taxes: float
    output: np.ndarray | None
    notes: list[str]

    @property
    def growth(self) -> float:
        """Of value added as a whole."""
        return float(self.value_added.sum() / self.base_value_added.sum())

    def table(self, uses: np.ndarray, supply: np.ndarray, value_added: np.ndarray) -> Any:
        """New cells as a table like the base, with imports where the base has them."""
        base, (p, n) = self.base, self.supply.shape
        own, foreign, below = uses[:p], uses[self.by_product], uses[self.by_product.stop :]
        finals, roles = self.finals, base.roles
        if marked := base._columns("imports"):
            before = np.abs(base.final_demand[marked].to_numpy())
            before = np.where(before.any(axis=1, keepdims=True), before, before.sum(axis=0))
            shares = ratio(before, before.sum(axis=1, keepdims=True))
            own = np.hstack([own + foreign, 0.0 - foreign.sum(axis=1, keepdims=True) * shares])
            foreign, below = foreign[:0], np.pad(below, [(0, 0), (0, len(marked))])
            finals = finals.append(base.final_demand[marked].columns)
        rows = base._rows()
        if len(rows) > 1:
            self.notes.append("Value added is one row, since only its total is a target.")
        added = rows[0] if len(rows) == 1 else "value added"
        labels = text_index([*self.import_labels, *self.tax_labels, added])
        bought, taxes = np.split(below[:, n:], [len(self.import_labels)])
        # An import that only final users buy has no row among the inputs.
        inputs = np.arange(len(labels)) >= len(bought)
        inputs[: len(base._rows("imports"))] = True
        roles["taxes"] = tuple(labels[len(bought) : -1])
        parts = {
            "intermediate": pd.DataFrame(own[:, :n], self.products, self.industries),
            "final_demand": pd.DataFrame(own[:, n:], self.products, finals),
            "primary_inputs": pd.DataFrame(
                np.vstack([below[:, :n], value_added])[inputs], labels[inputs], self.industries
            ),
            "output": pd.Series(supply.sum(axis=0), self.industries),
        }
        if not base._symmetric:
            parts["supply"] = pd.DataFrame(supply, self.products, self.industries)
        if len(foreign):
            blocks = (foreign[:, :n], self.industries), (foreign[:, n:], finals)
            for part, (cells, columns) in zip(_IMPORTED, blocks, strict=True):
                parts[part] = pd.DataFrame(cells, self.products, columns)
        if "final_taxes" in base._parts:
            parts["final_taxes"] = pd.DataFrame(taxes, labels[len(bought) : -1], finals)
        if "final_imports" in base._parts:
            parts["final_imports"] = pd.DataFrame(bought, labels[: len(bought)], finals)
        # These parts are aligned by construction, and `update` checks them. To do so here as well
        # would take several times as long as the method.
        table = copy.copy(base)
        table.__dict__.update(_parts=parts, _roles=roles)
        return table


def stack(base: Table, targets: Targets, name: str, with_output: bool) -> System:
    """The system for method `name`, from the only targets that such a method may read."""
    notes: list[str] = []
    base, table, targets = _imports_apart(base, targets, notes)
    parts = table._parts
    (products, industries), finals = parts["intermediate"].axes, parts["final_demand"].columns
    p, n = len(products), len(industries)
    blocks = [np.hstack([parts["intermediate"].to_numpy(), parts["final_demand"].to_numpy()])]
    if "imported_intermediate" in parts:
        blocks.append(np.hstack([parts[part].to_numpy() for part in _IMPORTED]))
    by_product = slice(p, p * len(blocks))
    primary = parts["primary_inputs"]
    inputs = dict(zip(primary.index, primary.to_numpy(), strict=True))
    import_labels, bought = _across(table, inputs, "imports")
    imported = slice(p, by_product.stop + len(bought))
    tax_labels, taxes = _across(table, inputs, "taxes")
    uses = np.vstack([*blocks, bought, taxes])
    supply = parts["supply"].to_numpy() if "supply" in parts else np.diag(parts["output"])
    added = sum((inputs[row] for row in table._rows()), np.zeros(n))

    noise = RESIDUE * np.abs(supply).sum()
    # A line that is nothing but a publisher's residue has no structure to carry forward.
    uses[np.abs(uses).sum(axis=1) <= noise] = 0
    uses[:, np.abs(uses).sum(axis=0) <= noise] = 0
    supply = supply * np.outer(abs(supply).sum(axis=1) > noise, abs(supply).sum(axis=0) > noise)
    added = added * (np.abs(added) > noise)

    targets._require(name, "value_added", "final_use_totals", *["output"] * with_output)
    if uses[imported].any():
        targets._require(name, "imports")
    if min(targets.value_added.sum(), added.sum()) <= 0:
        raise TableError(f"Method '{name}' needs positive total value added in both years.")
    v, y, M, T, noise = _totals(table, targets, bool(taxes.any()), notes)
    x = np.where(targets.output.to_numpy() > noise, targets.output, 0) if with_output else None
    taxed = slice(imported.stop, len(uses))
    system = System(
        base, uses, supply, added, products, industries, finals,
        by_product, imported, taxed, import_labels, tax_labels, v, y, M, T, x, notes,
    )  # fmt: skip
    _require_structure(system, noise)
    return system


def _imports_apart(base: Table, targets: Targets, notes: list[str]) -> tuple[Table, Table, Targets]:
    """The base, the same with domestic flows, and targets that count imports as it does."""
    table = base
    if base._columns("imports"):
        table = base.split_imports()
        notes += [note for note in table.notes if note not in base.notes]
        notes.append("Imports were split in proportion to use, updated, and put back in the flows.")
    elif targets.domestic is False and base._rows("imports") and base.final_imports is None:
        raise TableError(
            "The base table knows only imported inputs, but the targets are for total flows, "
            "with imported final uses. Take them from a table of the base's type; see as_type()."
        )
    elif base._rows("imports") and targets.imports:
        base, targets = _alike(base, targets, notes)
        table = base
    return base, table, targets


def _totals(
    table: Table, targets: Targets, taxed: bool, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, float, float, float]:
    """Value added, final uses, imports and taxes that meet the GDP identity; and what is noise."""
    v = targets.value_added.to_numpy()
    y = _final_uses(table, as_text(targets.final_use_totals), notes)
    M, T = targets.imports or 0.0, targets.net_taxes
    if M < 0:
        raise TableError(
            f"The target imports are {amount(M, 6)}. Give their total with a plus sign."
        )
    if T is None:
        T = y.sum() - M - v.sum() if taxed else 0.0
        if taxed:
            notes.append(
                f"Net taxes on products, {amount(T, 6)}, are what the GDP identity leaves."
            )
    noise = RESIDUE * np.abs(y).sum()
    v, y = v * (np.abs(v) > noise), y * (np.abs(y) > noise)
    M, T = (total * (abs(total) > noise) for total in (M, T))
    return v, _closing_gdp(v, y, M, T, notes), M, T, noise


def _final_uses(table: Table, totals: Any, notes: list[str]) -> np.ndarray:
    """The totals in the table's order. A discrepancy that it has no column for joins another."""
    finals, what = table.final_demand.columns, "The target final_use_totals"
    if not isinstance(totals, pd.Series) or DISCREPANCY not in totals or DISCREPANCY in finals:
        return series(totals, what, finals).to_numpy()
    uses = series(totals.drop(DISCREPANCY), what, finals)
    taker = [*table._columns("inventories"), uses.idxmax()][0]
    notes.append(f"The {DISCREPANCY} was added to '{taker}'.")
    return uses.to_numpy() + np.sum(totals[DISCREPANCY]) * finals.isin([taker])


def _alike(base: Table, targets: Targets, notes: list[str]) -> tuple[Table, Targets]:
    """Both years in the terms of either that does not say what final users import."""
    given = [side.final_imports is not None for side in (base, targets)]
    if given[0] and targets.final_demand is None and targets.value_added is not None:
        # Bare totals do not say, so take the reading under which imports grew more as GDP did.
        inputs = base.imports.sum()
        whole = inputs + base.final_imports.to_numpy().sum()
        then = targets.imports * base.value_added.sum() / targets.value_added.sum()
        if then**2 < inputs * whole:
            notes.append(
                Caution(
                    "The target imports are small, and were taken to be imported inputs alone. If "
                    "they include what final users import, give a base table of type 1 or 4."
                )
            )
            return base._with(final_imports=None), targets
    if given[0] == given[1] or not targets.domestic or targets.final_demand is None:
        return base, targets
    notes.append("Only one of the two years gives final users' imports, so those were left out.")
    if targets.final_imports is None:
        return base._with(final_imports=None), targets
    bought = pd.DataFrame(targets.final_imports).sum()
    uses = targets.final_use_totals - bought
    return base, replace(targets, final_use_totals=uses, imports=targets.imports - bought.sum())


def _across(table: Table, inputs: dict[str, np.ndarray], role: str) -> tuple[list[str], np.ndarray]:
    """The "taxes" or total "imports" of industries and final uses, a row for each kind."""
    parts, rows = table._parts, table._rows(role)
    n, final = len(parts["output"]), parts.get(f"final_{role}")
    on_final = {} if final is None else dict(zip(final.index, final.to_numpy(), strict=True))
    if len(rows) == len(on_final) == 1:  # one row, whatever its two halves are called
        on_final = dict(zip(rows, on_final.values(), strict=True))
    labels = list(dict.fromkeys([*rows, *on_final]))
    cells = np.zeros((len(labels), n + parts["final_demand"].shape[1]))
    for i, label in enumerate(labels):
        cells[i, :n] = inputs[label] if label in rows else 0
        cells[i, n:] = on_final.get(label, 0)
    return labels, cells


def _closing_gdp(v: np.ndarray, y: np.ndarray, M: float, T: float, notes: list[str]) -> np.ndarray:
    """Final uses that meet the GDP identity exactly, if rounding explains their gap."""
    income, spending = v.sum() + T, y.sum() - M
    gap, figures = income - spending, np.r_[v, y, M, T]
    if abs(gap) > RESIDUE * abs(income):
        left, right = amount(income, 10), amount(spending, 10)
        rounding = rounding_allowance(rounding_unit(figures), len(figures))
        if abs(gap) > np.clip(rounding, 1e-4 * abs(income), 1e-3 * abs(income)):
            raise TableError(
                f"The targets break the GDP identity: value added plus net taxes on products is "
                f"{left}, but final uses less imports are {right}. Check that "
                "final_use_totals are at purchasers' prices and include imported products, or "
                "add the statistical discrepancy to inventories."
            )
        notes.append(
            f"GDP is {left} by income and {right} by spending. The gap, which "
            "rounding explains, was spread over the final uses."
        )
    return y + gap * ratio(np.abs(y), np.abs(y).sum())


def _require_structure(system: System, noise: float) -> None:
    """Refuse totals for lines that have no cell in the base year to carry them."""
    uses, n, x, v = system.uses, len(system.industries), system.output, system.value_added
    new = ~system.supply.any(axis=0) & ((v != 0) | (False if x is None else x != 0))
    faults = [
        (system.industries[new], "output"),
        (system.finals[~uses[:, n:].any(axis=0) & (system.final_uses != 0)], "cells"),
        (["imports"] * bool(system.imports and not uses[system.imported].any()), "cells"),
        (["net_taxes"] * bool(system.taxes and not uses[system.taxed].any()), "cells"),
    ]
    if x is not None:
        if (over := v - x > np.maximum(noise, 1e-9 * x)).any():
            raise TableError(
                f"The target value added of {listing(system.industries[over])} is above its "
                "output, which leaves negative inputs. Correct one of the two."
            )
        faults.append((system.industries[~uses[:, :n].any(axis=0) & (x - v > noise)], "inputs"))
    for labels, what in faults:
        if len(labels):
            raise Infeasible(
                f"The base table has no {what} for {listing(labels)}, so the target cannot be "
                "spread. Merge that line with a similar one in both years, or put an estimate "
                "of its structure in the base table.",
                columns=labels,
            )


def intermediate_totals(system: System) -> np.ndarray:
    """Output less value added. A difference that is only floating-point error is zero."""
    assert system.output is not None
    inputs = system.output - system.value_added
    return inputs * (inputs > RESIDUE * np.abs(system.final_uses).sum())


def shifted(cells: np.ndarray, total: float) -> np.ndarray:
    """`cells` brought to `total` by moving each in proportion to its absolute size."""
    return cells + (total - cells.sum()) * ratio(np.abs(cells), np.abs(cells).sum())


def erratic(cells: np.ndarray, total: float, growth: float, stocks: bool = False) -> str:
    """Why no common factor on a line's cells should follow its total; empty if one can."""
    net, gross = cells.sum(), np.abs(cells).sum()
    if net * total < 0:
        return "changes sign"
    if gross > 3 * abs(net):
        return "is the small net of cells of both signs"
    if gross and (stocks or gross > 1.1 * abs(net)) and not 0.5 <= total / net / growth <= 2:
        return "grows at more than twice, or less than half, the economy's pace"
    return ""


def shift_note(label: str, cells: np.ndarray, total: float, why: str) -> str:
    return (
        f"The total of '{label}' {why} (from {amount(cells.sum(), 6)} to {amount(total, 6)}), "
        "so its cells were shifted in proportion to their absolute size instead of scaled."
    )
