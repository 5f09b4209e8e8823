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

HALF_TRACK = 0.61
"""From a robot's centre to a wheel, as a share of its radius: 0.165 m for a Pioneer."""
_SETTLED = 1e-4
"""Metres and radians a second from its command within which a base has reached it."""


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
        self._half_track = HALF_TRACK * column("radius")
        self._dead_band = np.where(self._ideal, 0.0, mission.simulator.dead_band)
        lag, delay = mission.simulator.lag, mission.simulator.command_delay
        self._response = np.where(self._ideal, 1.0, -np.expm1(-self._dt / lag) if lag else 1.0)
        """The share of the way to its command that a base goes in one tick."""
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
        velocity, turn_rate = self._answer(velocity, _within(turn_rate, self._max_turn_rate))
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

    def _answer(self, velocity: Points, turn_rate: Floats) -> tuple[Points, Floats]:
        """What the bases do at the end of this tick, for the commands that have reached them."""
        if self._dead_band.any():
            velocity, turn_rate = self._through_dead_band(velocity, turn_rate)
        change, turn = velocity - self.velocity, turn_rate - self.turn_rate
        # A lag would never quite end, but friction ends it.
        settled = (np.abs(change) < _SETTLED) & (np.abs(turn) < _SETTLED)
        response = np.where(settled, 1.0, self._response)
        return (
            self.velocity + _at_most(change * response, self._speed_step),
            self.turn_rate + _within(turn * response, self._turn_step),
        )

    def _through_dead_band(self, velocity: Points, turn_rate: Floats) -> tuple[Points, Floats]:
        """Each wheel ignores a speed within the band. A holonomic base ignores each motion so."""
        band, rim = self._dead_band, turn_rate * self._half_track
        left, right = (np.where(abs(w) < band, 0, w) for w in (velocity - rim, velocity + rim))
        turn = (right - left).real / (2 * self._half_track + 1e-300)
        return (
            np.where(self._holonomic, velocity * (np.abs(velocity) >= band), (left + right) / 2),
            np.where(self._holonomic, turn_rate * (np.abs(rim) >= band), turn),
        )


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
