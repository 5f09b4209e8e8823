"""Telling when a robot has arrived, in a way that noise cannot undo at the next tick."""

from __future__ import annotations

from embodied_swarm.behavior_api.control import View
from embodied_swarm.geometry import wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import RobotSpec, Scene

HEADING_TOLERANCE = 0.04
"""Radians from a heading that count as facing it."""
_STOPPED_TURNING = 0.05
"""Radians a second below which a robot no longer turns."""
_AIM, _ENOUGH = 0.3, 0.7
"""The shares of a tolerance that a robot drives for, and that will do if it is already at rest."""
_HELD = 2.5
"""Seconds at rest, more than a turn takes, after which a Pioneer can get no nearer to its goal."""
_MOST_UNSURE = 10.0
"""Resolutions of uncertainty that are allowed for. Beyond those, a robot has not arrived."""
_EXACT = 1e-6
"""Metres. An ideal robot has no noise, so it arrives to within rounding."""


class GoalChecker:
    """One robot's arrival at one goal after another."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._ideal, self._margins = robot.ideal, Margins.of(scene)
        self._goal: complex | None = None
        self._there, self._moved = False, 0.0
        self._is_global = scene.sensing.localization == "global"
        self.resting = True
        """What `may_rest` last said. A robot begins at rest."""

    def has_reached(self, view: View, goal: complex, tolerance: float) -> bool:
        """It must come well inside `tolerance`, and then counts as there until it is outside.

        A robot that can get no nearer may also be off by the uncertainty of its pose.
        """
        distance, margins = abs(goal - view.position), self._margins
        unsure = min(view.uncertainty, _MOST_UNSURE * margins.resolution) * self._is_global
        if goal != self._goal or distance > tolerance + unsure:
            self._goal, self._there, self._moved = goal, False, view.now
        stopped = margins.is_stopped(view.velocity)
        if not stopped:
            self._moved = view.now
        if not self._there:
            aim = _EXACT if self._ideal else min(_AIM * tolerance, 1.25 * margins.resolution)
            # A wall or a neighbour may stand where it believes that its goal is.
            held = view.now - self._moved > _HELD * margins.patience
            self._there = distance <= (_ENOUGH * tolerance + held * unsure if stopped else aim)
        return self._there

    def may_rest(self, remaining: float) -> bool:
        """For a goal that moves or has no tolerance: whether `remaining` metres are too few to
        drive. A robot that rests needs more to set off than it needed to go on."""
        margins = self._margins
        slack = margins.starting_tolerance if self.resting else margins.stopping_tolerance
        self.resting = remaining <= (_EXACT if self._ideal else slack)
        return self.resting

    @staticmethod
    def faces(view: View, heading: float, tolerance: float = HEADING_TOLERANCE) -> bool:
        turned = abs(wrap(heading - view.heading)) <= tolerance
        return turned and abs(view.turn_rate) <= _STOPPED_TURNING
