"""Whole missions on AMCL and on tags, and what a narrow camera makes a robot do."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from embodied_swarm.behavior_api.control import Controller, Intent, Task
from embodied_swarm.protocol.messages import Order
from embodied_swarm.protocol.readings import Odometry, Readings, Sources
from embodied_swarm.robot.perception import Perception
from embodied_swarm.sim.lidars import beam_angles
from embodied_swarm.sim.loop import Simulation
from support import labs
from support.formations import shaped
from support.runs import trace
from support.scenes import feeding, load, trips

NARROW = {"share_poses": False, "fiducials": {"fov": "66deg", "range": 5}}


@pytest.mark.parametrize("each_tick", [None, labs.another_lab])
@pytest.mark.parametrize("seed", range(2))
def test_robots_that_are_each_12_cm_off_dock_by_their_lasers(seed, each_tick):
    mission = feeding(seed, 3, workers=2) | {"profile": "amcl", "simulator": labs.POOR_AMCL}
    run = trace(mission, seed, each_tick)
    run.assert_clean()
    for meeting in run.state.meetings:
        gaps = np.abs(run.path("tanker") - run.path(meeting.worker)) - 0.54
        assert 0.04 < gaps.min() <= 0.3


@pytest.mark.parametrize("seed", range(3))
def test_without_a_laser_robots_on_amcl_keep_apart_by_its_covariance(seed):
    simulator = {"position_noise": 0.12, "pose_correlation": 0.9, "pose_interval": [0.25, 0.2]}
    rest = {"simulator": simulator | {"lag": 0.25}, "sensing": {"fiducials": {"enabled": False}}}
    starts = [(0, 0, 0), (6, 0, math.pi), (3, -3, math.pi / 2), (3, 3, -math.pi / 2)]
    trace(trips(starts, [(6, 0), (0, 0), (3, 3), (3, -3)], **rest), seed).assert_clean()


@pytest.mark.slow
@pytest.mark.parametrize("kind", labs.DOOR_STEPS)
def test_six_pass_a_door_on_amcl(kind):
    trace(labs.six_at_a_door(kind, 100), 100).assert_clean()


@pytest.mark.slow
@pytest.mark.parametrize("kind", labs.TAG_STEPS)
def test_each_distributed_method_finishes_on_tags(kind):
    mission = load(labs.by_tags(kind, 101))
    assert mission.problems() == mission.warnings() == []
    trace(mission, 101).assert_clean()


def test_bursts_of_loss_lose_no_robot_and_a_dead_one_is_still_lost():
    radio = {"loss": 0.1, "burst": 0.5}
    starts, goals = [(0, 2 * k) for k in range(6)], [(90, 2 * k) for k in range(6)]
    mission = trips(starts, goals, simulator={"radio": radio}, events=[{"at": 60, "fail": "r0"}])
    lost = []
    trace(mission, each_tick=lambda s: lost.append(s.coordinator.state().lost)).assert_clean()
    assert not any(lost[50:600])
    assert set(lost[700:]) == {("r0",)}


def test_a_laser_keeps_a_track_alive_behind_the_camera():
    misses = []

    def note(simulation):
        if simulation.time > 1 and (track := simulation.agents[0]._senses.tracker.tracks.get("r1")):
            me, true = simulation.agents[0]._senses.me, simulation.plant.bodies.position
            misses.append(abs(track.position - me.position) - abs(true[1] - true[0]))

    run = trace(trips([(0, 0, 0), (2, 0, 0)], [(-2, 1), (3, 2)], profile="tags"), each_tick=note)
    assert len(misses) >= len(run.time) - 12
    assert np.abs(misses[-10:]).max() < 0.03


@pytest.mark.parametrize("side", [-1, 1])
def test_a_robot_with_only_a_narrow_camera_looks_before_it_drives_past_a_blind_spot(side):
    run = trace(trips([(0, 0, 0), (0.5, 0.4 * side, 0)], [(4, 0)], sensing=NARROW))
    run.assert_clean()
    assert run.referee.closest_approach > 0.04


@dataclass(frozen=True)
class Reverse(Task):
    def controller(self, robot, scene):
        return ReverseController(robot, scene)


class ReverseController(Controller):
    def step(self, task, view):
        return Intent(twist=(-0.5, 0.0))


def test_a_robot_with_a_narrow_camera_does_not_reverse_into_one_that_it_has_not_seen():
    simulation = Simulation(load(trips([(0, 0, 0), (-1, 0, 0)], [(0, 0)], sensing=NARROW)))
    orders = {"r0": Order("run", 1, 0, Reverse())}
    simulation.coordinator.step = lambda now, statuses: orders
    for _ in range(100):
        simulation.tick()
        assert abs(np.diff(simulation.plant.bodies.position)[0]) > 0.54


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sensing": {"share_poses": False, "fiducials": {"enabled": False}}}, "nor a camera"),
        (
            {"sensing": {"fiducials": {"enabled": False}}, "simulator": {"position_noise": 0.12}},
            "must have a laser or a camera",
        ),
    ],
)
def test_check_refuses_a_step_that_the_senses_cannot_serve(keys, cause):
    (problem,) = load(feeding(0, 1, workers=2) | keys).problems()
    assert cause in str(problem)
    assert load(trips([(0, 0), (2, 0)], [(0, 5)], **keys)).problems() == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sensing": NARROW}, "touch each other"),
        ({"sensing": {"localization": "odometry"}, "world": {"bounds": [-9, -9, 9, 9]}}, "walls"),
        ({"world": {"people": [{"path": [[5, 5], [6, 6]]}]}}, "strike people"),
    ],
)
def test_check_warns_where_the_senses_cannot_keep_robots_clear(keys, cause):
    mission = trips([(0, 0), (2, 0)], [(0, 5)], **keys)
    (warning,) = load(mission).warnings()
    assert cause in str(warning)
    assert load(mission | {"profile": "amcl"}).warnings() == []


def test_the_first_scan_names_the_team_mates_that_stand_at_their_start_poses():
    mission = load(trips([(0, 0, 0), (-1.5, 0, 0), (-1.5, 9, 0)], [(0, 0)], profile="tags"))
    robot, plant = mission.scene.robots["r0"], Simulation(mission, 0).plant
    ranges = plant.sensors.scan(0, plant.bodies.position, plant.bodies.heading)
    scan = robot.laser.hits(ranges, beam_angles(robot.laser))
    senses = Perception(robot, mission.scene, Sources())
    for tick in range(3):
        senses.update(0.1 * tick, Readings(odometry=Odometry(0j, 0.0, 0j), scan=scan), 0.0)
    assert list(senses.tracker.tracks) == ["r1"]


def test_a_leader_that_takes_its_follower_for_a_person_looks_and_goes_on():
    def forget(simulation):
        if simulation.ticks == 120:
            simulation.agents[0]._senses.tracker.tracks.clear()

    mission = shaped("column", 2, goal=[10, 0]) | {"profile": "tags"}
    undisturbed, run = trace(mission), trace(mission, each_tick=forget)
    run.assert_clean()
    assert run.time[-1] < undisturbed.time[-1] + 25
