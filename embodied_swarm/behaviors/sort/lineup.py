"""The line in which robots stand, and who belongs where in it."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from embodied_swarm.geometry import Pose
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import Payload

_STEEP = 0.1
"""The x component of a direction below which it is steep."""


@dataclass(frozen=True)
class Lineup(Payload, tag="sort.lineup"):
    line: Pose
    """The middle of the line, and the direction in which ranks rise."""
    order: tuple[str, ...]
    slots: tuple[complex, ...]
    """The places where the robots began, in order along the line."""

    def local(self, place: complex) -> complex:
        """`place` as metres along the line, and metres to its left."""
        return self.line.relative(Pose(place)).position

    def outer(self, local: complex) -> complex:
        return self.line.compose(Pose(local)).position

    @property
    def spacing(self) -> float:
        """The mean distance between slots."""
        return abs(self.slots[-1] - self.slots[0]) / max(len(self.slots) - 1, 1)


def line_up(places: Mapping[str, complex], values: Mapping[str, float], margins: Margins) -> Lineup:
    """Orders robots by rising value. Those with equal values keep their order."""
    line = _fitted_line(list(places.values()), margins.starting_tolerance)
    standing = sorted(places, key=lambda name: line.relative(Pose(places[name])).position.real)
    order = sorted(standing, key=values.__getitem__)
    return Lineup(line, tuple(order), tuple(places[name] for name in standing))


def _fitted_line(places: Sequence[complex], plumb: float) -> Pose:
    """The least-squares line, directed by rising x, or by rising y if it is vertical.

    A steep line is vertical if its ends differ by under `plumb` metres in x: robots park no better.
    """
    points = np.array(places)
    offsets = points - points.mean()
    # Squaring doubles each angle, so opposite offsets add up rather than cancel.
    along = cmath.rect(1.0, cmath.phase((offsets**2).sum()) / 2)
    length = np.ptp((offsets / along).real)
    if along.real < _STEEP and along.real * length < plumb and along.imag < 0:
        along = -along
    return Pose(complex(points.mean()), cmath.phase(along))
