"""`iotools check FILE`: how a file was understood, and whether it balances."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import yaml

from ..._datasets import resolved
from ..._doubts import AssumptionWarning
from ..._exceptions import TableError
from ..._files import attempt, write_table
from ..._files.picture import page
from ..._files.writing import replacing
from ..._tables import IOTable, Table

_PLACES = ("supply", "imported", "domestic", "satellites")
_TYPES = {
    None: "none marked",
    1: "in the flows, subtracted in final demand (type 1)",
    2: "in the flows, added under output (type 2)",
    3: "out of the flows, as a row of totals (type 3)",
    4: "out of the flows, in a block of their own (type 4)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a workbook, a text file, a saved table or a bundled name")
    add("--layout", metavar="YAML", help="a file that says where each part is; nothing is guessed")
    add("--sheet", help="the sheet that holds the table")
    add("--cells", help="the range of the table or of its intermediate block, such as C7:DC111")
    add("--select", action="append", metavar="VALUE", help="a year or country; may be repeated")
    for place in _PLACES:
        add(
            f"--{place}",
            metavar="WHERE",
            help=f"the {place} block: a sheet, a file, or '{{path: F, sheet: S, cells: C}}'"
            + ("; 'false' reads a use table as symmetric" if place == "supply" else ""),
        )
    add(
        "--role",
        nargs=2,
        action="append",
        metavar=("ROLE", "LABEL"),
        help="a line that is exports, imports, inventories or taxes; [] for none; may be repeated",
    )
    add("--decimal", choices=[".", ",", "/"], help="the decimal mark, if the file does not show it")
    add("--nil", action="append", metavar="MARK", help="a mark that stands for zero in this file")
    add("--encoding", help="of a text file, such as cp1256")
    add("--tol", type=float, help="accept sums that are off by this share (default 0.001)")
    add("--save", metavar="PATH", help="save the table as a folder of CSV files, or as .xlsx")
    add("--save-layout", metavar="YAML", help="save the layout, to edit and pass as --layout")
    add("--picture", metavar="HTML", help="write a page that shows each part in colour")
    add("--overwrite", action="store_true", help="replace what these three saved earlier")


def _place(text: str) -> Any:
    if not text.startswith("{"):
        return False if text.lower() == "false" else text
    try:
        return yaml.load(text, yaml.BaseLoader)  # all text, so that sheet 01 stays 01
    except yaml.YAMLError:
        raise TableError(f"Cannot read {text}. Write '{{sheet: Supply, cells: A1:F9}}'.") from None


def main(args: argparse.Namespace) -> int:
    """Print the report. The exit status is 1 if the table does not add up."""
    names = ("sheet", "cells", "decimal", "nil", "encoding", "tol", "layout", "select", *_PLACES)
    options = {name: value for name in names if (value := getattr(args, name)) is not None}
    options |= {name: _place(options[name]) for name in _PLACES if name in options}
    for role, label in args.role or []:
        options.setdefault("roles", {}).setdefault(role, []).extend(
            [label] * (label not in ("", "[]"))
        )
    options = resolved({"path": args.file, **options})
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):  # printed below
        # The reading of a table that does not balance is what the user needs to find the slip.
        table, refusal, layout = attempt(unbalanced=True, **options)
    if table is not None:
        print(describe(table), end="\n\n" if layout else "\n")
    if layout:
        print("Layout", *repr(layout).splitlines(), sep="\n  ")
        _write(args.save_layout, (".yaml", ".yml"), f"{layout!r}\n", args.overwrite)
        _write(args.picture, (".html",), args.picture and page(layout), args.overwrite)
    elif not refusal and (args.save_layout or args.picture):
        raise TableError(f"{args.file} is a saved table, so it has no layout to save or draw.")
    if table is None:
        raise refusal or TableError("No table was read.")
    if refusal:
        print(f"\nThe table is refused{', and was not saved' if args.save else ''}. {refusal}")
        return 1
    if args.save:
        write_table(table, args.save, args.overwrite)
        print(f"\nSaved as {args.save}")
    return 0 if table.check(max(args.tol or 0, 1e-4))["holds"].all() else 1


def _write(name: str | None, suffixes: tuple[str, ...], text: str, overwrite: bool) -> None:
    if name is None:
        return
    path = Path(name).expanduser()
    if path.suffix.lower() not in suffixes:  # so that --overwrite cannot cost anyone a workbook
        raise TableError(f"Cannot write {name}. Give it a name that ends in {suffixes[0]}.")
    if path.exists() and not (overwrite and path.is_file()):
        raise TableError(f"{name} exists. Choose another name, or pass --overwrite.")
    with replacing(path) as new:
        new.write_text(text, encoding="utf-8")
    print(f"\nWrote {name}")


def _some(labels: Any, most: int = 30) -> list[str]:
    labels = list(labels)
    if len(labels) > most:
        labels = [*labels[:3], f"... {len(labels) - 5} more ...", *labels[-2:]]
    return labels


def describe(table: Table) -> str:
    """A line for each label, since terminals jumble Persian and English in one line."""
    roles = {label: role for role, labels in table.roles.items() for label in labels}

    def marked(labels: Any, otherwise: str) -> list[str]:
        return _some((f"{roles.get(x, otherwise):<12} {x}" for x in labels), 60)

    sections: dict[str, list[str]] = {
        "WARNINGS": list(table.warnings),
        "How it was read": [note for note in table.notes if note not in table.warnings],
    }
    if isinstance(table, IOTable):
        sections["Sectors"] = _some(table.output.index, 15)
    else:
        sections["Products"] = _some(table.intermediate.index, 15)
        sections["Industries"] = _some(table.output.index, 15)
    sections["Final demand"] = marked(table.final_demand.columns, "domestic")
    sections["Primary inputs"] = marked(table.primary_inputs.index, "value added")
    if table.valuation is not None:
        sections["Valuation"] = marked(table.valuation.columns, "margin")
    if table.satellites is not None:
        sums = table.satellites.sum(axis=1)
        sections["Satellites, with their totals"] = [f"{x:<12,.10g} {k}" for k, x in sums.items()]
    if isinstance(table, IOTable):
        sections["Imports"] = [_TYPES[table.table_type]]
    totals = {
        "intermediate": table.intermediate.to_numpy().sum(),
        "value added": table.value_added.sum(),
        "output": table.output.sum(),
        "exports": table.exports.sum(),
        "imports": table.imports.sum(),
    }
    if table.final_imports is not None:
        totals["and by final users"] = table.final_imports.sum(axis=None)
    sections["Totals"] = [
        f"{name:<12} {value:,{'.0f' if abs(value) >= 1e11 else '.12g'}}"
        for name, value in totals.items()
    ]
    sections["Balance"] = [
        f"{name}: holds, to within {abs(row['gap']):,.3g}"
        if row["holds"]
        else f"{name}: FAILS on {row['lines']} line(s), "
        f"by up to {abs(row['gap']):,.6g} in '{row['where']}'"
        for name, row in table.check().iterrows()
    ]
    blocks = ["\n  ".join([title, *lines]) for title, lines in sections.items() if lines]
    return "\n\n".join([repr(table), *blocks])
