"""The task of driving near a place, and of meeting another robot there."""

from __future__ import annotations

from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.motion.goal_checker import GoalChecker
from embodied_swarm.motion.meeting import allowance, meet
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
        robot, point, within = self.robot, task.point, task.within
        if task.partner:
            if meeting := meet(robot, self.scene, view, task.partner, task.meet_range):
                return meeting
            if task.close_in:
                partner = view.tracks.get(task.partner)
                if partner is None or partner.age > _HIDDEN:
                    return self._search.seek(task.partner, view, point)
                gap = task.meet_range - allowance(self.scene, robot, task.meet_range)
                point, within = partner.position, robot.radius + partner.spec.radius + gap
        if intent := self._navigator.through(view, task.via):
            intent.goal, intent.remaining = point, intent.remaining + abs(point - task.via[-1])
        else:
            intent = self._navigator.toward(view, point, within=within)
        intent.squeeze = not task.within
        if intent.state == "stuck":
            return intent
        # The last centimetres to a partner are worth driving, since they make the meeting.
        there = (
            not intent.remaining if task.close_in else self._goal_checker.may_rest(intent.remaining)
        )
        return Intent(state="idle") if there else intent
