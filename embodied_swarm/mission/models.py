"""Robot models. `docs/reference/missions.md` gives the source of each figure."""

from __future__ import annotations

import math
from typing import Any, Literal

from embodied_swarm.geometry import Pose

ModelName = Literal["pioneer3dx", "turtlebot3_burger", "turtlebot4", "omni", "point"]

_UNLIMITED = 1e9

MODELS: dict[str, dict[str, Any]] = {
    "pioneer3dx": {
        "radius": 0.27, "max_speed": 1.2, "max_reverse": 0.5, "max_turn_rate": 1.74,
        "max_accel": 0.6, "max_turn_accel": 3.0,
    },
    "turtlebot3_burger": {
        "radius": 0.105, "max_speed": 0.22, "max_reverse": 0.22, "max_turn_rate": 2.84,
        "max_accel": 1.0, "max_turn_accel": 3.2,
    },
    "turtlebot4": {
        "radius": 0.171, "max_speed": 0.306, "max_reverse": 0.0, "max_turn_rate": 1.9,
        "max_accel": 0.9, "max_turn_accel": 3.2,
    },
    "omni": {
        "radius": 0.2, "max_speed": 1.0, "max_reverse": 1.0, "max_turn_rate": 2.0,
        "max_accel": 1.0, "max_turn_accel": 4.0, "holonomic": True,
    },
    "point": {
        "radius": 0.0, "max_speed": 1.0, "max_reverse": 1.0, "max_turn_rate": _UNLIMITED,
        "max_accel": _UNLIMITED, "max_turn_accel": _UNLIMITED, "holonomic": True, "ideal": True,
    },
}  # fmt: skip

STOCK_LASER_MOUNTS = {"turtlebot4": Pose(-0.04 + 0j, math.pi / 2)}
"""Where a model's own all-round lidar is, if that is not at its centre and facing forward."""
