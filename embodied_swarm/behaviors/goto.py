"""The `goto` step: each robot drives to its own goal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.behavior_api.direction import (
    Direction,
    Director,
    LeastEnergy,
    Planner,
    Step,
    Team,
)
from embodied_swarm.geometry import to_xy
from embodied_swarm.motion.arrive import Arrive, out_of_reach
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Meeting
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Count, Goal, Invalid, RobotName, setting, show
from embodied_swarm.world.routes import find_route, route_length, travel_distance


@dataclass(frozen=True, kw_only=True)
class Goto(Step):
    """Each robot drives to its own goal."""

    kind = "goto"
    independent = True
    goals: Annotated[Mapping[RobotName, Goal], Count()] = setting(
        "For each robot, [x, y] or [x, y, heading]."
    )

    def members(self, scene: Scene) -> tuple[str, ...]:
        return self.robots or tuple(self.goals)

    def needs_coordinator(self) -> str:
        return ""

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

    def least_energy(
        self, scene: Scene, places: Mapping[str, complex], meetings: Sequence[Meeting]
    ) -> LeastEnergy:
        """The bound is a straight line to within `tolerance` of each goal."""
        bound = straight = routed = 0.0
        for name, start in places.items():
            robot, goal = scene.robots[name], self.goals[name].position
            bound += robot.cost * max(abs(goal - start) - self.tolerance, 0.0)
            straight += robot.cost * abs(goal - start)
            routed += robot.cost * travel_distance(scene.world, robot.radius, start, goal)
        return LeastEnergy(bound, routed if straight + 1e-6 < routed < math.inf else None)

    def director(self, scene: Scene, planner: Planner) -> GotoDirector:
        return GotoDirector(self, scene, planner)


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
