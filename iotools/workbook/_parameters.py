"""A notebook's parameters: what they are, and checking the values that a user gives."""

import ast
import difflib
import math
import re
from collections.abc import Iterable, MutableMapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import yaml

from .._exceptions import TableError

_TYPES = {kind.__name__: kind for kind in (str, int, float, bool, list, dict)} | {"None": NoneType}
_WORDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
_WORDS |= {list: "a list", dict: "{name: value, ...}", NoneType: "none"}
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Parameter:
    kind: Any
    default: Any
    help: str


def declared(notebook: Any) -> dict[str, Parameter]:
    """The `name: type = value  # help` lines of the cell tagged "parameters"."""
    source = next((c.source for c in notebook.cells if "parameters" in tags(c)), "")
    lines, found = source.splitlines(), {}
    try:
        for node in ast.parse(source).body:
            (target,) = getattr(node, "targets", None) or [node.target]  # type: ignore[attr-defined]
            default = ast.literal_eval(node.value)  # type: ignore[attr-defined]
            kind = _kind(node.annotation) if isinstance(node, ast.AnnAssign) else Any
            after = lines[(node.end_lineno or 1) - 1].encode()[node.end_col_offset :].decode()
            above = lines[node.lineno - 2] if node.lineno > 1 else ""
            comment = after.strip() or (above if above.startswith("#") else "")
            found[target.id] = Parameter(kind, default, comment.lstrip("# "))
    except (SyntaxError, ValueError, AttributeError, KeyError, TypeError):
        raise TableError(
            "The notebook's parameters cell must hold only lines such as `year: int = 2010`."
        ) from None
    return found


def tags(cell: Any) -> list[str]:
    return cell.metadata.get("tags", [])


def _kind(node: ast.expr) -> Any:
    """The type that an annotation spells, or Any if it is not one that we can check."""
    if isinstance(node, ast.BinOp):
        left, right = _kind(node.left), _kind(node.right)
        return Any if Any in (left, right) else left | right
    if isinstance(node, ast.Subscript):
        outer = _kind(node.value)
        return outer[_kind(node.slice)] if outer in (list, dict) else Any
    if isinstance(node, ast.Tuple):
        return tuple(map(_kind, node.elts))
    return _TYPES.get(ast.unparse(node), Any)


class _Loader(yaml.SafeLoader):
    """YAML that leaves 01, 1e-6 and NO as text, for the parameter's own type to decide."""

    yaml_implicit_resolvers: dict = {}  # noqa: RUF012


_Loader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile("^(null|None|~|)$"), None)
_Loader.add_implicit_resolver("tag:yaml.org,2002:bool", re.compile("^([Tt]rue|[Ff]alse)$"), None)
_Loader.add_constructor("tag:yaml.org,2002:null", lambda loader, node: None)


def read_file(path: Path) -> dict[str, Any]:
    """The `name: value` lines of a YAML file."""
    try:
        values = yaml.load(path.read_bytes(), _Loader) or {}
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1} is not valid YAML" if mark else "it is not UTF-8 text"
        raise TableError(f"{path}: {place}. Write one `name: value` on each line.") from None
    if not isinstance(values, dict):
        raise TableError(f"{path} must hold one `name: value` on each line.")
    return values


def require_known(names: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name), known, n=1)
            hint = f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}."
            raise TableError(f"There is no parameter '{name}'. {hint}")


def coerce(name: str, value: Any, kind: Any) -> Any:
    """`value` as the declared type, whether it was typed at the command line or given in Python."""
    try:
        return _convert(value, kind)
    except (ValueError, TypeError, yaml.YAMLError):
        raise TableError(f"Parameter '{name}' must be {describe(kind)}, not {value!r}.") from None


def describe(kind: Any) -> str:
    if isinstance(kind, UnionType):
        return " or ".join(map(describe, get_args(kind)))
    if get_origin(kind) is list:
        return f"a list, each item {describe(get_args(kind)[0])}"
    return _WORDS.get(get_origin(kind) or kind, "anything")


def _convert(value: Any, kind: Any) -> Any:
    # A table or frame in a notebook is the user's own business.
    if kind is Any or not isinstance(value, str | int | float | list | tuple | dict | NoneType):
        return value
    options = get_args(kind) if isinstance(kind, UnionType) else (kind,)
    by_type = {get_origin(option) or option: get_args(option) for option in options}
    if isinstance(value, str):
        value = _from_text(value, by_type)
    if value is None and NoneType in by_type:
        return None
    if isinstance(value, dict) and dict in by_type:
        keys, values = by_type[dict] or (Any, Any)
        return {_convert(k, keys): _convert(v, values) for k, v in value.items()}
    if isinstance(value, list | tuple) and list in by_type:
        return [_convert(item, (by_type[list] or (Any,))[0]) for item in value]
    if type(value) in by_type and (not isinstance(value, float) or math.isfinite(value)):
        return value
    if type(value) is int and by_type.keys() & {float, str}:
        return float(value) if float in by_type else str(value)
    raise ValueError


def _from_text(text: str, allowed: dict[Any, Any]) -> Any:
    word = text.strip().lower()
    if NoneType in allowed and word in ("none", "null", ""):
        return None
    if bool in allowed and word in _TRUTH:
        return _TRUTH[word]
    if allowed.keys() & {list, dict} and word.startswith(("[", "{")):
        return yaml.load(text, _Loader)
    for number in (int, float):
        if number in allowed:
            try:
                return number(word)
            except ValueError:
                continue
    if list in allowed and str not in allowed:
        return [item.strip() for item in re.split("[,،]", text) if item.strip()]
    return text


def check_namespace(namespace: MutableMapping[str, Any]) -> None:
    """Check a running notebook's parameters, whoever set them: papermill alone checks nothing.

    The types are read from `In`, the cells run so far: Python 3.14 keeps no annotations of theirs.
    """
    cells, kinds = namespace.get("In", []), {}
    for name, kind in namespace.get("__annotations__", {}).items():  # a script has no cells
        if name in namespace and all(
            (get_origin(k) or k) in _WORDS for k in get_args(kind) or [kind]
        ):
            kinds[name] = kind
    for source in cells:
        with suppress(SyntaxError, ValueError, TypeError):  # cells that failed are there too
            for node in ast.parse(source).body:
                if isinstance(node, ast.AnnAssign) and ast.unparse(node.target) in namespace:
                    kinds[ast.unparse(node.target)] = _kind(node.annotation)
    injected = [source for source in cells if source.startswith("# Parameters\n")]
    if kinds and injected:
        require_known(re.findall(r"^(\w+) = ", injected[-1], re.M), kinds)
    for name, kind in kinds.items():
        namespace[name] = coerce(name, namespace[name], kind)
