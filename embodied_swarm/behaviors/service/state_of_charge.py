"""Estimates what a battery holds and how fast it drains, from its model and its readings."""

from __future__ import annotations

import math

import numpy as np

from embodied_swarm.protocol.specs import RobotSpec

_READING_NOISE = 0.005
"""The error of a reading, as a share of capacity. Many drivers report whole per cents."""
_REPEAT_NOISE = 0.03
"""The same, for a reading that repeats the last one, and so repeats its rounding."""
_JUMP = 0.05
"""A reading that is off by this share of capacity means a changed battery, and not drain."""
_SHARED_ERROR, _DRIVE_ERROR, _IDLE_ERROR = 0.3, 0.1, 0.6
"""The shares by which the model's two rates may be off: together, and each alone."""
_LEAST_IDLE = 0.03
"""The least error of the idle drain, as a share of the drain at top speed. A model that has no
idle drain may be wrong about that too."""
_MEMORY = 2.0
"""Full discharges in which the rates may drift by that much again."""


class StateOfChargeEstimator:
    """A Kalman filter on (E, a, b): E falls by a for each metre and by b for each second.

    A robot without a battery has infinite energy.
    """

    def __init__(self, robot: RobotSpec) -> None:
        battery = robot.battery
        self.capacity = battery.capacity if battery else math.inf
        self.energy = self.capacity * battery.charge if battery else math.inf
        self.per_metre, self.per_second = robot.cost, battery.idle_drain if battery else 0.0
        rates = np.array([0.0, self.per_metre, self.per_second])
        idle = max(self.per_second, _LEAST_IDLE * robot.cost * robot.max_speed)
        alone = np.array([0.0, _DRIVE_ERROR * self.per_metre, _IDLE_ERROR * idle])
        self._prior = _SHARED_ERROR**2 * np.outer(rates, rates) + np.diag(alone**2)
        self._covariance = self._prior.copy()
        self._reading: float | None = None

    @property
    def charge(self) -> float:
        return self.energy / self.capacity if self.capacity < math.inf else 1.0

    def set(self, charge: float) -> None:
        """Takes `charge` as it is, and learns nothing from it: for a battery being filled."""
        if self.capacity < math.inf:
            self.energy, self._reading = charge * self.capacity, charge
            self._covariance[0, :] = self._covariance[:, 0] = 0.0
            self._covariance[0, 0] = (_READING_NOISE * self.capacity) ** 2

    def update(self, metres: float, seconds: float, reading: float | None) -> None:
        """Since the last call it has driven `metres`. Without readings, the model is all."""
        if self.capacity == math.inf:
            return
        used = self.per_metre * metres + self.per_second * seconds
        self.energy -= used
        motion = np.array([[1.0, -metres, -seconds], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
        drift = self._prior * (used / self.capacity / _MEMORY)
        covariance = self._covariance = motion @ self._covariance @ motion.T + drift
        # A reading that stays the same while the robot drives is coarse, or has stopped coming.
        if reading is None or (reading == self._reading and self.per_metre * metres > 0.5 * used):
            return
        surprise = reading * self.capacity - self.energy
        if self._reading is None or abs(surprise) > _JUMP * self.capacity + used:
            self.set(reading)
            return
        noise = _REPEAT_NOISE if reading == self._reading else _READING_NOISE
        gain = covariance[0] / (covariance[0, 0] + (noise * self.capacity) ** 2)
        self._covariance, self._reading = covariance - np.outer(gain, covariance[0]), reading
        energy, per_metre, per_second = (gain * surprise).tolist()
        self.energy += energy
        self.per_metre = max(self.per_metre + per_metre, 0.1 * self.per_metre)
        self.per_second = max(self.per_second + per_second, 0.0)
