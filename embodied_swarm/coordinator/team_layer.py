"""The team's obstacle layer: takes in what robots find, and keeps their copies up to date."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from embodied_swarm.geometry import Points
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import ObstacleLayer, tile_of
from embodied_swarm.protocol.messages import (
    MOST_FINDINGS,
    Cell,
    LayerUpdate,
    LayerVersion,
    LostRobot,
    Status,
)
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.floor import Circle

_PERIOD = 0.5
"""Seconds between changes to the layer. Each makes every robot find its route again."""
_MOST_TILES = 500
"""Tiles that may hold something, which is about 400 m of unmapped wall at the default margin."""
_TILES_IN_AN_ORDER = 8
_RIM = 16
"""Points in the outline of a lost robot."""


class TeamLayer:
    def __init__(self, scene: Scene, coordinator: str) -> None:
        self._layer, self._robots = ObstacleLayer(scene), scene.robots
        self._gap = Margins.of(scene).least_gap
        self._version = LayerVersion(coordinator)
        self._changed: dict[Cell, int] = {}
        """The revision of each tile's last change, in rising order."""
        self._occupied: set[Cell] = set()
        self._free: set[Cell] = set()
        self._merged = -math.inf

    @property
    def scene(self) -> Scene:
        return self._layer.scene

    def update(
        self,
        now: float,
        heard: Iterable[Status],
        alive: Mapping[str, Status],
        lost: Sequence[LostRobot],
    ) -> None:
        self._layer.set_lost(lost)
        for status in heard:
            if status.findings is not None:
                self._occupied.update(status.findings.occupied[:MOST_FINDINGS])
                self._free.update(status.findings.free[:MOST_FINDINGS])
        if now - self._merged < _PERIOD - 1e-6 or not (self._occupied or self._layer.tiles):
            return
        self._merged, known = now, self._layer.cells
        # A return from a team-mate is no obstacle, and nor is a place on which a robot stands.
        occupied = self._clear_of(alive, sorted(self._occupied), self._gap)
        kept = (self._clear_of(alive, known, 0.0) - self._free) | occupied
        self._occupied, self._free = set(), set()
        self._keep(kept)

    def forget(self) -> None:
        """Drops all that lasers have found, so that robots try the routes that it blocked."""
        self._keep(set())

    def update_for(self, status: Status | None) -> LayerUpdate | None:
        """The next part of what a robot's copy lacks."""
        version = self._version
        if (
            status is None
            or status.layer == version
            or not (version.revision or status.layer.revision)
        ):
            return None
        ours = status.layer.coordinator == version.coordinator
        since = status.layer.revision if ours and status.layer.revision < version.revision else 0
        due = [tile for tile, revision in self._changed.items() if revision > since]
        if len(due) > _TILES_IN_AN_ORDER:
            due = due[:_TILES_IN_AN_ORDER]
            version = version._replace(revision=self._changed[due[-1]])
        tiles = tuple((tile, tuple(sorted(self._layer.tiles.get(tile, ())))) for tile in due)
        return LayerUpdate(since, version, tiles)

    def outlines(self) -> tuple[tuple[complex, ...], ...]:
        return tuple(
            tuple(each.centre + cmath.rect(each.radius, k * math.tau / _RIM) for k in range(_RIM))
            if isinstance(each, Circle)
            else each.corners
            for each in self.scene.world.layer
        )

    def _keep(self, cells: set[Cell]) -> None:
        tiles: dict[Cell, list[Cell]] = {tile: [] for tile in self._layer.tiles}
        for cell in sorted(cells):
            if tile_of(cell) in tiles or len(tiles) < _MOST_TILES:
                tiles.setdefault(tile_of(cell), []).append(cell)
        for tile, within in tiles.items():
            if self._layer.set_tile(tile, within):
                self._version = self._version._replace(revision=self._version.revision + 1)
                self._changed.pop(tile, None)
                self._changed[tile] = self._version.revision

    def _clear_of(self, alive: Mapping[str, Status], cells: list[Cell], gap: float) -> set[Cell]:
        """Those of `cells` that are more than `gap` from every living robot's body."""
        centres: Points = self._layer.centres(cells)
        clear = np.ones(len(cells), dtype=bool)
        for name, status in alive.items() if cells else ():
            if radius := self._robots[name].radius:
                clear &= (
                    np.abs(centres - status.position)
                    > radius + gap + bool(gap) * status.uncertainty
                )
        return {cells[index] for index in np.flatnonzero(clear).tolist()}
