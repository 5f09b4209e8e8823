"""The places at which charge can change hands, and a tanker's distances between them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from embodied_swarm.behaviors.service.patrol import PatrolPath, patrol_legs
from embodied_swarm.geometry import Floats
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import lost_bodies
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import travel_distance
from embodied_swarm.world.travel import travel_table

_STOP_SPACING, _STOPS_EACH, _STOPS_IN_ALL = 2.8, 16, 400
"""Body lengths between a path's stops, and how many: planning time grows with their number."""
_CHARGE_APART, _MOST_STOPS = 0.05, 64
"""A long path has more, so that a worker uses at most this share of its battery between two."""
_NARROW, _ON_A_ROUTE = 28.0, 9.0
"""Body lengths of driving that it is worth to meet where there is room, and off others' routes."""


@dataclass(frozen=True)
class Stop:
    """A place on a worker's path at which it can be met."""

    arc: float
    spot: complex
    stand: complex
    """Where the tanker waits: beside the path, if there is room."""
    node: int
    """Its row in `Site.distances`."""
    penalty: float
    """Metres of driving that it is worth to meet elsewhere."""
    to_depot: float
    """Metres, for the worker."""
    obstructed: bool
    """Whether something in the obstacle layer is too near for two robots to dock."""


@dataclass(frozen=True)
class Layout:
    """What a site is laid out from, whatever the obstacle layer holds."""

    routes: Mapping[str, Sequence[complex]]
    bays: Sequence[complex]
    radius: float
    """Of the widest tanker."""
    gap: float
    """Metres between a tanker and a worker that meet."""


class Site:
    """Paths, stops and distances for one state of the obstacle layer. Node 0 is the depot."""

    def __init__(self, scene: Scene, layout: Layout) -> None:
        self.world, self.layout, self._margins = scene.world, layout, Margins.of(scene)
        room = self.world.layer_alone.clearance(np.array(layout.bays)) - layout.radius
        self.open_bays = np.flatnonzero(room >= self._margins.least_gap).tolist()
        """The bays that the obstacle layer does not cover."""
        self.hub = layout.bays[min(self.open_bays, default=0)]
        """The place that stands for the depot."""
        self._nodes = [self.hub]
        self._moved: set[int] = set()
        self.paths = {
            name: PatrolPath(patrol_legs(self.world, scene.robots[name], route))
            for name, route in layout.routes.items()
        }
        self.stops = {name: list(self._stops(scene.robots[name])) for name in self.paths}
        nodes = np.array(self._nodes)
        self.distances = travel_table(self.world, layout.radius, nodes, nodes)

    def suits(self, world: World) -> bool:
        """Whether `world` has the same layer, but for small corrections to lost robots' bodies."""
        if world is self.world:
            return True
        old, new = lost_bodies(self.world), lost_bodies(world)
        found = set(world.layer) - set(new.values())
        if old.keys() != new.keys() or found != set(self.world.layer) - set(old.values()):
            return False
        shifts = (abs(b.centre - old[n].centre) + b.radius - old[n].radius for n, b in new.items())
        return max(shifts, default=0.0) < self._margins.lane_gap

    def distances_from(self, place: complex) -> Floats:
        """A tanker's metres to each node."""
        table = travel_table(
            self.world, self.layout.radius, np.array([place]), np.array(self._nodes)
        )
        return table.ravel()

    def to_depot(self, place: complex, radius: float) -> float:
        return travel_distance(self.world, radius, place, self.hub)

    def move_stop(self, stop: Stop, place: complex, radius: float) -> Stop:
        """The one stop of a worker of `radius`, moved to where that is now. A tanker makes for the
        worker itself. Call `measure` before the next use of `distances`."""
        self._nodes[stop.node] = place
        self._moved.add(stop.node)
        return Stop(0.0, place, place, stop.node, 0.0, self.to_depot(place, radius), False)

    def measure(self) -> None:
        """Renews the distances of the stops that have moved. A plan in hand keeps the old ones."""
        if moved := sorted(self._moved):
            nodes, self.distances, self._moved = np.array(self._nodes), self.distances.copy(), set()
            rows = travel_table(self.world, self.layout.radius, nodes[moved], nodes)
            self.distances[moved], self.distances[:, moved] = rows, rows.T

    def has_room(self, place: complex, radius: float) -> bool:
        """Whether others can pass a worker of `radius` that stands there."""
        return self.world.clearance_at(place) > radius + self._margins.passing_gap

    def _stops(self, robot: RobotSpec) -> Iterator[Stop]:
        if not robot.battery:
            return
        world, radius, body = self.world, self.layout.radius, self._margins.body
        path, beside = self.paths[robot.name], robot.radius + radius + self.layout.gap
        share = max(_STOPS_IN_ALL / len(self.paths), 4)
        count = min(path.length / (_STOP_SPACING * body), _STOPS_EACH, share)
        by_charge = path.length * robot.cost / robot.battery.capacity / _CHARGE_APART
        count = max(math.ceil(max(count, min(by_charge, _MOST_STOPS))), 1)
        for index in range(count):
            arc = (index + 0.5) * path.length / count
            spot, side = path.at(arc), 1j * path.direction(arc) * beside
            options = [(_NARROW * body, 0.0, spot)]
            for stand in (spot + side, spot - side):
                roomy = world.clearance_at(stand) >= radius + world.inflation[0]
                if roomy and world.in_sight(spot, stand):
                    apart = min(p.distances(np.array([stand]))[0] for p in self.paths.values())
                    in_the_way = bool(radius and apart < 0.8 * beside)
                    options.append((_ON_A_ROUTE * body * in_the_way, abs(stand - self.hub), stand))
            penalty, _, stand = min(options, key=lambda option: option[:2])
            self._nodes.append(stand)
            room = world.layer_alone.clearance(np.array([spot, stand])).min() - radius
            obstructed = bool(radius and room < self._margins.lane_gap)
            to_depot = self.to_depot(spot, robot.radius)
            yield Stop(arc, spot, stand, len(self._nodes) - 1, penalty, to_depot, obstructed)
