"""Why a problem has no solution, in words, and the least that would give it one."""

from dataclasses import dataclass

import numpy as np

from ..._exceptions import Infeasible
from ..problem import Problem, amount, cell_listing
from .max_flow import Network

Arc = tuple[int, int]

# Finding the fewest cells is a covering problem, so the search is greedy, and limited in effort.
_EFFORT = 20_000  # lines visited


@dataclass(frozen=True)
class Conflict:
    """Two maximum flows that leave something over, in multiples of 1 / `unit`."""

    problem: Problem
    strict: Network  # forgave floating-point error only
    lenient: Network  # forgave all that the tolerance allows
    supply: list[int]
    unit: int
    slacks: list[list[int]]

    def error(self) -> Infeasible:
        problem, m = self.problem, len(self.problem.rows)
        # Too much on one side is too little on the other. The smaller set is easier to read.
        proofs = [(self.lenient.beyond_surplus(), 1), (self.lenient.before_deficit(), -1)]
        proofs = [(lines, sign) for lines, sign in proofs if len(lines)]
        lines, sign = min(proofs, key=lambda proof: len(proof[0]))
        shortfall = sign * sum(self.supply[k] for k in lines) / self.unit

        moves = self._moves()
        whole = problem.totals + problem.known_sums
        steps = [
            f"{problem.name(k)} from {amount(whole[k])} to {amount(moves[k])}"
            for k in sorted(moves, key=lambda k: -abs(moves[k] - whole[k]))[:6]
        ]
        more = f" and {len(moves) - 6:,} more (see the error's totals)" if len(moves) > 6 else ""
        remedy = f"move the total of {', '.join(steps)}{more}"

        opened = self._openings()
        cells = problem.cell_labels([min(a) for a in opened], [max(a) - m for a in opened])
        amounts = [(x if tail < m else -x) / self.unit for (tail, _), x in opened.items()]
        if cells:
            negative = [cell for cell, x in zip(cells, amounts, strict=True) if x < 0]
            remedy = (
                f"give the prior a value in the empty cell{'s' * (len(cells) > 1)} "
                + cell_listing(cells)
                + (f" (negative in {cell_listing(negative)})" if negative else "")
                + f", or {remedy}"
            )
        return Infeasible(
            "No matrix with the prior's zeros and signs meets these totals. "
            f"{self._reason(lines, sign)}: a shortfall of {amount(shortfall)}. "
            f"To settle it, {remedy}.",
            problem.rows[lines[lines < m]].tolist(),
            problem.columns[lines[lines >= m] - m].tolist(),
            shortfall,
            cells,
            amounts,
            {problem.rows[k]: x for k, x in moves.items() if k < m},
            {problem.columns[k - m]: x for k, x in moves.items() if k >= m},
        )

    def _reason(self, lines: np.ndarray, sign: int) -> str:
        problem, m = self.problem, len(self.problem.rows)
        own, other = lines[(lines < m) == (sign > 0)], lines[(lines < m) != (sign > 0)]
        known = problem.known_masses[:, lines].any()
        net = " beyond the known cells" if known else ""
        free = "other " if known else ""
        need, room = (amount(problem.totals[x].sum()) for x in (own, other))
        if known and len(lines) == 1:
            given, total = problem.known_sums[lines[0]], problem.totals[lines[0]]
            text = (
                f"the known cells of {problem.name(lines)} add up to {amount(given)} where its "
                f"total is {amount(given + total)}, and it has no other "
                f"{'positive' if total > 0 else 'negative'} cell"
            )
        elif not len(other):
            text = f"{problem.name(own)} must add up to {need}{net}, with no {free}positive cell"
        elif not len(own):
            text = f"{problem.name(other)} must add up to {room}{net}, with no {free}negative cell"
        else:
            text = (
                f"{problem.name(own)} must add up to {need}{net}, with {free}positive cells only "
                f"in {problem.name(other)}, which must add up to {room}"
            )
            text += " with no negative cell elsewhere" if problem.signed else ""
        return text[0].upper() + text[1:]

    def _moves(self) -> dict[int, float]:
        """New totals by line. A maximum flow leaves the least that any such move can add up to."""
        network, m, known = self.strict, len(self.problem.rows), self.problem.known_sums
        return {
            k: (x if k < m else -x) / self.unit + float(known[k])
            for k, x in enumerate(network.net_supply())
            if network.surplus[k] or network.deficit[k]
        }

    def _openings(self) -> dict[Arc, int]:
        """Few empty cells that settle the conflict, each with a flow; none if no cells can."""
        problem, m = self.problem, len(self.problem.rows)
        size = len(self.supply)
        barred: list[list[int]] = [[] for _ in range(size)]
        for i, j in zip(problem.fixed[0].tolist(), (problem.fixed[1] + m).tolist(), strict=True):
            barred[i].append(j)
            barred[j].append(i)

        def empty(line: int) -> np.ndarray:
            """The arcs that opening a cell could add. Negative cells only in a signed prior."""
            free = np.arange(size) >= m if line < m else (np.arange(size) < m) & problem.signed
            free[self.strict.tails(line)] = free[self.strict.heads(line)] = False
            free[barred[line]] = False
            return np.flatnonzero(free)

        trials = max(1, min(_EFFORT // size // 4, 30))
        arcs: list[Arc] = []
        network = self.strict
        # The widest cell, one at a time, unless there are far too many gaps for that to end.
        gaps = sum(map(bool, network.surplus + network.deficit))
        while len(arcs) < trials and gaps < 10 * trials and not self._settles(network):
            senders = self._widest(network, network.beyond_surplus(), trials, True)
            takers = self._widest(network, network.before_deficit(), trials, False)
            choices = [
                (min(width, takers[b]), a < m, a, b)
                for a, width in senders.items()
                for b in set(empty(a).tolist()) & set(takers)
            ]
            if not choices:
                break
            arcs.append(max(choices)[-2:])
            network = self._with(arcs, network)

        if not self._settles(network):  # pair off what is left, the largest first
            network = network.copy()
            wanting = np.array([x / self.unit for x in network.deficit])
            for a in sorted(range(size), key=lambda k: -network.surplus[k]):
                ends = empty(a) if network.surplus[a] else np.zeros(0, int)
                while network.surplus[a] and wanting[ends].any():
                    b = int(ends[wanting[ends].argmax()])
                    network.augment([a, b], network.surplus, network.deficit)
                    wanting[b] = network.deficit[b] / self.unit
            # Known cells or signs may bar the direct way, so that it takes a chain of cells.
            network.heads = lambda k: np.append(self.strict.heads(k), empty(k))
            if not network.settle(self.slacks):
                return {}
            flows = [(a, b) for b, inflow in enumerate(network.inflow) for a in inflow]
            arcs = [(a, b) for a, b in flows if b not in self.strict.heads(a)]

        if 1 < len(arcs) <= _EFFORT // size:  # drop any cell that the others can do without
            for arc in arcs.copy():
                rest = [other for other in arcs if other != arc]
                if self._settles(without := self._with(rest, self.strict)):
                    arcs, network = rest, without
        return {(a, b): network.inflow[b][a] for a, b in sorted(arcs) if a in network.inflow[b]}

    def _with(self, arcs: list[Arc], network: Network) -> Network:
        """The maximum flow, continued from `network`, once `arcs` are added to the prior's."""
        network, extra = network.copy(), np.array(arcs, int).reshape(-1, 2)
        network.heads = lambda k: np.append(self.strict.heads(k), extra[extra[:, 0] == k, 1])
        network.tails = lambda k: np.append(self.strict.tails(k), extra[extra[:, 1] == k, 0])
        network.settle()
        return network

    def _settles(self, network: Network) -> bool:
        return network.copy().settle(self.slacks)

    def _widest(
        self, network: Network, lines: np.ndarray, trials: int, sending: bool
    ) -> dict[int, int]:
        """For the likeliest of `lines`, how much of what is left could pass a new cell there."""
        left, m = network.surplus if sending else network.deficit, len(self.problem.rows)
        likely = sorted(lines.tolist(), key=lambda k: ((k < m) != sending, -abs(self.supply[k])))
        widths = {}
        for k in dict.fromkeys([*likely[:trials], left.index(max(left))] if likely else []):
            trial, port = network.copy(), [0] * len(left)
            port[k] = everything = sum(left)
            trial.push(*((trial.surplus, port) if sending else (port, trial.deficit)))
            widths[k] = everything - port[k]
            if not port[k] and len(widths) > 2:  # none is wider; a few in case cells are barred
                break
        return widths
