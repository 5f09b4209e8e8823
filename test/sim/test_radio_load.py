"""A robot receives no more in a large team than in a small one, and still misses nobody.

Who is near is judged from the true positions, which no robot and no coordinator has.
"""

import math

import numpy as np
import pytest

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.protocol.readings import NEAREST
from support.listening import Listening, milling
from support.scenes import load, trips

PROMPT = 0.45
"""Seconds. A pose is due every 0.2 s, so one may be missed while a link is handed over."""


def block(count, x=0.0):
    return [(x + 2.0 * (index % 4), 2.0 * (index // 4)) for index in range(count)]


def test_the_busiest_robot_of_100_receives_about_what_one_of_10_does():
    """The busiest includes the checkpoint's keepers, and every order is weighed."""
    loads = []
    for count in (10, 100):
        team = Listening(milling(count), weigh=True)
        team.run(0.5)
        loads.append([each.max() for each in team.load(2)])
    assert (np.divide(loads[1], loads[0]) < 1.3).all()


@pytest.mark.slow
def test_the_messages_that_a_robot_receives_do_not_grow_without_a_coordinator_either():
    loads = []
    for count in (10, 100):
        team = Listening(milling(count, autonomy=60))
        team.run(0.5)
        team.end_coordinator()
        team.run(2)
        loads.append(team.load(1.2)[0].mean())
    assert loads[1] < 1.5 * loads[0]


@pytest.mark.parametrize(("is_led", "nearest"), [(True, NEAREST), (False, NEAREST // 2)])
def test_no_robot_of_a_milling_crowd_misses_one_of_its_nearest(is_led, nearest):
    """Gossip is slower than the coordinator, so the farther half may be heard of late."""
    team = Listening(milling(36, seed=1, autonomy=60))
    team.run(0.5)
    if not is_led:
        team.end_coordinator()
    before = team.simulation.plant.bodies.position.copy()
    assert team.longest_silence(8, nearest) < PROMPT
    assert np.abs(team.simulation.plant.bodies.position - before).mean() > 2


def shuffled(mission):
    """The robots have been put on each other's starts, so the mission's poses mislead."""
    team = Listening(mission)
    position = team.simulation.plant.bodies.position
    position[:] = np.random.default_rng(0).permutation(position)
    return team


def test_a_robot_knows_its_nearest_before_it_first_drives_wherever_it_was_put():
    team = shuffled(milling(49))
    while team.simulation.coordinator.phase != "running":
        team.run(0.1)
    assert not any(order.mode == "run" for order in team.orders.values())
    # Beyond two places of the grid, several robots tie for the eighth rank.
    assert team.longest_silence(1, NEAREST, within=4.2) < PROMPT


def test_robots_that_never_had_a_coordinator_find_their_nearest():
    team = shuffled(milling(49))
    team.end_coordinator()
    team.run(2)
    assert team.longest_silence(1, NEAREST) < PROMPT
    assert team.load(1.2)[0].mean() < 49 * 5 / 3


@pytest.mark.parametrize("is_led", [True, False])
def test_a_stranger_is_heard_long_before_it_reaches_a_group(is_led):
    """Each group is large enough to have no use for the other. r0 drives across, at top speed."""
    mission = trips([(8, 3, 0), *block(12), *block(12, x=22)], [(21, 3)])
    mission["steps"][0]["goto"]["autonomy"] = 60
    team = Listening(mission)
    team.run(0.5)
    assert team.heard[13:, 0].max() == -math.inf
    if not is_led:
        team.end_coordinator()
    position = team.simulation.plant.bodies.position
    while position[0].real < 20.5:
        assert team.longest_silence(0.5, 4) < PROMPT
        assert team.simulation.time < 30
        position = team.simulation.plant.bodies.position
    assert team.heard[13 + 4, 0] > team.simulation.time - PROMPT


@pytest.mark.parametrize("is_led", [True, False])
def test_a_robot_hears_the_far_one_that_its_task_names_and_no_other_far_one(is_led):
    team = Listening(trips([*block(12), *block(12, x=60)], [(0, 0)]))
    team.simulation.agents[1].watch = ("r23",)
    if not is_led:
        team.end_coordinator()
    team.run(3)
    poses = team.poses_from(2)
    assert poses[1, 23] == 10
    assert poses[1, 12:23].max() <= (0 if is_led else 4)


def test_a_new_coordinator_of_a_large_team_knows_where_the_dead_stand():
    """Two of the checkpoint's three keepers die with the coordinator, away from their starts."""
    starts = block(16)
    mission = trips(starts, [(x, y - 4) for x, y in starts[:2]] + [(4, -40)])
    mission["events"] = [{"at": 8, "fail": name} for name in ("r0", "r1")]
    team = Listening(mission)
    team.run(8)
    team.simulation.coordinator = Coordinator(load(mission), name="second")
    team.run(5)
    absent = {each.name: each.position for each in team.orders["r15"].absent}
    assert absent == pytest.approx({"r0": -4j, "r1": 2 - 4j}, abs=0.2)
    assert team.simulation.coordinator.state().time > 8
