"""Giving way: following the coordinator's waypoints instead of the task."""

from __future__ import annotations

from embodied_swarm.behavior_api.control import Intent, View
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.specs import RobotSpec, Scene


class DetourFollower:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._navigator, self._there = Navigator(robot, scene), Margins.of(scene).wall_gap

    def step(self, detour: tuple[complex, ...], view: View) -> Intent:
        if not detour or abs(detour[-1] - view.position) < self._there:
            return Intent(state="idle")
        intent = self._navigator.through(view, detour[:-1]) or self._navigator.toward(
            view, detour[-1]
        )
        intent.squeeze = True
        return intent
