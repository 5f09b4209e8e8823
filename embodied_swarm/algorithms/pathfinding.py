"""Paths on a graph for several robots, on which no two meet at a vertex or on an edge.

Prioritised planning comes first: each robot takes its cheapest path through space and time that
avoids those planned before it, and a robot that finds none is moved to the front. It gives short,
smooth plans, but cannot shuffle robots in a dead end. For a few robots, a search over their joint
positions then can.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from embodied_swarm.geometry import Floats

_RESTARTS = 24
_TIME_COST = 0.15
"""Of one time step, in units of the mean edge."""
_JOINT_STATES = 60_000
_JOINT_ROBOTS = 8


class Trip(NamedTuple):
    start: int
    goal: int | None
    """None for a robot that may end anywhere."""
    leaves: bool = False
    """Whether it is gone from the graph once it is at its goal."""


def find_paths(graph: csr_matrix, trips: Sequence[Trip], seed: int = 0) -> list[list[int]] | None:
    """For each trip, its vertex at each time step, or None. Earlier trips are favoured.

    `graph` holds symmetric edge lengths. No ring of robots moves at once, so the paths can be
    driven at any pace, provided that robots visit each vertex in the planned order.
    """
    timetable, order = _Timetable(graph, len(trips)), list(range(len(trips)))
    random = np.random.default_rng(seed)
    tried = set()
    for _ in range(_RESTARTS):
        tried.add(tuple(order))
        timetable.clear()
        paths: dict[int, list[int]] = {}
        for robot in order:
            if (path := timetable.book(trips[robot])) is None:
                order = [robot, *(each for each in order if each != robot)]
                break
            paths[robot] = path
        else:
            if not timetable.has_ring():
                return [paths[robot] for robot in range(len(trips))]
        if tuple(order) in tried:
            random.shuffle(order)
    return _joint_search(graph, trips) if len(trips) <= _JOINT_ROBOTS else None


class _Timetable:
    def __init__(self, graph: csr_matrix, robots: int) -> None:
        count = graph.shape[0]
        # Column 0 is the vertex itself: waiting. Short rows are padded with it too.
        width = int(np.diff(graph.indptr).max(initial=0)) + 1
        self._near = np.repeat(np.arange(count)[:, None], width, axis=1)
        self._length = np.zeros((count, width))
        for vertex, (begin, end) in enumerate(pairwise(graph.indptr)):
            self._near[vertex, 1 : 1 + end - begin] = graph.indices[begin:end]
            self._length[vertex, 1 : 1 + end - begin] = graph.data[begin:end]
        self._length += _TIME_COST * (graph.data.mean() if graph.nnz else 1.0)
        hops = dijkstra(graph, indices=0, unweighted=True)
        self._horizon = int(4 * hops[np.isfinite(hops)].max()) + 6 * robots + 8
        self._came_from: NDArray[np.intp] = np.full((self._horizon, count), -1)
        """For each time and vertex, where its occupant was one step before; -1 if it is free."""
        self._last_move = 0

    def clear(self) -> None:
        self._came_from[:] = -1
        self._last_move = 0

    def book(self, trip: Trip) -> list[int] | None:
        came_from, near = self._came_from, self._near
        vertices = np.arange(len(near))
        taken = came_from >= 0
        free_from = np.where(taken.any(axis=0), self._horizon - taken[::-1].argmax(axis=0), 0)
        ends = np.zeros(len(near), dtype=int) if trip.leaves else free_from
        ends = np.where((trip.goal is None) | (vertices == trip.goal), ends, self._horizon)
        cost: Floats = np.where(vertices == trip.start, 0.0, np.inf)
        before: list[NDArray[np.intp]] = []
        for time in range(self._horizon - 1):
            if np.isfinite(final := np.where(ends <= time, cost, np.inf)).any():
                path = [int(final.argmin())]
                for step in reversed(before):
                    path.append(int(step[path[-1]]))
                self._reserve(path[::-1], trip.leaves)
                return path[::-1]
            head_on = came_from[time + 1][near] == vertices[:, None]
            options = np.where(head_on, np.inf, cost[near] + self._length)
            best = options.argmin(axis=1)
            reached = np.isfinite(cost).sum()
            cost = np.where(taken[time + 1], np.inf, options[vertices, best])
            before.append(near[vertices, best])
            now_reached = np.isfinite(cost).sum()
            if not now_reached or (time > self._last_move and now_reached == reached):
                break
        return None

    def has_ring(self) -> bool:
        for moves in self._came_from[1 : self._last_move + 1]:
            for start in np.flatnonzero((moves >= 0) & (moves != np.arange(len(moves)))):
                vertex = moves[start]
                while vertex >= 0 and vertex != start:
                    vertex = moves[vertex]
                if vertex == start:
                    return True
        return False

    def _reserve(self, path: list[int], leaves: bool) -> None:
        self._came_from[np.arange(len(path)), path] = [path[0], *path[:-1]]
        if not leaves:
            self._came_from[len(path) :, path[-1]] = path[-1]
        self._last_move = max(self._last_move, len(path))


def _joint_search(graph: csr_matrix, trips: Sequence[Trip]) -> list[list[int]] | None:
    """Best-first over all robots' positions, moving one at a time.

    A move slides a robot along a lane to a junction, a goal, or the next robot: where it stops in
    between makes no difference to who can pass whom.
    """
    near = [graph.indices[begin:end].tolist() for begin, end in pairwise(graph.indptr)]
    none = [0.0] * len(near)
    to_go = [
        none if trip.goal is None else dijkstra(graph, indices=trip.goal, unweighted=True).tolist()
        for trip in trips
    ]
    junctions = [vertex for vertex, row in enumerate(near) if len(row) > 2]
    stops = {*junctions, *(each for vertex in junctions for each in near[vertex])}
    start = tuple(trip.start for trip in trips)
    parents: dict[tuple[int, ...], tuple[tuple[int, ...], int, list[int]] | None] = {start: None}
    queue = [(0.0, 0, start)]
    while queue and len(parents) < _JOINT_STATES:
        _, driven, state = heapq.heappop(queue)
        left = sum(row[vertex] for row, vertex in zip(to_go, state, strict=True) if vertex >= 0)
        if not left:
            return _unwind(parents, state)
        for robot, vertex in enumerate(state):
            for onward in near[vertex] if vertex >= 0 else ():
                way = [vertex]
                while onward not in state:
                    way.append(onward)
                    if onward in stops or onward == trips[robot].goal or len(near[onward]) != 2:
                        break
                    onward = sum(near[onward]) - way[-2]
                gone = trips[robot].leaves and way[-1] == trips[robot].goal
                after = (*state[:robot], -1 if gone else way[-1], *state[robot + 1 :])
                if after not in parents:
                    parents[after] = (state, robot, way[1:])
                    estimate = left - to_go[robot][vertex] + to_go[robot][way[-1]]
                    length = driven + len(way) - 1
                    heapq.heappush(queue, (length + 2 * estimate, length, after))
    return None


def _unwind(
    parents: dict[tuple[int, ...], tuple[tuple[int, ...], int, list[int]] | None],
    state: tuple[int, ...],
) -> list[list[int]]:
    moves = []
    while (parent := parents[state]) is not None:
        state = parent[0]
        moves.append(parent[1:])
    paths, time = [[vertex] for vertex in state], 1
    for robot, way in reversed(moves):
        paths[robot] += paths[robot][-1:] * (time - len(paths[robot])) + way
        time += len(way)
    return paths
