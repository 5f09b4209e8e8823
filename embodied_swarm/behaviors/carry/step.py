"""The settings of `carry`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from embodied_swarm.algorithms.manipulators.grasp import least_squeeze, palm_forces
from embodied_swarm.algorithms.optimal_control import OptimalControlError
from embodied_swarm.algorithms.optimal_control.tracing import load_casadi
from embodied_swarm.behaviors.carry.director import CarryDirector
from embodied_swarm.behaviors.carry.motion import Motion
from embodied_swarm.behaviors.carry.pair import Pair
from embodied_swarm.behaviors.direction import Planner, Step
from embodied_swarm.geometry import Points, Pose, from_xy, to_xy
from embodied_swarm.protocol.specs import Scene, speed_to_stop_within
from embodied_swarm.settings import Count, Invalid, NonNegative, Positive, RobotName, setting

_REACTION = 0.6
"""Seconds for which a robot may drive on after its partner has stopped without a word."""
_FASTEST = 0.5
"""Metres a second, unless `speed` asks for more."""
_NARROWEST = 0.06
"""Metres. A range of separation below this is within the noise of sensing and driving."""
_BODY_GAP = 0.15
"""Metres between the two bodies, within which the safety stage would hold them back."""
_LONGEST = 10.0
"""Metres. The search for a route grows steeply with a load's length."""


@dataclass(frozen=True, kw_only=True)
class Carry(Step):
    """Two robots carry a load between them, by an optimal plan."""

    kind = "carry"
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

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        try:
            load_casadi()
        except OptimalControlError as error:
            yield Invalid(str(error))
        pair, sensing, (low, high) = self.pair(scene), scene.sensing, self.separation
        a, b = pair.robots
        if a.radius and b.radius and (low + high) / 2 < (need := a.radius + b.radius + _BODY_GAP):
            yield Invalid(f"the bodies need a separation of about {need:.2f} m", "separation")
        if not (a.ideal and b.ideal):
            if high - low < _NARROWEST:
                cause = f"robots with noise need a range of {_NARROWEST} m or more"
                yield Invalid(cause, "separation")
            sight = sensing.fiducials
            if not sensing.share_poses and (sight.fov < math.tau - 1e-3 or sight.range < high):
                yield Invalid("without shared poses, each must see the other at any bearing")
        starts, goals = [a.start.position, b.start.position], [p.position for p in self.to.values()]
        if why := pair.obstruction(scene.world, goals):
            yield Invalid(why, "to")
        elif first and (why := self.misfit(abs(starts[1] - starts[0]), "stand")):
            yield Invalid(why, "separation")
        elif first:
            try:
                next(pair.routes(scene.world, starts, goals))
            except OptimalControlError as error:
                yield Invalid(str(error), "to")

    def plan(self, scene: Scene) -> dict[str, Any]:
        pair = self.pair(scene)
        starts = [robot.start for robot in pair.robots]
        if why := self.misfit(abs(starts[1].position - starts[0].position), "stand"):
            raise Invalid(why, "separation")
        try:
            motions = pair.plan(scene.world, starts, list(self.to.values()))
        except OptimalControlError as error:
            raise Invalid(f"there is no plan: {error}", "to") from None
        offsets = motions[1].positions - motions[0].positions
        paths, energy = {}, 0.0
        for robot, each, grasp, toward in zip(
            pair.robots, motions, self.grasps(motions), (offsets, -offsets), strict=True
        ):
            energy += robot.cost * np.abs(np.diff(each.positions)).sum()
            paths[robot.name] = {
                "poses": np.column_stack([to_xy(each.positions), each.headings]),
                "speeds": each.speeds,
                "turn_rates": each.turn_rates,
                "grasp_forces": grasp * np.exp(1j * (np.angle(toward) - each.headings)),
            }
        return {
            "duration": motions[0].times[-1],
            "energy": energy,
            "separation": [np.abs(offsets).min(), np.abs(offsets).max()],
            "times": motions[0].times,
            "paths": paths,
        }

    def director(self, scene: Scene, planner: Planner) -> CarryDirector:
        return CarryDirector(self, scene, planner)

    def pair(self, scene: Scene) -> Pair:
        a, b = (scene.robots[name] for name in self.to)
        low, high = self.separation
        speed = self.speed or min((high - low) / 2 / _REACTION, _FASTEST)
        if a.radius and b.radius:
            # Any faster in single file, the safety stage would brake the one behind.
            gap = max((low + high) / 2 - a.radius - b.radius - _BODY_GAP, _NARROWEST)
            for robot in (a, b):
                speed = min(speed, speed_to_stop_within(gap, robot.max_accel, scene.latency(robot)))
        return Pair((a, b), self.separation, self.load_width, speed)

    def misfit(self, apart: float, verb: str, allowance: float = 1e-9) -> str:
        """Why the robots cannot hold the load `apart` metres from each other; empty if they can."""
        low, high = self.separation
        if max(low - allowance, low / 2) <= apart <= high + allowance:
            return ""
        return (
            f"{' and '.join(self.to)} {verb} {apart:.2f} m apart, "
            f"and the load needs a separation of {low:g} to {high:g} m"
        )

    def grasps(self, motions: Sequence[Motion]) -> Points:
        """Each palm's force, (2, k): towards the other palm, + i·to the left of that."""
        a, b = motions
        velocity = sum(each.speeds * np.exp(1j * each.headings) for each in motions) / 2
        accel = np.gradient(velocity, a.times) * np.exp(-1j * np.angle(b.positions - a.positions))
        return from_xy(palm_forces(to_xy(accel), self.load_mass, self.friction))
