"""How the base answers its commands: its lag and its dead band, as the robot measures them.

A base with a first-order lag T obeys T v' = u - v. The point p + T v then moves at exactly the
commanded velocity u. So controllers steer that point, and the heading that lies T ω ahead, as if
there were no lag. Safety goes by the true pose, and adds T to its latency.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.readings import STOP, Command
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.robot.drive import Twist

_CAUTIOUS_LAG, _LONGEST_LAG = 0.4, 1.5
"""Seconds that are assumed until the base has been measured, and at most."""
_NEGLIGIBLE_LAG = 0.05
"""Seconds. `Scene.latency` already allows for this much."""
_PRIOR = 0.02
"""The weight of that assumption, as seconds of measuring at full acceleration."""
_MEMORY = 5.0
"""Seconds at full acceleration after which old measurements begin to count for less."""
_TICKS_LATE = 2
"""Ticks from a command to the odometry that shows it, on a base that has no lag."""
_LEAST_SPEEDS, _LEAST_TURN_RATES = (0.9, 1.5, 2.5), (0.2, 0.35, 0.6, 1.0, 1.5)
"""What is tried in turn on a base that ignores less: resolutions and radians a second."""
_UNANSWERED, _LONGEST_JUDGED = 0.3, 5.0
"""Seconds of commands that show, by moving nothing, that they are ignored: at least and at most."""


class Lag(NamedTuple):
    """Seconds by which the base follows its commands, beyond `Scene.latency`."""

    driving: float = 0.0
    turning: float = 0.0


class LagEstimator:
    """Fits T in u - v = T v' for one axis, by instrumental variables.

    The instrument is the acceleration that the commands should cause. It holds none of the
    odometry's noise, which would make a plain least-squares fit too short.
    """

    def __init__(self, max_accel: float, dt: float) -> None:
        self.lag, self._step_squared, self._dt = _CAUTIOUS_LAG, (max_accel * dt) ** 2, dt
        self._shortfall, self._weight = _CAUTIOUS_LAG * _PRIOR, _PRIOR
        self.expected = 0.0
        """The speed or turn rate that the base should have now."""
        self._measured: float | None = None

    def update(self, commanded: float, measured: float | None) -> None:
        """One tick. `measured` is None if the tick says nothing of the lag."""
        dt, last, self._measured = self._dt, self._measured, measured
        change = (commanded - self.expected) * dt / (dt + self.lag)
        self.expected += change
        if measured is None or last is None or not measured:
            return
        instrument = change / self._step_squared * dt
        self._shortfall += instrument * (commanded - measured) * dt
        self._weight += instrument * (measured - last)
        if self._weight > _MEMORY:
            self._shortfall, self._weight = self._shortfall * _MEMORY / self._weight, _MEMORY
        if self._weight >= _PRIOR:
            lag = self._shortfall / self._weight
            self.lag = 0.0 if lag < _NEGLIGIBLE_LAG else min(lag, _LONGEST_LAG)


class DeadBand:
    """Finds the least command that one axis obeys, and sends a smaller one as pulses of that."""

    def __init__(self, trials: list[float], dt: float) -> None:
        self.least, self._trials, self._dt = 0.0, trials, dt
        self._asked: list[float] = []
        """The commands of one sign that are being judged."""
        self._owed = self._moved = 0.0

    def pulse(self, command: float, measured: float, lag: float) -> float:
        """The pulses never run ahead of the commands, so the robot goes no farther than cleared."""
        if not command or abs(command) > self._trials[-1]:
            self._asked, self._owed = [], 0.0
            return command
        if not self._asked or command * self._asked[0] < 0.0:
            self._asked, self._moved, self._owed = [], 0.0, 0.0
        self._asked.append(command)
        self._moved += abs(measured)
        due = len(self._asked) - _TICKS_LATE - math.ceil(lag / self._dt)
        if due * self._dt >= _UNANSWERED:
            self._judge(self._asked[:due])
        if abs(command) >= self.least:
            return command
        self._owed += abs(command)
        if self._owed < self.least:
            return 0.0
        self._owed -= self.least
        return math.copysign(self.least, command)

    def _judge(self, due: list[float]) -> None:
        """`due` are the commands that the base should have answered by now."""
        asked = abs(sum(due))
        # Too little to have made two pulses says nothing.
        if asked < self._trials[0] or asked < 2 * self.least:
            del self._asked[: -round(_LONGEST_JUDGED / self._dt)]
            return
        if self._moved < 0.1 * asked:
            ignored = max(self.least, asked / len(due))
            self.least = next((each for each in self._trials if each > ignored), self._trials[-1])
        self._asked, self._moved = self._asked[-1:], 0.0


class BaseResponse:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, dt = robot, 1 / scene.rate
        self._driving = LagEstimator(robot.max_accel, dt)
        self._turning = LagEstimator(robot.max_turn_accel, dt)
        self._expected: deque[tuple[float, float, bool]] = deque(
            [(0.0, 0.0, False)] * (_TICKS_LATE + 1), maxlen=_TICKS_LATE + 1
        )
        resolution = Margins.of(scene).resolution
        speeds = [min(each * resolution, robot.max_speed / 2) for each in _LEAST_SPEEDS]
        turn_rates = [min(each, robot.max_turn_rate) for each in _LEAST_TURN_RATES]
        # A wheel's dead band hinders a turn only on the spot. Other bases ignore any slow turn.
        self._creeping, self._spinning, self._steering = (
            DeadBand(trials, dt) for trials in (speeds, turn_rates, turn_rates)
        )
        self._speed = self._turn_rate = 0.0
        self._slow = speeds[-1]
        self._is_idle = True
        self.lag = Lag() if robot.ideal else Lag(_CAUTIOUS_LAG, _CAUTIOUS_LAG)

    def turn_rate(self, commanded: float) -> float:
        """What the base should be doing now. Without a lag, that is what was last `commanded`."""
        return self._turning.expected if self.lag.turning else commanded

    def observe(self, velocity: complex | None, turn_rate: float) -> None:
        """Takes the odometry of this tick, in the robot's frame; None if none has come."""
        if self._robot.ideal or (self._is_idle and not (velocity or turn_rate)):
            return
        (_, turned, _), (speed, turning, smooth) = self._expected[0], self._expected[1]
        if velocity is not None:
            self._speed = abs(velocity) if self._robot.holonomic else velocity.real
            self._turn_rate = turn_rate
        # A base may brake harder on a sudden stop than it follows a ramp.
        usable = smooth and velocity is not None
        self._driving.update(speed, self._speed if usable else None)
        # The turn rate is a change of heading, and so the mean over a tick.
        self._turning.update((turned + turning) / 2, turn_rate if usable else None)
        if self.lag != (self._driving.lag, self._turning.lag):
            self.lag = Lag(self._driving.lag, self._turning.lag)
        self._is_idle = abs(self._driving.expected) + abs(self._turning.expected) < 1e-6

    def send(self, command: Twist, reachable: Twist) -> Command:
        """What to publish for `command`. Within one tick, the base could come to `reachable`."""
        if self._robot.ideal:
            return Command(*command)
        velocity, turn_rate = command
        holonomic = self._robot.holonomic
        expected = abs(reachable[0]) if holonomic else reachable[0].real
        self._expected.append((expected, reachable[1], abs(reachable[0] - velocity) < 1e-9))
        if self._is_idle and not (velocity or turn_rate):
            return STOP
        self._is_idle = False
        speed = abs(velocity) if holonomic else velocity.real
        pulsed = self._creeping.pulse(speed, self._speed, self.lag.driving)
        turning = self._spinning if abs(speed) < self._slow else self._steering
        return Command(
            velocity if pulsed == speed else velocity * (pulsed / speed),
            turning.pulse(turn_rate, self._turn_rate, self.lag.turning),
        )
