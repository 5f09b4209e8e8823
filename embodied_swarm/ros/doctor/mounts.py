"""Whether TF and the mission agree on where a robot's sensors are."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from embodied_swarm.geometry import Floats
from embodied_swarm.ros.doctor.evidence import Evidence
from embodied_swarm.ros.doctor.finding import Finding
from embodied_swarm.ros.scans import written_mount
from embodied_swarm.ros.tags import optical_frame
from embodied_swarm.ros.transforms import angle_between, from_above
from embodied_swarm.settings import show

_APART, _TURNED = 0.03, math.radians(3)
"""Metres and radians by which two careful measurements of one mount may differ."""


def check_mounts(evidence: Evidence, name: str) -> Iterator[Finding]:
    frames, wiring = evidence.frames[name], evidence.mission.wiring[name]
    laser, scan = evidence.mission.scene.robots[name].laser, evidence.topic(name, "scan")
    if laser is not None and (message := evidence.last(scan)) is not None:
        frame = message.header.frame_id
        found = frames.mount(frame) if frame else None
        is_flipped = found is not None and laser.upside_down != (found[2, 2] < 0)
        if found is not None and "laser.mount" in wiring.written:
            yield from _compare(name, "laser", frame, found, written_mount(laser))
        elif is_flipped and "laser.upside_down" in wiring.written:
            yield Finding(name, f"TF disagrees with the mission's laser.upside_down on {frame}")
    frame = evidence.optical_frames.get(name, "")
    if "camera" in wiring.written and frame and (found := frames.mount(frame)) is not None:
        yield from _compare(name, "camera", frame, found, optical_frame(wiring.camera))


def _compare(name: str, key: str, frame: str, found: Floats, written: Floats) -> Iterator[Finding]:
    """Heights are left out: the mission's laser has none, and neither sensor's is used."""
    there, here = from_above(found).position, from_above(written).position
    differences = [] if np.isfinite(found).all() else ["as NaN"]
    if abs(there - here) > _APART:
        differences.append(f"at {show(there)}, not {show(here)}")
    if key == "laser" and found[2, 2] * written[2, 2] < 0:
        differences.append("upside down" if found[2, 2] < 0 else "upright")
    elif (angle := angle_between(found, written)) > _TURNED:
        differences.append(f"turned {math.degrees(angle):.0f}° from it")
    if differences:
        yield Finding(
            name,
            f"TF disagrees with the mission's {key} mount, which wins: it has {frame} "
            f"{' and '.join(differences)}; correct one, or leave the mission's out",
        )
