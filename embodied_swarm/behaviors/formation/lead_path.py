"""The lead robot's path, and where a formation's places lie along it."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from embodied_swarm.geometry import Floats, Points, Pose
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.path import Path

_SAMPLES_IN_A_BODY = 5.4
"""This puts the samples of a Pioneer's path 0.1 m apart, which draws its tightest bend well."""


def sample_spacing(margins: Margins) -> float:
    """Metres between the samples of a `LeadPath`, roughly."""
    return round(margins.body / _SAMPLES_IN_A_BODY, 9)


class LeadPath(Path):
    """A path with a heading at each sample. For places beyond its ends, it goes straight on."""

    def __init__(
        self,
        points: Iterable[complex],
        headings: Floats,
        *,
        rigid: bool = False,
        cusps: tuple[int, ...] = (),
        waypoint_arcs: tuple[float, ...] = (),
    ) -> None:
        super().__init__(points)
        self.headings = headings
        """Without jumps of 2π."""
        self.rigid = rigid
        """Whether the shape turns with the lead as one body, or bends along the path."""
        self.cusps = cusps
        """The samples at which the lead changes between forward and reverse."""
        self.waypoint_arcs = waypoint_arcs
        """Where it passes the places that the step names."""
        self.layer_clearance = math.inf
        """How near it comes to the obstacle layer that it was planned round."""

    @classmethod
    def standing(cls, pose: Pose, waypoints: int = 0) -> LeadPath:
        """A path of no length, which has passed so many `waypoints` already."""
        return cls([pose.position], np.array([pose.heading]), waypoint_arcs=(0.0,) * waypoints)

    @property
    def end(self) -> Pose:
        return Pose(complex(self.points[-1]), float(self.headings[-1]))

    def exact_index(self, arc: float) -> float:
        """The index of the sample before `arc`, plus the share of the leg to the next."""
        return float(np.interp(arc, self.arcs, np.arange(len(self.arcs))))

    def index(self, arc: float) -> int:
        """The index of the nearest sample."""
        return round(self.exact_index(arc))

    def stroke(self, number: int) -> tuple[int, int]:
        """The first and last sample of one of the stretches between cusps."""
        ends = (0, *self.cusps, len(self.arcs) - 1)
        return ends[number], ends[number + 1]

    def frames(self, arcs: Floats, offsets: Points) -> Floats:
        """The way that the formation faces at each place. The arguments broadcast."""
        along = arcs + (0.0 if self.rigid else 1.0) * offsets.real
        return np.interp(along, self.arcs, self.headings)

    def places(self, arcs: Floats, offsets: Points) -> Points:
        """Where `offsets` lie when the lead is at `arcs`. The arguments broadcast."""
        along = arcs if self.rigid else np.clip(arcs + offsets.real, 0.0, self.length)
        rest = offsets - (along - arcs)
        turn = np.exp(1j * np.interp(along, self.arcs, self.headings))
        places: Points = np.interp(along, self.arcs, self.points) + rest * turn
        return places

    def curvatures(self, along: Floats, span: float) -> Floats:
        """How the shape bends at these arcs, measured over `span` metres to either side."""
        before, after = (
            np.interp(along + side, self.arcs, self.headings) for side in (-span, span)
        )
        curvatures: Floats = (after - before) * (0.0 if self.rigid else 0.5 / span)
        return curvatures
