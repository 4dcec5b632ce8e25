"""From a reading of the sheet to a layout, with a note on each thing understood."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations, groupby, product, zip_longest

import numpy as np

from ..._doubts import Caution
from ..._tables.satellites import is_reserved
from ..._tables.sums import allowed
from ..._tables.units import unit_in
from ..._tables.words import meanings, on_production
from ..grids.book import Book
from ..grids.grid import BadCell
from ..grids.numbers import Kind
from ..layout import Layout, Range, runs
from .accounts import Reading
from .body import Body
from .core import Axis, Doubt
from .margins import Margin

BY_PRODUCT = {"exports": "exports", "imports": "imports", "inventories": "inventories"}
BY_USER = {"imports": "imported_inputs", "taxes": "taxes"}


@dataclass
class Draft:
    """A layout in the making. Lines are numbered as in their body."""

    book: Book
    layout: Layout = field(default_factory=Layout)
    notes: list[str] = field(default_factory=list)
    bodies: list[Body] = field(default_factory=list)  # those that hold the flows or the supply
    contradictions: list[Doubt] = field(default_factory=list)

    def cells(
        self, key: str, body: Body, rows: Sequence[int], columns: Sequence[int], sign: int = 1
    ) -> None:
        """Add the crossings of some rows and columns of the sheet."""
        grid, down, across = body.grid, runs(rows), runs(columns)
        pieces = list(product(down, across))
        if len(pieces) > 9 and min(len(down), len(across)) > 1:  # enough to name each line once
            pieces = [(r or down[0], c or across[0]) for r, c in zip_longest(down, across)]
        file, sheet = self.book.name_for(grid)
        sheet = sheet * (bool(file) or sheet != self.layout.settings.get("sheet", sheet))
        self.layout.ranges.setdefault(key, []).extend(
            Range(r, c, sheet, file, sign) for r, c in pieces
        )

    def block(self, key: str, rows: Axis, columns: Axis, down: Sequence[int] | None = None) -> None:
        body = rows.body
        self.cells(
            key, body, rows.at(rows.sectors if down is None else down), columns.at(columns.sectors)
        )
        self.labels(body)

    def labels(self, body: Body) -> None:
        before = self.layout.ranges.setdefault("labels", [])[:]
        for rows, columns in [
            (_whole(body.row_at), body.stub),
            (body.header, _whole(body.column_at)),
        ]:
            self.cells("labels", body, rows, columns)
        self.layout.ranges["labels"] = list(dict.fromkeys(before + self.layout.ranges["labels"]))

    def lines(
        self, margin: Margin, keys: dict[int, str], sign: int = 1, beyond: dict | None = None
    ) -> None:
        """Add lines of a margin, each under its key. Some rows may run on `beyond` the sectors."""
        axis, body, beyond = margin.axis, margin.axis.body, beyond or {}
        sectors = [(body.row_at if axis.across else body.column_at)[i] for i in margin.places]

        def kind(k: int) -> tuple[str, int, bool]:
            flipped = margin.signs[k] < 0
            return keys[k], -sign if flipped else sign, k in beyond

        signs = {kind(k)[1] for k in keys if keys[k] == "imports"}
        for key in dict.fromkeys(keys.values()):
            for (_, own, longer), group in groupby([k for k in keys if keys[k] == key], kind):
                members = list(group)
                own = 1 if key == "imports" and len(signs) == 1 else own
                span = (
                    sectors
                    if self._elsewhere(body)
                    else _whole(sectors + (beyond[members[0]] if longer else []))
                )
                for lines in runs(axis.at([margin.lines[k] for k in members])):
                    rows, columns = (span, lines) if axis.across else (lines, span)
                    self.cells(key, body, rows, columns, own)
        self.labels(body)

    def _elsewhere(self, body: Body) -> bool:
        """Whether a body holds no block, from which its lines would take their order."""
        return not any(body is each for each in self.bodies)

    def left_out(self, margins: list[Margin]) -> None:
        warning = Caution(
            "{sheets} list the same sectors, but were left out, since they do not add up with the "
            "flows. If they hold final demand, imports or value added, give a layout.",
            sheets=[m.axis.body.grid.sheet for m in margins],
        )
        self.doubt("", warning)

    def doubt(self, key: str, warning: Caution) -> None:
        self.notes.append(warning)
        self.layout.doubts.setdefault(key, []).append(warning)


def _whole(places: Sequence[int]) -> range:
    """From the first of these places to the last, in their direction."""
    if not len(places):
        return range(0)
    span = range(min(places), max(places) + 1)
    return span[::-1] if places[0] == span[-1] and len(span) > 1 else span


def final_columns(reading: Reading) -> tuple[list[int], list[int]]:
    """The columns of final demand, and those of margins and taxes on products."""
    final = reading.final
    counted = _known(reading, final)
    if reading.imported or reading.primary.having("imports"):  # then they belong to those rows
        counted = [k for k in counted if final.role(k) != "imports" or final.values[k].any()]
    if reading.uses is not None and (totals := final.equal_to(reading.uses)):
        # Past total uses, an empty column belongs to supply, whatever stands under it.
        past = [k for k in counted if k > totals[0] > counted[0] and not final.role(k)]
        counted = [k for k in counted if k not in past or final.values[k].any()]
    taxes = [k for k in counted if "tax" in final.tags[k] and final.role(k) != "imports"]
    deducted = (final.signs[taxes] @ final.values[taxes]).sum() < 0
    margins = [k for k in counted if "margin" in final.tags[k] and not final.role(k)]
    valuation = [k for k in counted if k in margins or (k in taxes and deducted)]
    valuation = _valuation(final, valuation)
    return [k for k in counted if k not in valuation], valuation


def _valuation(margin: Margin, lines: list[int]) -> list[int]:
    """Duties beside imports, with no margins or other taxes, are part of what the imports cost."""
    if any(margin.values[k].any() for k in lines if "duty" not in margin.tags[k]):
        return lines
    for k in lines:
        margin.tags[k] = frozenset(["imports"]) if margin.values[k].any() else margin.tags[k]
    return []


def _known(reading: Reading, margin: Margin) -> list[int]:
    """The lines that count, less any that is wholly withheld where the table adds up without it."""
    body, axis = margin.axis.body, margin.axis
    gaps = reading.gaps[margin is reading.primary]
    kept = []
    for k in margin.counted:
        across, down = ([margin.lines[k]], margin.places)[:: 1 if axis.across else -1]
        kinds = body.grid.kinds_at(np.take(body.row_at, down), np.take(body.column_at, across))
        proven = gaps is not None and not gaps.any() and (reading.checked or not reading.symmetric)
        if proven and (kinds == Kind.WITHHELD).all():
            axis.dropped[margin.lines[k]] = "as not available, since the rest adds up"
        else:
            kept.append(k)
    return kept


def priced(margin: Margin, lines: list[int]) -> dict[int, str]:
    """The keys of lines that lie between basic and purchasers' prices."""
    return {k: "product_taxes" if margin.tags[k] & {"tax", "taxes"} else "margins" for k in lines}


