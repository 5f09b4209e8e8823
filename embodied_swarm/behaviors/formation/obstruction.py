"""What a follower's own laser shows in its way, which the obstacle layer may lack."""

from __future__ import annotations

import numpy as np

from embodied_swarm.behavior_api.control import View
from embodied_swarm.geometry import nearest_on_segments
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import RobotSpec, Scene


def is_obstructed(robot: RobotSpec, scene: Scene, view: View, move: complex) -> bool:
    """Whether its laser shows something in the way of `move` that its world lacks."""
    margins, returns = Margins.of(scene), np.array(view.obstacles, dtype=complex)
    feet = nearest_on_segments(returns, np.zeros(1, complex), np.array([move]))
    near = returns[np.abs(returns - feet) < robot.radius + margins.passing_gap]
    return bool(
        len(near) and scene.world.clearance(view.position + near).max() > margins.passing_gap
    )
