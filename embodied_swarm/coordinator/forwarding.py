"""Tells each robot whom to send its pose to, and passes on the poses that do not come that way.

A robot hears its nearest and those that its task names directly. Until it says that it does, its
orders hold their poses. That covers a new neighbour, a pose that has jumped, a burst of loss, and
two robots that DDS has not matched. The rest of those in its laser's range need only be told from
people, so their poses always travel in the order, which costs no packet.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.geometry import to_xy
from embodied_swarm.motion.interest import LEAD, LINKED, is_small, laser_reach
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import HEARTBEAT, ForwardedPose, Status
from embodied_swarm.protocol.readings import NEAREST
from embodied_swarm.protocol.specs import Scene

_OVERDUE = 2.0
"""Seconds, and at least three shared poses, after which a link that has never worked is worth a
warning. A burst of loss ends by itself, so a radio that has those gets longer."""
_DIGITS = 3
"""Decimals of a forwarded pose: millimetres."""


class Forwarder:
    def __init__(self, scene: Scene, roster: Roster) -> None:
        self._roster, self._is_on = roster, scene.sensing.share_poses
        self._is_small = is_small(scene)
        # An ideal robot senses all others exactly.
        self._has_use = {name for name, robot in scene.robots.items() if not robot.ideal}
        self._reach = {name: laser_reach(robot, scene) for name, robot in scene.robots.items()}
        self._staleness = Margins.of(scene).resolution / 2
        """Metres of uncertainty that the way through the coordinator adds."""
        self._overdue = max(_OVERDUE, 3 / scene.sensing.share_rate)
        self._looked, self._members = -math.inf, 0
        self._audiences: dict[str, list[str]] = {}
        self._due: dict[str, list[str]] = {}
        """For each robot, those that it needs and does not hear."""
        self._proven: dict[str, set[str]] = {name: set() for name in scene.robots}
        """Those that it has ever heard, or been warned of."""
        self._awaited: dict[tuple[str, str], float] = {}
        """Since when each other link has been needed."""
        self._poses: dict[str, ForwardedPose | None] = {}
        """Of this tick."""

    def update(self, now: float) -> list[str]:
        """Returns a warning for each link that has failed to come up."""
        alive, self._poses = self._roster.alive, {}
        is_due = now - self._looked >= HEARTBEAT - 1e-6 or len(alive) != self._members
        if not (self._is_on and is_due):
            return []
        self._looked, self._members, self._due = now, len(alive), {}
        self._audiences = {name: [] for name in alive}
        before, self._awaited, warnings = self._awaited, {}, []
        for (name, status), (near, in_range) in zip(alive.items(), self._near(alive), strict=True):
            watched = [each for each in status.watch if each in alive and each != name]
            for other in dict.fromkeys(near + watched) if watched else near:
                self._audiences[other].append(name)
            if name not in self._has_use:
                continue
            hears, proven = set(status.hears), self._proven[name]
            proven |= hears
            unheard = [each for each in near[:NEAREST] + watched if each not in hears]
            if due := unheard + [each for each in in_range if each not in hears]:
                self._due[name] = list(dict.fromkeys(due))
            for other in unheard:
                if other not in proven and alive[other].state != "fault":
                    since = self._awaited[name, other] = before.get((name, other), now)
                    if now - since >= max(self._overdue, self._roster.patience):
                        proven.add(other)
                        warnings.append(
                            f"{name} does not hear {other}, so the coordinator passes that pose on"
                        )
        return warnings

    def audience_of(self, name: str) -> tuple[str, ...] | None:
        audience = None if self._is_small else self._audiences.get(name)
        return None if audience is None else tuple(audience)

    def poses_for(self, name: str) -> tuple[ForwardedPose, ...]:
        if name not in self._due:
            return ()
        return tuple(pose for other in self._due[name] if (pose := self._pose_of(other)))

    def _near(self, alive: Mapping[str, Status]) -> list[tuple[list[str], list[str]]]:
        """For each robot: the nearest, in rising distance, and all in its laser's range."""
        if len(alive) < 2:
            return [([], []) for _ in alive]
        names = np.array(list(alive), dtype=object)
        xy = to_xy(np.array([each.position + LEAD * each.velocity for each in alive.values()]))
        tree = KDTree(xy)
        nearest = names[tree.query(xy, min(LINKED + 1, len(names)))[1]].tolist()
        in_range: list[list[str]] = [[]] * len(names)
        if any(reaches := [self._reach[name] for name in alive]):
            in_range = [names[row].tolist() for row in tree.query_ball_point(xy, reaches)]
        for name, near, far in zip(alive, nearest, in_range, strict=True):
            # Where robots coincide, a robot need not be in its own row.
            near.remove(name if name in near else near[-1])
            if far:
                far.remove(name)
        return list(zip(nearest, in_range, strict=True))

    def _pose_of(self, name: str) -> ForwardedPose | None:
        """None for a robot that is silent or in a fault. Orders list that one as absent."""
        if name not in self._poses:
            status, self._poses[name] = self._roster.alive.get(name), None
            if status and status.state != "fault" and self._roster.is_fresh(name):
                self._poses[name] = ForwardedPose(
                    name,
                    _rounded(status.position),
                    round(status.heading, _DIGITS),
                    _rounded(status.velocity),
                    round(status.uncertainty + self._staleness, _DIGITS),
                )
        return self._poses[name]


def _rounded(point: complex) -> complex:
    return complex(round(point.real, _DIGITS), round(point.imag, _DIGITS))