def write_up(book: Book, reading: Reading, twin: bool = False) -> Draft:
    """The layout of one block with its margins. With a `twin`, imports have a block elsewhere."""
    core, body, final, primary = reading.core, reading.body, reading.final, reading.primary
    draft = Draft(book, bodies=[body])
    if len(book.names) > 1:
        draft.layout.settings["sheet"] = body.grid.sheet
    if unit := next(filter(None, map(unit_in, body.title)), ""):
        draft.layout.settings["unit"] = unit
    draft.block("intermediate", core.rows, core.columns)
    _tell_imports(draft, reading)
    uses, valuation = final_columns(reading)
    draft.lines(final, {k: BY_PRODUCT.get(final.role(k) or "", "final_demand") for k in uses})
    draft.lines(final, priced(final, valuation), -1)
    _tell_apart(draft, primary, reading.below)
    under = _valuation(primary, [k for k in reading.below if primary.role(k) != "imports"])
    draft.lines(primary, dict.fromkeys(reading.below, "imports") | priced(primary, under))
    inputs = [k for k in _known(reading, primary) if not (twin and primary.role(k) == "imports")]
    columns = [final.lines[k] for k in uses]
    _add_inputs(draft, reading, inputs, columns)
    _add_output(draft, reading)
    for margin in (primary, *[final] * reading.symmetric):
        _add_satellites(draft, margin, reading.below * (margin is primary))
    if reading.imported:
        draft.block("imported_intermediate", core.rows, core.columns, reading.imported)
        for lines in runs(core.columns.at(columns)):
            draft.cells(
                "imported_final_demand", body, _whole(core.rows.at(reading.imported)), lines
            )
        draft.notes.append(
            f"Imported flows: {body.address(reading.imported, core.columns.sectors)}."
        )
    for margin, counted in [(final, uses + valuation), (primary, inputs)]:
        describe = margin.axis.side.describe
        draft.notes += [
            f"Subtracted {describe(margin.lines[k])}." for k in counted if margin.signs[k] < 0
        ]
    return draft


