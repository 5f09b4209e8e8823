"""What robots sense of the truth. The built-in simulator and the Gazebo host share all this."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from embodied_swarm.geometry import Floats, Points, to_xy
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.readings import NEAREST, Fix, Odometry, Sighting
from embodied_swarm.protocol.specs import Laser
from embodied_swarm.sim.bodies import Bodies
from embodied_swarm.world.floor import cast_at_discs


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


class Sensors:
    def __init__(self, mission: Mission, random: np.random.Generator) -> None:
        self._mission, self._random, self.world = mission, random, mission.true_world
        self._robots = list(mission.scene.robots.values())
        self._names = np.array(list(mission.scene.robots), dtype=object)
        self._index = {name: index for index, name in enumerate(mission.scene.robots)}
        self._noisy = _noisy(mission)
        self._radius = np.array([robot.radius for robot in self._robots])

    def fixes(self, position: Points, heading: Floats) -> list[Fix]:
        noise = self._mission.simulator
        x, y, turn = self._random.standard_normal((3, len(position))) * self._noisy
        position = position + (x + 1j * y) * noise.position_noise
        return list(map(Fix, position.tolist(), (heading + turn * noise.heading_noise).tolist()))

    def sightings(
        self,
        position: Points,
        heading: Floats,
        nearest: NDArray[np.intp],
        watch: Sequence[Sequence[str]],
    ) -> list[list[Sighting]]:
        """What each camera sees of the robots in its row of `nearest`, and those in its `watch`.

        A row lists a robot's nearest others, so it holds all that could hide one of them.
        """
        count, kept = nearest.shape
        seers, seen = np.repeat(np.arange(count), kept), nearest.ravel()
        offsets = position[nearest] - position[:, None]
        hidden = _hidden(
            offsets[:, :, None], offsets[:, None, :], self._radius[nearest][:, None, :]
        )
        hidden = hidden.ravel()
        if kept < count - 1 and any(watch):
            pairs = [(i, self._index[name]) for i, names in enumerate(watch) for name in names]
            far_seers, far = np.array(pairs).T
            beyond = (nearest[far_seers] != far[:, None]).all(axis=1) & (far != far_seers)
            far_seers, far = far_seers[beyond], far[beyond]
            others = position[None, :] - position[far_seers, None]
            far_hidden = _hidden(
                (position[far] - position[far_seers])[:, None], others, self._radius
            )
            order = np.append(seers, far_seers).argsort(kind="stable")
            seers, seen = np.append(seers, far_seers)[order], np.append(seen, far)[order]
            hidden = np.append(hidden, far_hidden)[order]
        return self._frames(position, heading, seers, seen, hidden)

    def _frames(
        self,
        position: Points,
        heading: Floats,
        seers: NDArray[np.intp],
        seen: NDArray[np.intp],
        hidden: NDArray[np.bool_],
    ) -> list[list[Sighting]]:
        fiducials = self._mission.scene.sensing.fiducials
        local = (position[seen] - position[seers]) * np.exp(-1j * heading)[seers]
        visible = ~hidden & (np.abs(local) <= fiducials.range)
        if fiducials.fov < 2 * np.pi:
            visible &= np.abs(np.angle(local)) <= fiducials.fov / 2
        noisy = self._noisy[seers]
        if not self.world.is_convex:
            asked = visible & noisy
            visible[asked] = ~self.world.hides(position[seers[asked]], position[seen[asked]])
        visible |= ~noisy
        seers, seen, local = seers[visible], seen[visible], local[visible]
        along, across, turn = self._random.uniform(-1, 1, (3, len(seers))) * noisy[visible]
        local = local * (1 + along * fiducials.range_noise / (np.abs(local) + 1e-9))
        local *= np.exp(1j * fiducials.bearing_noise * across)
        facing = heading[seen] - heading[seers] + turn * fiducials.heading_noise
        found = list(zip(self._names[seen].tolist(), local.tolist(), facing.tolist(), strict=True))
        ends = np.searchsorted(seers, np.arange(len(position) + 1)).tolist()
        return [found[ends[i] : ends[i + 1]] for i in range(len(position))]

    def scan(self, index: int, laser: Laser, position: Points, heading: Floats) -> Floats:
        """The range along each of `beam_angles`; inf where nothing is hit."""
        origin = position[index] + laser.mount.position * np.exp(1j * heading[index])
        directions = np.exp(1j * (heading[index] + laser.mount.heading + beam_angles(laser)))
        near = np.abs(position - origin) < laser.range + self._radius
        near[index] = False
        ranges = np.minimum(
            self.world.cast(complex(origin), directions, laser.range),
            cast_at_discs(position[near] - origin, self._radius[near], directions),
        )
        noise = self._random.standard_normal(laser.beams) * laser.noise * self._noisy[index]
        return np.where(ranges <= laser.range, ranges + noise, np.inf)


def beam_angles(laser: Laser) -> Floats:
    return np.linspace(-laser.fov / 2, laser.fov / 2, laser.beams)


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


def _hidden(targets: Points, bodies: Points, radii: Floats) -> NDArray[np.bool_]:
    """Whether the line from the origin to a target crosses a body, which the last axis lists."""
    length = np.abs(targets) + 1e-12
    seen = bodies * (targets.conj() / length)
    crosses = (np.abs(seen.imag) < radii) & (seen.real > 0) & (seen.real < length - 1e-9)
    hidden: NDArray[np.bool_] = crosses.any(axis=-1)
    return hidden


def _noisy(mission: Mission) -> NDArray[np.bool_]:
    return np.array([not robot.ideal for robot in mission.scene.robots.values()])
