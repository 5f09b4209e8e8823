"""Distance, energy and contacts, from ground truth alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.geometry import Floats, Points, nearest_on_segments, to_xy
from embodied_swarm.mission.loading import Mission
from embodied_swarm.sim.people import PERSON_RADIUS, People

AT_REST = 0.05
"""Metres a second up to which a robot counts as at rest when it is touched."""
_WALL = -1
_LISTED = 100
_FEW = 40
"""Up to this many bodies, every pair is measured."""
_LEEWAY = 0.5
_WATCHED = 1.0
"""Metres. Gaps wider than this are not measured each tick."""


@dataclass(frozen=True)
class Contact:
    time: float
    robot: str
    other: str
    """A robot's name, "a wall" or "a person"."""
    speed: float | None = None
    """Of the robot, or the faster of the two, in metres a second. Old summaries have none."""


class Referee:
    """A contact is counted once, when it begins. Motion between ticks is taken as straight."""

    def __init__(self, mission: Mission) -> None:
        robots = list(mission.scene.robots.values())
        self._names, self._world = list(mission.scene.robots), mission.true_world
        self._world_at = mission.true_world_at
        self._cost = np.array([robot.cost for robot in robots])
        self._radius = np.array([robot.radius for robot in robots])
        self._bodies = np.flatnonzero(self._radius)
        self._pairs = self._bodies[np.array(np.triu_indices(min(len(self._bodies), _FEW), 1))]
        self._leeway = math.inf if len(self._bodies) <= _FEW else 0.0
        """Metres that any robot may yet move before the near pairs must be found again."""
        self._last: Points | None = None
        self._touching: set[tuple[int, int]] = set()
        self._wall_gap: Floats = np.full(len(robots), -np.inf)
        """Never more than each robot's true gap to the nearest wall."""
        self.distance: Floats = np.zeros(len(robots))
        self.contacts = self.moving_contacts = 0
        """How often a robot began to touch something: in all, and while it was moving."""
        self._people, self._walked = People(mission.people), np.zeros(0, dtype=complex)
        self._time = 0.0
        self.first_contacts: list[Contact] = []
        self.robot_gap = self.wall_gap = math.inf
        """The narrowest gaps of the last tick."""
        self._closest = math.inf

    @property
    def closest_approach(self) -> float | None:
        """The narrowest gap so far, to a robot or a wall."""
        return self._closest if math.isfinite(self._closest) else None

    @property
    def energy(self) -> Floats:
        return self.distance * self._cost

    def observe(self, time: float, position: Points) -> None:
        last = position if self._last is None else self._last
        moved, self._last = np.abs(position - last), position
        self.distance += moved
        self._world = self._world_at(time)
        touching = self._touching_robots(last, position, moved) | self._touching_walls(
            last, position, moved
        )
        touching |= self._touching_people(time, last, position)
        for a, b in sorted(touching - self._touching):
            metres = float(max(moved[a], moved[b] if b >= 0 else 0.0))
            speed = metres / (time - self._time) if time > self._time else 0.0
            self.contacts += 1
            self.moving_contacts += speed > AT_REST
            if len(self.first_contacts) < _LISTED:
                other = self._names[b] if b >= 0 else "a wall" if b == _WALL else "a person"
                self.first_contacts.append(Contact(time, self._names[a], other, speed))
        self._touching, self._time = touching, time
        self._closest = min(self._closest, self.robot_gap, self.wall_gap)

    def _touching_people(self, time: float, last: Points, position: Points) -> set[tuple[int, int]]:
        """Each person has a number of their own, below that of the walls."""
        before, places = self._walked, self._people.at(time)
        self._walked = places
        (present,) = np.nonzero(np.isfinite(places))
        if not len(present):
            return set()
        now = places[present]
        then = np.where(np.isfinite(before[present]), before[present], now) if len(before) else now
        closest = nearest_on_segments(0j, last[:, None] - then, position[:, None] - now)
        gaps = (np.abs(closest) - self._radius[:, None] - PERSON_RADIUS)[self._bodies]
        self._closest = min(self._closest, float(gaps.min(initial=math.inf)))
        robots, people = np.nonzero(gaps < 0)
        return set(
            zip(self._bodies[robots].tolist(), (_WALL - 1 - present[people]).tolist(), strict=True)
        )

    def _touching_robots(
        self, last: Points, position: Points, moved: Floats
    ) -> set[tuple[int, int]]:
        self._leeway -= (farthest := float(moved.max()))
        if self._leeway <= 0.0:
            reach = 2 * (self._radius.max() + farthest + _LEEWAY) + _WATCHED
            tree = KDTree(to_xy(position[self._bodies]))
            self._pairs = self._bodies[tree.query_pairs(reach, output_type="ndarray").T]
            self._leeway = _LEEWAY
        a, b = self._pairs
        closest = nearest_on_segments(0j, last[a] - last[b], position[a] - position[b])
        gaps = np.abs(closest) - self._radius[a] - self._radius[b]
        self.robot_gap = float(gaps.min(initial=math.inf))
        if self.robot_gap >= 0:
            return set()
        return set(zip(a[gaps < 0].tolist(), b[gaps < 0].tolist(), strict=True))

    def _touching_walls(
        self, last: Points, position: Points, moved: Floats
    ) -> set[tuple[int, int]]:
        if self._world.is_open:
            self.wall_gap = math.inf
            return set()
        self._wall_gap -= moved
        # Only a robot that may now be the nearest to a wall, or touching one, is measured again.
        due = np.flatnonzero(
            self._wall_gap < max(min(self.wall_gap + moved.max(), 1e9), 0.0) + 1e-9
        )
        clearance = self._world.clearance(position[due])
        self._wall_gap[due] = clearance - self._radius[due]
        self.wall_gap = float(self._wall_gap.min())
        touching = (self._wall_gap[due] < 0) | (clearance == 0)
        thin = clearance < moved[due]
        touching[thin] |= self._world.hides(last[due[thin]], position[due[thin]])
        return {(index, _WALL) for index in due[touching].tolist()}
