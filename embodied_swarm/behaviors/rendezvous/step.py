"""The settings of `rendezvous`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from embodied_swarm.behaviors.direction import Planner, Step
from embodied_swarm.behaviors.feed.meeting import too_close
from embodied_swarm.behaviors.membership import Membership
from embodied_swarm.behaviors.rendezvous.director import RendezvousDirector
from embodied_swarm.behaviors.rendezvous.planning import Gathering
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid, NonNegative, Positive, RobotName, setting


@dataclass(frozen=True, kw_only=True)
class Change(Membership):
    cost: Mapping[RobotName, Positive] = setting("Robots' energy per metre from now on.", {})


@dataclass(frozen=True, kw_only=True)
class Rendezvous(Step):
    """The team gathers in one cluster, on the least total energy."""

    kind = "rendezvous"
    requests = Change
    method: Literal["optimal", "local", "centroid"] = setting(
        "`optimal`: the cheapest place. `local`: robots steer by bearings to each other. "
        "`centroid`: the centre of mass.",
        "optimal",
    )
    dynamic: bool = setting("Whether to go by where robots are now, or where they began.", True)
    meet_range: NonNegative = setting("The widest gap between edges that links two robots.", 0.3)

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        yield from too_close([scene.robots[name] for name in self.members(scene)], self.meet_range)
        if why := self._at_starts(scene).obstacle():
            yield Invalid(why)

    def plan(self, scene: Scene) -> dict[str, Any]:
        gathering = self._at_starts(scene)
        if why := gathering.obstacle():
            raise Invalid(why)
        point = gathering.centre() if self.method == "centroid" else gathering.cheapest()
        return {"point": point, "energy": gathering.energy(point)}

    def director(self, scene: Scene, planner: Planner) -> RendezvousDirector:
        return RendezvousDirector(self, scene, planner)

    def _at_starts(self, scene: Scene) -> Gathering:
        robots = [scene.robots[name] for name in self.members(scene)]
        return Gathering(
            scene,
            {robot.name: robot.start.position for robot in robots},
            {robot.name: robot.cost for robot in robots},
        )
