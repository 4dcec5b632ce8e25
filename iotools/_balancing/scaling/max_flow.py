"""The prior's sign pattern as a network, and maximum flow through it in exact arithmetic.

A row supplies its total and a column demands its total. A positive cell is an arc of unlimited
capacity from its row to its column; a negative cell runs the other way. Amounts are Python
integers, because a solver with tolerances cannot see 1e-3 beside 1e15.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np

Arcs = Callable[[int], np.ndarray]  # the nodes at the far end of a node's arcs
_FEW = 30  # arcs up to which a Python loop beats a NumPy call


class Network:
    """A flow, with what each node still has to send (`surplus`) or to receive (`deficit`)."""

    def __init__(self, heads: Arcs, tails: Arcs, supply: list[int]) -> None:
        self.heads, self.tails = heads, tails
        self.surplus = [max(x, 0) for x in supply]
        self.deficit = [max(-x, 0) for x in supply]
        self.inflow: list[dict[int, int]] = [{} for _ in supply]  # inflow[head][tail]
        # Small nodes are served first, so that whatever is left over falls on a few large ones.
        self._rank = np.argsort(sorted(range(len(supply)), key=lambda node: abs(supply[node])))

    def copy(self) -> "Network":
        other = copy.copy(self)
        other.surplus, other.deficit = self.surplus.copy(), self.deficit.copy()
        other.inflow = [arcs.copy() for arcs in self.inflow]
        return other

    @property
    def settled(self) -> bool:
        return not (any(self.surplus) or any(self.deficit))

    def net_supply(self) -> list[int]:
        """What each node sends, less what it receives."""
        supply = [-sum(arcs.values()) for arcs in self.inflow]
        for arcs in self.inflow:
            for tail, flow in arcs.items():
                supply[tail] += flow
        return supply

    def _onward(self, node: int) -> np.ndarray:
        """Where more can be sent: along any arc, or back against a flow."""
        heads, back = self.heads(node), self.inflow[node]
        return np.concatenate([heads, np.fromiter(back, int, len(back))]) if back else heads

    @staticmethod
    def _distances(amounts: list[int], arcs: Arcs, flows: Sequence[Iterable[int]]) -> np.ndarray:
        """Steps, by arcs or flows, from the nearest node that has an amount; -1 if no way leads."""
        queue = [node for node, x in enumerate(amounts) if x]
        distances = np.full(len(amounts), -1)
        distances[queue] = 0
        distance = distances.data  # the same numbers, quicker to read one at a time
        for node in queue:
            if len(queue) == len(amounts):
                break
            ends = arcs(node)
            ends = ends[distances[ends] < 0] if len(ends) > _FEW else ends
            for end in (*ends.tolist(), *flows[node]):
                if distance[end] < 0:
                    distance[end] = distance[node] + 1
                    queue.append(end)
        return distances

    def beyond_surplus(self) -> np.ndarray:
        """The nodes that unsent supply can reach. After `settle`, no arc leaves them."""
        return np.flatnonzero(self._distances(self.surplus, self.heads, self.inflow) >= 0)

    def before_deficit(self) -> np.ndarray:
        """The nodes that can reach unmet demand. After `settle`, no arc enters them."""
        outflow: list[list[int]] = [[] for _ in self.inflow]
        for head, arcs in enumerate(self.inflow):
            for tail in arcs:
                outflow[tail].append(head)
        return np.flatnonzero(self._distances(self.deficit, self.tails, outflow) >= 0)

    def push(self, give: list[int], take: list[int]) -> None:
        """Send as much as possible from `give` to `take`, which are reduced (Dinic's method)."""
        rank = self._rank.data.__getitem__
        while any(give) and any(take):
            levels = self._distances(give, self.heads, self.inflow)
            wanting = [node for node in np.flatnonzero(levels >= 0).tolist() if take[node]]
            if not wanting:
                return
            levels[levels > levels[wanting].max()] = -1
            level, unfilled = levels.data, len(wanting)
            for source in sorted(np.flatnonzero(levels == 0).tolist(), key=rank):
                path = [source]
                while path and give[source] and unfilled:
                    node, depth = path[-1], len(path)
                    if take[node]:
                        del path[self.augment(path, give, take) :]
                        unfilled -= not take[node]
                        continue
                    ends = self.heads(node)
                    if len(ends) > _FEW and len(ends := ends[levels[ends] == depth]):
                        ends = ends[[self._rank[ends].argmin()]]
                    onward = [k for k in (*ends.tolist(), *self.inflow[node]) if level[k] == depth]
                    if onward:
                        path.append(min(onward, key=rank))
                    else:
                        level[path.pop()] = -1

    def augment(self, path: list[int], give: list[int], take: list[int]) -> int:
        """Send what the path allows, and return how many of its nodes are still connected."""
        arcs = list(pairwise(path))
        limits = [self.inflow[a][b] for a, b in arcs if b in self.inflow[a]]
        flow = min(give[path[0]], take[path[-1]], *limits)
        give[path[0]] -= flow
        take[path[-1]] -= flow
        intact = len(path)
        for k, (a, b) in enumerate(arcs):
            if b not in self.inflow[a]:
                self.inflow[b][a] = self.inflow[b].get(a, 0) + flow
            elif self.inflow[a][b] > flow:
                self.inflow[a][b] -= flow
            else:
                del self.inflow[a][b]
                intact = min(intact, k + 1)
        return intact

    def settle(self, slacks: Iterable[list[int]] = ()) -> bool:
        """Place all that can be placed; then let each node give way by one slack after another."""
        self.push(self.surplus, self.deficit)
        for slack in slacks:
            most = sum(slack)
            for left in (self.surplus, self.deficit):
                # Trying to place an amount that all the slack cannot hold would only blur it.
                small = [x if x <= most else 0 for x in left]
                rest = small.copy()
                self.push(*((rest, slack.copy()) if left is self.surplus else (slack.copy(), rest)))
                left[:] = [
                    x - tried + over for x, tried, over in zip(left, small, rest, strict=True)
                ]
        return self.settled

    def components(self) -> np.ndarray:
        """Number the groups within which flow can circulate (Tarjan's strong components).

        An arc between two groups carries nothing in any flow with the same net supplies.
        """
        size = len(self.inflow)
        order, low, group = np.zeros(size, int), np.zeros(size, int), np.zeros(size, int)
        count, waiting = 0, []
        for start in range(size):
            path = [] if order[start] else [start]
            while path:
                node = path[-1]
                if not order[node]:
                    order[node] = low[node] = count = count + 1
                    waiting.append(node)
                onward = self._onward(node)
                fresh = onward[order[onward] == 0]
                if len(fresh):
                    path.append(int(fresh[0]))
                    continue
                low[node] = low[onward].min(initial=low[node])
                if low[path.pop()] == order[node]:
                    while not group[node]:
                        member = waiting.pop()
                        group[member], low[member] = order[node], size + 1
        return group
