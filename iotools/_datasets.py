"""One way to name data: a bundled name, a path, or the arguments of `read_table`."""

import difflib
import hashlib
import inspect
import os
import re
from collections.abc import Callable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from ._bundle import DATA
from ._doubts import announced
from ._exceptions import TableError, listing
from ._files import read_series, read_table, require_options
from ._files.folders import entries, files, opened, patiently

_SUFFIXES = {".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", ".txt"}
UNREAD = "unreadable"  # in place of a fingerprint


def resolve(source: str | os.PathLike[str]) -> Path:
    """The file or folder that a path or a bundled name stands for. The user's own file wins."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    if not name:
        raise TableError(f"{source!r} is neither a path nor the name of bundled data.")
    portable = name.replace("\\", "/")  # a report made on Windows may be verified elsewhere
    for path in (Path(name).expanduser(), Path(portable).expanduser(), DATA / portable):
        if path.exists():
            opened[name] = path.resolve()
            return path
    bundled = [p.relative_to(DATA).as_posix() for p in [*DATA.glob("*"), *DATA.glob("*/*")]]
    close = difflib.get_close_matches(name, bundled, n=1, cutoff=0.75)
    hint = f"Did you mean '{close[0]}'?" if close else "Check the path, or see `iotools list`."
    raise TableError(f"There is no file, folder or bundled data called '{name}'. {hint}")


def fingerprint(path: Path) -> str:
    """SHA-256 of a file, or of the names and contents of a folder's data files.

    Text counts as if its lines ended in LF. A file that Excel will not share gives `UNREAD`, which
    is better than losing a finished run.
    """
    try:
        return patiently(lambda: _digest(path, b"\n", files))
    except OSError:
        return UNREAD


def matches(path: Path, code: str) -> bool:
    """Whether `code` is the fingerprint of `path`, in a report of this release or an earlier one.

    Release 0.1 took line ends as they came, and counted hidden files.
    """

    def with_hidden(folder: Path) -> dict[str, Path]:
        found = [p for p in sorted(folder.rglob("*")) if p.is_file() and p.name[:2] != "~$"]
        return {p.relative_to(folder).as_posix(): p for p in found}

    ways = product([files, with_hidden], [b"\n", b"\r\n", None])
    return any(_digest(path, line_end, lister) == code for lister, line_end in ways)


def _digest(path: Path, line_end: bytes | None, lister: Callable[[Path], dict[str, Path]]) -> str:
    if path.is_dir():
        data = {name: p for name, p in lister(path).items() if p.suffix.lower() in _SUFFIXES}
        lines = [f"{name} {_digest(p, line_end, lister)}\n" for name, p in data.items()]
        return hashlib.sha256("".join(lines).encode(errors="replace")).hexdigest()
    content = path.read_bytes()
    if line_end and b"\0" not in content:  # as git tells text from other files
        content = content.replace(b"\r\n", b"\n").replace(b"\n", line_end)
    return hashlib.sha256(content).hexdigest()


def resolved(source: Mapping[str, Any]) -> dict[str, Any]:
    """A reader's arguments, with every path in them resolved."""
    nested: dict[str, Any] = {
        k: resolved(v) if isinstance(v, Mapping) else v for k, v in source.items()
    }
    paths = ["path", *["layout"] * isinstance(source.get("layout"), str | os.PathLike)]
    return {k: resolve(v) if k in paths else v for k, v in nested.items()}


@announced
def load(source: Any, reader: Callable[..., Any] = read_table, **options: Any) -> Any:
    """Read what a notebook's data parameter names.

    `source` is a bundled name ("iran_1395"), a path, or a dict of the reader's arguments, such as
    {"path": "table.xlsx", "sheet": "IOT"}. `reader` is `read_table` unless another is given.
    Anything else, such as a table already in memory or None, is returned as it is.
    """
    if isinstance(source, str | os.PathLike):
        source = {"path": source}
    if not isinstance(source, Mapping) or ("path" not in source and reader is not read_table):
        return source
    arguments = {**options, **resolved(source)}
    require_options(reader, arguments)
    return reader(**arguments)


@announced
def load_series(source: Any) -> dict[str, Any]:
    """Several tables by name, such as years or regions.

    `source` is a folder (or bundled name) with one table in each subfolder or file, a list of
    anything that `load` takes, or a dict of such things by name. It may also be one file, or a dict
    of its "path" and options, with tables that are stacked, one to a sheet, or in a long list.
    """
    if isinstance(source, Mapping) and _names_a_file(source):
        if series := read_series(**resolved(source)):
            return series
        if len(source) > 1:
            raise TableError(f"'{source['path']}' holds one table, and is not a series.")
    if isinstance(source, Mapping):
        return {str(name): load(each) for name, each in source.items()}
    if isinstance(source, list | tuple):
        tables = [load(each) for each in source]
        for field in ("year", "name"):
            names = [str(getattr(table, field) or "") for table in tables]
            if all(names) and len(set(names)) == len(names):
                return dict(zip(names, tables, strict=True))
        return {str(number): table for number, table in enumerate(tables, 1)}
    if (path := resolve(source)).is_file() and (series := read_series(path=path)):
        return series
    members = _members(path)
    if not members:
        raise TableError(
            f"'{source}' is not a series. Give a folder with one subfolder or file for each table."
        )
    if twice := {a.stem for a in members for b in members if a != b and a.stem == b.stem}:
        raise TableError(f"'{source}' holds two tables called {listing(twice)}. Remove one.")
    return {p.name if p.is_dir() else p.stem: read_table(p) for p in members}


def _names_a_file(source: Mapping[Any, Any]) -> bool:
    """Whether a dict is `read_table`'s arguments, and not a series with a member called "path"."""
    is_path = isinstance(source.get("path"), str | os.PathLike)
    return is_path and source.keys() <= inspect.signature(read_table).parameters.keys()


def _members(folder: Path) -> list[Path]:
    if not folder.is_dir() or (folder / "intermediate.csv").exists():
        return []
    found = [
        p
        for p in entries(folder)
        if (p / "intermediate.csv").exists() or p.suffix.lower() in _SUFFIXES
    ]
    return sorted(found, key=lambda p: re.sub(r"\d+", lambda m: m[0].zfill(12), p.name))


def datasets() -> pd.DataFrame:
    """The bundled tables and series: a row for each name that `load` or `load_series` takes."""
    rows = {}
    for folder in entries(DATA):
        members = [p for p in _members(folder) if p.is_dir()]
        if members or (folder / "intermediate.csv").exists():
            table = read_table(members[0] if members else folder)
            names = [p.name for p in members]
            rows[folder.name] = {
                "kind": type(table).__name__,
                "size": "{} x {}".format(*table.intermediate.shape),
                "members": f"{names[0]} ... {names[-1]} ({len(names)})" if names else "",
                "source": table.source,
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
