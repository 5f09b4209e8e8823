"""The `rendezvous` step, as `check`, `plan` and `run` use it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from embodied_swarm.behavior_api.direction import LeastEnergy, Planner
from embodied_swarm.behaviors.rendezvous.director import RendezvousDirector
from embodied_swarm.behaviors.rendezvous.planning import Gathering
from embodied_swarm.behaviors.rendezvous.settings import RendezvousSettings
from embodied_swarm.motion.meeting import too_close
from embodied_swarm.protocol.messages import Meeting
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid


@dataclass(frozen=True, kw_only=True)
class Rendezvous(RendezvousSettings):
    """The team gathers in one cluster, on the least total energy."""

    def senses_neighbours(self) -> bool:
        return True

    def needs_coordinator(self) -> str:
        if self.method == "local":
            return ""
        return "the coordinator chooses the place and settles the cluster; use method: local"

    def docking_gap(self) -> float:
        return self.meet_range

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        yield from too_close(
            scene, [scene.robots[name] for name in self.members(scene)], self.meet_range
        )
        if why := self._at_starts(scene).obstacle():
            yield Invalid(why)

    def plan(self, scene: Scene) -> dict[str, Any]:
        gathering = self._at_starts(scene)
        if why := gathering.obstacle():
            raise Invalid(why)
        point = gathering.centre() if self.method == "centroid" else gathering.cheapest()
        return {"point": point, "energy": gathering.energy(point)}

    def least_energy(
        self, scene: Scene, places: Mapping[str, complex], meetings: Sequence[Meeting]
    ) -> LeastEnergy:
        """The plan takes every robot to one point, though a cluster stops short of that."""
        gathering = Gathering(scene, places, {name: scene.robots[name].cost for name in places})
        planned = gathering.energy(gathering.cheapest())
        bound = gathering.lower_bound(self.meet_range)
        return LeastEnergy(
            bound, planned if math.isfinite(planned) else None, "meeting at one point"
        )

    def director(self, scene: Scene, planner: Planner) -> RendezvousDirector:
        return RendezvousDirector(self, scene, planner)

    def _at_starts(self, scene: Scene) -> Gathering:
        robots = [scene.robots[name] for name in self.members(scene)]
        return Gathering(
            scene,
            {robot.name: robot.start.position for robot in robots},
            {robot.name: robot.cost for robot in robots},
        )
