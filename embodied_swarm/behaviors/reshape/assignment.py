"""`assignment`: who takes which place, and the swaps that keep those who arrive out of the way."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from embodied_swarm.geometry import nearest_on_segments
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid, show
from embodied_swarm.world.routes import find_route, travel_distance

_TIE_BREAK = 1e-6
"""The weight of squared distance. In a row, all assignments tie, and this keeps robots in order."""
_PASSING_GAP = 0.2
"""Metres between bodies below which a parked robot is in another's way."""
_DETOUR = 0.3
"""Metres that going round a parked robot is taken to cost. A swap may cost as much."""
_HEMMED_IN = 0.6
"""Metres of gap within which a parked robot may be what has stalled another."""
_KNOT = 2.5
"""Metres from a stalled robot within which others are taken to be part of its jam."""
_GAIN = 0.05
"""By which a swap must shorten a route (m), and the sum of their squares, so noise undoes none."""
_ROUNDS = 20
"""Of swaps, in one look. Each passes a goal one robot further down a row."""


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
            [
                [travel_distance(scene.world, specs[n].radius, robots[n], place) for n in names]
                for place in places
            ]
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
        self._index = {name: index for index, name in enumerate(goals)}
        self._places = [robots[name] for name in goals]
        self._radii = np.array([spec.radius for spec in self._specs])
        self.goals = np.array(list(goals.values()), dtype=complex)

    def even_out(self, stalled: Collection[str]) -> bool:
        """Gives the robots round stalled ones the least sum of squared lengths, if that gains."""
        places = np.array(self._places)
        stuck = np.array([name in stalled for name in self._index], dtype=bool)
        stuck &= np.abs(places - self.goals) > self._radii
        near = np.flatnonzero((np.abs(places[:, None] - places[stuck]) < _KNOT).any(axis=1))
        if not len(near):
            return False
        knot = near.tolist()
        squares = np.minimum([[self._length(a, b) for a in knot] for b in knot], 1e4).T ** 2
        rows, columns = linear_sum_assignment(squares)
        if squares[rows, columns].sum() > np.trace(squares) - _GAIN:
            return False
        self.goals[near] = self.goals[near[columns]]
        return True

    def try_swap(self, name: str, stalled: bool) -> str | None:
        """Swaps with the first robot that is worth it, and returns that one's name."""
        a = self._index[name]
        for b in self._in_the_way(a, stalled):
            own, theirs = self._length(a, a), self._length(b, b)
            taken, given = self._length(a, b), self._length(b, a)
            if theirs > taken or taken > own - _GAIN or given == math.inf:
                continue
            cost_a, cost_b = self._specs[a].cost, self._specs[b].cost
            evener = taken**2 + given**2 < own**2 + theirs**2 - _GAIN
            cheap = cost_a * (taken - own - _DETOUR) + cost_b * (given - theirs) < 0
            gap = abs(self._places[a] - self._places[b]) - self._radii[a] - self._radii[b]
            # One parked behind could only take the goal by driving through the stalled robot.
            makes_room = gap < _HEMMED_IN and max(theirs, given - own) < self._radii[b]
            if (evener and cheap) or (stalled and makes_room):
                self.goals[[a, b]] = self.goals[[b, a]]
                return self._specs[b].name
        return None

    def _in_the_way(self, a: int, stalled: bool) -> list[int]:
        """The robots whose goals lie on robot `a`'s route, the nearest first."""
        here, goal, radius = self._places[a], complex(self.goals[a]), self._specs[a].radius
        if abs(goal - here) < radius:
            return []
        found = None if self._world.is_convex else find_route(self._world, radius, here, goal)
        route = np.array([here, *(found[1] if found else [goal])])
        goals = self.goals[:, None]
        apart = np.abs(nearest_on_segments(goals, route[:-1], route[1:]) - goals).min(axis=1)
        near = apart - radius - self._radii < (_HEMMED_IN if stalled else _PASSING_GAP)
        near &= self._radii > 0
        near[a] = False
        return sorted(np.flatnonzero(near).tolist(), key=lambda b: abs(self.goals[b] - here))

    def _length(self, robot: int, owner: int) -> float:
        """Of `robot`'s route to `owner`'s goal."""
        radius, goal = self._specs[robot].radius, complex(self.goals[owner])
        return travel_distance(self._world, radius, self._places[robot], goal)
