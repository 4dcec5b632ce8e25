"""The catalogue of methods. A method enters it through the `method` decorator."""

import difflib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import pandas as pd

from ._exceptions import TableError, listing

Family = Literal["matrix", "table", "supply-use", "symmetric", "regional", "regional-update"]
Basis = Literal["published", "reconstructed", "ours"]
_Function = TypeVar("_Function", bound=Callable[..., Any])

_ENTRY_POINTS = {
    "matrix": "balance() or update()",
    "table": "update() with a symmetric table",
    "supply-use": "update() with a supply-use pair",
    "symmetric": "to_symmetric()",
    "regional": "regionalize()",
    "regional-update": "update() with a region's symmetric table",
}
# What every method should leave alone, and how its entry says that it does not.
PROPERTIES = {
    "unit": "Depends on the unit",
    "order": "Depends on the order of the sectors",
    "type": "Depends on the table's type",
    "growth": "Targets that are the base times k do not give the base times k",
    "size": "In balance(), the prior must be as large as the totals",
}


@dataclass(frozen=True)
class Method:
    name: str
    family: Family
    needs: str
    source: str
    basis: Basis
    formula: str
    function: Callable[..., Any]
    excuses: Mapping[str, str] = field(default_factory=dict)

    @property
    def caveat(self) -> str:
        return " ".join(f"{PROPERTIES[name]}: {why}." for name, why in self.excuses.items())

    @property
    def options(self) -> list[str]:
        """The keyword-only arguments, which are the ones a user may set."""
        parameters = inspect.signature(self.function).parameters.values()
        return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        if unknown := [name for name in options if name not in self.options]:
            offer = f"It takes {listing(self.options, 12)}." if self.options else "Leave it out."
            raise TableError(f"Method '{self.name}' has no option {listing(unknown)}. {offer}")
        return self.function(*inputs, **options)


_METHODS: dict[str, Method] = {}


def method(
    name: str,
    *,
    family: Family,
    needs: str,
    source: str,
    basis: Basis,
    formula: str,
    excuses: Mapping[str, str] | None = None,
) -> Callable[[_Function], _Function]:
    """Enter a function in the catalogue. `formula` is one line of plain text.

    `excuses` says why, for each of the `PROPERTIES` that the method cannot have.
    """

    if excuses and not (isinstance(excuses, Mapping) and excuses.keys() <= PROPERTIES.keys()):
        raise TableError(f"`excuses` is a dict of reasons, with keys among {listing(PROPERTIES)}.")

    def enter(function: _Function) -> _Function:
        _METHODS[name] = Method(
            name, family, needs, source, basis, formula, function, excuses or {}
        )
        return function

    return enter


def lookup(name: str, *families: Family) -> Method:
    """The method of this name, in any case, which must belong to one of `families`."""
    wanted = str(name).strip().lower().replace("_", "-").replace(" ", "-")
    offered = [m.name for m in _METHODS.values() if m.family in families]
    if wanted in offered:
        return _METHODS[wanted]
    if wanted in _METHODS:
        place = _ENTRY_POINTS[_METHODS[wanted].family]
        raise TableError(f"Method '{wanted}' does not apply here. It is for {place}.")
    close = difflib.get_close_matches(wanted, offered, n=1)
    hint = f"Did you mean '{close[0]}'? " if close else ""
    raise TableError(f"There is no method '{name}'. {hint}Choose from: {', '.join(offered)}.")


def methods() -> pd.DataFrame:
    """Every method by name: its family, what it needs, its source, basis and formula.

    `basis` is "published" where the formulas follow a source, "reconstructed" where the source
    gives only a description, and "ours" for a method of this project. The `caveat` says where a
    method's answer depends on something that it should not, and why.
    """
    columns = ["family", "needs", "source", "basis", "formula", "caveat"]
    entries = sorted(_METHODS.values(), key=lambda m: (list(_ENTRY_POINTS).index(m.family), m.name))
    rows = [[getattr(m, column) for column in columns] for m in entries]
    return pd.DataFrame(rows, pd.Index([m.name for m in entries], name="name"), columns)
