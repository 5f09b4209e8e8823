import math

import numpy as np
import pytest

from embodied_swarm import load_mission
from embodied_swarm.geometry import wrap
from embodied_swarm.mission.models import MODELS
from support.runs import trace
from support.scenes import MISSIONS, crossing, load, trips


def arrive(mission, seed=0):
    run = trace(mission, seed)
    run.assert_clean()
    for name, goal in run.mission.steps[0].goals.items():
        assert abs(run.path(name)[-1] - goal.position) < 0.12
    return run


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "noise", [{}, {"position_noise": 0, "heading_noise": 0, "odometry_drift": 0}]
)
def test_an_exact_head_on_swap_resolves(model, noise):
    fiducials = {"bearing_noise": 0, "range_noise": 0} if noise else {}
    rest = {"defaults": {"model": model}, "simulator": noise, "sensing": {"fiducials": fiducials}}
    run = arrive(trips([(0, 0, 0), (4, 0, math.pi)], [(4, 0), (0, 0)], **rest))
    assert run.energy < 1.1 * 8


@pytest.mark.parametrize("rate", [5, 10, 50])
def test_a_goal_straight_behind_is_reached_by_turning_on_the_spot(rate):
    run = arrive(trips([(0, 0, 0)], [(-3, 0, 1.0)], rate=rate))
    assert run.energy < 3.1
    assert abs(wrap(run.heading[-1, 0] - 1.0)) < 0.06


@pytest.mark.parametrize(
    ("count", "seed", "share_poses"),
    [(10, 0, True), (10, 1, False), pytest.param(50, 2, True, marks=pytest.mark.slow)],
)
def test_pioneers_cross_a_circle(count, seed, share_poses):
    arrive(crossing(count, sensing={"share_poses": share_poses}), seed)


def test_the_example_drives_near_the_shortest_routes():
    mission = load_mission(MISSIONS / "goto.yaml")
    assert arrive(mission).energy < 1.2 * mission.plan()["energy"]


def test_an_idle_robot_steps_out_of_a_doorway():
    walls = [{"polygon": [[2, y], [3, y], [3, 9 * y], [2, 9 * y]]} for y in (0.5, -0.5)]
    world = {"bounds": [-2, -4.5, 8, 4.5], "obstacles": walls}
    run = arrive(trips([(0, 0, 0), (2.5, 0, 1)], [(6, 0)], world=world))
    assert abs(run.path("r1")[-1] - 2.5) > 0.6


def test_a_laser_takes_a_robot_round_what_no_map_has():
    world = {"obstacles": [{"circle": [3, 0], "radius": 0.8, "mapped": False}]}
    arrive(trips([(0, 0, 0)], [(6, 0)], world=world, defaults={"laser": {}}))
    assert trace(trips([(0, 0, 0)], [(6, 0)], world=world)).referee.contacts == 1


def test_a_walled_off_goal_is_foreseen_and_fails_with_the_reason():
    world = {
        "bounds": [-2, -2, 8, 2],
        "obstacles": [{"polygon": [[3, -2], [4, -2], [4, 2], [3, 2]]}],
    }
    mission = load(trips([(0, 0, 0)], [(6, 0)], world=world))
    assert "r0 cannot arrive: it has no route to (6, 0)" in str(mission.problems()[0])
    run = trace(mission)
    assert "r0 is stuck at (0" in run.state.reason or "r0 is stuck at (-0" in run.state.reason
    assert "no route to (6, 0)" in run.state.reason
    assert run.time[-1] < 10


def test_two_robots_with_one_goal_fail_in_bounded_time_without_touching():
    mission = load(trips([(0, 0, 0), (6, 0, 3)], [(3, 0), (3, 0)]))
    assert "0.00 m apart" in str(mission.problems()[0])
    run = trace(mission, limit=200)
    assert "no progress" in run.state.reason
    assert np.abs(run.path("r0") - run.path("r1")).min() > 0.54
