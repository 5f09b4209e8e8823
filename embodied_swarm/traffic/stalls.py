"""Finds the robots that drive by themselves and get no nearer to their goals."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene

_STALL = 4.0
"""Seconds in which a Pioneer with a goal must get half a body length nearer to it."""
_GOING_ROUND = 3.0
"""A robot that is still driving is going round something, and gets so many times as long."""
ELSEWHERE = 5.5
"""Body lengths. A stall this far from another is a new one, and a route that grows by so much is
a new route."""


class Stalls:
    def __init__(self, scene: Scene) -> None:
        self._robots, self._margins = scene.robots, Margins.of(scene)
        self._progress: dict[str, ProgressChecker] = {}
        self._attempts: Counter[str] = Counter()
        self._stalled_at: dict[str, complex] = {}

    def update(self, now: float, robots: Mapping[str, Status]) -> list[str]:
        """Returns those that have stalled, the longest stalled first."""
        margins, before, stalled = self._margins, self._progress, []
        self._progress = {}
        for name, status in robots.items():
            if status.goal is None or status.state != "moving" or not self._robots[name].radius:
                continue
            progress = self._progress[name] = before.get(name) or ProgressChecker(
                margins.body / 2, _STALL * margins.patience, ELSEWHERE * margins.body
            )
            if status.gives_way:
                progress.reset()
            progress.update(now, status.remaining)
            driving = abs(status.velocity) > 2.5 * margins.speed_uncertainty
            if progress.idle > progress.patience * (_GOING_ROUND if driving else 1.0):
                stalled.append(name)
        return sorted(stalled, key=lambda name: -self._progress[name].idle)

    def count_attempt(self, name: str, place: complex) -> int:
        """Notes that a plan is made for a robot. Returns how many were made for it there before."""
        if abs(self._stalled_at.get(name, math.inf) - place) > ELSEWHERE * self._margins.body:
            self._stalled_at[name], self._attempts[name] = place, 0
        attempt = self._attempts[name]
        self._attempts[name] += 1
        if name in self._progress:
            # Each failure lengthens the wait, so that a hopeless stall costs little.
            self._progress[name].idle = -attempt * _STALL
        return attempt
