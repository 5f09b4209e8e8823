"""All that a behaviour in another package may use. See `docs/how-to/extending.md`."""

from embodied_swarm.behavior_api.control import Controller, Intent, Task, Track, View
from embodied_swarm.behavior_api.direction import (
    Direction,
    Director,
    Engagement,
    LeastEnergy,
    Planner,
    Step,
    Team,
)
from embodied_swarm.behaviors.linked.constraints import Bound, Constraint
from embodied_swarm.behaviors.linked.flock import Flock
from embodied_swarm.behaviors.linked.relay import Relay
from embodied_swarm.geometry import Pose
from embodied_swarm.motion.approach import Approach
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.free_poses import free_poses
from embodied_swarm.motion.goal_checker import GoalChecker
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.meeting import have_met
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.path import Path, find_path
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Meeting, Payload, Status
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import (
    Angle,
    Goal,
    Invalid,
    NonNegative,
    Offset,
    Place,
    Positive,
    RobotName,
    RobotNames,
    setting,
)
from embodied_swarm.world.floor import Circle, World

__all__ = [
    "Angle",
    "Approach",
    "Arrive",
    "BackgroundPlan",
    "Bound",
    "Circle",
    "Constraint",
    "Controller",
    "Direction",
    "Director",
    "Drawing",
    "Engagement",
    "Flock",
    "Goal",
    "GoalChecker",
    "Intent",
    "Invalid",
    "LeastEnergy",
    "Line",
    "Margins",
    "Meeting",
    "Navigator",
    "NonNegative",
    "Offset",
    "Path",
    "Payload",
    "Place",
    "Planner",
    "Pose",
    "Positive",
    "ProgressChecker",
    "Relay",
    "RobotName",
    "RobotNames",
    "RobotSpec",
    "Scene",
    "Spot",
    "Status",
    "Step",
    "Task",
    "Team",
    "Track",
    "View",
    "World",
    "find_path",
    "free_poses",
    "have_met",
    "setting",
]
