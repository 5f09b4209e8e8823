"""What Gazebo's window shows when it opens."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from embodied_swarm.gazebo.sdf import Release, Value, fill
from embodied_swarm.geometry import to_xy
from embodied_swarm.mission.loading import Mission

_PITCH = math.radians(60)
_HALF_WIDTH, _HALF_HEIGHT = 1.0, 0.62
"""Tangents of half the view's angles. It is 90° wide, in a window that may be as flat as 16:10."""
_BORDER = 0.6
"""Metres that are shown round the floor."""
_AROUND_ROBOTS = 5.0
"""Metres of an open floor that are shown round the robots."""


def add_window(world: Element, mission: Mission, release: Release) -> None:
    """It has no button to play or pause, since `swarm_gazebo` steps the world."""
    gui = SubElement(world, "gui", fullscreen="0")

    def add(name: str, properties: dict[str, tuple[str, str]], **settings: Value) -> None:
        plugin = SubElement(gui, "plugin", filename=name, name=name)
        layout = SubElement(plugin, f"{release.brand}-gui")
        for key, (kind, text) in ({"showTitleBar": ("bool", "false")} | properties).items():
            SubElement(layout, "property", key=key, type=kind).text = text
        fill(plugin, **settings)

    add(
        "MinimalScene", {"state": ("string", "docked")}, engine="ogre2", scene="scene",
        ambient_light=(0.6, 0.6, 0.6), background_color=(0.9, 0.9, 0.9),
        camera_pose=view_of(mission),
    )  # fmt: skip
    unseen = {"state": ("string", "floating"), "resizable": ("bool", "false")}
    unseen |= {"width": ("double", "5"), "height": ("double", "5")}
    for name in ("GzSceneManager", "InteractiveViewControl", "CameraTracking"):
        add(name, unseen)


def view_of(mission: Mission) -> tuple[float, ...]:
    """The nearest pose, looking down along y, from which the whole floor is in view."""
    left, bottom, right, top = extent = mission.true_world.extent
    if not math.isfinite(sum(extent)):
        starts = to_xy([robot.start.position for robot in mission.scene.robots.values()])
        left, bottom = (np.min(starts, axis=0) - _AROUND_ROBOTS).tolist()
        right, top = (np.max(starts, axis=0) + _AROUND_ROBOTS).tolist()
    across, along = (right - left) / 2 + _BORDER, (top - bottom) / 2 + _BORDER
    # The near corners are the last to come into view.
    ahead, down = math.cos(_PITCH), math.sin(_PITCH)
    distance = along * ahead + max(across / _HALF_WIDTH, along * down / _HALF_HEIGHT)
    x, y = (left + right) / 2, (bottom + top) / 2 - distance * ahead
    return x, y, distance * down, 0.0, _PITCH, math.pi / 2
