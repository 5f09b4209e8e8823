"""The robots' true motion and batteries."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.readings import Command


class Bodies:
    """Arrays with one entry for each robot, in the mission's order.

    Bodies do not push each other: a contact is counted, and they pass through.
    """

    def __init__(self, mission: Mission) -> None:
        robots = list(mission.scene.robots.values())

        def column(key: str) -> Floats:
            return np.array([getattr(robot, key) for robot in robots])

        self.position: Points = np.array([robot.start.position for robot in robots], dtype=complex)
        self.heading: Floats = np.array([robot.start.heading for robot in robots], dtype=float)
        self.velocity: Points = np.zeros(len(robots), dtype=complex)
        """Forward + i·leftward."""
        self.turn_rate: Floats = np.zeros(len(robots))
        self.moved: Points = np.zeros(len(robots), dtype=complex)
        """The last tick's motion, in the frame that each robot had before it."""
        self.turned: Floats = np.zeros(len(robots))
        self.dead: NDArray[np.bool_] = np.zeros(len(robots), dtype=bool)
        self._dt = 1 / mission.scene.rate
        self._max_speed, self._max_reverse = column("max_speed"), column("max_reverse")
        self._max_turn_rate = column("max_turn_rate")
        self._speed_step = column("max_accel") * self._dt
        self._turn_step = column("max_turn_accel") * self._dt
        self._holonomic, self._ideal = column("holonomic"), column("ideal")
        delay = mission.simulator.command_delay
        self._pending = deque([(self.velocity, self.turn_rate)] * delay)

    def step(self, commands: Sequence[Command], flat: NDArray[np.bool_]) -> None:
        """Advances one tick. A robot that is dead or `flat` brakes."""
        sent = np.fromiter(chain.from_iterable(commands), complex).reshape(-1, 2)
        self._pending.append((sent[:, 0], sent[:, 1].real))
        velocity, turn_rate = self._pending.popleft()
        powered = ~(self.dead | flat)
        velocity = np.where(self._ideal, sent[:, 0], velocity) * powered
        turn_rate = np.where(self._ideal, sent[:, 1].real, turn_rate) * powered
        velocity = np.where(
            self._holonomic, velocity, np.maximum(velocity.real, -self._max_reverse)
        )
        velocity = _at_most(velocity, self._max_speed)
        velocity = self.velocity + _at_most(velocity - self.velocity, self._speed_step)
        turn_rate = _within(turn_rate, self._max_turn_rate)
        turn_rate = self.turn_rate + _within(turn_rate - self.turn_rate, self._turn_step)
        # Speed changes evenly through the tick, except where there is no inertia.
        self.turned = np.where(self._ideal, turn_rate, (turn_rate + self.turn_rate) / 2) * self._dt
        moved = np.where(self._ideal, velocity, (velocity + self.velocity) / 2) * self._dt
        half = self.turned / 2 + 1e-300
        chord = np.exp(1j * half) * (np.sin(half) / half)
        self.moved = np.where(self._holonomic, moved, moved * chord)
        self.position = self.position + self.moved * np.exp(1j * self.heading)
        self.heading = (self.heading + self.turned + np.pi) % (2 * np.pi) - np.pi
        # A holonomic base keeps its course while it turns.
        self.velocity = velocity * np.where(self._holonomic, np.exp(-1j * self.turned), 1.0)
        self.turn_rate = turn_rate


class ObservedBodies(Bodies):
    """Bodies that another simulator moves. A step takes up the poses last observed."""

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._seen_at, self._seen_heading = self.position.copy(), self.heading.copy()

    def observe(self, index: int, position: complex, heading: float) -> None:
        self._seen_at[index], self._seen_heading[index] = position, heading

    def step(self, commands: Sequence[Command], flat: NDArray[np.bool_]) -> None:
        self.moved = (self._seen_at - self.position) * np.exp(-1j * self.heading)
        self.turned = np.angle(np.exp(1j * (self._seen_heading - self.heading)))
        self.velocity, self.turn_rate = self.moved / self._dt, self.turned / self._dt
        self.position, self.heading = self._seen_at.copy(), self._seen_heading.copy()


def _within(values: Floats, limits: Floats) -> Floats:
    limited: Floats = np.minimum(np.maximum(values, -limits), limits)
    return limited


def _at_most(vectors: Points, lengths: Floats) -> Points:
    limited: Points = vectors * (lengths / np.maximum(np.abs(vectors), lengths))
    return limited
