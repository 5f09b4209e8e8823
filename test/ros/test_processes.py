from pathlib import Path

import pytest

from embodied_swarm import MissionError
from embodied_swarm.ros.processes import processes
from support.scenes import load, trips

MISSION = load(trips([(0, 0), (0, 1)], [(1, 0)], team="blue"))
CONTROLLERS = [("swarm_controller", "/r0"), ("swarm_controller", "/r1")]


def listed(*arguments, **options):
    return [(each.executable, each.namespace) for each in processes(MISSION, *arguments, **options)]


def test_each_setup_starts_its_own_processes():
    coordinator = ("swarm_coordinator", "/blue")
    assert listed("sim") == [("swarm_simulator", "/blue"), coordinator, *CONTROLLERS]
    assert listed("robot", robot="r1") == CONTROLLERS[1:]
    assert listed("coordinator", rviz=True) == [coordinator, ("rviz2", "/blue")]
    assert listed("gazebo")[1:] == [
        coordinator,
        *CONTROLLERS,
        ("parameter_bridge", "/blue"),
        ("gz", ""),
        ("gz", ""),
    ]


def test_gazebo_starts_paused_and_its_clock_times_the_team():
    *nodes, server = processes(MISSION, "gazebo", release="fortress", gui=False, world=Path("/a b"))
    assert (server.executable, *server.arguments) == ("ign", "gazebo", "-s", "/a b/world.sdf")
    assert [each.parameters["use_sim_time"] for each in nodes[1:-1]] == [True] * 3


def test_the_view_follows_the_teams_name():
    assert ("/swarm/markers", "/blue/markers") in processes(MISSION, "coordinator", rviz=True)[
        1
    ].remappings


def test_an_unknown_robot_is_refused():
    with pytest.raises(MissionError, match="did you mean 'r1'"):
        processes(MISSION, "robot", robot="R1")
