"""Checks a robot's pose against its odometry, and its odometry against its commands.

Each check compares two accounts of one stretch of motion, in the robot's own frame. Noise, delay
and a single leap of the pose are allowed for. What is left is a driver's mistake in scale, axes or
direction, and the robot cannot tell which source is right. At rest a contradiction cannot be seen,
so it holds until an operator stops and starts the team.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from embodied_swarm.geometry import Pose, wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.readings import Fix, Sources
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.robot.base_response import Lag
from embodied_swarm.robot.dead_reckoning import DeadReckoning
from embodied_swarm.robot.drive import Twist

_STRETCH, _SPARSE_STRETCH, _TURN = 7.5, 25.0, 0.8
"""Resolutions that are compared, for a stream of poses and for AMCL's; and radians."""
_MISMATCH = 0.45
"""The share of a stretch by which two accounts of it may differ."""
_DELAY = 0.25
"""Seconds by which one source may be later than another, unknown to the robot."""
_SIGMAS = 4.0
_FROZEN = 0.15
"""The share of the wheels' step below which a streamed pose has not moved."""
_UNANSWERED, _PROBE = 1.2, 0.1
"""Stretches that are commanded before odometry that shows none of them counts as frozen: at
first, and in each later try."""
_RETRY = 3.0
"""Seconds before the first of those tries."""
_LEAPS = 4
"""Leaps of the odometry in a row that no restart explains."""
_COASTING = 1.0
"""Seconds beyond its braking for which a base may move after its last command."""
_ADVICE = "mend that, then call stop and start"


@dataclass(slots=True)
class _Stretch:
    """Motion along one axis or in the plane, as a source tells it and as the wheels do."""

    told: complex = 0j
    wheeled: complex = 0j
    leap: float = 0.0
    """The greatest difference between the two in a single step."""
    path: float = 0.0
    """The length of the told path."""
    steps: int = 0
    first_rate: complex | None = None

    def add(self, told: complex, wheeled: complex, rate: complex) -> None:
        self.told += told
        self.wheeled += wheeled
        self.steps += 1
        if (miss := abs(told - wheeled)) > self.leap:
            self.leap = miss
        self.path += abs(told)
        if self.first_rate is None:
            self.first_rate = rate

    def is_long(self, length: float) -> bool:
        return self.steps >= 3 and (abs(self.told) >= length or abs(self.wheeled) >= length)

    def contradicts(self, length: float, rate: complex, noise: float) -> bool | None:
        """None while the stretch is too short to tell. `rate` is the wheels' speed now."""
        if not self.is_long(length):
            return None
        mismatch = abs(self.told - self.wheeled)
        allowed = _MISMATCH * max(abs(self.told), abs(self.wheeled)) + _SIGMAS * noise
        if mismatch <= allowed or mismatch - self.leap <= allowed / 2:
            return False
        if mismatch > allowed / 4 + _SIGMAS * noise + _DELAY * abs(rate - (self.first_rate or 0)):
            return True
        return False if self.is_long(2 * length) else None


