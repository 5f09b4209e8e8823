"""The settings of `feed`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from embodied_swarm.behaviors.direction import Planner, Step
from embodied_swarm.behaviors.feed.director import FeedDirector
from embodied_swarm.behaviors.feed.meeting import too_close
from embodied_swarm.behaviors.feed.planning import Feeding
from embodied_swarm.behaviors.goto import out_of_reach
from embodied_swarm.behaviors.membership import Membership
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Count, Invalid, NonNegative, Place, RobotName, setting

_MOST_PLACES = 2000
"""The plan's time and memory grow with the square of their number."""


@dataclass(frozen=True, kw_only=True)
class Feed(Step):
    """A tanker meets each worker in turn, on the least total energy."""

    kind = "feed"
    requests = Membership
    tanker: RobotName = setting("The robot that carries the fuel. All others are workers.")
    order: Literal["best", "given", "nearest", "battery"] = setting(
        "`given` is the order of `robots`, or of the mission's robots. `battery`: emptiest first.",
        "best",
    )
    method: Literal["optimal", "embodied"] = setting(
        "`optimal`: the exact plan. `embodied`: robots steer by bearings to queue neighbours.",
        "optimal",
    )
    meet_range: NonNegative = setting("The gap between two robots' edges at which they meet.", 0.3)
    returns: bool = setting("Whether the tanker ends where it began the step.", False, key="return")
    places: Annotated[tuple[Place, ...], Count(1, _MOST_PLACES)] | None = setting(
        "The only places at which the tanker may stand for a meeting.", None
    )

    def members(self, scene: Scene) -> tuple[str, ...]:
        return (self.tanker, *(name for name in super().members(scene) if name != self.tanker))

    def validate(self, scene: Scene) -> None:
        if len(self.members(scene)) < 2:
            raise Invalid(f"feed needs a worker besides the tanker {self.tanker}", "tanker")
        if self.places and self.method == "embodied":
            raise Invalid("places need method: optimal; embodied robots have no plan", "places")

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        tanker, *workers = (scene.robots[name] for name in self.members(scene))
        if tanker.radius:
            yield from too_close([tanker, *workers], self.meet_range)
        for index, place in enumerate(self.places or ()):
            if why := out_of_reach(scene, tanker, tanker.start.position, place, self.tolerance):
                yield Invalid(f"{tanker.name} cannot stand there: {why}", "places", index)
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

    def director(self, scene: Scene, planner: Planner) -> FeedDirector:
        return FeedDirector(self, scene, planner)

    def _at_starts(self, scene: Scene) -> tuple[Feeding, dict[str, complex]]:
        starts = {name: scene.robots[name].start.position for name in self.members(scene)}
        home = starts[self.tanker] if self.returns else None
        return Feeding(scene, self.tanker, self.meet_range, home, self.places), starts
