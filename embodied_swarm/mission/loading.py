"""Loads a mission file, and refuses what makes no sense."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.geometry import to_xy
from embodied_swarm.mission.document import Node, parse
from embodied_swarm.mission.job_text import validate_step
from embodied_swarm.mission.maps import load_map, map_cautions
from embodied_swarm.mission.models import MODELS, STOCK_LASER_MOUNTS
from embodied_swarm.mission.profiles import with_profile
from embodied_swarm.mission.sections import (
    VERSION,
    Event,
    MissionFile,
    RobotEntry,
    RobotKeys,
    WorldSection,
)
from embodied_swarm.mission.senses import cautions, refusals
from embodied_swarm.mission.simulator import Person, SimulatorSection
from embodied_swarm.mission.typed import Reader
from embodied_swarm.mission.wiring import Wiring, robot_topic
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Laser, RobotSpec, Scene
from embodied_swarm.protocol.wire import to_plain
from embodied_swarm.settings import Invalid, NewName, show, suggest
from embodied_swarm.text import MissionError, read_text
from embodied_swarm.world.floor import Circle, Polygon, World


@dataclass(frozen=True, eq=False, kw_only=True)
class Mission:
    """A validated mission. Get one from `load_mission`."""

    path: Path
    team: str
    scene: Scene
    steps: tuple[Step, ...]
    events: tuple[Event, ...]
    simulator: SimulatorSection
    true_world: World
    """With the obstacles that no map has. For simulators and pictures, never for a robot."""
    removals: tuple[tuple[float, Circle | Polygon], ...]
    """When the simulator takes which of those obstacles away."""
    people: tuple[Person, ...]
    profile: str
    wiring: Mapping[str, Wiring]
    digest: str
    """The same for two files that say the same, however they were saved."""
    _root: Node

    @property
    def blackouts(self) -> tuple[tuple[float, float], ...]:
        """From when to when the built-in simulator's radio carries nothing."""
        return tuple((each.at, each.at + each.blackout) for each in self.events if each.blackout)

    def true_world_at(self, time: float) -> World:
        """`true_world`, without the obstacles that have been taken away by `time`."""
        gone = [shape for at, shape in self.removals if at <= time + 1e-9]
        if not gone:
            return self.true_world
        return self.scene.world.with_obstacles([e for e in self.true_world.added if e not in gone])

    def problems(self) -> list[MissionError]:
        """Why the mission is bound to fail, as far as can be told without running it."""
        return [
            self._locate(index, invalid.under(*path))
            for index, step in enumerate(self.steps)
            for path, part in step.parts().items()
            for invalid in (
                *refusals(part, self.scene, self.simulator),
                *part.foresee(self.scene, index == 0),
            )
        ]

    def warnings(self) -> list[MissionError]:
        """Where the robots' senses, or their map, cannot keep them from touching something."""
        return [
            MissionError(self.path, self._root.line_of(each.path), f"warning: {each}")
            for each in (
                *cautions(self.scene, self.true_world, self.people),
                *map_cautions(self.scene.world.map),
            )
        ]

    def plan(self) -> dict[str, Any]:
        """The first step's plan, in JSON's types."""
        self._require_steps()
        try:
            plan = self.steps[0].plan(self.scene)
        except Invalid as invalid:
            raise self._locate(0, invalid) from None
        return {"kind": self.steps[0].kind, **to_plain(plan, digits=12)}

    def require_an_end(self) -> None:
        """Raises `MissionError` if a run of this mission would never end."""
        self._require_steps()
        for index, step in enumerate(self.steps):
            for path, part in step.parts().items():
                if not part.ends_by_itself():
                    cause = f"this {part.kind} never ends, so a run needs it to have a `duration`"
                    raise self._locate(index, Invalid(cause, *path))

    def _require_steps(self) -> None:
        if not self.steps:
            raise MissionError(
                self.path,
                self._root.line_of(("steps",)),
                "it has no steps, so its team would only wait for jobs; add `steps`, or give it "
                "jobs from Python with `simulate`, or launch it and use `submit`",
            )

    def read_request(self, step: Step, text: str) -> Any:
        """YAML or JSON text as one of a step's requests."""
        if step.requests is None:
            raise MissionError("request", None, f"{step.kind} takes no requests")
        reader = Reader(Path("request"), self.scene.robots, trusted=False)
        return reader.read(step.requests, parse(text, "request"), f"a request to {step.kind}")

    def line_of_event(self, key: str) -> int | None:
        """The line in the file of the first event that has `key`, such as `remove`."""
        file: Any = self._root.plain()
        for index, event in enumerate(file.get("events") or ()):
            if event.get(key) is not None:
                return self._root.line_of(("events", index, key))
        return None

    def _locate(self, index: int, invalid: Invalid) -> MissionError:
        path = ("steps", index, self.steps[index].kind, *invalid.path)
        return MissionError(self.path, self._root.line_of(path), str(invalid))