def _tell_apart(draft: Draft, primary: Margin, below: list[int]) -> None:
    """Between output and supply, a line that adds up to zero is a margin. Others are a guess."""
    for k in below:
        values = primary.values[k]
        if primary.tags[k] & {"imports", "margin", "tax", "taxes"}:
            continue
        if abs(values.sum()) > 1e-3 * abs(values).sum():
            role = "taxes" if set(below) & {*primary.having("imports")} else "imports"
            primary.tags[k] |= {role}
            warning = Caution(
                "'{line}' stands between output and supply, and was taken for {role}. If it is "
                "not, name it in roles=, or give a layout.",
                line=primary.axis.side.names[primary.lines[k]],
                role=role,
            )
            draft.doubt("product_taxes" if role == "taxes" else role, warning)


def _add_inputs(draft: Draft, reading: Reading, inputs: list[int], columns: list[int]) -> None:
    """The rows under the flows. Those of taxes and imports may run on under final demand."""
    primary, side = reading.primary, reading.primary.axis.side
    corners = {k: primary.axis.figures([primary.lines[k]], columns) for k in inputs}
    filled = [k for k in inputs if corners[k].any()]
    added = "primary_inputs" if reading.partial is primary else "value_added"
    keys = {k: BY_USER.get(primary.role(k) or "", added) for k in inputs}
    keys |= dict.fromkeys(_outside_value_added(draft, primary, keys), "taxes")
    at = reading.core.columns.at(columns)
    _doubt_bare_taxes(draft, primary, [k for k in inputs if keys[k] == "taxes" and k not in filled])
    for k in _counted_once(primary, filled, columns):
        abroad = "abroad" in primary.tags[k] and keys[k] == added
        if abroad or (keys[k] == "imported_inputs" and not primary.values[k].any()):
            draft.cells(
                "final_imports",
                reading.body,
                primary.axis.at([primary.lines[k]]),
                _whole(at),
                int(primary.signs[k]),
            )
    lost = [k for k in filled if keys[k] == added and "abroad" not in primary.tags[k]]
    keys = {
        k: key
        for k, key in keys.items()
        if k not in filled or key == "taxes" or primary.values[k].any()
    }
    draft.lines(primary, keys, beyond={k: at for k in filled if keys.get(k) in BY_USER.values()})
    if lost:
        names = ", ".join(side.describe(primary.lines[k]) for k in lost)
        draft.notes.append(f"Left out, as belonging to no product: the final demand in {names}.")
        if (
            sum(abs(corners[k]).sum() for k in lost)
            > 0.01 * abs(reading.final.values[reading.final.counted]).sum()
        ):
            draft.doubt(
                added,
                Caution(
                    "The figures of {lines} under final demand were left out. If that line is "
                    "imports or taxes on products, name it in roles=.",
                    lines=[side.names[primary.lines[k]] for k in lost],
                ),
            )


def _tell_imports(draft: Draft, reading: Reading) -> None:
    """Final users buy no value added. So with no imports in sight, a row that they buy is those."""
    primary, final = reading.primary, reading.final
    known = [m.values[m.having("imports")].any() for m in (primary, final)]
    if any(known) or reading.imported or "imports" in reading.body.roles:
        return
    bought = primary.axis.figures(primary.lines, [final.lines[k] for k in final.counted])
    large = bought.sum(axis=1) > 0.01 * abs(final.values[final.counted]).sum()
    rows = [k for k in primary.counted if large[k] and primary.tags[k] <= {"total"}]
    if len(rows) == 1 < len(primary.counted):
        primary.tags[rows[0]] |= {"imports"}
        warning = Caution(
            "'{line}' runs on under final demand, and was taken for imports. If it is not, give "
            "the role 'imports' an empty list.",
            line=primary.axis.side.names[primary.lines[rows[0]]],
        )
        draft.doubt("imported_inputs", warning)


