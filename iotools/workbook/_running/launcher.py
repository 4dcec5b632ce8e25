"""Starting a notebook's kernel. This file is also run as a script.

Loading the libraries takes longer than many notebooks do. So on Linux one process loads them, and
each kernel is a fork of it: still a process of its own, which no other notebook can affect. Jupyter
starts and watches a stand-in, which lives as long as that fork. Elsewhere, or if the fork cannot be
had, the stand-in becomes the kernel.
"""

import atexit
import gc
import json
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

# Notebooks run side by side, and their matrices are small: one thread each is the fastest.
ENVIRONMENT = {"IOTOOLS_QUIET": "1", "OPENBLAS_NUM_THREADS": "1"}
_LIBRARIES = (
    "ipykernel.kernelapp ipykernel.debugger iotools.experiments matplotlib.figure "
    "matplotlib.backends.backend_agg matplotlib.backends.backend_pdf "
    "matplotlib.backends.backend_svg fontTools.subset xlsxwriter scipy.linalg scipy.sparse"
)
_starting = threading.Lock()


def command() -> list[str]:
    """What starts a kernel in this interpreter's own environment, before ipykernel's flags."""
    with _starting:
        address = _loader(os.environ.get("PYTHONPATH")) if sys.platform == "linux" else ""
    return [sys.executable, __file__, address]


@cache
def _loader(search_path: str | None) -> str:
    """Start the process that forks, and return its address, in a folder that only we can open.

    `search_path` only keys the cache: another PYTHONPATH may mean other libraries.
    """
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with suppress(OSError), socket.socket(socket.AF_UNIX) as door:
        door.bind(address := f"{folder}/forks")
        door.listen()
        # matplotlib reads its backend on import, before ipykernel can choose this one.
        env = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"} | os.environ | ENVIRONMENT
        process = subprocess.Popen(
            [sys.executable, __file__, "--serve", str(door.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[door.fileno()],
            env=env,
            start_new_session=True,
        )
        atexit.register(process.kill)
        return address
    return ""


def _serve(door: socket.socket) -> None:
    """Fork for each stand-in, until the command that started us ends. Only a fork returns."""
    for name in _LIBRARIES.split():
        import_module(name)
    sys.modules["pandas"].set_option("display.max_columns", 20)  # as it does if loaded in a kernel
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the system then clears away ended forks
    while sys.stdin not in select.select([sys.stdin, door], [], [])[0]:
        with door.accept()[0] as line:
            if os.fork() == 0:
                door.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                return _take_over(line)
    os._exit(0)


def _take_over(line: socket.socket) -> None:
    """Take the stand-in's output, arguments, environment and folder, and end if it does."""
    (log,) = socket.recv_fds(line, 1, 1)[1]
    with line.makefile() as stream:
        sys.argv[1:], env, folder = json.loads(stream.readline())
    os.environ.clear()
    os.environ.update(env)
    os.chdir(folder)
    ends = [os.dup(line.fileno()), os.dup(0)]
    for source, target in [(os.open(os.devnull, os.O_RDONLY), 0), (log, 1), (log, 2)]:
        os.dup2(source, target)

    def watch() -> None:
        select.select(ends, [], [])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    line.sendall(b".")


def _forked(address: str) -> bool:
    """Ask for a fork, and wait until it ends."""
    with suppress(OSError), socket.socket(socket.AF_UNIX) as line:
        line.connect(address)
        socket.send_fds(line, [b"."], [2])
        line.sendall(json.dumps([sys.argv[1:], dict(os.environ), str(Path.cwd())]).encode() + b"\n")
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Jupyter interrupts before it shuts down
        return line.recv(1) == b"." and not line.recv(1)
    return False


if __name__ == "__main__":
    if Path(sys.path[0]) == Path(__file__).resolve().parent:
        del sys.path[0]  # our modules' names must not hide a user's
    # A run is short and makes few cycles, so the collector need not keep walking the libraries.
    gc.set_threshold(200_000)
    if (address := sys.argv.pop(1)) == "--serve":
        _serve(socket.socket(fileno=int(sys.argv[1])))
    elif address and _forked(address):
        sys.exit()
    sys.path.insert(0, "")  # which ipykernel takes off again
    runpy.run_module("ipykernel_launcher", run_name="__main__")
