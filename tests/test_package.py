import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def python(*arguments, **options):
    return subprocess.check_output([sys.executable, *arguments], text=True, **options)


def test_importing_loads_nothing_heavy():
    loaded = python("-c", "import iotools, sys; print(*sys.modules)").split()
    heavy = {"matplotlib", "IPython", "nbformat", "papermill", "sklearn", "piqp", "scipy.optimize"}
    assert heavy.isdisjoint(loaded)


def test_the_wheel_alone_makes_a_report_in_an_empty_folder(tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    site, work = tmp_path / "site", tmp_path / "work"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    work.mkdir()
    there = {"cwd": work, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "from iotools._bundle import DATA; print(DATA)", **there)
    python("-m", "iotools", "run", "technology_axioms", "-p", "language", "fa", **there)
    assert "یافته‌ها" in (work / "reports/technology_axioms/index.html").read_text("utf-8")
