"""People who walk their paths once, and yield to nothing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from embodied_swarm.geometry import Floats, Points
from embodied_swarm.mission.simulator import Person
from embodied_swarm.motion.path import Path

PERSON_RADIUS = 0.2
"""Metres."""


def waypoint_times(person: Person) -> Floats:
    """When the person is at each place of their path."""
    return person.start + Path(person.path).arcs / person.speed


class People:
    def __init__(self, people: Sequence[Person]) -> None:
        self._people, self._paths = people, [Path(each.path) for each in people]

    def at(self, time: float) -> Points:
        """Where each person is: NaN before they set out, and once they have arrived."""
        places = np.full(len(self._people), np.nan, dtype=complex)
        for index, (person, path) in enumerate(zip(self._people, self._paths, strict=True)):
            if 0.0 <= (arc := (time - person.start) * person.speed) <= path.length:
                places[index] = path.sample(np.array([arc]))[0]
        return places

    def present_at(self, time: float) -> Points:
        places = self.at(time)
        return places[np.isfinite(places)] if len(places) else places
