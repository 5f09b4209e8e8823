"""The settings of `sort`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from embodied_swarm.behaviors.direction import Planner, Step
from embodied_swarm.behaviors.goto import out_of_reach
from embodied_swarm.behaviors.sort.director import SortDirector
from embodied_swarm.behaviors.sort.lineup import Lineup, line_up
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid, RobotNames, setting


@dataclass(frozen=True, kw_only=True)
class Sort(Step):
    """A line of robots puts itself in order, by rising x, or rising y if it is vertical."""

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

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        if not first:
            return
        lineup, key = self._at_starts(scene), "by" if self.by else "order"
        robots = [scene.robots[name] for name in lineup.order]
        for robot, slot in zip(robots, lineup.slots, strict=True):
            if why := out_of_reach(scene, robot, robot.start.position, slot, self.tolerance):
                yield Invalid(f"{robot.name} cannot take its slot: {why}", key)
        for (a, here), (b, there) in pairwise(zip(robots, lineup.slots, strict=True)):
            apart, need = abs(there - here), a.radius + b.radius
            if self.method == "direct" and a.radius and b.radius and apart < need:
                yield Invalid(
                    f"the slots of {a.name} and {b.name} are {apart:.2f} m apart, "
                    f"and their bodies need {need:.2f} m",
                    key,
                )

    def plan(self, scene: Scene) -> dict[str, Any]:
        lineup = self._at_starts(scene)
        plan = {"order": lineup.order, "direction": lineup.line.heading}
        return plan if self.method == "toda" else {**plan, "slots": lineup.slots}

    def director(self, scene: Scene, planner: Planner) -> SortDirector:
        return SortDirector(self, scene, planner)

    def _at_starts(self, scene: Scene) -> Lineup:
        places = {name: scene.robots[name].start.position for name in self.members(scene)}
        return line_up(places, self.values(scene, {}))
