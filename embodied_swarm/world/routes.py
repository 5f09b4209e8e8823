"""Shortest routes and travel costs, by a visibility graph over walls grown by a clearance.

A shortest route is a chain of straight legs that graze convex corners, so the graph needs only
the legs that are tangent at both ends. The travel cost to a goal has no local minimum, and its
steepest descent is the direction of the route's first leg: it serves as a navigation function.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import compress, pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from embodied_swarm.geometry import Floats, Points, from_xy, to_xy
from embodied_swarm.world.floor import Circle, Polygon, Shape, World, rings, segments
from embodied_swarm.world.prepared import Prepared

_POINT_GAP = 1 / 7.5
"""The share of the least gap to a wall that a robot with no body keeps, since it senses exactly."""
_GRAZE = 1e-4
"""Metres. Corners stand this far off the grown walls, so that a leg along a wall is clear."""
_BLOCK = 32
"""Corners whose legs are tried at once."""
_INTRICATE = 2000
"""Corners from which the walls are grown in parts."""


class Roadmap:
    """Routes on which the centre of a robot keeps `clearance` from every wall."""

    def __init__(self, world: World, clearance: float) -> None:
        self.world, self.clearance = world, clearance
        self._grown: Prepared
        self._corners: Points
        self._before: Points
        self._after: Points
        self._pairs: NDArray[np.intp]
        """(2, legs): the corners that each tangent leg joins."""
        if world.base is None:
            self._grown = Prepared(_grow(world, clearance).wkb)
            self._corners, self._before, self._after = _convex_corners(self.grown)
            self._pairs = self._tangent_legs(0)
        else:
            self._extend(roadmap(world.base, clearance), _grow_each(world.added, clearance))
        self._is_open: bool = self.grown.is_empty
        (a, b), corners = self._pairs, self._corners
        lengths = np.abs(corners[a] - corners[b]) + 1e-12
        self._graph = csr_matrix(
            (np.tile(lengths, 2), (np.append(a, b), np.append(b, a))), (len(corners) + 1,) * 2
        )
        """Every leg in both directions. The last row is empty, and left for a goal."""
        self.toward = lru_cache(maxsize=256)(self._toward)
        """The travel-cost field of a goal. It is kept, so robots with one goal share it."""
        self._from_corner = lru_cache(maxsize=2048)(self._corner_costs)
        self._legs = lru_cache(maxsize=4096)(self._legs_to_corners)

    @property
    def grown(self) -> Shape:
        """Where the centre may not be."""
        return self._grown.shape

    def nearest_free(self, point: complex) -> complex:
        """`point`, or the nearest place to it that has the clearance."""
        if self._is_open or not shapely.intersects_xy(self.grown, point.real, point.imag):
            return point
        line = shapely.shortest_line(shapely.Point(point.real, point.imag), self._grown.outline)
        edge = complex(*line.coords[1])
        around = edge + 10 * _GRAZE * np.exp(1j * np.linspace(0, math.tau, 32, endpoint=False))
        free = around[~shapely.intersects_xy(self.grown, around.real, around.imag)]
        return complex(free.mean()) if len(free) else edge

    def is_clear(self, a: complex, b: complex) -> bool:
        """Whether the straight leg between two places keeps the clearance."""
        if self._is_open:
            return True
        line = shapely.linestrings([[a.real, a.imag], [b.real, b.imag]])
        return not shapely.intersects(self.grown, line)

    def route(self, start: complex, goal: complex) -> list[complex] | None:
        """The waypoints after `start`, ending with `goal`; None if there is no way."""
        if self.is_clear(start, goal):
            return [goal]
        return self.toward(goal).route(start)

    def lengths(self, starts: Points, ends: Points) -> Floats:
        """(starts, ends): the lengths of the routes between free places; inf if there is none."""
        lengths: Floats = np.abs(starts[:, None] - ends)
        clear = self._clear(np.repeat(starts, len(ends)), np.tile(ends, len(starts)))
        blocked = ~clear.reshape(lengths.shape)
        lengths[blocked] = np.inf
        columns = [j for j in np.flatnonzero(blocked.any(axis=0)) if len(self._legs(ends[j])[0])]
        if not columns:
            return lengths
        corners, last_legs = zip(*(self._legs(ends[j]) for j in columns), strict=True)
        firsts = np.cumsum([0, *map(len, corners[:-1])])
        corner, last_leg = np.concatenate(corners), np.concatenate(last_legs)
        for i in np.flatnonzero(blocked.any(axis=1)):
            seen, first_legs = self._legs(starts[i])
            if len(seen):
                onward = np.array([self._from_corner(each) for each in seen.tolist()])
                costs = (onward + first_legs[:, None]).min(axis=0)
                best = np.minimum.reduceat(costs[corner] + last_leg, firsts)
                lengths[i, columns] = np.minimum(lengths[i, columns], best)
        return lengths

    def _corner_costs(self, corner: int) -> Floats:
        costs: Floats = dijkstra(self._graph, indices=corner)
        return costs

    def _legs_to_corners(self, point: complex) -> tuple[NDArray[np.intp], Floats]:
        """The corners at which a route from `point` can first turn, and how far they are."""
        seen = self._grazed_from(point)
        seen = seen[self._clear(point, self._corners[seen])]
        return seen, np.abs(self._corners[seen] - point)

    def _toward(self, goal: complex) -> CostField:
        return CostField(self, goal)

    def _tangent(self, corners: NDArray[np.intp] | slice, legs: Points) -> NDArray[np.bool_]:
        """Whether each leg touches the wall at its corner without cutting into it."""
        before = (self._before[corners] * legs.conj()).imag
        after = (self._after[corners] * legs.conj()).imag
        tangent: NDArray[np.bool_] = before * after >= -2 * _GRAZE * np.abs(legs)
        return tangent

    def _tangent_legs(self, new: int) -> NDArray[np.intp]:
        """The clear tangent legs that have an end among the corners from `new` on."""
        corners, pairs = self._corners, [np.zeros((2, 0), dtype=np.intp)]
        for first in range(new, len(corners), _BLOCK):
            block = np.arange(first, min(first + _BLOCK, len(corners)))[:, None]
            before = np.arange(block[-1, 0])
            tangent = self._tangent(block, corners[before] - corners[block]) & (before < block)
            rows, earlier = np.nonzero(tangent)
            both = self._tangent(earlier, corners[earlier] - corners[first + rows])
            pairs.append(np.stack([earlier, first + rows])[:, both])
        found: NDArray[np.intp] = np.concatenate(pairs, axis=1)
        return found[:, self._clear(corners[found[0]], corners[found[1]])]

    def _extend(self, base: Roadmap, added: Sequence[Shape]) -> None:
        """Takes over what `added` leaves of `base`'s graph: a large one takes long to build."""
        extra = shapely.union_all(added)
        shapely.prepare(extra)
        self._grown = Prepared(shapely.union(base.grown, extra).wkb)
        old, new = (base._corners, base._before, base._after), _convex_corners(extra)
        kept = ~shapely.intersects_xy(extra, old[0].real, old[0].imag)
        free = ~shapely.intersects_xy(base.grown, new[0].real, new[0].imag)
        self._corners, self._before, self._after = (
            np.append(a[kept], b[free]) for a, b in zip(old, new, strict=True)
        )
        pairs = base._pairs[:, kept[base._pairs].all(axis=0)]
        if pairs.size:
            pairs = pairs[:, ~shapely.intersects(extra, segments(*old[0][pairs]))]
        renumbered = (kept.cumsum() - 1)[pairs]
        self._pairs = np.append(renumbered, self._tangent_legs(int(kept.sum())), axis=1)

    def _clear(self, starts: Points | complex, ends: Points) -> NDArray[np.bool_]:
        if not len(ends):
            return np.zeros(0, dtype=bool)
        clear: NDArray[np.bool_] = ~shapely.intersects(self.grown, segments(starts, ends))
        return clear

    def _grazed_from(self, point: complex) -> NDArray[np.intp]:
        return np.flatnonzero(self._tangent(slice(None), self._corners - point))


