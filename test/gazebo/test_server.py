"""Missions on a real Gazebo server, through ros_gz_bridge or else the stand-in relay."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from embodied_swarm import Summary, load_mission, run_mission
from embodied_swarm.gazebo.files import write_gazebo_files
from embodied_swarm.mission.models import MODELS
from support.live import wait_for
from support.runs import read_trajectory
from support.scenes import MISSIONS, trips

pytestmark = [pytest.mark.ros, pytest.mark.slow]

HERE = Path(__file__).parent
LIBRARIES = {
    "harmonic": ["gz-transport13"],
    "fortress": ["ignition-transport11", "ignition-math6"],
}


def succeeds(*words):
    return shutil.which(words[0]) and subprocess.run(words, capture_output=True).returncode == 0


@pytest.fixture(scope="module")
def release():
    for name, words in {"harmonic": ("gz", "sim"), "fortress": ("ign", "gazebo")}.items():
        if shutil.which(words[0]):
            versions = subprocess.run([*words, "--versions"], capture_output=True, text=True).stdout
            if versions[:1].isdigit():
                return name
    pytest.skip("no Gazebo server is installed")


@pytest.fixture(scope="module")
def bridge(release, tmp_path_factory):
    """The install prefix of ros_gz_bridge, or of the relay under that name."""
    if succeeds("ros2", "pkg", "prefix", "ros_gz_bridge"):
        return Path(
            subprocess.check_output(["ros2", "pkg", "prefix", "ros_gz_bridge"], text=True).strip()
        )
    libraries = LIBRARIES[release]
    if not succeeds("pkg-config", *libraries):
        pytest.skip(f"neither ros_gz_bridge nor the headers of {libraries[0]} are installed")
    prefix = tmp_path_factory.mktemp("bridge")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", *libraries], text=True)
    compiler = [os.environ.get("CXX", "g++"), "-std=c++17", f"-D{release.upper()}"]
    subprocess.run(
        [*compiler, HERE / "relay.cc", "-o", prefix / "relay", *flags.split()], check=True
    )
    for path, text in {
        "share/ament_index/resource_index/packages/ros_gz_bridge": "",
        "lib/ros_gz_bridge/parameter_bridge": (
            f'#!/bin/sh\nexec "{sys.executable}" "{HERE}/relay.py" "{prefix}/relay" "$@"\n'
        ),
    }.items():
        (prefix / path).parent.mkdir(parents=True)
        (prefix / path).write_text(text)
        (prefix / path).chmod(0o755)
    return prefix


@pytest.fixture
def server(graph, release, bridge):
    """Keeps Gazebo's transport on this host. Starts the server and the bridge of a plan."""
    for name in ("GZ", "IGN"):
        graph.environment |= {f"{name}_IP": "127.0.0.1", f"{name}_PARTITION": f"test{graph.domain}"}
    graph.environment["AMENT_PREFIX_PATH"] = f"{bridge}:{os.environ.get('AMENT_PREFIX_PATH', '')}"

    def start(mission, **options):
        plan = graph.plan(
            mission, "gazebo", release=release, gui=False, world=graph.folder, **options
        )
        write_gazebo_files(graph.mission, graph.folder, release)
        *ours, (_, relay), (_, gazebo) = plan.items()
        graph.start([gazebo.executable, *gazebo.arguments])
        setting = f"config_file:={relay.parameters['config_file']}"
        graph.start(
            [str(bridge / "lib/ros_gz_bridge/parameter_bridge"), "--ros-args", "-p", setting]
        )
        return {name: graph.start(process) for name, process in ours}

    return start


def finish(process, out):
    assert process.wait(900) == 0
    summary = Summary.load(out / "summary.json")
    print(*summary.lines(), sep="\n")
    assert (summary.ok, summary.contacts) == (True, 0)
    return summary


@pytest.mark.parametrize("example", ["feed", "formation"])
def test_an_example_drives_to_its_end(graph, server, example):
    path, out = MISSIONS / f"{example}.yaml", graph.folder / "out"
    summary = finish(server(path.read_text(), autostart=True, out=out)["gazebo"], out)
    assert summary.energy == pytest.approx(run_mission(load_mission(path)).energy, rel=0.1)


@pytest.mark.parametrize("model", MODELS)
def test_two_robots_of_each_model_change_places(graph, server, model):
    starts, goals = [(0, 0, 2.0), (3, 1, -1.0)], [(3, 1), (0, 0)]
    mission, out = trips(starts, goals, defaults={"model": model}), graph.folder / "out"
    finish(server(mission, autostart=True, out=out)["gazebo"], out)
    ends = {row["robot"]: (float(row["x"]), float(row["y"])) for row in read_trajectory(out)}
    assert max(map(math.dist, (ends["r0"], ends["r1"]), goals)) < 0.2


def test_a_robot_whose_controller_dies_is_stopped(graph, server):
    from nav_msgs.msg import Odometry

    speeds = graph.listen(Odometry, "/r0/odom", lambda message: message.twist.twist.linear.x)
    nodes = server(trips([(0, 0, 0)], [(90, 0)]), autostart=True)
    wait_for(lambda: speeds and speeds[-1] > 1.1, "top speed")
    nodes["r0"].kill()
    killed = len(speeds)
    wait_for(lambda: abs(speeds[-1]) < 1e-3, "the robot to stand")
    # Odometry comes at 20 Hz: half a second of silence, then two of braking.
    assert 1.9 < (len(speeds) - killed) / 20 < 3.2


@pytest.mark.parametrize(
    "example",
    sorted({path.stem for path in MISSIONS.glob("*.yaml")} - {"feed", "formation", "service"}),
)
def test_the_launch_file_runs_it_all(graph, server, release, launch, example):
    out = graph.folder / "out"
    options = {"release": release, "gui": "false", "autostart": "true", "out": out}
    finish(launch("gazebo", mission=example, **options), out)
