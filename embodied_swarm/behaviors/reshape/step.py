"""The `reshape` step, as `check`, `plan` and `run` use it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from embodied_swarm.algorithms.formation_space import find_collision
from embodied_swarm.behavior_api.direction import LeastEnergy, Planner
from embodied_swarm.behaviors.reshape.assignment import assign, least_assignment_energy
from embodied_swarm.behaviors.reshape.director import ReshapeDirector, make_plan
from embodied_swarm.behaviors.reshape.polynomial import TIME_STEP
from embodied_swarm.behaviors.reshape.settings import ReshapeSettings
from embodied_swarm.geometry import to_xy
from embodied_swarm.protocol.messages import Meeting
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid


@dataclass(frozen=True, kw_only=True)
class Reshape(ReshapeSettings):
    """The team takes a set of places, no matter who takes which."""

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        if first:
            try:
                assign(scene, *self._at_starts(scene))
            except Invalid as invalid:
                yield invalid

    def derived_places(self, scene: Scene, first: bool) -> tuple[complex, ...]:
        follows_team = self.shape and self.centre is None
        if isinstance(self.to, tuple) or (follows_team and not first):
            return ()
        starts = [scene.robots[name].start.position for name in self.members(scene)]
        return self.places(scene, sum(starts) / len(starts))

    def plan(self, scene: Scene) -> dict[str, Any]:
        robots, places = self._at_starts(scene)
        goals, energy = assign(scene, robots, places)
        plan = (
            make_plan(scene, robots, places, self.method) if self.method != "assignment" else None
        )
        if plan is None or plan.paths is None:
            return {"method": "assignment", "places": places, "goals": goals, "energy": energy}
        paths = plan.paths
        ends = to_xy([robots[n] for n in goals]), to_xy(list(goals.values()))
        found = find_collision(*ends) if self.method == "polynomial" else None
        return {
            "method": self.method,
            "collision": found and {"time": found.time, "place": found.place},
            "places": places,
            "goals": plan.goals,
            "energy": sum(scene.robots[n].cost * np.abs(np.diff(paths[n])).sum() for n in paths),
            "interval": TIME_STEP,
            "paths": paths,
        }

    def least_energy(
        self, scene: Scene, places: Mapping[str, complex], meetings: Sequence[Meeting]
    ) -> LeastEnergy:
        goals = self.places(scene, sum(places.values()) / len(places))
        return least_assignment_energy(scene, places, goals, self.tolerance)

    def director(self, scene: Scene, planner: Planner) -> ReshapeDirector:
        return ReshapeDirector(self, scene, planner)

    def _at_starts(self, scene: Scene) -> tuple[dict[str, complex], tuple[complex, ...]]:
        robots = {name: scene.robots[name].start.position for name in self.members(scene)}
        places = self.places(scene, sum(robots.values()) / len(robots))
        for fault in self.faults(scene, places):
            raise fault
        return robots, places
