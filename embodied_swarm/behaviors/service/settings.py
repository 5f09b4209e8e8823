"""The settings of `service`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated

from embodied_swarm.behavior_api.direction import Planner, Step
from embodied_swarm.behaviors.service.depot import Depot, depot_places
from embodied_swarm.behaviors.service.dispatch import Dispatch
from embodied_swarm.behaviors.service.fleet import Member, Tanker, Worker
from embodied_swarm.behaviors.service.goals import Terms, believed_range
from embodied_swarm.behaviors.service.guests import Guest
from embodied_swarm.behaviors.service.patrol import Patrol
from embodied_swarm.behaviors.service.site import Layout, Site
from embodied_swarm.motion.arrive import out_of_reach
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.meeting import allowance, too_close
from embodied_swarm.protocol.specs import DEPOT, RobotSpec, Scene, Supply
from embodied_swarm.settings import (
    Count,
    Invalid,
    NonNegative,
    Place,
    Positive,
    RobotName,
    Within,
    setting,
    show,
)
from embodied_swarm.world.routes import find_route

_FILLS = 4
"""Workers' batteries that a tanker's stock holds by default, at least."""
_FASTER = 20.0
"""By default a worker charges this many times as fast as the hungriest drains at top speed."""
_BAY_RANGE = 8.75
"""Resolutions from a bay within which a docking routine can find its contacts (0.35 m)."""


@dataclass(frozen=True, kw_only=True)
class ServiceSettings(Step):
    kind = "service"
    tankers: Annotated[tuple[RobotName, ...], "distinct"] = setting(
        "All other robots are workers. With [], workers drive to the depot themselves."
    )
    depot: Place = setting("Where tankers refill.")
    routes: Mapping[RobotName, Annotated[tuple[Place, ...], Count()]] = setting(
        "For each worker, the waypoints of a closed loop. A worker without any keeps its place, "
        "and is free for other jobs.",
        {},
    )
    duration: Positive = setting("Seconds, not counting pauses.")
    speed: Positive | None = setting("Of patrols. Without it, each worker's top speed.", None)
    stock: Positive | Mapping[RobotName, Positive] | None = setting(
        "Energy that a tanker carries besides its battery: one number, or one for each. "
        "Without it, as much as that battery holds, and at least four workers' worth.",
        None,
    )
    transfer_rate: Positive | None = setting(
        "Energy a second into a worker. Without it, 20 times the highest drain.", None
    )
    depot_rate: Positive | None = setting(
        "Energy a second into a tanker. Without it, 4 times `transfer_rate`.", None
    )
    docking_time: NonNegative = setting("Seconds at rest before charge flows.", 2.0)
    dock_timeout: Positive = setting("Seconds to wait for a `docked` signal that is overdue.", 30.0)
    meet_range: NonNegative = setting("The gap between two robots' edges at which they meet.", 0.3)
    reserve: Annotated[float, Within(0.05, 0.5)] = setting(
        "The share of each battery that plans leave alone.", 0.1
    )
    bays: Annotated[int, Within(1, 100)] = setting("Robots that the depot takes at once.", 4)
    charger: bool = setting("Whether the depot can charge a worker that no tanker can serve.", True)

    def members(self, scene: Scene) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.tankers, *super().members(scene))))

    def claims(self, scene: Scene) -> tuple[str, ...]:
        return (*self.tankers, *self.routes)

    def validate(self, scene: Scene) -> None:
        members = self.members(scene)
        if DEPOT in scene.robots:
            raise Invalid(f"no robot may be named '{DEPOT}': docking uses that word", "depot")
        for name in self.routes:
            if name in self.tankers:
                raise Invalid(f"{name} is a tanker, so it takes no route", "routes", name)
            if name not in members:
                raise Invalid(f"{name} has a route but is not among `robots`", "routes", name)
        if not any(robot.battery for robot in self._workers(scene)):
            raise Invalid("no worker has a `battery`, so there is nothing to refill", "routes")
        if not (self.tankers or self.charger):
            raise Invalid("with no tankers, the depot must be a charger", "charger")
        for name in self.stock if isinstance(self.stock, Mapping) else ():
            if name not in self.tankers:
                raise Invalid(f"{name} has a stock but is no tanker", "stock", name)

    def supply(self, scene: Scene) -> Supply:
        workers = [(each, each.battery) for each in self._workers(scene) if each.battery]
        hungriest = max(r.cost * r.max_speed + battery.idle_drain for r, battery in workers)
        rate = self.transfer_rate or _FASTER * hungriest
        least = _FILLS * max(battery.capacity for _, battery in workers)
        stocks, margins = {}, Margins.of(scene)
        for name in self.tankers:
            given = self.stock.get(name) if isinstance(self.stock, Mapping) else self.stock
            own = scene.robots[name].battery
            stocks[name] = given or max(least, own.capacity if own else 0.0)
        return Supply(
            stocks=stocks,
            bays=depot_places(scene.world, margins, self.depot, self._widest(scene), self.bays),
            bay_range=_BAY_RANGE * margins.resolution,
            meet_range=self.meet_range,
            transfer_rate=rate,
            depot_rate=self.depot_rate or _FILLS * rate,
            docking_time=self.docking_time,
        )

    def dispatch(self, scene: Scene, places: Mapping[str, complex], planner: Planner) -> Dispatch:
        """Lays the job out for robots at `places`. Raises `Invalid` if it cannot be done."""
        places = {n: places.get(n, scene.robots[n].start.position) for n in self.members(scene)}
        for obstacle in self.obstacles(scene, places):
            raise obstacle
        terms = Terms(scene, self.supply(scene), self.dock_timeout)
        depot = Depot(terms, self.depot, self._widest(scene))
        workers, tankers = self._workers(scene), [scene.robots[name] for name in self.tankers]
        routes = {each.name: self.routes.get(each.name, (places[each.name],)) for each in workers}
        widest = max(tankers or workers, key=lambda robot: robot.radius)
        gap, margins = believed_range(scene, self.meet_range), Margins.of(scene)
        gap -= allowance(scene, widest, gap)
        site = Site(scene, Layout(routes, depot.bays, widest.radius, gap))
        members: dict[str, Member] = {
            each.name: Tanker(each, margins, self.reserve, terms.supply.stocks[each.name])
            for each in tankers
        }
        for robot in workers:
            speed = min(self.speed or robot.max_speed, robot.max_speed)
            patrol = Patrol(site.paths[robot.name].legs, 0.0, speed, self.tolerance)
            kind = Worker if robot.name in self.routes else Guest
            members[robot.name] = kind(robot, margins, self.reserve, patrol, site, self.charger)
        return Dispatch(terms, site, depot, members, planner)

    def obstacles(self, scene: Scene, places: Mapping[str, complex]) -> Iterator[Invalid]:
        """What rules the job out, whatever the batteries hold."""
        bays, workers = self.supply(scene).bays, self._workers(scene)
        if not bays:
            yield Invalid(f"no robot has room at the depot, {show(self.depot)}", "depot")
        tankers = [scene.robots[name] for name in self.tankers]
        pair = [max(group, key=lambda robot: robot.radius) for group in (tankers, workers) if group]
        yield from too_close(scene, pair, self.meet_range)
        for robot in tankers or [each for each in workers if each.battery]:
            if bays and not find_route(scene.world, robot.radius, places[robot.name], bays[0]):
                yield Invalid(f"{robot.name} has no route to the depot", "depot")
        for robot in workers:
            place = places[robot.name]
            for index, waypoint in enumerate(self.routes.get(robot.name, ())):
                if why := out_of_reach(scene, robot, place, waypoint, self.tolerance):
                    yield Invalid(f"{robot.name} cannot patrol: {why}", "routes", robot.name, index)
            radius = min(each.radius for each in (robot, *tankers))
            is_served = bays and tankers and robot.battery
            if is_served and not find_route(scene.world, radius, place, bays[0]):
                yield Invalid(f"no tanker has a route to {robot.name}", "tankers")

    def _workers(self, scene: Scene) -> list[RobotSpec]:
        return [scene.robots[name] for name in self.members(scene) if name not in self.tankers]

    def _widest(self, scene: Scene) -> float:
        return max(scene.robots[name].radius for name in self.members(scene))
