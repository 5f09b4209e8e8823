"""Telling which of the things that a laser sees are moving, and remembering those.

A thing has moved if it lies where an earlier scan's beams passed freely, or if the beams now pass
where it lay. That holds for any shape, and from any point of view. All places here are in the
wheels' frame, so a correction of the robot's pose moves nothing.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from embodied_swarm.geometry import Floats, Points, Pose
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Laser, Scene

STANDING = 3.0
"""Seconds for which something must stand still in view before it is taken as fixed."""
HIDDEN = 2.0
"""Seconds for which something that moved is feared after it has gone out of view."""
_COMPARED = (0.15, 0.6, 1.4)
"""Seconds back to the scans that a new one is compared with. The oldest shows a slow walker."""
_UNSTAMPED, _SWEEP = 0.12, 0.03
"""Seconds by which all scans may be older than their stamps say, and by which one return's time
may differ from its scan's: a lidar turns while the robot does."""
_NOISE = 2.0
"""Resolutions by which two ranges to one place may differ."""
_FEWEST = 2
"""Returns that must show a move. A single one may be from a thin leg that beams often miss."""
_SURE_RANGE = 0.95
"""The share of a laser's range within which no return means that nothing is there."""


@dataclass
class Scan:
    time: float
    laser: Pose
    returns: Points
    """All of them, relative to the laser's place."""
    unknown: Points
    """Where those lie that neither the map nor a team-mate explains."""
    speed: float
    turn_rate: float
    ranges: Floats | None = field(default=None, repr=False)
    """The nearest return in each direction, once that has been needed."""


@dataclass
class MovingObstacle:
    points: Points
    """Its returns when it was last seen."""
    seen: float
    moved: float


class MovingObstacles:
    def __init__(self, laser: Laser, scene: Scene) -> None:
        self.obstacles: list[MovingObstacle] = []
        self._margins, self._top_speed = Margins.of(scene), scene.safety.obstacle_speed
        self.describe(laser)

    def describe(self, laser: Laser) -> None:
        """Starts afresh with the scans of `laser`. What has been seen to move is remembered."""
        self._laser = laser
        self._bins = round(math.tau / max(laser.spacing, math.radians(1)))
        self._earlier: deque[Scan] = deque()

    def update(self, scan: Scan, objects: Sequence[NDArray[np.intp]]) -> list[bool]:
        """`objects` are clusters of `scan.unknown`. Returns which of them are not fixed."""
        moved = self._have_moved(scan, objects) if objects else []
        self._earlier.append(scan)
        while scan.time - self._earlier[0].time > _COMPARED[-1]:
            self._earlier.popleft()
        known, self.obstacles = self.obstacles, []
        unseen, moving = list(known), []
        for indices, has_moved in zip(objects, moved, strict=True):
            points = scan.unknown[indices]
            near = [old for old in known if self._continues(old, points, scan.time, has_moved)]
            unseen = [old for old in unseen if not any(old is each for each in near)]
            last = scan.time if has_moved else max((old.moved for old in near), default=-math.inf)
            moving.append(scan.time - last < STANDING)
            if moving[-1]:
                self.obstacles.append(MovingObstacle(points, scan.time, last))
        self.obstacles += [old for old in unseen if scan.time - old.seen < HIDDEN]
        return moving

    def identify(self, centre: complex, reach: float) -> None:
        """Forgets what lay within `reach` of `centre`: it has turned out to be a team-mate."""
        self.obstacles = [e for e in self.obstacles if np.abs(e.points - centre).max() > reach]
        for scan in self._earlier:
            if len(scan.unknown):
                scan.unknown = scan.unknown[np.abs(scan.unknown - centre) > reach]

    def _continues(self, old: MovingObstacle, points: Points, time: float, moved: bool) -> bool:
        reach = self._margins.passing_gap + moved * self._top_speed * (time - old.seen)
        return bool(np.abs(points[:, None] - old.points).min() < reach)

    def _have_moved(self, scan: Scan, objects: Sequence[NDArray[np.intp]]) -> list[bool]:
        entered, left = np.zeros(len(scan.unknown), dtype=bool), set()
        for earlier in self._compared_with(scan):
            entered |= self._passes(earlier, scan, scan.unknown)
            vacated = earlier.unknown[self._passes(scan, earlier, earlier.unknown)]
            if len(vacated) < _FEWEST:
                continue
            # What stood there has gone to the nearest of the objects, if it could reach any.
            apart = np.abs(vacated[:, None] - scan.unknown)
            reach = self._top_speed * (scan.time - earlier.time) + self._margins.least_gap
            nearest = apart.argmin(axis=1)[apart.min(axis=1) < min(reach, self._margins.body)]
            left |= {
                number
                for number, indices in enumerate(objects)
                if np.isin(nearest, indices).sum() >= _FEWEST
            }
        return [
            number in left or int(entered[indices].sum()) >= _FEWEST
            for number, indices in enumerate(objects)
        ]

    def _compared_with(self, scan: Scan) -> list[Scan]:
        chosen = {
            min(range(len(self._earlier)), key=lambda i: abs(scan.time - self._earlier[i].time - t))
            for t in (_COMPARED if self._earlier else ())
        }
        return [self._earlier[index] for index in sorted(chosen)]

    def _passes(self, scan: Scan, other: Scan, points: Points) -> NDArray[np.bool_]:
        """Whether `scan`'s beams passed freely by each of `points`, which `other` has seen."""
        if not len(points):
            return np.zeros(0, dtype=bool)
        laser, bins = self._laser, self._bins
        facing = cmath.rect(1.0, -scan.laser.heading)
        if scan.ranges is None:
            nearest_last = scan.returns[np.abs(scan.returns).argsort()[::-1]]
            scan.ranges = np.full(bins, _SURE_RANGE * laser.range)
            scan.ranges[self._bin(nearest_last * facing)] = np.abs(nearest_last)
            if not laser.is_all_round:
                bearings = np.angle(np.exp(1j * math.tau / bins * np.arange(bins)))
                scan.ranges[np.abs(bearings) > laser.fov / 2] = 0.0
        local = (points - scan.laser.position) * facing
        distance = np.abs(local)
        slack = _NOISE * self._margins.resolution + _UNSTAMPED * abs(scan.speed - other.speed)
        # The beams on both sides must have passed too: an edge may lie between two of them.
        sideways = slack / 2 / max(distance.min(), slack)
        swing = sideways + _UNSTAMPED * abs(scan.turn_rate - other.turn_rate)
        swing += _SWEEP * (abs(scan.turn_rate) + abs(other.turn_rate))
        free = minimum_filter1d(scan.ranges, 2 * round(swing * bins / math.tau) + 5, mode="wrap")
        passed: NDArray[np.bool_] = free[self._bin(local)] > distance + slack
        return passed

    def _bin(self, local: Points) -> NDArray[np.intp]:
        return np.rint(np.angle(local) * (self._bins / math.tau)).astype(np.intp) % self._bins
