"""Where robots stand as a step begins."""

from __future__ import annotations

from collections.abc import Mapping

from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene

_NOISE = 1.25
"""Resolutions from its start within which a robot is taken to be on it."""


def standing_places(scene: Scene, robots: Mapping[str, Status]) -> dict[str, complex]:
    """Their positions, exact for those still at their starts, so a run does what `plan` says."""
    places, near = {}, _NOISE * Margins.of(scene).resolution
    for name, status in robots.items():
        start = scene.robots[name].start.position
        places[name] = start if abs(start - status.position) < near else status.position
    return places
