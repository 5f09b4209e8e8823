"""Whether a robot's pose agrees with the floor, with its start, and with its team-mates' poses."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from embodied_swarm.geometry import wrap
from embodied_swarm.ros.doctor.evidence import Evidence, Located, pose_in
from embodied_swarm.ros.doctor.finding import Finding
from embodied_swarm.settings import show

_MISPLACED, _TURNED = 0.5, math.radians(30)
"""Metres and radians from its start in the mission."""
_ASTRAY = 100.0
"""Metres beyond where the mission can have taken it, which no mistake in placing it explains."""
_FIT, _FIT_SHARE = 0.3, 0.25
"""Another convention must put it within so many metres of its start, and within this share of the
start's distance from the origin. At the origin, every convention would fit."""
_UNITS = {"": 1.0, "millimetres": 1e-3, "centimetres": 1e-2, "inches": 0.0254, "feet": 0.3048}


def check_placement(evidence: Evidence, name: str) -> Iterator[Finding]:
    located = evidence.located(name)
    if located is None or not cmath.isfinite(located.pose.position):
        return
    start, (here, heading) = evidence.mission.scene.robots[name].start, located.pose
    reach, topic = evidence.reach(name), located.topic
    is_misplaced = abs(here - start.position) > _MISPLACED + reach
    cause = _mix_up(evidence, name, located) if is_misplaced else ""
    if cause := cause or _impossibility(evidence, name, here):
        yield Finding(name, f"{topic} puts it at {show(here)}, {cause}")
    elif is_misplaced:
        text = f"it stands at {show(here)}; the mission says {show(start.position)}"
        yield Finding(name, text, fatal=False)
    elif not reach and abs(wrap(heading - start.heading)) > _TURNED:
        text = (
            f"{topic} has it facing {math.degrees(heading):.0f}°, and the mission says "
            f"{math.degrees(start.heading):.0f}°; if the mission is right, the pose's x axis is "
            "not the robot's front"
        )
        yield Finding(name, text, fatal=False)


def _mix_up(evidence: Evidence, name: str, located: Located) -> str:
    """What explains a pose that is away from its start, if anything does."""
    robots, here = evidence.mission.scene.robots, located.pose.position
    start = robots[name].start.position
    causes = [
        f"it is {other}'s pose, or the two have changed places"
        for other, robot in robots.items()
        if abs(here - robot.start.position) < _FIT
    ]
    tolerance = min(_FIT, _FIT_SHARE * abs(start))
    readings = product(_readings(pose_in(located.message).position), _UNITS.items())
    fits = [
        " and ".join(filter(None, [unit and f"it is in {unit}", axes]))
        for (axes, place), (unit, metres) in readings
        if abs(place * metres - start) < tolerance
    ]
    causes += fits[:1]
    if not causes and abs(here - start) > _ASTRAY + evidence.reach(name):
        causes = ["its unit or its origin is not the map's"]
    return f"and its start is {show(start)}; probably {', or '.join(causes)}" if causes else ""


def _readings(point: Any) -> list[tuple[str, complex]]:
    """Where a point is on the floor under each convention of axes, the likeliest first."""
    plain = complex(point.x, point.y)
    y_up = [complex(point.x, -point.z), complex(point.x, point.z)]
    return [
        ("", plain),
        ("its y axis is mirrored", plain.conjugate()),
        ("its x axis is mirrored", -plain.conjugate()),
        ("its x and y are swapped", 1j * plain.conjugate()),
        *((f"its frame is turned by {-90 * n}°", plain * 1j**n) for n in (-1, 1, -2)),
        *(("its frame has y up", each * 1j**n) for each in y_up for n in range(4)),
    ]


def _impossibility(evidence: Evidence, name: str, here: complex) -> str:
    """A body may seem to touch another by error, but not to reach half way into it."""
    scene = evidence.mission.scene
    radius = scene.robots[name].radius
    if scene.world.clearance_at(here) <= radius / 2:
        return "in a wall or off the floor; probably its origin, unit or axes are not the map's"
    for other, robot in scene.robots.items():
        located = evidence.located(other) if other != name else None
        if located and abs(located.pose.position - here) < (radius + robot.radius) / 2:
            return f"where {located.topic} puts {other}; probably both follow the same body"
    return ""
