"""Store the notebooks' outputs for nbval, and remake what is made from them."""

import base64
import sys

import nbformat
import pages

from iotools.workbook._pages import page
from iotools.workbook._running import kernel, runner

for name in sys.argv[1:] or runner.NOTEBOOKS:
    path = pages.ROOT / "notebooks" / f"{name}.ipynb"
    done, _ = kernel.execute(nbformat.read(path, as_version=4), {})
    nbformat.write(done, path)
    if name == "primer":
        lead = next(out for out in page.shown(done, "figure") if out.metadata.iotools.lead)
        picture = pages.ROOT / "reports" / "readme-linkages.png"
        picture.write_bytes(base64.b64decode(lead.data["image/png"]))
    print(f"Refreshed {name}")
for name in pages.MADE:
    (pages.ROOT / "docs" / name).write_text(pages.current(name), encoding="utf-8")
