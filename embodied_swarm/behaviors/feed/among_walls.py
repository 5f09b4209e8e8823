"""Meeting points by true travel costs: among walls, or at given places.

The cost is no longer convex. So the thesis's dynamic programme picks from places all over the
floor, and then from ever smaller rings round its last answer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from embodied_swarm.algorithms.anytime import Effort, Search, redrafted
from embodied_swarm.algorithms.feeding_places import Tables, cheapest_chain
from embodied_swarm.geometry import Floats, Points
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.world.floor import World
from embodied_swarm.world.travel import is_roomy, probes, survey, table_work, travel_table

_SURVEYED = 120
"""Places in the first search, besides those of the robots."""
_ROWS = 16
"""Rows of a table of routes that are worked out between two pauses."""


@dataclass(frozen=True)
class Round:
    """One round of the tanker. `starts` and `reaches` are the workers'.

    A draft of its searches is an order with its stops.
    """

    world: World
    tanker: RobotSpec
    start: complex
    home: complex | None
    workers: Sequence[RobotSpec]
    starts: Points
    reaches: Floats

    def at_places(
        self, places: Points, order: Sequence[int], reorder: bool
    ) -> Search[tuple[Sequence[int], Points, float]]:
        """The order, the stops among `places`, and the energy."""
        legs, walks = [], []
        for some in np.array_split(places, 1 + len(places) // _ROWS):
            legs.append(self._drives(some, places))
            yield self._effort(len(some), len(places))
        for worker in range(len(self.workers)):
            walks.append(self._walks(worker, places))
            yield self._effort(1, len(places))
        out = self._drives(np.array([self.start]), places)[0]
        tables = Tables(out, np.vstack(legs), np.array(walks), self._drive_home(places))
        search = tables.search(order) if reorder else tables.drafted(order)
        plan = yield from redrafted(search, lambda draft: (draft[0], places[list(draft[1])]))
        return plan.order, places[list(plan.places)], plan.energy

    def anywhere(
        self, order: Sequence[int], guess: Points, least: float, reorder: bool
    ) -> Search[tuple[Sequence[int], Points, float]]:
        """`guess` are the stops on an open floor, and `least` their energy there."""
        world, radius = self.world, self.tanker.radius
        roomy = is_roomy(world, radius, guess)
        _, energy = yield from self._choose(order, list(guess[:, None]))
        if (roomy | (guess == self.start)).all() and energy <= least * (1 + 1e-9):
            return order, guess, energy
        robots = np.append(self.start, self.starts[list(order)])
        grid, spacing = survey(world, radius, robots, _SURVEYED)
        yield self._effort(4 * len(robots), 1)
        places = np.unique(np.concatenate([robots, guess[roomy], grid]))
        order, stops, energy = yield from self.at_places(places, order, reorder)
        for offsets in probes(world, spacing) if math.isfinite(energy) else ():
            stops, energy = yield from self._choose(order, list(self._around(stops, offsets)))
            yield Effort(0, (order, stops))
        return order, stops, energy

    def _around(self, stops: Points, offsets: Points) -> Iterator[Points]:
        """Each stop's next choices. All have the same ring, so stops that coincide move as one."""
        chain = np.append(self.start, stops)
        for turn, stop in enumerate(stops):
            ring = stop + offsets
            ring = ring[is_roomy(self.world, self.tanker.radius, ring)]
            yield np.concatenate([[stop], chain[turn : turn + 3 : 2], ring])

    def _choose(self, order: Sequence[int], choices: list[Points]) -> Search[tuple[Points, float]]:
        earlier, stages = [np.array([self.start]), *choices[:-1]], []
        for worker, before, here in zip(order, earlier, choices, strict=True):
            stages.append(self._drives(before, here) + self._walks(worker, here))
            yield self._effort(len(before) // 2 + 3, len(here))
        stages[-1] += self._drive_home(choices[-1])
        chosen, energy = cheapest_chain(stages)
        return np.array([each[index] for each, index in zip(choices, chosen, strict=True)]), energy

    def _effort(self, starts: int, ends: int) -> Effort:
        return Effort(table_work(self.world, self.tanker.radius, starts, ends))

    def _drives(self, starts: Points, ends: Points) -> Floats:
        return self.tanker.cost * travel_table(self.world, self.tanker.radius, starts, ends)

    def _drive_home(self, places: Points) -> Floats:
        if self.home is None:
            return np.zeros(len(places))
        return self._drives(np.array([self.home]), places)[0]

    def _walks(self, worker: int, places: Points) -> Floats:
        robot, start = self.workers[worker], self.starts[worker : worker + 1]
        metres = travel_table(self.world, robot.radius, start, places)[0]
        walks: Floats = robot.cost * np.maximum(metres - self.reaches[worker], 0.0)
        return walks
