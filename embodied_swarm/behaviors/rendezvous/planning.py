"""Where a team on a floor should gather."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from embodied_swarm.algorithms.rendezvous import centroid, rendezvous_energy, weber_point
from embodied_swarm.geometry import Floats, Points, from_xy, to_xy
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.routes import roadmap_for, travel_distance
from embodied_swarm.world.travel import is_roomy, probes, survey, travel_table

_SURVEYED = 400
"""Places in the first search among walls."""
_BASINS = 3
"""How many of the best, well apart, are refined: walls give the cost several minima."""


@dataclass(frozen=True)
class Gathering:
    scene: Scene
    places: Mapping[str, complex]
    costs: Mapping[str, float]

    def energies(self, points: Points) -> Floats:
        """What it costs the team to drive to each point, by the shortest routes."""
        total = np.zeros(len(points))
        for radius in sorted({self.scene.robots[name].radius for name in self.places}):
            names = [name for name in self.places if self.scene.robots[name].radius == radius]
            starts = np.array([self.places[name] for name in names])
            metres = travel_table(self.scene.world, radius, starts, points)
            total += (np.array([self.costs[name] for name in names])[:, None] * metres).sum(axis=0)
        return total

    def energy(self, point: complex) -> float:
        return float(self.energies(np.array([point]))[0])

    def cheapest(self) -> complex:
        """The Weber point. Among walls: the best of a survey, refined by a pattern search."""
        world, starts = self.scene.world, np.array(list(self.places.values()))
        costs = [self.costs[name] for name in self.places]
        straight = complex(from_xy(weber_point(to_xy(starts), costs)))
        if world.is_convex:
            return straight
        grid, spacing = survey(world, self._widest, starts, _SURVEYED)
        points = np.concatenate([starts, self._roomy(np.array([straight])), grid])
        energies, found = self.energies(points), []
        for _ in range(_BASINS):
            best = complex(points[energies.argmin()])
            energies[np.abs(points - best) < 2 * spacing] = np.inf
            for offsets in probes(world, spacing):
                tries = np.append(best, self._roomy(best + offsets))
                best = complex(tries[self.energies(tries).argmin()])
            found.append(best)
        return min(found, key=self.energy)

    def lower_bound(self, meet_range: float) -> float:
        """No cluster whose links are gaps of up to `meet_range` is reached on less energy.

        A cluster could go on to meet at its middle robot. That costs most if it is a chain, whose
        robots are 0, 1, 1, 2, 2, ... links from the middle, with the dearest at the ends. The two
        moves together cost at least what meeting at the Weber point does.
        """
        starts, costs = to_xy(list(self.places.values())), [self.costs[n] for n in self.places]
        at_a_point = rendezvous_energy(weber_point(starts, costs), starts, costs)
        links = (np.arange(len(costs)) + 1) // 2
        onward = (2 * self._widest + meet_range) * float(np.sort(costs) @ links)
        return max(at_a_point - onward, 0.0)

    def centre(self) -> complex:
        """The centre of mass or, if not all can get there, the nearest place that they can."""
        starts = np.array(list(self.places.values()))
        centre = complex(from_xy(centroid(to_xy(starts), [self.costs[n] for n in self.places])))
        if self.scene.world.is_convex:
            return centre
        free = roadmap_for(self.scene.world, self._widest).nearest_free(centre)
        if math.isfinite(self.energy(free)):
            return free
        points = np.append(starts, survey(self.scene.world, self._widest, starts, _SURVEYED)[0])
        away = np.where(np.isfinite(self.energies(points)), np.abs(points - centre), np.inf)
        return complex(points[away.argmin()])

    def obstacle(self) -> str:
        """Why the team can never gather; empty if it can."""
        robots = self.scene.robots
        widest = max(self.places, key=lambda name: robots[name].radius)
        for name, place in self.places.items():
            goal = self.places[widest]
            if math.isinf(travel_distance(self.scene.world, robots[name].radius, place, goal)):
                return f"{name} has no route to {widest}"
        return ""

    @property
    def _widest(self) -> float:
        return max(self.scene.robots[name].radius for name in self.places)

    def _roomy(self, points: Points) -> Points:
        return points[is_roomy(self.scene.world, self._widest, points)]
