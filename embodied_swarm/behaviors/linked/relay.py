"""The `relay` step: a chain stretches from a fixed base to a goal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np

from embodied_swarm.algorithms.link_graphs import downhill_chain, spanning_links
from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.behaviors.linked.constraints import besides_distance, link_bounds
from embodied_swarm.behaviors.linked.director import LinkedDirector
from embodied_swarm.behaviors.linked.graph import hiding_costs, link_costs
from embodied_swarm.behaviors.linked.plan import Aim, Briefing, TeamPlan, beside
from embodied_swarm.behaviors.linked.reactive_director import ReactiveDirector
from embodied_swarm.behaviors.linked.step import LinkedStep
from embodied_swarm.behaviors.linked.task import LinkReport, Rules
from embodied_swarm.motion.arrive import out_of_reach
from embodied_swarm.motion.blockage import find_blockage
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import lost_bodies
from embodied_swarm.motion.path import Path
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid, Place, RobotName, Within, setting, show
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.routes import find_route

_HALVINGS = 7
"""Steps of the bisection for the shortest hop with which a chain still reaches."""
_LEEWAY = 0.5
"""Resolutions of a link's range that a plan leaves, since robots near a limit only creep."""
_STEP = 1.25
"""Resolutions between the places that are tried for a station, at least."""
_EASE = 0.8
"""The share of each critical region but the range's that stations keep. Close ones keep half."""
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

    stations: bool = setting(
        "If false, none are planned: all make for the goal, and stop where a link is taut.", True
    )

    @property
    def is_reactive(self) -> bool:
        return not self.stations

    def needs_coordinator(self) -> str:
        if self.stations:
            return "the coordinator hands out its stations; set stations: false"
        return super().needs_coordinator()

    def members(self, scene: Scene) -> tuple[str, ...]:
        return (self.base, *(name for name in super().members(scene) if name != self.base))

    def validate(self, scene: Scene) -> None:
        if len(self.members(scene)) < 2:
            raise Invalid(f"relay needs a robot besides the base {self.base}", "base")
        super().validate(scene)

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        yield from super().foresee(scene, first)
        if not first:
            # The base may have been moved, so only the goal itself can be judged.
            robots = (scene.robots[name] for name in self.members(scene))
            robot = min(robots, key=lambda each: each.radius)
            if why := out_of_reach(scene, robot, self.goal, self.goal, self.tolerance):
                yield Invalid(f"no relay can arrive: {why}", "goal")
            return
        try:
            shortfall = self.chart(scene, self.starts(scene), ()).shortfall
        except Invalid as refusal:
            yield refusal
        else:
            if shortfall:
                yield Invalid(shortfall, "goal")

    def director(self, scene: Scene, planner: Planner) -> RelayDirector | ReactiveDirector:
        if self.is_reactive:
            return ReactiveDirector(self, scene, planner, self.base)
        return RelayDirector(self, scene, planner, self.base)

    def chart(
        self, scene: Scene, places: Mapping[str, complex], parked: tuple[Circle, ...]
    ) -> TeamPlan:
        plan = self._open_chain(scene, places, parked)
        if self.stations:
            return plan
        free = (name for name in places if name != self.base and name not in plan.shut_in)
        world = scene.world.mapped
        relays = sorted(free, key=lambda name: plan.path.cost_to_go(places[name], world))
        return replace(plan, places=(self.goal,), spare=tuple(relays[len(plan.places) :]))

    def brief(
        self,
        scene: Scene,
        plan: TeamPlan,
        places: Mapping[str, complex],
        reports: Mapping[str, LinkReport],
    ) -> Briefing:
        """The links are one path from the base, as nearly downhill as those that exist allow."""
        rules, world = self.rules(scene), scene.world.mapped
        free = [name for name in places if name != self.base and name not in plan.shut_in]
        names = [self.base, *free, *plan.shut_in]
        places = {name: places[name] for name in names}
        costs = link_costs(scene, rules, places, reports) + hiding_costs(scene, places)
        heights = [plan.path.cost_to_go(places[name], world) / rules.range for name in names]
        count = 1 + len(free)
        chain = downhill_chain(costs[:count, :count], heights[:count])
        # Those that are shut in hang on the base, by the cheapest tree.
        rest = [0, *range(count, len(names))]
        pairs = [(rest[i], rest[j]) for i, j in spanning_links(costs[np.ix_(rest, rest)])]
        links = [(names[i], names[j]) for i, j in (*pairwise(chain), *pairs)]
        return Briefing(
            frozenset((min(link), max(link)) for link in links),
            tuple(names[i] for i in reversed(chain[1:])),
            dict.fromkeys(free, self.goal),
            self.tolerance,
        )

    def lacking(self, places: Mapping[str, complex]) -> str:
        off, name = min((abs(place - self.goal), name) for name, place in places.items())
        return f"{name} is {off:.2f} m from the goal" if off > self.tolerance else ""

    def _open_chain(
        self, scene: Scene, places: Mapping[str, complex], parked: tuple[Circle, ...]
    ) -> TeamPlan:
        """The chain round the obstacle layer or, if that is too short, up to what blocks it."""
        plan, world = self._chain(scene, places, parked), scene.world
        if not (plan.shortfall and world.layer):
            return plan
        lost = set(self.members(scene)) - places.keys()
        silent = [body for name, body in lost_bodies(world).items() if name in lost]
        spacing = self.rules(scene).spacing
        if len(silent) > 1 and any(plan.path.locate(b.centre)[1] > 2 * spacing for b in silent):
            # Some may only be cut off. A route that shuns their bodies would never hear them.
            world = world.with_layer(tuple(each for each in world.layer if each not in silent))
            return self._chain(replace(scene, world=world), places, parked)
        direct = self._chain(replace(scene, world=world.mapped), places, parked)
        blockage = find_blockage(world, self.radius(scene), direct.path)
        if direct.shortfall or blockage is None:
            return plan
        stop = max(blockage.arc - Margins.of(scene).body, spacing)
        passed = [each for each in direct.places if direct.path.locate(each)[0] < stop - spacing]
        blocked = f"{blockage}, and by another route {plan.shortfall}"
        return replace(direct, places=(*passed, direct.path.at(stop)), blocked=blocked)

    def _chain(
        self, scene: Scene, places: Mapping[str, complex], parked: tuple[Circle, ...]
    ) -> TeamPlan:
        """As few stations as keep every link safe, or as can be manned, evenly spread."""
        start, rules = places[self.base], self.rules(scene)
        resolution = Margins.of(scene).resolution
        robot = min((scene.robots[name] for name in places), key=lambda each: each.radius)
        if why := out_of_reach(scene, robot, start, self.goal, self.tolerance):
            raise Invalid(f"no relay can arrive: {why}", "goal")
        if why := self._base_in_the_way(scene, start, places):
            raise Invalid(f"no relay can arrive: {why}", "goal")
        others = tuple(each for each in parked if abs(each.centre - start) > each.radius)
        floor = scene.world.with_obstacles(others)
        found = find_route(
            floor, self.path_radius(scene, floor, start, self.goal), start, self.goal
        )
        if found is None:
            raise Invalid(f"the relays have no route to {show(self.goal)}", "goal")
        # A route through an obstacle is planned as if that were gone. The relays wait before it.
        path, world = Path([start, *found[1]]), scene.world.with_layer(found[0].world.layer)
        shut_in = self._shut_in(scene, world, places, parked)
        relays = len(places) - 1 - len(shut_in)

        longest = self.usable_range(scene) - _LEEWAY * resolution
        if not self.stations:  # A relay that rests does not set off for the last of its link.
            longest -= Margins.of(scene).starting_tolerance
        chain = partial(_stations, world, rules, path, _STEP * resolution)
        fewest = chain(longest, 10 * relays + 100)
        reaches = max(fewest, default=0.0) >= path.length
        short = path.length - max(fewest[:relays], default=0.0)
        if short > self.tolerance / 2:
            shortfall = f"a chain of {relays} ends {short:.2f} m short of {show(self.goal)}"
            shortfall += f", which takes {len(fewest)} relays" * reaches
            shortfall += f"; there is no route there for {', '.join(shut_in)}" * bool(shut_in)
            ends = tuple(map(path.at, fewest[:relays]))
            return TeamPlan(path, ends, shortfall=shortfall, shut_in=shut_in)
        arcs, low, high = fewest[:relays], rules.spacing, longest
        comfortable = len(chain(0.95 * rules.soft_range, relays))
        used = max(len(arcs), min(comfortable, relays - self.spares))
        for _ in range(_HALVINGS):
            hop = (low + high) / 2
            if max(even := chain(hop, used), default=0.0) >= path.length:
                arcs, high = even, hop
            else:
                low = hop
        if len(arcs) > 1:  # Corners can leave the last two stations too near for two bodies.
            arcs[-2] = min(arcs[-2], path.length - rules.spacing)
        return TeamPlan(path, (*map(path.at, arcs[:-1]), self.goal), shut_in=shut_in)

    def _base_in_the_way(self, scene: Scene, start: complex, names: Iterable[str]) -> str:
        """A base that is at the goal has done the step. One that is only near it covers it."""
        off, base = abs(self.goal - start), scene.robots[self.base].radius
        relay = min((scene.robots[name].radius for name in names if name != self.base), default=0.0)
        need = base + relay + scene.safety.margin
        if base and relay and self.tolerance < off < need - self.tolerance:
            return f"the base stands {off:.2f} m from the goal, and a relay keeps {need:.2f} m off"
        return ""

    def _shut_in(
        self, scene: Scene, world: World, places: Mapping[str, complex], parked: tuple[Circle, ...]
    ) -> tuple[str, ...]:
        """The relays that have no route to the goal, as behind a base that plugs a corridor."""
        if not parked and (radius := scene.robots[self.base].radius):
            parked = (Circle(places[self.base], radius + Margins.of(scene).resolution),)
        world, goal = world.with_obstacles(parked), beside(parked, self.goal, self.goal)

        def is_free(name: str) -> bool:
            found = find_route(world, scene.robots[name].radius, places[name], goal)
            return found is not None and found[0].world.layer == world.layer

        return tuple(name for name in places if name != self.base and not is_free(name))


