"""`feed` among walls, at places, by battery, there and back, and with a queue that changes."""

import math
from concurrent.futures import Future
from itertools import permutations, product

import numpy as np
import pytest

from embodied_swarm import MissionError
from embodied_swarm.behavior_api.direction import Team, plan_at_once
from embodied_swarm.protocol.messages import Status
from embodied_swarm.world.routes import travel_distance
from support.live import wait_for
from support.runs import trace
from support.scenes import load

WALL = {"obstacles": [{"polygon": [[-0.1, -9], [0.1, -9], [0.1, 3], [-0.1, 3]]}]}
SQUARE = [(0, 0), (5, 0), (5, 5), (0, 5)]


def mission(starts, costs, model="point", **step):
    names = ["tanker", *(f"w{i}" for i in range(1, len(starts)))]
    robots = [
        {"name": name, "pose": list(start), "cost": cost, "model": model}
        for name, start, cost in zip(names, starts, costs, strict=True)
    ]
    return {"robots": robots, "steps": [{"feed": {"tanker": "tanker", **step}}]}


def fed(scene):
    """The run, and the workers in turn, once ground truth has proved each meeting."""
    run = trace(scene, limit=300)
    run.assert_clean()
    robots = run.mission.scene.robots
    for meeting in run.state.meetings:
        tanker, worker = (at(run, name, meeting.time) for name in ("tanker", meeting.worker))
        gap = abs(tanker - worker) - robots["tanker"].radius - robots[meeting.worker].radius
        assert gap <= run.mission.steps[0].meet_range
        assert run.mission.scene.world.in_sight(tanker, worker)
    return run, [meeting.worker for meeting in run.state.meetings]


def at(run, name, time):
    return run.path(name)[np.abs(run.time - time).argmin()]


def test_a_meeting_point_follows_the_way_round_a_wall():
    """Beyond the wall's end, three equal robots meet at the Fermat point of it and the workers."""
    starts = [(-4, 0), (6.1, 3), (3.1, 3 + 27**0.5)]
    scene = {**mission(starts, [1, 1, 1], meet_range=0, order="given"), "world": WALL}
    plan, least = load(scene).plan(), math.hypot(3.9, 3) + 0.2 + 6 * 3**0.5
    assert plan["energy"] == pytest.approx(least, rel=0.002)
    assert plan["points"][0] == pytest.approx([3.1, 3 + 3**0.5], abs=0.1)


@pytest.mark.parametrize("order", ["best", "nearest"])
def test_the_worker_just_behind_a_wall_is_met_last(order):
    scene = mission([(-1, -4), (1, -4), (-4, -2), (2, 2)], [1, 3, 3, 3], order=order)
    run, turns = fed({**scene, "world": WALL})
    assert turns == ["w2", "w3", "w1"]
    assert run.energy == pytest.approx(run.mission.plan()["energy"], rel=0.01)


@pytest.mark.slow
def test_pioneers_on_a_map_drive_about_what_was_planned(public_data):
    starts = [(-4, -4), (3, 5), (12, 0), (-3, 4), (7, 0)]
    world = {"map": str(public_data / "maps" / "depot" / "depot.yaml")}
    run, turns = fed({**mission(starts, [2, 1, 1, 3, 1.5], "pioneer3dx"), "world": world})
    assert len(turns) == 4
    assert run.energy <= 1.1 * run.mission.plan()["energy"]


@pytest.mark.parametrize("returns", [False, True])
def test_the_plan_at_places_equals_brute_force(returns):
    places, costs = [(-3, 4), (3, -2), (4, 4), (-2, -3)], [1.5, 1, 2, 1]
    starts = [(-4, 0), (4, -4), (-4, -5), (2, 6)]
    scene = mission(starts, costs, places=places, meet_range=0.5, **{"return": returns})
    loaded = load({**scene, "world": WALL})
    points = [complex(*each) for each in starts + places]
    metres = [[travel_distance(loaded.scene.world, 0, a, b) for b in points] for a in points]

    def energy(order, stops):
        way = [0, *stops, *[0] * returns]
        walks = sum(costs[w] * (metres[w][p] - 0.5) for w, p in zip(order, stops, strict=True))
        return walks + costs[0] * sum(metres[way[i]][way[i + 1]] for i in range(len(way) - 1))

    least = min(
        energy(o, s) for o in permutations([1, 2, 3]) for s in product(range(4, 8), repeat=3)
    )
    assert loaded.plan()["energy"] == pytest.approx(least)


@pytest.mark.parametrize("model", ["point", "pioneer3dx"])
def test_meetings_are_held_only_at_places(model):
    """The first worker starts in range of the tanker, and the second on a place."""
    places = [(3, 0), (3, 6)]
    run, turns = fed(
        mission([(0, 0), (0, 0.8), (3, 0), (5, 7)], [1, 1, 1, 3], model, places=places)
    )
    assert len(turns) == 3
    for meeting in run.state.meetings:
        assert min(abs(at(run, "tanker", meeting.time) - complex(*p)) for p in places) < 0.13


