"""How far a formation has come and whether it keeps together, as one robot can tell by its tracks.

Places are compared along the direction of travel only. A robot that skirts an obstacle leaves
its lane sideways, and odometry drifts mostly sideways too.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.geometry import dot

_SMOOTHING = 0.5
"""Seconds over which a follower averages what it sees of the team's progress."""
_LEAST_EVIDENCE = 0.2
"""A sum of squared rates. Robots that fall back in a change hardly move, and so say little."""


class Lane(NamedTuple):
    """One robot's place at some arc of the lead's."""

    place: complex
    forward: complex
    """The unit vector along which the formation faces there."""
    rate: float
    """Metres that the place moves that way for each metre that the lead drives."""

    def ahead(self, position: complex) -> float:
        return dot(position - self.place, self.forward)


def follow_progress(
    lanes: Mapping[str, Lane], tracks: Mapping[str, Track], pace: float, otherwise: float, dt: float
) -> tuple[float, float]:
    """Metres that the lead has driven in `dt` seconds, and its speed, which was last `pace`.

    Both are least-squares fits to `tracks`. With none, the speed tends to `otherwise`.
    """
    share = min(dt / _SMOOTHING, 1.0)
    if not tracks:
        return pace * dt, pace + (otherwise - pace) * share
    pairs = [(lanes[name], track) for name, track in tracks.items()]
    weight = max(sum(lane.rate**2 for lane, _ in pairs), _LEAST_EVIDENCE)
    miss = sum(lane.rate * lane.ahead(track.position) for lane, track in pairs)
    surprise = sum(
        lane.rate * (dot(track.velocity, lane.forward) - lane.rate * pace) for lane, track in pairs
    )
    return pace * dt + share * miss / weight, pace + share * surprise / weight


def worst_lag(ahead: float, others: Iterable[tuple[Lane, Track]]) -> float:
    """Metres by which the last of `others` lags a robot that is so far `ahead` of its own place."""
    return max([0.0, *(ahead - lane.ahead(track.position) for lane, track in others)])
