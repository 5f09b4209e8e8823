"""The lead robot's path, and where a formation's places lie along it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points, Pose

STEP = 0.1
"""Metres between the samples of a course, at most."""


@dataclass(frozen=True, eq=False)
class Course:
    """Poses at even steps of distance driven. Beyond its ends it goes straight on."""

    stations: Floats
    """Metres driven."""
    points: Points
    headings: Floats
    """Without jumps of 2π."""
    rigid: bool = False
    """Whether the shape turns with the lead as one body, or bends along the course."""
    cusps: tuple[int, ...] = ()
    """The samples at which the lead changes between forward and reverse."""
    waypoints: tuple[float, ...] = ()
    """The stations of the places that it was asked to pass."""

    @classmethod
    def standing(cls, pose: Pose) -> Course:
        return cls(np.zeros(1), np.array([pose.position], complex), np.array([pose.heading]))

    @property
    def length(self) -> float:
        return float(self.stations[-1])

    @property
    def end(self) -> Pose:
        return Pose(complex(self.points[-1]), float(self.headings[-1]))

    def sample(self, station: float) -> int:
        """The index of the nearest sample."""
        last = len(self.stations) - 1
        return min(max(round(station / self.length * last), 0), last) if last else 0

    def stroke(self, number: int) -> tuple[int, int]:
        """The first and last sample of one of the stretches between cusps."""
        ends = (0, *self.cusps, len(self.stations) - 1)
        return ends[number], ends[number + 1]

    def frames(self, stations: Floats, offsets: Points) -> Floats:
        """The way that the formation faces at each place. The arguments broadcast."""
        along = stations + (0.0 if self.rigid else 1.0) * offsets.real
        return np.interp(along, self.stations, self.headings)

    def places(self, stations: Floats, offsets: Points) -> Points:
        """Where `offsets` lie when the lead is at `stations`. The arguments broadcast."""
        along = stations if self.rigid else np.clip(stations + offsets.real, 0.0, self.length)
        rest = offsets - (along - stations)
        turn = np.exp(1j * np.interp(along, self.stations, self.headings))
        places: Points = np.interp(along, self.stations, self.points) + rest * turn
        return places

    def pinched(self, stations: Floats, offsets: Points, least: float) -> NDArray[np.bool_]:
        """Whether a place's lane, inside a bend, is under `least` times as long as the lead's."""
        turn = self.frames(stations + STEP, offsets) - self.frames(stations - STEP, offsets)
        shortened: NDArray[np.bool_] = 1.0 - offsets.imag * turn / (2 * STEP) < least
        return shortened & (not self.rigid)


def distances_along(points: Points) -> Floats:
    return np.concatenate([[0.0], np.abs(np.diff(points)).cumsum()])


def even_stations(length: float, step: float = STEP) -> Floats:
    return np.linspace(0.0, length, max(math.ceil(length / step), 2) + 1)
