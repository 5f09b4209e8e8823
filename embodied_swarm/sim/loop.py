"""The in-process host: every agent, the coordinator and the plant, in lockstep."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import SharedPose
from embodied_swarm.protocol.readings import STOP, Readings
from embodied_swarm.robot.agent import Agent
from embodied_swarm.sim.plant import Plant
from embodied_swarm.sim.radio import Delivery, Radio
from embodied_swarm.sim.sensors import beam_angles, nearest_others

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
        self._lasers = [(i, a.robot.laser) for i, a in enumerate(self.agents) if a.robot.laser]
        self.ticks = 0
        self._waited = 0.0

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
        # An agent keeps only the nearest and those it watches, so only they are sensed here.
        nearest = nearest_others(bodies.position)
        watch = [agent.watch for agent in self.agents]
        commands, statuses = [], []
        shared_poses: list[SharedPose | None] = []
        readings = self._sense(delivery, nearest, watch)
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
            shared_poses.append(outputs.shared_pose)
        listeners: list[list[int]] = nearest.tolist()
        for row, names in zip(listeners, watch, strict=True):
            if names:
                row += [index for name in names if (index := self._index[name]) not in row]
        self._radio.send(bodies.position, bodies.dead, statuses, orders, shared_poses, listeners)
        self.plant.step(commands)
        self.ticks += 1
        waiting = self.coordinator.phase == "waiting"
        self._waited = self._waited + 1 / self._scene.rate if waiting else 0.0

    def _sense(
        self, delivery: Delivery, nearest: NDArray[np.intp], watch: list[Sequence[str]]
    ) -> list[Readings]:
        plant, position, heading = self.plant, self.plant.bodies.position, self.plant.bodies.heading
        sensors, count = plant.sensors, len(self.agents)
        is_global = self._scene.sensing.localization == "global"
        readings = [
            Readings(
                odometry, fix, sightings, 0.0, shared_poses, None, charge, delivery.orders.get(name)
            )
            for name, odometry, fix, sightings, shared_poses, charge in zip(
                self._index,
                plant.wheels.read(plant.bodies),
                sensors.fixes(position, heading) if is_global else [None] * count,
                sensors.sightings(position, heading, nearest, watch),
                delivery.shared_poses or [[]] * count,
                plant.batteries.charge.tolist(),
                strict=True,
            )
        ]
        for index, laser in self._lasers:
            ranges = sensors.scan(index, laser, position, heading)
            readings[index].scan = laser.hits(ranges, beam_angles(laser))
        return readings
