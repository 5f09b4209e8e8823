"""`method: optimal` on the robot: drive to the planned point, then meet."""

from __future__ import annotations

from dataclasses import dataclass

from embodied_swarm.behaviors.control import Controller, Intent, Task, View
from embodied_swarm.behaviors.feed.meeting import allowance, meet
from embodied_swarm.behaviors.navigation import Navigator
from embodied_swarm.behaviors.search import Search
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.routes import route_length

_THERE = 0.03
_PASSED = 0.3
"""Metres from a waypoint at which the next one is taken."""
_WORTH_MOVING = 0.15
"""Metres. A robot at rest does not set off for less, or it would chase the plan's noise."""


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
        self._resting = True
        self._via: tuple[complex, ...] = ()
        self._passed = 0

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
        intent = self._round_bodies(task, view) or self._navigator.toward(
            view, point, within=within
        )
        intent.squeeze = not task.within
        if intent.state == "stuck":
            return intent
        self._resting = intent.remaining <= (1e-6 if robot.ideal else slack)
        return Intent(state="idle") if self._resting else intent

    def _round_bodies(self, task: Approach, view: View) -> Intent | None:
        if task.via != self._via:
            self._via, self._passed = task.via, 0
        for index, waypoint in enumerate(task.via[self._passed :], self._passed + 1):
            if abs(waypoint - view.position) < _PASSED:
                self._passed = index
        if not (ahead := task.via[self._passed :]):
            return None
        intent = self._navigator.toward(view, ahead[0], within=-_PASSED)
        intent.reach -= _PASSED
        intent.goal = task.point
        intent.remaining = route_length(view.position, [*ahead, task.point])
        return intent
