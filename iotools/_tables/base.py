"""What symmetric tables and supply-use pairs have in common."""

import copy
import html
from collections.abc import Iterable, Mapping
from typing import Any, Self

import pandas as pd

from .._doubts import Caution, Slip, announced
from .._exceptions import TableError, listing
from . import aggregation, deflation, identities, reshaping, satellites
from .data import Data
from .parts import PARTS, REMEMBERED, assemble
from .roles import Inherited, resolve
from .sheet import sheet
from .slips import guessed_roles, slips
from .totals import trimmed

_ABOUT: dict[str, Any] = {"name": "", "year": None, "unit": "", "source": "", "notes": ()}


class Table(Data):
    """A frozen set of labelled parts.

    A missing `final_demand` or `primary_inputs` is the residual. `roles` names the columns and
    rows that are "exports", "imports", "inventories" or "taxes" (on products); for a role that it
    leaves out, the usual English and Persian labels are recognised. Lines of totals are checked
    and dropped, and whatever looks like a slip is a warning. `satellites` are figures by industry
    in units of their own, such as {"jobs": [120, 45]}, or a table with a line for each.
    """

    name: str
    year: int | str | None
    unit: str
    source: str

    @announced
    def __init__(
        self,
        intermediate: Any,
        final_demand: Any = None,
        primary_inputs: Any = None,
        output: Any = None,
        *,
        supply: Any = None,
        imported_intermediate: Any = None,
        imported_final_demand: Any = None,
        final_imports: Any = None,
        final_taxes: Any = None,
        valuation: Any = None,
        satellites: Any = None,
        roles: Mapping[str, str | Iterable[str]] | None = None,
        name: str = "",
        year: int | str | None = None,
        unit: str = "",
        source: str = "",
        notes: Iterable[str] = (),
    ) -> None:
        given = {k: v for k, v in locals().items() if k != "self"}
        self.__dict__.update(vars(self._checked(given)))

    @classmethod
    def _checked(cls, given: Mapping[str, Any], exact: bool = False) -> Self:
        """A table from a user's parts."""
        notes = list(given.get("notes", ()))
        table = cls._of(**trimmed({**given, "satellites": None}, notes) | {"notes": notes})
        table = table._beside(given.get("satellites"))
        return table._inspected(given.get("roles") or {}, exact)

    def _beside(self, accounts: Any) -> Self:
        """The table with these satellites in place of its own."""
        notes, table = list(self.notes), copy.copy(self)
        parts = self._parts | {"satellites": satellites.aligned(accounts, self, notes)}
        kept = {name: data for name, data in parts.items() if data is not None}
        table.__dict__.update(_parts=kept, notes=tuple(dict.fromkeys(notes)))
        return table

    def _inspected(self, named: Any, exact: bool = False) -> Self:
        """The table with its warnings. `named` has the roles that were not left to the default."""
        notes = [note for note in self.notes if not isinstance(note, Slip)]
        if not isinstance(named, Inherited):
            notes += guessed_roles(self, named)
        old = {str(note): note for note in self.notes if isinstance(note, Slip)}
        return self._with(notes=[*notes, *(old.get(new, new) for new in slips(self, exact))])

    @classmethod
    def _of(cls, roles: Any = None, codes: Any = (), **given: Any) -> Self:
        """A table from parts that the package made, in which no slips are looked for."""
        if unknown := given.keys() - {*PARTS, *_ABOUT}:
            raise TypeError(f"A table has no part {listing(sorted(unknown))}.")
        if (given.get("supply") is None) != cls._symmetric:
            raise TableError(
                "A table with `supply` is a SupplyUse, and one without an IOTable. "
                "Give it by name, as in SupplyUse(use, supply=...)."
            )
        earlier = roles.parts["final_demand"].columns if isinstance(roles, Inherited) else None
        table, parts = object.__new__(cls), assemble(given, cls._symmetric, earlier)
        table.__dict__.update(
            _parts=parts, _roles=resolve(roles or {}, parts), _codes=tuple(dict.fromkeys(codes))
        )
        table._describe(**{k: given.get(k, default) for k, default in _ABOUT.items()})
        if (imports := table._columns("imports")) and parts["final_demand"][
            imports
        ].values.sum() > 0:
            raise TableError(
                f"final_demand: the imports in {listing(imports)} are positive. "
                "Enter them with a minus sign, so that each row adds up to output."
            )
        table._settle()
        return table

    def _describe(self, name: str, year: Any, unit: str, source: str, notes: Iterable[str]) -> None:
        year = int(str(year)) if str(year).isdecimal() else year
        about = str(name), year, str(unit), str(source), tuple(dict.fromkeys(notes))
        self.__dict__.update(zip(_ABOUT, about, strict=True))

    def _settle(self) -> None:
        """A last step of construction, for a kind of table that needs one."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"Tables are frozen. Use table.replace({name}=...) for a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("Tables are frozen.")

    @announced
    def replace(self, **changes: Any) -> Self:
        """A new table with some parts or descriptions changed. None removes a part.

        The other parts stay as they are, so pass None for those that should be residuals again.
        """
        accounts = changes.pop("satellites", own := self.satellites)
        if changes.keys() <= _ABOUT.keys():
            return self._with(**changes)._beside(accounts)
        # Rounding cannot be blamed for a gap in a table that had none.
        exact = all(row["holds"] for row in identities.check(self, 1e-9, exact=True).values())
        table = self._checked(self._given(changes | {"satellites": None}), exact)
        if accounts is own is not None and set(own.columns) != set(table.output.index):
            lost = Caution(
                "The industries have changed, so {lines} was left out. Give `satellites` again.",
                lines=own.index,
            )
            return table._with(notes=[*table.notes, lost])
        return table._beside(accounts)

    def _with(self, **changes: Any) -> Self:
        """As `replace`, for parts that the package made."""
        if not changes.keys() <= _ABOUT.keys():
            return self._of(**self._given(changes))
        table = copy.copy(self)
        table._describe(**{field: getattr(self, field) for field in _ABOUT} | changes)
        return table

    def _given(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        kept = self._parts | {field: getattr(self, field) for field in _ABOUT}
        stale = ["output"] * ("supply" in changes)
        stale += REMEMBERED if changes.keys() & {"intermediate", "final_demand"} else []
        kept |= dict.fromkeys(stale)
        return kept | {
            "roles": Inherited(self._roles, self._parts),
            "codes": self._codes,
            **changes,
        }

    @property
    def _title(self) -> str:
        return f"{self.name} {self.year or ''}".strip()

    def check(self, tol: float = identities.TOLERANCE) -> pd.DataFrame:
        """A row per accounting identity: whether it `holds`, its largest `gap`, and `where`.

        A gap is allowed if the rounding of the printed cells explains it, or if it is within
        `tol` of its line's size.
        """
        return pd.DataFrame.from_dict(identities.check(self, tol), "index").rename_axis("identity")

    def aggregate(self, mapping: Any) -> Self:
        """Merge sectors by a concordance: a dict or Series from each label to its group.

        Shares that add to 1 split a sector between groups: a dict in place of its group, or a
        DataFrame of labels x groups. A sector that is already a group stays as it is. For a
        supply-use pair the concordance covers both products and industries, and for (region,
        sector) labels it may name just one level.
        """
        return self._with(**aggregation.aggregate(self, mapping), codes=())

    def at_basic_prices(self) -> Self:
        """Take margins and net taxes on products out of the flows.

        Each product's margins and taxes are spread over its users in proportion to use, but not
        over inventories. Margins move to the trade and transport rows, taxes to a row of their own.
        """
        return self if self.valuation is None else self._with(**reshaping.basic_prices(self))

    @announced
    def at_constant_prices(self, prices: Any, imports: Any = None) -> Self:
        """The table at the prices of another year, by double deflation. It is at basic prices.

        `prices` has each product's price over that year's, such as 1.25. `imports` is the same for
        imports, by product or as one number; by default they are taken to have the home prices.
        Each row is divided by its index, taxes on products keep their rates, and value added is
        the residual. Satellites stay as they are.
        """
        table = self.at_basic_prices()
        return table._with(**deflation.deflated(table, prices, imports))

    @announced
    def split_imports(self, domestic: "Table | pd.DataFrame | None" = None) -> Self:
        """Separate domestic from imported flows, at basic prices.

        Every user of a product is given the same import share, except exports and inventories,
        which get only what home use cannot absorb. If the `domestic` flows are known, as a table
        or a DataFrame, imports are the difference instead. Flows that are already domestic stay
        as they are.
        """
        table = self.at_basic_prices()
        return table._with(**reshaping.split_imports(table, domestic))

    def to_frame(self) -> pd.DataFrame:
        """The use side on one sheet, as offices print it, with its totals."""
        return sheet(self)

    def __repr__(self) -> str:
        rows, columns = self.intermediate.shape
        size = f"{rows} sectors" if self._symmetric else f"{rows} products x {columns} industries"
        prices = "" if self.valuation is None else "purchasers' prices"
        beside = "" if self.satellites is None else f"with {listing(self.satellites.index, 3)}"
        about = filter(None, [self._title, size, prices, self.unit, beside])
        return f"{type(self).__name__}({', '.join(about)})"

    def _repr_html_(self) -> str:
        digits = 0 if self.output.abs().median() >= 1000 else 2
        body = self.to_frame().to_html(
            max_rows=36, max_cols=30, na_rep="", float_format=lambda x: f"{x:,.{digits}f}"
        )
        return f"<p><b>{html.escape(repr(self))}</b></p>{body}"
