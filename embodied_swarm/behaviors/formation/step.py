"""The `formation` step, as `check`, `plan` and `run` use it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.behaviors.formation.autonomous import AutonomousDirector
from embodied_swarm.behaviors.formation.director import FormationDirector
from embodied_swarm.behaviors.formation.layout import Crew
from embodied_swarm.behaviors.formation.planning import Planning
from embodied_swarm.behaviors.formation.settings import FormationSettings
from embodied_swarm.behaviors.formation.trajectory import Trajectory
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid

_STRING_STABLE, _UNSTABLE = 0.25, 1.0
"""Gain times latency: at which errors do not grow down a column, and at which one robot rings."""


@dataclass(frozen=True, kw_only=True)
class Formation(FormationSettings):
    """Followers keep a shape round a leader, which drives to a goal."""

    def validate(self, scene: Scene) -> None:
        if self.goal is not None and self.path is not None:
            raise Invalid("give a goal or a path, not both", "path")
        if self.planner == "optimal" and (self.goal is None or self.goal.heading is None):
            raise Invalid("the optimal planner needs a goal of [x, y, heading]", "planner")
        if self.gain and self.gain > (most := _UNSTABLE / self._latency(scene)):
            raise Invalid(f"at a rate of {scene.rate:g}, a gain over {most:.3g} oscillates", "gain")
        self.check(self.members(scene))

    def senses_neighbours(self) -> bool:
        return True

    def needs_coordinator(self) -> str:
        if self.path is not None:
            return "along a path, the coordinator forms the team up at sharp turns; give a goal"
        if self.planner == "optimal":
            return "with planner: optimal, the coordinator tells the team when to reverse"
        return ""

    def missing_library(self) -> str:
        if self.planner != "optimal":
            return ""
        # Few missions need the planner, and every robot's process would pay for its import.
        from embodied_swarm.algorithms.optimal_control.tracing import missing_casadi

        return missing_casadi()

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        crew = self._crew(scene)
        if walled := list(Planning(self, scene.world, crew).walled_waypoints()):
            yield from walled
            return
        try:
            if first:
                self._trajectories(scene)
            else:
                Planning(self, scene.world, crew).check()
        except Invalid as invalid:
            yield self._located(invalid)

    def plan(self, scene: Scene) -> dict[str, Any]:
        try:
            *legs, stand = self._trajectories(scene)
        except Invalid as invalid:
            raise self._located(invalid) from None
        names, layout = stand.crew.names, stand.last_layout
        return {
            "leader": names[0],
            "offsets": dict(zip(names, layout.offsets.tolist(), strict=True)),
            "graph": layout.graph.as_dict(),
            "route": [*(p for leg in legs for p in leg.path.points[:-1:5]), stand.path.end[0]],
            "length": sum(leg.path.length for leg in legs),
            "shapes": [
                {"at": leg.path.points[begin], "shape": shape}
                for leg in legs
                for begin, shape in leg.schedule.shapes
            ],
        }

    def director(self, scene: Scene, planner: Planner) -> FormationDirector:
        gain = self.gain or min(1.0, _STRING_STABLE / self._latency(scene))
        return (AutonomousDirector if self.autonomy else FormationDirector)(
            self, scene, planner, gain
        )

    def _latency(self, scene: Scene) -> float:
        return max(scene.latency(scene.robots[name]) for name in self.members(scene))

    def _crew(self, scene: Scene) -> Crew:
        team = self.members(scene)
        return Crew(scene, team, team, self.arrangement)

    def _trajectories(self, scene: Scene) -> list[Trajectory]:
        """The drives from the robots' starts, then the stand at the goal."""
        planning = Planning(self, scene.world, self._crew(scene))
        legs = [planning.set_out({robot.name: robot.start for robot in planning.crew.robots})]
        while (passed := sum(len(leg.path.waypoint_arcs) for leg in legs)) < len(self.waypoints):
            legs.append(planning.set_out(legs[-1].last_poses, passed))
        return [*legs, planning.stand(legs[-1])]

    def _located(self, invalid: Invalid) -> Invalid:
        return invalid if invalid.path else invalid.under("path" if self.path else "goal")
