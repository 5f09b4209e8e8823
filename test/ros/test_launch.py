"""The launch files, under real `ros2 launch` on a colcon build."""

import contextlib
import os
import re
import shutil
import signal

import psutil
import pytest

from embodied_swarm import Summary
from support.live import wait_for
from support.scenes import trips, write

pytestmark = pytest.mark.ros

MISSION = trips([(0, 0, 0), (2, 0, 3.14)], [(2, 0), (0, 0)])


def test_the_simulator_launches_and_ends_with_its_mission(graph, launch):
    mission, out = write(graph.folder, MISSION, "my mission 1.yaml"), graph.folder / "out"
    launched = launch("sim", mission=mission, autostart="true", out=out, speed=2)
    assert launched.wait(120) == 0
    assert Summary.load(out / "summary.json").ok
    assert "Traceback" not in launched.log.read_text()


def test_robots_and_their_coordinator_launch_apart(graph, launch):
    graph.start(graph.plan(MISSION)["simulator"])
    mission, states = graph.mission.path, graph.states()
    launched = [launch("robot", mission=mission, robot=name) for name in ("r0", "r1")]
    launched.append(launch("coordinator", mission=mission))
    graph.call("/swarm/start")
    wait_for(lambda: states and states[-1]["phase"] == "done", "the end")
    assert states[-1]["lost"] == []
    for each in launched:
        each.send_signal(signal.SIGINT)
        assert each.wait(30) == 0
        assert "finished cleanly" in each.log.read_text()


def nodes_of(launched):
    """The process ids of the nodes that it has started, by their executables."""
    started = re.findall(r"\[(\S+)\]: process started with pid \[(\d+)\]", launched.log.read_text())
    return {label.split("-")[0]: int(pid) for label, pid in started}


def survivors(launched):
    """The processes that still run in its session."""
    found = []
    for process in psutil.process_iter(["status"]):
        with contextlib.suppress(ProcessLookupError):
            if os.getsid(process.pid) == launched.pid and process.info["status"] != "zombie":
                found.append(process)
    return found


def test_a_profile_reaches_every_node(graph, launch):
    mission, out = write(graph.folder, MISSION), graph.folder / "out"
    launched = launch("sim", mission=mission, profile="amcl", autostart="true", out=out, speed=2)
    wait_for(lambda: graph.node.count_publishers("/r1/amcl_pose"), "AMCL's topic")
    assert launched.wait(120) == 0
    assert Summary.load(out / "summary.json").ok


def test_a_failed_mission_fails_the_launch(graph, launch):
    mission = MISSION | {"steps": [{"goto": {"goals": {"r0": [-50, 0]}, "timeout": 1}}]}
    path, out = write(graph.folder, mission), graph.folder / "out"
    launched = launch("sim", mission=path, autostart="true", out=out, speed=2)
    assert launched.wait(120) == 1
    assert re.search("Caught exception.*timed out after 1 s", launched.log.read_text())
    assert survivors(launched) == []


@pytest.mark.parametrize("victim", ["swarm_simulator", "swarm_coordinator"])
def test_a_killed_node_ends_the_others_and_fails_the_launch(graph, launch, victim):
    launched = launch("sim", mission=write(graph.folder, MISSION), out=graph.folder / "out")
    os.kill(wait_for(lambda: nodes_of(launched).get(victim), victim), signal.SIGKILL)
    assert launched.wait(60) == 1
    assert f"{victim} was ended by signal 9" in launched.log.read_text()
    assert survivors(launched) == []


def test_a_terminated_launch_leaves_no_node(graph, launch):
    states, launched = graph.states(), launch("sim", mission=write(graph.folder, MISSION))
    wait_for(lambda: states, "the coordinator")
    launched.terminate()
    assert launched.wait(60) != 0
    wait_for(lambda: not survivors(launched), "the nodes to end")


def test_a_missing_program_is_named_before_anything_starts(graph, launch):
    graph.environment["PATH"] = os.pathsep.join(
        each for each in os.get_exec_path() if not shutil.which("ign", path=each)
    )
    launched = launch("gazebo", mission=write(graph.folder, MISSION), release="fortress")
    assert launched.wait(60) == 1
    assert re.search("ros_gz_bridge is not installed|no program ign", launched.log.read_text())
    assert nodes_of(launched) == {}


def test_a_bad_mission_gives_its_cause(graph, launch):
    launched = launch("sim", mission=write(graph.folder, "robot: []"))
    assert launched.wait(60) != 0
    assert "mission.yaml:1: unknown key 'robot'" in launched.log.read_text()
