"""The `feed` step, as `check`, `plan` and `run` use it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from embodied_swarm.behavior_api.direction import LeastEnergy, Planner
from embodied_swarm.behaviors.feed.director import FeedDirector
from embodied_swarm.behaviors.feed.least_energy import least_feeding_energy
from embodied_swarm.behaviors.feed.planning import Feeding
from embodied_swarm.behaviors.feed.settings import FeedSettings
from embodied_swarm.motion.arrive import out_of_reach
from embodied_swarm.motion.meeting import too_close
from embodied_swarm.protocol.messages import Meeting
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid


@dataclass(frozen=True, kw_only=True)
class Feed(FeedSettings):
    """A tanker meets each worker in turn, on the least total energy."""

    def senses_neighbours(self) -> bool:
        return True

    def needs_coordinator(self) -> str:
        if self.method == "embodied":
            return ""
        return "the coordinator plans each meeting; use method: embodied"

    def docking_gap(self) -> float:
        return self.meet_range

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        tanker, *workers = (scene.robots[name] for name in self.members(scene))
        if tanker.radius:
            yield from too_close(scene, [tanker, *workers], self.meet_range)
        refused = 0
        for index, place in enumerate(self.places or ()):
            if why := out_of_reach(scene, tanker, tanker.start.position, place, self.tolerance):
                yield Invalid(f"{tanker.name} cannot stand there: {why}", "places", index)
                refused += 1
        if self.places and refused == len(self.places):
            return  # That nobody can meet there follows.
        feeding, starts = self._at_starts(scene)
        for worker in workers:
            if why := feeding.obstacle(worker.name, starts):
                yield Invalid(why, "tanker")

    def plan(self, scene: Scene) -> dict[str, Any]:
        feeding, starts = self._at_starts(scene)
        itinerary = feeding.plan(self.order, self.members(scene)[1:], starts, {})
        if math.isinf(itinerary.energy):
            raise Invalid(feeding.why_not(itinerary.queue, starts), "tanker")
        return {"order": itinerary.queue, "points": itinerary.points, "energy": itinerary.energy}

    def least_energy(
        self, scene: Scene, places: Mapping[str, complex], meetings: Sequence[Meeting]
    ) -> LeastEnergy | None:
        met = [each.worker for each in meetings if each.tanker == self.tanker]
        if sorted(met) != sorted(self.members(scene)[1:]):
            return None  # Workers have joined or left.
        return least_feeding_energy(self, scene, places, met)

    def director(self, scene: Scene, planner: Planner) -> FeedDirector:
        return FeedDirector(self, scene, planner)

    def _at_starts(self, scene: Scene) -> tuple[Feeding, dict[str, complex]]:
        starts = {name: scene.robots[name].start.position for name in self.members(scene)}
        home = starts[self.tanker] if self.returns else None
        return Feeding(scene, self.tanker, self.meet_range, home, self.places), starts
