"""The `goto` step: each robot drives to its own goal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.behaviors.control import Controller, Intent, Task, View
from embodied_swarm.behaviors.direction import Direction, Director, Planner, Step, Team
from embodied_swarm.behaviors.navigation import Navigator
from embodied_swarm.geometry import to_xy, wrap
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import Count, Goal, Invalid, RobotName, setting, show
from embodied_swarm.world.routes import find_route, route_length

HEADING_TOLERANCE = 0.04
"""Radians."""
AT_REST = 0.03
"""Metres a second."""


@dataclass(frozen=True, kw_only=True)
class Goto(Step):
    """Each robot drives to its own goal."""

    kind = "goto"
    goals: Annotated[Mapping[RobotName, Goal], Count()] = setting(
        "For each robot, [x, y] or [x, y, heading]."
    )

    def members(self, scene: Scene) -> tuple[str, ...]:
        return self.robots or tuple(self.goals)

    def validate(self, scene: Scene) -> None:
        for name in self.robots or ():
            if name not in self.goals:
                raise Invalid(f"{name} takes part but has no goal", "robots")

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        robots = [scene.robots[name] for name in self.members(scene)]
        places = np.array([self.goals[robot.name].position for robot in robots])
        for robot, place in zip(robots, places.tolist(), strict=True):
            if why := out_of_reach(scene, robot, robot.start.position, place, self.tolerance):
                yield Invalid(f"{robot.name} cannot arrive: {why}", "goals", robot.name)
        widest = 2 * max(robot.radius for robot in robots)
        for i, j in sorted(KDTree(to_xy(places)).query_pairs(widest)):
            a, b, apart = robots[i], robots[j], abs(places[i] - places[j])
            if a.radius and b.radius and apart < a.radius + b.radius:
                yield Invalid(
                    f"the goals of {a.name} and {b.name} are {apart:.2f} m apart, "
                    f"and their bodies need {a.radius + b.radius:.2f} m",
                    "goals",
                    b.name,
                )

    def plan(self, scene: Scene) -> dict[str, Any]:
        routes, energy = {}, 0.0
        for name in self.members(scene):
            robot, goal = scene.robots[name], self.goals[name].position
            found = find_route(scene.world, robot.radius, robot.start.position, goal)
            if found is None:
                raise Invalid(f"{name} has no route to {show(goal)}", "goals", name)
            routes[name] = [robot.start.position, *found[1]]
            energy += robot.cost * route_length(robot.start.position, found[1])
        return {"routes": routes, "energy": energy}

    def director(self, scene: Scene, planner: Planner) -> GotoDirector:
        return GotoDirector(self, scene, planner)


def out_of_reach(
    scene: Scene, robot: RobotSpec, start: complex, goal: complex, tolerance: float
) -> str:
    """Why `robot` cannot get from `start` to within `tolerance` of `goal`; empty if it can."""
    if scene.world.is_open:
        return ""
    clearance = scene.world.clearance_at(goal)
    if clearance == 0.0:
        return f"{show(goal)} is in a wall or off the floor"
    if clearance + tolerance < robot.radius:
        return (
            f"{show(goal)} is {clearance:.2f} m from a wall, and its radius is {robot.radius:g} m"
        )
    if find_route(scene.world, robot.radius, start, goal) is None:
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

    def controller(self, robot: RobotSpec, scene: Scene) -> ArriveController:
        return ArriveController(robot, scene)


class ArriveController(Controller[Arrive]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator = Navigator(robot, scene)
        self._goal: complex | None = None
        self._there = False
        self._hopeless = ""

    def step(self, task: Arrive, view: View) -> Intent:
        if task.goal != self._goal:
            self._goal, self._there = task.goal, False
            self._hopeless = out_of_reach(
                self.scene, self.robot, view.position, task.goal, task.tolerance
            )
        if self._hopeless:
            self._goal = None
            return Intent(state="stuck", reason=self._hopeless)
        distance, still = abs(task.goal - view.position), abs(view.velocity) < AT_REST
        if distance > task.tolerance:
            self._there = False
        elif not self._there:
            # It aims well inside the tolerance, so that noise does not set it off again.
            aim = 1e-6 if self.robot.ideal else min(0.3 * task.tolerance, 0.05)
            self._there = distance <= (0.7 * task.tolerance if still else aim)
        if not self._there:
            intent = self._navigator.toward(view, task.goal, speed=task.speed)
            intent.circulate, intent.avoid = task.circulate, task.avoid
            return intent
        if task.heading is not None:
            error = abs(wrap(task.heading - view.heading))
            if error > HEADING_TOLERANCE or abs(view.turn_rate) > 0.05:
                return Intent(face=task.heading, remaining=0.1 * error)
        return Intent(state="done" if still else "moving", goal=task.goal)


class GotoDirector(Director[Goto]):
    def __init__(self, step: Goto, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._tasks = {
            name: Arrive(*step.goals[name], step.tolerance) for name in step.members(scene)
        }
        self._arrived: set[str] = set()
        self._drawing: Drawing | None = None

    def step(self, team: Team) -> Direction:
        arrived = {name for name, each in team.members.items() if each.state == "done"}
        if arrived != self._arrived:
            self._arrived, self._drawing = arrived, None
        return Direction(
            self._tasks,
            remaining=sum(each.remaining for each in team.members.values()),
            done=len(self._arrived) == len(team.members),
        )

    def drawing(self) -> Drawing:
        tasks, arrived = self._tasks, self._arrived
        self._drawing = self._drawing or Drawing(
            lines=tuple(
                Line((n, task.goal), "faint") for n, task in tasks.items() if n not in arrived
            ),
            spots=tuple(
                Spot(task.goal, "good" if n in arrived else "plan") for n, task in tasks.items()
            ),
            caption=f"{len(arrived)} of {len(tasks)} have arrived",
        )
        return self._drawing