def load_mission(path: str | os.PathLike[str], *, profile: str | None = None) -> Mission:
    """Reads and validates a mission file. Bad input raises `MissionError`.

    `profile` takes the place of the one that the file names.
    """
    return load_variant(Path(path), {"profile": profile} if profile else {})


def load_variant(path: Path, changes: Mapping[str, str]) -> Mission:
    """With each key of `changes`, such as `defaults.max_speed`, set to its value in YAML."""
    root = parse(read_text(path), path)
    if not isinstance(root.value, dict):
        raise MissionError(path, root.line, "a mission is YAML with the keys robots and steps")
    for key, text in changes.items():
        try:
            root = root.replaced(key.split("."), parse(text, key))
        except KeyError as missing:
            raise MissionError(
                path, None, f"that list has no {missing}; give an index from 0, or a robot's name"
            ) from None
    entries = cast("dict[str, Node]", root.value)
    if "image" in entries and "robots" not in entries:
        cause = "this is a map, not a mission; a mission names it as `world: {map: ...}`"
        raise MissionError(path, root.line, cause)
    _refuse_newer(entries, path)
    names, root = _names(entries, path), with_profile(root)
    file: MissionFile = Reader(path, names).read(MissionFile, root, "the mission")
    try:
        mission = _assemble(file, path, root)
    except Invalid as invalid:
        raise MissionError(path, root.line_of(invalid.path), str(invalid)) from None
    for index, step in enumerate(mission.steps):
        try:
            validate_step(step, mission.scene)
        except Invalid as invalid:
            raise mission._locate(index, invalid) from None
    for index, event in enumerate(file.events):
        if event.request is not None and (cause := _refusal(mission, event.request)):
            raise MissionError(path, root.line_of(("events", index, "request")), cause)
    return mission


def _parts(steps: tuple[Step, ...]) -> list[Step]:
    return [part for step in steps for part in step.parts().values()]


def _refuse_newer(entries: dict[str, Node], path: Path) -> None:
    if "version" in entries:
        version = Reader(path).read(float, entries["version"], "version")
        if version > VERSION:
            cause = f"version {version:g} is newer than this release reads ({VERSION}); upgrade it"
            raise MissionError(path, entries["version"].line, cause)


def _names(entries: dict[str, Node], path: Path) -> dict[str, int]:
    """The robots' names and lines. They come first, since any section may refer to them."""
    names: dict[str, int] = {}
    robots = entries["robots"].value if "robots" in entries else None
    for robot in robots if isinstance(robots, list) else ():
        if isinstance(robot.value, dict) and "name" in robot.value:
            node = robot.value["name"]
            name = Reader(path).read(NewName, node, "name")
            if name in names:
                cause = f"the name '{name}' is repeated (first on line {names[name]})"
                raise MissionError(path, node.line, cause)
            names[name] = node.line
    if not (isinstance(robots, list) and 0 < len(robots) == len(names)):
        # Says what is wrong with the team, rather than that a step names no robot of it.
        others = {key: each for key, each in entries.items() if key not in ("steps", "events")}
        Reader(path, names).read(MissionFile, Node(1, others), "the mission")
    return names


def _assemble(file: MissionFile, path: Path, root: Node) -> Mission:
    robots, wiring = {}, {}
    said = cast("dict[str, Any]", root.plain())
    for index, entry in enumerate(file.robots):
        given = {key: value for key, value in said["robots"][index].items() if value is not None}
        written = (said.get("defaults") or {}) | given
        try:
            robots[entry.name], wiring[entry.name] = _robot(entry, file.defaults, written)
        except Invalid as invalid:
            raise invalid.under("robots", index) from None
    scene = Scene(
        world=World(), robots=robots, sensing=file.sensing, rate=file.rate, safety=file.safety
    )
    world = _world(file.world, Margins.of(scene))
    true_world = world.with_obstacles([e.shape for e in file.world.obstacles if not e.mapped])
    for fault in (*_bad_starts(list(robots.values()), true_world), *_shared_wires(wiring)):
        raise fault
    # A profile counts by the keys that it has filled in, so naming the default changes nothing.
    said.pop("profile", None)
    digest = hashlib.sha256(json.dumps(said, sort_keys=True).encode())
    if world.map is not None:
        grid = world.map
        digest.update(repr((grid.cells.shape, grid.resolution, grid.origin)).encode())
        digest.update(grid.cells.tobytes())
    for step in _parts(file.steps):
        for value in vars(step).values():
            if isinstance(value, Path) and os.path.isfile(value):
                digest.update(read_text(value).strip().encode())
    return Mission(
        path=path,
        team=file.team,
        scene=replace(scene, world=world),
        steps=file.steps,
        events=tuple(sorted(file.events, key=lambda event: event.at)),
        simulator=file.simulator,
        true_world=true_world,
        removals=_removals(file),
        people=file.world.people,
        profile=file.profile,
        wiring=wiring,
        digest=digest.hexdigest()[:10],
        _root=root,
    )