class CostField:
    """The length of the shortest route from anywhere to one goal."""

    def __init__(self, roadmap: Roadmap, goal: complex) -> None:
        self._roadmap, self.goal = roadmap, goal
        self._door = roadmap.nearest_free(goal)
        seen, lengths = roadmap._legs(self._door)
        source = len(roadmap._corners)
        graph, rows = roadmap._graph, roadmap._graph.indptr.copy()
        rows[-1] += len(seen)
        ends = np.append(graph.indices, seen.astype(graph.indices.dtype))
        graph = csr_matrix((np.append(graph.data, lengths + 1e-12), ends, rows), graph.shape)
        self._costs: Floats
        self._costs, self._next = dijkstra(graph, indices=source, return_predecessors=True)

    def route(self, start: complex) -> list[complex] | None:
        """The waypoints after `start`, ending with the goal; None if there is no way."""
        roadmap = self._roadmap
        free = roadmap.nearest_free(start)
        waypoints = [] if free == start else [free]
        if not roadmap.is_clear(free, self._door):
            corner = self._first_corner(free)
            if corner is None:
                return None
            while corner != len(roadmap._corners):
                waypoints.append(complex(roadmap._corners[corner]))
                corner = self._next[corner]
        return (
            [*waypoints, self.goal]
            if self._door == self.goal
            else [*waypoints, self._door, self.goal]
        )

    def cost(self, start: complex) -> float:
        """Metres to the goal, or inf."""
        route = self.route(start)
        return math.inf if route is None else route_length(start, route)

    def _first_corner(self, start: complex) -> int | None:
        corners = self._roadmap._corners
        candidates = self._roadmap._grazed_from(start)
        totals = np.abs(corners[candidates] - start) + self._costs[candidates]
        candidates = candidates[totals.argsort()[: np.count_nonzero(np.isfinite(totals))]]
        # The cheapest corner in sight wins, so most of them need no test of sight.
        for begin in range(0, len(candidates), 12):
            batch = candidates[begin : begin + 12]
            clear = self._roadmap._clear(start, corners[batch])
            if clear.any():
                return int(batch[clear.argmax()])
        return None


