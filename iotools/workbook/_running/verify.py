"""Checking a report against its manifest, by running it again.

A later release may write more, or in other words. That is a note: only numbers make a fault.
"""

import csv
import math
import re
import tempfile
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from ..._bundle import DATA
from ..._datasets import UNREAD, matches, resolve
from ..._exceptions import TableError
from ..._files.folders import files
from .._pages import page
from . import runner

_NUMBER = re.compile(r"[-−]?\d+(?:[.,٫٬]\d+)*")
# Whether a difference is a fault, and a sentence on it.
Differences = Iterator[tuple[bool, str]]


def verify(folder: Path) -> bool:
    """Print what differs between a report and a new run of it. Returns whether they agree."""
    old = page.read_manifest(folder)
    if old is None:
        raise TableError(f"{folder} has no readable manifest.json. Give one report's folder.")
    kept = files(folder)
    found = [
        (True, f"{name} {'was changed after the run' if name in kept else 'is missing'}.")
        for name, code in old["files"].items()
        if name not in kept or not (code == UNREAD or matches(kept[name], code))
    ]
    print(f"Running {old['notebook']} again ...", flush=True)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        again = Path(scratch, "report")
        runner.make(runner.Job.plan(old["notebook"], old["parameters"], again, old["label"]))
        new = page.read_manifest(again) or {}
        found += [*_inputs(old, new), *_outputs(old, new, kept, again), *_findings(old, new)]
    for name, before in old["versions"].items():
        if before != (after := new["versions"].get(name)):
            print(f"Note: {name} was {before} and is now {after}.")
    if old["code"] != new["code"]:
        print("Note: the notebook's code has changed.")
    if old["volatile"]:
        skipped = sorted(f"tables/{name}.csv" for name in old["volatile"])
        print(f"Note: timings are not compared ({', '.join(skipped)}).")
    for fault, words in sorted(found, key=lambda each: each[0]):
        print(words if fault else f"Note: {words}")
    if any(fault for fault, _ in found):
        return False
    same = "same numbers, with the notes above" if found else "same inputs, numbers and findings"
    print(f"The report is reproduced: {same}.")
    return True


def _inputs(old: Any, new: Any) -> Differences:
    for name in {**old["inputs"], **new["inputs"]}:
        before, after = old["inputs"].get(name), new["inputs"].get(name)
        if before is None or after is None:
            yield False, f"The input {name} is {'new' if after else 'no longer read'}."
        elif UNREAD in (before, after):
            yield False, f"The input {name} was open in another program, and is not compared."
        elif before != after and not matches(path := resolve(name), before):
            # Bundled data is part of the release, and is judged by the numbers that it gives.
            yield not path.is_relative_to(DATA), f"The input {name} has changed."


def _outputs(old: Any, new: Any, kept: dict[str, Path], again: Path) -> Differences:
    skipped = {f"tables/{name}.csv" for name in old["volatile"]}
    for name in old["files"]:
        if name not in new["files"]:
            yield name.endswith(".csv"), f"{name} is no longer made."
        elif name.endswith(".csv") and name in kept and name not in skipped:
            # The ledger is the notebook's comment on its results, which an author may revise.
            revised = Path(name).name == "ledger.csv" and old["code"] != new["code"]
            for fault, words in _table(_rows(kept[name]), _rows(again / name)):
                yield fault and not revised, f"{name}: {words}"
    if more := [name for name in new["files"] if name not in old["files"]]:
        yield False, f"{len(more)} more file(s) are now made, such as {more[0]}."


def _findings(old: Any, new: Any) -> Differences:
    gone = [words for words in old["findings"] if words not in new["findings"]]
    fresh = [words for words in new["findings"] if words not in old["findings"]]
    for words in fresh:
        yield any(_clash(was, words) for was in gone), f"A finding now reads: {words}"
    figures = set(_NUMBER.findall(" ".join(fresh)))
    for words in gone:
        if not figures.issuperset(_NUMBER.findall(words)):
            yield old["code"] == new["code"], f"A finding read: {words}"


def _rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        head, *rows = [row for row in csv.reader(file) if row] or [[""]]
    return [head, *(row + [""] * (len(head) - len(row)) for row in rows)]


def _table(old: list[list[str]], new: list[list[str]]) -> Differences:
    """Find each old row and column by its label, or by its numbers if the label is gone."""
    if old == new:
        return
    (heads, *before), (titles, *after) = old, new
    texts = [all(_value(row[j]) is None for row in before) for j in range(len(heads))]
    levels = 1 if all(texts) else max(1, len(list(takewhile(bool, texts))))
    spare = list(range(levels, len(titles)))
    places = {}
    for j in range(levels, len(heads)):
        if same := [k for k in spare if titles[k] == heads[j]]:
            places[j] = spare.pop(spare.index(same[0]))

    def slips(was: list[str], now: list[str]) -> Iterator[str]:
        for j in range(levels, len(heads)):
            place = f"row '{was[0]}', column '{heads[j]}'"
            if j in places and _clash(was[j], now[places[j]]):
                yield f"{place} was {was[j]} and is now {now[places[j]]}"
            moved = j not in places and _value(was[j]) is not None
            if moved and all(_clash(was[j], now[k]) for k in spare):
                yield f"{place} was {was[j]} and is gone"

    labels = {tuple(row[:levels]) for row in before}
    rows: dict[tuple[str, ...] | None, list[list[str]]] = {None: []}
    for row in after:
        rows.setdefault(label if (label := tuple(row[:levels])) in labels else None, []).append(row)
    cells, reworded = [], heads != titles or len(before) != len(after)
    for was in before:
        named = rows.get(tuple(was[:levels]))
        choice = named or rows[None]
        now = next((row for row in choice if not any(slips(was, row))), named[0] if named else None)
        if now is None:
            cells.append(f"row '{was[0]}' is gone")
            continue
        choice.remove(now)
        cells += slips(was, now)
        reworded |= any(a != b and _value(a) is None for a, b in zip(was, now, strict=False))
    if cells:
        yield True, f"{len(cells)} cell(s) differ; {cells[0]}."
    elif reworded:
        yield False, "the numbers are the same, with other words or more lines."


def _value(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _clash(a: str, b: str) -> bool:
    """Whether two cells or sentences differ in numbers, by more than another processor would."""
    x, y = _value(a), _value(b)
    if x is None and y is None:
        return a != b and _NUMBER.sub("0", a) == _NUMBER.sub("0", b)
    return a != b and (x is None or y is None or not math.isclose(x, y, rel_tol=1e-6, abs_tol=1e-8))
