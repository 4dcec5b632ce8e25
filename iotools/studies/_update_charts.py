"""The Central Bank's figures: RAS step by step, and its five charts of a table."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._tables import IOTable
from .._updating import Targets
from ..workbook import Report, plots
from ._households import final_uses


def steps(report: Report, states: Mapping[int, pd.DataFrame], u: pd.Series, v: pd.Series) -> Any:
    """The flows after each of these steps, with the gap left on every total."""
    figure, axes = plots.canvas(2.0, "page" if len(states) > 1 else "column", len(states))
    panels = np.atleast_1d(axes)[:: -1 if report._rtl else 1]
    for ax, (step, flows) in zip(panels, states.items(), strict=True):
        for (i, j), cell in np.ndenumerate(flows):
            ax.text(j, i, report.text("{x:.1f}", x=cell), ha="center", va="center")
        for (side, k), gap in np.ndenumerate([flows.sum(axis=1) / u - 1, flows.sum() / v - 1]):
            shade = {"facecolor": "white" if abs(gap) < 5e-4 else "#F5CF87", "linewidth": 0.4}
            place, words = [(3.15, k), (k, 3)][side], report.text("{x:+.1%}", x=gap)
            ax.text(*place, words, ha="center", va="center", fontsize=7, bbox=shade)
            ax.text(
                *[(-0.7, k), (k, -0.65)][side],
                flows.index[k],
                ha="center",
                va="center",
                weight="bold",
            )
        ax.plot([-0.5, 2.5, 2.5], [2.5, 2.5, -0.4], color="#222222", linewidth=0.6)
        done = ["step {n}: columns scaled", "step {n}: rows scaled"][step % 2]
        ax.set_title(report.text(done if step else "step {n}: the start", n=step))
        ax.set(xlim=(-0.9, 3.8)[:: -1 if report._rtl else 1], ylim=(3.5, -0.9))
        ax.axis("off")
    return figure


def largest(parts: pd.Series, most: int = 7) -> pd.Series:
    parts = parts[parts.abs() > 1e-6 * parts.abs().sum()]
    rest = parts.drop(parts.abs().nlargest(most - 1).index)
    if len(rest) < 2:
        return parts
    return pd.concat([parts.drop(rest.index), pd.Series({"all others": rest.sum()})])


def totals(table: IOTable) -> tuple[pd.Series, ...]:
    """Intermediate inputs, value added, imports and taxes, and final uses."""
    whole, marked = Targets.from_table(table), table.roles["imports"] + table.roles["taxes"]
    added = table.primary_inputs.drop(index=list(marked), errors="ignore").sum(axis=1)
    inputs = pd.Series({"intermediate inputs": table.output.sum() - added.sum()})
    others = pd.Series({"imports": whole.imports, "net taxes on products": whole.net_taxes})
    return inputs, largest(added), others[others != 0], largest(final_uses(table))


def _ribbon(ax: Any, xs: Any, tops: Any, heights: Any, colour: str) -> None:
    t = np.linspace(0, 1, 30)
    bend = t * t * (3 - 2 * t)
    top, height = (a + (b - a) * bend for a, b in (tops, heights))
    ax.fill_between(
        np.interp(t, [0, 1], xs),
        top,
        top + height,
        color=colour,
        linewidth=0.3 * (max(heights) > 0),
    )


def _side(report: Report, ax: Any, side: int, blocks: list[Any], total: float) -> None:
    """Items at the edge flow into their blocks, and the blocks into the total in the middle."""
    slots = [max(abs(x) / total, 0.105) + 0.025 for _, items, _ in blocks for x in items]
    edges = iter(np.cumsum([0, *slots]) - sum(slots) / 2 + np.append(slots, 0) / 2)
    inner = -0.5
    for k, (name, items, colour) in enumerate(blocks):
        size = max(items.sum(), 0) / total
        top = at = inner + 0.06 * (k - (len(blocks) - 1) / 2)
        _ribbon(ax, (0.42 * side, 0), (top, inner), (size, size), colour)
        for item, value in items.items():
            y, height = next(edges), max(value, 0) / total
            part = size * max(value, 0) / (items.clip(lower=0).sum() or 1)
            _ribbon(ax, (side, 0.42 * side), (y - height / 2, at), (height, part), colour)
            ax.bar(side, height, 0.025, y - height / 2, color="#222222")
            words = textwrap.fill(report.text(item), 32, max_lines=2, placeholder="…")
            words += "\n" + report.text("{x:,.0f}", x=value)
            ax.text(1.04 * side, y, words, va="center", ha="left" if side > 0 else "right", size=7)
            at += part
        if name:
            ax.bar(0.42 * side, size, 0.025, top, color="#222222")
            words = report.text(name) + "\n" + report.text("{x:,.0f}", x=items.sum())
            middle = {"ha": "center", "va": "center", "rotation": 90, "weight": "bold"}
            ax.text(0.23 * side, (top + inner + size) / 2, words, size=7.5, **middle)
        inner += size


def glance(report: Report, table: IOTable, divisor: float) -> tuple[Any, pd.Series]:
    """Supply flowing into use, and its figures."""
    inputs, added, others, final = (part / divisor for part in totals(table))
    made, total = pd.concat([inputs, added]), inputs.sum() + added.sum() + others.sum()
    sales = inputs.set_axis(["intermediate demand"])
    figure, ax = plots.canvas(3.9)
    _side(report, ax, -1, [("output", made, "#A9D3EE"), ("", others, "#D4D4D4")], total)
    _side(report, ax, 1, [("", sales, "#D4D4D4"), ("final uses", final, "#F5CF87")], total)
    ax.bar(0, 1, 0.04, -0.5, color="#222222")
    words = report.text("supply = use") + "\n" + report.text("{x:,.0f}", x=total)
    ax.text(0, -0.57, words, ha="center", va="bottom", weight="bold")
    ax.set(xlim=(-2.1, 2.1), ylim=ax.get_ylim()[::-1])
    ax.axis("off")
    sides = {"supply": pd.concat([made, others]), "use": pd.concat([sales, final])}
    return figure, pd.concat(sides, names=["side", "item"]) * divisor


def side_by_side(report: Report, shares: list[pd.Series], titles: list[Any]) -> Any:
    figure, axes = plots.canvas(0.55 + 0.3 * max(map(len, shares)), panels=2)
    for ax, title, parts, colour in zip(axes, titles, shares, ["C0", "C1"], strict=True):
        names = [textwrap.fill(report.text(x), 24, max_lines=2) for x in parts.index]
        bars = ax.barh(range(len(parts)), parts, 0.65, color=colour, tick_label=names)
        for bar, share in zip(bars, parts, strict=True):
            place = max(share, 0) + 0.02, bar.get_center()[1]
            ax.text(*place, report.text("{x:.1%}", x=share), va="center")
        ends = min(0, *(x.min() for x in shares)), max(x.max() for x in shares) + 0.25
        ax.set(title=title, xticks=[], xlim=ends, ylim=(max(map(len, shares)) - 0.5, -0.5))
        ax.spines["bottom"].set_visible(False)
    return figure
