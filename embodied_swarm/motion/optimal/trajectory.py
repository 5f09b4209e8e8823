"""What a platform may do, and what it is planned to do."""

from __future__ import annotations

from dataclasses import dataclass

from embodied_swarm.geometry import Floats, Points
from embodied_swarm.motion.margins import Margins


def half_track(margins: Margins) -> float:
    """Metres of driving that a radian of turning is worth: the thesis's B, 0.3 for Pioneers."""
    return round(margins.body / 1.8, 9)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Metres, seconds and radians. `reverse` and `turn_radius` may be 0."""

    speed: float
    reverse: float
    accel: float
    turn_rate: float
    turn_accel: float
    half_track: float
    """The thesis's B. It also sets how finely a plan is resolved."""
    turn_radius: float = 0.0


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One platform's plan from rest to rest, at even times from 0."""

    times: Floats
    positions: Points
    headings: Floats
    """Continuous, so not wrapped."""
    speeds: Floats
    """Negative in reverse."""
    turn_rates: Floats
