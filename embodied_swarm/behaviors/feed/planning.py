"""The feeding problem for named robots on a floor."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from embodied_swarm.algorithms.anytime import Effort, Search, finish, redrafted
from embodied_swarm.algorithms.feeding import feeding_problem, meeting_points
from embodied_swarm.algorithms.feeding_order import nearest_by_table, nearest_order, search_plan
from embodied_swarm.behaviors.feed.among_walls import Round
from embodied_swarm.geometry import Points, from_xy, to_xy
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.routes import roadmap_for, travel_distance
from embodied_swarm.world.travel import table_work, travel_table

_COLD = 4
"""The first table of routes on a floor takes so many times the work, since nothing is cached."""


class Itinerary(NamedTuple):
    queue: tuple[str, ...]
    points: tuple[complex, ...]
    """Where the tanker stands for each worker."""
    energy: float
    """Infinite if someone has no route."""


class Opening(NamedTuple):
    """How the best plan so far begins."""

    head: str
    second: str | None
    stop: complex


@dataclass(frozen=True)
class Feeding:
    scene: Scene
    tanker: str
    gap: float
    """Between edges, at a meeting."""
    home: complex | None = None
    places: tuple[complex, ...] | None = None
    """The only places at which the tanker may meet."""

    @property
    def is_convex(self) -> bool:
        """Whether a plan for a given order is exact, and quick enough for a control tick."""
        return self.scene.world.is_convex and self.places is None

    def reach(self, worker: str) -> float:
        """Between centres, at a meeting."""
        return self.gap + self.scene.robots[self.tanker].radius + self.scene.robots[worker].radius

    def plan(
        self,
        order: str,
        workers: Sequence[str],
        at: Mapping[str, complex],
        charges: Mapping[str, float | None],
    ) -> Itinerary:
        """For robots that are `at` these places. `charges` are those that have been measured."""
        return finish(self.search(order, workers, at, charges))

    def search(
        self,
        order: str,
        workers: Sequence[str],
        at: Mapping[str, complex],
        charges: Mapping[str, float | None],
    ) -> Search[Itinerary]:
        """`plan`, a little at a time. Its drafts are `Opening`s."""
        if order == "nearest":
            workers = yield from self._nearest_first(workers, at)
        elif order == "battery":
            workers = sorted(workers, key=lambda name: self._charge(name, charges.get(name)))

        def opening(draft: tuple[Sequence[int], Points]) -> Opening:
            turns, stops = draft
            second = workers[turns[1]] if len(turns) > 1 else None
            return Opening(workers[turns[0]], second, complex(stops[0]))

        return (yield from redrafted(self._search(workers, at, order == "best"), opening))

    def allowed_stop(self, near: complex) -> complex:
        """The nearest place at which the tanker may stand. A draft may have ignored the walls."""
        if self.places is not None:
            return complex(min(self._free_places(), key=lambda place: abs(place - near)))
        radius = self.scene.robots[self.tanker].radius
        return roadmap_for(self.scene.world, radius).nearest_free(near)

    def obstacle(self, worker: str, at: Mapping[str, complex]) -> str:
        """Why the tanker can never meet `worker`; empty if it can."""
        world, robots = self.scene.world, self.scene.robots
        tanker, robot = robots[self.tanker], robots[worker]
        if self.places is None:
            radius = min(tanker.radius, robot.radius)
            apart = travel_distance(world, radius, at[worker], at[self.tanker])
            return "" if math.isfinite(apart) else f"{worker} has no route to {self.tanker}"
        metres = sum(
            travel_table(world, each.radius, np.array([at[each.name]]), np.array(self.places))
            for each in (tanker, robot)
        )
        if np.isfinite(metres).any():
            return ""
        return f"{worker} and {self.tanker} have no route to any one of the places"

    def why_not(self, workers: Sequence[str], at: Mapping[str, complex]) -> str:
        """Why the plan for `workers` has no finite energy."""
        reasons = (self.obstacle(worker, at) for worker in workers)
        return next(filter(None, reasons), f"{self.tanker} has no route that meets every worker")

    def _search(
        self, workers: Sequence[str], at: Mapping[str, complex], reorder: bool
    ) -> Search[Itinerary]:
        robots, problem = self.scene.robots, self.problem(workers, at)
        if reorder:
            plan = yield from search_plan(feeding_problem(**problem))
        else:
            plan = meeting_points(**problem)
        turns: Sequence[int] = plan.order
        points, energy = from_xy(plan.points), plan.energy
        if workers and not self.is_convex:
            yield Effort(len(workers), (turns, points))
            walled = Round(
                self.scene.world,
                robots[self.tanker],
                at[self.tanker],
                self.home,
                [robots[name] for name in workers],
                np.array([at[name] for name in workers]),
                np.array([self.reach(name) for name in workers]),
            )
            turns, points, energy = yield from (
                walled.anywhere(turns, points, energy, reorder)
                if self.places is None
                else walled.at_places(self._free_places(), turns, reorder)
            )
        return Itinerary(tuple(workers[turn] for turn in turns), tuple(points.tolist()), energy)

    def _free_places(self) -> Points:
        """The `places` that the obstacle layer leaves room at, or all of them if it leaves none."""
        places, layer = np.array(self.places), self.scene.world.layer_alone
        free = layer.clearance(places) > self.scene.robots[self.tanker].radius + layer.inflation[1]
        return places[free] if free.any() else places

    def _charge(self, name: str, measured: float | None) -> float:
        battery = self.scene.robots[name].battery
        if measured is not None:
            return measured
        return battery.charge if battery else math.inf

    def _nearest_first(
        self, workers: Sequence[str], at: Mapping[str, complex]
    ) -> Search[list[str]]:
        world, places = self.scene.world, np.array([at[name] for name in (self.tanker, *workers)])
        if world.is_convex:
            turns = nearest_order(to_xy(places[0]), to_xy(places[1:]))
        else:
            radius, rows = self.scene.robots[self.tanker].radius, []
            for row in range(len(places)):
                rows.append(travel_table(world, radius, places[row : row + 1], places[1:])[0])
                head = workers[int(rows[0].argmin())] if workers else None
                draft = None if head is None else Opening(head, None, at[head])
                yield Effort(_COLD * table_work(world, radius, 1, len(workers)), draft)
            turns = nearest_by_table(np.array(rows))
        return [workers[turn] for turn in turns]

    def problem(self, workers: Sequence[str], at: Mapping[str, complex]) -> dict[str, Any]:
        """The arguments of `meeting_points` and `best_plan`, which know of no walls."""
        robots = self.scene.robots
        return {
            "tanker": to_xy(at[self.tanker]),
            "workers": to_xy([at[name] for name in workers]),
            "tanker_cost": robots[self.tanker].cost,
            "worker_costs": [robots[name].cost for name in workers],
            "reach": [self.reach(name) for name in workers],
            "home": None if self.home is None else to_xy(self.home),
        }
