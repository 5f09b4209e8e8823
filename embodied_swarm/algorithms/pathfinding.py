"""Multi-agent path finding on a graph, by K. Okumura's LaCAM.

LaCAM searches depth-first through *configurations*, which give every robot a vertex. It makes a
configuration's successors lazily. The first comes from PIBT, in which each robot takes its best
neighbouring vertex and pushes whoever stands there. Each further one fixes the moves of more
robots beforehand, until every combination has been tried. So the search is complete, and yet
mostly runs straight to the goal.

It departs from the paper in one way: no ring of robots moves at once. Paths can then be driven at
any pace, provided that robots visit each vertex in the planned order.
"""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

_EFFORT = 400_000
"""Moves of single robots that a search may consider. That takes a few seconds."""
_RESTART = 0.01
"""The chance that a search which comes upon a known configuration goes back to the first."""
_FREE = -1

_Configuration = tuple[int, ...]


class Trip(NamedTuple):
    start: int
    goal: int | None
    """None for a robot that may end anywhere."""


def find_paths(graph: csr_matrix, trips: Sequence[Trip], seed: int = 0) -> list[list[int]] | None:
    """For each trip, its vertex at each time step; None if the search finds no such paths.

    `graph` holds symmetric edge lengths.
    """
    paths, solved = closest_paths(graph, trips, seed)
    return paths if solved else None


def closest_paths(
    graph: csr_matrix, trips: Sequence[Trip], seed: int = 0, effort: int = _EFFORT
) -> tuple[list[list[int]], bool]:
    """The same, and whether all arrive. If not, the paths bring the robots as near as it found."""
    mover = _Pibt(graph, trips, random.Random(seed))
    first = best = mover.node(tuple(trip.start for trip in trips), None)
    known, stack = {first.configuration: first}, [first]
    while stack and best.left and effort > 0:
        node = stack[-1]
        if not node.constraints:
            stack.pop()
            continue
        effort -= len(trips)
        fixed = node.constraints.popleft()
        if len(fixed) < len(trips):
            options = mover.options(node.configuration[node.order[len(fixed)]])
            node.constraints.extend((*fixed, vertex) for vertex in options)
        if (after := mover.successor(node, fixed)) is None:
            continue
        if after in known:
            stack.append(first if mover.random.random() < _RESTART else known[after])
            continue
        stack.append(known.setdefault(after, mover.node(after, node)))
        best = min(best, stack[-1], key=lambda each: each.left)
    configurations = [best.configuration]
    last: _Node | None = best
    while last is not None and (last := last.parent) is not None:
        configurations.append(last.configuration)
    return [list(path) for path in zip(*configurations[::-1], strict=True)], not best.left


@dataclass(slots=True, eq=False)
class _Node:
    configuration: _Configuration
    parent: _Node | None
    priorities: list[float]
    """Each robot's grows while it is off its goal."""
    order: list[int]
    """The robots, by falling priority."""
    left: float
    """The sum of their distances to their goals."""
    constraints: deque[tuple[int, ...]] = field(default_factory=lambda: deque([()]))
    """Those yet to be tried. Each fixes the next vertices of the first robots in `order`."""


