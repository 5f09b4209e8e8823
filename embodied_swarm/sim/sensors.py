"""What robots sense of the truth. The built-in simulator and the ROS hosts share all this."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from embodied_swarm.geometry import Floats, Points, to_xy
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.readings import NEAREST, Fix, Odometry, Sighting
from embodied_swarm.sim.bodies import Bodies
from embodied_swarm.sim.cameras import Cameras
from embodied_swarm.sim.lidars import Lidars

T = TypeVar("T")


class Wheels:
    """Odometry, with a bias in distance and in heading for each robot. It starts at zero."""

    def __init__(self, mission: Mission, random: np.random.Generator) -> None:
        noisy, noise = _noisy(mission), mission.simulator
        self._scale = 1 + noisy * random.uniform(-1, 1, len(noisy)) * noise.odometry_scale
        self._drift = noisy * random.uniform(-1, 1, len(noisy)) * noise.odometry_drift
        self._position: Points = np.zeros(len(noisy), dtype=complex)
        self._heading: Floats = np.zeros(len(noisy))

    def read(self, bodies: Bodies) -> list[Odometry]:
        """Call once for each step of the bodies."""
        self._position += bodies.moved * self._scale * np.exp(1j * self._heading)
        self._heading += bodies.turned + self._drift * np.abs(bodies.moved)
        velocity = bodies.velocity * self._scale
        return list(
            map(Odometry, self._position.tolist(), self._heading.tolist(), velocity.tolist())
        )


class Sensed(NamedTuple):
    """What arrives at one tick, by the index of the robot. A fix holds its own age."""

    fixes: dict[int, Fix]
    frames: dict[int, list[Sighting]]
    frames_age: Sequence[float]
    scans: dict[int, Floats]
    scans_age: Sequence[float]


class _Stream(Generic[T]):
    """When each robot's sensor takes a reading, and when that arrives: at the first tick after.

    An ideal robot's sensor reads at every tick, and is never late.
    """

    def __init__(
        self, ticks_a_second: float, rate: float | None, delay: float, ideal: Sequence[bool]
    ) -> None:
        self._ideal = {index for index, is_ideal in enumerate(ideal) if is_ideal}
        self._per_tick = min(rate / ticks_a_second, 1.0) if rate else 1.0
        ticks = math.ceil(delay * ticks_a_second - 1e-9)
        self.ages = [0.0 if is_ideal else ticks / ticks_a_second for is_ideal in ideal]
        self._on_the_way: deque[dict[int, T]] = deque({} for _ in range(ticks))
        self._tick = 0

    def due(self, robots: Sequence[int]) -> Sequence[int]:
        """Those that take one now. Each robot's sensor runs a tick after the one before."""
        share, tick = self._per_tick, self._tick
        if share == 1.0:
            return robots
        return [i for i in robots if ((tick + i) * share + 1e-9) % 1.0 < share or i in self._ideal]

    def carry(self, taken: dict[int, T]) -> dict[int, T]:
        """Takes this tick's readings, and returns those that arrive."""
        self._tick += 1
        if not self._on_the_way:
            return taken
        at_once = {index: taken.pop(index) for index in self._ideal & taken.keys()}
        self._on_the_way.append(taken)
        return self._on_the_way.popleft() | at_once


