"""Tables that stand one under another, under one row of headings."""

from dataclasses import replace
from itertools import pairwise

from ..._labels import key
from .body import Body


def unstacked(body: Body) -> list[Body]:
    """The tables of a block in which the same rows come again, for another year or price basis."""
    names = max(body.rows.levels, key=lambda level: sum(a != b for a, b in pairwise(level)))
    starts = [k for k, name in enumerate(names) if name == names[0]]
    for step in range(1, min(len(starts), 4)):  # a table may list its sectors twice
        spans = list(pairwise([*starts[::step], len(names)]))
        first, *rest = (set(names[a:b]) for a, b in spans)
        if len(first) < 3 or any(len(first & x) < 0.9 * max(len(first), len(x)) for x in rest):
            continue
        tables = [replace(body, row_at=body.row_at[a:b]) for a, b in spans]
        stamps, end = list(map(_stamp, tables)), spans[0][1]
        # Regions repeat their sectors too, but no line such as value added comes between them.
        headings = {key(x) for level in body.columns.levels for x in level}
        closed = any(tags & {"added", "output"} for tags in body.rows.tags[max(end - 12, 1) : end])
        closed |= key(names[0]) in headings and key(names[end - 1]) not in headings and all(stamps)
        if closed:
            apart = len(set(stamps)) == len(stamps)
            return [replace(x, stamp=y * apart) for x, y in zip(tables, stamps, strict=True)]
    return [body]


def _stamp(body: Body) -> str:
    """What the columns of labels say on every row, such as the year."""
    texts = [{body.grid.text(i, j) for i in body.row_at} - {""} for j in body.stub]
    return " ".join(x.pop() for x in texts if len(x) == 1)