def _counted_once(primary: Margin, rows: list[int], columns: list[int]) -> list[int]:
    """Without the rows that only final users buy, and that are a sum of others or within one."""
    corner = primary.axis.figures(primary.lines, columns)
    alone = [k for k in rows if not primary.values[k].any()]
    inside = [corner[k] - x for k in rows if k not in alone for x in corner if x.any()]
    twice = set()
    for k in alone[:9]:
        room = allowed(corner[k], primary.unit, 2)
        pairs = combinations([i for i in alone[:9] if i != k], 2)
        parts = [
            i for x in pairs if (abs(corner[[*x]].sum(0) - corner[k]) <= room).all() for i in x
        ]
        if any((abs(x - corner[k]) <= room).all() for x in inside):
            twice |= {k, *parts}
        elif parts:
            twice.add(k)
    return [k for k in rows if k not in twice]


def _doubt_bare_taxes(draft: Draft, primary: Margin, taxes: list[int]) -> None:
    names = [primary.axis.side.names[primary.lines[k]] for k in taxes]
    bare = [name for name in names if name.lower() in ("tax", "taxes")]
    if bare and not primary.having("added", "named"):  # a printed value added would tell
        warning = Caution(
            "{lines} was taken for taxes on products, and is not in value added. If it is taxes "
            "on production, give the role 'taxes' an empty list.",
            lines=bare,
        )
        draft.doubt("taxes", warning)


def _printed_value_added(draft: Draft, primary: Margin, keys: dict[int, str]) -> list[int] | None:
    """The rows that make up the sheet's own value added, if it prints that once."""
    names = [primary.axis.side.names[i] for i in primary.lines]
    printed = [k for k in primary.having("added") if "added" in meanings(names[k])]
    printed = [k for k in printed if k in primary.totals or "whole" in primary.tags[k]]
    if len(printed) != 1:
        return None
    k, rows = printed[0], sorted(keys)
    if k in primary.totals or k in keys:
        return primary.totals[k].parts if k in primary.totals else printed
    ours = [i for i in rows if keys[i] == "value_added"]
    spans = [rows[a:b] for a, b in combinations(range(len(rows[:40]) + 1), 2)]
    own, room = primary.values[k], primary.room(primary.values[k])
    # At factor cost it leaves out taxes on production, wherever they stand.
    untaxed = [i for i in ours if "tax" not in primary.tags[i]]
    for parts in [ours, untaxed, *spans]:
        if (abs(primary.signs[parts] @ primary.values[parts] - own) <= room).all():
            return parts
    sums = primary.signs[ours] @ primary.values[ours]
    off = np.flatnonzero(abs(sums - own) > room).tolist()
    if ours and len(off) > np.count_nonzero(own) / 2 > 0:  # a few are slips in a subtotal
        doubt = primary.axis.doubt(primary.lines[k], primary.places, sums, off)
        draft.contradictions.append(doubt._replace(many=True))
    if ours and own.any():
        warning = Caution(
            "'{line}' comes to {printed:,.10g}, but the lines taken for value added come to "
            "{taken:,.10g}. Correct the figures, or give value_added in a layout.",
            line=names[k],
            printed=primary.values[k].sum(),
            taken=(primary.signs[ours] @ primary.values[ours]).sum(),
        )
        draft.doubt("value_added", warning)
    return None


def _outside_value_added(draft: Draft, primary: Margin, keys: dict[int, str]) -> list[int]:
    """The rows with no role that the sheet's own value added leaves out."""
    side = primary.axis.side
    inside = _printed_value_added(draft, primary, keys)
    if inside is None:  # what a subtotal adds to the flows is bought, if value added follows it
        bought = [
            total.parts
            for k, total in primary.totals.items()
            if min(total.parts) < 0 and k not in primary.outputs
            if any(i > k and key == "value_added" for i, key in keys.items())
        ]
        inside = [k for k in keys if not any(k in parts for parts in bought)]
    rows = [k for k, key in keys.items() if key == "value_added" and k not in inside]
    rows = [
        k
        for k in rows
        if primary.values[k].any() and not primary.tags[k] & {"primary", "named", "less"}
        if not ("tax" in primary.tags[k] and on_production(side.names[primary.lines[k]]))
    ]
    if strange := [k for k in rows if "tax" not in primary.tags[k]]:
        draft.doubt(
            "taxes",
            Caution(
                "The sheet's value added leaves out {lines}, which was taken for taxes on "
                "products. If it is imports, name it in roles=.",
                lines=[side.names[primary.lines[k]] for k in strange],
            ),
        )
    return rows


