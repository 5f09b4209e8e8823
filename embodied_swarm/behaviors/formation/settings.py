"""The settings of `formation`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behaviors.formation.layout import Arrangement
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Count, Goal, Place, RobotName, Within, setting


@dataclass(frozen=True, kw_only=True)
class FormationSettings(Arrangement, Step):
    kind = "formation"
    requests = Arrangement
    leader: RobotName | None = setting(
        "The lead robot. By default, the first without an offset.", None
    )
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
    planner: Literal["route", "optimal"] = setting(
        "`optimal`: a rigid manoeuvre to a goal with a heading. It may reverse, and needs CasADi.",
        "route",
    )
    turn_radius: Annotated[float, Within(0.2, 100)] = setting(
        "The leader's tightest turn, for `planner: optimal`.", 2.0
    )
    gain: Annotated[float, Within(0.1, 100)] | None = setting(
        "α: errors decay as exp(-αt). The default is 1, or less at a rate under 10.", None
    )

    @property
    def arrangement(self) -> Arrangement:
        return Arrangement(
            shape=self.shape, spacing=self.spacing, offsets=self.offsets, graph=self.graph
        )

    @property
    def waypoints(self) -> tuple[complex, ...]:
        return self.path or (() if self.goal is None else (self.goal.position,))

    def members(self, scene: Scene) -> tuple[str, ...]:
        """The leader first."""
        named, offsets = super().members(scene), self.offsets or {}
        leader = self.leader or next((name for name in named if not offsets.get(name)), named[0])
        return (leader, *(name for name in named if name != leader))
