"""What each robot's camera makes of the robots that it can see."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.readings import Sighting
from embodied_swarm.world.floor import World


class Cameras:
    def __init__(self, mission: Mission, random: np.random.Generator) -> None:
        robots = mission.scene.robots
        self._fiducials, self._errors = mission.scene.sensing.fiducials, mission.simulator.camera
        self._random, self._names = random, np.array(list(robots), dtype=object)
        self._index = {name: index for index, name in enumerate(robots)}
        self._noisy = np.array([not robot.ideal for robot in robots.values()])
        self._radius = np.array([robot.radius for robot in robots.values()])

    def sightings(
        self,
        world: World,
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
        return self._frames(world, position, heading, seers, seen, hidden)

    def _frames(
        self,
        world: World,
        position: Points,
        heading: Floats,
        seers: NDArray[np.intp],
        seen: NDArray[np.intp],
        hidden: NDArray[np.bool_],
    ) -> list[list[Sighting]]:
        fiducials = self._fiducials
        local = (position[seen] - position[seers]) * np.exp(-1j * heading)[seers]
        visible = ~hidden & (np.abs(local) <= fiducials.range)
        if fiducials.fov < 2 * np.pi:
            visible &= np.abs(np.angle(local)) <= fiducials.fov / 2
        noisy = self._noisy[seers]
        if not world.is_convex:
            asked = visible & noisy
            visible[asked] = ~world.hides(position[seers[asked]], position[seen[asked]])
        visible |= ~noisy
        seers, seen = seers[visible], seen[visible]
        local, facing = self._blur(local[visible], heading[seen] - heading[seers], noisy[visible])
        found = list(zip(self._names[seen].tolist(), local.tolist(), facing.tolist(), strict=True))
        ends = np.searchsorted(seers, np.arange(len(position) + 1)).tolist()
        return [found[ends[i] : ends[i + 1]] for i in range(len(position))]

    def _blur(
        self, local: Points, facing: Floats, noisy: NDArray[np.bool_]
    ) -> tuple[Points, Floats]:
        """The seen robots' places and headings, with the camera's errors."""
        fiducials, errors, random, count = self._fiducials, self._errors, self._random, len(local)
        along, across, turn = random.uniform(-1, 1, (3, count))
        stretch = along * fiducials.range_noise / (np.abs(local) + 1e-9)
        swing = across * fiducials.bearing_noise
        turn *= fiducials.heading_noise if errors.heading_noise is None else errors.heading_noise
        if errors.range_noise is not None:
            stretch = random.normal(0.0, errors.range_noise, count)
        if errors.bearing_noise is not None:
            swing = random.normal(0.0, errors.bearing_noise, count)
        if any(errors.range_bias):
            ahead, edge = errors.range_bias
            stretch += ahead + (edge - ahead) * (2 * np.angle(local) / fiducials.fov) ** 2
        if errors.flips:
            # A robot has a tag on each of four sides. The nearest one's slant is mirrored.
            slant = (facing - np.angle(local) + np.pi / 4) % (np.pi / 2) - np.pi / 4
            turn -= 2 * slant * (random.random(count) < errors.flips)
        return local * (1 + stretch * noisy) * np.exp(1j * swing * noisy), facing + turn * noisy


def _hidden(targets: Points, bodies: Points, radii: Floats) -> NDArray[np.bool_]:
    """Whether the line from the origin to a target crosses a body, which the last axis lists."""
    length = np.abs(targets) + 1e-12
    seen = bodies * (targets.conj() / length)
    crosses = (np.abs(seen.imag) < radii) & (seen.real > 0) & (seen.real < length - 1e-9)
    hidden: NDArray[np.bool_] = crosses.any(axis=-1)
    return hidden
