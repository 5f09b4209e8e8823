"""`assignment`: who takes which place, and the swaps that keep those who arrive out of the way."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from embodied_swarm.behavior_api.direction import LeastEnergy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.path import Path, find_path
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid, show
from embodied_swarm.world.routes import find_route, route_length, travel_distance
from embodied_swarm.world.travel import travel_table

_TIE_BREAK = 1e-6
"""The weight of squared distance. In a row, all assignments tie, and this keeps robots in order."""
_BLOCKED = 1000.0
"""Body lengths that are added to a route through the obstacle layer, to make it the last choice."""
_NO_ROUTE = 2e4
"""Body lengths that stand for an infinite route in a sum of squares."""
_DETOUR = 0.55
"""Body lengths that going round a parked robot is taken to cost. A swap may cost as much."""
_HEMMED_IN = 1.1
"""Body lengths of gap within which a parked robot may be what has stalled another."""
_JAM_RADIUS = 4.6
"""Body lengths from a stalled robot within which others are taken to be part of its jam."""
_GAIN, _SQUARED_GAIN = 1.25, 30.0
"""Resolutions by which a swap must shorten a route, and square resolutions by which it must lower
the sum of squared lengths, so that noise undoes no swap."""
_ROUNDS = 20
"""Rounds of swaps in one call. Each passes a goal one robot further down a row."""


def route_cost(scene: Scene, name: str, start: complex, goal: complex) -> float:
    """The metres of that robot's route; far more if the obstacle layer blocks it; inf if none."""
    found = find_route(scene.world, scene.robots[name].radius, start, goal)
    if found is None:
        return math.inf
    blocked = found[0].world is not scene.world
    return route_length(start, found[1]) + blocked * _BLOCKED * Margins.of(scene).body


def assign(
    scene: Scene, robots: Mapping[str, complex], places: Sequence[complex]
) -> tuple[dict[str, complex], float]:
    """The goals with the least total of cost times route length, and that total.

    Raises `Invalid` if walls leave both a robot and a place over.
    """
    if not places:
        return {}, 0.0
    names, specs = list(robots), scene.robots
    if scene.world.is_convex:
        lengths = np.abs(np.array(list(robots.values()))[:, None] - np.array(places))
    else:
        # Place by place, since each one's travel-cost field is built once and then kept a while.
        lengths = np.array(
            [[route_cost(scene, n, robots[n], at) for n in names] for at in places]
        ).T
    reachable = np.isfinite(lengths)
    lengths = np.where(reachable, lengths, 0.0)
    energies = np.array([specs[name].cost for name in names])[:, None] * lengths
    costs = energies * (1 + _TIE_BREAK * lengths / (lengths.max() or 1.0))
    rows, columns = linear_sum_assignment(np.where(reachable, costs, costs.sum() + 1.0))
    for row, column in zip(rows, columns, strict=True):
        if not reachable[row, column]:
            raise Invalid(f"no robot is left with a route to the place {show(places[column])}")
    goals = {names[row]: places[column] for row, column in zip(rows, columns, strict=True)}
    return goals, float(energies[rows, columns].sum())


def least_assignment_energy(
    scene: Scene, robots: Mapping[str, complex], places: Sequence[complex], tolerance: float
) -> LeastEnergy:
    """The bound is the best assignment by straight lines to within `tolerance` of the places."""
    starts, ends = np.array(list(robots.values())), np.array(places)
    costs = np.array([scene.robots[name].cost for name in robots])[:, None]
    straight = np.abs(starts[:, None] - ends)
    energies = costs * np.maximum(straight - tolerance, 0.0)
    pairs = linear_sum_assignment(energies)
    bound = float(energies[pairs].sum())
    if scene.world.is_convex:
        return LeastEnergy(bound)
    radii, routed = np.array([scene.robots[name].radius for name in robots]), straight.copy()
    for radius in np.unique(radii).tolist():
        routed[radii == radius] = travel_table(scene.world, radius, starts[radii == radius], ends)
    if np.allclose(routed[pairs], straight[pairs]):
        return LeastEnergy(bound)
    energies = costs * routed
    finite = np.isfinite(energies)
    pairs = linear_sum_assignment(np.where(finite, energies, energies[finite].sum() + 1.0))
    return LeastEnergy(bound, float(energies[pairs].sum()) if finite[pairs].all() else None)


