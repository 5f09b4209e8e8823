"""The `sort` step, as `check`, `plan` and `run` use it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.behaviors.sort.director import SortDirector
from embodied_swarm.behaviors.sort.lineup import Lineup, line_up
from embodied_swarm.behaviors.sort.settings import SortSettings
from embodied_swarm.motion.arrive import out_of_reach
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid


@dataclass(frozen=True, kw_only=True)
class Sort(SortSettings):
    """A line of robots puts itself in order, by rising x, or rising y if it is vertical."""

    def senses_neighbours(self) -> bool:
        return self.method == "toda"

    def needs_coordinator(self) -> str:
        if self.method == "toda":
            return ""
        return "with method: direct, the coordinator chooses lanes and clears jams; use toda"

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
        return line_up(places, self.values(scene, {}), Margins.of(scene))
