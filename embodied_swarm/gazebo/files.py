"""`world.sdf` and `bridge.yaml`."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import shapely
import yaml

from embodied_swarm.gazebo.robots import add_robot, gazebo_topic
from embodied_swarm.gazebo.sdf import Release, fill, solid
from embodied_swarm.geometry import from_xy, to_xy, unit
from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.text import MissionError, writing
from embodied_swarm.world.floor import Polygon, World, rings

RELEASES = {
    "harmonic": Release(("gz", "sim"), "gz-sim", "gz::sim", "gz.msgs"),
    "fortress": Release(("ign", "gazebo"), "ignition-gazebo", "ignition::gazebo", "ignition.msgs"),
}

_STEP = 0.005
"""Seconds. `/clock` is published at each step, and every node pays for that."""
_WALL_HEIGHT, _WALL_THICKNESS = 0.5, 0.04
_GREY = (0.6, 0.63, 0.68, 1)

_Box = tuple[complex, float, float, float]
"""Centre, heading, length, width."""


def check_for_gazebo(mission: Mission) -> None:
    """Raises `MissionError` if a Gazebo world would not do what the mission says."""
    if mission.removals:
        cause = (
            "the event `remove` does not work in Gazebo, where obstacles are fixed; "
            "delete the event, or use the built-in simulator"
        )
        raise MissionError(mission.path, mission.line_of_event("remove"), cause)


def write_gazebo_files(mission: Mission, out: Path, release: str) -> tuple[Path, Path]:
    """Returns the paths of the world and of the bridge file."""
    check_for_gazebo(mission)
    paths = out / "world.sdf", out / "bridge.yaml"
    texts = world_text(mission, RELEASES[release]), bridge_text(mission, RELEASES[release])
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
    return paths


def plant_topic(mission: Mission, robot: str, what: str) -> str:
    """A ROS topic between the bridge and `swarm_gazebo`, which no controller may use."""
    return f"/{mission.team}/gazebo/{robot}/{what}"


def bridge_text(mission: Mission, release: Release) -> str:
    pairs = [("/clock", "/clock", "rosgraph_msgs/msg/Clock", "Clock", "GZ_TO_ROS")]
    for name, wiring in mission.wiring.items():
        odometry = robot_topic(name, wiring.topics.odom)
        truth, command = plant_topic(mission, name, "pose"), plant_topic(mission, name, "cmd_vel")
        pairs += [
            (
                odometry,
                gazebo_topic(name, "odometry"),
                "nav_msgs/msg/Odometry",
                "Odometry",
                "GZ_TO_ROS",
            ),
            (
                truth,
                gazebo_topic(name, "pose"),
                "geometry_msgs/msg/PoseStamped",
                "Pose",
                "GZ_TO_ROS",
            ),
            (
                command,
                gazebo_topic(name, "cmd_vel"),
                "geometry_msgs/msg/Twist",
                "Twist",
                "ROS_TO_GZ",
            ),
        ]
    entries = [
        {
            "ros_topic_name": ros_topic,
            "gz_topic_name": gz_topic,
            "ros_type_name": ros_type,
            "gz_type_name": f"{release.messages}.{gz_type}",
            "direction": direction,
        }
        for ros_topic, gz_topic, ros_type, gz_type, direction in pairs
    ]
    return yaml.safe_dump(entries, sort_keys=False)


def world_text(mission: Mission, release: Release) -> str:
    root = Element("sdf", version="1.8")
    world = SubElement(root, "world", name="mission")
    fill(
        SubElement(world, "physics", name="steps", type="ignored"),
        max_step_size=_STEP,
        real_time_factor=1,
    )
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        release.plugin(world, system)
    sun = SubElement(world, "light", name="the-sun", type="directional")
    fill(sun, pose=(0, 0, 10, 0, 0, 0), diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.4, 0.2, -0.9))
    # No robot can have a name with a hyphen.
    floor = SubElement(
        fill(SubElement(world, "model", name="the-floor"), static=True), "link", name="floor"
    )
    starts = to_xy([robot.start.position for robot in mission.scene.robots.values()])
    side = 2 * max(float(np.abs(starts).max()) + 50, 100)
    solid(
        floor, "ground", (0,) * 6, "plane", (0.9, 0.9, 0.9, 1), normal=(0, 0, 1), size=(side, side)
    )
    middle = _WALL_HEIGHT / 2
    pose: tuple[float, ...]
    for index, circle in enumerate(mission.true_world.circles):
        pose = (circle.centre.real, circle.centre.imag, middle, 0, 0, 0)
        solid(
            floor,
            f"pillar{index}",
            pose,
            "cylinder",
            _GREY,
            radius=circle.radius,
            length=_WALL_HEIGHT,
        )
    for index, (centre, heading, length, width) in enumerate(_wall_boxes(mission.true_world)):
        pose = (centre.real, centre.imag, middle, 0, 0, heading)
        solid(floor, f"wall{index}", pose, "box", _GREY, size=(length, width, _WALL_HEIGHT))
    for robot in mission.scene.robots.values():
        add_robot(world, robot, release, mission.scene.rate)
    indent(root, " ")
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def _wall_boxes(world: World) -> Iterator[_Box]:
    """Polygons, bounds and the map's edge become fences, since physics takes no concave shape."""
    outlines = [
        from_xy(rings(shapely.Polygon(to_xy(each.corners)))[0].coords).tolist()
        for each in world.obstacles
        if isinstance(each, Polygon)
    ]
    if world.bounds is not None:
        outlines.append(from_xy(shapely.box(*world.bounds, ccw=False).exterior.coords).tolist())
    if (grid := world.map) is not None:
        rows, columns = grid.cells.shape
        outlines.append(
            grid.place(
                from_xy(shapely.box(0, 0, columns, rows, ccw=False).exterior.coords)
            ).tolist()
        )
        for left, bottom, right, top in grid.blocks.tolist():
            centre = complex(grid.place(np.array(complex(left + right, bottom + top) / 2)))
            yield (
                centre,
                grid.origin.heading,
                (right - left) * grid.resolution,
                (top - bottom) * grid.resolution,
            )
    for outline in outlines:
        for start, end in pairwise(outline):
            if end != start:
                # The wall lies on the outline's left, and so does the fence's thickness.
                centre = (start + end) / 2 + 0.5j * _WALL_THICKNESS * unit(end - start)
                yield centre, cmath.phase(end - start), abs(end - start), _WALL_THICKNESS
