"""Sending the whole team to one place, as a click in rviz does."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from embodied_swarm.behaviors.goto import Goto
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Goal, Invalid, show
from embodied_swarm.world.routes import travel_distance

_AISLE = 0.25
"""Metres to spare when a robot passes between two that have arrived."""


def gather_at(scene: Scene, places: Mapping[str, complex], point: complex) -> Goto:
    """A step that takes the robots at `places` to the free spots nearest to `point`."""
    world, radius = scene.world, max(scene.robots[name].radius for name in places)
    if not math.isfinite(travel_distance(world, radius, next(iter(places.values())), point)):
        raise Invalid(f"there is no route to {show(point)}")
    reach = math.isqrt(len(places)) + 4
    axis = np.arange(-reach, reach + 1) * (4 * radius + _AISLE)
    spots = point + (axis[:, None] + 1j * axis).ravel()
    spots = spots[world.clearance(spots) > radius + 0.15]
    spots = spots[np.abs(spots - point).argsort(kind="stable")[: 3 * len(places) + 8]]
    ways = np.array([travel_distance(world, radius, spot, point) for spot in spots.tolist()])
    if np.isfinite(ways).sum() < len(places):
        raise Invalid(f"there is no room for the team at {show(point)}")
    spots = spots[ways.argsort(kind="stable")[: len(places)]]
    # Squares send the foremost robots to the far side, so that they do not wall the rest out.
    _, chosen = linear_sum_assignment(np.abs(np.array(list(places.values()))[:, None] - spots) ** 2)
    return Goto(
        goals={name: Goal(complex(spots[i])) for name, i in zip(places, chosen, strict=True)}
    )