def _add_satellites(draft: Draft, margin: Margin, taken: list[int]) -> None:
    """Lines such as jobs, and rows under output that are no part of the accounts."""
    axis, found = margin.axis, []
    for k, i in enumerate(margin.lines):
        name, values = axis.side.names[i], margin.values[k]
        if margin.signs[k] or k in taken or is_reserved(name) or not values.any():
            continue
        under = not axis.across and k > min(margin.outputs, default=k) and k not in margin.totals
        is_ratio = "%" in name or (np.abs(values).max() < 10 and (values % 1).any())
        if "memo" in margin.tags[k] or (under and not margin.tags[k] and not is_ratio):
            with suppress(BadCell):  # with a figure withheld, it stays left out
                axis.numbers([i], margin.places)
                found.append(k)
                axis.dropped[i] = ""
    draft.lines(margin, dict.fromkeys(found, "satellites"))
    if found:
        names = ", ".join(axis.side.describe(margin.lines[k]) for k in found)
        draft.notes.append(f"Kept as satellites, in their own units: {names}.")


def _add_output(draft: Draft, reading: Reading) -> None:
    for margin in (reading.primary, reading.final):
        found = (
            [k for k, line in enumerate(margin.values) if np.shares_memory(line, reading.output)]
            if reading.output is not None
            else []
        )
        if found:
            signs, margin.signs = margin.signs, np.abs(margin.signs)
            draft.lines(margin, {found[0]: "output"})
            margin.signs = signs
            break
    else:
        _doubt_the_sum(draft, reading)
    if reading.partial:
        side = "final_demand" if reading.partial is reading.final else "primary_inputs"
        draft.doubt(
            side,
            Caution(
                "Every sector falls short of its output, so '{line}' is the residual. "
                "If the sheet has more lines, take them in with cells=.",
                line="other final demand" if side == "final_demand" else "other value added",
            ),
        )
    elif reading.failing:
        draft.layout.settings["residuals"] = "no"


def _doubt_the_sum(draft: Draft, reading: Reading) -> None:
    """Output that only one side gives is right only if each of its lines belongs in it."""
    for margin in (reading.primary, reading.final) * (reading.symmetric and not reading.checked):
        if strange := [k for k in margin.counted if not margin.tags[k]]:
            warning = Caution(
                "No line is called output, so it is a sum that nothing checks, and includes "
                "{lines}. If one of those is output, a total or no money, give a layout.",
                lines=[margin.axis.side.names[margin.lines[k]] for k in strange],
            )
            draft.doubt("final_demand" if margin.axis.across else "value_added", warning)


def remarks(reading: Reading, layout: Layout) -> list[str]:
    notes, has = [], {key for key, ranges in layout.ranges.items() if ranges}
    if reading.below:
        notes.append("The imports under output were read as imports by product (type 2).")
    if not (reading.final.counted or "final_demand" in has):
        notes.append("The sheet has no final demand, so it is the residual.")
    inputs = reading.primary.counted
    if not (inputs or "value_added" in has):
        notes.append(
            "The sheet has no primary inputs, so value added is the residual. It includes any "
            "imported inputs and taxes on products that the flows leave out."
        )
    if reading.symmetric and not reading.checked:
        notes.append("Only one side gives output, so rows could not be checked against columns.")
    has |= {"imports"} if has & {"imported_inputs", "imported_intermediate"} else set()
    unmarked = [role for role in ("exports", "imports") if role not in has]
    if len(reading.final.counted) + len(inputs) > 2 and unmarked and reading.symmetric:
        notes.append(f"No label says {' or '.join(unmarked)}. If a line is, name it in roles=.")
    return notes
