import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embodied_swarm.behavior_api.control import Controller, Intent, Task
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.protocol.messages import Order
from embodied_swarm.protocol.readings import STOP, Fix, Odometry, Readings
from embodied_swarm.robot.agent import Agent
from embodied_swarm.sim.loop import Simulation
from embodied_swarm.sim.referee import Referee
from support.scenes import load, scatter, trips


def drive(change, ticks=30, **rest):
    """The outputs of a robot bound for (9, 0). `change` alters its readings from tick 10 on."""
    agent = Agent("r0", load(trips([(0, 0, 0), (0, 50)], [(9, 0)], **rest)).scene)
    outputs = []
    for tick in range(ticks):
        readings = Readings(
            Odometry(5 + 5j, 1.0, 0j), Fix(0j, 0.0), [], scan=np.zeros(0, complex),
            order=Order("run", 1, 0, Arrive(9 + 0j)),
        )  # fmt: skip
        if tick >= 10:
            change(readings, tick)
        outputs.append(agent.step(tick / 10, readings))
    return outputs


@pytest.mark.parametrize(
    ("key", "value", "rest", "reason"),
    [
        ("odometry", None, {}, "no odometry"),
        ("odometry", Odometry(complex(math.nan), 0.0, 0j), {}, "odometry holds NaN"),
        ("fix", None, {}, "no pose"),
        ("fix", Fix(0j, math.nan), {}, "pose holds NaN"),
        ("sightings", None, {"sensing": {"share_poses": False}}, "camera is silent"),
        ("sightings", [("r1", complex(math.nan), 0.0)], {"sensing": {"share_poses": False}}, "NaN"),
        ("scan", None, {"defaults": {"laser": {}}}, "no laser scan"),
    ],
)
def test_missing_data_stops_a_robot_within_half_a_second_until_it_returns(key, value, rest, reason):
    outputs = drive(lambda readings, tick: tick < 20 and setattr(readings, key, value), **rest)
    assert outputs[9].command.velocity.real > 0.5
    assert all(each.command == STOP and reason in each.status.reason for each in outputs[13:20])
    assert outputs[29].command.velocity.real > 0.5


def test_a_robot_that_hears_no_orders_stops():
    last = drive(lambda readings, _: setattr(readings, "order", None), ticks=21)[-1]
    assert (last.command, last.status.state) == (STOP, "waiting")


def test_only_the_clearing_of_its_own_stop_frees_a_robot():
    def change(readings, tick):
        readings.order.mode = "stop" if tick == 10 else "run"
        readings.order.stop = {10: "a.1", 15: "b.1", 20: "a.1"}.get(tick, "")

    outputs = drive(change)
    assert all(each.command == STOP and each.status.stop == "a.1" for each in outputs[10:20])
    assert outputs[20].command != STOP


@pytest.mark.parametrize(
    ("key", "wild"),
    [
        ("fix", Fix(3 + 3j, 2.0)),
        ("odometry", Odometry(0j, 1.0, 0j)),
        ("sightings", [("r1", 0.7 + 0j, 0.0)]),
        ("sightings", [("stranger", 0.7 + 0j, 0.0), ("r1", 2 + 3j, 0.0)]),
    ],
)
def test_one_wild_reading_changes_no_command(key, wild):
    def steady(readings, _):
        readings.sightings = [("r1", 2 + 3j, 0.0)]

    def disturbed(readings, tick):
        steady(readings, tick)
        if tick == 20:
            setattr(readings, key, wild)

    for calm, shaken in zip(drive(steady), drive(disturbed), strict=True):
        assert shaken.command == pytest.approx(calm.command, abs=1e-6)


@dataclass(frozen=True)
class Ram(Task):
    """Full speed at the nearest robot, or along a fixed arc, with no avoidance."""

    turn_rate: float | None

    def controller(self, robot, scene):
        return RamController(robot, scene)


class RamController(Controller):
    def step(self, task, view):
        if task.turn_rate is not None or not view.tracks:
            return Intent(twist=(9.0, 7.5 * (task.turn_rate or 0) * math.sin(view.now)))
        offset = min((track.position - view.position for track in view.tracks.values()), key=abs)
        return Intent(9 * offset / abs(offset), avoid=False)


@settings(max_examples=16)
@given(st.integers(0, 10**6), st.sampled_from(["pioneer3dx", "omni"]), st.booleans())
@pytest.mark.slow
def test_no_controller_can_drive_a_robot_into_anything(seed, model, share_poses):
    random = np.random.default_rng(seed)
    starts = [(x, y, random.uniform(-3, 3)) for x, y in scatter(random, 7, 7, 0.8)]
    world = {"bounds": [-1, -1, 11, 8], "obstacles": [{"circle": [8.5, 3], "radius": 0.5}]}
    sensing = {"share_poses": share_poses}
    mission = load(trips(starts, [(0, 0)], world=world, defaults={"model": model}, sensing=sensing))
    simulation, referee = Simulation(mission, seed), Referee(mission)
    tasks = [Ram(random.uniform(-1.7, 1.7) if i % 2 else None) for i in range(7)]
    orders = {f"r{i}": Order("run", 1, 0, task) for i, task in enumerate(tasks)}
    simulation.coordinator.step = lambda now, statuses: orders
    for _ in range(250):
        simulation.tick()
        referee.observe(simulation.time, simulation.plant.bodies.position)
    assert referee.first_contacts == []
    assert referee.distance.sum() > 5


def test_a_robot_that_senses_no_other_robot_stops():
    last = drive(lambda readings, _: setattr(readings, "sightings", None), ticks=32)[-1]
    assert (last.command, last.status.reason) == (STOP, "it neither hears nor sees any other robot")
    assert (
        last.shared_pose
        or drive(lambda readings, _: setattr(readings, "sightings", None), 33)[-1].shared_pose
    )


def test_a_base_that_restarts_after_a_silence_has_not_moved():
    def restart(readings, tick):
        readings.odometry = Odometry(0j, 0.0, 0j) if tick > 90 else None

    assert drive(restart, 95, sensing={"localization": "odometry"})[-1].status.position == 0
