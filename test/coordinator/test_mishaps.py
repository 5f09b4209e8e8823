"""Faults of real networks and sensors, put into the built-in simulator's readings."""

import cmath
import math

import numpy as np
import pytest

from embodied_swarm import load_mission
from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.robot.agent import Agent
from embodied_swarm.settings import Invalid
from support.remote import remotely
from support.runs import trace
from support.scenes import MISSIONS, load, trips


def tampering(change, then=lambda simulation: None):
    """For `each_tick`: `change` gets the time and every robot's readings."""

    def each_tick(simulation):
        if simulation.ticks == 0:
            sense = simulation._sense

            def tampered(*arguments):
                readings = sense(*arguments)
                change(simulation.time, readings)
                return readings

            simulation._sense = tampered
        then(simulation)

    return each_tick


def no_cameras(_, readings):
    for each in readings:
        each.sightings = None


@pytest.mark.parametrize("restart", [9.0, 12.0])
def test_a_new_coordinator_knows_where_a_dead_robot_stands(restart):
    mission = trips([(0, 5, -1.57), (-6, 0, 0), (0, -9, 0)], [(0, 0)])
    mission["steps"].append({"goto": {"goals": {"r1": [6, 0]}}})
    mission = load({**mission, "events": [{"at": 9, "fail": "r0"}]})

    def replace_coordinator(simulation):
        if simulation.ticks == restart * 10:
            simulation.coordinator = Coordinator(mission, name="second")

    run = trace(mission, each_tick=tampering(no_cameras, replace_coordinator))
    run.assert_clean()
    assert abs(run.path("r0")[-1]) < 0.1
    assert abs(run.path("r1")[-1] - 6) < 0.1


def test_a_new_coordinator_holds_a_robot_that_has_forgotten_its_place():
    sensing = {"localization": "odometry"}
    mission = load(trips([(0, 0, 0), (0, 3, 0)], [(6, 0), (30, 3)], sensing=sensing))

    def restart_both(simulation):
        if simulation.ticks == 50:
            simulation.agents[0] = Agent("r0", mission.scene)
        if simulation.ticks == 90:
            simulation.coordinator = Coordinator(mission, name="second")

    run = trace(mission, each_tick=restart_both)
    assert run.path("r0")[-1] == run.path("r0")[89]
    assert "restarted" in run.state.robots["r0"].reason


@pytest.mark.parametrize("apart", [2, 8, 30])
def test_two_robots_that_do_not_hear_each_other_pass(apart):
    def deafen(time, readings):
        no_cameras(time, readings)
        for each in readings[:2]:
            each.shared_poses = [heard for heard in each.shared_poses if heard[0].name == "r2"]

    x, warnings = apart / 2, []
    mission = trips([(-x, 0, 0), (x, 0, math.pi), (0, 9, 0)], [(x, 0), (-x, 0)])
    listen = tampering(deafen, lambda simulation: warnings.append(simulation.coordinator.warnings))
    trace(mission, each_tick=listen).assert_clean()
    assert "r0 does not hear r1, so the coordinator passes that pose on" in warnings[-1]


def test_a_frozen_pose_stops_a_robot_until_it_moves_again():
    kept = []

    def freeze(time, readings):
        if 2 < time < 8:
            kept.append(readings[0].fix)
            readings[0].fix = kept[0]

    run = trace(trips([(0, 0, 0)], [(6, 0)]), each_tick=tampering(freeze))
    run.assert_clean()
    # 0.3 m to notice, two ticks of delay, and braking from 1.2 m/s at 0.6 m/s².
    assert abs(run.path("r0")[79] - kept[0].position) < 0.3 + 0.12 + 0.24 + 1.2
    assert abs(run.path("r0")[-1] - 6) < 0.1


def test_a_base_that_restarts_near_its_origin_has_not_turned_back():
    def restart_base(time, readings):
        odometry = readings[0].odometry
        if time >= 6.5 and not origin:
            origin.extend([odometry.position, odometry.heading])
        if origin:
            odometry.position = (odometry.position - origin[0]) * cmath.rect(1, -origin[1])
            odometry.heading -= origin[1]

    origin, mission = [], trips([(0, 0, 0)], [(0.4, 0, 3)], sensing={"localization": "odometry"})
    mission["events"] = [{"at": 5, "command": "pause"}, {"at": 7, "command": "start"}]
    mission["steps"].append({"goto": {"goals": {"r0": [0, 3]}}})
    run = trace(mission, each_tick=tampering(restart_base))
    assert abs(origin[1]) > 1
    assert abs(run.path("r0")[-1] - 3j) < 0.2


@pytest.mark.parametrize(("rate", "speed"), [(2, 2), (1, 1), (10, 10)])
def test_a_long_step_of_an_ideal_robot_is_neither_a_jump_nor_a_restart(rate, speed):
    rest = {"sensing": {"localization": "odometry"}, "rate": rate}
    mission = trips([(0, 0, 0)], [(5, 0)], defaults={"model": "point", "max_speed": speed}, **rest)
    mission["steps"].append({"goto": {"goals": {"r0": [0, 0]}}})
    run = trace(mission)
    run.assert_clean()
    assert (run.path("r0").real.max(), run.path("r0")[-1]) == pytest.approx((5, 0), abs=1e-3)


def test_the_files_own_pause_ends_after_a_restart():
    events = [{"at": 1, "command": "pause"}, {"at": 8, "command": "start"}]
    mission = load(trips([(0, 0, 0)], [(5, 0)], events=events))

    def replace_coordinator(simulation):
        if simulation.ticks == 40:
            simulation.coordinator = Coordinator(mission, name="second")

    trace(mission, each_tick=replace_coordinator).assert_clean()


@pytest.mark.parametrize(("example", "cause"), [("carry", "a load"), ("relay", "never moves")])
def test_a_click_is_refused_where_it_would_break_the_step(example, cause):
    coordinator = Coordinator(load_mission(MISSIONS / f"{example}.yaml"), wait_for_robots=0)
    coordinator._gathered = True
    with pytest.raises(Invalid, match=cause):
        coordinator.send_to(0j)


def test_a_click_is_planned_beside_the_tick():
    late, refusals = remotely(0), []

    def click(simulation):
        late(simulation)
        if simulation.ticks in (10, 50):
            simulation.coordinator.send_to(99j if simulation.ticks == 10 else 5j)
        refusals[:] = simulation.coordinator.warnings

    run = trace(trips([(0, 0, 0)], [(18, 0)], world={"bounds": [-9, -9, 20, 9]}), each_tick=click)
    run.assert_clean()
    assert refusals == ["ignoring a goal: there is no room for the team at (0, 99)"]
    assert np.abs(run.path("r0") - 5j).min() < 0.1
