"""The floor's walls, as boxes and cylinders."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

from embodied_swarm.gazebo.sdf import fill, nest, solid
from embodied_swarm.geometry import from_xy, to_xy, unit
from embodied_swarm.world.floor import Polygon, World, rings
from embodied_swarm.world.occupancy import FREE, OccupancyMap

_HEIGHT, _THICKNESS = 0.6, 0.04
_COLOUR = (0.22, 0.27, 0.36, 1)
_FEW = 100
"""Boxes that cost the physics so little that a map is left as it is."""

_Box = tuple[complex, float, float, float]
"""Centre, heading, length, width."""
_Block = tuple[int, int, int, int]
"""Column, row, end column, end row."""


def add_walls(floor: Element, world: World) -> None:
    """A map is drawn cell for cell, so that lidars see it as it is. Its collisions are coarser."""
    pose: tuple[float, ...]
    for index, circle in enumerate(world.circles):
        pose = (circle.centre.real, circle.centre.imag, _HEIGHT / 2, 0, 0, 0)
        solid(
            floor, f"pillar{index}", pose, "cylinder", _COLOUR, radius=circle.radius, length=_HEIGHT
        )
    drawn, felt = list(_fences(world)), list(_fences(world))
    if (grid := world.map) is not None:
        blocks = grid.blocks.tolist()
        drawn += [_box(grid, each) for each in blocks]
        felt += [_box(grid, each) for each in (blocks if len(blocks) <= _FEW else cover(grid))]
    for index, (centre, heading, length, width) in enumerate(drawn):
        pose = (centre.real, centre.imag, _HEIGHT / 2, 0, 0, heading)
        size = (length, width, _HEIGHT)
        solid(floor, f"wall{index}", pose, "box", _COLOUR, collides=False, size=size)
    for index, (centre, heading, length, width) in enumerate(felt):
        collision = SubElement(floor, "collision", name=f"wall{index}")
        fill(collision, pose=(centre.real, centre.imag, _HEIGHT / 2, 0, 0, heading))
        fill(nest(collision, "geometry/box"), size=(length, width, _HEIGHT))


def cover(grid: OccupancyMap) -> list[_Block]:
    """Few blocks that cover every cell that is not free, and no cell but their eight neighbours.

    It is greedy. The first cell that is still bare gets the block that covers most bare cells.
    """
    bare = grid.cells != FREE
    allowed = binary_dilation(bare, np.ones((3, 3), dtype=bool))
    blocks = []
    for row in range(len(bare)):
        while bare[row].any():
            left, _, right, top = _best_block(bare, allowed, row, int(bare[row].argmax()))
            window = bare[row:top, left:right]
            rows, columns = np.flatnonzero(window.any(axis=1)), np.flatnonzero(window.any(axis=0))
            blocks.append((left + columns[0], row, left + columns[-1] + 1, row + rows[-1] + 1))
            window[:] = False
    return [(int(a), int(b), int(c), int(d)) for a, b, c, d in blocks]


def _best_block(
    bare: NDArray[np.bool_], allowed: NDArray[np.bool_], row: int, column: int
) -> _Block:
    """Among the widest blocks of each height that have the cell in their lowest row."""
    left, right, widest = 0, bare.shape[1], {}
    for top in range(row, len(bare)):
        if not allowed[top, column]:
            break
        barred = left + np.flatnonzero(~allowed[top, left:right])
        left = int(barred[barred < column].max(initial=left - 1)) + 1
        right = int(barred[barred > column].min(initial=right))
        widest[left, right] = (left, row, right, top + 1)
    return max(widest.values(), key=lambda b: np.count_nonzero(bare[b[1] : b[3], b[0] : b[2]]))


def _box(grid: OccupancyMap, block: _Block) -> _Box:
    left, bottom, right, top = block
    centre = complex(grid.place(np.array(complex(left + right, bottom + top) / 2)))
    cell = grid.resolution
    return centre, grid.origin.heading, (right - left) * cell, (top - bottom) * cell


def _fences(world: World) -> Iterator[_Box]:
    """Polygons, bounds and the map's edge become fences, since physics takes no concave shape."""
    outlines = [
        from_xy(rings(shapely.Polygon(to_xy(each.corners)))[0].coords)
        for each in world.obstacles
        if isinstance(each, Polygon)
    ]
    if world.bounds is not None:
        outlines.append(from_xy(shapely.box(*world.bounds, ccw=False).exterior.coords))
    if (grid := world.map) is not None:
        rows, columns = grid.cells.shape
        edge = shapely.box(0, 0, columns, rows, ccw=False).exterior.coords
        outlines.append(grid.place(from_xy(edge)))
    for outline in outlines:
        for start, end in pairwise(outline.tolist()):
            if end != start:
                # The wall lies on the outline's left, and so does the fence's thickness.
                centre = (start + end) / 2 + 0.5j * _THICKNESS * unit(end - start)
                yield centre, cmath.phase(end - start), abs(end - start), _THICKNESS
