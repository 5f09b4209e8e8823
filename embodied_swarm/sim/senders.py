"""Whose shared poses the simulated radio offers to each robot."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from embodied_swarm.protocol.messages import SharedPose
from embodied_swarm.protocol.readings import NEAREST
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.sim.sensors import nearest_others

_SPARE = 2
"""Shared poses that a robot is offered beyond the number that it keeps."""
_BEYOND = 1.2
"""A robot with a laser is also offered those within so many times its range."""


class Senders:
    def __init__(self, scene: Scene) -> None:
        robots = scene.robots.values()
        self._index = {name: index for index, name in enumerate(scene.robots)}
        self._lasers = {index: each.laser for index, each in enumerate(robots) if each.laser}
        self._said = np.array([each.start.position for each in robots], dtype=complex)
        """Where each robot last said that it is."""

    def choose(
        self, shared_poses: Sequence[SharedPose | None], watch: list[Sequence[str]]
    ) -> list[list[int]]:
        """For each robot, those whose shared poses it could have a use for."""
        if not any(shared_poses):
            return []
        said = self._said
        for index, shared_pose in enumerate(shared_poses):
            if shared_pose is not None:
                said[index] = shared_pose.position
        rows: list[list[int]] = nearest_others(said, NEAREST + _SPARE).tolist()
        for index, laser in self._lasers.items() if len(said) > NEAREST + _SPARE + 1 else ():
            in_range = np.flatnonzero(np.abs(said - said[index]) < _BEYOND * laser.range).tolist()
            if len(in_range) > len(rows[index]):
                rows[index] = [other for other in in_range if other != index]
        for row, names in zip(rows, watch, strict=True):
            if names:
                row += [index for name in names if (index := self._index[name]) not in row]
        return rows
