"""The released import path of `embodied_swarm.behavior_api.direction`."""

from embodied_swarm.behavior_api.direction import (
    Direction,
    Director,
    Planner,
    Step,
    Team,
    plan_at_once,
)

__all__ = ["Direction", "Director", "Planner", "Step", "Team", "plan_at_once"]
