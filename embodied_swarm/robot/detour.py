"""Giving way: following the coordinator's waypoints instead of the task."""

from __future__ import annotations

from embodied_swarm.behaviors.control import Intent, View
from embodied_swarm.behaviors.navigation import Navigator
from embodied_swarm.protocol.specs import RobotSpec, Scene

_PASSED = 0.3
"""Metres from a waypoint at which the next one is taken."""
_THERE = 0.08


class DetourFollower:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._navigator = Navigator(robot, scene)
        self._detour: tuple[complex, ...] = ()
        self._next = 0

    def step(self, detour: tuple[complex, ...], view: View) -> Intent:
        if detour != self._detour:
            self._detour, self._next = detour, 0
        while self._next < len(detour) - 1 and abs(detour[self._next] - view.position) < _PASSED:
            self._next += 1
        if not detour or abs(detour[-1] - view.position) < _THERE:
            return Intent(state="idle")
        onward = _PASSED if self._next < len(detour) - 1 else 0.0
        intent = self._navigator.toward(view, detour[self._next], within=-onward)
        intent.reach, intent.squeeze = intent.reach - onward, True
        return intent
