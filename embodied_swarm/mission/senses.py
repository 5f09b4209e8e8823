"""Whether the robots' senses are enough for a mission: what `check` refuses, and warns of."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.mission.simulator import Person, SimulatorSection
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import ALL_ROUND, RobotSpec, Scene
from embodied_swarm.settings import Invalid, listed
from embodied_swarm.world.floor import World

_PAIR_SIGMAS = 2 * math.sqrt(2)
"""Standard deviations of one pose's error that two robots keep between them."""


def refusals(step: Step, scene: Scene, simulator: SimulatorSection) -> Iterator[Invalid]:
    """What `step` lacks."""
    sensing = scene.sensing
    robots = [robot for name in step.members(scene) if not (robot := scene.robots[name]).ideal]
    if len(robots) < 2 or not step.senses_neighbours():
        return
    if not (sensing.share_poses or sensing.fiducials.enabled):
        yield Invalid(
            f"{step.kind} needs each robot to know where its neighbours are, and they have "
            "neither shared poses nor a camera; a laser cannot tell who a robot is"
        )
    blind = [robot for robot in robots if not scene.sight(robot)[0]]
    gap = step.docking_gap()
    if gap is None or not blind or not sensing.share_poses:
        return
    error = Margins.of(scene).least_gap + _PAIR_SIGMAS * simulator.position_noise
    if sensing.localization != "global" or error > gap:
        poses = "drift" if sensing.localization != "global" else f"allow no less than {error:.2f} m"
        yield Invalid(
            f"to meet within {gap:g} m, {_names(blind)} must have a laser or a camera: "
            f"shared poses {poses}",
            "meet_range",
        )


def validate_autonomy(step: Step, scene: Scene) -> None:
    """Raises `Invalid` if the step's robots may go on alone, and could not."""
    if not step.autonomy:
        return
    if why := step.needs_coordinator():
        raise Invalid(f"this {step.kind} cannot have autonomy: {why}", "autonomy")
    camera, robots = scene.sensing.fiducials, [scene.robots[n] for n in step.members(scene)]
    # A robot turns a narrow camera to where it drives only if poses are not shared.
    by_camera = camera.enabled and (camera.fov >= ALL_ROUND or not scene.sensing.share_poses)
    blind = [robot for robot in robots if robot.radius and not robot.has_all_round_laser]
    if blind and not by_camera and len(scene.robots) > 1:
        remedy = "set share_poses: false" if camera.enabled else "enable fiducials"
        raise Invalid(
            f"autonomy needs robots that sense their neighbours themselves, and {_names(blind)} "
            f"would need the radio; {remedy}, or give each a laser with a fov of 360deg",
            "autonomy",
        )


def cautions(scene: Scene, true_world: World, people: Sequence[Person]) -> Iterator[Invalid]:
    """Where the senses cannot keep robots from touching something."""
    sensing, robots = scene.sensing, [each for each in scene.robots.values() if each.radius]
    camera, drifts = sensing.fiducials, sensing.localization != "global"
    partly = [each for each in robots if not each.has_all_round_laser]
    laserless = [each for each in robots if not each.laser]
    sees_all_round = camera.enabled and camera.fov >= ALL_ROUND
    if len(robots) > 1 and partly and not sees_all_round and (drifts or not sensing.share_poses):
        poses = "their shared poses drift" if sensing.share_poses else "poses are not shared"
        yield Invalid(
            f"robots may touch each other: {poses}, and {_names(partly)} cannot see all round; "
            "give each a laser with a fov of 360deg",
            "sensing",
        )
    if drifts and laserless and not scene.world.is_open:
        yield Invalid(
            f"robots may touch walls: odometry drifts, and no laser corrects that of "
            f"{_names(laserless)}",
            "sensing",
        )
    if laserless and true_world is not scene.world:
        yield Invalid(
            f"robots may touch an obstacle that the map lacks: {_names(laserless)} cannot see it "
            "without a laser",
            "world", "obstacles",
        )  # fmt: skip
    if people and partly:
        yield Invalid(
            f"robots may strike people: {_names(partly)} cannot see them all round; "
            "give each a laser with a fov of 360deg",
            "world", "people",
        )  # fmt: skip
    if fastest := [each.speed for each in people if each.speed > scene.safety.obstacle_speed]:
        yield Invalid(
            f"robots may strike people: one walks at {max(fastest):g} m/s, and "
            f"safety.obstacle_speed allows for {scene.safety.obstacle_speed:g}",
            "world", "people",
        )  # fmt: skip


def _names(robots: Sequence[RobotSpec]) -> str:
    return listed([robot.name for robot in robots])
