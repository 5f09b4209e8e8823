"""Places near a point at which robots can stand."""

from __future__ import annotations

import cmath
import heapq
import math

from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import roadmap_for

_SQUEEZE, _STRETCH = 0.95, 1.1
"""The shares of the spacing by which a place that a wall has moved may be off its lattice."""
_AROUND = [complex(x, y) for x in (0, -1, 1) for y in (0, -1, 1)]
"""From a square of a grid to itself and to those that touch it."""


def free_poses(
    world: World,
    radius: float,
    near: complex,
    count: int,
    spacing: float,
    sides: int = 6,
    *,
    offset: complex = 0j,
) -> list[complex]:
    """Up to `count` places for robots of `radius`, the nearest to `near` first.

    They lie `spacing` apart on a lattice in which each has `sides` neighbours (6 or 4), except
    that one too near a wall is moved off it. A robot can drive straight to each from one before.
    The lattice passes through `near` plus `offset`, unless a wall is in between.
    """
    roads = roadmap_for(world, radius)
    found: list[complex] = []
    first = roads.nearest_free(near)
    if offset and roads.is_clear(first, near + offset):
        first = near + offset
    queue = [(0.0, first.real, first.imag)]
    squares: dict[complex, list[complex]] = {}
    while queue and len(found) < count:
        place = complex(*heapq.heappop(queue)[1:])
        square = complex(place.real // spacing, place.imag // spacing)
        others = (other for step in _AROUND for other in squares.get(square + step, ()))
        if any(abs(place - other) < _SQUEEZE * spacing for other in others):
            continue
        squares.setdefault(square, []).append(place)
        found.append(place)
        for side in range(sides):
            beside = place + cmath.rect(spacing, side * math.tau / sides)
            free = roads.nearest_free(beside)
            if free != beside:
                free = roads.nearest_free(place + cmath.rect(spacing, cmath.phase(free - place)))
            if abs(free - place) < _STRETCH * spacing and roads.is_clear(place, free):
                heapq.heappush(queue, (round(abs(free - near), 6), free.real, free.imag))
    return found
