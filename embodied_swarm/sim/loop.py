"""The in-process host: every agent, the coordinator and the plant, in lockstep."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.geometry import Floats
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import SharedPose, Status
from embodied_swarm.protocol.readings import STOP, Readings
from embodied_swarm.robot.agent import Agent
from embodied_swarm.sim.plant import Plant
from embodied_swarm.sim.radio import Delivery, Radio
from embodied_swarm.sim.sensors import nearest_others

_NO_ANSWER = 10.0
"""Seconds after which a run in which no robot has reached the coordinator is given up."""


class Simulation:
    """The same mission and seed give the same run."""

    def __init__(self, mission: Mission, seed: int = 0) -> None:
        random, radio_random = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
        self._scene = mission.scene
        self.plant = Plant(mission, random)
        self.coordinator = Coordinator(mission)
        self.agents = [Agent(name, mission.scene) for name in mission.scene.robots]
        self._radio = Radio(mission, radio_random)
        self._index = {name: index for index, name in enumerate(mission.scene.robots)}
        self.ticks = 0
        self._waited = 0.0
        self.commands: dict[str, tuple[float, float]] = {}
        """What a program outside asks of each robot. They get it at the next tick."""
        self.scans: dict[str, Floats] = {}
        self.statuses: dict[str, Status] = {}
        """The last ranges of each robot's laser, and the last status that it made."""

    @property
    def time(self) -> float:
        return self.ticks / self._scene.rate

    @property
    def is_over(self) -> bool:
        """The mission has ended, or cannot begin, and the robots have come to rest."""
        unheard = self._waited > _NO_ANSWER
        return (unheard or not self.coordinator.has_future) and not self.plant.bodies.velocity.any()

    def tick(self) -> None:
        now, bodies = self.time, self.plant.bodies
        self.plant.apply_faults(now)
        self._radio.world = self.plant.world
        delivery = self._radio.receive()
        orders = self.coordinator.step(now, delivery.statuses)
        self.plant.docks.equip(self.coordinator.supplies)
        watch = [agent.watch for agent in self.agents]
        commands, statuses = [], []
        shared_poses: list[SharedPose | None] = []
        readings = self._sense(delivery, watch)
        asks, docked = self.plant.asks, self.plant.docked
        for index, dead in enumerate(bodies.dead.tolist()):
            if dead:
                asks[index] = ""
                commands.append(STOP)
                shared_poses.append(None)
                continue
            readings[index].docked = docked[index]
            outputs = self.agents[index].step(now, readings[index])
            asks[index] = outputs.dock
            commands.append(outputs.command)
            statuses.append(outputs.status)
            self.statuses[outputs.status.name] = outputs.status
            shared_poses.append(outputs.shared_pose)
        audiences = [agent.audience for agent in self.agents]
        self._radio.send(bodies.position, bodies.dead, statuses, orders, shared_poses, audiences)
        self.plant.step(commands)
        self.ticks += 1
        waiting = self.coordinator.phase == "waiting"
        self._waited = self._waited + 1 / self._scene.rate if waiting else 0.0

    def _sense(self, delivery: Delivery, watch: list[Sequence[str]]) -> list[Readings]:
        plant, position, heading = self.plant, self.plant.bodies.position, self.plant.bodies.heading
        odometries = plant.wheels.read(plant.bodies)
        # An agent keeps only the nearest and those it watches, so only they are sighted here.
        sensed = plant.sensors.read(position, heading, nearest_others(position), watch)
        fixes, frames, ages, heard = sensed.fixes, sensed.frames, sensed.frames_age, delivery
        readings = [
            Readings(
                odometries[i], fixes.get(i), frames.get(i), ages[i], heard.shared_poses.get(i, ()),
                None, charge, heard.orders.get(name),
            )
            for (name, i), charge in zip(
                self._index.items(), plant.batteries.charge.tolist(), strict=True
            )
        ]  # fmt: skip
        for index, ranges in sensed.scans.items():
            readings[index].scan = plant.sensors.lidars.hits(index, ranges)
            readings[index].scan_age = sensed.scans_age[index]
            self.scans[self.agents[index].robot.name] = ranges
        while self.commands:
            name, command = self.commands.popitem()
            readings[self._index[name]].command = command
        return readings
