import numpy as np
import pytest

from embodied_swarm.protocol.messages import Order, SharedPose, Status
from embodied_swarm.sim.radio import Radio
from support.runs import trace
from support.scenes import load, trips

NAMES = ["r0", "r1", "r2"]


def deliveries(radio, ticks=2, dead=(False,) * 3, **rest):
    mission = load(trips([(0, 0), (3, 0), (6, 0)], [(0, 0)], simulator={"radio": radio}, **rest))
    air = Radio(mission, np.random.default_rng(0))
    for _ in range(ticks):
        yield air.receive()
        air.send(
            np.array([0j, 3, 6]),
            np.array(dead),
            [Status(name, "idle", "", 0j, 0.0, 0j) for name in NAMES],
            dict.fromkeys(NAMES, Order("run")),
            [SharedPose(name, 0j, 0.0, 0j, 0.0, 0.0) for name in NAMES],
            [[other for other in NAMES if other != name] for name in NAMES],
        )


@pytest.mark.parametrize(
    ("radio", "dead", "reached"),
    [
        ({}, False, NAMES),
        ({"range": 4, "coordinator": "r0"}, False, NAMES[:2]),
        ({"range": 4, "coordinator": [-2, 0]}, False, NAMES[:1]),
        ({"range": 4, "coordinator": "r0", "mesh": True}, False, NAMES),
        ({"range": 4, "coordinator": "r0", "mesh": True}, True, NAMES[:1]),
        ({"walls": True, "coordinator": "r0"}, False, NAMES[:2]),
    ],
)
def test_only_robots_in_reach_hear_the_coordinator(radio, dead, reached):
    world = {"obstacles": [{"circle": [4.5, 0], "radius": 0.5}]}
    *_, last = deliveries(radio, dead=(False, dead, False), world=world)
    assert list(last.orders) == [each.name for each in last.statuses] == reached


def test_messages_come_late_by_the_delay():
    assert [bool(each.orders) for each in deliveries({"delay": 0.3}, 6)] == [False] * 4 + [True] * 2


def test_the_stated_share_is_lost():
    _, *rest = deliveries({"loss": 0.2}, 1001)
    assert sum(len(each.orders) for each in rest) / 3000 == pytest.approx(0.8, abs=0.02)
    assert sum(len(each.shared_poses.get(0, ())) for each in rest) / 2000 == pytest.approx(
        0.8, abs=0.03
    )


def test_a_mesh_carries_messages_round_a_wall_only_while_its_middle_robot_lives():
    wall = {"obstacles": [{"circle": [3, 0], "radius": 0.5}]}
    radio = {"walls": True, "mesh": True, "coordinator": "r0"}
    events = [{"at": 1, "fail": "r1"}]
    places = [(0, 0), (3, 2), (6, 0)]
    goals = [(0, 0), (3, 2), (8, 0)]
    scene = trips(places, goals, world=wall, simulator={"radio": radio})
    assert trace(scene).state.lost == ()
    assert trace({**scene, "events": events}).state.lost == ("r1", "r2")
