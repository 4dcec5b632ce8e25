"""Listing and changing folders in which the user, and Excel, also work."""

import errno
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

from .._exceptions import TableError

_Result = TypeVar("_Result")
# Windows can make no file or folder of these names, whatever follows a dot.
DEVICE = re.compile(r"^(con|prn|aux|nul|com\d|lpt\d)(?=$|\.)", re.I)
_PAUSES = (0.1, 0.2, 0.4, 0.8, 1.5)  # seconds; a virus scanner or OneDrive lets go in that time

# Every input that this process has opened, as the user named it, for a report's manifest.
opened: dict[str, Path] = {}


def is_hidden(name: str) -> bool:
    """Whether this is no file of the user's: Excel's locks start with ~$, LibreOffice's with .~"""
    return name.startswith((".", "~$")) or name.lower() in ("desktop.ini", "thumbs.db")


def entries(folder: Path) -> list[Path]:
    """What a folder holds besides hidden and lock files, in the same order on every system."""
    return sorted((p for p in folder.iterdir() if not is_hidden(p.name)), key=lambda p: p.name)


def files(folder: Path) -> dict[str, Path]:
    """The files among the `entries`, at any depth, by names such as tables/output.csv."""
    found = {}
    for path in entries(folder):
        if path.is_file():
            found[path.name] = path
        elif path.is_dir() and not path.is_symlink() and os.access(path, os.R_OK):
            found |= {f"{path.name}/{name}": file for name, file in files(path).items()}
    return found


def patiently(action: Callable[[], _Result]) -> _Result:
    """Try for a few seconds: Windows refuses to touch a file that another program has open."""
    for pause in _PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()


def unused(path: Path, word: str) -> Path:
    """A free name beside `path`: NAME-word, or else NAME-word-2 and so on."""
    stem, suffix = (path.name, "") if path.is_dir() else (path.stem, path.suffix)
    free, count = path.with_name(f"{stem}-{word}{suffix}"), 1
    while os.path.lexists(free):
        count += 1
        free = path.with_name(f"{stem}-{word}-{count}{suffix}")
    return free


def _hidden_folder(parent: Path) -> Path:
    # Not tempfile's: on Windows, files made in its folders stay private to their owner when moved.
    folder = parent / f".iotools-{uuid.uuid4().hex[:8]}"
    folder.mkdir(parents=True)
    return folder


@contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """A free path, hidden in `parent`, at which to make a file or folder for `put`."""
    scratch = _hidden_folder(parent)
    try:
        yield scratch / "new"
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def put(
    new: Path, place: Path, ours: Callable[[str], bool] = lambda name: False, key: str = ""
) -> None:
    """Move a file or folder to `place`, wholly or not at all.

    An existing folder is filled and never replaced, since a shell or Explorer may be in it. Of its
    files, those that are `ours` go. The others stay, as NAME-edited if their name is needed. The
    file `key` leaves first and arrives last, so that not even a power cut leaves a readable mix.
    """
    if new.is_dir() and place.is_dir():
        # Each try looks afresh, because the user may have saved the file on closing it.
        patiently(lambda: _fill(new, place, ours, key))
    else:
        patiently(lambda: new.replace(place))


def _fill(new: Path, place: Path, ours: Callable[[str], bool], key: str) -> None:
    aside, moves = _hidden_folder(place), []

    def move(source: Path, target: Path) -> None:
        if target.exists():
            raise FileExistsError(errno.EEXIST, "Something else has this name", str(target))
        target.parent.mkdir(parents=True, exist_ok=True)
        moves.append((source, target))
        source.replace(target)

    def current(name: str) -> bool:
        """Such a file need not move, so it may be open."""
        a, b = new / name, place / name
        return name != key and a.is_file() and b.is_file() and a.read_bytes() == b.read_bytes()

    try:
        for name, path in sorted(files(place).items(), key=lambda item: item[0] != key):
            if current(name):
                continue
            if ours(name):
                move(path, aside / name)
            elif (new / name).exists():
                move(path, unused(path, "edited"))
        for name, path in sorted(files(new).items(), key=lambda item: item[0] == key):
            if not current(name):
                move(path, place / name)
    except BaseException:
        _undo(moves, aside)
        shutil.rmtree(aside, ignore_errors=True)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _undo(moves: list[tuple[Path, Path]], aside: Path) -> None:
    try:
        for source, target in reversed(moves):
            if not os.path.lexists(source):
                patiently(partial(target.replace, source))
    except OSError as error:
        raise TableError(
            f"{aside.parent} is half written: {error.strerror}. Its earlier files are in {aside}. "
            "Close any that are open, and move them back."
        ) from None
