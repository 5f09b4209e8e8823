"""Where a path runs into the obstacle layer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from embodied_swarm.motion.path import Path
from embodied_swarm.settings import show
from embodied_swarm.world.floor import Body, World
from embodied_swarm.world.routes import find_route

_MOST_SAMPLES = 4000
_GRAZING = 0.9
"""The share of the least gap to a wall at which a path that was planned round it may pass."""


@dataclass(frozen=True)
class Blockage:
    arc: float
    """Metres along the path up to which a robot can drive."""
    place: complex
    """The nearest point of what blocks it there."""
    robot: str = ""
    """The lost robot that blocks it, if it is one."""

    def __str__(self) -> str:
        what = f"the lost robot {self.robot}" if self.robot else "an obstacle that the map lacks"
        return f"its route is blocked at {show(self.place)} by {what}"


def passable_world(world: World, radius: float, places: Sequence[complex]) -> World:
    """`world` itself if it has a route through `places`, or else without what closes that route."""
    for start, goal in pairwise(places):
        if world.layer and (found := find_route(world, radius, start, goal)):
            world = found[0].world
    return world


def find_blockage(world: World, radius: float, path: Path) -> Blockage | None:
    """The first place at which `world`'s layer leaves a robot of `radius` on `path` no room."""
    if not world.layer:
        return None
    layer, gap = world.layer_alone, world.inflation[1]
    arcs = path.even_arcs(max(gap, path.length / _MOST_SAMPLES))
    points = path.sample(arcs)
    clearance = layer.clearance(points)
    # A robot that starts close to an obstacle is blocked only if its path leads closer still.
    tight = clearance < min(radius + _GRAZING * gap, _GRAZING * clearance[0])
    if not tight.any():
        return None
    index = int(tight.argmax())
    point = complex(points[max(index - 1, 0)])
    place = point + min(layer.walls_near(point, radius + 4 * gap), key=abs, default=0j)
    bodies = [each for each in layer.circles if isinstance(each, Body)]
    name = next((b.name for b in bodies if np.isclose(abs(place - b.centre), b.radius)), "")
    return Blockage(float(arcs[index]), place, name)