class _Pibt:
    """Priority inheritance with backtracking, and the swap by which two robots pass in a lane."""

    def __init__(self, graph: csr_matrix, trips: Sequence[Trip], generator: random.Random) -> None:
        self.random, self._goals = generator, [trip.goal for trip in trips]
        self._near = [graph.indices[begin:end].tolist() for begin, end in pairwise(graph.indptr)]
        self._to_go: list[list[float]] = [
            [0.0] * len(self._near)
            if goal is None
            else np.minimum(dijkstra(graph, indices=goal, unweighted=True), 1e9).tolist()
            for goal in self._goals
        ]
        self._now: _Configuration = ()
        self._next: list[int] = []
        self._standing: dict[int, int] = {}
        self._taken: set[int] = set()
        self._pushers: set[int] = set()

    def node(self, configuration: _Configuration, parent: _Node | None) -> _Node:
        left = [row[vertex] for row, vertex in zip(self._to_go, configuration, strict=True)]
        priorities = [each / (len(self._near) + 1) % 1 for each in left]
        if parent is not None:
            priorities = [
                before + 1 if distance else before % 1
                for before, distance in zip(parent.priorities, left, strict=True)
            ]
        order = sorted(range(len(left)), key=priorities.__getitem__, reverse=True)
        return _Node(configuration, parent, priorities, order, sum(left))

    def options(self, vertex: int) -> list[int]:
        """Where a robot on `vertex` can be next, in a random order."""
        return self.random.sample([vertex, *self._near[vertex]], len(self._near[vertex]) + 1)

    def successor(self, node: _Node, fixed: tuple[int, ...]) -> _Configuration | None:
        self._now, self._next = node.configuration, [_FREE] * len(node.order)
        self._standing = {vertex: robot for robot, vertex in enumerate(self._now)}
        self._taken = set(fixed)
        if len(self._taken) < len(fixed):
            return None
        for robot, vertex in zip(node.order, fixed, strict=False):
            self._next[robot] = vertex
        for robot in node.order:
            if self._next[robot] == _FREE and not self._move(robot):
                return None
        return None if self._has_ring() else tuple(self._next)

    def _move(self, robot: int) -> bool:
        """Gives `robot` its next vertex. False if it has to stay where another wants to be."""
        here, to_go, draw = self._now[robot], self._to_go[robot], self.random.random
        if not to_go[here] and here not in self._taken:
            options = [here]
        else:
            options = sorted([here, *self._near[here]], key=lambda vertex: to_go[vertex] + draw())
        if (partner := self._swap_partner(robot, options[0])) is not None:
            options.reverse()
        self._pushers.add(robot)
        moved = False
        for vertex in options:
            other = self._standing.get(vertex, robot)
            if vertex in self._taken or (other != robot and self._would_close_ring(other, here)):
                continue
            self._next[robot] = vertex
            self._taken.add(vertex)
            if moved := self._next[other] != _FREE or self._move(other):
                break
        self._pushers.discard(robot)
        if not moved:
            self._next[robot] = here
            self._taken.add(here)
            return False
        backs_away = self._next[robot] == options[0] and here not in self._taken
        if partner is not None and backs_away and self._next[partner] == _FREE:
            self._next[partner] = here
            self._taken.add(here)
        return True

    def _would_close_ring(self, other: int, here: int) -> bool:
        return other in self._pushers or self._next[other] == here

    def _has_ring(self) -> bool:
        """Two robots that swap places are a ring too."""
        seen: set[int] = set()
        for first, (vertex, onward) in enumerate(zip(self._now, self._next, strict=True)):
            robot: int | None = first
            while vertex != onward and robot is not None and robot not in seen:
                seen.add(robot)
                if (robot := self._standing.get(self._next[robot])) == first:
                    return True
        return False

    def _swap_partner(self, robot: int, wanted: int) -> int | None:
        """A robot that `robot` must back away from, and pull to where the two can pass."""
        here = self._now[robot]
        if wanted == here:
            return None
        ahead = self._standing.get(wanted)
        pairs = [(robot, ahead, ahead)] if ahead is not None and self._next[ahead] == _FREE else []
        # It must not lead the way into a lane if a robot behind has to go farther along that.
        behind = (self._standing.get(vertex) for vertex in self._near[here] if vertex != wanted)
        pairs += [(other, robot, other) for other in behind if other is not None]
        for pusher, pushed, partner in pairs:
            if self._must_swap(pusher, pushed, here, wanted) and self._has_room(wanted, here):
                return partner
        return None

    def _must_swap(self, pusher: int, pushed: int, behind: int, ahead: int) -> bool:
        """Whether pushing along a lane would end with no way past, and `pushed` wanting back."""
        mine, theirs = self._to_go[pusher], self._to_go[pushed]
        while mine[ahead] < mine[behind] and (exits := self._exits(ahead, behind)):
            if len(exits) > 1:
                return False
            behind, ahead = ahead, exits[0]
        return theirs[behind] < theirs[ahead] and (not mine[behind] or mine[ahead] < mine[behind])

    def _has_room(self, behind: int, ahead: int) -> bool:
        """Whether the lane that leads from `behind` through `ahead` comes to a junction."""
        origin = behind
        while ahead != origin and len(exits := self._exits(ahead, behind)) == 1:
            behind, ahead = ahead, exits[0]
        return ahead != origin and bool(exits)

    def _exits(self, vertex: int, entrance: int) -> list[int]:
        """A dead end in which a robot has arrived is none."""
        near, standing = self._near, self._standing
        return [
            each
            for each in near[vertex]
            if each != entrance
            and not (
                len(near[each]) == 1 and each in standing and self._goals[standing[each]] == each
            )
        ]
