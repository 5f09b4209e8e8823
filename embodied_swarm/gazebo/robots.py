"""Robot models, from primitives alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

from embodied_swarm.gazebo.sdf import Release, Value, fill, nest, solid
from embodied_swarm.gazebo.topics import gazebo_topic, model_name
from embodied_swarm.protocol.specs import RobotSpec

# A Pioneer 3-DX, in metres and kilograms. Other radii scale it.
_RADIUS = 0.27
_WHEEL_RADIUS, _WHEEL_WIDTH, _TRACK = 0.0975, 0.048, 0.33
_BODY, _BODY_X = (0.42, 0.27, 0.17), -0.02
_CASTER_RADIUS, _CASTER_X = 0.04, -0.19
_BODY_MASS, _WHEEL_MASS = 8.0, 0.5
_BALANCE_X = -0.05
"""The centre of mass is behind the axle, so that the robot rests on its caster as it brakes."""
_BLACK, _YELLOW = (0.08, 0.08, 0.08, 1), (0.95, 0.75, 0.1, 1)


def add_robot(
    world: Element, robot: RobotSpec, release: Release, rate: float, colour: Value
) -> Element:
    start = robot.start
    model = SubElement(world, "model", name=model_name(robot.name))
    fill(model, pose=(start.position.real, start.position.imag, 0, 0, 0, start.heading))
    odometry: dict[str, Value] = {
        "odom_topic": gazebo_topic(robot.name, "odometry"),
        "odom_publish_frequency": 2 * rate,
    }
    command, frames = (
        gazebo_topic(robot.name, "cmd_vel"),
        (f"{robot.name}/odom", f"{robot.name}/base_link"),
    )
    if robot.holonomic:
        _add_puck(model, robot, colour)
        release.plugin(model, "VelocityControl", topic=command)
        release.plugin(
            model, "OdometryPublisher", odom_frame=frames[0], robot_base_frame=frames[1], **odometry
        )
    else:
        scale = robot.radius / _RADIUS
        _add_pioneer(model, scale, colour)
        limits = {
            "linear_velocity": robot.max_speed, "linear_acceleration": robot.max_accel,
            "angular_velocity": robot.max_turn_rate, "angular_acceleration": robot.max_turn_accel,
        }  # fmt: skip
        release.plugin(
            model, "DiffDrive", left_joint="left_axle", right_joint="right_axle",
            wheel_separation=_TRACK * scale, wheel_radius=_WHEEL_RADIUS * scale, topic=command,
            frame_id=frames[0], child_frame_id=frames[1], **odometry,
            **{f"max_{key}": limit for key, limit in limits.items()},
            # Only a negative minimum limits braking.
            **{f"min_{key}": -limit for key, limit in limits.items()},
        )  # fmt: skip
    add_pose_publisher(model, release, rate)
    return model


def add_pose_publisher(model: Element, release: Release, rate: float) -> None:
    release.plugin(
        model, "PosePublisher", publish_model_pose=True, publish_nested_model_pose=True,
        publish_link_pose=False, update_frequency=rate,
    )  # fmt: skip


def _add_pioneer(model: Element, scale: float, colour: Value) -> None:
    length, width, height = size = [side * scale for side in _BODY]
    level, mass = 0.15 * scale, _BODY_MASS * scale**2
    body = SubElement(model, "link", name="base_link")
    inertia = [
        mass / 12 * (a * a + b * b) for a, b in ((width, height), (length, height), (length, width))
    ]
    add_mass(body, mass, (_BALANCE_X * scale, 0, 0.12 * scale), inertia)
    solid(body, "body", (_BODY_X * scale, 0, level, 0, 0, 0), "box", colour, size=size)
    # A Pioneer's round deck, and the arc of sonars under its front.
    top = level + height / 2
    deck = (_BODY_X * scale, 0, top + 0.005 * scale, 0, 0, 0)
    _add_disc(body, "deck", deck, colour, 0.19 * scale, 0.01 * scale)
    sonars = (0.09 * scale, 0, top - 0.025 * scale, 0, 0, 0)
    _add_disc(body, "sonars", sonars, _BLACK, 0.15 * scale, 0.052 * scale)
    # A ball that slides freely acts as a swivel caster does, and cannot jam.
    caster = (_CASTER_X * scale, 0, _CASTER_RADIUS * scale, 0, 0, 0)
    solid(body, "caster", caster, "sphere", _BLACK, friction=0.0, radius=_CASTER_RADIUS * scale)
    radius, mass = _WHEEL_RADIUS * scale, _WHEEL_MASS * scale**2
    for side, y in (("left", _TRACK * scale / 2), ("right", -_TRACK * scale / 2)):
        wheel = fill(SubElement(model, "link", name=f"{side}_wheel"), pose=(0, y, radius, 0, 0, 0))
        add_mass(wheel, mass, (0, 0, 0), [mass * radius**2 * share for share in (0.27, 0.5, 0.27)])
        upright = (0, 0, 0, math.pi / 2, 0, 0)
        _add_disc(wheel, "tyre", upright, _BLACK, radius, _WHEEL_WIDTH * scale)
        _add_disc(wheel, "hub", upright, _YELLOW, 0.6 * radius, 1.1 * _WHEEL_WIDTH * scale)
        # A cylinder would touch the ground on either rim, which changes the track as it turns.
        tread = SubElement(wheel, "collision", name="tread")
        fill(nest(tread, "geometry/sphere"), radius=radius)
        joint = SubElement(model, "joint", name=f"{side}_axle", type="revolute")
        fill(nest(fill(joint, parent="base_link", child=f"{side}_wheel"), "axis"), xyz=(0, 1, 0))


def _add_disc(
    link: Element, name: str, pose: Sequence[float], colour: Value, radius: float, length: float
) -> None:
    solid(link, name, pose, "cylinder", colour, collides=False, radius=radius, length=length)


def _add_puck(model: Element, robot: RobotSpec, colour: Value) -> None:
    """A holonomic robot slides without friction, at the velocity that it is given."""
    radius, body = robot.radius or 0.05, SubElement(model, "link", name="base_link")
    add_mass(body, 5.0, (0, 0, 0.05), [5.0 * radius**2 / 2] * 3)
    solid(
        body,
        "body",
        (0, 0, 0.05, 0, 0, 0),
        "cylinder",
        colour,
        friction=0.0,
        radius=radius,
        length=0.1,
    )


def add_mass(link: Element, mass: float, at: Sequence[float], inertia: Sequence[float]) -> None:
    inertial = fill(SubElement(link, "inertial"), pose=(*at, 0, 0, 0), mass=mass)
    fill(
        nest(inertial, "inertia"),
        ixx=inertia[0],
        iyy=inertia[1],
        izz=inertia[2],
        ixy=0,
        ixz=0,
        iyz=0,
    )