class Sensors:
    """All but the wheels."""

    def __init__(self, mission: Mission, random: np.random.Generator) -> None:
        self.world = mission.true_world
        self.people: Points = np.zeros(0, dtype=complex)
        self.cameras, self.lidars = Cameras(mission, random), Lidars(mission, random)
        robots, rate = list(mission.scene.robots.values()), mission.scene.rate
        self._sensing, self._errors, self._random = mission.scene.sensing, mission.simulator, random
        self._noisy = _noisy(mission)
        has_camera = self._sensing.fiducials.enabled
        self._seers = [index for index, robot in enumerate(robots) if has_camera or robot.ideal]
        camera, lidar = self._errors.camera, self._errors.lidar
        ideal = [robot.ideal for robot in robots]
        self._fixes: _Stream[Fix] = _Stream(rate, None, self._errors.pose_delay, ideal)
        self._frames: _Stream[list[Sighting]] = _Stream(rate, camera.rate, camera.delay, ideal)
        self._scans: _Stream[Floats] = _Stream(rate, lidar.rate, lidar.delay, ideal)
        self._pose_error: Floats | None = None
        """(3, robots): each last pose's error in x, y and heading, in standard deviations."""
        self._fixed_at = np.full(len(robots), np.inf, dtype=complex), np.zeros(len(robots))

    def read(
        self,
        position: Points,
        heading: Floats,
        nearest: NDArray[np.intp],
        watch: Sequence[Sequence[str]] = (),
    ) -> Sensed:
        """Call once for each tick. `nearest` and `watch` are as for `Cameras.sightings`."""
        is_global = self._sensing.localization == "global"
        fixes, frames = self.fixes(position, heading) if is_global else {}, {}
        if looking := self._frames.due(self._seers):
            seen = self.cameras.sightings(self.world, position, heading, nearest, watch)
            if miss := self._errors.camera.miss:
                looking = [i for i in looking if self._random.random() >= miss * self._noisy[i]]
            frames = {i: seen[i] for i in looking}
        due = self._scans.due(list(self.lidars.lasers))
        scans = self.lidars.scans(due, self.world, position, heading, self.people)
        return Sensed(
            self._fixes.carry(fixes),
            self._frames.carry(frames), self._frames.ages,
            self._scans.carry(scans), self._scans.ages,
        )  # fmt: skip

    def fixes(self, position: Points, heading: Floats) -> dict[int, Fix]:
        """The poses in the map frame that are due."""
        errors, due = self._errors, np.ones(len(position), dtype=bool)
        if errors.pose_interval is not None:
            (metres, radians), (there, facing) = errors.pose_interval, self._fixed_at
            turned = np.abs(np.angle(np.exp(1j * (heading - facing))))
            due = (np.abs(position - there) >= metres) | (turned >= radians) | ~self._noisy
            there[due], facing[due] = position[due], heading[due]
            if not due.any():
                return {}
        error = self._random.standard_normal((3, len(position))) * self._noisy
        if self._pose_error is not None and (kept := errors.pose_correlation):
            error = kept * self._pose_error + math.sqrt(1 - kept**2) * error
            error = np.where(due, error, self._pose_error)
        x, y, turn = self._pose_error = error
        places = (position + (x + 1j * y) * errors.position_noise).tolist()
        headings, ages = (heading + turn * errors.heading_noise).tolist(), self._fixes.ages
        if errors.pose_interval is None:
            return {i: Fix(place, headings[i], ages[i]) for i, place in enumerate(places)}
        deviations = errors.position_noise, errors.heading_noise
        return {
            i: Fix(places[i], headings[i], ages[i], False, *deviations)
            if self._noisy[i]
            else Fix(places[i], headings[i])
            for i in np.flatnonzero(due).tolist()
        }

    def scan(self, index: int, position: Points, heading: Floats) -> Floats:
        """The range along each of `beam_angles`; inf where nothing is hit."""
        return self.lidars.scans([index], self.world, position, heading, self.people)[index]


def nearest_others(position: Points, most: int = NEAREST) -> NDArray[np.intp]:
    """For each robot, the indices of up to `most` others, the nearest first."""
    count = len(position)
    most = min(most, count - 1)
    if count <= 70:
        offsets = position[:, None] - position[None, :]
        squares = offsets.real**2 + offsets.imag**2
        np.fill_diagonal(squares, np.inf)
        return squares.argsort(axis=1, kind="stable")[:, :most]
    xy = to_xy(position)
    found: NDArray[np.intp] = KDTree(xy).query(xy, most + 1)[1]
    # Where robots coincide, a robot need not come first in its own row.
    mine = found == np.arange(count)[:, None]
    mine[~mine.any(axis=1), -1] = True
    return found[~mine].reshape(count, most)


def _noisy(mission: Mission) -> NDArray[np.bool_]:
    return np.array([not robot.ideal for robot in mission.scene.robots.values()])
