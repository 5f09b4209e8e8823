import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from PIL import Image
from scipy.ndimage import distance_transform_cdt, gaussian_filter

from embodied_swarm import load_mission
from embodied_swarm.gazebo.files import world_text, write_gazebo_files
from embodied_swarm.gazebo.releases import RELEASES, installed_release
from embodied_swarm.gazebo.rendering import Rendering
from embodied_swarm.gazebo.topics import bridge_text
from embodied_swarm.gazebo.walls import cover
from embodied_swarm.geometry import Pose
from embodied_swarm.mission.examples import example_missions
from embodied_swarm.world.occupancy import FREE, OccupancyMap
from support.runs import command, environment
from support.scenes import ROOT, load, trips, write


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


@pytest.fixture
def awkward(tmp_path):
    """Every model, a reserved name, a concave polygon and a turned map."""
    pixels = np.full((12, 12), 254, np.uint8)
    pixels[1:3, 8:11] = 0
    Image.fromarray(pixels).save(tmp_path / "map.pgm")
    keys = {"resolution": 1, "origin": [-2, -2, 0.1], "free_thresh": 0.2, "occupied_thresh": 0.6}
    (tmp_path / "map.yaml").write_text(yaml.dump({"image": "map.pgm", **keys}))
    obstacles = [
        {"polygon": [[4, 0], [6, 0], [6, 2], [5, 1], [4, 2]]},
        {"circle": [3, 5], "radius": 1},
    ]
    world = {"map": str(tmp_path / "map.yaml"), "bounds": [-1, -1, 9, 9.5], "obstacles": obstacles}
    mission = trips([(0, y) for y in range(5)], [(1, 0)], world=world)
    for robot, model in zip(
        mission["robots"][1:], ["turtlebot3_burger", "turtlebot4", "omni", "point"], strict=True
    ):
        robot["model"] = model
    mission["robots"][1]["name"] = "world"
    return load(mission)


@pytest.mark.parametrize("name", example_missions())
def test_the_examples_worlds_are_current(name):
    mission, folder = load_mission(example_missions()[name]), ROOT / "worlds" / name
    assert (folder / "world.sdf").read_text() == world_text(
        mission, RELEASES["harmonic"], Rendering()
    ), "run scripts/generate"
    assert (folder / "bridge.yaml").read_text() == bridge_text(
        mission, RELEASES["harmonic"], Rendering()
    )


@pytest.mark.slow
def test_worlds_are_valid_under_libsdformat(tmp_path, awkward):
    query = ["pkg-config", "--cflags", "--libs"]
    found = [
        subprocess.run([*query, f"sdformat{major}"], capture_output=True, text=True).stdout
        for major in (14, 12)
        if shutil.which("pkg-config") and shutil.which("g++")
    ]
    if not any(found):
        pytest.skip("libsdformat's headers, pkg-config or g++ are not installed")
    program, source = tmp_path / "validate", Path(__file__).with_name("validate.cc")
    subprocess.run(["g++", "-std=c++17", source, "-o", program, *max(found).split()], check=True)
    worlds = [write_gazebo_files(awkward, tmp_path / release, release)[0] for release in RELEASES]
    result = subprocess.run(
        [program, *worlds, *ROOT.glob("worlds/*/world.sdf")], capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, "")
    worlds[0].write_text(worlds[0].read_text().replace("<child>left_wheel", "<child>no_wheel"))
    assert subprocess.run([program, worlds[0]], capture_output=True).returncode == 1


def test_walls_stand_where_the_floor_ends(awkward):
    floor = ElementTree.fromstring(world_text(awkward, RELEASES["harmonic"], Rendering())).find(
        "world/model/link"
    )
    boxes = [each for each in floor.findall("collision") if each.find("geometry/box") is not None]
    assert len(boxes) == 5 + 4 + 4 + 1
    for box in boxes:
        (x, y, *_, yaw), (length, width, _) = (
            numbers(box, "pose"),
            numbers(box, "geometry/box/size"),
        )
        inside = complex(x, y) + np.array(
            [0, 0.4 * length, -0.4 * length, 0.49j * width, -0.49j * width]
        ) * np.exp(1j * yaw)
        assert not awkward.true_world.clearance(inside).any()


