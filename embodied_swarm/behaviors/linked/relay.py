"""The `relay` step: a chain stretches from a fixed base to a goal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.behaviors.linked.course import Aim, Course
from embodied_swarm.behaviors.linked.director import LinkedDirector
from embodied_swarm.behaviors.linked.parking import body
from embodied_swarm.behaviors.linked.places import stations
from embodied_swarm.behaviors.linked.step import LinkedStep
from embodied_swarm.behaviors.linked.way import ON_THE_WAY, among, beside, find_way
from embodied_swarm.motion.arrive import out_of_reach
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid, Place, RobotName, Within, setting, show
from embodied_swarm.world.floor import Circle

_HALVINGS = 7
"""Of the search for the shortest hop with which a chain still reaches."""
_LEEWAY = 0.02
"""Metres of a link's usable range that a plan leaves, since robots near a limit only creep."""
_SNUG = 1.5
"""Spacings within which a relay that is drawn in has come up to its neighbour."""


@dataclass(frozen=True, kw_only=True)
class Relay(LinkedStep):
    """A chain of linked robots stretches from a fixed base until one of them is at the goal."""

    kind = "relay"
    binding = "the base never moves"
    base: RobotName = setting("The robot that never moves or yields.")
    goal: Place = setting("Where the chain must reach.")
    spares: Annotated[int, Within(0)] = setting(
        "Relays held back to mend the chain, where the rest can reach without them.", 1
    )

    def members(self, scene: Scene) -> tuple[str, ...]:
        return (self.base, *(name for name in super().members(scene) if name != self.base))

    def validate(self, scene: Scene) -> None:
        if len(self.members(scene)) < 2:
            raise Invalid(f"relay needs a robot besides the base {self.base}", "base")
        super().validate(scene)

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        yield from super().foresee(scene, first)
        if not first:
            return  # The base may have been moved.
        try:
            shortfall = self.chart(scene, self.starts(scene), ()).shortfall
        except Invalid as refusal:
            yield refusal
        else:
            if shortfall:
                yield Invalid(shortfall, "goal")

    def plan(self, scene: Scene) -> dict[str, Any]:
        course = self.chart(scene, self.starts(scene), ())
        return super().plan(scene) | {"route": course.way.waypoints, "places": course.places}

    def director(self, scene: Scene, planner: Planner) -> RelayDirector:
        return RelayDirector(self, scene, planner, self.base)

    def chart(
        self, scene: Scene, places: Mapping[str, complex], parked: tuple[Circle, ...]
    ) -> Course:
        """As few stations as keep every link safe, or as can be manned, evenly spread."""
        start, rules = places[self.base], self.rules(scene)
        robot = min((scene.robots[name] for name in places), key=lambda each: each.radius)
        if why := out_of_reach(scene, robot, start, self.goal, self.tolerance):
            raise Invalid(f"no relay can arrive: {why}", "goal")
        others = tuple(each for each in parked if abs(each.centre - start) > each.radius)
        way = find_way(among(scene.world, others), self.radius(scene), start, self.goal)
        if way is None:
            raise Invalid(f"the relays have no route to {show(self.goal)}", "goal")
        penned = self._penned(scene, places, parked)
        relays = len(places) - 1 - len(penned)

        longest = self.usable_range(scene) - _LEEWAY
        chain = partial(stations, scene.world, rules, way)
        fewest = chain(longest, 10 * relays + 100)
        reaches = max(fewest, default=0.0) >= way.length
        short = way.length - max(fewest[:relays], default=0.0)
        if short > self.tolerance / 2:
            shortfall = f"a chain of {relays} ends {short:.2f} m short of {show(self.goal)}"
            shortfall += f", which takes {len(fewest)} relays" * reaches
            shortfall += f"; there is no route there for {', '.join(penned)}" * bool(penned)
            ends = tuple(map(way.at, fewest[:relays]))
            return Course(way, ends, shortfall=shortfall, penned=penned)
        marks, low, high = fewest[:relays], rules.spacing, longest
        comfortable = len(chain(0.95 * rules.soft_range, relays))
        used = max(len(marks), min(comfortable, relays - self.spares))
        for _ in range(_HALVINGS):
            hop = (low + high) / 2
            if max(even := chain(hop, used), default=0.0) >= way.length:
                marks, high = even, hop
            else:
                low = hop
        if len(marks) > 1:  # Corners can leave the last two stations too near for two bodies.
            marks[-2] = min(marks[-2], way.length - rules.spacing)
        return Course(way, (*map(way.at, marks[:-1]), self.goal), penned=penned)

    def _penned(
        self, scene: Scene, places: Mapping[str, complex], parked: tuple[Circle, ...]
    ) -> tuple[str, ...]:
        """The relays that are shut in, as behind a base that plugs a corridor."""
        if not parked and scene.robots[self.base].radius:
            parked = (body(scene, self.base, places[self.base]),)
        world, goal = among(scene.world, parked), beside(parked, self.goal, self.goal)
        return tuple(
            name
            for name, place in places.items()
            if name != self.base and not find_way(world, scene.robots[name].radius, place, goal)
        )


class RelayDirector(LinkedDirector[Relay]):
    def chart(self, places: Mapping[str, complex], parked: tuple[Circle, ...]) -> Course:
        step, scene = self.settings, self.scene
        course, lost = step.chart(scene, places, parked), set(step.members(scene)) - places.keys()
        silent = [circle for name, circle in self.parking.bodies.items() if name in lost]
        if course.shortfall and len(silent) > 1:
            # Some may only be cut off. A route that shuns their bodies would never hear them.
            off = max(course.way.locate(scene.world, each.centre)[1] for each in silent)
            if off > 2 * self.rules.spacing:
                return step.chart(scene, places, tuple(c for c in parked if c not in silent))
        return course

    def aim(self, course: Course, places: Mapping[str, complex]) -> dict[str, Aim]:
        """The farthest on takes the last station, so nobody overtakes. The rest are spares."""
        way, world, tolerance = course.way, self.scene.world, self.settings.tolerance

        def headway(name: str) -> float:
            mark, off = way.locate(world, places[name])
            return mark - off / 2

        free = (name for name in places if name != self.base and name not in course.penned)
        relays = sorted(free, key=headway, reverse=True)
        return {
            name: Aim(station, tolerance, way.locate(world, station)[0])
            for name, station in zip(relays, reversed(course.places), strict=False)
        }

    def strays(
        self, course: Course, places: Mapping[str, complex], leaders: Mapping[str, str]
    ) -> set[str]:
        """All but those joined to the base by links that are short, or that end on the way."""
        found: set[str] = set()
        for name, leader in leaders.items():
            if not leader or name in course.penned or leader in course.penned:
                continue
            snug = abs(places[name] - places[leader]) < _SNUG * self.rules.spacing
            off = course.way.locate(self.scene.world, places[name])[1]
            if leader in found or not (snug or off < ON_THE_WAY):
                found.add(name)
        return found

    def lacking(self, places: Mapping[str, complex]) -> str:
        off, name = min((abs(place - self.settings.goal), name) for name, place in places.items())
        return f"{name} is {off:.2f} m from the goal" if off > self.settings.tolerance else ""