def swap_goals(
    scene: Scene,
    robots: Mapping[str, complex],
    goals: Mapping[str, complex],
    stalled: Collection[str] = (),
) -> dict[str, complex]:
    """`goals`, after each robot has swapped with any that would be parked in its way.

    The one in front goes on, and the one behind takes its place. Each swap lowers the sum of
    squared route lengths, so swapping ends. Round `stalled` robots, cost does not count:
    that sum is made least, and if it already is, a parked neighbour makes room.
    """
    swaps = _Swaps(scene, robots, goals)
    waiting = [name for name in goals if scene.robots[name].radius]
    if swaps.even_out(stalled):
        return dict(zip(goals, swaps.goals.tolist(), strict=True))
    for turn in range(_ROUNDS):
        changed: dict[str, None] = {}
        for name in waiting:
            if other := swaps.try_swap(name, not turn and name in stalled):
                changed |= dict.fromkeys((name, other))
        waiting = list(changed)
    return dict(zip(goals, swaps.goals.tolist(), strict=True))


class _Swaps:
    def __init__(
        self, scene: Scene, robots: Mapping[str, complex], goals: Mapping[str, complex]
    ) -> None:
        self._world, self._specs = scene.world, [scene.robots[name] for name in goals]
        self._margins = margins = Margins.of(scene)
        self._hemmed_in = _HEMMED_IN * margins.body
        self._squared_gain = _SQUARED_GAIN * margins.resolution**2
        self._index = {name: index for index, name in enumerate(goals)}
        self._places = [robots[name] for name in goals]
        self._radii = np.array([spec.radius for spec in self._specs])
        self.goals = np.array(list(goals.values()), dtype=complex)

    def even_out(self, stalled: Collection[str]) -> bool:
        """Gives the robots round stalled ones the least sum of squared lengths, if that gains."""
        places = np.array(self._places)
        stuck = np.array([name in stalled for name in self._index], dtype=bool)
        stuck &= np.abs(places - self.goals) > self._radii
        apart = np.abs(places[:, None] - places[stuck])
        near = np.flatnonzero((apart < _JAM_RADIUS * self._margins.body).any(axis=1))
        if not len(near):
            return False
        jam = near.tolist()
        no_route = _NO_ROUTE * self._margins.body
        squares = np.minimum([[self._length(a, b) for a in jam] for b in jam], no_route).T ** 2
        rows, columns = linear_sum_assignment(squares)
        if squares[rows, columns].sum() > np.trace(squares) - self._squared_gain:
            return False
        self.goals[near] = self.goals[near[columns]]
        return True

    def try_swap(self, name: str, stalled: bool) -> str | None:
        """Swaps with the first robot that is worth it, and returns that one's name."""
        a = self._index[name]
        gain, detour = _GAIN * self._margins.resolution, _DETOUR * self._margins.body
        for b in self._in_the_way(a, stalled):
            own, theirs = self._length(a, a), self._length(b, b)
            taken, given = self._length(a, b), self._length(b, a)
            if theirs > taken or taken > own - gain or given == math.inf:
                continue
            cost_a, cost_b = self._specs[a].cost, self._specs[b].cost
            evener = taken**2 + given**2 < own**2 + theirs**2 - self._squared_gain
            cheap = cost_a * (taken - own - detour) + cost_b * (given - theirs) < 0
            gap = abs(self._places[a] - self._places[b]) - self._radii[a] - self._radii[b]
            # One parked behind could only take the goal by driving through the stalled robot.
            makes_room = gap < self._hemmed_in and max(theirs, given - own) < self._radii[b]
            if (evener and cheap) or (stalled and makes_room):
                self.goals[[a, b]] = self.goals[[b, a]]
                return self._specs[b].name
        return None

    def _in_the_way(self, a: int, stalled: bool) -> list[int]:
        """The robots whose goals lie on robot `a`'s route, the nearest first."""
        here, goal, radius = self._places[a], complex(self.goals[a]), self._specs[a].radius
        if abs(goal - here) < radius:
            return []
        path = find_path(self._world, radius, here, goal) or Path([here, goal])
        gaps = path.distances(self.goals) - radius - self._radii
        near = gaps < (self._hemmed_in if stalled else self._margins.passing_gap)
        near &= self._radii > 0
        near[a] = False
        return sorted(np.flatnonzero(near).tolist(), key=lambda b: abs(self.goals[b] - here))

    def _length(self, robot: int, owner: int) -> float:
        """Of `robot`'s route to `owner`'s goal."""
        radius, goal = self._specs[robot].radius, complex(self.goals[owner])
        return travel_distance(self._world, radius, self._places[robot], goal)
