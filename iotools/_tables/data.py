"""A table as plain data: its parts, and which of their lines have which role."""

from collections import Counter
from typing import Any, ClassVar

import pandas as pd

from .._doubts import Noted
from .._labels import as_text, key, locate, text_index
from .parts import IMPORTED_ROW, total
from .roles import Roles
from .words import split_code

# The one trace of imports in a table whose final demand is a residual.
NET_OF_IMPORTS = "Final demand is net of the imports in the flows, which are not known apart."


def part(name: str, doc: str) -> Any:
    def get(self: "Data") -> Any:
        # pandas copies on write, so a shallow copy keeps the table frozen at no cost.
        return self._parts[name].copy(deep=False) if name in self._parts else None

    return property(get, doc=doc)


class Data(Noted):
    intermediate = part("intermediate", "Products x industries.")
    final_demand = part("final_demand", "Products x categories; imports are negative columns.")
    primary_inputs = part("primary_inputs", "Categories x industries.")
    output = part("output", "Output by industry.")
    imported_intermediate = part("imported_intermediate", "Imported inputs, or None.")
    imported_final_demand = part("imported_final_demand", "Imported final uses, or None.")
    final_imports = part(
        "final_imports", "Imports of no known product x final categories, or None."
    )
    final_taxes = part("final_taxes", "Net taxes on products x final categories, or None.")
    valuation = part("valuation", "Products x margins and net taxes; None at basic prices.")
    satellites = part("satellites", "Jobs, emissions and the like x industries, or None.")

    _parts: dict[str, Any]
    _roles: Roles
    _codes: tuple[tuple[Any, str], ...] = ()  # each sector with the code that its file printed
    _symmetric: ClassVar[bool]

    def _stored(self) -> dict[str, Any]:
        """The parts as a file holds them."""
        return {name: data.copy(deep=False) for name, data in self._parts.items()}

    @property
    def roles(self) -> Roles:
        """The labels of the exports, imports, inventories and taxes on products."""
        return dict(self._roles)

    def _columns(self, *roles: str) -> list[str]:
        """The final-demand columns with one of these roles; with none named, the unmarked ones."""
        return self._marked(self._parts["final_demand"].columns, roles)

    def _rows(self, *roles: str) -> list[str]:
        """As `_columns`, for the primary-input rows."""
        return self._marked(self._parts["primary_inputs"].index, roles)

    def _marked(self, labels: pd.Index, roles: tuple[str, ...]) -> list[str]:
        named = {label for role in roles or self._roles for label in self._roles[role]}
        return [label for label in labels.tolist() if (label in named) == bool(roles)]

    @property
    def _domestic(self) -> bool | None:
        """Whether the flows leave imports out; None if no imports are marked."""
        if self._columns("imports"):
            return False
        return True if "imported_intermediate" in self._parts or self._rows("imports") else None

    @property
    def _counts_imports(self) -> bool:
        """Whether the flows are known to include imports, marked or not."""
        return self._domestic is False or (self._domestic is None and NET_OF_IMPORTS in self.notes)

    @property
    def _made(self) -> pd.Series:
        """Domestic output by product."""
        return self.output if self._symmetric else self._parts["supply"].sum(axis=1)

    @property
    def _final_uses(self) -> pd.Series:
        """What each final category spends in all, with its imports and taxes."""
        blocks = "final_demand", "imported_final_demand", "final_imports", "final_taxes"
        spent = total(self._parts, 0, *blocks)
        return spent[~spent.index.isin(self._columns("imports"))]

    def _imports_by_user(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """`primary_inputs` and `final_imports`, with a row for the imported blocks' totals."""
        inputs, bought = (
            block.sum().to_frame(IMPORTED_ROW).T
            for block in (self.imported_intermediate, self.imported_final_demand)
        )
        return pd.concat([inputs, self.primary_inputs]), pd.concat([bought, self.final_imports])

    @property
    def value_added(self) -> pd.Series:
        """By industry: the primary inputs that are neither imports nor taxes on products."""
        inputs, rows = self._parts["primary_inputs"], set(self._rows())
        return pd.Series(
            inputs.to_numpy()[[x in rows for x in inputs.index]].sum(0), inputs.columns
        )

    @property
    def imports(self) -> pd.Series:
        """Positive, by product. A table that has only a row of imported inputs gives that row."""
        columns = self._columns("imports")
        if not columns and self.imported_intermediate is None and self._rows("imports"):
            return self.primary_inputs.loc[self._rows("imports")].sum()
        apart = total(self._parts, 1, "imported_intermediate", "imported_final_demand")
        return apart - self.final_demand[columns].sum(axis=1)

    @property
    def exports(self) -> pd.Series:
        """By product, re-exports included."""
        uses = self.final_demand
        if self.imported_final_demand is not None:
            uses = uses + self.imported_final_demand
        return uses[self._columns("exports")].sum(axis=1)

    def _decoded(self, data: Any, *sectors: pd.Index | None) -> Any:
        """A user's data, in which a code gives way to the one of `sectors` that bears it.

        There is a set of sectors for each axis, or None to leave that axis alone.
        """
        data = as_text(data)
        axes = data.axes if isinstance(data, pd.Series | pd.DataFrame) else []
        for axis, (labels, among) in enumerate(zip(axes, sectors, strict=False)):
            if among is None or labels.equals(among):
                continue
            if not (lost := locate(labels, among) < 0).any():
                continue
            pairs = [pair for pair in self._codes if pair[0] in among]
            # "01 Farming" answers to either half.
            pairs += [(x, half) for x in among if isinstance(x, str) for half in split_code(x)]
            unique = {(label, _bare(code)) for label, code in pairs if code}
            count = Counter(code for _, code in unique)
            open_ = set(among[locate(among, labels) < 0])
            bearer = {code: x for x, code in unique if count[code] == 1 and x in open_}
            named = [
                bearer.get(_bare(x), x) if no else x for x, no in zip(labels, lost, strict=True)
            ]
            data = data.set_axis(text_index(named), axis=axis)
        return data


def _bare(code: Any) -> str:
    """Excel drops the zero of 01."""
    text = key(code)
    return text.lstrip("0") or text if text.isdecimal() else text
