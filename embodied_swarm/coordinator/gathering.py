"""Sending the whole team to one place, as a click in rviz does."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from embodied_swarm.behaviors.goto import Goto
from embodied_swarm.motion.free_poses import free_poses
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Goal, Invalid, show
from embodied_swarm.world.routes import travel_distance


def gather_at(scene: Scene, places: Mapping[str, complex], point: complex) -> Goto:
    """A step that takes the robots at `places` to the free spots nearest to `point`."""
    world, radius = scene.world, max(scene.robots[name].radius for name in places)
    if not math.isfinite(travel_distance(world, radius, next(iter(places.values())), point)):
        raise Invalid(f"there is no route to {show(point)}")
    # A robot must be able to pass between two that have arrived.
    spacing = 4 * radius + 2.5 * Margins.of(scene).least_gap
    spots = np.array(free_poses(world, radius, point, len(places), spacing, sides=4))
    if len(spots) < len(places) or abs(spots[0] - point) > 4 * spacing:
        raise Invalid(f"there is no room for the team at {show(point)}")
    # Squares send the foremost robots to the far side, so that they do not wall the rest out.
    _, chosen = linear_sum_assignment(np.abs(np.array(list(places.values()))[:, None] - spots) ** 2)
    return Goto(
        goals={name: Goal(complex(spots[i])) for name, i in zip(places, chosen, strict=True)}
    )
