"""The settings of `sort`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid, RobotNames, setting


@dataclass(frozen=True, kw_only=True)
class SortSettings(Step):
    kind = "sort"
    order: RobotNames | None = setting("The robots, from first to last. Or give `by`.", None)
    by: Literal["battery", "cost", "max_speed", "radius"] | None = setting(
        "The value that rises along the line. `battery` is the share of charge left.", None
    )
    reverse: bool = setting("Whether the order runs the other way.", False)
    method: Literal["direct", "toda"] = setting(
        "`direct`: by passing lanes. `toda`: each robot steers by its two neighbours in the order.",
        "direct",
    )

    def __post_init__(self) -> None:
        if self.order is None and self.by is None:
            raise Invalid("sort needs the key 'order' or 'by'")
        if self.order and self.by:
            raise Invalid("sort takes 'order' or 'by', not both", "by")
        if self.order and self.robots and (odd := set(self.order) ^ set(self.robots)):
            raise Invalid(f"{min(odd)} must be in both 'order' and 'robots', or neither", "order")

    def members(self, scene: Scene) -> tuple[str, ...]:
        return self.order or super().members(scene)

    def values(self, scene: Scene, charges: Mapping[str, float | None]) -> dict[str, float]:
        """What rises along the line. A robot that reports no charge has its battery's first."""
        values: dict[str, float] = {}
        for rank, name in enumerate(self.members(scene)):
            robot, charge = scene.robots[name], charges.get(name)
            if self.by == "battery" and robot.battery:
                values[name] = robot.battery.charge if charge is None else charge
            else:
                values[name] = getattr(robot, self.by) if self.by else rank
        return {name: -value for name, value in values.items()} if self.reverse else values

    def validate(self, scene: Scene) -> None:
        for name in self.members(scene) if self.by == "battery" else ():
            if scene.robots[name].battery is None:
                raise Invalid(f"{name} has no battery to be sorted by", "by")
