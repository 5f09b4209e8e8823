"""The settings that `flock` and `relay` share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import tau
from typing import Annotated, Any, Literal

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behaviors.linked.constraints import (
    Constraint,
    GreatestDistance,
    LeastDistance,
    LineOfSight,
)
from embodied_swarm.behaviors.linked.graph import Shape, choose_links, link_costs
from embodied_swarm.behaviors.linked.task import Rules
from embodied_swarm.behaviors.linked.way import LEAST_RADIUS
from embodied_swarm.protocol.specs import Scene, speed_to_stop_within, stopping_distance
from embodied_swarm.settings import Invalid, NonNegative, Positive, Within, setting

_CRITICAL_SHARE = 0.25
"""Of the span from least to greatest distance: each critical region, unless it is given."""
_RESERVE, _RESERVE_PER_METRE = 0.025, 0.015
"""Metres of a limit left unused for the error of a track: always, and for each metre of range."""
_SIGHT_RESERVE = 0.06
_STANDING_GAP = 0.4
"""Metres between the bodies of robots that stand together, if the range allows."""
_LEAST_GAP = 0.15
"""Metres between bodies that a link must allow: safety keeps most of that."""
_STOPPING_SHARE = 0.2
"""The default speed is that from which a robot stops in this share of the range."""


@dataclass(frozen=True, kw_only=True)
class LinkedStep(Step):
    link_range: Positive = setting("Metres between centres up to which two robots are linked.")
    min_range: NonNegative = setting("Metres between centres that robots keep.", 0.0)
    soft_range: Positive | None = setting(
        "Where the critical region below link_range begins.", None
    )
    soft_min_range: Positive | None = setting("Where the one above min_range ends.", None)
    line_of_sight: bool = setting("Whether a wall breaks a link.", True)
    graph: Shape = setting("The essential links: a Hamiltonian path or cycle, or a tree.", "path")
    desirable: Annotated[int, Within(0, 100)] | Literal["existing"] = setting(
        "Further links that a robot tries to keep: its nearest so many, or all that exist.", 2
    )
    method: Literal["guarded", "switched"] = setting(
        "`switched`: the paper's laws alone, which let links break for moments.", "guarded"
    )
    gains: tuple[Positive, Positive] = setting(
        "k1 for the constraints and k2 for the goal, with k2 > 3 k1. Only the ratio counts.",
        (1.0, 3.5),
    )
    speed: Positive | None = setting("Metres a second. The default suits the range.", None)

    def validate(self, scene: Scene) -> None:
        k1, k2 = self.gains
        if k2 <= 3 * k1:
            raise Invalid(f"robots reach their goals only if k2 > 3 k1, here {3 * k1:g}", "gains")
        if self.min_range >= self.link_range:
            raise Invalid("min_range must be less than link_range", "min_range")
        for key in ("soft_range", "soft_min_range"):
            value = getattr(self, key)
            if value is not None and not self.min_range < value < self.link_range:
                raise Invalid(f"{key} must lie between min_range and link_range", key)
        soft_min, soft = self._soft_limits(self.link_range)
        if (self.min_range or self.soft_min_range) and soft_min > soft:
            raise Invalid(
                f"no distance is safe: soft_min_range is {soft_min:g} and soft_range is {soft:g}",
                "soft_min_range" if self.soft_min_range else "soft_range",
            )

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        radii = sorted(scene.robots[name].radius for name in self.members(scene))
        if len(radii) < 2:
            return
        need = max(radii[0] + radii[-1] + _LEAST_GAP * bool(radii[0]), self.min_range)
        if self.usable_range(scene) < need:
            yield Invalid(
                f"these robots keep {need:.2f} m apart, and can use only "
                f"{self.usable_range(scene):.2f} m of a link",
                "link_range",
            )
        if self._by_sight(scene) and scene.sensing.fiducials.fov < tau - 1e-3:
            yield Invalid(
                "both ends must sense a link: share poses, or give the fiducials a fov of 360deg",
                "link_range",
            )

    def constraints(self, scene: Scene) -> tuple[Constraint, ...]:
        """What each link must meet. A subclass may add its own."""
        hard, exact = self._range(scene), self._is_exact(scene)
        soft_min, soft = self._soft_limits(hard)
        found: list[Constraint] = [GreatestDistance(hard, soft, hard - self.usable_range(scene))]
        if self.min_range or self.soft_min_range:
            found.append(LeastDistance(self.min_range, soft_min, 0.002 if exact else _RESERVE))
        if self.line_of_sight or self._by_sight(scene):
            robots = [scene.robots[name] for name in self.members(scene)]
            stopping = max(
                stopping_distance(self._speed(scene), each.max_accel, scene.latency(each))
                for each in robots
            )
            band = max(min(each.radius for each in robots), LEAST_RADIUS)
            spread = scene.sensing.fiducials.bearing_noise * 0.7 * self._by_sight(scene)
            reserve = 0.01 if exact else _SIGHT_RESERVE
            found.append(LineOfSight(band, reserve, spread, band + 1.5 * stopping))
        return tuple(found)

    def rules(self, scene: Scene) -> Rules:
        hard = self._range(scene)
        soft_min, soft = self._soft_limits(hard)
        spacing = min(2 * self.radius(scene) + _STANDING_GAP, 0.9 * soft)
        spacing = max(spacing, min(2 * self.radius(scene) + _LEAST_GAP, soft))
        if self.min_range or self.soft_min_range:
            spacing = max(spacing, min(1.1 * soft_min, (soft_min + soft) / 2))
        return Rules(
            self.constraints(scene), hard, soft, spacing, self._speed(scene), self.gains,
            self.desirable, self.method == "guarded",
        )  # fmt: skip

    def radius(self, scene: Scene) -> float:
        """Of the widest robot."""
        return max(scene.robots[name].radius for name in self.members(scene))

    def usable_range(self, scene: Scene) -> float:
        """The longest that a robot lets a link get."""
        hard = self._range(scene)
        return hard - (0.002 if self._is_exact(scene) else _RESERVE + _RESERVE_PER_METRE * hard)

    def starts(self, scene: Scene) -> dict[str, complex]:
        return {name: scene.robots[name].start.position for name in self.members(scene)}

    def plan(self, scene: Scene) -> dict[str, Any]:
        starts = self.starts(scene)
        costs = link_costs(scene, self.rules(scene), starts, {})
        return {"links": sorted(choose_links(list(starts), costs, self.graph))}

    def _is_exact(self, scene: Scene) -> bool:
        return all(scene.robots[name].ideal for name in self.members(scene))

    def _by_sight(self, scene: Scene) -> bool:
        return not scene.sensing.share_poses and not self._is_exact(scene)

    def _range(self, scene: Scene) -> float:
        """A link that only cameras sense is no longer than they see."""
        if self._by_sight(scene):
            return min(self.link_range, scene.sensing.fiducials.range)
        return self.link_range

    def _soft_limits(self, hard: float) -> tuple[float, float]:
        band = _CRITICAL_SHARE * max(hard - self.min_range, 0.01)
        soft = self.soft_range if self.soft_range and self.soft_range < hard else hard - band
        return self.soft_min_range or self.min_range + min(band, 0.2), soft

    def _speed(self, scene: Scene) -> float:
        robots = [scene.robots[name] for name in self.members(scene)]
        room = _STOPPING_SHARE * (self._range(scene) - self.min_range)
        suited = min(speed_to_stop_within(room, r.max_accel, scene.latency(r)) for r in robots)
        return min(self.speed or max(suited, 0.01), max(robot.max_speed for robot in robots))
