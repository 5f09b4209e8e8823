"""Where the robot is: odometry, corrected by poses in the map frame where there are any."""

from __future__ import annotations

import cmath
import math

from embodied_swarm.geometry import wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.readings import Fix, Odometry
from embodied_swarm.protocol.specs import RobotSpec, Scene, stopping_distance

_SILENCE = 0.33
"""Seconds after which a stream counts as silent, so that the stop comes within half a second."""
_FIX_GAIN = 0.3
"""How much of a streamed pose's disagreement with odometry is taken at once."""
_WILD, _WILD_TURN = 12.5, 0.5
"""Resolutions and radians. A pose so far off is believed only once it has been repeated."""
_REPEATS = 3
_STILL, _DRIVEN = 1.5, 7.5
"""Resolutions. A pose that stays within the first while the wheels go the second is frozen."""
_ORIGIN = 1e-3
"""Metres and radians from zero within which odometry has just been reset."""
_UNCORRECTED = 2.0
"""Metres that a robot may drive after AMCL's last pose. AMCL sends one each 0.25 m by default."""
_DRIFT = 0.02
"""Metres of uncertainty for each metre driven without a correction."""


class Localizer:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self.position, self.heading = robot.start
        self.velocity = 0j
        self.uncertainty = 0.0
        """Metres by which its position may be off."""
        self._resolution = Margins.of(scene).resolution
        self.correction: tuple[complex, complex, float] | None = None
        """This tick's change of belief, as the map p → turn·p + shift, and the angle of turn."""
        self.shift = 0j
        """How far that moved the robot itself."""
        self._needs_fix = scene.sensing.localization == "global"
        self._gain = 1.0 if robot.ideal else _FIX_GAIN
        self._exact = robot.ideal
        self.silence = max(_SILENCE, 1.5 / scene.rate)
        """Seconds after which any of the robot's sensors counts as silent."""
        self._max_speed, self._braking = robot.max_speed, robot.max_accel
        self._tick = 1 / scene.rate
        self._last: Odometry | None = None
        self._anchor = (self.position, self.heading)
        """The pose at the time of the last odometry."""
        self._odometry_time = self._fix_time = -math.inf
        self._odometry_nan = self._fix_nan = False
        self._streamed = True
        self._driven = 0.0
        self._wild_fixes = 0
        self._stood = (complex(math.inf), 0j)
        """Where the streamed pose has stayed, and where the odometry was when it came there."""
        self._frozen = False

    def update(
        self, now: float, odometry: Odometry | None, fix: Fix | None, turn_rate: float
    ) -> str:
        """Advances the pose to `now`. Returns why it cannot be trusted, or nothing."""
        self.correction, self.shift = None, 0j
        if odometry is not None:
            self._integrate(now, odometry)
        position, heading = self._anchor
        age = now - self._odometry_time
        if self._last is not None:
            self.velocity = self._last.velocity * cmath.rect(1.0, heading)
            if age > self.silence:
                self.velocity = 0j
            elif age:
                position, heading = position + self.velocity * age, heading + turn_rate * age
        self.position, self.heading = position, heading
        if fix is not None and self._needs_fix:
            self._correct(now, fix, turn_rate)
        self.uncertainty = 0.0 if self._exact else _DRIFT * self._driven
        if age > self.silence:
            return "its odometry holds NaN" if self._odometry_nan else "it has no odometry"
        if not self._needs_fix:
            return ""
        if self._frozen:
            return "its pose stood still while its wheels turned"
        if self._streamed and now - self._fix_time > self.silence:
            return "its pose holds NaN" if self._fix_nan else "it has no pose in the map frame"
        if self._driven > _UNCORRECTED or (self._fix_nan and not self._streamed):
            return "its pose holds NaN" if self._fix_nan else "its AMCL pose is out of date"
        return ""

    def _integrate(self, now: float, odometry: Odometry) -> None:
        self._odometry_nan = not cmath.isfinite(
            odometry.position + odometry.velocity + odometry.heading
        )
        if self._odometry_nan:
            return
        last, time = self._last, now - odometry.age
        if last is not None:
            moved = odometry.position - last.position
            # A base that restarts begins its odometry anew: that jump is no motion.
            length = abs(moved)
            at_origin = abs(odometry.heading) < _ORIGIN and abs(odometry.position) < _ORIGIN
            reset = at_origin and (length > _STILL * self._resolution or abs(last.heading) > 0.3)
            jump = length >= _WILD * self._resolution and length >= self._farthest(last, time)
            if (reset or jump) and not self._exact:
                self._stood = (self._stood[0], self._stood[1] + moved)
            else:
                position, heading = self._anchor
                self._anchor = (
                    position + moved * cmath.rect(1.0, heading - last.heading),
                    wrap(heading + odometry.heading - last.heading),
                )
                self._driven += length
        self._last, self._odometry_time = odometry, time

    def _farthest(self, last: Odometry, time: float) -> float:
        """Since `last`. However long the silence, the robot has stopped early in it."""
        blind = stopping_distance(abs(last.velocity) + self._braking / 2, self._braking, 1.0)
        blind = max(blind, self._max_speed * self._tick)
        return _WILD * self._resolution + min(
            2 * self._max_speed * (time - self._odometry_time), blind
        )

    def _is_frozen(self, fix: Fix) -> bool:
        """A tracker that loses a body may repeat its last pose. Spinning wheels look the same.

        Either way the robot stands until the pose moves, and goes by its odometry meanwhile.
        """
        (place, began), wheels = self._stood, self._last.position if self._last else 0j
        if abs(fix.position - place) > _STILL * self._resolution or self._last is None:
            self._stood, self._frozen = (fix.position if self._last else place, wheels), False
        elif abs(wheels - began) > _DRIVEN * self._resolution:
            self._frozen = True
        return self._frozen

    def _correct(self, now: float, fix: Fix, turn_rate: float) -> None:
        self._fix_nan = not cmath.isfinite(fix.position + fix.heading)
        if self._fix_nan or (fix.streamed and self._is_frozen(fix)):
            return
        shift = fix.position - self.position
        if fix.age:
            shift += self.velocity * fix.age
        angle = wrap(fix.heading + turn_rate * fix.age - self.heading)
        gain = self._gain
        if not fix.streamed or now - self._fix_time > self.silence:
            gain = 1.0
        elif abs(shift) > _WILD * self._resolution or abs(angle) > _WILD_TURN:
            self._wild_fixes += 1
            if self._wild_fixes < _REPEATS:
                return
            gain = 1.0
        self._wild_fixes, self._driven = 0, 0.0
        self._fix_time, self._streamed = now - fix.age, fix.streamed
        angle *= gain
        turn = cmath.rect(1.0, angle)
        self.shift = shift * gain
        corrected = self.position + self.shift
        shift = corrected - turn * self.position
        self.position, self.heading = corrected, wrap(self.heading + angle)
        self._anchor = (turn * self._anchor[0] + shift, self._anchor[1] + angle)
        self.correction = (turn, shift, angle)
