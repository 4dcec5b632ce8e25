"""Reading and saving a made-up table with totals, against pandas on the same file.

python benchmarks/reading.py [SECTORS [SECTORS_FOR_MEMORY]]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import iotools
from iotools._files import write_csv


def made_up(n: int) -> iotools.IOTable:
    names = [f"Sector {k}" for k in range(n)]
    flows = pd.DataFrame(np.random.default_rng(n).gamma(0.5, 200, (n, n)).round(2), names, names)
    return iotools.IOTable(flows, output=2 * flows.sum())


def seconds(job) -> float:
    """Processor time: the least of five runs."""

    def once() -> float:
        start = time.process_time()
        job()
        return time.process_time() - start

    return min(once() for _ in range(5))


def memory(path: str) -> None:
    """Run in a process of its own, so that the peak is this file's."""

    def peak() -> int:
        if (status := Path("/proc/self/status")).exists():  # getrusage there counts the parent too
            return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    before = peak()
    size = iotools.read_table(path).intermediate.size
    print(f"peak memory, {Path(path).name}: {(peak() - before) / 8 / size:.1f} times the matrix")


def main(timed: int = 1500, weighed: int = 5000) -> None:
    with tempfile.TemporaryDirectory() as name:
        sheet, saved, plain = (Path(name, x) for x in ("sheet.csv", "saved", "plain.csv"))
        table = made_up(timed)
        write_csv(table.to_frame().round(2), sheet)
        jobs = {
            "save": (
                lambda: iotools.write_table(table, saved, overwrite=True),
                lambda: table.intermediate.to_csv(plain),
            ),
            "read a sheet": (lambda: iotools.read_table(sheet), lambda: pd.read_csv(sheet)),
            "read a saved table": (lambda: iotools.read_table(saved), lambda: pd.read_csv(plain)),
        }
        for job, pair in jobs.items():
            ours, theirs = map(seconds, pair)
            print(f"{job}: {ours:.2f} s, {ours / theirs:.1f} times pandas", flush=True)
        if weighed:
            table = made_up(weighed)
            write_csv(table.to_frame().round(2), sheet)
            iotools.write_table(table, saved, overwrite=True)
            for path in (sheet, saved):
                subprocess.run([sys.executable, __file__, "memory", path], check=True)


if __name__ == "__main__":
    memory(sys.argv[2]) if sys.argv[1:2] == ["memory"] else main(*map(int, sys.argv[1:]))
