"""The settings of `carry`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from embodied_swarm.algorithms.manipulators.grasp import least_squeeze, palm_forces
from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behaviors.carry.pair import Pair
from embodied_swarm.geometry import Points, Pose, from_xy, to_xy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.optimal.trajectory import Trajectory
from embodied_swarm.protocol.specs import Scene, speed_to_stop_within
from embodied_swarm.settings import Count, Invalid, NonNegative, Positive, RobotName, setting

_REACTION = 0.6
"""Seconds for which a robot may drive on after its partner has stopped without a word."""
_FASTEST = 12.5
"""Resolutions a second, unless `speed` asks for more: 0.5 m/s at the default margin."""
_LONGEST = 10.0
"""Metres. The search for a route grows steeply with a load's length."""


def narrowest_range(margins: Margins) -> float:
    """Metres. A range of separation below this is within the noise of sensing and driving."""
    return 1.5 * margins.resolution


def body_gap(margins: Margins) -> float:
    """Metres between the two bodies, within which the safety stage would hold them back."""
    return (margins.least_gap + margins.passing_gap) / 2


@dataclass(frozen=True, kw_only=True)
class CarrySettings(Step):
    kind = "carry"
    binding = "two robots hold a load"
    to: Annotated[Mapping[RobotName, Pose], Count(2, 2)] = setting(
        "For each of the two robots, [x, y, heading]."
    )
    separation: tuple[Positive, Positive] = setting(
        "The least and greatest distance between their centres.", (0.9, 1.1)
    )
    speed: Positive | None = setting(
        "By default, so slow that the separation holds if one robot stops dead.", None
    )
    load_width: NonNegative = setting("The load reaches from one centre to the other.", 0.3)
    load_mass: NonNegative = setting("Kilograms, for the grasp forces.", 1.0)
    friction: Positive = setting("The coefficient between a palm and the load.", 0.25)

    @property
    def squeeze(self) -> float:
        """Newtons with which each palm holds the load at rest."""
        return least_squeeze(self.load_mass, self.friction)

    def members(self, scene: Scene) -> tuple[str, ...]:
        return tuple(self.to)

    def validate(self, scene: Scene) -> None:
        if self.robots and set(self.robots) != set(self.to):
            raise Invalid(f"those who take part are {' and '.join(self.to)}", "robots")
        low, high = self.separation
        if not low < high <= _LONGEST:
            cause = f"separation is [least, greatest], with the greatest up to {_LONGEST:g} m"
            raise Invalid(cause, "separation")
        a, b = self.to.values()
        if why := self.misfit(abs(b.position - a.position), "would end"):
            raise Invalid(why, "to")

    def pair(self, scene: Scene) -> Pair:
        a, b = (scene.robots[name] for name in self.to)
        (low, high), margins = self.separation, Margins.of(scene)
        speed = self.speed or min((high - low) / 2 / _REACTION, _FASTEST * margins.resolution)
        if a.radius and b.radius:
            # Any faster in single file, the safety stage would brake the one behind.
            gap = (low + high) / 2 - a.radius - b.radius - body_gap(margins)
            gap = max(gap, narrowest_range(margins))
            for robot in (a, b):
                speed = min(speed, speed_to_stop_within(gap, robot.max_accel, scene.latency(robot)))
        return Pair((a, b), self.separation, self.load_width, speed, margins)

    def misfit(self, apart: float, verb: str, allowance: float = 1e-9) -> str:
        """Why the robots cannot hold the load `apart` metres from each other; empty if they can."""
        low, high = self.separation
        if max(low - allowance, low / 2) <= apart <= high + allowance:
            return ""
        return (
            f"{' and '.join(self.to)} {verb} {apart:.2f} m apart, "
            f"and the load needs a separation of {low:g} to {high:g} m"
        )

    def grasps(self, motions: Sequence[Trajectory]) -> Points:
        """Each palm's force, (2, k): towards the other palm, + i·to the left of that."""
        a, b = motions
        velocity = sum(each.speeds * np.exp(1j * each.headings) for each in motions) / 2
        accel = np.gradient(velocity, a.times) * np.exp(-1j * np.angle(b.positions - a.positions))
        return from_xy(palm_forces(to_xy(accel), self.load_mass, self.friction))
