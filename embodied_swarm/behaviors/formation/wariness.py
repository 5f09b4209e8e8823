"""What a robot allows for when it can trust neither its pose nor the obstacle layer."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from embodied_swarm.behavior_api.control import View
from embodied_swarm.geometry import nearest_on_segments
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import World

_SURELY = 1.5
"""Uncertainties by which a route keeps off the walls. One is only two standard deviations."""


def wary_world(robot: RobotSpec, scene: Scene, view: View) -> World:
    """Its world. For a robot with only odometry, routes there keep off the walls by its drift."""
    world, step = view.world or scene.world, Margins.of(scene).passing_gap
    if robot.laser or world.is_open or scene.sensing.localization != "odometry":
        return world
    # Each gap has a roadmap of its own, so there are few.
    return _widened(world, step * math.ceil(_SURELY * view.uncertainty / step))


@lru_cache(maxsize=16)
def _widened(world: World, metres: float) -> World:
    preferred, least = world.inflation
    return replace(world, inflation=(preferred + metres, least), base=world.base or world)


def is_obstructed(robot: RobotSpec, scene: Scene, view: View, move: complex) -> bool:
    """Whether its laser shows something in the way of `move` that its world lacks."""
    margins, returns = Margins.of(scene), np.array(view.obstacles, dtype=complex)
    feet = nearest_on_segments(returns, np.zeros(1, complex), np.array([move]))
    near = returns[np.abs(returns - feet) < robot.radius + margins.passing_gap]
    return bool(
        len(near) and scene.world.clearance(view.position + near).max() > margins.passing_gap
    )