@lru_cache(maxsize=48)
def roadmap(world: World, clearance: float) -> Roadmap:
    """The roadmap of a world, built once for each clearance."""
    return Roadmap(world, clearance)


def roadmap_for(world: World, radius: float) -> Roadmap:
    """The roadmap that a robot of `radius` prefers."""
    return next(roadmaps_for(world, radius))


def roadmaps_for(world: World, radius: float) -> Iterator[Roadmap]:
    """That one, and then those that it falls back on.

    The last ones leave out what the obstacle layer has put in the only way. Such an obstacle may
    be taken away, so a robot should still go there, and wait where it can see that happen.
    """
    gaps = world.inflation if radius else (_POINT_GAP * world.inflation[1],)
    for gap in gaps:
        yield roadmap(world, radius + gap)
    if world.layer:
        for reopened in dict.fromkeys([_reopened(world, radius + gaps[-1]), world.mapped]):
            for gap in gaps if reopened is not world else ():
                yield roadmap(reopened, radius + gap)


@lru_cache(maxsize=16)
def _reopened(world: World, clearance: float) -> World:
    """`world` without those obstacles of its layer that cut the floor in parts."""
    grown = _grow_each(world.layer, clearance)
    floor = shapely.box(-1e7, -1e7, 1e7, 1e7).difference(roadmap(world, clearance).grown)
    parts = shapely.get_parts(floor)
    clusters = shapely.get_parts(shapely.union_all(grown))
    cutting = [each for each in clusters if (shapely.distance(each, parts) < _GRAZE).sum() > 1]
    inside = shapely.get_coordinates(shapely.point_on_surface(grown))
    blocking = shapely.contains_xy(shapely.union_all(cutting), inside)
    return world.with_layer(tuple(compress(world.layer, ~blocking)))


