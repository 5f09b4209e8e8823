"""What each robot's laser measures. All lasers of one kind are cast together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.specs import Laser
from embodied_swarm.sim.people import PERSON_RADIUS
from embodied_swarm.world.floor import World
from embodied_swarm.world.rays import Fans

_BATCH = 32
"""Scans that are cast at once. The arrays of more would not fit a processor's cache."""


class Lidars:
    def __init__(self, mission: Mission, random: np.random.Generator) -> None:
        robots = list(mission.scene.robots.values())
        self._random, self._miss = random, mission.simulator.lidar.miss
        self._noisy = [not robot.ideal for robot in robots]
        self._radius = np.array([robot.radius for robot in robots])
        self.lasers = {index: robot.laser for index, robot in enumerate(robots) if robot.laser}
        self._kinds: dict[Laser, set[int]] = {}
        for index, laser in self.lasers.items():
            self._kinds.setdefault(laser, set()).add(index)
        beams = {e: np.exp(1j * (beam_angles(e) + e.mount.heading)) for e in self._kinds}
        self._beams = {index: beams[laser] for index, laser in self.lasers.items()}
        """The direction of each beam, in its robot's frame."""

    def hits(self, index: int, ranges: Floats) -> Points:
        """Where the beams of a robot's scan end, in its frame, as `Laser.hits` gives them."""
        hit = np.isfinite(ranges)
        ends: Points = self.lasers[index].mount.position + ranges[hit] * self._beams[index][hit]
        return ends

    def scans(
        self, robots: Sequence[int], world: World, position: Points, heading: Floats, people: Points
    ) -> dict[int, Floats]:
        """For each of `robots`, the range along each of `beam_angles`; inf where nothing is hit."""
        true: dict[int, Floats] = {}
        for laser, owners in self._kinds.items():
            due = [index for index in robots if index in owners]
            for first in range(0, len(due), _BATCH):
                batch = due[first : first + _BATCH]
                ranges = self._cast(laser, np.array(batch), world, position, heading, people)
                true.update(zip(batch, ranges, strict=True))
        return {index: self._blur(index, true[index]) for index in robots}

    def _cast(
        self,
        laser: Laser,
        robots: NDArray[np.intp],
        world: World,
        position: Points,
        heading: Floats,
        people: Points,
    ) -> Floats:
        origins = position[robots] + laser.mount.position * np.exp(1j * heading[robots])
        # A fan's frame has its first beam on the x axis.
        turns = np.exp(-1j * (heading[robots] + laser.mount.heading - laser.fov / 2))
        fans = Fans(beam_angles(laser) + laser.fov / 2, len(robots))

        offsets = np.append(position, people) - origins[:, None]
        radii = np.append(self._radius, np.full(len(people), PERSON_RADIUS))
        near = np.abs(offsets) < laser.range + radii
        near[np.arange(len(robots)), robots] = False
        fan, body = np.nonzero(near)
        fans.cast_at_discs(fan, offsets[near] * turns[fan], radii[body])

        if not world.is_open:
            walls = [world.capsules_near(origin, laser.range) for origin in origins.tolist()]
            fan = np.repeat(np.arange(len(robots)), [len(each[0]) for each in walls])
            starts, ends, radii = map(np.concatenate, zip(*walls, strict=True))
            origin, turn = origins[fan], turns[fan]
            fans.cast_at_capsules(fan, (starts - origin) * turn, (ends - origin) * turn, radii)
        ranges = fans.ranges
        return np.where(ranges <= laser.range, ranges, np.inf)

    def _blur(self, index: int, ranges: Floats) -> Floats:
        laser, noisy = self.lasers[index], self._noisy[index]
        ranges = ranges + self._random.normal(0.0, laser.noise * noisy, laser.beams)
        if self._miss:
            ranges[self._random.random(laser.beams) < self._miss * noisy] = np.inf
        return ranges


def beam_angles(laser: Laser) -> Floats:
    return laser.spacing * np.arange(laser.beams, dtype=float) - laser.fov / 2
