"""Missions on a real Gazebo server, with the real nodes. CI runs those that are not slow."""

import math
import os
from pathlib import Path

import numpy as np
import psutil
import pytest

from embodied_swarm import Summary, load_mission, run_mission
from embodied_swarm.mission.models import MODELS
from embodied_swarm.ros.gazebo_run import find_bridge
from support import turntable
from support.gazebo_missions import crate_and_walker
from support.labs import EXAMPLES
from support.live import wait_for
from support.runs import command_line, read_trajectory
from support.scenes import MISSIONS, trips, write

pytestmark = [pytest.mark.ros, pytest.mark.gazebo, pytest.mark.usefixtures("release")]


def start(graph, mission, *arguments):
    path = write(graph.folder, mission) if isinstance(mission, dict) else mission
    words = command_line("run", path, "--gazebo", "--headless", "--out", graph.folder / "out")
    return graph.start([*words, *arguments])


def finish(graph, process):
    code, log = process.wait(900), graph.folder / "out" / "ros.log"
    assert code == 0, process.log.read_text() + (log.read_text() if log.exists() else "")
    summary = Summary.load(graph.folder / "out" / "summary.json")
    assert (summary.ok, summary.contacts) == (True, 0)
    return summary


def controller_of(run, robot):
    children = psutil.Process(run.pid).children()
    return next(each for each in children if f"__ns:=/{robot}" in each.cmdline())


def speeds_of(graph, robot):
    from nav_msgs.msg import Odometry

    return graph.listen(Odometry, f"/{robot}/odom", lambda message: message.twist.twist.linear.x)


def test_on_synthetic_sensors_two_robots_cross_and_the_world_waits_for_a_frozen_one(graph):
    from rosgraph_msgs.msg import Clock

    speeds = speeds_of(graph, "r0")
    clock = graph.listen(Clock, "/clock", lambda m: (m.clock.sec, m.clock.nanosec))
    run = start(graph, trips([(0, 0, 0), (0, 1, 0)], [(2, 1), (2, 0)]))
    wait_for(lambda: speeds and max(speeds) > 0.2, "r0 to drive")
    controller = controller_of(run, "r0")
    controller.suspend()
    try:
        frozen = len(clock)
        wait_for(lambda: len(clock) > frozen + 15 and len(set(clock[-15:])) == 1, "a still clock")
    finally:
        controller.resume()
    finish(graph, run)


def test_on_rendered_lidar_a_robot_passes_an_unmapped_crate_and_gives_way_to_a_walker(graph):
    from std_msgs.msg import String

    said = graph.listen(String, "/swarm/status", lambda message: message.data, best_effort=True)
    finish(graph, start(graph, crate_and_walker(0, length=3.5), "--sensors", "rendered"))
    assert any("it gives way to a person" in each for each in said)


def test_on_rendered_tags_alone_a_tanker_finds_its_worker(graph):
    mission = {
        "profile": "tags",
        "defaults": {"laser": None},
        "robots": [{"name": "a", "pose": [0, 0, 0]}, {"name": "b", "pose": [1.8, 0.3, -2.9]}],
        "steps": [{"feed": {"tanker": "a", "method": "embodied"}}],
    }
    summary = finish(graph, start(graph, mission))
    assert [each.worker for each in summary.meetings] == ["b"]
    assert summary.closest_approach < 0.3


@pytest.mark.slow
def test_rendered_senses_agree_with_the_true_poses(graph, release):
    sightings, beams = turntable.watch(graph, release, (1, 2, 3), seconds=7, turn_rate=1.0)
    found = sightings[np.isfinite(sightings[:, 2])]
    assert len(found) > 0.7 * len(sightings) > 5
    assert (np.median(np.abs(found[:, 2:]), axis=0) < (0.02, 0.01, 0.1)).all()
    assert beams.max() < 0.08


@pytest.mark.slow
@pytest.mark.parametrize("example", ["feed", "formation"])
def test_an_example_costs_what_it_does_in_the_built_in_simulator(graph, example):
    path = MISSIONS / f"{example}.yaml"
    summary = finish(graph, start(graph, path))
    assert summary.energy == pytest.approx(run_mission(load_mission(path)).energy, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_two_robots_of_each_model_change_places(graph, model):
    starts, goals = [(0, 0, 2.0), (3, 1, -1.0)], [(3, 1), (0, 0)]
    finish(graph, start(graph, trips(starts, goals, defaults={"model": model})))
    rows = read_trajectory(graph.folder / "out")
    ends = {row["robot"]: (float(row["x"]), float(row["y"])) for row in rows}
    assert max(map(math.dist, (ends["r0"], ends["r1"]), goals)) < 0.2


@pytest.mark.slow
def test_a_robot_whose_controller_dies_is_stopped(graph):
    speeds = speeds_of(graph, "r0")
    run = start(graph, trips([(0, 0, 0), (0, 3, 0)], [(90, 0), (90, 3)]))
    wait_for(lambda: speeds and speeds[-1] > 1.1, "top speed")
    controller_of(run, "r0").kill()
    killed = len(speeds)
    wait_for(lambda: abs(speeds[-1]) < 1e-3, "the robot to stand")
    # Odometry comes at 20 Hz: half a second of silence, then two of braking.
    assert 1.9 < (len(speeds) - killed) / 20 < 3.2


@pytest.mark.slow
@pytest.mark.parametrize(
    "example",
    sorted(set(EXAMPLES) - {"feed", "formation", "service"}),
)
def test_the_launch_file_runs_it_all(graph, launch, example):
    """The bridge that is installed goes by the name of ros_gz_bridge."""
    prefix = graph.folder / "bridge"
    index = prefix / "share/ament_index/resource_index/packages/ros_gz_bridge"
    program = prefix / "lib/ros_gz_bridge/parameter_bridge"
    for path in (index, program):
        path.parent.mkdir(parents=True)
    index.touch()
    program.symlink_to(Path(find_bridge()))
    graph.environment["AMENT_PREFIX_PATH"] = f"{prefix}:{os.environ.get('AMENT_PREFIX_PATH', '')}"
    for name in ("GZ", "IGN"):
        graph.environment |= {f"{name}_IP": "127.0.0.1", f"{name}_PARTITION": f"test{graph.domain}"}
    options = {"gui": "false", "autostart": "true", "out": graph.folder / "out"}
    finish(graph, launch("gazebo", mission=example, **options))
