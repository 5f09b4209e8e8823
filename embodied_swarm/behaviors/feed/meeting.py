"""When two robots have met, as either of them can tell from its own track of the other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from embodied_swarm.behaviors.control import Intent, View
from embodied_swarm.protocol.messages import Payload, Status
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import Invalid

LEAST_GAP = 0.1
"""The smallest `meet_range` that safety's margin leaves open to robots with bodies."""
_ALLOWANCE = 0.06
"""Metres inside the range that robots aim for, so that noise cannot leave them outside it."""
_FRESH = 0.5
"""Seconds. An older track proves no meeting."""
_STILL = 0.1
"""Metres a second below which a robot with inertia can meet."""


@dataclass(frozen=True)
class Met(Payload, tag="met"):
    """A robot's report that it stands within range of `partner`."""

    partner: str


def allowance(robot: RobotSpec, meet_range: float) -> float:
    return min(1e-4, meet_range) if robot.ideal else min(_ALLOWANCE, meet_range / 4)


def too_close(robots: Sequence[RobotSpec], meet_range: float) -> Iterator[Invalid]:
    """For `foresee`: whether safety forbids two of these robots to come within range."""
    if meet_range < LEAST_GAP and sum(bool(robot.radius) for robot in robots) > 1:
        yield Invalid(
            f"robots with bodies keep a gap for safety: meet_range must be {LEAST_GAP} or more",
            "meet_range",
        )


def meet(
    robot: RobotSpec, scene: Scene, view: View, partner: str, meet_range: float
) -> Intent | None:
    """Stands still, and reports it, if `partner` is in range. Otherwise None."""
    track = view.tracks.get(partner)
    if track is None or track.age > _FRESH or track.doubt > 0.05:
        return None
    gap = abs(track.position - view.position) - robot.radius - track.spec.radius
    if gap > meet_range - 0.4 * allowance(robot, meet_range) + 1e-6:
        return None
    if not scene.world.in_sight(view.position, track.position):
        return None
    return Intent(state="idle", report=Met(partner))


def have_met(scene: Scene, a: Status, b: Status) -> bool:
    """Both are at rest, and one sees the other in range: the other may not see it."""
    return (a.report == Met(b.name) or b.report == Met(a.name)) and all(
        scene.robots[each.name].ideal or abs(each.velocity) < _STILL for each in (a, b)
    )
