import math
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from PIL import Image

from embodied_swarm import MissionError
from embodied_swarm.gazebo.people import Walkers
from embodied_swarm.gazebo.rendering import plan_rendering
from embodied_swarm.gazebo.sensors import first_beam
from embodied_swarm.gazebo.tag_images import TagDetector
from embodied_swarm.protocol.specs import Laser
from embodied_swarm.ros.processes import processes
from support.gazebo_missions import crate_and_walker
from support.runs import command
from support.scenes import load, trips, write

EYES = {
    "camera": {"mount": [0.1, 0, 0.4, 0]},
    "tags": [{"frame": "tag36h11:1", "mount": [0.2, 0, 0.3, 0]}],
}
NARROW = {"fiducials": {"fov": "70deg"}}


def pair(first=(), **keys):
    mission = trips([(0, 0), (0, 1)], [(1, 0)], **keys)
    mission["robots"][0].update(first)
    return mission


@pytest.mark.parametrize(
    ("mission", "sensors", "lasers", "cameras"),
    [
        (pair(profile="tags"), "", "r0 r1", "r0 r1"),
        (pair(profile="tags"), "synthetic", "", ""),
        (pair(profile="amcl"), "", "", ""),
        (pair(profile="amcl"), "rendered", "r0 r1", ""),
        (pair(EYES, sensing=NARROW), "", "", ""),
        (pair(EYES, sensing=NARROW), "rendered", "", "r0"),
    ],
)
def test_what_is_rendered_is_in_the_world_the_bridge_and_the_launch(
    tmp_path, mission, sensors, lasers, cameras
):
    flags = ("--sensors", sensors) if sensors else ()
    assert command("gazebo", write(tmp_path, mission), "--out", tmp_path, *flags).returncode == 0
    world = ElementTree.parse(tmp_path / "world.sdf")
    bridge = yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    bridged = {each["gz_topic_name"]: each["ros_topic_name"] for each in bridge}
    for kind, names, topic in (("gpu_lidar", lasers, "scan"), ("camera", cameras, "image_rect")):
        found = world.findall(f".//sensor[@type='{kind}']/topic")
        assert [bridged[each.text] for each in found] == [f"/{n}/{topic}" for n in names.split()]
    plan = processes(load(mission), "gazebo", sensors=sensors)
    assert [
        each.namespace[1:] for each in plan if each.executable == "swarm_tags"
    ] == cameras.split()
    pictures = [each.text for each in world.iter("albedo_map")]
    assert bool(pictures) == bool(cameras)
    for picture in pictures:
        image = np.pad(Image.open(tmp_path / picture).convert("L"), 20, constant_values=255)
        (tag,) = TagDetector("36h11", 0.1).detect(image, np.diag([500.0, 500.0, 1.0]))
        assert picture == f"tags/{tag.number}.png"


def test_a_robot_without_tags_gets_a_ring_of_its_own_that_faces_every_way():
    wiring = plan_rendering(load(pair(EYES, profile="tags"))).wiring
    assert [tag.frame for tag in wiring["r0"].tags] == ["tag36h11:1"]
    assert [tag.frame for tag in wiring["r1"].tags] == [f"tag36h11:{n}" for n in (0, 2, 3, 4)]
    x, y, _, yaw = np.array([tag.mount for tag in wiring["r1"].tags]).T
    assert np.exp(1j * yaw) == pytest.approx([1, 1j, -1, -1j])
    assert np.exp(1j * yaw) == pytest.approx((x + 1j * y) / np.hypot(x, y))


@pytest.mark.parametrize(
    ("mission", "cause"),
    [
        (pair(EYES), "at most 150deg"),
        (pair({"tags": [{"frame": "marker_3", "mount": [0] * 4}]}, profile="tags"), "marker_3"),
        (pair({"tags": [{"frame": "tag36h11:587", "mount": [0] * 4}]}, profile="tags"), "587'"),
    ],
)
def test_what_cannot_be_rendered_is_refused(mission, cause):
    with pytest.raises(MissionError, match=cause):
        plan_rendering(load(mission), "rendered")


@pytest.mark.parametrize(("fov", "beams"), [(360, 360), (180, 181), (270, 1081), (360, 8)])
def test_no_beam_runs_along_an_edge_of_gazebos_cube(fov, beams):
    laser = Laser(fov=math.radians(fov), beams=beams)
    angles = first_beam(laser) + laser.spacing * np.arange(beams)
    assert np.abs(np.cos(2 * angles)).min() > 0.6 * math.sin(laser.spacing)
    assert abs(angles[0] + laser.fov / 2) < 0.51 * laser.spacing


def test_a_body_keeps_to_its_persons_path_though_each_command_is_half_a_tick_late():
    walkers, state, rate = Walkers(load(crate_and_walker(0))), np.array([4.5 + 3j, -2]), 0
    for time in np.arange(0, 10, 0.1):
        if 2 < time < 8:
            assert state == pytest.approx([4.5 + 3j - 0.8j * (time - 1), 0], abs=0.02)
        elif not 0.85 < time < 9:
            assert state[1].real < -1.6
        last, rate = rate, np.array(walkers.velocity(0, time, state[0], state[1].real))
        state = state + 0.05 * (last + rate)
