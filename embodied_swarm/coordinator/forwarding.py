"""Shared poses for robots that do not hear each other, though both hear the coordinator.

DDS matches its peers pair by pair, so discovery can fail between two robots alone.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.geometry import to_xy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import SharedPose, Status
from embodied_swarm.protocol.readings import NEAREST
from embodied_swarm.protocol.specs import Scene

_PERIOD = 0.5
"""Seconds between looks."""
_LOOKS = 3
"""So many looks in a row must find that a robot does not know of a neighbour, since its status
lags behind what it knows."""
_INTERLUDE = 10.0
"""Seconds for which poses are passed on between robots that have heard each other before. A burst
of loss ends by itself, and is worth no warning."""
_SURELY_KEPT = NEAREST // 2
"""A robot that hears these nearest neighbours has a track of each."""
_RANGE = 17.0
"""Body lengths. Two Pioneers that meet head-on close half of this before poses are passed on."""
_UNCERTAINTY = {"global": 0.5, "odometry": 8.75}
"""Resolutions, by the kind of localization."""


class Forwarder:
    def __init__(self, scene: Scene) -> None:
        self._is_needed = scene.sensing.share_poses and any(r.radius for r in scene.robots.values())
        margins = Margins.of(scene)
        self._uncertainty = _UNCERTAINTY[scene.sensing.localization] * margins.resolution
        self._range = _RANGE * margins.body
        self._looked = -math.inf
        self._misses: dict[tuple[str, str], int] = {}
        self._have_heard: set[tuple[str, str]] = set()
        self._unheard: dict[str, dict[str, float]] = {}
        """Until when each robot is sent the pose of another."""
        self._due: dict[str, list[str]] = {}
        """For each robot, those that it has not heard and that are near it now."""

    def update(self, now: float, alive: Mapping[str, Status]) -> list[str]:
        """Returns a warning for each pair that it finds."""
        if not self._is_needed or now - self._looked < _PERIOD - 1e-6 or len(alive) < 2:
            return []
        self._looked, names, warnings = now, list(alive), []
        xy = to_xy(np.array([each.position for each in alive.values()]))
        rows = KDTree(xy).query(xy, _SURELY_KEPT + 1, distance_upper_bound=self._range)[1].tolist()
        before, self._misses, self._due = self._misses, {}, {}
        for (name, status), row in zip(alive.items(), rows, strict=True):
            near = [names[index] for index in row[1:] if index < len(names)]
            unheard = self._unheard.setdefault(name, {})
            for other in near:
                if unheard.get(other, -math.inf) > now or other == name:
                    continue
                if other in status.knows:
                    # For a while after poses were passed on, it may know only of those.
                    if now - unheard.get(other, -math.inf) > _INTERLUDE:
                        self._have_heard.add((name, other))
                elif alive[other].state != "fault":
                    self._misses[name, other] = misses = before.get((name, other), 0) + 1
                    if misses >= _LOOKS and (name, other) in self._have_heard:
                        self._have_heard.discard((name, other))
                        unheard[other] = now + _INTERLUDE
                    elif misses >= _LOOKS:
                        unheard[other] = math.inf
                        warnings.append(f"{name} does not hear {other}; passing its pose on")
            if due := [other for other in near if unheard.get(other, -math.inf) > now]:
                self._due[name] = due
        return warnings

    def poses_for(self, name: str, roster: Roster) -> tuple[SharedPose, ...]:
        if name not in self._due:
            return ()
        return tuple(
            SharedPose(
                other,
                each.position,
                each.heading,
                each.velocity,
                0.0,
                self._uncertainty + each.uncertainty,
            )
            for other in self._due[name]
            if (each := roster.alive.get(other)) and roster.is_fresh(other)
        )
