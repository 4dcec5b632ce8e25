"""Where the bundled data and notebooks are."""

import json
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent
# A wheel carries the data and notebooks inside the package; a checkout has them beside it.
BUNDLE = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
DATA = BUNDLE / "data"


@cache
def fitted() -> dict[str, Any]:
    """The constants that `benchmarks/fit.py` has fitted, by method."""
    return json.loads((DATA / "fitted.json").read_text(encoding="utf-8"))
