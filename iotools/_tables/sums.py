"""Telling totals from the lines that they add up, by arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._matrices import ratio, size_along, zeroed
from .identities import rounding_allowance

Tags = Sequence[frozenset[str]]
# An unlabelled line is a total only if it agrees with a sum to this many digits, over all cells.
_DIGITS = 5.0


@dataclass
class Total:
    """A line that is the sum of `parts`. `off` lists the places where it is not."""

    parts: list[int]
    sums: np.ndarray
    off: list[int] = field(default_factory=list)
    closing: bool = False  # its parts begin with the first line
    overlap: int | None = None  # an unmarked "of which" line that it leaves out


def allowed(size: np.ndarray, unit: float, terms: int, tol: float = 1e-4) -> np.ndarray:
    """The gap that rounding explains in sums of this size."""
    size = np.abs(size)
    floor = max(rounding_allowance(unit, terms + 1), 1e-9 * size.max(initial=0))
    return np.maximum(tol * size, floor)


def find_totals(
    values: np.ndarray, tags: Tags, unit: float, terms: int = 0, unlabelled: bool = True
) -> dict[int, Total]:
    """The lines of `values` that are sums of their neighbours, before or after them.

    NaN is zero in a part and unknown in a total. A labelled total may be off in some places.
    `terms` says that the first line is itself a sum of so many; a total may then repeat one line.
    """
    search = _Search(values, tags, unit, terms)
    eligible = (search.labelled | unlabelled) & search.filled.any(axis=1)
    eligible[:1] &= not terms
    totals: dict[int, Total] = {}
    idle = 0
    for step in (1, -1) * 4 if eligible.any() else ():
        count, gone = len(totals), {*totals, *(total.overlap for total in totals.values())}
        lines, start = [i for i in range(len(values)) if i not in gone][::step], 1
        while found := search.first(lines, start, eligible):
            start, total = found
            totals[lines.pop(start)] = total
        idle = idle + 1 if len(totals) == count else 0
        if idle == 2:
            break
    return totals


def _near(wanted: np.ndarray, room: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Whether each figure is within its `room` of any in the same column of `among`."""
    columns = zip(wanted.T, room.T, np.sort(among.T), strict=True)
    return np.array(
        [np.searchsorted(xs, x - r) < np.searchsorted(xs, x + r, "right") for x, r, xs in columns]
    ).T


