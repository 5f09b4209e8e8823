"""The launch files, under real `ros2 launch` on a colcon build."""

import signal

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


def test_a_bad_mission_gives_its_cause(graph, launch):
    launched = launch("sim", mission=write(graph.folder, "robot: []"))
    assert launched.wait(60) != 0
    assert "mission.yaml:1: unknown key 'robot'" in launched.log.read_text()
