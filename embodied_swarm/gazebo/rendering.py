"""Which sensors Gazebo renders for a mission, and the cameras and tags that its robots then get."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.wiring import Camera, Tag, Wiring
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.settings import suggest
from embodied_swarm.text import MissionError

SENSORS = ("rendered", "synthetic")
FAMILY = "36h11"
PLATE = 10 / 8
"""A plate's side, in sides of its tag's black square: there is a white cell all round."""

_TAGS = 587
"""In the family."""
_RING, _RING_HEIGHT, _TAG_SIZE = 0.58, 1.55, 8 / 9
"""In robots' radii. A Pioneer gets tags of 0.24 m, as a square ring just above its deck."""
_LEAST_RADIUS = 0.05
_WIDEST_LENS = math.radians(150)


@dataclass(frozen=True)
class Rendering:
    lasers: frozenset[str] = frozenset()
    cameras: frozenset[str] = frozenset()
    """The robots whose laser, or whose camera, Gazebo renders."""
    wiring: Mapping[str, Wiring] = field(default_factory=dict)
    """With default cameras and tags filled in. It is empty if no camera is rendered."""
    radius: float = _LEAST_RADIUS
    """That of the smallest robot. It sets the height of all sensors, so that all see each other."""

    @property
    def tag_size(self) -> float:
        """The side of each tag's black square."""
        return round(_TAG_SIZE * self.radius, 3)

    def equip(self, mission: Mission) -> Mission:
        return replace(mission, wiring={**mission.wiring, **self.wiring})


def plan_rendering(mission: Mission, sensors: str = "") -> Rendering:
    """`sensors` is one of `SENSORS`, or empty for what the mission's profile calls for."""
    if sensors and sensors not in SENSORS:
        raise MissionError("sensors", None, f"there is no '{sensors}'; {suggest(sensors, SENSORS)}")
    by_tags, fiducials = mission.profile == "tags", mission.scene.sensing.fiducials
    robots = [each for each in mission.scene.robots.values() if not each.ideal]
    if sensors == "synthetic" or not (sensors or by_tags) or not robots:
        return Rendering()
    cameras = frozenset(
        name
        for name in (each.name for each in robots if fiducials.enabled)
        if by_tags or ("camera" in mission.wiring[name].written and mission.wiring[name].tags)
    )
    if cameras and fiducials.fov > _WIDEST_LENS:
        cause = "a rendered camera sees at most 150deg: set sensing.fiducials.fov"
        raise MissionError(mission.path, None, f"{cause}, or use synthetic sensors")
    radius = max(min(each.radius for each in robots), _LEAST_RADIUS)
    wiring = dict(_equipped(mission, robots, radius)) if cameras else {}
    return Rendering(frozenset(each.name for each in robots if each.laser), cameras, wiring, radius)


def tag_number(frame: str) -> int | None:
    """None if `frame` is not apriltag_ros's name for a tag of the family."""
    found = re.fullmatch(rf"tag{FAMILY}:(0|[1-9]\d{{0,2}})", frame)
    return int(found[1]) if found and int(found[1]) < _TAGS else None


def sensor_rates(mission: Mission) -> tuple[float, float]:
    """Scans and camera frames a second."""
    rate, simulator = mission.scene.rate, mission.simulator
    return min(simulator.lidar.rate or rate, rate), min(simulator.camera.rate or rate, rate)


def _equipped(
    mission: Mission, robots: list[RobotSpec], radius: float
) -> Iterator[tuple[str, Wiring]]:
    def refuse(cause: str) -> MissionError:
        return MissionError(mission.path, None, f"{cause}; use synthetic sensors")

    written = [tag.frame for each in mission.wiring.values() for tag in each.tags]
    for frame in written:
        if tag_number(frame) is None:
            raise refuse(f"Gazebo draws tag{FAMILY}:0 to tag{FAMILY}:{_TAGS - 1}, not '{frame}'")
    free = (frame for number in range(_TAGS) if (frame := f"tag{FAMILY}:{number}") not in written)
    height = _RING_HEIGHT * radius
    for robot in robots:
        wiring = mission.wiring[robot.name]
        if not wiring.tags:
            frames, out = list(itertools.islice(free, 4)), _RING * robot.radius
            if len(frames) < 4:
                raise refuse(f"the family {FAMILY} has too few tags for {len(robots)} robots")
            ring = [
                Tag(frame=frame, mount=((out * 1j**side).real, (out * 1j**side).imag, height, yaw))
                for side, frame in enumerate(frames)
                for yaw in [math.remainder(side * math.pi / 2, math.tau)]
            ]
            wiring = replace(wiring, tags=tuple(ring))
        if "camera" not in wiring.written:
            camera = Camera(mount=(0.0, 0.0, height, 0.0))
            wiring = replace(wiring, camera=camera, written=wiring.written | {"camera"})
        yield robot.name, wiring
