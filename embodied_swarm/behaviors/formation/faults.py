"""What walls and bends cost a formation along its path, in a shape or in a change of shape.

The unit is that of `adapting`: one sample of the path that is driven in the narrowest shape.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from embodied_swarm.behaviors.formation.layout import Crew, Layout
from embodied_swarm.behaviors.formation.lead_path import LeadPath, sample_spacing
from embodied_swarm.geometry import Floats, Points
from embodied_swarm.world.clearance_grid import ClearanceGrid
from embodied_swarm.world.floor import World

_CELL = 1.25
"""Resolutions. Clearance is measured once for each square of this size."""
_PINCHED = 0.2
"""A lane inside a bend must be this share of the lead's in length, or its robots bunch up."""
_IN_WALL = 24.0
"""The cost of a sample driven by one robot, for each resolution of clearance that it lacks."""
_HIDDEN = 8.0
"""The cost of a sample with one leader behind a wall, or one robot in a pinched lane."""
_CHECKS = 2
"""Samples between those of a change that are priced."""
_BATCH = 50_000
"""Places that are looked up at once. Larger arrays would not fit in the processor's cache."""


class Faults:
    def __init__(self, world: World, path: LeadPath, crew: Crew, drift: float) -> None:
        """Places need `drift` metres more clearance for each metre along `path`."""
        self._world, self._path, self._crew, self._drift = world, path, crew, drift
        self._spacing, self._cell = sample_spacing(crew.margins), _CELL * crew.margins.resolution
        self._need = crew.radii[1:] + crew.margins.passing_gap
        self._price = _IN_WALL / crew.margins.resolution
        reach = self._need.max(initial=0.0) + drift * path.length
        self._grid = ClearanceGrid(world, self._cell, reach)

    def of_shape(self, layout: Layout, first: int) -> Floats:
        """The cost of a sample in `layout`, at each sample from `first` on."""
        path, arcs, offsets = self._path, self._path.arcs[first:], layout.offsets[:, None]
        bends = path.curvatures(arcs + offsets.real, self._spacing)
        cost: Floats = _HIDDEN * _is_pinched(np.asarray(offsets.imag, float), bends).sum(axis=0)
        if self._world.is_open:
            return cost
        places = path.places(arcs, offsets)
        clear = self._grid.at(places)
        lack = self._need[:, None] + self._drift * arcs - clear[1:]
        cost += self._price * np.maximum(lack, 0.0).sum(axis=0)
        for edge in layout.graph.edges:
            a, b = map(self._crew.names.index, edge)
            # No wall fits between two robots whose discs of free floor overlap.
            apart = np.abs(places[a] - places[b]) + 2 * self._cell
            doubtful = np.flatnonzero(clear[a] + clear[b] < apart)
            cost[doubtful] += _HIDDEN * self._world.hides(places[a, doubtful], places[b, doubtful])
        return cost

    def of_changes(
        self, changes: Sequence[tuple[Points, int]], first: int, stride: int
    ) -> Iterator[Floats]:
        """The cost of each change if it begins at `first`, `stride` samples later, and so on.

        A change is a table of offsets as in a `Morph`, and how many such beginnings it has.
        """
        followers = [offsets[1:, ::_CHECKS] for offsets, _ in changes]
        if not followers:
            return
        path = self._path
        beside = None if path.rigid else _Lanes(path, np.hstack(followers), self._cell, self._grid)
        for offsets, (_, count) in zip(followers, changes, strict=True):
            driven = first + _CHECKS * np.arange(offsets.shape[1])[:, None]
            driven = driven + stride * np.arange(count)
            if beside is None:
                cost, clearances = np.zeros(count), self._turning(offsets, driven)
            else:
                pinched, clearances = beside.along(offsets, driven, stride)
                cost = np.asarray(_HIDDEN * pinched)
            drift = (self._drift * self._path.arcs[driven]).astype(np.float32)
            for clear, need in zip(clearances, self._need.tolist(), strict=True):
                clear -= drift
                cost += self._price * np.maximum(need - clear, 0.0).sum(axis=0)
            yield _CHECKS * cost

    def _turning(self, offsets: Points, driven: NDArray[np.int_]) -> Iterator[NDArray[np.float32]]:
        """Each robot's clearances in a rigid shape, with the lead at the samples `driven`."""
        points, turns = self._path.points[driven], np.exp(1j * self._path.headings)[driven]
        return (self._grid.at(points + row[:, None] * turns) for row in offsets)


def _is_pinched(left: Floats, curvatures: Floats) -> NDArray[np.bool_]:
    """For lanes that lie so many metres to the `left` of the lead's."""
    return left * curvatures > 1.0 - _PINCHED


class _Lanes:
    """The floor beside a path, with a row for each lane and a column for each sample.

    A shape that bends with its path has its places in this table, and a later beginning only
    moves them to later columns. So no place need be worked out twice.
    """

    def __init__(self, path: LeadPath, offsets: Points, width: float, grid: ClearanceGrid) -> None:
        """It has room for `offsets` at every sample of `path`, in lanes that are `width` wide."""
        self._step, self._width = path.length / (len(path.arcs) - 1), width
        lanes, ahead = self._round(offsets)
        self._first = lanes.min(initial=0), ahead.min(initial=0)
        sides = 1j * width * np.arange(self._first[0], lanes.max(initial=0) + 1)[:, None]
        arcs = self._step * np.arange(self._first[1], len(path.arcs) + ahead.max(initial=0))
        middle = path.places(arcs, np.zeros(1, complex))
        turns = np.exp(1j * path.frames(arcs, np.zeros(1, complex)))
        batches = np.array_split(sides, 1 + sides.size * arcs.size // _BATCH)
        self._clear = np.vstack([grid.at(middle + each * turns) for each in batches])
        self._pinched = _is_pinched(sides.imag, path.curvatures(arcs, self._step))
        self._is_pinched = self._pinched.any(axis=1)

    def along(
        self, offsets: Points, driven: NDArray[np.int_], stride: int
    ) -> tuple[NDArray[np.int_], Iterator[NDArray[np.float32]]]:
        """For robots at a column of `offsets` while the lead is at that row of samples in `driven`.

        The columns of `driven` are `stride` apart. Returns how many places are pinched in each of
        them, and each robot's clearances in the shape of `driven`.
        """
        lanes, ahead = self._round(offsets)
        rows, columns = lanes - self._first[0], driven[:, 0] + ahead - self._first[1]
        clear, pinched = (
            sliding_window_view(table, driven[0, -1] - driven[0, 0] + 1, 1)[..., ::stride]
            for table in (self._clear, self._pinched)
        )
        some = np.asarray(self._is_pinched)[rows]
        clearances = (clear[own] for own in zip(rows, columns, strict=True))
        return pinched[rows[some], columns[some]].sum(axis=0), clearances

    def _round(self, offsets: Points) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Lanes to the left of the lead, and samples ahead of it."""
        lanes, ahead = np.rint(offsets.imag / self._width), np.rint(offsets.real / self._step)
        return lanes.astype(np.intp), ahead.astype(np.intp)
