"""Where the bundled data and notebooks are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries the data and notebooks inside the package; a checkout has them beside it.
BUNDLE = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
DATA = BUNDLE / "data"
