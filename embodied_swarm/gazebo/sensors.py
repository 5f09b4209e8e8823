"""Rendered lidars and cameras, and what a robot shows to those of others."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from embodied_swarm.gazebo.rendering import PLATE, Rendering, sensor_rates, tag_number
from embodied_swarm.gazebo.sdf import Release, fill, nest, solid
from embodied_swarm.gazebo.topics import gazebo_topic
from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.wiring import Tag
from embodied_swarm.protocol.specs import Laser, RobotSpec

_WIDTH, _HEIGHT = 640, 480
_SCAN_HEIGHT = 0.6
"""In radii of the smallest robot."""
_FOR_CAMERAS, _FOR_LIDARS = 1, 2
"""Gazebo's visibility flags. Walls and people have both."""
_THICKNESS = 0.002
_WHITE = (1, 1, 1, 1)


def tag_file(frame: str) -> str:
    """A tag's picture, relative to the world's file."""
    return f"tags/{tag_number(frame)}.png"


def first_beam(laser: Laser) -> float:
    """Gazebo scans the four faces of a cube, and a beam along an edge returns another edge's range.

    So the fan of beams is turned by up to half their spacing, to keep them off the edges.
    """
    firsts = -laser.fov / 2 + laser.spacing * np.linspace(0, 0.5, 11)
    angles = firsts[:, None] + laser.spacing * np.arange(laser.beams)
    off_edge = np.abs(angles % (math.pi / 2) - math.pi / 4).min(axis=1)
    return float(firsts[off_edge.round(9).argmax()])


def add_sensors(
    model: Element, robot: RobotSpec, mission: Mission, release: Release, rendering: Rendering
) -> None:
    """Call this last, since it hides the rest of the model from lidars."""
    body = model.find("link[@name='base_link']")
    assert body is not None
    if robot.name in rendering.wiring:
        for index, tag in enumerate(rendering.wiring[robot.name].tags):
            _add_plate(body, f"tag{index}", tag, PLATE * rendering.tag_size)
    if rendering.lasers:
        for visual in model.iter("visual"):
            fill(visual, visibility_flags=_FOR_CAMERAS)
        if robot.radius:
            _add_skirt(body, robot.radius, 2 * _SCAN_HEIGHT * rendering.radius)
    scans, frames = sensor_rates(mission)
    if robot.name in rendering.lasers:
        _add_lidar(body, robot, release, _SCAN_HEIGHT * rendering.radius, scans)
    if robot.name in rendering.cameras:
        _add_camera(body, robot, rendering, mission.scene.sensing.fiducials.fov, frames)


def _add_skirt(body: Element, radius: float, height: float) -> None:
    """Controllers look for discs in their scans, so lidars see a robot as a clear, round skirt.

    A robot's own lidar is inside it, and looks through.
    """
    pose = (0, 0, height / 2, 0, 0, 0)
    skirt = solid(
        body, "skirt", pose, "cylinder", _WHITE, collides=False, radius=radius, length=height
    )
    fill(skirt, transparency=0.85, cast_shadows=False, visibility_flags=_FOR_LIDARS)


def _add_plate(body: Element, name: str, tag: Tag, side: float) -> None:
    """A box shows its picture on both faces, so a blank one stands behind it."""
    x, y, z, yaw = tag.mount
    for part, depth in (("back", 1.5 * _THICKNESS), ("face", 0.5 * _THICKNESS)):
        pose = (x - depth * math.cos(yaw), y - depth * math.sin(yaw), z, 0, 0, yaw)
        size = (_THICKNESS, side, side)
        visual = solid(body, f"{name}-{part}", pose, "box", _WHITE, collides=False, size=size)
    material, picture = visual.find("material"), tag_file(tag.frame)
    assert material is not None
    # It glows, so that it reads alike in the sun and in the shade.
    fill(material, emissive=(0.6, 0.6, 0.6, 1))
    fill(nest(material, "pbr/metal"), albedo_map=picture, emissive_map=picture, metalness=0)


def _add_lidar(
    body: Element, robot: RobotSpec, release: Release, height: float, rate: float
) -> None:
    laser = robot.laser
    assert laser is not None
    place, first = laser.mount.position, first_beam(laser)
    sensor = fill(
        SubElement(body, "sensor", name="laser", type="gpu_lidar"),
        pose=(place.real, place.imag, height, math.pi * laser.upside_down, 0, laser.mount.heading),
        topic=gazebo_topic(robot.name, "scan"),
        update_rate=rate,
        always_on=True,
        **{f"{release.brand}_frame_id": f"{robot.name}/laser"},
    )
    lidar = SubElement(sensor, "lidar")
    last = first + laser.spacing * (laser.beams - 1)
    fill(nest(lidar, "scan/horizontal"), samples=laser.beams, min_angle=first, max_angle=last)
    fill(nest(lidar, "range"), min=0.05, max=laser.range)
    if laser.noise:
        fill(nest(lidar, "noise"), type="gaussian", mean=0, stddev=laser.noise)
    fill(lidar, visibility_mask=_FOR_LIDARS)


def _add_camera(
    body: Element, robot: RobotSpec, rendering: Rendering, fov: float, rate: float
) -> None:
    mount = rendering.wiring[robot.name].camera
    x, y, z, yaw = mount.mount
    sensor = fill(
        SubElement(body, "sensor", name="camera", type="camera"),
        pose=(x, y, z, 0, mount.pitch, yaw),
        topic=gazebo_topic(robot.name, "image"),
        update_rate=rate,
        always_on=True,
    )
    camera = fill(
        SubElement(sensor, "camera"),
        horizontal_fov=fov,
        optical_frame_id=f"{robot.name}/camera",
        visibility_mask=_FOR_CAMERAS,
    )
    fill(nest(camera, "image"), width=_WIDTH, height=_HEIGHT, format="L8", anti_aliasing=0)
    # The robot's own plates are nearer than this, and so block nothing.
    fill(nest(camera, "clip"), near=max(0.75 * robot.radius, 0.05), far=50)
