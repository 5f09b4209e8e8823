"""`world.sdf`, `bridge.yaml` and the tags' pictures."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from PIL import Image

from embodied_swarm.gazebo.lockstep import STRIDE
from embodied_swarm.gazebo.people import add_people
from embodied_swarm.gazebo.releases import RELEASES
from embodied_swarm.gazebo.rendering import FAMILY, Rendering, plan_rendering, tag_number
from embodied_swarm.gazebo.robots import add_robot
from embodied_swarm.gazebo.sdf import STEP, Release, fill, solid
from embodied_swarm.gazebo.sensors import add_sensors, tag_file
from embodied_swarm.gazebo.tag_images import tag_picture
from embodied_swarm.gazebo.topics import GAZEBO_STEP_TOPIC, bridge_text
from embodied_swarm.gazebo.walls import add_walls
from embodied_swarm.gazebo.window import add_window
from embodied_swarm.geometry import to_xy
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.drawing import robot_colour
from embodied_swarm.text import MissionError, writing

_CELL = 32
"""Pixels in a cell of a tag's picture."""


def check_for_gazebo(mission: Mission) -> None:
    """Raises `MissionError` if a Gazebo world would not do what the mission says."""
    if mission.removals:
        cause = (
            "the event `remove` does not work in Gazebo, where obstacles are fixed; "
            "delete the event, or use the built-in simulator"
        )
        raise MissionError(mission.path, mission.line_of_event("remove"), cause)


def write_gazebo_files(
    mission: Mission, out: Path, release: str, sensors: str = ""
) -> tuple[Path, Path]:
    """Returns the paths of the world and of the bridge file."""
    check_for_gazebo(mission)
    names, rendering = RELEASES[release], plan_rendering(mission, sensors)
    paths = out / "world.sdf", out / "bridge.yaml"
    texts = world_text(mission, names, rendering), bridge_text(mission, names, rendering)
    pictures = {
        out / tag_file(tag.frame): tag_picture(FAMILY, tag_number(tag.frame) or 0, _CELL)
        for wiring in rendering.wiring.values()
        for tag in wiring.tags
    }
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        for path, picture in pictures.items():
            path.parent.mkdir(exist_ok=True)
            Image.fromarray(picture).convert("RGB").save(path)
    return paths


def world_text(mission: Mission, release: Release, rendering: Rendering) -> str:
    root = Element("sdf", version="1.8")
    world = SubElement(root, "world", name="mission")
    physics = SubElement(world, "physics", name="steps", type="ignored")
    fill(physics, max_step_size=STEP, real_time_factor=1)
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        release.plugin(world, system)
    if rendering.lasers or rendering.cameras:
        release.plugin(world, "Sensors", render_engine="ogre2")
    _add_stepping(world, release)
    add_window(world, mission, release)
    fill(SubElement(world, "scene"), ambient=(0.6, 0.6, 0.6, 1), shadows=False, grid=False)
    sun = SubElement(world, "light", name="the-sun", type="directional")
    fill(sun, pose=(0, 0, 10, 0, 0, 0), diffuse=(0.7, 0.7, 0.7, 1), direction=(-0.4, 0.2, -0.9))
    # No robot can have a name with a hyphen.
    floor = SubElement(
        fill(SubElement(world, "model", name="the-floor"), static=True), "link", name="floor"
    )
    starts = to_xy([robot.start.position for robot in mission.scene.robots.values()])
    side = 2 * max(float(np.abs(starts).max()) + 50, 100)
    solid(
        floor, "ground", (0,) * 6, "plane", (0.9, 0.9, 0.9, 1), normal=(0, 0, 1), size=(side, side)
    )
    add_walls(floor, mission.true_world)
    for index, robot in enumerate(mission.scene.robots.values()):
        model = add_robot(world, robot, release, mission.scene.rate, (*robot_colour(index), 1))
        add_sensors(model, robot, mission, release, rendering)
    add_people(world, mission, release)
    indent(root, " ")
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def _add_stepping(world: Element, release: Release) -> None:
    """A message runs the world for one stride. Unlike a service, any bridge can carry that."""
    trigger, messages = release.plugin(world, "TriggeredPublisher"), f"{release.brand}.msgs"
    SubElement(trigger, "input", type=f"{messages}.Empty", topic=GAZEBO_STEP_TOPIC)
    SubElement(
        trigger, "service", name="/world/mission/control", timeout="3000",
        reqType=f"{messages}.WorldControl", repType=f"{messages}.Boolean",
        reqMsg=f"pause: true, multi_step: {STRIDE}",
    )  # fmt: skip
