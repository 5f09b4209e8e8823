"""The distance to the walls as a smooth function, which an optimiser can differentiate.

The thesis has a constraint for each disc and each convex obstacle. A map has thousands of those,
so the signed distance is sampled on a grid and joined by a cubic B-spline: one constraint a disc.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import ndimage

from embodied_swarm.algorithms.optimal_control import InvalidProblem
from embodied_swarm.algorithms.optimal_control.tracing import load_casadi
from embodied_swarm.geometry import Floats, Points, to_xy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.world.floor import World

_CELL = 1.25
"""Resolutions. The spline falls short of the distance by up to half of this, in a door's middle."""
_RIM = 10
"""Cells of grid beyond the band, in which the distance falls and leads a stray guess back."""
_MOST_CELLS = 4_000_000
"""This bounds the memory and time of a plan. It is 100 m square at the default margin."""


class ClearanceField:
    """Signed distance to the walls within `band` metres of some routes. The rest counts as wall."""

    def __init__(
        self, world: World, margins: Margins, routes: Sequence[Sequence[complex]], band: float
    ) -> None:
        self.cell = cell = _CELL * margins.resolution
        """Metres between the samples."""
        along = np.concatenate(
            [
                np.linspace(a, b, int(abs(b - a) / cell) + 2)
                for route in routes
                for a, b in pairwise(route)
            ]
        )
        low = to_xy(along).min(axis=0) - band - _RIM * cell
        shape = ((to_xy(along).max(axis=0) + band + _RIM * cell - low) / cell).astype(int) + 2
        if shape.prod() > _MOST_CELLS:
            side = _MOST_CELLS**0.5 * cell
            raise InvalidProblem(
                f"the route spans more than {side:g} m square: take it in several steps"
            )
        self.origin = complex(*low)
        self.places: Points = self.origin + cell * np.add.outer(
            np.arange(shape[0]), 1j * np.arange(shape[1])
        )
        off_route = np.ones(shape, dtype=bool)
        off_route[tuple(np.rint(self._indices(along)).astype(int))] = False
        distances = band - cell * ndimage.distance_transform_edt(off_route)
        near = distances > 0
        distances[near] = np.minimum(distances[near], world.clearance(self.places[near]))
        walls = distances <= 0
        distances[walls] = cell * (0.5 - ndimage.distance_transform_edt(walls)[walls])
        self.distances: Floats = distances

    def at(self, points: Points) -> Floats:
        """The spline's values."""
        return ndimage.map_coordinates(
            self.distances, self._indices(points), order=3, mode="nearest", prefilter=False
        )

    def formula(self) -> Callable[[Any, Any], Any]:
        """The spline as a function of the symbols x and y."""
        ca = load_casadi()
        knots = [(np.arange(count + 4) - 2.0).tolist() for count in self.distances.shape]
        values = self.distances.ravel(order="F").tolist()
        spline = ca.Function.bspline(
            "spline", knots, values, [3, 3], 1, {"lookup_mode": ["exact", "exact"]}
        )
        index = ca.MX.sym("index", 2)
        # Scalar expressions can call a spline, but not hold one.
        call = ca.Function(
            "clearance", [index], spline.call([index], True, False), {"never_inline": True}
        )
        origin = self.origin
        return lambda x, y: call(ca.vertcat(x - origin.real, y - origin.imag) / self.cell)

    def _indices(self, points: Points) -> Floats:
        return np.moveaxis(to_xy((points - self.origin) / self.cell), -1, 0)
