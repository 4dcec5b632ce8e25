"""One pass of the Euro methods."""

import numpy as np
import pandas as pd

from ..._doubts import Caution
from ..._exceptions import Infeasible, listing
from ..._matrices import ratio
from ..._symmetric.makers import inverse, primary_industries, square
from .corrections import Loop
from .system import System, erratic, intermediate_totals, shift_note


class Projection:
    """From factors to a balanced table.

    The factors are one for each sector (of value added by industry or, with output given, of
    output by product), one for each final use, one for imports and one for taxes.
    """

    def __init__(self, system: System, geometric: bool, name: str) -> None:
        self.system, self.geometric = system, geometric
        uses, growth, n = system.uses, system.growth, len(system.industries)
        closed = (
            (system.value_added == 0) & (system.base_value_added != 0) & (system.output is None)
        )
        if closed.any():
            system.notes.append(
                Caution(
                    "With no value added, {sectors} was taken to have closed. "
                    "If it still produces, use a method that takes output.",
                    sectors=system.industries[closed],
                )
            )
        supply = system.supply * ~closed
        self.shares, self.identity = ratio(supply.T, supply.sum(axis=1)), np.eye(n)
        self.added = system.base_value_added * (system.value_added != 0)
        self.handbook_factor: float | None = None
        self.column_growth = np.full(uses.shape[1], growth)
        if system.output is None:
            own = primary_industries(system.supply, system.products, system.industries)
            before, after = system.base_value_added, _value_added(system, name)
            labels = [f"the value added of '{x}'" for x in system.industries.tolist()]
        else:
            own, self.inputs = np.arange(n), intermediate_totals(system)
            self.column_growth[:n] = ratio(self.inputs, uses[:, :n].sum(axis=0), growth)
            before, after = system.supply.sum(axis=1), _product_output(system, name)
            labels = [f"the output of '{x}'" for x in system.products.tolist()]

        lines = [*uses[:, n:].T, uses[system.imported], uses[system.taxed]]
        names = [*system.finals.tolist(), "imports", "net taxes on products"]
        totals = np.concatenate([after, system.final_uses, [system.imports, system.taxes]])
        start = ratio(totals, [*before, *(line.sum() for line in lines)], growth)
        self.additive, sizes = np.zeros(len(totals), bool), totals.copy()
        for i, (label, line) in enumerate(zip(names, lines, strict=True), start=n):
            stocks = label in system.base._roles["inventories"]
            if line is not lines[-2] and (why := erratic(line, totals[i], growth, stocks)):
                self.additive[i], sizes[i] = True, np.abs(line).sum() * growth
                start[i] = (totals[i] - line.sum() * growth) / sizes[i]
                system.notes.append(shift_note(label, line, totals[i], why))

        self.outside = np.zeros((len(uses), 2))
        self.outside[system.imported, 0] = self.outside[system.taxed, 1] = 1
        self.row_of = np.full(len(uses), -1)
        self.row_of[:n], self.row_of[system.imported] = own, -2
        self.row_fixed, self.column_fixed = self.additive[self.row_of], self.additive[:-2].copy()
        self.column_fixed[:n] = system.output is not None
        # Imported products start at their sector's growth, and then take only a common correction.
        self.row_start = np.ones(len(uses))
        if system.by_product.stop > n:
            self.row_start[system.by_product] = np.where(after != 0, start[:n], growth)[own]
            self.row_start[system.by_product.stop : system.imported.stop] = start[-2]
            start[-2] = 1.0

        # An arithmetic mean with a zero factor would leave half of a line that has to vanish.
        staying = (totals != 0) | self.additive
        staying[:n] = ~closed if system.output is None else staying[:n]
        self.cells = uses * np.outer(staying[self.row_of], staying[:-2] | self.column_fixed)
        self.gross = np.abs(self.cells)
        self.gross_taxes = self.gross * self.outside[:, 1:]
        signs = np.ones(len(totals))
        signs[n:-2] = -1
        labels += [f"the total of '{x}'" for x in names]
        floors = np.abs(start) * (0 if geometric else 0.02)
        self.loop = Loop(self.achieved, start, totals, sizes, signs, self.additive, floors, labels)

    def weighted(self, factors: np.ndarray) -> np.ndarray:
        """The base year's uses times the mean of their row and column factors."""
        cells = self.cells
        rows = (
            np.where(self.row_fixed, self.system.growth, factors[..., self.row_of]) * self.row_start
        )
        columns = np.where(self.column_fixed, self.column_growth, factors[..., :-2])
        if self.additive.any():
            shifts = (factors * self.additive)[..., None, :]
            cells = cells + shifts[..., :-2] * self.gross + shifts[..., -1:] * self.gross_taxes
        if self.geometric:
            return cells * np.sqrt(rows)[..., None] * np.sqrt(columns)[..., None, :]
        return cells * (rows[..., None] / 2 + columns[..., None, :] / 2)

    def first_value_added(self, factors: np.ndarray) -> np.ndarray:
        growth = factors[..., : len(self.shares)]
        if self.handbook_factor is not None:
            other = self.handbook_factor
            growth = np.sqrt(growth * other) if self.geometric else (growth + other) / 2
        return self.added * growth

    def balanced(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Uses and value added once each industry's inputs equal its output."""
        uses, n = self.weighted(factors), len(self.shares)
        inputs = uses[..., :n].sum(axis=-2, keepdims=True)
        if self.system.output is not None:
            uses[..., :n] *= self.inputs / (inputs + (inputs == 0))
            return uses, self.system.value_added
        added = self.first_value_added(factors)[..., None, :]
        costs = inputs + added
        costs += costs == 0
        A = self.shares @ uses[..., :n, :n] / costs
        demand = self.shares @ uses[..., :n, n:].sum(axis=-1, keepdims=True)
        scale = np.linalg.solve(self.identity - A, demand).mT / costs
        uses[..., :n] *= scale
        return uses, (added * scale)[..., 0, :]

    def achieved(self, factors: np.ndarray) -> np.ndarray:
        """The totals. Factors may be stacked, a set in each row."""
        if factors.ndim == 2 and len(factors) > 1 and len(factors) * self.cells.size > 500_000:
            return np.vstack([self.achieved(half) for half in np.array_split(factors, 2)])
        n = len(self.shares)
        uses, added = self.balanced(factors)
        rows = uses.sum(axis=-1)
        sectors = added if self.system.output is None else rows[..., :n]
        return np.concatenate([sectors, uses[..., n:].sum(axis=-2), rows @ self.outside], axis=-1)


def _value_added(system: System, name: str) -> np.ndarray:
    after = system.value_added
    if (turned := (np.sign(system.base_value_added) != np.sign(after)) & (after != 0)).any():
        raise Infeasible(
            f"The value added of {listing(system.industries[turned])} changes sign or starts from "
            f"zero, so it has no growth rate for '{name}'. Merge it with another sector, or use a "
            "method that takes output."
        )
    return after


def _product_output(system: System, name: str) -> np.ndarray:
    """The output by product that gives the target output by industry at base market shares."""
    names = f"Method '{name}'", "'sut-ras'"
    made, making = system.supply.any(axis=1), system.supply.any(axis=0)
    if made.sum() != making.sum():
        square(pd.DataFrame(system.supply, system.products, system.industries), *names)
    cells, products = system.supply[made][:, making], system.products[made]
    shares = cells / cells.sum(axis=1, keepdims=True)
    q = np.zeros(len(system.products))
    q[made] = np.asarray(system.output)[making] @ inverse(shares, products, *names)
    q[np.abs(q) < 1e-12 * q.sum()] = 0
    if (q < 0).any():
        raise Infeasible(
            f"At the base year's market shares, the target output by industry implies negative "
            f"output of {listing(system.products[q < 0])}. Use 'sut-ras', which lets them change.",
            rows=system.products[q < 0],
        )
    return q
