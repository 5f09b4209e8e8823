"""The `carry` step, as `check`, `plan` and `run` use it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control import OptimalControlError
from embodied_swarm.algorithms.optimal_control.tracing import missing_casadi
from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.behaviors.carry.director import CarryDirector
from embodied_swarm.behaviors.carry.settings import CarrySettings, body_gap, narrowest_range
from embodied_swarm.geometry import to_xy
from embodied_swarm.protocol.specs import ALL_ROUND, Scene
from embodied_swarm.settings import Invalid, show


@dataclass(frozen=True, kw_only=True)
class Carry(CarrySettings):
    """Two robots carry a load between them, by an optimal plan."""

    def senses_neighbours(self) -> bool:
        return True

    def missing_library(self) -> str:
        return missing_casadi()

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        pair, sensing, (low, high) = self.pair(scene), scene.sensing, self.separation
        a, b = pair.robots
        need = a.radius + b.radius + body_gap(pair.margins)
        if a.radius and b.radius and (low + high) / 2 < need:
            yield Invalid(f"the bodies need a separation of about {need:.2f} m", "separation")
        if not (a.ideal and b.ideal):
            if high - low < (narrowest := narrowest_range(pair.margins)):
                cause = f"robots with noise need a range of {narrowest:g} m or more"
                yield Invalid(cause, "separation")
            reach, fov = map(min, scene.sight(a), scene.sight(b))
            if not sensing.share_poses and reach and (fov < ALL_ROUND or reach < high):
                yield Invalid("without shared poses, each must see the other at any bearing")
        starts, goals = [a.start.position, b.start.position], [p.position for p in self.to.values()]
        walled = [
            Invalid(f"{robot.name} would touch a wall at {show(goal)}", "to", robot.name)
            for robot, goal in zip(pair.robots, goals, strict=True)
            if scene.world.clearance_at(goal) <= robot.radius
        ]
        if walled:
            yield from walled
        elif why := pair.obstruction(scene.world, goals):
            yield Invalid(why, "to")
        elif first and (why := self.misfit(abs(starts[1] - starts[0]), "stand")):
            yield Invalid(why, "separation")
        elif first:
            try:
                next(pair.routes(scene.world, starts, goals))
            except OptimalControlError as error:
                yield Invalid(str(error), "to")

    def plan(self, scene: Scene) -> dict[str, Any]:
        pair = self.pair(scene)
        starts = [robot.start for robot in pair.robots]
        if why := self.misfit(abs(starts[1].position - starts[0].position), "stand"):
            raise Invalid(why, "separation")
        try:
            motions = pair.plan(scene.world, starts, list(self.to.values()))
        except OptimalControlError as error:
            raise Invalid(f"there is no plan: {error}", "to") from None
        offsets = motions[1].positions - motions[0].positions
        paths, energy = {}, 0.0
        for robot, each, grasp, toward in zip(
            pair.robots, motions, self.grasps(motions), (offsets, -offsets), strict=True
        ):
            energy += robot.cost * np.abs(np.diff(each.positions)).sum()
            paths[robot.name] = {
                "poses": np.column_stack([to_xy(each.positions), each.headings]),
                "speeds": each.speeds,
                "turn_rates": each.turn_rates,
                "grasp_forces": grasp * np.exp(1j * (np.angle(toward) - each.headings)),
            }
        return {
            "duration": motions[0].times[-1],
            "energy": energy,
            "separation": [np.abs(offsets).min(), np.abs(offsets).max()],
            "times": motions[0].times,
            "paths": paths,
        }

    def director(self, scene: Scene, planner: Planner) -> CarryDirector:
        return CarryDirector(self, scene, planner)
