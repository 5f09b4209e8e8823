"""All that a behaviour in another package may use. See `docs/how-to/extending.md`."""

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.behavior_api.direction import Direction, Director, Step, Team
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.settings import Angle, Invalid, NonNegative, Place, Positive, RobotName, setting

__all__ = [
    "Angle",
    "Arrive",
    "Controller",
    "Direction",
    "Director",
    "Drawing",
    "Intent",
    "Invalid",
    "Line",
    "Navigator",
    "NonNegative",
    "Payload",
    "Place",
    "Positive",
    "RobotName",
    "Spot",
    "Step",
    "Task",
    "Team",
    "View",
    "setting",
]