class CrossChecks:
    def __init__(self, robot: RobotSpec, scene: Scene, sources: Sources) -> None:
        self._robot, self._sources, self._margins = robot, sources, Margins.of(scene)
        self._dt, self._unit = 1 / scene.rate, self._margins.resolution
        self._noise = self._unit / 4
        """The standard deviation of a streamed pose, from how it scatters while the robot rests."""
        self._last: tuple[Fix, Pose] | None = None
        """The last pose, and where the wheels then were."""
        self._wheels = (robot.start.position, robot.start.heading)
        self._expected: Twist = (0j, 0.0)
        self._idle = math.inf
        """Seconds since the robot last commanded any motion."""
        self._is_overruled, self._tries = False, 0
        self.clear()

    def clear(self) -> None:
        self.contradiction = ""
        self._clears_by_motion, self._retry_after = False, math.inf
        self._moved, self._turned = _Stretch(), _Stretch()
        self._driven, self._steered = _Stretch(), _Stretch()

    def take_pose(self, fix: Fix, then: Pose, wheels: DeadReckoning) -> None:
        """`then` is where the wheels were when `fix` was taken."""
        last, self._last = self._last, (fix, then)
        if last is None or self._robot.ideal:
            return
        told = (fix.position - last[0].position) * cmath.rect(1.0, -last[0].heading)
        wheeled = (then.position - last[1].position) * cmath.rect(1.0, -last[1].heading)
        if self._idle > _COASTING and not wheeled:  # Someone may be carrying it.
            if fix.streamed and abs(told) < _STRETCH * self._unit:
                self._noise = max(0.9 * self._noise, abs(told) / 2)
            self._moved, self._turned = _Stretch(), _Stretch()
            return
        if fix.streamed and abs(told) < _FROZEN * abs(wheeled):
            # The localizer stops the robot for a frozen pose, until that moves again.
            self._moved, self._turned = _Stretch(), _Stretch()
            return
        self._moved.add(told, wheeled, wheels.velocity)
        turned, wheeled_turn = wrap(fix.heading - last[0].heading), then.heading - last[1].heading
        self._turned.add(turned, wrap(wheeled_turn), wheels.turn_rate)
        length = (_STRETCH if fix.streamed else _SPARSE_STRETCH) * self._unit
        wrong = self._moved.contradicts(length, wheels.velocity, max(self._noise, fix.deviation))
        if wrong:
            self._judge_move(self._moved, fix.streamed)
        if wrong is not None:
            self._moved = _Stretch()
        if not self._driven.wheeled and abs(self._moved.told) <= _SIGMAS * self._noise + self._unit:
            self._driven = _Stretch()  # The pose bears the odometry out: the base has not moved.
        if wrong := self._turned.contradicts(_TURN, wheels.turn_rate, fix.heading_deviation):
            self._judge_turn(self._turned, fix.streamed)
        if wrong is not None:
            self._turned = _Stretch()

    def take_motion(self, command: Twist, lag: Lag, stops: bool, wheels: DeadReckoning) -> None:
        """One tick. `command` is the last that the base could reach, and `lag` how it follows.

        If the robot `stops`, its base may brake harder than that.
        """
        dt, (commanded, turn_rate) = self._dt, self._expected
        commanded += (command[0] - commanded) * dt / (2 * dt + lag.driving)
        turn_rate += (command[1] - turn_rate) * dt / (2 * dt + lag.turning)
        self._expected = (commanded, turn_rate)
        (position, heading), self._wheels = self._wheels, (wheels.position, wheels.heading)
        moved = (wheels.position - position) * cmath.rect(1.0, -heading)
        if wheels.leaps >= _LEAPS:
            self._find(
                f"{self._sources.odometry} leaps farther than the robot can drive", "its unit"
            )
        if moved:
            self._tries = 0
        if (moved and self._clears_by_motion) or self._idle > self._retry_after:
            self.clear()
        if command[0] or command[1]:
            self._idle = 0.0
        elif self._rests(wheels):
            return
        if stops and not moved:
            self._expected, self._driven = (0j, turn_rate), _Stretch()
        if self.contradiction or (stops and not moved):
            return
        self._driven.add(commanded * self._dt, moved, commanded)
        self._steered.add(turn_rate * self._dt, wheels.heading - heading, turn_rate)
        length = _STRETCH * self._unit
        unanswered = _PROBE if self._tries else _UNANSWERED
        if self._driven.is_long(length if self._driven.wheeled else unanswered * length):
            self._judge_answer(self._driven, "drives", length)
            self._driven = _Stretch()
        if self._steered.is_long(_TURN):
            if self._steered.wheeled:
                self._judge_answer(self._steered, "turns", _TURN)
            self._steered = _Stretch()

    def _rests(self, wheels: DeadReckoning) -> bool:
        """Counts a tick without a command. Returns whether the base should have stopped by now.

        One that drives on for much longer obeys someone else, such as a joystick.
        """
        self._idle += self._dt
        if self._idle < _COASTING:
            return False
        if self._driven.steps:
            self._driven, self._steered = _Stretch(), _Stretch()
        braked = self._idle > _COASTING + self._robot.max_speed / self._robot.max_accel
        if braked and self._is_overruled and not self._margins.is_stopped(wheels.velocity):
            self.clear()
        return True

    def _find(self, what: str, cause: str, *, overruled: bool = False) -> None:
        if not self.contradiction:
            self.contradiction = f"{what}: check {cause}; {_ADVICE}"
            self._is_overruled = overruled

    def _judge_move(self, stretch: _Stretch, streamed: bool) -> None:
        pose, odometry = self._sources.pose_of(streamed), self._sources.odometry
        told, wheeled = abs(stretch.told), abs(stretch.wheeled)
        if not wheeled:
            self._freeze(f"{pose} moves")
        elif not 1 - _MISMATCH < told / wheeled < 1 / (1 - _MISMATCH):
            what = f"{pose} moves {told / wheeled:,.1f} times as far as {odometry}"
            self._find(what, "their units, and that the wheels grip")
        else:
            degrees = abs(math.degrees(cmath.phase(stretch.told / stretch.wheeled)))
            what = f"{pose} moves {degrees:.0f}° off the way that {odometry} does"
            self._find(
                what, "that the pose's x axis points forwards, and its frame is right-handed"
            )

    def _judge_turn(self, stretch: _Stretch, streamed: bool) -> None:
        pose, odometry = self._sources.pose_of(streamed), self._sources.odometry
        told, wheeled = stretch.told.real, stretch.wheeled.real
        if not wheeled:
            self._freeze(f"{pose} turns")
        else:
            what = f"{pose} turns by {told:.1f} rad while {odometry} turns by {wheeled:.1f}"
            self._find(what, "that both have an orientation, with z up")

    def _judge_answer(self, stretch: _Stretch, verb: str, length: float) -> None:
        """A base may be slow or weak. It must not go the wrong way, or much farther."""
        commands, odometry = self._sources.commands, self._sources.odometry
        is_one_way = abs(stretch.told) > 0.9 * stretch.path
        if not stretch.wheeled:
            self._freeze(f"{commands} tells it to drive")
            # Its motors may only have been off. It tries a short step, ever more rarely.
            self._retry_after, self._tries = _RETRY * 2**self._tries, self._tries + 1
        elif stretch.leap > length:
            return
        elif abs(stretch.wheeled) > 2.5 * stretch.path + length / 2:
            what = f"by {odometry} it {verb} much farther than {commands} asks"
            self._find(what, "their units, and who else commands the base", overruled=True)
        elif is_one_way and (stretch.wheeled * stretch.told.conjugate()).real < -0.4 * length**2:
            what = f"by {odometry} it {verb} against what {commands} asks"
            self._find(what, "their signs, and who else commands the base", overruled=True)

    def _freeze(self, although: str) -> None:
        if not self.contradiction:
            what = f"{self._sources.odometry} stands still while {although}"
            self._find(what, "the base's driver, and that its motors are on")
            self._clears_by_motion = True
