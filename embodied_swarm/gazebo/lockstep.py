"""Decides when Gazebo may simulate the next tick: once the team has dealt with the last one."""

from __future__ import annotations

import math
from collections.abc import Iterable

from embodied_swarm.gazebo.sdf import STEP

STRIDE = 5
"""Steps of the physics for each message on the step topic."""
PATIENCE = 10.0
"""Seconds of wall time after which the world goes on without a member, until that speaks again."""
START_PATIENCE, START_PACE = 90.0, 0.5
"""For so many seconds after the start, each tick waits so long for members that have not spoken.
It cannot wait for good, since they speak only when time passes."""


class Lockstep:
    """Its members are the controllers, the coordinator and the rendered sensors."""

    def __init__(self, dt: float, members: Iterable[str]) -> None:
        self._dt, self._unheard = dt, set(members)
        self._due: dict[str, float] = {}
        """The simulated time beyond which the world does not go until each has spoken again."""
        self._time, self._target = 0.0, 0.0
        self._began, self._reached = math.inf, math.inf

    def reach(self, time: float, now: float) -> None:
        """Gazebo has got to the tick at the simulated `time`, at the wall time `now`."""
        if time > self._target + STEP / 2:  # It went on unasked, so an answer may have come early.
            self._due = {name: max(due, time + self._dt) for name, due in self._due.items()}
        self._time, self._began, self._reached = time, min(self._began, now), now

    def hear_node(self, name: str, silence: float = 0.0) -> None:
        """A node speaks in every tick, unless it may keep `silence` for so many seconds more."""
        self._unheard.discard(name)
        self._due[name] = max(self._target, self._time) + self._dt + silence

    def hear_sensor(self, name: str, period: float, stamp: float | None) -> None:
        """A reading may come one tick late. One without a stamp is taken for the newest."""
        taken = math.floor(((self._time if stamp is None else stamp) + STEP) / period) * period
        self._unheard.discard(name)
        self._due[name] = taken + period + self._dt

    def is_waiting(self, now: float) -> bool:
        waited = now - self._reached
        if self._unheard and waited < START_PACE and now - self._began < START_PATIENCE:
            return True
        return waited < PATIENCE and bool(self._late())

    def release(self) -> list[str]:
        """The world goes on. Returns the members that it has given up on."""
        late, self._target = self._late(), self._time + self._dt
        for name in late:
            del self._due[name]
        return late

    def strides(self, clock: float) -> int:
        """How many take the world from the time on its `clock` to the next tick."""
        return max(math.ceil((self._target - max(clock, self._time)) / (STRIDE * STEP) - 1e-6), 0)

    def _late(self) -> list[str]:
        return [name for name, due in self._due.items() if due <= self._time + STEP / 2]
