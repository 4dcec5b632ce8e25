"""Reports against the first release, the primer on a large table, and multipliers against NumPy.

python benchmarks/reports.py [multipliers] [primer] [release]
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
from reading import made_up, seconds

import iotools

ROOT = Path(__file__).parents[1]
RELEASE = "255fd0c"


def run(package: Path, folder: Path, *arguments: str) -> float:
    command = [sys.executable, "-m", "iotools", "run", *arguments]
    env, start = os.environ | {"PYTHONPATH": str(package)}, time.perf_counter()
    subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
    return time.perf_counter() - start


def in_turn(*runs: tuple) -> list[float]:
    """The best of three for each. They alternate, since a shared computer's speed drifts."""
    return np.min([[run(*each) for each in runs] for _ in range(3)], axis=0).tolist()


def multipliers(folder: Path) -> tuple[float, float, float]:
    tables = [made_up(1500) for _ in range(6)]
    A = tables.pop().coefficients.to_numpy()
    matrix, ones = np.eye(len(A)) - A.T, np.ones(len(A))
    ours = seconds(lambda: iotools.multipliers(tables.pop()))  # a new table each time
    return ours, seconds(lambda: np.linalg.solve(matrix, ones)), 2.5


def primer(folder: Path) -> tuple[float, float, float]:
    for n in (1500, 15):
        iotools.write_table(made_up(n), folder / str(n))
    sizes = ("1500", "15")
    times = in_turn(
        *((ROOT, folder, "primer", "-p", "table", n, "--out", f"out{n}") for n in sizes)
    )
    size = sum(p.stat().st_size for p in (folder / "out1500").rglob("*") if p.is_file())
    print(f"The primer on 1,500 sectors writes {size / 1e6:.0f} MB.")
    return times[0], times[1], 5


def release(folder: Path) -> tuple[float, float, float]:
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(old := folder / "release", filter="data")
    names = [path.stem for path in (old / "notebooks").glob("*.ipynb")]
    ours, theirs = in_turn(*((x, folder, *names, "--out", f"out-{x.name}") for x in (ROOT, old)))
    return ours, theirs, 0.5


if __name__ == "__main__":
    missed = False
    for job in (multipliers, primer, release):
        if job.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as name:
                ours, theirs, target = job(Path(name))
            missed |= ours > target * theirs
            said = f"{ours:.2f} s against {theirs:.2f} s, {ours / theirs:.2f} times"
            print(f"{job.__name__}: {said} (target {target})", flush=True)
    sys.exit(missed)
