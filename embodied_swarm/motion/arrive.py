"""The task of driving to a place and stopping there."""

from __future__ import annotations

from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.geometry import wrap
from embodied_swarm.motion.goal_checker import GoalChecker
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import show
from embodied_swarm.world.routes import find_route


def out_of_reach(
    scene: Scene, robot: RobotSpec, start: complex, goal: complex, tolerance: float
) -> str:
    """Why `robot` cannot get from `start` to within `tolerance` of `goal`; empty if it can.

    It goes by the map alone, since what is in the obstacle layer may be taken away.
    """
    world = scene.world.mapped
    if world.is_open:
        return ""
    clearance = world.clearance_at(goal)
    if clearance == 0.0:
        return f"{show(goal)} is in a wall or off the floor"
    if clearance + tolerance < robot.radius:
        return (
            f"{show(goal)} is {clearance:.2f} m from a wall, and its radius is {robot.radius:g} m"
        )
    if find_route(world, robot.radius, start, goal) is None:
        return f"it has no route to {show(goal)}"
    return ""


@dataclass(frozen=True)
class Arrive(Task, tag="arrive"):
    """Drive to a place, turn to a heading if there is one, and report `done` once at rest."""

    goal: complex
    heading: float | None = None
    tolerance: float = 0.1
    speed: float | None = None
    circulate: bool = True
    avoid: bool = True
    """These two are as in `Intent`."""

    @property
    def speed_limit(self) -> float | None:
        return self.speed

    def controller(self, robot: RobotSpec, scene: Scene) -> ArriveController:
        return ArriveController(robot, scene)


class ArriveController(Controller[Arrive]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._goal_checker = Navigator(robot, scene), GoalChecker(robot, scene)
        self._margins = Margins.of(scene)
        self._reachable: complex | None = None

    def step(self, task: Arrive, view: View) -> Intent:
        if task.goal != self._reachable:
            if why := out_of_reach(
                self.scene, self.robot, view.position, task.goal, task.tolerance
            ):
                return Intent(state="stuck", reason=why)
            self._reachable = task.goal
        if not self._goal_checker.has_reached(view, task.goal, task.tolerance):
            intent = self._navigator.toward(view, task.goal, speed=task.speed)
            intent.circulate, intent.avoid = task.circulate, task.avoid
            return intent
        if task.heading is not None and not self._goal_checker.faces(view, task.heading):
            turn = abs(wrap(task.heading - view.heading))
            return Intent(face=task.heading, remaining=turn * self._margins.least_gap)
        stopped = self._margins.is_stopped(view.velocity)
        return Intent(state="done" if stopped else "moving", goal=task.goal)
