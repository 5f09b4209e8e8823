"""The settings of `formation`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from embodied_swarm.behaviors.direction import Planner, Step
from embodied_swarm.behaviors.formation.director import FormationDirector
from embodied_swarm.behaviors.formation.journey import Journey
from embodied_swarm.behaviors.formation.layout import Arrangement, Crew
from embodied_swarm.behaviors.formation.planning import Planning
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Count, Goal, Invalid, Place, RobotName, Within, setting


@dataclass(frozen=True, kw_only=True)
class Formation(Arrangement, Step):
    """Followers keep a shape round a leader, which drives to a goal."""

    kind = "formation"
    requests = Arrangement
    leader: RobotName | None = setting("The lead robot. The default is the first.", None)
    goal: Goal | None = setting("The leader's [x, y] or [x, y, heading].", None)
    path: Annotated[tuple[Place, ...], Count()] | None = setting(
        "Instead of a goal: places that the leader passes, in order.", None
    )
    speed: Annotated[float, Within(0.02)] = setting("The leader's top speed.", 0.5)
    adapt: bool = setting("Whether to narrow the shape where it does not fit.", True)
    transitions: Literal["parallel", "sequential"] = setting(
        "`sequential`: in a change of shape, one robot moves at a time.", "parallel"
    )
    turns: Literal["bend", "rigid"] = setting(
        "`bend`: the shape bends along the route. `rigid`: it turns with the leader.", "bend"
    )
    gain: Annotated[float, Within(0.1, 10)] = setting("α: errors decay as exp(-αt).", 1.0)

    @property
    def arrangement(self) -> Arrangement:
        return Arrangement(
            shape=self.shape, spacing=self.spacing, offsets=self.offsets, graph=self.graph
        )

    @property
    def waypoints(self) -> tuple[complex, ...]:
        return self.path or (() if self.goal is None else (self.goal.position,))

    def members(self, scene: Scene) -> tuple[str, ...]:
        """The leader first. Without `robots`, `offsets` says who takes part."""
        named = self.robots or tuple(scene.robots)
        offsets = self.offsets or {}
        leader = self.leader or next((name for name in named if not offsets.get(name)), named[0])
        if offsets and not self.robots:
            named = tuple(name for name in named if name in offsets)
        return (leader, *(name for name in named if name != leader))

    def validate(self, scene: Scene) -> None:
        if self.goal is not None and self.path is not None:
            raise Invalid("give a goal or a path, not both", "path")
        self.check(self.members(scene))

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        if not first and not self.waypoints:
            return
        try:
            self._journeys(scene)
        except Invalid as invalid:
            yield invalid

    def plan(self, scene: Scene) -> dict[str, Any]:
        journey, stand = self._journeys(scene)
        course, names, layout = journey.course, journey.crew.names, stand.last_layout
        return {
            "leader": names[0],
            "offsets": dict(zip(names, layout.offsets.tolist(), strict=True)),
            "graph": layout.graph.as_dict(),
            "route": [*course.points[:-1:5].tolist(), course.end.position],
            "length": course.length,
            "first_shape": journey.schedule.layout.name,
            "changes": [
                {
                    "to": change.layout.name,
                    "from_metre": course.stations[change.begin],
                    "to_metre": course.stations[change.end],
                    "graph": change.layout.graph.as_dict(),
                }
                for change in journey.schedule.changes
            ],
        }

    def director(self, scene: Scene, planner: Planner) -> FormationDirector:
        return FormationDirector(self, scene, planner)

    def _journeys(self, scene: Scene) -> tuple[Journey, Journey]:
        """The drive from the robots' starts, and the stand at its end."""
        team = self.members(scene)
        planning = Planning(self, scene.world, Crew(scene, team, team, self.arrangement))
        try:
            journey = planning.set_out({name: scene.robots[name].start for name in team})
            return journey, planning.stand(journey)
        except Invalid as invalid:
            raise (
                invalid if invalid.path else invalid.under("path" if self.path else "goal")
            ) from None
