"""Short paths through fixed points: iterated 2-opt and Or-opt, with a fixed effort."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from random import Random

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from embodied_swarm.algorithms.anytime import Effort, Search, finish
from embodied_swarm.geometry import Floats, Points, to_xy

__all__: list[str] = []

_NEIGHBOURS = 10
"""A new leg leads to one of this many nearest points."""
_LONGEST_MOVED = 3
"""Points that one Or-opt move carries."""
_LONGEST_KICKED = 50
"""Points in each of the two stretches that a kick exchanges."""
_WORSE = 0.25
"""The most that an accepted kick may add at first, as a share of the mean leg."""
_KICK = 2.0
"""The work of a kick, with the descent after it."""
_TABLED = 400
"""Points up to which all distances are worked out beforehand."""


def order_points(
    start: complex, points: Points, end: complex | None, kicks: int
) -> NDArray[np.intp]:
    """Improves the order of `points` on a path from `start` to `end`, or to anywhere if None."""
    return finish(search_points(start, points, end, kicks))


def search_points(
    start: complex, points: Points, end: complex | None, kicks: int
) -> Search[NDArray[np.intp]]:
    """`order_points`, a kick at a time."""
    places = np.array([start, *points, *([] if end is None else [end])], dtype=complex)
    known = len(places)
    # A path that may end anywhere ends at one more node, which is no distance from any.
    if known <= _TABLED:
        cost = np.pad(np.abs(places[:, None] - places), (0, 1)).tolist()
    else:
        listed = places.tolist()
        cost = [*(_Distances(place, listed) for place in listed), [0.0] * (known + 1)]
    xy = to_xy(places)
    near = KDTree(xy).query(xy, min(_NEIGHBOURS + 1, known))[1].reshape(known, -1).tolist()
    if end is None:
        near = [*([known, *row] for row in near), []]
    return _Path(cost, near).search(kicks)


def search_table(table: Floats, kicks: int) -> Search[NDArray[np.intp]]:
    """The same for a symmetric table of costs, whose first row is the start and last the end."""
    near = table.argsort(axis=1, kind="stable")[:, : _NEIGHBOURS + 2].tolist()
    return _Path(table.tolist(), near).search(kicks)


class _Distances(dict[int, float]):
    """From one place to the others, each worked out when it is first asked for."""

    def __init__(self, place: complex, places: Sequence[complex]) -> None:
        super().__init__({len(places): 0.0})
        self._place, self._places = place, places

    def __missing__(self, other: int) -> float:
        distance = self[other] = abs(self._place - self._places[other])
        return distance


class _Path:
    """Nodes 0 to n + 1. The first and the last keep their places."""

    def __init__(
        self, cost: Sequence[list[float] | _Distances], near: Sequence[Sequence[int]]
    ) -> None:
        self.cost, self.last = cost, len(near) - 1
        self.near = [[(b, cost[a][b]) for b in row if b != a] for a, row in enumerate(near)]
        self.nodes, self.at = list(range(len(near))), list(range(len(near)))
        self.length = sum(cost[a][b] for a, b in pairwise(self.nodes))
        self.least_gain = 1e-10 * self.length

    def search(self, kicks: int) -> Search[NDArray[np.intp]]:
        random = Random(0)
        self.descend(self.nodes)
        best, shortest = self.nodes[:], self.length
        for kick in range(kicks if self.last > 3 else 0):
            before = self.nodes[:], self.at[:], self.length
            self.descend(self.kick(random))
            if self.length < shortest - self.least_gain:
                best, shortest = self.nodes[:], self.length
            allowed = _WORSE * shortest / self.last * (1 - kick / kicks) * random.random()
            if self.length > before[2] + allowed:
                self.nodes, self.at, self.length = before
            yield Effort(_KICK)
        return np.array(best[1:-1], dtype=np.intp) - 1

    def kick(self, random: Random) -> list[int]:
        """Exchanges two neighbouring stretches. Returns the nodes whose legs changed."""
        nodes, cost, span = self.nodes, self.cost, min(2 * _LONGEST_KICKED, self.last)
        first = 1 + int(random.random() * (self.last - span + 1))
        i, j, k = sorted(random.sample(range(first, first + span), 3))
        a, b, c, d, e, f = ends = [nodes[each] for each in (i - 1, i, j - 1, j, k - 1, k)]
        self.length += cost[a][d] + cost[e][b] + cost[c][f] - cost[a][b] - cost[c][d] - cost[e][f]
        self.write(i, nodes[j:k] + nodes[i:j])
        return ends

    def write(self, first: int, stretch: list[int]) -> None:
        self.nodes[first : first + len(stretch)], at = stretch, self.at
        for index, node in enumerate(stretch, first):
            at[node] = index

    def descend(self, changed: Iterable[int]) -> None:
        pending = dict.fromkeys(changed)
        while pending:
            node, _ = pending.popitem()
            pending.update(dict.fromkeys(self.improve(node, 1) or self.improve(node, -1)))

    def improve(self, a: int, way: int) -> tuple[int, ...]:
        """Replaces the leg that leaves `a` in the direction `way` by a shorter one, if it pays."""
        nodes, cost, i = self.nodes, self.cost, self.at[a]
        if not 0 <= i + way <= self.last:
            return ()
        b = nodes[i + way]
        old = cost[a][b]
        for c, new in self.near[a]:
            if new >= old:
                break
            j = self.at[c]
            if 0 <= j + way <= self.last:
                d = nodes[j + way]
                gain = old - new + cost[c][d] - cost[b][d]
                if gain > self.least_gain:
                    low, high = min(i, j) + (way > 0), max(i, j) + (way > 0)
                    self.write(low, nodes[low:high][::-1])
                    self.length -= gain
                    return a, b, c, d
            if changed := self.carry(i, way, j, old - new):
                return changed
        return ()

    def carry(self, i: int, way: int, j: int, saved: float) -> tuple[int, ...]:
        """Or-opt: moves a stretch that begins at place `i`, and runs against `way`, next to `j`."""
        nodes, cost = self.nodes, self.cost
        a, b, c = nodes[i], nodes[i + way], nodes[j]
        for k in range(i, i - way * _LONGEST_MOVED, -way):
            if k == j or not 0 < k < self.last:
                break
            e, f = nodes[k], nodes[k - way]
            closed = saved + cost[e][f] - cost[b][f]
            for beside in (j - 1, j + 1):
                if beside in (i, k) or not 0 <= beside <= self.last:
                    continue
                d = nodes[beside]
                gain = closed + cost[c][d] - cost[e][d]
                if gain > self.least_gain:
                    low, high, gap = min(i, k), max(i, k) + 1, max(j, beside)
                    stretch = nodes[low:high]
                    if (stretch[0] == a) != (beside > j):
                        stretch.reverse()
                    if gap < low:
                        self.write(gap, stretch + nodes[gap:low])
                    else:
                        self.write(low, nodes[high:gap] + stretch)
                    self.length -= gain
                    return a, b, c, d, e, f
        return ()
