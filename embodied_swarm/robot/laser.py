"""Obstacles that only the laser knows of."""

from __future__ import annotations

import cmath
from collections import deque
from collections.abc import Sequence

import numpy as np

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.geometry import Points
from embodied_swarm.motion.margins import Margins
from embodied_swarm.robot.localization import Localizer
from embodied_swarm.world.floor import nearest_by_sector

_KEPT = 12
"""Older scans, so that what has just left a forward laser's view is still avoided."""
_KEEP_EVERY = 0.3
"""Seconds."""


class ScanMemory:
    def __init__(self, margins: Margins) -> None:
        self._margins = margins
        self._older: deque[Points] = deque(maxlen=_KEPT)
        self._hits: Points = np.zeros(0, dtype=complex)
        self._kept_at = -np.inf

    def take(
        self, now: float, scan: Points, me: Localizer, bodies: Sequence[Track], reach: float
    ) -> None:
        hits = me.position + scan[np.abs(scan) < reach + 2 * self._margins.body] * cmath.rect(
            1.0, me.heading
        )
        for body in bodies:  # A return this near a tracked robot is that robot, and no wall.
            hits = hits[np.abs(hits - body.position) > body.spec.radius + self._margins.route_gap]
        self._hits = np.concatenate([hits, *self._older])
        if now - self._kept_at >= _KEEP_EVERY:
            self._older.append(hits)
            self._kept_at = now

    def walls_near(self, position: complex, reach: float) -> list[complex]:
        return nearest_by_sector(self._hits - position, reach)