def _world(section: WorldSection, margins: Margins) -> World:
    grid = None
    if section.map is not None:
        if not os.path.isfile(section.map):
            raise Invalid(
                f"the map {section.map} is missing: there is no such file", "world", "map"
            )
        if section.map.suffix.lower() in (".pgm", ".png", ".bmp"):
            raise Invalid("map must name the map's YAML file, not its image", "world", "map")
        grid = load_map(section.map)
    mapped = tuple(each.shape for each in section.obstacles if each.mapped)
    return World(section.bounds, mapped, grid, (margins.route_gap, margins.wall_gap))


def _removals(file: MissionFile) -> tuple[tuple[float, Circle | Polygon], ...]:
    obstacles = file.world.obstacles
    keys: dict[str | int, int] = {index: index for index in range(len(obstacles))}
    for index, obstacle in enumerate(obstacles):
        if obstacle.name and keys.setdefault(obstacle.name, index) != index:
            cause = f"two obstacles are named '{obstacle.name}'"
            raise Invalid(cause, "world", "obstacles", index, "name")
    removals: dict[Circle | Polygon, float] = {}
    for index, event in enumerate(file.events):
        if event.remove is None:
            continue
        if event.remove not in keys:
            hint = suggest(str(event.remove), map(str, keys)) if keys else "the world has none"
            raise Invalid(
                f"there is no obstacle '{event.remove}'; {hint}", "events", index, "remove"
            )
        if (obstacle := obstacles[keys[event.remove]]).mapped:
            cause = "only an obstacle with `mapped: false` can be removed: robots keep their map"
            raise Invalid(cause, "events", index, "remove")
        removals[obstacle.shape] = min(event.at, removals.get(obstacle.shape, event.at))
    return tuple((at, shape) for shape, at in removals.items())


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
    if "pose" not in keys:
        raise Invalid(f"{entry.name} needs the key 'pose'")
    wiring = Wiring(
        **{each.name: keys.pop(each.name) for each in fields(Wiring) if each.name in keys}
    )
    laser = {key for key, value in (written.get("laser") or {}).items() if value is not None}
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


def _bad_starts(robots: list[RobotSpec], world: World) -> Iterator[Invalid]:
    places = np.array([robot.start.position for robot in robots])
    for index, clearance in enumerate(world.clearance(places)):
        robot = robots[index]
        if clearance == 0.0 or clearance < robot.radius:
            where = "in a wall or off the floor"
            if clearance:
                where = f"in a wall: {clearance:.2f} m from it, with a radius of {robot.radius:g} m"
            yield Invalid(
                f"{robot.name} at {show(places[index])} starts {where}", "robots", index, "pose"
            )
            return
    bodies = [index for index, robot in enumerate(robots) if robot.radius]
    radii, tree = np.array([robots[i].radius for i in bodies]), KDTree(to_xy(places[bodies]))
    for rank, index in enumerate(bodies):
        for other in sorted(tree.query_ball_point(tree.data[rank], radii[rank] + radii.max())):
            apart, need = abs(places[index] - places[bodies[other]]), radii[rank] + radii[other]
            if other < rank and apart < need:
                yield Invalid(
                    f"the starts of {robots[bodies[other]].name} and {robots[index].name} overlap: "
                    f"they are {apart:.2f} m apart, and their bodies need {need:.2f} m",
                    "robots", index, "pose",
                )  # fmt: skip
                return


def _shared_wires(wiring: Mapping[str, Wiring]) -> Iterator[Invalid]:
    """A tag is on one robot, and a topic serves one purpose."""
    owners: dict[str, str] = {}
    for index, (name, each) in enumerate(wiring.items()):
        uses = [("tags", f"the tag '{tag.frame}'", name) for tag in each.tags]
        for key, topic in vars(each.topics).items():
            uses.append(("topics", f"the topic {robot_topic(name, topic)}", f"{name}'s {key}"))
        for section, wire, owner in uses:
            if wire in owners:
                yield Invalid(
                    f"{wire} serves both {owners[wire]} and {owner}", "robots", index, section
                )
            owners[wire] = owner


def _refusal(mission: Mission, request: str) -> str:
    """Why no step of the mission would take `request`; empty if one would."""
    cause = "no step of this mission takes requests"
    for step in _parts(mission.steps):
        if step.requests is not None:
            try:
                mission.read_request(step, request)
            except MissionError as error:
                cause = error.cause
            else:
                return ""
    return cause
