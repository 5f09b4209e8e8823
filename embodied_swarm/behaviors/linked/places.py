"""Where the robots of a linked team end up: berths round a goal, or stations along a way."""

from __future__ import annotations

import cmath
import heapq
import math

from embodied_swarm.behaviors.linked.constraints import besides_distance, link_bounds
from embodied_swarm.behaviors.linked.task import Rules
from embodied_swarm.behaviors.linked.way import LEAST_RADIUS, Way
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import roadmap_for

_STEP = 0.05
"""Metres between the places that are tried for a station, at least."""
_EASE = 0.8
"""The share of a critical region, other than the range's, that stations keep. Close ones: half."""


def berths(world: World, radius: float, goal: complex, count: int, spacing: float) -> list[complex]:
    """Up to `count` places, packed round `goal`, each in sight of an earlier one.

    They lie on a hexagonal lattice, except that one too near a wall is moved off it.
    """
    roads = roadmap_for(world, max(radius, LEAST_RADIUS))
    found: list[complex] = []
    first = roads.nearest_free(goal)
    queue = [(0.0, first.real, first.imag)]
    while queue and len(found) < count:
        place = complex(*heapq.heappop(queue)[1:])
        if any(abs(place - other) < 0.95 * spacing for other in found):
            continue
        found.append(place)
        for side in range(6):
            beside = place + cmath.rect(spacing, side * math.tau / 6)
            free = roads.nearest_free(beside)
            if free != beside:
                free = roads.nearest_free(place + cmath.rect(spacing, cmath.phase(free - place)))
            if abs(free - place) < 1.1 * spacing and roads.is_clear(place, free):
                heapq.heappush(queue, (round(abs(free - goal), 6), free.real, free.imag))
    return found


def stations(world: World, rules: Rules, way: Way, hop: float, most: int) -> list[float]:
    """The marks on `way` of up to `most` relays, each as far on as a link of `hop` metres allows.

    Every point between two stations is linked to the first, so a relay can drive to its own.
    """
    marks: list[float] = []
    here, mark = way.at(0.0), 0.0
    step, others = max(_STEP, min(hop, way.length) / 200), besides_distance(rules.constraints)
    while len(marks) < most and mark < way.length:
        best = trial = mark
        while trial < way.length:
            trial = min(trial + step, way.length)
            there = way.at(trial)
            if abs(there - here) > hop:
                break
            least = _EASE if abs(there - here) > rules.spacing else _EASE / 2
            # A wall beside either end is no reason to stop short.
            if any(
                bound.ease < least and bound.gradient and bound.partner_gradient
                for bound in link_bounds(others, world, here, there)
            ):
                break
            best = trial
        if best == mark:
            break
        here, mark = way.at(best), best
        marks.append(mark)
    return marks