@pytest.mark.parametrize(
    ("release", "library", "name"),
    [
        ("harmonic", "gz-sim-diff-drive-system", "gz::sim::systems::DiffDrive"),
        ("fortress", "ignition-gazebo-diff-drive-system", "ignition::gazebo::systems::DiffDrive"),
    ],
)
def test_the_command_writes_a_pioneer_and_its_bridge(tmp_path, release, library, name):
    assert command("gazebo", "feed", "--out", tmp_path, "--release", release).returncode == 0
    model = ElementTree.parse(tmp_path / "world.sdf").find("world/model[@name='w1']")
    drive = model.find(f"plugin[@filename='{library}'][@name='{name}']")
    assert sum(float(mass.text) for mass in model.iter("mass")) == 9
    assert [
        numbers(drive, key)[0]
        for key in ("wheel_radius", "wheel_separation", "min_linear_acceleration")
    ] == [0.0975, 0.33, -0.6]
    bridge = {
        each["ros_topic_name"]: each
        for each in yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    }
    assert bridge["/clock"]["direction"] == "GZ_TO_ROS"
    assert bridge["/w1/odom"]["gz_topic_name"] == drive.findtext("odom_topic")


def test_a_mission_that_removes_an_obstacle_is_refused_at_that_line(tmp_path):
    lines = [
        "robots: [{name: a, pose: [0, 0]}]",
        "world: {obstacles: [{circle: [2, 0], radius: 0.3, mapped: false}]}",
        "steps: [{goto: {goals: {a: [4, 0]}}}]",
        "events:",
        "  - {at: 9, fail: a}",
        "  - {at: 3, remove: 0}",
    ]
    path = write(tmp_path, "\n".join(lines))
    result = command("gazebo", path, "--out", tmp_path / "world")
    assert result.returncode == 2
    (message,) = result.stderr.splitlines()
    assert message.startswith(f"{path}:6: the event `remove` does not work in Gazebo")
    assert not (tmp_path / "world").exists()


def assert_covers(grid):
    blocks, solid = cover(grid), grid.cells != FREE
    covered = np.zeros_like(solid)
    for left, bottom, right, top in blocks:
        covered[bottom:top, left:right] = True
    assert covered[solid].all()
    assert distance_transform_cdt(~solid, "chessboard")[covered].max() <= 1
    return len(blocks)


@pytest.mark.parametrize("seed", range(3))
def test_coarse_walls_cover_every_wall_and_reach_one_cell_further_at_most(seed):
    cells = gaussian_filter(np.random.default_rng(seed).normal(size=(90, 120)), 2) > 0.1
    grid = OccupancyMap(cells.astype(np.uint8), 0.05, Pose(0j))
    assert assert_covers(grid) < len(grid.blocks) / 2


def test_the_depot_has_under_400_collision_shapes(public_data):
    world = {"map": str(public_data / "maps" / "depot" / "depot.yaml")}
    mission = load(trips([(-4, 0)], [(-3, 0)], world=world))
    assert_covers(mission.true_world.map)
    text = world_text(mission, RELEASES["harmonic"], Rendering())
    assert text.count("<collision ") < 400


@pytest.mark.parametrize(
    ("programs", "release"),
    [
        ({"gz": "8.10.0"}, "harmonic"),
        ({"gz": "9.5.0\n8.10.0", "ign": "6.16.0"}, "ionic"),
        ({"gz": "10.1.0"}, "jetty"),
        ({"gz": "Invalid arguments", "ign": "6.16.0"}, "fortress"),
        ({}, None),
    ],
)
def test_the_installed_release_is_found(tmp_path, monkeypatch, programs, release):
    for name, says in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\necho '{says}'\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert installed_release() == release


@pytest.mark.ros
@pytest.mark.parametrize(
    ("flags", "cause"), [(["--gazebo"], "scripts/gazebo"), (["--headless"], "needs --gazebo")]
)
def test_a_run_without_gazebo_says_what_it_needs(tmp_path, flags, cause):
    result = command("run", "goto", *flags, env=environment(PATH=str(tmp_path)))
    assert result.returncode == 2
    assert cause in result.stderr