def find_route(
    world: World, radius: float, start: complex, goal: complex
) -> tuple[Roadmap, list[complex]] | None:
    """The shortest route for a robot of `radius`, at the widest margin that has one.

    If the roadmap's world is not `world`, the route leads through the obstacle layer.
    """
    for roads in roadmaps_for(world, radius):
        route = roads.route(start, goal)
        # A place too tight for this margin is joined to the nearest roomy one, maybe over a wall.
        if route is not None and (len(route) == 1 or _stays_on_floor(roads.world, start, route)):
            return roads, route
    return None


def travel_distance(world: World, radius: float, start: complex, goal: complex) -> float:
    """The length of `find_route`'s route, or inf."""
    if world.is_convex:
        return abs(goal - start)
    found = find_route(world, radius, start, goal)
    return math.inf if found is None else route_length(start, found[1])


def route_length(start: complex, route: Sequence[complex]) -> float:
    return sum(abs(b - a) for a, b in pairwise([start, *route]))


def _stays_on_floor(world: World, start: complex, route: list[complex]) -> bool:
    # A robot may stand inside the layer, whose places are uncertain, and must be able to leave.
    return world.mapped.in_sight(start, route[0]) and world.in_sight(route[-2], route[-1])


def _grow(world: World, clearance: float) -> Shape:
    """The walls grown by at least `clearance`, with few corners."""
    solid, slack = world.solid, 0.0
    if world.map is not None:
        # A map's staircases would give a corner per cell.
        slack = min(world.map.resolution / 2, 0.02)
    # A polygon drawn inside an arc falls short of it; this one is drawn outside.
    steps = 2 if world.map is not None else 4
    reach = clearance / math.cos(math.pi / 4 / steps)
    if slack and reach > 0.5:
        # Growing a staircase far in one go takes seconds.
        solid, reach = (
            shapely.simplify(_buffer(solid, 0.2, 2), slack),
            reach - 0.16,
        )
    grown = _buffer(solid, reach, steps)
    parts = [shapely.simplify(grown, min(slack, clearance / 4)) if slack else grown]
    return shapely.union_all([*parts, *_grow_each(world.circles, clearance)])


def _buffer(shape: Shape, reach: float, steps: int) -> Shape:
    """A map's many specks are grown several times sooner one by one than all together."""
    if shapely.get_num_coordinates(shape) < _INTRICATE:
        return shapely.buffer(shape, reach, quad_segs=steps)
    return shapely.union_all(shapely.buffer(shapely.get_parts(shape), reach, quad_segs=steps))


def _grow_each(obstacles: Sequence[Circle | Polygon], clearance: float) -> list[Shape]:
    grown = []
    for each in obstacles:
        if isinstance(each, Circle):
            shape, reach = (
                shapely.Point(each.centre.real, each.centre.imag),
                each.radius + clearance,
            )
            steps = min(max(math.ceil(math.pi / 4 / math.sqrt(0.01 / reach)), 4), 32)
        else:
            shape, reach, steps = shapely.Polygon(to_xy(each.corners)), clearance, 4
        grown.append(shape.buffer(reach / math.cos(math.pi / 4 / steps), steps))
    return grown


def _convex_corners(grown: Shape) -> tuple[Points, Points, Points]:
    """The corners that a route can graze, with the directions of the two walls that leave each."""
    found: list[tuple[Points, Points, Points]] = [(np.zeros(0, complex),) * 3]
    for ring in rings(grown):
        outline = from_xy(ring.coords)[:-1]
        outline = outline[np.abs(outline - np.roll(outline, 1)) > 1e-9]
        before, after = np.roll(outline, 1) - outline, np.roll(outline, -1) - outline
        before, after = before / np.abs(before), after / np.abs(after)
        convex = ((before * after.conj()).imag > 1e-9) & (np.abs(outline) < 1e7)
        outward = -1j * (after - before)[convex]
        corners = outline[convex] + _GRAZE * outward / np.abs(outward)
        found.append((corners, before[convex], after[convex]))
    corners, before, after = (np.concatenate(each) for each in zip(*found, strict=True))
    return corners, before, after
