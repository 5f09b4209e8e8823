"""`method: optimal` on the robot: drive to the planned point, then meet."""

from __future__ import annotations

from dataclasses import dataclass

from embodied_swarm.behaviors.control import Controller, Intent, Task, View
from embodied_swarm.behaviors.feed.meeting import allowance, meet
from embodied_swarm.behaviors.navigation import Navigator
from embodied_swarm.behaviors.search import Search
from embodied_swarm.protocol.specs import RobotSpec, Scene

_THERE = 0.03
_WORTH_MOVING = 0.15
"""Metres. A robot at rest does not set off for less, or it would chase the plan's noise."""


@dataclass(frozen=True)
class Approach(Task):
    """Drive to within `within` of `point`; with a `partner`, stop as soon as it is in range."""

    point: complex
    within: float
    partner: str | None = None
    meet_range: float = 0.0
    close_in: bool = False
    """Make for the partner itself: the plan has ended, and left the two apart."""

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
        self._resting = True

    def step(self, task: Approach, view: View) -> Intent:
        robot, point, within = self.robot, task.point, task.within
        slack = _WORTH_MOVING if self._resting else _THERE
        if task.partner:
            if meeting := meet(robot, self.scene, view, task.partner, task.meet_range):
                return meeting
            if task.close_in:
                partner, slack = view.tracks.get(task.partner), 0.0
                if partner is None or partner.age > 1.0:
                    return self._search.seek(task.partner, view, point)
                point, reach = (
                    partner.position,
                    robot.radius + partner.spec.radius + task.meet_range,
                )
                within = reach - allowance(robot, task.meet_range)
        intent = self._navigator.toward(view, point, within=within)
        if intent.state == "stuck":
            return intent
        self._resting = intent.remaining <= (1e-6 if robot.ideal else slack)
        return Intent(state="idle") if self._resting else intent
