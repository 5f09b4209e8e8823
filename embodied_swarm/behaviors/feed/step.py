"""The settings of `feed`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from embodied_swarm.behaviors.direction import Planner, Step
from embodied_swarm.behaviors.feed.director import FeedDirector
from embodied_swarm.behaviors.feed.meeting import LEAST_GAP
from embodied_swarm.behaviors.feed.planning import Feeding
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid, NonNegative, RobotName, setting
from embodied_swarm.world.routes import find_route


@dataclass(frozen=True, kw_only=True)
class Feed(Step):
    """A tanker meets each worker in turn, on the least total energy."""

    kind = "feed"
    tanker: RobotName = setting("The robot that carries the fuel. All others are workers.")
    order: Literal["best", "given", "nearest"] = setting(
        "`given` is the order of `robots`, or of the mission's robots.", "best"
    )
    method: Literal["optimal", "embodied"] = setting(
        "`optimal`: the exact plan. `embodied`: robots steer by bearings to queue neighbours.",
        "optimal",
    )
    meet_range: NonNegative = setting("The gap between two robots' edges at which they meet.", 0.3)

    def members(self, scene: Scene) -> tuple[str, ...]:
        return (self.tanker, *(name for name in super().members(scene) if name != self.tanker))

    def validate(self, scene: Scene) -> None:
        if len(self.members(scene)) < 2:
            raise Invalid(f"feed needs a worker besides the tanker {self.tanker}", "tanker")

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        tanker, *workers = (scene.robots[name] for name in self.members(scene))
        if tanker.radius and any(each.radius for each in workers) and self.meet_range < LEAST_GAP:
            yield Invalid(
                f"robots with bodies keep a gap for safety: meet_range must be {LEAST_GAP} or more",
                "meet_range",
            )
        for worker in workers:
            radius = min(tanker.radius, worker.radius)
            if not find_route(scene.world, radius, worker.start.position, tanker.start.position):
                yield Invalid(f"{worker.name} has no route to {tanker.name}", "tanker")

    def plan(self, scene: Scene) -> dict[str, Any]:
        places = {name: scene.robots[name].start.position for name in self.members(scene)}
        feeding = Feeding(scene, self.tanker, self.meet_range)
        queue = feeding.queue(self.order, places)
        points, energy = feeding.points(queue, places)
        return {"order": queue, "points": points, "energy": energy}

    def director(self, scene: Scene, planner: Planner) -> FeedDirector:
        return FeedDirector(self, scene, planner)
