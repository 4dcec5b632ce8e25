"""The `iotools` command."""

import argparse
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import _datasets
from .._exceptions import TableError
from .._files.folders import DEVICE
from . import _parameters
from ._running import check, runner, starter
from ._running import verify as _verify
from ._running.runner import NOTEBOOKS, Job


def _path(text: str) -> Path:
    return Path(text).expanduser()  # the shells of Windows leave ~ to the program


def _values(args: argparse.Namespace) -> dict[str, Any]:
    return {**(_parameters.read_file(args.file) if args.file else {}), **dict(args.parameter)}


def _run(args: argparse.Namespace) -> int:
    values, names = _values(args), list(dict.fromkeys(args.notebooks or NOTEBOOKS))
    known = {name: _parameters.declared(runner.read(name)) for name in names}
    _parameters.require_known(values, dict.fromkeys(p for each in known.values() for p in each))
    jobs = []
    for name in names:
        if others := [p for p in values if p not in known[name]]:
            print(f"Note: {name} does not take {', '.join(others)}, and runs without.")
        own = {p: value for p, value in values.items() if p in known[name]}
        jobs.append(Job.plan(name, own, args.out / Path(name).stem))
    return _finish(jobs, args.out, args.jobs)


def _batch(args: argparse.Namespace) -> int:
    values = _values(args)
    if args.sets:
        sets = _parameters.read_file(args.sets)
        if not sets or not all(isinstance(each, dict) for each in sets.values()):
            raise TableError(f"{args.sets} must hold lines such as `high: {{tol: 1e-6}}`.")
    else:
        name, *choices = args.each
        sets = {x: {name: x} for x in choices or _members(args.notebook, name, values)}
    out = args.out or Path("reports", f"{Path(args.notebook).stem}-batch")
    jobs = []
    for label, own in sets.items():
        safe = re.sub(r"[^\w.-]+", "_", str(label)).strip("._") or "report"
        folder = out / DEVICE.sub(r"\1_", safe)
        jobs.append(Job.plan(args.notebook, {**values, **own}, folder, str(label)))
    return _finish(jobs, out, args.jobs)


def _members(notebook: str, name: str, values: dict[str, Any]) -> list[str]:
    """Every value for `region`: the members of the series that `regions` names."""
    known = _parameters.declared(runner.read(notebook))
    _parameters.require_known([name, *values], known)
    if f"{name}s" not in known:
        raise TableError(f"List the values of '{name}', as in --each {name} FIRST SECOND.")
    given = {k: _parameters.coerce(k, values.get(k, p.default), p.kind) for k, p in known.items()}
    series = _datasets.load_series(given[f"{name}s"])
    # A folder of regions may also hold the national table, which another parameter names.
    taken = {Path(v).resolve().with_suffix("") for v in given.values() if isinstance(v, str) and v}
    return [m for m in series if Path(str(given[f"{name}s"]), m).resolve() not in taken]


def _finish(jobs: list[Job], out: Path, workers: int | None) -> int:
    if workers is not None and workers < 1:
        raise TableError("--jobs must be 1 or more.")
    folders = [str(job.folder).casefold() for job in jobs]
    if twice := [folder for folder in folders if folders.count(folder) > 1]:
        raise TableError(f"Two reports would be written to {twice[0]}. Rename one of them.")
    return 0 if runner.run(jobs, out, workers) else 1


def _list(args: argparse.Namespace) -> int:
    for name in args.notebooks or NOTEBOOKS:
        notebook = runner.read(name)
        title = re.search("^# (.*)", notebook.cells[0].source, re.M)
        print(f"{name}: {title[1] if title else ''}")
        for parameter, about in _parameters.declared(notebook).items():
            print(f"  {parameter} = {about.default!r}")
            print(textwrap.indent(textwrap.fill(about.help, 90), " " * 6))
        print()
    print("Bundled data (a member of a series is named as in brazil_12/2010):")
    for name, row in _datasets.datasets().iterrows():
        print(f"  {name}: {', '.join(filter(None, row[['kind', 'size', 'members']]))}")
        print(textwrap.indent(textwrap.fill(row["source"], 90), " " * 6))
    return 0


def _init(args: argparse.Namespace) -> None:
    starter.start(
        args.folder, _parameters.coerce("--table", args.table, str | dict | None), args.language
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("iotools", description="Input-output studies, re-run.")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(name: str, action: Any, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(action=action)
        return sub

    run = command("run", _run, "make reports from notebooks")
    run.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="name or path (default: all)")
    run.add_argument("--out", type=_path, default=Path("reports"), metavar="DIR", help="reports")
    batch = command("batch", _batch, "make a report per region or parameter set, with an index")
    batch.add_argument("notebook", metavar="NOTEBOOK")
    batch.add_argument("--out", type=_path, metavar="DIR", help="default: reports/NOTEBOOK-batch")
    which = batch.add_mutually_exclusive_group(required=True)
    each = "a report for each value; `--each region` alone takes every region"
    which.add_argument("--each", nargs="+", metavar=("NAME", "VALUE"), help=each)
    which.add_argument(
        "--sets", type=_path, metavar="SETS.yaml", help="`label: {name: value}` lines"
    )
    for sub in (run, batch):
        one: dict[str, Any] = {"nargs": 2, "action": "append", "metavar": ("NAME", "VALUE")}
        sub.add_argument("-p", dest="parameter", default=[], help="set a parameter", **one)
        sub.add_argument("-f", dest="file", type=_path, metavar="PARAMS.yaml", help="set several")
        sub.add_argument("--jobs", type=int, metavar="N", help="reports at a time (default: cores)")
    listing = command("list", _list, "show the notebooks, their parameters and the bundled data")
    listing.add_argument("notebooks", nargs="*", metavar="NOTEBOOK")
    check.add_arguments(command("check", check.main, "show how a file is understood"))
    init = command("init", _init, "make an editable workbook, with Excel templates")
    init.add_argument("--table", metavar="FILE", help="put its sectors in the blank templates")
    init.add_argument("--language", choices=["en", "fa"], default="en", help="fa is Persian")
    init.add_argument("folder", type=_path, metavar="DIR")
    verify = command(
        "verify", lambda args: not _verify.verify(args.report), "run a report again and compare"
    )
    verify.add_argument("report", type=_path, metavar="REPORT", help="such as reports/primer")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows would write a file or a pipe in a code page that may have no Persian.
            chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")
    args, extra = _parser().parse_known_args(argv)
    if extra:
        hint = 'Set a parameter with -p NAME VALUE, and put a path with spaces in "quotes".'
        print(f"iotools: '{' '.join(extra)}' is not understood. {hint}", file=sys.stderr)
        return 2
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"Warning: {text}", file=sys.stderr)
            return int(args.action(args) or 0)
    except TableError as error:
        print(f"iotools: {error}", file=sys.stderr)
    except BrokenPipeError:
        pass
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        hint = " If it is open in Excel, close it." * isinstance(error, PermissionError)
        print(f"iotools: {place}{error.strerror or error}.{hint}", file=sys.stderr)
    except KeyboardInterrupt:
        print("iotools: stopped. Earlier reports are unchanged.", file=sys.stderr)
        return 130
    return 1
