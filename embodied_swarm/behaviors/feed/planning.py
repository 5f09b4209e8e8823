"""The feeding problem for named robots on a floor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from embodied_swarm.algorithms.feeding import meeting_points
from embodied_swarm.algorithms.feeding_order import best_plan, nearest_order
from embodied_swarm.geometry import from_xy, to_xy
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.routes import roadmap_for


@dataclass(frozen=True)
class Feeding:
    scene: Scene
    tanker: str
    gap: float
    """Between edges, at a meeting."""

    def reach(self, worker: str) -> float:
        """Between centres, at a meeting."""
        return self.gap + self.scene.robots[self.tanker].radius + self.scene.robots[worker].radius

    def queue(self, order: str, places: Mapping[str, complex]) -> tuple[str, ...]:
        """The workers among `places`, in the order of their meetings."""
        workers = [name for name in places if name != self.tanker]
        problem = self._problem(workers, places)
        if order == "given":
            return tuple(workers)
        if order == "nearest":
            return tuple(workers[i] for i in nearest_order(problem["tanker"], problem["workers"]))
        return tuple(workers[i] for i in best_plan(**problem).order)

    def points(
        self, queue: Sequence[str], places: Mapping[str, complex]
    ) -> tuple[tuple[complex, ...], float]:
        """Where the tanker stands for each worker of `queue`, and the energy of it all."""
        plan = meeting_points(**self._problem(queue, places))
        points: list[complex] = from_xy(plan.points).tolist()
        if not self.scene.world.is_convex:
            roads = roadmap_for(self.scene.world, self.scene.robots[self.tanker].radius)
            points = [roads.nearest_free(point) for point in points]
        return tuple(points), plan.energy

    def _problem(self, workers: Sequence[str], places: Mapping[str, complex]) -> dict[str, Any]:
        robots = self.scene.robots
        return {
            "tanker": to_xy(places[self.tanker]),
            "workers": to_xy([places[name] for name in workers]),
            "tanker_cost": robots[self.tanker].cost,
            "worker_costs": [robots[name].cost for name in workers],
            "reach": [self.reach(name) for name in workers],
        }
