"""Draws a floor on matplotlib's axes, in the map frame."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.colors import to_rgb
from matplotlib.path import Path
from matplotlib.ticker import AutoMinorLocator, MaxNLocator
from matplotlib.transforms import Affine2D

from embodied_swarm.geometry import Points, to_xy
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.occupancy import FREE, OCCUPIED, OccupancyMap

WALL, OFF_FLOOR, _GRID = "#30343b", "#c9cdd3", "#5b7fa6"
UNMAPPED: dict[str, Any] = {"facecolor": "white", "edgecolor": WALL, "hatch": "////"}


def floor_corners(world: World) -> Points:
    """Points whose bounding box holds all that is known of the floor."""
    if world.bounds is not None:
        return np.array([complex(*world.bounds[:2]), complex(*world.bounds[2:])])
    corners: list[complex] = []
    if world.map is not None:
        rows, columns = _known(world.map)
        box = [x + 1j * y for x in (columns.start, columns.stop) for y in (rows.start, rows.stop)]
        corners += world.map.place(np.array(box)).tolist()
    for each in world.obstacles:
        if isinstance(each, Circle):
            corners += [each.centre + sign * each.radius * (1 + 1j) for sign in (-1, 1)]
        else:
            corners += each.corners
    return np.array(corners, dtype=complex)


def draw_floor(axes: Any, world: World, scale: float) -> None:
    """Walls, what is off the floor, and the grid. `scale` is in pixels a metre."""
    if world.map is not None:
        axes.set_facecolor(OFF_FLOOR)
        _draw_map(axes, world.map, scale)
    if world.bounds is not None:
        left, bottom, right, top = world.bounds
        inside = [(left, bottom), (left, top), (right, top), (right, bottom), (left, bottom)]
        (x0, x1), (y0, y1) = axes.get_xlim(), axes.get_ylim()
        x0, y0, x1, y1 = min(x0, left), min(y0, bottom), max(x1, right), max(y1, top)
        outside = [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]
        frame = Path.make_compound_path(Path(outside, closed=True), Path(inside, closed=True))
        axes.add_patch(patches.PathPatch(frame, facecolor=OFF_FLOOR, linewidth=0))
        axes.add_patch(patches.Polygon(inside, fill=False, edgecolor=WALL, linewidth=1.5))
    unmapped = unmapped_obstacles(world)
    for each in world.obstacles:
        style = UNMAPPED if each in unmapped else {"facecolor": WALL, "linewidth": 0}
        if isinstance(each, Circle):
            centre = (each.centre.real, each.centre.imag)
            axes.add_patch(patches.Circle(centre, each.radius, **style))
        else:
            axes.add_patch(patches.Polygon(to_xy(each.corners), **style))
    # Both axes have one step, so the grid is square.
    step = float(np.diff(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(0, 550 / scale))[0])
    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        axis.set_ticks(step * np.arange(math.ceil(low / step), math.floor(high / step) + 1))
        axis.set_minor_locator(AutoMinorLocator(5 if f"{step:e}"[0] == "5" else 2))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(which="major", color=_GRID, alpha=0.4, linewidth=0.6)
    axes.grid(which="minor", color=_GRID, alpha=0.15, linewidth=0.5)
    axes.tick_params(labelsize=9)
    axes.set(xlabel="x (m)", ylabel="y (m)")


def unmapped_obstacles(world: World) -> set[object]:
    return set(world.added) if world.base is not None else set()


def _known(grid: OccupancyMap) -> tuple[slice, slice]:
    """The rows and columns that hold every cell that is free or occupied."""
    known = (grid.cells == FREE) | (grid.cells == OCCUPIED)
    if not known.any():
        return slice(0, known.shape[0]), slice(0, known.shape[1])
    rows, columns = (np.flatnonzero(known.any(axis=axis)) for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def _draw_map(axes: Any, grid: OccupancyMap, scale: float) -> None:
    rows, columns = _known(grid)
    cells = grid.cells[rows, columns]
    shades = np.where(cells == OCCUPIED, np.uint8(2), cells != FREE)
    # Cells smaller than a pixel are merged, and the darkest wins, so that no thin wall is lost.
    merged = math.ceil(1 / (scale * grid.resolution))
    for axis in (0, 1):
        shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], merged), axis)
    palette = (255 * np.array([to_rgb(each) for each in ("white", OFF_FLOOR, WALL)])).round()
    corner = complex(grid.place(np.array([columns.start + 1j * rows.start]))[0])
    placed = Affine2D().scale(merged * grid.resolution).rotate(grid.origin.heading)
    axes.imshow(
        palette.astype(np.uint8)[shades],
        origin="lower",
        extent=(0, shades.shape[1], 0, shades.shape[0]),
        interpolation="nearest",
        aspect="auto",
        transform=placed.translate(corner.real, corner.imag) + axes.transData,
    )
