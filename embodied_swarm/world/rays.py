"""Casts many fans of rays at once, against segments and discs.

A target covers only a few of a fan's rays, so it is tried on those alone. The work then grows
with the number of hits, and not with the number of rays times the number of targets.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points

_Indices = NDArray[np.intp]
_ROUNDING = 1e-12


class Fans:
    """`count` fans, each with rays at `angles`, which rise from 0 to at most 2π.

    Each target belongs to the one fan that `fans` names, and is given in that fan's frame.
    """

    def __init__(self, angles: Floats, count: int) -> None:
        self._laps = np.concatenate([angles, angles + math.tau])
        self._backwards = np.tile(np.exp(-1j * angles), 2)
        """A product with one of these turns its ray onto the x axis."""
        self._lap_ranges = np.full((count, len(self._laps)), np.inf)

    @property
    def ranges(self) -> Floats:
        """(count, rays): how far each ray runs. It is inf for one that hits nothing."""
        ranges: Floats = np.minimum(*np.hsplit(self._lap_ranges, 2))
        return ranges

    def cast_at_capsules(self, fans: _Indices, starts: Points, ends: Points, radii: Floats) -> None:
        """For walls as `World.capsules` has them: each is either a segment or a disc."""
        flat = radii == 0
        self.cast_at_segments(fans[flat], starts[flat], ends[flat])
        self.cast_at_discs(fans[~flat], starts[~flat], radii[~flat])

    def cast_at_segments(self, fans: _Indices, starts: Points, ends: Points) -> None:
        if not len(fans):
            return
        span, along = np.angle(ends * starts.conj()), ends - starts
        target, ray = self._rays_within(np.angle(np.where(span < 0, ends, starts)), np.abs(span))
        slant = np.abs((along[target] * self._backwards[ray]).imag)
        hits = np.abs((starts.conj() * along).imag)[target] / np.maximum(slant, _ROUNDING)
        self._shorten(fans[target], ray, np.where(slant > _ROUNDING, hits, np.inf))

    def cast_at_discs(self, fans: _Indices, centres: Points, radii: Floats) -> None:
        """A fan does not see a disc from inside."""
        if not len(fans):
            return
        half: Floats = np.arcsin(radii / np.maximum(np.abs(centres), radii + _ROUNDING))
        bearings = np.asarray(np.angle(centres), dtype=float)
        target, ray = self._rays_within(bearings - half, 2 * half)
        seen = centres[target] * self._backwards[ray]
        half_chord_squared = radii[target] ** 2 - seen.imag**2
        hits = seen.real - np.sqrt(np.maximum(half_chord_squared, 0.0))
        is_hit = (half_chord_squared > 0) & (hits >= 0)
        self._shorten(fans[target], ray, np.where(is_hit, hits, np.inf))

    def _rays_within(self, low: Floats, span: Floats) -> tuple[_Indices, _Indices]:
        """Each pair of a target and a ray that lies up to `span` anticlockwise of its `low`."""
        low = (low - _ROUNDING) % math.tau
        first = self._laps.searchsorted(low)
        counts = self._laps.searchsorted(low + span + 2 * _ROUNDING) - first
        target = np.repeat(np.arange(len(low)), counts)
        return target, np.arange(len(target)) + (first - counts.cumsum() + counts)[target]

    def _shorten(self, fans: _Indices, rays: _Indices, hits: Floats) -> None:
        np.minimum.at(self._lap_ranges.reshape(-1), fans * len(self._laps) + rays, hits)
