"""Drivers that are wrong, or restart: the robot copes, or stands and says why."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from embodied_swarm.protocol.readings import Command, Odometry
from embodied_swarm.sim.loop import Simulation
from support.drawn import angles, between, vectors
from support.runs import trace
from support.scenes import load, trips

ODOMETRY = {"sensing": {"localization": "odometry"}}
AMCL = {"simulator": {"pose_interval": [0.25, 0.2], "position_noise": 0.05}}


def quirk(odometry=None, fix=None, command=None, begin=0.0, end=math.inf):
    """For `each_tick`: each function alters what a driver gives or takes, for a time."""

    def install(simulation):
        if simulation.ticks:
            return
        sense, step = simulation._sense, simulation.plant.step

        def altered(change, value):
            return change(value) if change and value and begin <= simulation.time < end else value

        simulation._sense = lambda *given: [
            replace(each, odometry=altered(odometry, each.odometry), fix=altered(fix, each.fix))
            for each in sense(*given)
        ]
        simulation.plant.step = lambda sent: step([altered(command, each) for each in sent])

    return install


def held():
    first = []
    return lambda reading: (first.append(reading), first[0])[1]


def stands(install, seconds=12, start=(0, 0, 0.6), **rest):
    """Metres that a robot bound for (9, 0) drives, and what it says last."""
    simulation = Simulation(load(trips([start], [(9, 0)], **rest)))
    install(simulation)
    driven, reason = 0.0, ""
    while simulation.time < seconds:
        simulation.tick()
        driven += abs(simulation.plant.bodies.moved[0])
        status = simulation.coordinator._roster.latest.get("r0")
        reason = status.reason if status and status.state == "fault" else reason
    return driven, reason


TWISTS = {
    "in the odom frame": lambda o: replace(o, velocity=o.velocity * cmath.rect(1, o.heading)),
    "none": lambda o: replace(o, velocity=0j),
    "backwards": lambda o: replace(o, velocity=-o.velocity),
    "in millimetres": lambda o: replace(o, velocity=1000 * o.velocity),
}


@pytest.mark.parametrize("twist", TWISTS)
def test_a_wrong_twist_gives_way_to_the_poses_and_robots_still_pass_each_other(twist):
    mission = trips([(0, 0, math.pi), (6, 0, 0)], [(6, 0), (0, 0)])
    run = trace(mission, each_tick=quirk(odometry=TWISTS[twist]), limit=40)
    run.assert_clean()
    assert run.referee.closest_approach > 0.04


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda f: replace(f, position=1000 * f.position), "units"),
        (lambda f: replace(f, position=3.28 * f.position), "units"),
        (lambda f: replace(f, position=0.3 * f.position), "units"),
        (lambda f: replace(f, heading=f.heading + math.pi / 2), "x axis"),
        (lambda f: replace(f, heading=f.heading + math.pi), "x axis"),
        (lambda f: replace(f, position=complex(f.position.imag, f.position.real)), "x axis"),
        (lambda f: replace(f, heading=-f.heading), "right-handed"),
        (lambda f: replace(f, heading=1.0), "orientation"),
    ],
)
def test_a_pose_in_other_units_or_axes_stops_the_robot_and_is_named(change, cause):
    driven, reason = stands(quirk(fix=change), simulator={"position_noise": 0.001})
    assert driven < 1.5
    assert "its pose" in reason
    assert cause in reason


@pytest.mark.parametrize("rest", [{}, ODOMETRY, AMCL])
@pytest.mark.parametrize(
    "wrong",
    [
        lambda: quirk(odometry=lambda o: Odometry(1e3 * o.position, o.heading, 1e3 * o.velocity)),
        lambda: quirk(odometry=lambda o: Odometry(-o.position, o.heading, -o.velocity)),
        lambda: quirk(odometry=held()),
        lambda: quirk(command=lambda c: Command(-c.velocity, c.turn_rate)),
        lambda: quirk(command=lambda c: Command(c.velocity, -c.turn_rate)),
    ],
)
def test_odometry_or_a_base_that_is_wrong_stops_the_robot(wrong, rest):
    driven, reason = stands(wrong(), start=(0, 0, 0.1), **rest)
    assert driven < 2.2
    assert "odometry" in reason


@pytest.mark.parametrize("rest", [{}, ODOMETRY, AMCL])
def test_a_robot_goes_on_once_its_motors_come_on(rest):
    off = quirk(command=lambda _: Command(0j, 0.0), end=8)
    run = trace(trips([(0, 0, 0)], [(4, 0)], **rest), each_tick=off)
    run.assert_clean()
    assert abs(run.path("r0")[-1] - 4) < 0.25


def test_stop_and_start_clear_a_contradiction():
    events = [{"at": 4, "command": "stop"}, {"at": 5, "command": "start"}]
    reversed_ = quirk(command=lambda c: Command(-c.velocity, c.turn_rate), end=4)
    assert trace(trips([(0, 0, 0)], [(4, 0)]), each_tick=reversed_).state.phase == "failed"
    trace(trips([(0, 0, 0)], [(4, 0)], events=events), each_tick=reversed_).assert_clean()


@settings(max_examples=25)
@given(vectors(0, 3), angles, between(0.5, 6))
def test_a_driver_that_restarts_anywhere_is_survived(place, heading, time):
    origin = []

    def restarted(o):
        origin.append(o)
        turn = heading - origin[0].heading
        moved = (o.position - origin[0].position) * cmath.rect(1, turn)
        return replace(o, position=place + moved, heading=o.heading + turn)

    run = trace(trips([(0, 0, 1)], [(6, 0)]), each_tick=quirk(restarted, begin=time), limit=30)
    run.assert_clean()
    assert abs(run.path("r0")[-1] - 6) < 0.12
    assert np.abs(run.path("r0").imag).max() < 0.5


@pytest.mark.parametrize("time", [0.8, 3, 5])
def test_on_odometry_alone_a_restart_at_zero_costs_no_ground(time):
    origin = []

    def restarted(o):
        origin.append(o)
        moved = (o.position - origin[0].position) * cmath.rect(1, -origin[0].heading)
        return replace(o, position=moved, heading=o.heading - origin[0].heading)

    run = trace(trips([(0, 0, 1)], [(6, 0)], **ODOMETRY), each_tick=quirk(restarted, begin=time))
    assert abs(run.path("r0")[-1] - 6) < 0.3


def test_a_localizer_that_says_it_is_lost_stops_the_robot():
    lost = quirk(fix=lambda f: replace(f, position=f.position + 3, deviation=3.0), begin=2)
    driven, reason = stands(lost, start=(0, 0, 0), defaults={"max_speed": 0.5}, **AMCL)
    assert driven < 1.6
    assert "unsure by 3 m" in reason


def test_a_pose_off_the_floor_stops_the_robot_before_it_moves():
    millimetres = quirk(fix=lambda f: replace(f, position=1000 * f.position))
    driven, reason = stands(millimetres, start=(1, 1, 0), world={"bounds": [-2, -2, 12, 4]})
    assert (driven, "off the floor" in reason) == (0, True)


def test_a_pose_that_leaps_once_is_followed():
    leap = quirk(fix=lambda f: replace(f, position=f.position + 1j), begin=2)
    run = trace(trips([(0, 0, 0)], [(6, 0)]), each_tick=leap)
    run.assert_clean()
    assert abs(run.path("r0")[-1] - (6 - 1j)) < 0.12


def test_a_holonomic_robot_turns_its_laser_to_where_it_drives():
    pillar = {"obstacles": [{"circle": [-2, 0], "radius": 0.4, "mapped": False}]}
    defaults = {"model": "omni", "laser": {}}
    trace(trips([(0, 0, 0)], [(-5, 0)], world=pillar, defaults=defaults)).assert_clean()


@pytest.mark.parametrize("begin", [0.5, 0.9, 1.3, 1.7, 2.6])
def test_a_pose_that_freezes_for_a_while_is_no_contradiction(begin):
    frozen = quirk(fix=held(), begin=begin, end=begin + 4)
    trace(trips([(0, 0, 0)], [(6, 0)]), each_tick=frozen, limit=30).assert_clean()
