"""From a notebook and its parameters to a finished report folder."""

import difflib
import hashlib
import json
import os
import platform
import shutil
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import nbformat
from tqdm import tqdm

from ..._bundle import BUNDLE
from ..._datasets import UNREAD, fingerprint, matches
from ..._exceptions import TableError
from ..._files.folders import entries, files, put, staging, unused
from .. import _parameters
from .._language import Language
from .._pages import page
from . import kernel

NOTEBOOKS = (
    "update_1389",
    "adjusted_ras",
    "gilan_regionalization",
    "technology_axioms",
    "sut_euro",
    "primer",
    "impact",
    "method_comparison",
)
_PACKAGES = ("iotools-workbook", "numpy", "pandas", "scipy", "matplotlib", "papermill")


class Displaced(TableError):
    """A report was made, but had to be left beside its place."""


def locate(name: str) -> Path:
    """A notebook by path or by name. A copy in ./notebooks, from `iotools init`, comes first."""
    places = [Path("notebooks", f"{name}.ipynb"), BUNDLE / "notebooks" / f"{name}.ipynb"]
    for path in [Path(name)] if name.endswith(".ipynb") else places:
        if path.is_file():
            return path
    close = difflib.get_close_matches(name, NOTEBOOKS, n=1)
    hint = f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(NOTEBOOKS)}."
    raise TableError(f"There is no notebook '{name}'. {hint}")


def read(name: str) -> Any:
    path = locate(name)
    try:
        return nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise TableError(f"{path} is not a Jupyter notebook, or it is damaged.") from None


@dataclass(frozen=True)
class Job:
    """One report to make. `label` tells apart the reports of one notebook."""

    name: str
    notebook: Any
    parameters: dict[str, Any]
    folder: Path
    label: str = ""

    @classmethod
    def plan(cls, name: str, values: dict[str, Any], folder: Path, label: str = "") -> "Job":
        """Check everything that can be checked before a kernel starts."""
        name = name.replace("\\", "/")  # the manifest must serve on every system
        notebook = read(name)
        known = _parameters.declared(notebook)
        _parameters.require_known(values, known)
        typed = {k: _parameters.coerce(k, value, known[k].kind) for k, value in values.items()}
        Language(typed.get("language", "en"))
        if folder.exists() and not (folder / "manifest.json").is_file() and entries(folder):
            raise TableError(f"{folder} exists and is not a report. Choose another --out folder.")
        return cls(name, notebook, typed, folder, label)


def make(job: Job, tick: Callable[[], Any] = lambda: None) -> None:
    """Build the report beside its place and move it in, so that a failure leaves the old one."""
    with staging(job.folder.parent) as draft:
        draft.mkdir()
        defaults = {name: p.default for name, p in _parameters.declared(job.notebook).items()}
        values = {**defaults, **job.parameters}
        language = Language(values.get("language", "en"))
        try:
            done, record = kernel.execute(job.notebook, job.parameters, draft.resolve(), tick)
        except TableError as error:
            # The English stays beside the Persian: a terminal may show neither script rightly.
            both = dict.fromkeys([str(error), language.message(str(error))])
            raise TableError("\n".join(both)) from None
        stem = Path(job.name).stem
        nbformat.write(done, draft / f"{stem}.ipynb")
        code = "\n".join(cell.source for cell in job.notebook.cells if cell.cell_type == "code")
        manifest = {
            "notebook": job.name,
            "label": job.label,
            "code": hashlib.sha256(code.encode()).hexdigest(),
            "parameters": values,
            "inputs": record["inputs"],
            "versions": versions(),
        }
        manifest |= page.write_report(done, manifest, language, draft, stem)
        manifest["untranslated"] = sorted({*record["untranslated"], *language.untranslated})
        manifest["files"] = {name: fingerprint(path) for name, path in files(draft).items()}
        text = json.dumps(manifest, indent=1, ensure_ascii=False)
        (draft / "manifest.json").write_text(text + "\n", encoding="utf-8")
        _deliver(draft, job.folder)
    for warning in manifest["warnings"]:
        _tell(f"Warning ({job.folder.name}): {warning}", sys.stderr)
    for name in (name for name, code in record["inputs"].items() if code == UNREAD):
        _tell(f"Note: {name} was open or gone as the run ended, so `verify` cannot check it.")


def versions() -> dict[str, str]:
    installed = {name: metadata.version(name) for name in _PACKAGES}
    return {"python": platform.python_version(), **installed}


def _deliver(new: Path, place: Path) -> None:
    made = (page.read_manifest(place) or {}).get("files", {})

    def ours(name: str) -> bool:
        """Neither added nor edited by the user."""
        return name == "manifest.json" or (name in made and matches(place / name, made[name]))

    try:
        put(new, place, ours, "manifest.json")
    except PermissionError as error:
        # A copy succeeds even while a virus scanner holds one of the new files.
        spare = shutil.copytree(new, unused(place, "new"))
        held = Path(error.filename or place)
        raise Displaced(
            f"Cannot replace {held if held.is_relative_to(place) else place}: close it if it is "
            f"open in Excel or another program. The new report is {spare / 'index.html'}."
        ) from None


def run(jobs: Iterable[Job], out: Path, workers: int | None = None) -> bool:
    """Make the reports in parallel, then the index. Returns whether all succeeded."""
    jobs = list(jobs)
    page.require_own_index(out)
    cells = sum(cell.cell_type == "code" for job in jobs for cell in job.notebook.cells)
    cells += sum(1 + bool(job.parameters) for job in jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    stop, made, displaced = threading.Event(), 0, 0
    shape = "{percentage:3.0f}%|{bar}| {elapsed}"
    with (
        tqdm(total=cells, bar_format=shape, leave=False, disable=None) as bar,
        ThreadPoolExecutor(workers or min(cores or 1, 8)) as pool,
    ):

        def tick() -> None:
            if stop.is_set():
                raise InterruptedError
            bar.update()

        def start(job: Job) -> None:
            _tell(f"Running {job.folder.name} ...")
            make(job, tick)

        # The longest notebook goes first, so that no core waits for it at the end.
        ordered = sorted(jobs, key=lambda job: job.name not in ("method_comparison", "sut_euro"))
        futures = {pool.submit(start, job): job.folder for job in ordered}
        try:
            for count, future in enumerate(as_completed(futures), 1):
                folder, error = futures[future], future.exception()
                if error is None:
                    made += 1
                    _tell(f"[{count}/{len(jobs)}] Wrote {folder / 'index.html'}")
                elif isinstance(error, TableError | OSError):
                    displaced += isinstance(error, Displaced)
                    verb = "was not replaced" if isinstance(error, Displaced) else "failed"
                    kept = " The earlier report is unchanged." * (folder / "manifest.json").exists()
                    _tell(f"[{count}/{len(jobs)}] {folder.name} {verb}: {error}{kept}", sys.stderr)
                else:
                    raise error
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    if made or displaced:
        page.write_index(out, NOTEBOOKS)
        print(f"Open {out / 'index.html'}")
    return made == len(jobs)


def _tell(line: str, stream: Any = None) -> None:
    tqdm.write(line, stream or sys.stdout)
    (stream or sys.stdout).flush()
