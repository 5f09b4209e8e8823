"""Whose poses a robot needs: its nearest, those in its laser's range, and those its task names.

The coordinator applies this rule to the whole team, and a robot that hears no coordinator applies
it to those that it knows of. Both go by what robots say, never by the mission's start poses.
"""

from __future__ import annotations

from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import HEARTBEAT
from embodied_swarm.protocol.readings import NEAREST
from embodied_swarm.protocol.specs import RobotSpec, Scene

LINKED = NEAREST + 2
"""So many of its nearest send a robot their poses. That is more than it keeps, so that it already
hears a neighbour by the time that it needs it."""
LEAD = 2 * HEARTBEAT
"""Seconds that a choice of neighbours takes to have effect. It is made for where they are then."""


def is_small(scene: Scene) -> bool:
    """Whether every robot needs every other, wherever they are."""
    return len(scene.robots) <= LINKED + 1


def laser_reach(robot: RobotSpec, scene: Scene) -> float:
    """Metres within which it must know every team-mate, or it would take one for a person."""
    return robot.laser.range + 2 * Margins.of(scene).body if robot.laser else 0.0
