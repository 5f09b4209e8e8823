"""The task of driving near a place, and of meeting another robot there."""

from __future__ import annotations

from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.motion.goal_checker import GoalChecker
from embodied_swarm.motion.meeting import is_sharp, meet, meeting_distance
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.search import Search
from embodied_swarm.protocol.specs import RobotSpec, Scene

_HIDDEN = 1.0
"""Seconds after which a robot that is closing in on an unseen partner goes to look for it."""


@dataclass(frozen=True)
class Approach(Task, tag="approach"):
    """Drive to within `within` of `point`; with a `partner`, stop as soon as it is in range."""

    point: complex
    within: float
    partner: str | None = None
    meet_range: float = 0.0
    close_in: bool = False
    """Make for the partner itself: the plan has ended, and left the two apart."""
    via: tuple[complex, ...] = ()
    """Waypoints round the bodies that stand in the way."""

    @property
    def watch(self) -> tuple[str, ...]:
        return (self.partner,) if self.partner else ()

    def controller(self, robot: RobotSpec, scene: Scene) -> ApproachController:
        return ApproachController(robot, scene)


class ApproachController(Controller[Approach]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator = Navigator(robot, scene)
        self._search = Search(robot, scene)
        self._goal_checker = GoalChecker(robot, scene)

    def step(self, task: Approach, view: View) -> Intent:
        point = task.point
        if task.partner:
            if meeting := meet(self.robot, self.scene, view, task.partner, task.meet_range):
                return meeting
            if task.close_in:
                return self.close_in(view, task.partner, task.meet_range, point, squeeze=True)
        if intent := self._navigator.through(view, task.via):
            intent.goal, intent.remaining = point, intent.remaining + abs(point - task.via[-1])
        else:
            intent = self._navigator.toward(view, point, within=task.within)
        intent.squeeze = not task.within
        there = intent.state != "stuck" and self._goal_checker.may_rest(intent.remaining)
        return Intent(state="idle") if there else intent

    def close_in(
        self, view: View, partner: str, meet_range: float, near: complex, *, squeeze: bool = False
    ) -> Intent:
        """Drives to within range of `partner`, or looks for it round `near` if it is hidden."""
        track = view.tracks.get(partner)
        if track is None or not is_sharp(self.scene, track, _HIDDEN):
            return self._search.seek(partner, view, near)
        reach = meeting_distance(self.scene, self.robot, track.spec, meet_range)
        intent = self._navigator.toward(view, track.position, within=reach)
        intent.squeeze = squeeze
        # No goal checker ends this drive, since its last centimetres make the meeting.
        return Intent(state="idle") if intent.state == "done" else intent
