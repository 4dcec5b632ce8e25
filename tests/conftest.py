import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
PATIENCE = 600_000  # milliseconds, for a busy computer


@pytest.fixture(scope="session")
def external():
    """A folder of official tables and workbooks that the project may not redistribute."""
    folder = os.environ.get("IOTOOLS_EXTERNAL")
    if not folder:
        pytest.skip("IOTOOLS_EXTERNAL is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def browser():
    names = ["chromium", "chromium-browser", "google-chrome"]
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        options = {"args": ["--disable-gpu"], "timeout": PATIENCE}
        yield playwright.chromium.launch(executable_path=program, **options)
