"""Finding the one table in a file, and saying what was found when there is not just one."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._exceptions import TableError, listing
from .._labels import key
from .._tables import IOTable, SupplyUse, Table
from .._tables.slips import imbalance
from . import bodies, companions
from .body import Body
from .book import Book
from .companions import Supply
from .core import Core, Unbalanced, accept
from .extent import given, rectangle
from .matrix import NO_FIGURES, one_body
from .parts import parts_of
from .reading import Reading, as_symmetric

Place = str | int | Mapping[str, Any]


class NoTable(TableError):
    """A block of figures that is no table of flows."""


@dataclass
class Finder:
    book: Book
    roles: dict[str, list[str]]
    tol: float
    force: bool  # read a use table as symmetric
    supply: Core | None = None
    other: Core | None = None
    imported: bool = False
    _bodies: dict[str, list[Body]] = field(default_factory=dict)
    _cores: dict[int, Core] = field(default_factory=dict)

    def bodies(self, sheet: str) -> list[Body]:
        if sheet not in self._bodies:
            found = bodies.find(self.book.grid(sheet))
            self._bodies[sheet] = [replace(body, roles=self.roles) for body in found]
        return self._bodies[sheet]

    def block(self, place: Place, argument: str) -> Core:
        """The block that an argument such as supply= names."""
        if not isinstance(place, Mapping):
            is_file = isinstance(place, os.PathLike) or (
                key(place) not in map(key, self.book.names) and "." in str(place)[-5:-2]
            )
            place = {"path" if is_file else "sheet": place}
        if unknown := set(place) - {"path", "sheet", "cells"}:
            raise TableError(
                f"{argument}= takes 'path', 'sheet' and 'cells', not {listing(unknown)}."
            )
        book = self.book
        if "path" in place:
            book = Book(place["path"], book.decimal, book.nil, book.encoding)
        body = one_body(book, place.get("sheet"), place.get("cells"), outer=True)
        return rectangle(replace(body, roles=self.roles))

    def choose(self, sheets: list[str], cells: str | None) -> Table:
        """The one table in these sheets."""
        outcomes: list[tuple[str, Body | None, Table | TableError]] = []
        for sheet in sheets:
            if sum(not isinstance(x[2], NoTable) for x in outcomes) > 7:  # enough to ask which
                outcomes.append((sheet, None, TableError("not examined")))
                continue
            try:
                places = self._places(sheet, cells)
            except TableError as error:
                if len(sheets) == 1 or cells is None:
                    raise
                outcomes.append((sheet, None, NoTable(error)))
                continue
            for body, outer in places:
                try:
                    outcomes.append((sheet, body, self._within(body, outer)))
                except TableError as error:
                    outcomes.append((sheet, body, error))
        likely = [x for x in outcomes if not isinstance(x[2], NoTable)]
        if len(likely or outcomes) == 1:
            if isinstance(result := (likely or outcomes)[0][2], TableError):
                raise result
            return result
        where = self.book.path.name if len(sheets) > 1 else self.book.grid(sheets[0]).where
        if not outcomes:
            raise TableError(f"{where}: {NO_FIGURES}")
        choices = "".join(self._choice(*x, bool(cells)) for x in (likely or outcomes)[:30])
        if likely:
            raise TableError(f"{where} holds several tables. Choose one:{choices}")
        raise TableError(f"{where} holds no table of flows. Name a block to learn more:{choices}")

    def _choice(
        self, sheet: str, body: Body | None, result: Table | TableError, cells: bool
    ) -> str:
        """A line of a list to choose from: the arguments, the title, and what was found."""
        hints = [f"sheet='{sheet}'"] * (len(self.book.names) > 1)
        if body and not cells and len(self.bodies(sheet)) > 1:
            hints.append(f"cells='{body.cells}'")
        what = repr(result) if isinstance(result, Table) else str(result).split(": ", 1)[-1]
        what = re.split(r"\. |, or ", what)[0]
        return f"\n  {', '.join(hints)}  {body.caption if body else ''} [{what}]"

    def _places(self, sheet: str, cells: str | None) -> list[tuple[Body, Body | None]]:
        if cells is None:
            named = [(c.body.grid, c.body.cells) for c in (self.supply, self.other) if c]
            return [
                (b, None)
                for b in self.bodies(sheet)
                if not any(b.grid is g and b.cells == c for g, c in named)
            ]
        body, outer = bodies.select(self.book.grid(sheet), cells)
        return [(replace(body, roles=self.roles), outer and replace(outer, roles=self.roles))]

    def _within(self, body: Body, outer: Body | None) -> Table:
        """A range is the whole table, or else the intermediate block of the table around it."""
        if outer is None or outer.cells == body.cells:
            return self._table(body)
        if any(side.is_margin(len(side) - 1) for side in (body.rows, body.columns)):
            with suppress(NoTable):
                return self._table(body)
        try:
            return self._table(outer, body)
        except TableError as error:
            try:
                return self._table(body)
            except TableError:
                raise error from None

    def _table(self, body: Body, block: Body | None = None) -> Table:
        if min(len(body.row_at), len(body.column_at)) > 1:
            body.require_settled()
        where = f"{body.grid.where}: {body.cells}"
        square = None
        if self.supply is None:
            core = given(body, block) if block else as_symmetric(body)
            if core and len(core.rows.sectors) == len(core.columns.sectors) > 0:
                square = self._reading(core, True)
        if square and square.checked and not square.failing and not square.not_flows():
            return self._build(square)
        core = given(body, block) if block else rectangle(body)
        size = min(len(core.rows.sectors), len(core.columns.sectors))
        use = self._reading(core, False) if size > 1 else None
        if what := next((x for r in (square, use) if r and (x := r.not_flows())), None):
            raise NoTable(
                f"{where} holds {what}, not the flows between sectors. "
                "Choose the table of uses with sheet= or cells=, or use read_matrix."
            )
        if use and self.supply:
            return self._build(use, companions.supply_for(use, self.supply))
        if use and not self.force and (supply := self._search(use)):
            return self._build(use, supply)
        if square and square.has_value_added and (square.sounds_right or square.checked):
            n = len(square.core.rows.sectors)
            # Most sectors of a use table fail, while each side agrees with its own printed totals.
            slip = square.failing <= max(2, n / 4) or not (use and use.sounds_right)
            if self.force or slip or self.tol >= 1:
                return self._build(square)
        if use and use.sounds_right:
            rows, columns = use.core.frame().shape
            forced = " supply=False reads it as though it were symmetric." if square else ""
            raise TableError(
                f"{where} is a use table of {rows} products x {columns} industries, or another "
                "table whose rows do not balance against its columns. The file has no supply "
                "table that adds up with it. Say where that is with supply=, or take the flows "
                f"alone with read_matrix.{forced}"
            )
        if len(body.column_at) < 5 and len(set(body.rows.names)) <= len(body.rows) / 2:
            raise NoTable(
                f"{where} is a list with one figure on each line. Download the table as a grid, "
                "or turn it into one with a PivotTable in Excel."
            )
        raise NoTable(
            f"{where} has no final demand, value added or output that adds up with its flows. "
            "If it is a supply table, name the use table instead, and if a plain matrix, use "
            "read_matrix. Otherwise label those lines, or give cells= the intermediate block."
        )

    def _reading(self, core: Core, symmetric: bool) -> Reading:
        outside = None
        if self.other and self.imported:
            with suppress(TableError):  # raised again, once the table is known
                outside = Core(*companions.aligned(core, self.other)).flows.sum(axis=0)
        return Reading(core, symmetric, outside)

    def _search(self, use: Reading) -> Supply | None:
        """The supply table in this file that adds up with a use table."""
        if use.uses is None and use.output is None:
            return None
        found: list[tuple[str, Supply]] = []
        size = sorted(len(axis.sectors) for axis in (use.core.rows, use.core.columns))
        for sheet in self.book.names:
            for body in self.bodies(sheet):
                own = (
                    body.grid is use.body.grid
                    and use.body.row_at[-1] in body.row_at
                    and use.body.column_at[-1] in body.column_at
                )
                final = sum("final" in tags for tags in body.columns.tags)
                if (
                    own
                    or final > 1
                    or (np.sort([len(body.row_at), len(body.column_at)]) < size).any()
                ):
                    continue
                try:
                    if id(body) not in self._cores:
                        self._cores[id(body)] = rectangle(body)
                    supply = companions.supply_for(use, self._cores[id(body)])
                except TableError:
                    continue
                if supply.off <= 0.1 and not any(
                    np.allclose(supply.made, s.made) for _, s in found
                ):
                    found.append((sheet, supply))
        if len(found) > 1:
            choices = " or ".join(
                f"supply={{'sheet': '{x}', 'cells': '{s.core.body.cells}'}}" for x, s in found
            )
            raise TableError(f"{use.body.grid.where}: several supply tables fit. Pass {choices}.")
        return found[0][1] if found else None

    def _build(self, reading: Reading, supply: Supply | None = None) -> Table:
        where = reading.body.grid.where
        final, primary = reading.final, reading.primary
        if (
            final.having("added", "primary")
            and primary.having("final")
            and not final.having("final")
        ):
            raise TableError(
                f"{where} has value added in a column and final demand in a row, so its rows are "
                "the buyers. Turn it in Excel with Paste Special, Transpose."
            )
        doubts = reading.doubts()
        parts = parts_of(reading)
        if supply:
            companions.with_supply(parts, supply)
            doubts += supply.doubts
        forced = self.force and reading.failing
        try:
            gaps = accept(doubts, np.inf if forced else self.tol)
        except Unbalanced:
            if self.other and self.imported:
                companions.aligned(reading.core, self.other)
            raise
        if forced:
            gaps.insert(
                0,
                "A use table was read as symmetric: each industry stands for its main product, "
                "and any further products count as primary inputs.",
            )
        self._require_roles(reading, supply)
        parts["notes"] = [*reading.body.grid.notes, *reading.core.notes(), *parts["notes"], *gaps]
        residual = "primary_inputs" not in parts
        try:
            table: Table = (SupplyUse if supply else IOTable)._of(
                **parts, name=self.book.path.stem, source=where
            )
        except TableError as error:
            raise TableError(f"{where}: {error}") from None
        if not self.other:
            return table
        flows, final = companions.twin(reading, table, self.other)
        table = companions.with_flows(table, flows, final, self.imported)
        if residual:
            table = table._with(primary_inputs=None, output=table.output)
        kind = "imported" if self.imported else "domestic"
        if not table.check(max(self.tol, 1e-4))["holds"].all():
            raise Unbalanced(
                f"The {kind} flows in {self.other.body.grid.where} do not fit {where}. "
                f"{' '.join(imbalance(table))} Check that both are for the same year and prices."
            )
        note = self.other.notes()[0].replace("Read", f"Read the {kind} flows,", 1)
        return table._with(notes=[*table.notes, note, *accept(self.other.doubts, self.tol)])

    def _require_roles(self, reading: Reading, supply: Supply | None) -> None:
        margins = [reading.final, reading.primary, *([supply.rest] if supply else [])]
        lines = [(m.axis.side, i) for m in margins for i in m.lines]
        known = {spelling for side, i in lines for spelling in side.keys(i)}
        for role, labels in self.roles.items():
            if missing := [label for label in labels if key(label) not in known]:
                raise TableError(
                    f"{reading.body.grid.where} has no line {listing(missing)} for the {role}. "
                    f"Choose from {listing([side.names[i] for side, i in lines], 30)}."
                )
