"""Notebooks under nbval show no progress bars or live sliders, which differ from run to run."""

import os

os.environ["IOTOOLS_QUIET"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    # nbval waits five seconds for a finished cell's output, which a busy machine can exceed.
    for item in items:
        if hasattr(item, "output_timeout"):
            item.output_timeout = 600