def _stations(
    world: World, rules: Rules, path: Path, step: float, hop: float, most: int
) -> list[float]:
    """The arcs on `path` of up to `most` relays, each as far on as a link of `hop` metres allows.

    Every point between two stations is linked to the first, so a relay can drive to its own.
    """
    arcs: list[float] = []
    here, arc = path.at(0.0), 0.0
    step, others = max(step, min(hop, path.length) / 200), besides_distance(rules.constraints)
    while len(arcs) < most and arc < path.length:
        best = trial = arc
        while trial < path.length:
            trial = min(trial + step, path.length)
            there = path.at(trial)
            if abs(there - here) > hop:
                break
            least = _EASE if abs(there - here) > rules.spacing else _EASE / 2
            # A wall beside either end is no reason to stop short.
            if any(
                bound.ease < least and bound.gradient and bound.partner_gradient
                for bound in link_bounds(others, world, here, there)
            ):
                break
            best = trial
        if best == arc:
            break
        here, arc = path.at(best), best
        arcs.append(arc)
    return arcs


class RelayDirector(LinkedDirector[Relay]):
    def aim(self, plan: TeamPlan, places: Mapping[str, complex]) -> dict[str, Aim]:
        """The farthest on takes the last station, so nobody overtakes. The rest are spares."""
        path, world, tolerance = plan.path, self.scene.world.mapped, self.settings.tolerance

        def progress(name: str) -> float:
            arc, off = path.locate(places[name], world)
            return arc - off / 2

        free = (name for name in places if name != self.base and name not in plan.shut_in)
        relays = sorted(free, key=progress, reverse=True)
        return {
            name: Aim(station, tolerance, path.locate(station, world)[0])
            for name, station in zip(relays, reversed(plan.places), strict=False)
        }

    def strays(
        self, plan: TeamPlan, places: Mapping[str, complex], leaders: Mapping[str, str]
    ) -> set[str]:
        """All but those joined to the base by links that are short, or that end on the path."""
        found: set[str] = set()
        for name, leader in leaders.items():
            if not leader or name in plan.shut_in or leader in plan.shut_in:
                continue
            snug = abs(places[name] - places[leader]) < _SNUG * self.rules.spacing
            off = plan.path.locate(places[name], self.scene.world.mapped)[1]
            if leader in found or not (snug or off < self.margins.waypoint_tolerance):
                found.add(name)
        return found
