"""The settings that `flock` and `relay` share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behaviors.linked.constraints import (
    Constraint,
    GreatestDistance,
    LeastDistance,
    LineOfSight,
)
from embodied_swarm.behaviors.linked.graph import Shape, choose_links, link_costs
from embodied_swarm.behaviors.linked.plan import Briefing, TeamPlan
from embodied_swarm.behaviors.linked.task import LinkReport, Rules
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import ALL_ROUND, Scene, speed_to_stop_within, stopping_distance
from embodied_swarm.settings import Invalid, NonNegative, Positive, Within, setting
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.routes import find_route, route_length, travel_distance

_CRITICAL_SHARE = 0.25
"""Of the span from least to greatest distance: each critical region, unless it is given."""
_WIDEST_NEAR_BAND = 5.0
"""Resolutions. The critical region above the least distance is no wider, unless it is given."""
_RESERVE, _SIGHT_RESERVE = 0.625, 1.5
"""Resolutions of a distance, and of a line of sight, left unused for the error of a track."""
_EXACT_RESERVE, _EXACT_SIGHT_RESERVE = 0.05, 0.25
"""The same for ideal robots, whose only error is that they move in steps."""
_RANGE_RESERVE = 0.015
"""The share of the range that is left unused as well, since that error grows with distance."""
_LEAST_RADIUS = 2.5
"""Resolutions. Routes are for a body at least this big, to keep lines of sight off corners."""
_DETOUR = 1.1
"""The factor by which a path may be longer for keeping wide of walls."""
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
        soft_min, soft = self._soft_limits(scene, self.link_range)
        if (self.min_range or self.soft_min_range) and soft_min > soft:
            raise Invalid(
                f"no distance is safe: soft_min_range is {soft_min:g} and soft_range is {soft:g}",
                "soft_min_range" if self.soft_min_range else "soft_range",
            )

    def senses_neighbours(self) -> bool:
        return True

    def needs_coordinator(self) -> str:
        if self.method == "guarded":
            return "the coordinator keeps the graph of method guarded; set method: switched"
        return ""

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        radii = sorted(scene.robots[name].radius for name in self.members(scene))
        if len(radii) < 2:
            return
        need = max(radii[0] + radii[-1] + close_gap(scene) * bool(radii[0]), self.min_range)
        if self.usable_range(scene) < need:
            yield Invalid(
                f"these robots keep {need:.2f} m apart, and can use only "
                f"{self.usable_range(scene):.2f} m of a link",
                "link_range",
            )
        fov = min(scene.sight(scene.robots[name])[1] for name in self.members(scene))
        if self._by_sight(scene) and 0.0 < fov < ALL_ROUND:
            yield Invalid(
                "both ends must sense a link: share poses, or give the fiducials or each "
                "robot's laser a fov of 360deg",
                "link_range",
            )

    def constraints(self, scene: Scene) -> tuple[Constraint, ...]:
        """What each link must meet. A subclass may add its own."""
        hard = self._range(scene)
        soft_min, soft = self._soft_limits(scene, hard)
        found: list[Constraint] = [GreatestDistance(hard, soft, hard - self.usable_range(scene))]
        if self.min_range or self.soft_min_range:
            found.append(LeastDistance(self.min_range, soft_min, self._reserve(scene)))
        if self.line_of_sight or self._by_sight(scene):
            robots = [scene.robots[name] for name in self.members(scene)]
            stopping = max(
                stopping_distance(self._speed(scene), each.max_accel, scene.latency(each))
                for each in robots
            )
            by_camera, resolution = self._by_sight(scene), Margins.of(scene).resolution
            band = max(min(each.radius for each in robots), _LEAST_RADIUS * resolution)
            spread = scene.sensing.fiducials.bearing_noise * 0.7 * by_camera
            reserve = resolution * (
                _EXACT_SIGHT_RESERVE if self._is_exact(scene) else _SIGHT_RESERVE
            )
            found.append(LineOfSight(band, reserve, spread, band + 1.5 * stopping, by_camera))
        return tuple(found)

    def rules(self, scene: Scene) -> Rules:
        hard = self._range(scene)
        soft_min, soft = self._soft_limits(scene, hard)
        spacing = min(2 * self.radius(scene) + Margins.of(scene).standing_gap, 0.9 * soft)
        spacing = max(spacing, min(2 * self.radius(scene) + close_gap(scene), soft))
        if self.min_range or self.soft_min_range:
            spacing = max(spacing, min(1.1 * soft_min, (soft_min + soft) / 2))
        route_radius = _LEAST_RADIUS * Margins.of(scene).resolution
        return Rules(
            self.constraints(scene), hard, soft, spacing, route_radius, self._speed(scene),
            self.gains, self.desirable, self.method == "guarded",
        )  # fmt: skip

    def radius(self, scene: Scene) -> float:
        """Of the widest robot."""
        return max(scene.robots[name].radius for name in self.members(scene))

    def path_radius(self, scene: Scene, world: World, start: complex, end: complex) -> float:
        """The radius for which the team's path is planned.

        Robots that steer by each other cannot be drawn in if a link catches, and may drift off
        the map. So their path keeps wide of walls, unless that takes it by another way.
        """
        radius, margins = max(self.radius(scene), self.rules(scene).route_radius), Margins.of(scene)
        if not self.is_reactive:
            return radius
        wide = radius + margins.passing_gap
        found = find_route(world, wide, start, end)
        if found is None or found[0].world.layer != world.layer:
            return radius
        longest = _DETOUR * travel_distance(world, radius, start, end)
        return wide if route_length(start, found[1]) <= longest else radius

    def usable_range(self, scene: Scene) -> float:
        """The longest that a robot lets a link get."""
        hard = self._range(scene)
        return (
            hard - self._reserve(scene) - (0.0 if self._is_exact(scene) else _RANGE_RESERVE * hard)
        )

    def starts(self, scene: Scene) -> dict[str, complex]:
        return {name: scene.robots[name].start.position for name in self.members(scene)}

    @abstractmethod
    def chart(
        self, scene: Scene, places: Mapping[str, complex], parked: tuple[Circle, ...]
    ) -> TeamPlan:
        """The plan for robots at `places`, round the `parked` bodies. Raises `Invalid`."""

    @property
    def is_reactive(self) -> bool:
        """Whether the robots are briefed once, and then steer by each other alone."""
        return bool(self.autonomy)

    @abstractmethod
    def brief(
        self,
        scene: Scene,
        plan: TeamPlan,
        places: Mapping[str, complex],
        reports: Mapping[str, LinkReport],
    ) -> Briefing:
        """The links and goals with which robots at `places` can carry out `plan` by themselves."""

    @abstractmethod
    def lacking(self, places: Mapping[str, complex]) -> str:
        """How far a team at rest at `places` is from done; empty if it is done."""

    def plan(self, scene: Scene) -> dict[str, Any]:
        starts = self.starts(scene)
        costs = link_costs(scene, self.rules(scene), starts, {})
        links = sorted(choose_links(list(starts), costs, self.graph))
        plan = self.chart(scene, starts, ())
        if self.is_reactive:
            links = sorted(self.brief(scene, plan, starts, {}).links)
        return {"links": links, "route": plan.path.waypoints, "places": plan.places}

    def _reserve(self, scene: Scene) -> float:
        resolution = Margins.of(scene).resolution
        return resolution * (_EXACT_RESERVE if self._is_exact(scene) else _RESERVE)

    def _is_exact(self, scene: Scene) -> bool:
        return all(scene.robots[name].ideal for name in self.members(scene))

    def _by_sight(self, scene: Scene) -> bool:
        return not scene.sensing.share_poses and not self._is_exact(scene)

    def _range(self, scene: Scene) -> float:
        """A link that only cameras sense is no longer than they see."""
        if self._by_sight(scene):
            return min(self.link_range, scene.sensing.fiducials.range)
        return self.link_range

    def _soft_limits(self, scene: Scene, hard: float) -> tuple[float, float]:
        band = _CRITICAL_SHARE * max(hard - self.min_range, 1e-6)
        soft = self.soft_range if self.soft_range and self.soft_range < hard else hard - band
        widest = _WIDEST_NEAR_BAND * Margins.of(scene).resolution
        return self.soft_min_range or self.min_range + min(band, widest), soft

    def _speed(self, scene: Scene) -> float:
        robots = [scene.robots[name] for name in self.members(scene)]
        room = _STOPPING_SHARE * (self._range(scene) - self.min_range)
        suited = min(speed_to_stop_within(room, r.max_accel, scene.latency(r)) for r in robots)
        return min(self.speed or max(suited, 1e-6), max(robot.max_speed for robot in robots))


def close_gap(scene: Scene) -> float:
    """Metres between bodies that a link must allow: a little more than robots can ever close to."""
    margins = Margins.of(scene)
    return (margins.least_gap + margins.passing_gap) / 2
