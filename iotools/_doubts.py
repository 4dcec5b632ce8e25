"""Warnings, the level of doubt between a note and a refusal.

A step adds a `Caution` to its notes, and so it stays on the result. The call that the user made
then announces those that are new. Calls inside it, such as the trials of a back-test, are silent.
"""

import copy
import html
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from functools import wraps
from string import Formatter
from typing import Any, ParamSpec, Self, TypeVar

import numpy as np
import pandas as pd

from ._exceptions import listing

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_inside = ContextVar("inside", default=False)


class Caution(str):
    """A note that is also a warning. It keeps its template and fields, to be translated.

    A field is text, a number, or a list of labels.
    """

    template: str
    fields: dict[str, Any]
    told: bool

    def __new__(cls, template: str, /, **fields: Any) -> Self:
        fields = {name: _plain(value) for name, value in fields.items()}
        pieces = Formatter().parse(template) if fields else [(template, None, "", None)]
        text = "".join(x + (_shown(fields[f], spec or "") if f else "") for x, f, spec, _ in pieces)
        return _restored(cls, text, {"template": template, "fields": fields, "told": False})

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), str(self), vars(self))

    def __deepcopy__(self, _: Any) -> Self:
        return self  # pandas copies `attrs` at every step, and a copy would be told again

    def about(self, table: str) -> "Caution":
        """The same warning, for a result that calls this table something else."""
        renamed = Caution(self.template, **self.fields | {"table": table} if self.fields else {})
        renamed.told = self.told
        return renamed


class Slip(Caution):
    """A caution on a table's figures as they stand, which is judged afresh when they change."""


def _restored(kind: Any, text: str, state: dict[str, Any]) -> Any:
    caution = str.__new__(kind, text)
    caution.__dict__.update(copy.copy(state))
    return caution


def _plain(value: Any) -> Any:
    if isinstance(value, str | tuple):
        return str(value)
    return [str(x) for x in value] if np.iterable(value) else np.asarray(value).item()


def _shown(value: Any, spec: str) -> str:
    if isinstance(value, list):
        return listing(value)
    if isinstance(value, float) and not spec:
        spec = ",.0f" if abs(value) >= 1000 else ".3g"
    return format(value, spec)


class AssumptionWarning(UserWarning):
    """A guess that could change a headline figure, or data that looks like a slip.

    The message gives the remedy. It is `template` filled with `fields`, and `table` names the
    table concerned, if it has a name.
    """

    def __init__(self, message: str, table: str = "") -> None:
        super().__init__(f"{table}: {message}" if table else str(message))
        self._caution = message if isinstance(message, Caution) else Caution(message)
        self.template, self.fields, self.table = self._caution.template, self._caution.fields, table


def cautions(notes: Iterable[str]) -> tuple[Caution, ...]:
    return tuple(note for note in notes if isinstance(note, Caution))


class Noted:
    """A result with `notes`."""

    notes: tuple[str, ...]

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """The notes that are warnings."""
        return cautions(self.notes)

    def _html_notes(self) -> str:
        lines = (("<b>Warning.</b> " * isinstance(x, Caution)) + html.escape(x) for x in self.notes)
        return "".join(f"<p><small>{line}</small></p>" for line in lines)


def noted(result: Any, notes: Iterable[str]) -> Any:
    """A frame or series, with any notes in its `attrs`."""
    if notes := tuple(dict.fromkeys(notes)):
        result.attrs["notes"] = notes
    return result


def announced(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Have a public function warn of the cautions on its result that were not yet told."""

    @wraps(function)
    def announcing(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        if _inside.get():
            return function(*args, **kwargs)
        token = _inside.set(True)
        try:
            result = function(*args, **kwargs)
        finally:
            _inside.reset(token)
        made: Any = args[0] if function.__name__ == "__init__" else result
        for each in made.values() if isinstance(made, Mapping) else [made]:
            for warning in _untold(each):
                warnings.warn(warning, stacklevel=2)
        return result

    return announcing


def _untold(result: Any) -> Iterable[AssumptionWarning]:
    if isinstance(result, pd.DataFrame | pd.Series):
        notes, name = result.attrs.get("notes", ()), ""
    else:
        notes, name = getattr(result, "notes", ()), getattr(result, "_title", "")
    for caution in cautions(notes):
        if not caution.told:
            caution.told = True
            yield AssumptionWarning(caution, name)
