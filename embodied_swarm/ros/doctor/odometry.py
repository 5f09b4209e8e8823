"""Whether odometry's speed, odometry's pose and a streamed pose agree that the robot stands."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from embodied_swarm.motion.margins import Margins
from embodied_swarm.ros.conversions import pose_of, seconds_of
from embodied_swarm.ros.doctor.evidence import Evidence, Sample, pose_in
from embodied_swarm.ros.doctor.finding import Finding

_SHORTEST = 1.0
"""Seconds of a stream from which anything is concluded."""
_MOVED, _TURNED = 2.0, 0.15
"""Resolutions and radians beyond which a source has moved."""
_STANDING = 0.2
"""The share of one source's motion below which another stands. Delay cannot explain so much."""
_SCATTER, _SCATTER_TURN = 6.0, 0.45
"""Resolutions and radians over which a sound pose may scatter at rest."""


class Motion(NamedTuple):
    """The extent of a stream's recent poses."""

    metres: float
    radians: float


def motion_of(samples: Sequence[Sample]) -> Motion | None:
    """None if the stream is too short to tell, or holds NaN."""
    if not samples or samples[-1].time - samples[0].time < _SHORTEST:
        return None
    poses = [pose_of(pose_in(each.message)) for each in samples]
    places = np.array([each.position for each in poses])
    headings = np.array([each.heading for each in poses])
    if not (np.isfinite(places).all() and np.isfinite(headings).all()):
        return None
    metres = math.hypot(np.ptp(places.real), np.ptp(places.imag))
    return Motion(metres, float(np.ptp(np.unwrap(headings))))


def check_odometry(evidence: Evidence, name: str) -> Iterator[Finding]:
    samples = evidence.recent(topic := evidence.topic(name, "odom"))
    linear = [each.message.twist.twist.linear for each in samples]
    speeds = [math.hypot(each.x, each.y) for each in linear]
    if not math.isfinite(sum(speeds)):
        yield Finding(name, f"{topic} holds NaN in its twist")
        return
    if (wheels := motion_of(samples)) is None:
        return
    unit = Margins.of(evidence.mission.scene).resolution
    # By the stamps, since a simulator's time need not run at the doctor's pace.
    first, last = (seconds_of(each.message.header.stamp) for each in (samples[0], samples[-1]))
    speed = float(np.median(speeds))
    claimed = speed * (last - first)
    if claimed > _MOVED * unit and wheels.metres < _STANDING * claimed:
        yield Finding(
            name,
            f"{topic} gives a speed of {speed:,.2f} m/s while its pose stands; probably its twist "
            "is a stale value or the command, or is not in metres a second",
        )
    elif wheels.metres > _MOVED * unit and not any(speeds):
        yield Finding(
            name,
            f"{topic} moves {wheels.metres:,.2f} m while its speed is zero; probably its twist is "
            "never filled in, or two nodes publish it",
        )
    located = evidence.located(name)
    if located is not None and located.topic == evidence.topic(name, "pose"):
        pose = motion_of(evidence.recent(located.topic))
        if pose is not None and (text := _disagreement(topic, wheels, located.topic, pose, unit)):
            yield Finding(name, text)


def _disagreement(odom: str, wheels: Motion, topic: str, pose: Motion, unit: float) -> str:
    if moved := _excess(wheels, pose, Motion(_MOVED * unit, _TURNED)):
        return (
            f"{odom} {moved} while {topic} stands; probably the odometry drifts or is not in "
            "metres, the wheels are off the floor, or the pose is frozen or another robot's"
        )
    if moved := _excess(pose, wheels, Motion(_SCATTER * unit, _SCATTER_TURN)):
        return (
            f"{topic} {moved} while {odom} stands; probably the pose is not in metres, follows "
            "another body or has two publishers, or the odometry is frozen"
        )
    return ""


def _excess(one: Motion, other: Motion, least: Motion) -> str:
    """How `one` moves, if `other` stands meanwhile."""
    if one.metres > least.metres and other.metres < _STANDING * one.metres:
        return f"moves {one.metres:,.2f} m"
    if one.radians > least.radians and other.radians < _STANDING * one.radians:
        return f"turns {math.degrees(one.radians):,.0f}°"
    return ""
