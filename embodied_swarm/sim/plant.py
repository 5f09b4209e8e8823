"""The simulated world as robots meet it: commands go in, and sensor readings come out."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.readings import Command
from embodied_swarm.sim.batteries import Batteries
from embodied_swarm.sim.bodies import Bodies
from embodied_swarm.sim.docks import Docks
from embodied_swarm.sim.people import People
from embodied_swarm.sim.sensors import Sensors, Wheels


class Plant:
    def __init__(
        self, mission: Mission, random: np.random.Generator, bodies: type[Bodies] = Bodies
    ) -> None:
        self.bodies, self.batteries = bodies(mission), Batteries(mission)
        self.wheels, self.sensors = Wheels(mission, random), Sensors(mission, random)
        self.docks = Docks(mission, self.bodies, self.batteries)
        self.asks = [""] * len(mission.scene.robots)
        """The partner with which each robot asks to dock. The host sets these."""
        self.docked: list[str | None] = [None] * len(mission.scene.robots)
        """Each robot's docking signal, for the host to pass on."""
        self.world = mission.true_world
        """The true floor as it is now."""
        self._people = People(mission.people)
        self._mission, self._dt = mission, 1 / mission.scene.rate
        self._index = {name: index for index, name in enumerate(mission.scene.robots)}
        self._faults = deque(event for event in mission.events if event.fail or event.recover)

    def apply_faults(self, time: float) -> None:
        """Applies the mission's `fail`, `recover` and `remove` events, and moves its people."""
        self.move_people(time)
        self.world = self.sensors.world = self.docks.world = self._mission.true_world_at(time)
        while self._faults and self._faults[0].at <= time + 1e-9:
            event = self._faults.popleft()
            index = self._index[event.fail or event.recover or ""]
            self.bodies.dead[index] = event.fail is not None

    def move_people(self, time: float) -> None:
        self.sensors.people = self._people.present_at(time)

    def step(self, commands: Sequence[Command]) -> None:
        self.bodies.step(commands, self.batteries.flat)
        self.batteries.drain(np.abs(self.bodies.moved), np.where(self.bodies.dead, 0.0, self._dt))
        self.docked[:] = self.docks.step(self.asks, self._dt)
