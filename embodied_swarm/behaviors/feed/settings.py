"""The settings of `feed`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behavior_api.membership import Membership
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Count, Invalid, NonNegative, Place, RobotName, setting

_MOST_PLACES = 2000
"""The plan's time and memory grow with the square of their number."""


@dataclass(frozen=True, kw_only=True)
class FeedSettings(Step):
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
