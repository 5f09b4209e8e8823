"""When two robots have met, as either of them can tell from its own track of the other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Intent, Track, View
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import Payload, Status
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import Invalid

FRESH = 0.5
"""Seconds. An older track proves no meeting."""
_ALLOWANCE = 1.5
"""Resolutions inside the range that robots aim for, so that noise cannot leave them outside it."""
PROVEN = 0.4
"""The share of that allowance by which a sensed gap must be in range."""
_SHARP = 1.25
"""Resolutions of uncertainty up to which a track can prove a meeting."""
_SHARP_SHARE = 0.07
"""The same, as a share of its distance. A camera's error shrinks as the two close in."""


@dataclass(frozen=True)
class Met(Payload, tag="met"):
    """A robot's report that it stands within range of `partner`."""

    partner: str


def allowance(scene: Scene, robot: RobotSpec, meet_range: float) -> float:
    """Metres inside `meet_range` that `robot` aims for."""
    if robot.ideal:
        return min(1e-4, meet_range)
    return min(_ALLOWANCE * Margins.of(scene).resolution, meet_range / 4)


def meeting_distance(
    scene: Scene, robot: RobotSpec, other: RobotSpec, meet_range: float, share: float = 1.0
) -> float:
    """Metres between centres at which the two are in range by `share` of the `allowance`."""
    inside = allowance(scene, other if robot.ideal else robot, meet_range)
    return robot.radius + other.radius + meet_range - share * inside


def too_close(scene: Scene, robots: Sequence[RobotSpec], meet_range: float) -> Iterator[Invalid]:
    """For `foresee`: whether safety forbids two of these robots to come within range."""
    least = Margins.of(scene).least_gap
    if meet_range < least and sum(bool(robot.radius) for robot in robots) > 1:
        yield Invalid(
            f"robots with bodies keep a gap for safety: meet_range must be {least:.3g} or more",
            "meet_range",
        )


def is_sharp(scene: Scene, track: Track, age: float = FRESH) -> bool:
    """Whether `track` is fresh and certain enough to dock by."""
    sharp = max(_SHARP * Margins.of(scene).resolution, _SHARP_SHARE * track.distance)
    # Robots that have only shared poses can do no better. Safety keeps them apart by the doubt.
    told = scene.sensing.localization == "global" and track.spec.laser is None
    return track.age <= age and (track.doubt <= sharp or told)


def is_in_range(
    robot: RobotSpec,
    scene: Scene,
    view: View,
    track: Track,
    meet_range: float,
    share: float = PROVEN,
) -> bool:
    """Whether `track` proves a gap within `meet_range`, with no wall between the two."""
    reach = meeting_distance(scene, robot, track.spec, meet_range, share)
    offset = track.position - view.position - view.lead * (track.velocity - view.velocity)
    return (
        abs(offset) <= reach + 1e-6
        and is_sharp(scene, track)
        and scene.world.in_sight(view.position, track.position)
    )


def meet(
    robot: RobotSpec, scene: Scene, view: View, partner: str, meet_range: float
) -> Intent | None:
    """Stands still, and reports it, if `partner` is in range. Otherwise None."""
    track = view.tracks.get(partner)
    if track is None or not is_in_range(robot, scene, view, track, meet_range):
        return None
    return Intent(state="idle", report=Met(partner))


def have_met(scene: Scene, a: Status, b: Status) -> bool:
    """Both have all but stopped, and one senses the other in range: the other may not sense it."""
    slow = Margins.of(scene).speed_uncertainty
    return (a.report == Met(b.name) or b.report == Met(a.name)) and all(
        scene.robots[each.name].ideal or abs(each.velocity) < slow for each in (a, b)
    )
