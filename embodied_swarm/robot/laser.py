"""What a laser's returns are: the map, team-mates, or something unknown that stands or moves."""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Points, Pose
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Laser, Scene
from embodied_swarm.robot.discs import clusters
from embodied_swarm.robot.localization import Localizer
from embodied_swarm.robot.moving_obstacles import MovingObstacles, Scan
from embodied_swarm.robot.team_mates import Returns, TeamMateFinder
from embodied_swarm.robot.tracking import Tracker
from embodied_swarm.world.floor import nearest_by_sector
from embodied_swarm.world.wall_field import wall_field

_MEMORY = 3.6
"""Seconds for which what has left a forward laser's view is still avoided."""
_KEEP_EVERY = 0.3
"""Seconds between the scans that are kept for that."""
_ON_WALL, _BEARING_ERROR = 1.5, 0.01
"""By how much a return may miss the mapped wall that it hit: resolutions, and a share of range."""
_HEADING_ERROR = 0.04
"""Radians by which the robot's heading on the map may be off."""
_USUAL_DELAY = 0.1
"""Seconds by which a scan is taken to be late at least, whatever its stamp says."""


class LaserPerception:
    def __init__(self, laser: Laser, scene: Scene) -> None:
        self._laser, self._world = laser, scene.world
        self._margins = Margins.of(scene)
        self._unit = self._margins.resolution
        self._motion = MovingObstacles(laser, scene)
        self._team_mates = TeamMateFinder(scene)
        self._names_all = scene.sensing.share_poses or len(scene.robots) == 1
        self._older: deque[tuple[float, Points]] = deque()
        self._solid: Points = np.zeros(0, dtype=complex)
        """What to keep clear of, in the wheels' frame."""
        self._clear = (0j, math.inf)
        """A circle in that frame that holds none of it: its centre and its radius."""
        self._time, self._staleness = -math.inf, 0.0
        self.fixed: Points = np.zeros(0, dtype=complex)
        """The last scan's returns from fixed things that the map lacks, in the map frame."""
        self.unnamed: list[tuple[complex, bool]] = []
        """Where objects are that may be team-mates, in the map frame, and whether each moves."""

    @property
    def spec(self) -> Laser:
        return self._laser

    def describe(self, laser: Laser) -> None:
        """Takes the laser's true place and view, which the mission need not have given."""
        self._laser = laser
        self._motion.describe(laser)

    def localize(self, age: float, scan: Points, me: Localizer, tracker: Tracker) -> None:
        """Matches a scan to the map. Call it before the tracker takes this tick's readings."""
        if not me.wants_match or self._world.is_open:
            return
        pose = me.pose_before(age)
        if tracker.bodies:
            turn = cmath.rect(1.0, -pose.heading)
            centres = np.array([each.position - pose.position for each in tracker.bodies]) * turn
            radii = np.array([each.spec.radius for each in tracker.bodies])
            gates = self._team_mates.gates(np.array([each.doubt for each in tracker.bodies]))
            outside = np.abs(scan - centres[:, None]) > (radii + 2 * gates)[:, None]
            scan = scan[outside.all(axis=0)]
        me.match(age, scan, wall_field(self._world, pose.position, self._laser.range))

    def take(self, now: float, age: float, scan: Points, me: Localizer, tracker: Tracker) -> None:
        """`scan` holds the returns in the robot's frame, as they were `age` seconds ago."""
        time, mount = now - age, self._laser.mount
        period, self._time = min(time - self._time, 1.0), time
        if period < 1.0:
            self._staleness = period + max(age, _USUAL_DELAY)
        on_map, on_wheels = (
            me.pose_before(age).compose(mount),
            me.wheels.pose_at(time).compose(mount),
        )
        returns = (scan - mount.position) * cmath.rect(1.0, on_map.heading - mount.heading)
        to_wheels = cmath.rect(1.0, on_wheels.heading - on_map.heading)
        beams = returns * to_wheels
        places = beams + on_wheels.position

        foreign = self._off_the_map(returns, on_map, me.uncertainty)
        swing = _HEADING_ERROR + _USUAL_DELAY * abs(me.wheels.turn_rate)
        spacing = self._laser.spacing
        on_robots, strange, found = self._team_mates.explain(
            Returns(returns[foreign], on_map.position, age, spacing, swing), tracker
        )
        for track in found:
            centre = (track.position - on_map.position) * to_wheels + on_wheels.position
            swept = (abs(track.velocity) + track.spec.max_speed) / 2 * self._staleness
            self._motion.identify(centre, track.spec.radius + self._team_mates.on_disc + swept)
        unknown = foreign[strange]
        objects = clusters(returns[unknown], self._margins.least_gap, spacing)
        seen = Scan(
            time, on_wheels, beams, places[unknown],
            abs(me.wheels.velocity), me.wheels.turn_rate,
        )  # fmt: skip
        moving = self._motion.update(seen, objects)

        solid, lasting = np.ones(len(returns), dtype=bool), np.ones(len(returns), dtype=bool)
        solid[foreign[on_robots]] = lasting[foreign] = False
        self.unnamed, fixed = [], [np.zeros(0, dtype=complex)]
        for indices, moves in zip(objects, moving, strict=True):
            points = returns[unknown[indices]]
            lasting[unknown[indices]] = not moves
            if not self._names_all and self._team_mates.radii_that_fit(points, spacing):
                self.unnamed.append((on_map.position + complex(points.mean()), moves))
            elif not moves:
                fixed.append(on_map.position + points)
        self.fixed = np.concatenate(fixed)
        self._remember(time, places[solid], places[lasting])
        nearest = np.abs(self._solid - on_wheels.position).min(initial=math.inf)
        self._clear = (on_wheels.position, float(nearest))

    def walls_near(self, me: Localizer, reach: float) -> list[complex]:
        """Vectors to the nearest return in each direction, apart from those on team-mates."""
        centre, radius = self._clear
        if abs(me.to_map(centre) - me.position) + reach < radius:
            return []
        return nearest_by_sector(me.to_map(self._solid) - me.position, reach)

    def room_to_moving(self, now: float, me: Localizer, top_speed: float) -> float:
        """Metres from the robot's centre to the nearest place that anything which has been seen
        moving may have reached, by the time that the next scan can tell."""
        position, room = me.wheels.pose_at(now).position, math.inf
        for each in self._motion.obstacles:
            unseen = max(now - each.seen, self._staleness)
            room = min(room, float(np.abs(each.points - position).min()) - top_speed * unseen)
        return room

    def _off_the_map(self, returns: Points, laser: Pose, uncertainty: float) -> NDArray[np.intp]:
        """The indices of the returns that no mapped wall explains."""
        if self._world.is_open:
            return np.arange(len(returns))
        walls = wall_field(self._world, laser.position, self._laser.range)
        tolerance = _ON_WALL * self._unit + min(uncertainty, self._margins.least_gap)
        distance = walls.distance(returns + laser.position)
        return np.flatnonzero(distance > tolerance + _BEARING_ERROR * np.abs(returns))

    def _remember(self, time: float, solid: Points, lasting: Points) -> None:
        """An all-round laser needs only one older scan, for the beams that the new one missed."""
        older, memory = self._older, _KEEP_EVERY if self._laser.is_all_round else _MEMORY
        self._solid = np.concatenate([solid, *(each for _, each in older)])
        if not older or time - older[-1][0] >= _KEEP_EVERY - 1e-6:
            older.append((time, lasting))
        while time - older[0][0] >= memory - 1e-6 and len(older) > 1:
            older.popleft()
