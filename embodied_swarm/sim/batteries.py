"""The robots' true batteries."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats
from embodied_swarm.mission.loading import Mission


class Batteries:
    def __init__(self, mission: Mission) -> None:
        robots, drain = mission.scene.robots.values(), mission.simulator.drain
        self.charge: Floats = np.array([r.battery.charge if r.battery else np.nan for r in robots])
        """From 0 to 1; NaN for a robot that has no battery."""
        capacity = np.array([robot.battery.capacity if robot.battery else 1.0 for robot in robots])
        self._capacity = capacity
        idle = np.array([robot.battery.idle_drain if robot.battery else 0.0 for robot in robots])
        self._per_metre = drain * np.array([robot.cost for robot in robots]) / capacity
        self._per_second = drain * idle / capacity

    @property
    def flat(self) -> NDArray[np.bool_]:
        return self.charge <= 0.0

    def drain(self, metres: Floats, seconds: Floats) -> None:
        """Each robot has driven `metres`, and been switched on for `seconds`."""
        used = self._per_metre * metres + self._per_second * seconds
        self.charge = np.maximum(self.charge - used, 0.0)

    def fill(self, index: int, offered: float) -> float:
        """Puts up to `offered` energy in one battery. Returns what did not fit."""
        if np.isnan(self.charge[index]):
            return offered
        room = float((1.0 - self.charge[index]) * self._capacity[index])
        self.charge[index] = min(self.charge[index] + offered / self._capacity[index], 1.0)
        return max(offered - room, 0.0)
