"""Executing one notebook with papermill, in this interpreter's own environment."""

import copy
import json
import logging
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell
from papermill.iorw import load_notebook_node

from ..._exceptions import TableError
from . import launcher

_RECORD = "from iotools.workbook._pages.report import record; print(record())"
_PATIENCE = 600  # seconds; by default a busy computer gets only 4 to deliver a cell's output
_OPTION = re.compile(r"\b(sheet|cells|select|supply|tol|nil|decimal|encoding)=")
logging.getLogger("papermill").setLevel(logging.CRITICAL)
# It would format the injected cell if Black happened to be installed, and complains if not.
logging.getLogger("papermill.translators").setLevel(logging.CRITICAL)


def execute(
    notebook: Any,
    parameters: dict[str, Any],
    folder: Path | None = None,
    tick: Callable[[], Any] = lambda: None,
) -> tuple[Any, dict[str, Any]]:
    """The executed notebook, and the kernel's record of the run. Files go to `folder`."""
    # This folder is meant to be private, and nothing is moved out of it.
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        Path(scratch, "kernel.log").open("w+b") as log,
    ):
        prepared = copy.deepcopy(notebook)
        prepared.cells.append(new_code_cell(_RECORD))
        source = Path(scratch, "notebook.ipynb")
        source.write_text(json.dumps(prepared), encoding="utf-8")
        try:
            done = papermill.execute_notebook(
                load_notebook_node(str(source)),
                None,
                parameters,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                start_timeout=_PATIENCE,
                iopub_timeout=_PATIENCE,
                kernel_manager_class=_manager(folder, scratch, log),
                on_cell_complete=lambda **_: tick(),
            )
        except papermill.PapermillExecutionError as error:
            raise TableError(_explain(error)) from None
        except DeadKernelError:
            raise TableError("Python stopped, most likely for lack of memory.") from None
        except RuntimeError as error:
            if not str(error).startswith("Kernel "):  # died or did not respond, at its start
                raise
            log.seek(0)
            last = (log.read().decode(errors="replace").strip() or str(error)).splitlines()[-1]
            raise TableError(
                f"Python could not start the notebook ({last[:300]}). "
                "Try again, and if it fails again, reinstall iotools."
            ) from None
    record = json.loads("".join(out.text for out in done.cells.pop().outputs if "text" in out))
    return _tidy(done), record


def _manager(folder: Path | None, scratch: str, log: IO[bytes]) -> type[AsyncKernelManager]:
    env = launcher.ENVIRONMENT | {"IOTOOLS_REPORT": str(folder or "")}
    env = {name: value.replace("$", "$$") for name, value in env.items()}  # Jupyter expands $NAME

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            if os.name == "posix":  # sockets in a private folder cannot clash over a port
                options.update(transport="ipc", ip=str(Path(scratch, "k")))
            super().__init__(**options)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            # Cells' output comes by message. The process's own is noise, such as the traceback
            # of a socket that closed early in the shutdown, and must not reach our console.
            await super().start_kernel(**options, stdout=log, stderr=log)

        @property
        def kernel_spec(self) -> KernelSpec:
            # The stock spec starts whichever `python` is on the PATH.
            argv = [*launcher.command(), "-f", "{connection_file}"]
            quiet = ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]
            return KernelSpec(argv=argv + quiet, language="python", env=env)

    return Manager


def _names(kind: type) -> set[str]:
    return {kind.__name__}.union(*map(_names, kind.__subclasses__()))


def _explain(error: Any) -> str:
    message = re.sub(r"\x1b\[[\d;]*m", "", str(error.evalue)).strip()
    if error.ename in _names(TableError):
        if option := _OPTION.search(message):
            message += f'\nSuch an option goes beside the path: "{{path: FILE, {option[1]}: ...}}".'
        return message
    first = str(error.source).strip().splitlines()[0][:60]
    return f"Cell {error.exec_count} (`{first}`) failed. {error.ename}: {message[:400]}"


def _tidy(notebook: Any) -> Any:
    """Drop the times and paths, which differ from run to run."""
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags", [])
        cell.id, cell.metadata = f"cell-{number}", {"tags": tags} if tags else {}
        if {"solution", "folded"} & {*tags}:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if "solution" in tags and "report.solution(" not in cell.source:  # which folds itself
            cell.metadata["jupyter"]["outputs_hidden"] = True
    return notebook
