"""What a link asks of its two ends: the paper's constraints g(qᵢ, qⱼ) ≤ 0."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from embodied_swarm.algorithms.switched_control import Region, region_of
from embodied_swarm.geometry import Floats, Points, from_xy, nearest_on_segments, unit
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.world.floor import Body, World, rings

_FEW = 24
"""Up to this many corners, a plain loop is quicker than numpy."""
_TILE = 4.0
"""Critical bands along the side of a tile. Links in one tile share a look-up of corners."""


class Bound(NamedTuple):
    """One constraint on one link, to first order, as one end sees it."""

    slack: float
    """-g, in metres."""
    band: float
    """-δ: the width of the critical region."""
    reserve: float
    """Metres of slack that are never used, since the measurement may be off by that much."""
    gradient: complex
    """∂g/∂q of this end."""
    partner_gradient: complex
    """∂g/∂q of the other end."""
    radius: float = 0.0
    """If the edge of this end's share curves round it, the radius of that curve."""

    @property
    def region(self) -> Region:
        return region_of(-self.slack, -self.band)

    @property
    def ease(self) -> float:
        """0 at the limit, 1 where the safe region begins."""
        return self.slack / self.band


class Constraint(Payload, ABC):
    """A subclass is a frozen dataclass. It must treat a link's two ends alike."""

    @abstractmethod
    def bounds(self, world: World, here: complex, there: complex) -> list[Bound]:
        """The bounds on the end at `here`. Those too slack to matter may be left out."""


def link_bounds(
    constraints: Iterable[Constraint], world: World, here: complex, there: complex
) -> list[Bound]:
    return [bound for each in constraints for bound in each.bounds(world, here, there)]


@dataclass(frozen=True)
class GreatestDistance(Constraint, tag="linked.greatest_distance"):
    hard: float
    soft: float
    reserve: float

    def bounds(self, world: World, here: complex, there: complex) -> list[Bound]:
        distance, away = abs(here - there), unit(here - there) or 1 + 0j
        # Two ends inside one disc of diameter `hard` are in range, whichever way they go.
        band = self.hard - self.soft
        return [Bound(self.hard - distance, band, self.reserve, away, -away, self.hard / 2)]


@dataclass(frozen=True)
class LeastDistance(Constraint, tag="linked.least_distance"):
    hard: float
    soft: float
    reserve: float

    def bounds(self, world: World, here: complex, there: complex) -> list[Bound]:
        slack, toward = abs(there - here) - self.hard, unit(there - here) or 1 + 0j
        return [Bound(slack, self.soft - self.hard, self.reserve, toward, -toward)]


def besides_distance(constraints: Iterable[Constraint]) -> list[Constraint]:
    return [each for each in constraints if not isinstance(each, GreatestDistance | LeastDistance)]


@dataclass(frozen=True)
class LineOfSight(Constraint, tag="linked.line_of_sight"):
    """Both ends are on the floor, so only a convex corner or a circle can come between them."""

    band: float
    reserve: float
    spread: float
    """Radians by which the bearing of the other end may be off."""
    reach: float
    """Metres from the line beyond which a corner cannot matter."""
    by_camera: bool = False
    """Whether cameras must sense the link. Only then does a lost robot's body break it."""

    def bounds(self, world: World, here: complex, there: complex) -> list[Bound]:
        along, world = there - here, self._opaque(world, here, there)
        if world.is_convex or not along:
            return []
        if world.map is not None or len(world.circles) < len(world.obstacles):
            line = shapely.linestrings([[here.real, here.imag], [there.real, there.imag]])
            if shapely.intersects(world.solid, line):
                return [Bound(-self.band, self.band, 0.0, -unit(along), unit(along))]
        length, side = abs(along), _TILE * self.band
        middle = (here + there) / 2 / side
        tile = side * complex(round(middle.real), round(middle.imag))
        reach = side * math.ceil((length / 2 + self.reach) / side + math.sqrt(0.5))
        centres, radii, few = _corners_near(world, tile, reach)
        if few is None:
            gaps = np.abs(nearest_on_segments(centres, np.array(here), np.array(there)) - centres)
            near = gaps - radii < self.reach
            few = list(zip(centres[near].tolist(), radii[near].tolist(), strict=True))
        sides: tuple[list[Bound], list[Bound]] = ([], [])
        for centre, radius in few:
            seen = (centre - here) / along
            share = min(max(seen.real, 0.0), 1.0)
            offset = centre - here - share * along
            slack = abs(offset) - radius
            if slack < self.reach:
                toward, reserve = unit(offset), self.reserve + self.spread * share * length
                sides[seen.imag > 0].append(
                    Bound(slack, self.band, reserve, (1 - share) * toward, share * toward)
                )
        return [each for side in sides for each in sorted(side, key=lambda b: b.slack)[:2]]

    def _opaque(self, world: World, *ends: complex) -> World:
        """`world` without the lost robots that cannot break this link.

        A body's disc is as wide as its place is uncertain, so an end may well stand inside it.
        """
        layer = tuple(
            each
            for each in world.layer
            if not isinstance(each, Body)
            or (self.by_camera and all(abs(end - each.centre) > each.radius for end in ends))
        )
        return world.with_layer(layer)


@lru_cache(maxsize=4096)
def _corners_near(
    world: World, place: complex, reach: float
) -> tuple[Points, Floats, list[tuple[complex, float]] | None]:
    centres, radii = _corners(world)
    near = np.abs(centres - place) - radii < reach
    centres, radii = centres[near], radii[near]
    few = list(zip(centres.tolist(), radii.tolist(), strict=True))
    return centres, radii, few if len(few) <= _FEW else None


@lru_cache(maxsize=16)
def _corners(world: World) -> tuple[Points, Floats]:
    """The circles, and the walls' convex corners as circles of no radius."""
    found = [np.array([circle.centre for circle in world.circles], dtype=complex)]
    for ring in rings(world.solid):
        outline = from_xy(ring.coords)[:-1]
        outline = outline[outline != np.roll(outline, 1)]
        turn = (np.roll(outline, -1) - outline) * (outline - np.roll(outline, 1)).conj()
        found.append(outline[turn.imag > 0])
    centres = np.concatenate(found)
    radii = np.zeros(len(centres))
    radii[: len(world.circles)] = [circle.radius for circle in world.circles]
    return centres, radii
