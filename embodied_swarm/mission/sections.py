"""The sections of a mission file, as they are written."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Literal

import shapely

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.geometry import Pose, to_xy
from embodied_swarm.mission.models import ModelName
from embodied_swarm.mission.profiles import ProfileName
from embodied_swarm.mission.simulator import Person, SimulatorSection
from embodied_swarm.mission.wiring import Camera, CommandType, Tag, Topics
from embodied_swarm.protocol.specs import Battery, Laser, SafetySettings, Sensing
from embodied_swarm.settings import (
    AngularRate,
    Count,
    Invalid,
    NewName,
    NonNegative,
    Place,
    Positive,
    RawText,
    RobotName,
    Within,
    setting,
)
from embodied_swarm.world.floor import Circle, Polygon

VERSION = 1
MAX_ROBOTS = 5000
GroupSize = Annotated[int, Within(1, MAX_ROBOTS)]


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    circle: Place | None = setting("The centre of a round obstacle.", None)
    radius: Positive | None = setting("Its radius.", None)
    polygon: Annotated[tuple[Place, ...], Count(3)] | None = setting("Corners, in order.", None)
    mapped: bool = setting("If false, robots know of it only through a laser.", True)
    name: NewName | None = setting("By which the event `remove` takes an unmapped one away.", None)

    def __post_init__(self) -> None:
        if (self.circle is None) == (self.polygon is None):
            raise Invalid("an obstacle is either a circle or a polygon")
        if (self.circle is None) != (self.radius is None):
            raise Invalid("a circle needs a radius, and a polygon takes none", "radius")
        if self.polygon is not None and not shapely.Polygon(to_xy(self.polygon)).is_valid:
            raise Invalid("this polygon crosses itself or has no area", "polygon")

    @property
    def shape(self) -> Circle | Polygon:
        if self.circle is not None and self.radius is not None:
            return Circle(self.circle, self.radius)
        return Polygon(self.polygon or ())


@dataclass(frozen=True, kw_only=True)
class WorldSection:
    bounds: tuple[float, float, float, float] | None = setting("xmin, ymin, xmax, ymax.", None)
    map: Path | None = setting("A Nav2 map's YAML file.", None)
    obstacles: tuple[Obstacle, ...] = setting("Circles and polygons.", ())
    people: tuple[Person, ...] = setting("Walkers in the simulator, whom only lasers see.", ())

    def __post_init__(self) -> None:
        if self.bounds and not (
            self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]
        ):
            raise Invalid("bounds are xmin, ymin, xmax, ymax: each min must be the less", "bounds")


@dataclass(frozen=True, kw_only=True)
class RobotKeys:
    pose: Pose | None = setting("Where it starts, in the map frame.", None)
    model: ModelName | None = setting("Its kind: pioneer3dx unless given.", None)
    cost: Positive | None = setting("Energy per metre: 1 unless given.", None)
    radius: Positive | None = setting("Metres; overrides the model's.", None)
    max_speed: Positive | None = setting("Metres a second.", None)
    max_reverse: NonNegative | None = setting("Metres a second, backwards.", None)
    max_turn_rate: AngularRate | None = setting("Radians a second.", None)
    max_accel: Positive | None = setting("Metres a second squared; also its braking.", None)
    max_turn_accel: AngularRate | None = setting("Radians a second squared.", None)
    battery: Battery | None = setting("Without it, the robot never runs flat.", None)
    laser: Laser | None = setting("With it, the robot needs a scan to drive.", None)
    cmd_vel: CommandType | None = setting("The base's command type: auto unless given.", None)
    topics: Topics | None = setting("Topic names that differ from ours.", None)
    camera: Camera | None = setting("The camera that sees tags.", None)
    tags: tuple[Tag, ...] | None = setting("The tags on this robot.", None)


@dataclass(frozen=True, kw_only=True)
class RobotEntry(RobotKeys):
    name: NewName = setting("Also the last part of its ROS namespace.")
    count: GroupSize | None = setting("Makes it so many robots: name1, name2 and so on.", None)
    around: Pose | None = setting("In place of a pose: the free places nearest to here.", None)

    def __post_init__(self) -> None:
        if self.pose is not None and (self.count or self.around is not None):
            raise Invalid("a group takes `around: [x, y]` in place of `pose`", "pose")
        if self.count and self.around is None:
            raise Invalid("`count` needs `around: [x, y]`, to say where the robots start", "count")


@dataclass(frozen=True, kw_only=True)
class Event:
    at: NonNegative = setting("Seconds from the start.")
    command: Literal["start", "pause", "stop"] | None = setting("As the service would.", None)
    request: RawText | None = setting("Something to ask of the running step.", None)
    fail: RobotName | None = setting("A robot that dies, in the simulator.", None)
    recover: RobotName | None = setting("A robot that comes back, in the simulator.", None)
    remove: NewName | Annotated[int, Within(0)] | None = setting(
        "An unmapped obstacle that the simulator takes away: its name, or its index from 0.", None
    )
    blackout: Positive | None = setting(
        "Seconds for which the built-in simulator's radio carries nothing.", None
    )

    def __post_init__(self) -> None:
        kinds = [each.name for each in fields(self) if each.name != "at"]
        if sum(getattr(self, kind) is not None for kind in kinds) != 1:
            raise Invalid(f"an event has `at` and one of {', '.join(kinds)}")


@dataclass(frozen=True, kw_only=True)
class MissionFile:
    version: Annotated[int, Within(1, VERSION)] = setting("Of the file format.", VERSION)
    team: NewName = setting("The namespace of the team's own topics.", "swarm")
    profile: ProfileName = setting("Defaults for the senses, the base and the radio.", "mocap")
    rate: Annotated[float, Within(1, 200)] = setting("Control ticks a second.", 10.0)
    world: WorldSection = setting("The floor. Without it, an open one.", WorldSection())
    defaults: RobotKeys = setting("Keys for every robot that does not give its own.", RobotKeys())
    robots: Annotated[tuple[RobotEntry, ...], Count(1, MAX_ROBOTS)] = setting("The team.")
    sensing: Sensing = setting("How robots know where they and the others are.", Sensing())
    safety: SafetySettings = setting("The gaps that robots keep.", SafetySettings())
    simulator: SimulatorSection = setting("Noise, delay and radio.", SimulatorSection())
    steps: tuple[Step, ...] = setting("What to do, in order. Without any, it waits for jobs.", ())
    events: tuple[Event, ...] = setting("Commands, requests and faults at set times.", ())
