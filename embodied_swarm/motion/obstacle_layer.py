"""The obstacle layer: what is on the floor and not on the map.

It holds the bodies of lost robots, and the cells of a grid in which lasers have found something.
The coordinator keeps the team's layer, and each robot keeps a copy. Both lay it over the map, and
hand the result to behaviours as `scene.world`, so every route, cost and line of sight heeds it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely
from scipy.cluster.hierarchy import fclusterdata

from embodied_swarm.geometry import Points, from_xy, to_xy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import Cell, LostRobot, Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.floor import Body, Polygon, World

TILE = 16
"""Cells along the side of a tile. The layer is sent, and turned into shapes, tile by tile."""
_CELL = 1.25
"""Resolutions along the side of a cell: 5 cm for Pioneers, as in most maps."""
_JOINED = 5.0
"""Cells. Those nearer to each other than this are one obstacle, since no robot fits between."""


class ObstacleLayer:
    def __init__(self, scene: Scene) -> None:
        self._mapped, self._margins = scene, Margins.of(scene)
        self.cell = _CELL * self._margins.resolution
        """Metres along the side of a cell."""
        self.tiles: dict[Cell, frozenset[Cell]] = {}
        """The occupied cells of each tile that has any."""
        self._lost: Sequence[LostRobot] = []
        self._scene: Scene | None = scene
        self._found: World | None = scene.world

    @property
    def scene(self) -> Scene:
        """The mission's scene, with the layer over its world. It is a new one after a change."""
        if self._scene is None:
            robots, leeway = self._mapped.robots, self._margins.resolution / 2
            bodies = tuple(
                Body(each.position, robots[each.name].radius + each.uncertainty + leeway, each.name)
                for each in self._lost
                if each.name in robots and robots[each.name].radius
            )
            world = self._mapped.world.with_layer((*self.found.layer, *bodies))
            self._scene = _over(self._mapped, world)
        return self._scene

    @property
    def found(self) -> World:
        """The map with what lasers have found, but without the lost robots."""
        if self._found is None:
            tiles = (_shapes(self.tiles[tile], self.cell) for tile in sorted(self.tiles))
            self._found = self._mapped.world.with_layer(tuple(s for each in tiles for s in each))
        return self._found

    @property
    def cells(self) -> list[Cell]:
        return [cell for cells in self.tiles.values() for cell in cells]

    def set_lost(self, lost: Sequence[LostRobot]) -> None:
        if (lost := [each for each in lost if not each.overdue]) != self._lost:
            self._lost, self._scene = lost, None

    def set_tile(self, tile: Cell, cells: Iterable[Cell]) -> bool:
        """Returns whether that has changed anything."""
        before = self.tiles.pop(tile, frozenset())
        if after := frozenset(cell for cell in cells if tile_of(cell) == tile):
            self.tiles[tile] = after
        if after != before:
            self._scene = self._found = None
        return after != before

    def cells_at(self, places: Points) -> list[Cell]:
        return [(x, y) for x, y in np.rint(to_xy(places) / self.cell).astype(int).tolist()]

    def centres(self, cells: Sequence[Cell]) -> Points:
        return from_xy(cells) * self.cell


def tile_of(cell: Cell) -> Cell:
    return cell[0] // TILE, cell[1] // TILE


def lost_bodies(world: World) -> dict[str, Body]:
    """Where each lost robot stands, by name. A disc covers the uncertainty of its place too."""
    return {each.name: each for each in world.layer if isinstance(each, Body)}


def standing_bodies(scene: Scene, robots: Mapping[str, Status]) -> tuple[Body, ...]:
    """Discs for living robots that a plan should go round, for `World.with_obstacles`.

    Each is a little wider than its robot, since robots keep farther apart than from walls.
    """
    leeway = Margins.of(scene).resolution
    return tuple(
        Body(status.position, scene.robots[name].radius + leeway, name)
        for name, status in robots.items()
        if scene.robots[name].radius
    )


@lru_cache(maxsize=8)
def _over(scene: Scene, world: World) -> Scene:
    """It is kept, so that the robots of one process share it, and its roadmaps with it."""
    return scene if world is scene.world else replace(scene, world=world)


@lru_cache(maxsize=2048)
def _shapes(cells: frozenset[Cell], size: float) -> tuple[Polygon, ...]:
    """The convex hull of each cluster of one tile's cells. It has few corners for routes to try."""
    xy = np.array(sorted(cells), dtype=float)
    clusters = fclusterdata(xy, _JOINED, "distance") if len(xy) > 1 else np.ones(1)
    shapes = []
    for cluster in np.unique(clusters):
        centres = xy[clusters == cluster]
        hull = shapely.convex_hull(
            shapely.union_all(shapely.box(*(centres - 0.5).T, *(centres + 0.5).T))
        )
        shapes.append(Polygon(tuple((from_xy(hull.exterior.coords)[:-1] * size).tolist())))
    return tuple(shapes)
