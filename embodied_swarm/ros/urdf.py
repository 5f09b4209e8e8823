"""Simulated robots as URDF. Each link bears the name of its frame on `/tf`, prefix included."""

from __future__ import annotations

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

from embodied_swarm.protocol.specs import RobotSpec

_LEAST_RADIUS = 0.05
"""Metres at which a robot without a body is drawn."""
_HEIGHT = 0.8
"""A body's height, in radii."""
_COLOURS = {"body": "0.55 0.6 0.68 1", "trim": "0.15 0.16 0.2 1"}


def laser_height(robot: RobotSpec) -> float:
    return (_HEIGHT + 0.1) * max(robot.radius, _LEAST_RADIUS)


def robot_urdf(robot: RobotSpec) -> str:
    model = _model(robot.name)
    _add_links(model, robot)
    return tostring(model, encoding="unicode")


def team_urdf(team: str, root: str, robots: Iterable[RobotSpec]) -> str:
    """All robots as one model, afloat in the frame `root`, for a single RobotModel display."""
    model = _model(team)
    SubElement(model, "link", name=root)
    for robot in robots:
        _add_links(model, robot)
        _add_joint(model, "floating", root, f"{robot.name}/base_link")
    return tostring(model, encoding="unicode")


def _model(name: str) -> Element:
    model = Element("robot", name=name)
    for material, colour in _COLOURS.items():
        SubElement(SubElement(model, "material", name=material), "color", rgba=colour)
    return model


def _add_links(model: Element, robot: RobotSpec) -> None:
    radius, base = max(robot.radius, _LEAST_RADIUS), f"{robot.name}/base_link"
    height, link = _HEIGHT * radius, SubElement(model, "link", name=base)
    _add_cylinder(link, "body", radius, height, 0.0, height / 2)
    _add_cylinder(
        link, "trim", radius / 6, height / 10, 0.75 * radius, height
    )  # It marks the front.
    if (laser := robot.laser) is not None:
        frame, place = f"{robot.name}/laser", laser.mount.position
        _add_cylinder(SubElement(model, "link", name=frame), "trim", radius / 4, radius / 5, 0, 0)
        SubElement(
            _add_joint(model, "fixed", base, frame),
            "origin",
            xyz=f"{place.real:g} {place.imag:g} {laser_height(robot):g}",
            rpy=f"{math.pi * laser.upside_down:g} 0 {laser.mount.heading:g}",
        )


def _add_cylinder(
    link: Element, material: str, radius: float, length: float, x: float, z: float
) -> None:
    visual = SubElement(link, "visual")
    SubElement(visual, "origin", xyz=f"{x:g} 0 {z:g}")
    geometry = SubElement(visual, "geometry")
    SubElement(geometry, "cylinder", radius=f"{radius:g}", length=f"{length:g}")
    SubElement(visual, "material", name=material)


def _add_joint(model: Element, kind: str, parent: str, child: str) -> Element:
    joint = SubElement(model, "joint", name=f"{child}_joint", type=kind)
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=child)
    return joint
