"""One neighbour's track, and the alpha-beta filters by which a camera and a laser update it."""

from __future__ import annotations

import math
from cmath import phase, rect
from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.geometry import wrap

COAST = 0.6
"""Seconds for which an unseen neighbour is taken to keep its velocity. Then it brakes."""
_LAG_RATE = 3.0
"""One over the seconds for which `lag` is averaged."""


@dataclass(slots=True)
class FilteredTrack(Track):
    heard: float = -math.inf
    """When its last shared pose came."""
    placed: float = -math.inf
    """When a trusted shared pose last placed it."""
    seen: float = -math.inf
    """When the camera or the laser last measured it."""
    ranged: float = -math.inf
    """When the laser last did."""
    misses: int = 0
    """Measurements in a row that did not fit it."""
    floor: float = 0.0
    """The uncertainty of its last measurement."""
    lag: float = 0.0
    """Metres across the line of sight by which sightings have lately missed it, on average. The
    filter trails a neighbour that speeds up or brakes."""

    def filter_sighting(
        self, now: float, miss: complex, radial: complex, blur: complex, heading: float | None
    ) -> None:
        """For a track that only sightings place.

        In `miss` and in `blur`, which is the sighting's noise in resolutions, the real part lies
        along the line of sight `radial`, and the imaginary part across it.
        """
        gap = min(max(now - self.seen, 0.02), 1.0)
        along = min(gap * min(7.0, 2.5 / math.sqrt(0.1 + 0.4 * blur.real)), 0.9)
        across = min(gap * 2.5 / math.sqrt(0.1 + 0.4 * blur.imag), along)
        self.lag += min(_LAG_RATE * gap, 1.0) * (miss.imag - self.lag)
        self.position += complex(along * miss.real, across * miss.imag) * radial
        if now - self.heard < COAST:
            return
        push = complex(along**2 / (2 - along) * miss.real, across**2 / (2 - across) * miss.imag)
        velocity = self.velocity + push * radial / gap
        if heading is not None:
            gain = min(5.0 * gap, 0.5)
            self._turn_to(heading, gain, gap)
            if not self.spec.holonomic:
                # Wheels do not slip sideways, which takes out most of the bearing's noise.
                forward = rect(1.0, self.heading)
                velocity -= gain * (velocity / forward).imag * 1j * forward
        self._set_velocity(velocity)

    def filter_range(self, now: float, gap: float, miss: complex, driving: float) -> None:
        """For a track that the laser has followed since `gap` seconds before this `miss`.

        A laser sees no heading. That of a robot faster than `driving` follows from its motion.
        """
        gain = min(4.5 * gap, 0.9)
        self.position += gain * miss
        if now - self.heard < COAST:
            return
        push, most = gain**2 / (2 - gain) * miss / gap, 3 * self.spec.max_accel * gap
        self._set_velocity(self.velocity + (push if abs(push) < most else push * most / abs(push)))
        if self.spec.holonomic:
            return
        if abs(self.velocity) < driving:
            self.turn_rate = 0.0
        elif abs(wrap(phase(self.velocity) - self.heading)) < 1.0:
            self._turn_to(phase(self.velocity), gain, gap)
        elif abs(self.velocity) > 2 * driving:
            self.heading, self.turn_rate = phase(self.velocity), 0.0

    def filter_heading(self, heading: float) -> None:
        """For a standing robot that the laser places, and whose tag the camera sees."""
        self.heading = wrap(self.heading + 0.3 * wrap(heading - self.heading))

    def _turn_to(self, heading: float, gain: float, gap: float) -> None:
        # A tag seen face-on flips its orientation: a jump moves the track only a little.
        error = min(max(wrap(heading - self.heading), -3.0 * gap), 3.0 * gap)
        self.heading = wrap(self.heading + gain * error)
        limit = self.spec.max_turn_rate
        self.turn_rate = min(max(self.turn_rate + 0.3 * gain**2 * error / gap, -limit), limit)

    def _set_velocity(self, velocity: complex) -> None:
        speed, limit = abs(velocity), self.spec.max_speed
        self.velocity = velocity if speed <= limit else velocity * (limit / speed)
