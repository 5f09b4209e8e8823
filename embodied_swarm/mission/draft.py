"""Reads as much of a mission file as can be read, and reports the rest."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from embodied_swarm.geometry import Pose
from embodied_swarm.mission.document import Node, parse
from embodied_swarm.mission.events import check_requests, removals
from embodied_swarm.mission.maps import load_map, map_cautions
from embodied_swarm.mission.models import MODELS
from embodied_swarm.mission.problems import Findings
from embodied_swarm.mission.profiles import with_profile
from embodied_swarm.mission.sections import VERSION, MissionFile, RobotKeys, WorldSection
from embodied_swarm.mission.senses import cautions
from embodied_swarm.mission.starts import Starts
from embodied_swarm.mission.step_checks import Gaps, StepChecks
from embodied_swarm.mission.team import Member, read_members, read_names, shared_wires
from embodied_swarm.mission.typed import Reader, keys_of
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.text import MissionError, read_text
from embodied_swarm.world.floor import Circle, Polygon, World
from embodied_swarm.world.occupancy import OccupancyMap

_TEAM_KEYS = frozenset({"profile", "rate", "sensing", "safety", "simulator"})
"""The keys of a mission that bear on what every robot can do."""


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A mission as far as it could be read. Defaults and stand-in robots fill the `gaps`."""

    path: Path
    root: Node
    file: MissionFile
    members: tuple[Member, ...]
    scene: Scene
    true_world: World
    lacks_map: bool
    """Whether the file names a map that could not be loaded."""
    removals: tuple[tuple[float, Circle | Polygon], ...]
    cautions: tuple[Invalid, ...]
    gaps: Gaps

    @property
    def step_checks(self) -> StepChecks:
        file, world = self.file, self.true_world
        return StepChecks(
            self.path, self.root, file.steps, self.scene, world, file.simulator, self.gaps
        )

    def warnings(self) -> list[MissionError]:
        found = list(self.cautions)
        if not (self.gaps.team or self.gaps.keys):
            found += cautions(self.scene, self.true_world, self.file.world.people)
        return [
            MissionError(self.path, self.root.line_of(each.path), f"warning: {each}")
            for each in (*found, *map_cautions(self.scene.world.map))
        ]


def read_draft(path: Path, changes: Mapping[str, str], findings: Findings) -> Draft:
    """Checks all but the steps. It raises `MissionError` only if nothing more can be read."""
    root = with_profile(_document(path, changes))
    names = read_names(root, findings)
    reader = Reader(path, names, report=findings.report if findings.goes_on else None)
    values, lost = reader.fields(MissionFile, root, "the mission")
    file = MissionFile(**{"robots": (), **values})
    # An index in `file` counts only the entries that could be read.
    findings.root = root.without(reader.dropped) if reader.dropped else root

    lost_defaults = reader.lost(file.defaults)
    if "defaults" in lost and not lost_defaults:
        lost_defaults = frozenset(keys_of(RobotKeys))
    members = read_members(file, reader, findings, lost_defaults)
    team = [*(names or reader.named), *(each.robot.name for each in members)] or ["robot"]
    scene = Scene(
        world=World(),
        robots=_robots(team, members),
        sensing=file.sensing,
        rate=file.rate,
        safety=file.safety,
    )
    margins, grid = Margins.of(scene), _map(file.world, findings)
    obstacles = file.world.obstacles
    mapped = tuple(each.shape for each in obstacles if each.mapped)
    world = World(file.world.bounds, mapped, grid, (margins.route_gap, margins.wall_gap))
    true_world = world.with_obstacles([each.shape for each in obstacles if not each.mapped])
    lacks_map = grid is None and (file.world.map is not None or "map" in reader.lost(file.world))

    starts = Starts(members, true_world, margins, findings)
    members = starts.members
    if len({each.robot.name for each in members}) == len(members):
        for invalid in shared_wires(members):
            findings.refuse(invalid)
    has_obstacles = "world" not in lost or (
        "world" in values and "obstacles" not in reader.lost(file.world)
    )
    taken_away = removals(file, findings) if has_obstacles else ()
    if "steps" not in lost:
        check_requests(file, names, findings)

    absent = set(team) - {each.robot.name for each in members}
    unplaced = {each.robot.name for each in members if not each.has_start}
    flawed = {each.robot.name for each in members if each.lost - {"pose", "around"}}
    first_step = root.at(["steps", 0])
    return Draft(
        path=path,
        root=findings.root,
        file=file,
        members=tuple(members),
        scene=replace(scene, world=world, robots=_robots(team, members)),
        true_world=true_world,
        lacks_map=lacks_map,
        removals=taken_away,
        cautions=tuple(starts.cautions),
        gaps=Gaps(
            starts=frozenset(absent | unplaced | starts.misplaced),
            keys=frozenset(absent | flawed),
            bodies=frozenset(absent | {each.robot.name for each in members if not each.has_body}),
            floor=lacks_map or "world" in lost,
            team=names is None or bool(lost & _TEAM_KEYS),
            first_step=id(first_step) in reader.dropped,
            lost=reader.lost,
        ),
    )


def _document(path: Path, changes: Mapping[str, str]) -> Node:
    root = parse(read_text(path), path)
    if not isinstance(root.value, dict):
        raise MissionError(path, root.line, "a mission is YAML with the keys robots and steps")
    for key, text in changes.items():
        try:
            root = root.replaced(key.split("."), parse(text, key))
        except KeyError as missing:
            advice = "give an index from 0, or a robot's name as `robots` has it"
            raise MissionError(path, None, f"that list has no {missing}; {advice}") from None
    if root.at(["image"]) and not root.at(["robots"]):
        cause = "this is a map, not a mission; a mission names it as `world: {map: ...}`"
        raise MissionError(path, root.line, cause)
    if node := root.at(["version"]):
        try:
            version = Reader(path).read(float, node, "version")
        except MissionError:
            return root  # It is reported with the other keys.
        if version > VERSION:
            cause = f"version {version:g} is newer than this release reads ({VERSION}); upgrade it"
            raise MissionError(path, node.line, cause)
    return root


def _robots(team: list[str], members: list[Member]) -> dict[str, RobotSpec]:
    """A robot for each name, so that steps can be checked even if its entry could not be read."""
    read = {each.robot.name: each.robot for each in reversed(members)}
    return {
        name: read.get(name)
        or RobotSpec(name=name, start=Pose(complex(index)), model="point", **MODELS["point"])
        for index, name in enumerate(dict.fromkeys(team))
    }


def _map(section: WorldSection, findings: Findings) -> OccupancyMap | None:
    if section.map is None:
        return None
    if not os.path.isfile(section.map):
        cause = f"the map {section.map} is missing: there is no such file"
        findings.refuse(Invalid(cause, "world", "map"))
    elif section.map.suffix.lower() in (".pgm", ".png", ".bmp"):
        findings.refuse(Invalid("map must name the map's YAML file, not its image", "world", "map"))
    else:
        try:
            return load_map(section.map)
        except MissionError as error:
            findings.report(error)
    return None