def test_places_that_cannot_work_are_named():
    with pytest.raises(MissionError, match="places need method: optimal"):
        load(mission(SQUARE, [1] * 4, places=[(1, 1)], method="embodied"))
    walled = load({**mission([(-3, 0), (3, 0)], [1, 1], places=[(0, 0)]), "world": WALL})
    assert "(0, 0) is in a wall" in str(walled.problems()[0])
    assert "no route to any one of the places" in trace(walled).state.reason


@pytest.mark.parametrize(
    ("model", "method"), [("point", "optimal"), ("pioneer3dx", "optimal"), ("point", "embodied")]
)
def test_the_tanker_returns_round_the_square(model, method):
    step = {"method": method, "meet_range": 0.1 if model == "point" else 0.3, "return": True}
    run, _ = fed(mission(SQUARE, [1, 3, 3, 3], model, **step))
    assert abs(run.path("tanker")[-1]) < 0.12
    assert run.energy == pytest.approx(20, rel=0.03 if model == "point" else 0.2)


def test_the_emptiest_battery_is_served_first_and_no_battery_last():
    scene = mission(SQUARE, [1] * 4, order="battery")
    scene["robots"][2]["battery"] = {"capacity": 100, "charge": 0.8}
    scene["robots"][3]["battery"] = {"capacity": 1000, "charge": 0.4}
    assert load(scene).plan()["order"] == fed(scene)[1] == ["w3", "w2", "w1"]


def test_battery_order_goes_by_the_charge_at_the_start_of_the_step():
    scene = mission(SQUARE[:3], [1] * 3, order="battery")
    scene["robots"][1]["battery"] = {"capacity": 100, "charge": 0.5}
    scene["robots"][2]["battery"] = {"capacity": 40, "charge": 0.6}
    scene["steps"].insert(0, {"goto": {"goals": {"w2": [5, 13]}}})
    assert [each.worker for each in trace(scene).state.meetings] == ["w2", "w1"]


@pytest.mark.parametrize("method", ["optimal", "embodied"])
@pytest.mark.parametrize("world", [{}, {"obstacles": [{"circle": [2.5, 2.5], "radius": 1}]}])
def test_workers_join_leave_and_queue_again(method, world):
    scene = mission(SQUARE, [1, 3, 3, 3], method=method, order="given", robots=["w1", "w2"])
    requests = [(1, {"leave": "w2", "join": "w3"}), (8, {"join": ["w1"]})]
    events = [{"at": time, "request": request} for time, request in requests]
    assert fed({**scene, "world": world, "events": events})[1] == ["w1", "w3", "w1"]


def directed(planner, **extra):
    loaded = load({**mission([(-2, 0), (2, 0), (3, 3), (-3, 3)], [1] * 4, **extra), "world": WALL})
    members = {
        name: Status(name, "moving", "", *robot.start, 0j)
        for name, robot in loaded.scene.robots.items()
    }
    return loaded.steps[0].director(loaded.scene, planner), members


def ask(director, **request):
    director.request(director.settings.requests(**request))


def test_among_walls_only_the_planner_plans_and_it_may_be_overtaken_by_a_request():
    jobs = []

    def later(work):
        jobs.append((work, Future()))
        return jobs[-1][1]

    director, members = directed(later)
    assert not director.step(Team(0.0, members, {})).tasks
    ask(director, leave="w2")
    for turn in range(2):
        work, future = jobs[turn]
        future.set_result(work())
        director.step(Team(1.0 + turn, members, {}))
    assert set(director.step(Team(60.0, members, {})).tasks) == {"tanker", "w1", "w3"}
    assert len(jobs) == 2


def test_a_restarted_director_keeps_the_queue_and_the_way_home():
    first, members = directed(plan_at_once, **{"return": True})
    first.step(Team(0.0, members, {}))
    ask(first, leave=("w1", "w2", "w3"))
    second, _ = directed(plan_at_once, **{"return": True})
    second.recall(first.memory())
    members["tanker"].position = -5 + 0j
    assert second.step(Team(1.0, members, {})).tasks["tanker"].goal == -2


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({}, "needs join or leave"),
        ({"leave": "tanker"}, "is the tanker"),
        ({"leave": "w3"}, "not in"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(request_, cause):
    with pytest.raises(ValueError, match=cause):
        ask(directed(plan_at_once, robots=["w1"])[0], **request_)


@pytest.mark.ros
def test_the_queue_changes_by_a_message_on_the_request_topic(graph):
    from std_msgs.msg import String

    scene = mission([(0, 0), (40, 0), (0, 3)], [1, 3, 3], "pioneer3dx", robots=["w1"])
    for process in graph.plan(scene, speed=2.0).values():
        graph.start(process)
    states, requests = graph.states(), graph.publisher(String, "/swarm/request")
    graph.call("/swarm/start")
    wait_for(lambda: states and states[-1]["details"].get("queues", {}).get("tanker"), "a queue")
    requests.publish(String(data="{join: w2, leave: w1}"))
    wait_for(lambda: states[-1]["phase"] == "done", "the end")
    assert [each["worker"] for each in states[-1]["meetings"]] == ["w2"]