class _Search:
    """Candidates are found on a dozen places, and only the best are tried on all of them."""

    def __init__(self, values: np.ndarray, tags: Tags, unit: float, terms: int) -> None:
        self.known, self.filled = ~np.isnan(values), zeroed(values)
        self.tags, self.unit, self.terms = tags, unit, terms
        self.labelled = np.array(["total" in own for own in tags], bool)
        sample = np.argsort(-size_along(self.filled, 0), kind="stable")[:12]
        self.sampled, self.seen = self.filled[:, sample], self.known[:, sample]

    def first(self, lines: list[int], start: int, eligible: np.ndarray) -> tuple[int, Total] | None:
        """The first of `lines`, from `start` on, that is a total of some before it."""
        own = self.sampled[lines]
        running = np.vstack([np.zeros(own.shape[1]), own.cumsum(axis=0)])
        likely = eligible[lines]
        if len(lines) > 20 and (likely & ~self.labelled[lines]).any():
            # A sum of neighbours is a running sum, or the difference of two.
            room = allowed(own, self.unit, len(lines) + self.terms, 1.001e-3)
            hits = _near(own, room, running) | _near(running[:-1] - own, room, running)
            misses = (~hits & self.seen[lines]).sum(axis=1)
            likely &= self.labelled[lines] | (misses <= own.shape[1] // 12)
        for k in np.flatnonzero(likely).tolist():
            if k >= start and (total := self.among(lines[k], lines[:k], running)):
                return k, total
        return None

    def among(self, line: int, kept: list[int], running: np.ndarray) -> Total | None:
        """`line` as a total of the `kept` lines before it, whose sums so far are `running`."""
        k, labelled = len(kept), self.labelled[line]
        own = self.sampled[line]
        if not (labelled or own.any()):
            return None
        room = allowed(own, self.unit, k + self.terms, 1e-3)
        # The lines since some start, the lines up to some end, and all lines but one.
        sums = [running[k] - running[:k], running[1 : k + 1]]
        if labelled and not self.terms and k > 5:
            sums.append(running[k] - np.diff(running[: k + 1], axis=0))
        gaps = np.abs(np.concatenate(sums) - own) * self.seen[line]
        misses = (gaps > room).sum(axis=1)
        misses[2 * k :] *= len(own)  # a total that leaves out a line must hold everywhere
        if not misses[0]:  # and a line within the rounding is left out only by chance
            misses[2 * k :] = len(own) + 1
        near = (misses <= (len(own) / 2 if labelled else len(own) // 12)).nonzero()[0]
        if not len(near):
            return None
        closeness = misses[near] + ratio(gaps[near], 2 * (gaps[near] + room)).mean(axis=1)
        for best in near[np.argsort(closeness, kind="stable")[:2]]:
            way, at = divmod(int(best), k)
            parts = [kept[at:], kept[: at + 1], kept[:at] + kept[at + 1 :]][way]
            total = self.test(line, parts) if way != 1 or kept[0] < line else None
            if total and not (way == 2 and total.off):
                total.overlap = kept[at] if way == 2 else None
                return total
        return None

    def test(self, line: int, parts: list[int]) -> Total | None:
        own, unbroken = self.filled[line], max(parts) - min(parts) < len(parts)
        block = self.filled[min(parts) : max(parts) + 1] if unbroken else self.filled[parts]
        block = block[::-1] if unbroken and parts[0] > parts[-1] else block
        sums, size = block.sum(axis=0), size_along(block, 0)
        room = allowed(size, self.unit, len(parts) + self.terms)
        gap = np.abs(own - sums) * self.known[line]
        off = gap > room
        telling = ((own != 0) | off).sum()
        large = (block > room).any(axis=1) | (block < -room).any(axis=1)
        live = np.array(parts)[large if large.any() else block.any(axis=1)]
        if not len(live):
            return None
        lone = len(live) < 2 and not (self.terms and live[0] == 0)
        total = Total(parts, sums, list(off.nonzero()[0]), parts[0] == 0)
        if "total" in self.tags[line]:
            return total if off.sum() <= (0 if lone else telling / 2) else None
        if off.sum() > telling / 20 or (lone and (not self.terms or "total" in self.tags[live[0]])):
            return None
        if "whole" in self.tags[line] and min(parts) > 0 and not gap.any():
            return total
        exact = np.where(gap > 0, room, np.minimum(room, max(self.unit, 1e-9 * size.max())))
        digits = np.log10(np.maximum(np.abs(own) / exact, 1))[~off].sum()
        # Among lines in proportion, as in a first guess at a matrix, sums agree by chance.
        last = self.filled[live[-1]]
        alike = not self.terms and np.allclose(last * np.abs(sums).sum(), sums * np.abs(last).sum())
        return total if digits >= _DIGITS and not alike else None


def choose_signs(
    lines: np.ndarray, signs: np.ndarray, want: np.ndarray, room: np.ndarray, choices: np.ndarray
) -> np.ndarray:
    """Signs (1, -1, or 0 to leave out) under which `lines` add up to `want`, with few changes.

    `choices` says which of -1, 0 and 1 each line may take. This finds "of which" lines, and
    deductions printed as positive. Unless nearly every place then adds up, `signs` is kept.
    """

    def failing(trial: np.ndarray) -> int:
        return int((np.abs(trial @ lines - want) > room).sum())

    if not failing(signs):
        return signs
    # A line hardly larger than the rounding could close a gap by chance.
    choices = choices & (np.abs(lines) > 4 * room).any(axis=1)[:, None]
    sample = np.argsort(-np.abs(want), kind="stable")[:60]
    trial, small = signs.copy(), lines[:, sample]
    for _ in range(8):
        moves = np.argwhere(choices & (trial[:, None] != [-1, 0, 1])) - np.array([0, 1], int)
        if not len(moves):
            break
        which = moves[:, 0].astype(int)
        steps = (moves[:, 1] - trial[which])[:, None] * small[which]
        gap = trial @ small - want[sample]
        left = np.abs(gap + steps).sum(axis=1)
        chosen, least = [int(left.argmin())], left.min()
        if len(moves) <= 80:  # two lines at once, where one alone would make things worse
            both = np.abs(gap + steps[:, None] + steps).sum(axis=2)
            both[which[:, None] == which] = np.inf
            if 1.01 * both.min() + 1e-3 * room.sum() < least:
                chosen, least = list(divmod(int(both.argmin()), len(moves))), both.min()
        if least >= 0.99 * np.abs(gap).sum():
            break
        trial[which[chosen]] = moves[chosen, 1]
        if not failing(trial):
            break
    return trial if failing(trial) <= min(len(want) // 10, failing(signs) // 4) else signs
