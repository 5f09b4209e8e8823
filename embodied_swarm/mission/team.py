"""A mission's `robots`: their names, and each one's body and wiring."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from embodied_swarm.geometry import Pose
from embodied_swarm.mission.document import Node
from embodied_swarm.mission.models import MODELS, STOCK_LASER_MOUNTS
from embodied_swarm.mission.problems import Findings
from embodied_swarm.mission.sections import (
    MAX_ROBOTS,
    GroupSize,
    MissionFile,
    RobotEntry,
    RobotKeys,
)
from embodied_swarm.mission.typed import Reader, keys_of
from embodied_swarm.mission.wiring import Wiring, robot_topic
from embodied_swarm.protocol.specs import Laser, RobotSpec
from embodied_swarm.settings import Invalid
from embodied_swarm.text import MissionError


@dataclass(frozen=True)
class Member:
    """One robot, and the entry of `robots` that it comes from."""

    index: int
    entry: RobotEntry
    robot: RobotSpec
    wiring: Wiring
    lost: frozenset[str]
    """Its keys that could not be read, and that have their defaults instead."""

    @property
    def has_start(self) -> bool:
        return not self.lost & {"pose", "around"}

    @property
    def has_body(self) -> bool:
        return not self.lost & {"model", "radius"}


def read_names(root: Node, findings: Findings) -> dict[str, int] | None:
    """The robots' names and lines. They come first, since any section may refer to them.

    None if they cannot all be told. It is then the team that is wrong, and not a step that
    names a robot which the team seems to lack.
    """
    robots = root.at(["robots"])
    if robots is None or not robots.value or not isinstance(robots.value, list):
        return None
    names: dict[str, int] = {}
    is_whole = True
    for entry in robots.value:
        name, count = entry.at(["name"]), entry.at(["count"])
        try:
            size = Reader(findings.path).read(GroupSize | None, count or Node(0, None), "count")
        except MissionError:
            name = None
        if name is None or not isinstance(name.value, str):
            is_whole = False
            continue
        # A group without a count may have a misspelt one.
        if isinstance(entry.value, dict) and not size and "around" in entry.value:
            is_whole &= entry.value.keys() <= keys_of(RobotEntry).keys()
        own = _numbered(name.value.strip(), size)
        if repeated := next((each for each in own if each in names), None):
            cause = f"the name '{repeated}' is repeated (first on line {names[repeated]})"
            findings.report(MissionError(findings.path, name.line, cause))
            is_whole = False
        names.update({each: name.line for each in own if each not in names})
        if len(names) > MAX_ROBOTS:
            cause = f"robots must have at most {MAX_ROBOTS} entries, counting each one of a group"
            raise MissionError(findings.path, name.line, cause)
    return names if is_whole else None


def read_members(
    file: MissionFile, reader: Reader, findings: Findings, lost_defaults: frozenset[str]
) -> list[Member]:
    """Each robot. One of a group stands on its group's point until it is given a place."""
    said: Any = findings.root.plain()
    defaults = said.get("defaults") if isinstance(said.get("defaults"), dict) else {}
    members = []
    for index, entry in enumerate(file.robots):
        given = {key: value for key, value in said["robots"][index].items() if value is not None}
        lost = reader.lost(entry) | (lost_defaults - given.keys())
        if "count" in lost:
            continue
        if entry.around is not None:
            lost -= {"pose"}
        start = entry.around or entry.pose or file.defaults.pose
        if start is None and not lost & {"pose", "around"}:
            findings.refuse(Invalid(f"{entry.name} needs the key 'pose'", "robots", index))
            lost |= {"pose"}
        for name in _numbered(entry.name, entry.count):
            own = replace(entry, name=name, pose=start or Pose(0j), count=None, around=None)
            robot, wiring = _robot(own, file.defaults, defaults | given)
            members.append(Member(index, entry, robot, wiring, lost))
    return members


def shared_wires(members: Sequence[Member]) -> Iterator[Invalid]:
    """A tag is on one robot, and a topic serves one purpose."""
    owners: dict[str, str] = {}
    refused = set()
    for member in members:
        name, wiring = member.robot.name, member.wiring
        uses = [("tags", f"the tag '{tag.frame}'", name) for tag in wiring.tags]
        for key, topic in vars(wiring.topics).items():
            uses.append(("topics", f"the topic {robot_topic(name, topic)}", f"{name}'s {key}"))
        for section, wire, owner in uses:
            if wire in owners and wire not in refused and section not in member.lost:
                refused.add(wire)
                cause = f"{wire} serves both {owners[wire]} and {owner}"
                yield Invalid(cause, "robots", member.index, section)
            owners[wire] = owner


def _numbered(name: str, count: int | None) -> list[str]:
    return [f"{name}{number}" for number in range(1, count + 1)] if count else [name]


def _robot(
    entry: RobotEntry, defaults: RobotKeys, written: Mapping[str, Any]
) -> tuple[RobotSpec, Wiring]:
    """`written` has the robot's keys as the file gives them, before any default is filled in."""
    keys = {
        field.name: value
        for source in (defaults, entry)
        for field in fields(source)
        if (value := getattr(source, field.name)) is not None
    }
    wiring = Wiring(
        **{each.name: keys.pop(each.name) for each in fields(Wiring) if each.name in keys}
    )
    said = written["laser"] if isinstance(written.get("laser"), dict) else {}
    laser = {key for key, value in said.items() if value is not None}
    mounts = {f"laser.{key}" for key in laser & {"mount", "upside_down"}}
    mounts |= {"camera"} if written.get("camera") else set()
    wiring = replace(wiring, topics=wiring.topics.of(entry.name), written=frozenset(mounts))
    model = keys.setdefault("model", "pioneer3dx")
    if "laser" in keys:
        keys["laser"] = _stock_laser(model, keys["laser"], laser)
    robot = RobotSpec(start=keys.pop("pose"), **(MODELS[model] | keys))
    return replace(robot, max_reverse=min(robot.max_reverse, robot.max_speed)), wiring


def _stock_laser(model: str, laser: Laser, written: set[str]) -> Laser:
    """The model's own lidar, unless the mission mounts a laser or gives it a narrower view."""
    is_narrower = "fov" in written and not laser.is_all_round
    if model not in STOCK_LASER_MOUNTS or "mount" in written or is_narrower:
        return laser
    beams = laser.beams if "beams" in written else 360
    return replace(laser, fov=math.tau, beams=beams, mount=STOCK_LASER_MOUNTS[model])
