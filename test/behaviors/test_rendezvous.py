import math

import numpy as np
import pytest

from embodied_swarm import MissionError
from support.gatherings import has_gathered, least_energy, scattered, team, weber_energy
from support.runs import trace
from support.scenes import BEARINGS_ONLY, MISSIONS, load

SIX = [
    (method, dynamic) for method in ("optimal", "local", "centroid") for dynamic in (True, False)
]
WALL = {"polygon": [[-0.1, -9], [0.1, -9], [0.1, 3], [-0.1, 3]]}
CORNERS = [(0, 0), (8, 0), (4, 7)]


def gathered(scene, seed=0, names=None):
    run = trace(scene, seed, limit=300)
    run.assert_clean()
    assert has_gathered(run, names)
    return run


@pytest.mark.parametrize(("method", "bound"), [("optimal", 1.001), ("local", 1.03)])
@pytest.mark.parametrize("dynamic", [True, False])
@pytest.mark.slow
def test_point_robots_spend_about_the_weber_optimum(method, bound, dynamic):
    step = {"model": "point", "method": method, "dynamic": dynamic, "meet_range": 0.05}
    scenes = [scattered(seed, **step) for seed in range(3)]
    assert 0.98 <= np.mean([gathered(each).energy / weber_energy(each) for each in scenes]) <= bound


@pytest.mark.parametrize("dynamic", [True, False])
@pytest.mark.parametrize("count", [1, 2, 6])
def test_local_finishes_from_a_straight_line(count, dynamic):
    line = [(2 * x, x) for x in range(count)]
    scene = team(line, [1] * count, "point", method="local", dynamic=dynamic)
    assert gathered(scene).energy <= 1.01 * weber_energy(scene)


@pytest.mark.parametrize(("method", "dynamic"), SIX)
def test_ten_pioneers_gather_without_contact(method, dynamic):
    scene = scattered(7, method=method, dynamic=dynamic)
    assert gathered(scene).energy <= (1.3 if method == "centroid" else 1) * weber_energy(scene)


@pytest.mark.parametrize(
    ("count", "options", "sensing"),
    [
        (2, {"method": "local"}, {}),
        (30, {}, {}),
        (8, {"meet_range": 0.1}, {}),
        (6, {"model": "omni", "meet_range": 2}, {}),
        (8, {"method": "local"}, {**BEARINGS_ONLY, "fiducials": {}}),
    ],
)
def test_bodies_settle_whatever_their_number_range_and_senses(count, options, sensing):
    gathered({**scattered(3, count, **options), "sensing": sensing})


def test_the_plan_goes_round_a_wall_and_not_through_it():
    """Straight lines would have all meet at the third robot, or in the wall."""
    scene = team([(-4, 0), (4, 0), (0, 7)], [1, 1, 1], "point")
    plan = load({**scene, "world": {"obstacles": [WALL]}}).plan()
    corners = [(-0.1, 3), (0.1, 3), (0, 7)]
    expected = 2 * math.hypot(3.9, 3) + least_energy(corners, [1, 1, 1])
    assert plan["energy"] == pytest.approx(expected, rel=0.005)
    assert plan["point"] == pytest.approx([0, 3.05], abs=0.15)


@pytest.mark.parametrize("method", ["optimal", "local", "centroid"])
@pytest.mark.parametrize("model", ["point", "pioneer3dx"])
def test_robots_back_to_back_across_a_wall_have_not_met(method, model):
    places = [(-0.45, 0), (0.45, 0), (-0.45, -1), (0.45, -1)]
    scene = team(places, [1] * 4, model, method=method, meet_range=1.2)
    assert gathered({**scene, "world": {"obstacles": [WALL]}}).energy > 6


@pytest.mark.parametrize(("seed", "central"), [(0, "r7"), (9, "r4"), (10, "r3")])
def test_the_last_gap_is_closed_round_a_dead_robot(seed, central):
    mission = {**scattered(seed, 8, 1, 7), "events": [{"at": 3, "fail": central}]}
    gathered(mission, seed, [each["name"] for each in mission["robots"] if each["name"] != central])


def test_a_walled_in_robot_is_foreseen_and_fails_the_run_by_name():
    scene = team([(-4, 0), (4, 0)], [1, 1])
    mission = load({**scene, "world": {"bounds": [-5, -5, 5, 3], "obstacles": [WALL]}})
    assert "r1 has no route to r0" in str(mission.problems()[0])
    assert "r1 has no route to r0" in trace(mission).state.reason
    with pytest.raises(MissionError, match="no route"):
        mission.plan()


@pytest.mark.parametrize(("method", "dynamic"), SIX[:4])
def test_a_robot_that_becomes_costly_has_the_others_come_to_it(method, dynamic):
    scene = team(CORNERS, [1, 1, 1], "point", method=method, dynamic=dynamic)
    run = gathered({**scene, "events": [{"at": 1, "request": {"cost": {"r0": 5}}}]})
    assert abs(run.path("r0")[-1]) < 1.5


@pytest.mark.parametrize("method", ["optimal", "local"])
def test_robots_join_leave_and_die_on_the_way(method):
    scene = team(
        [*CORNERS, (-5, 5), (9, 9)], [1] * 5, method=method, robots=["r0", "r1", "r2", "r4"]
    )
    events = [{"at": 2, "request": {"join": "r3", "leave": ["r1"]}}, {"at": 3, "fail": "r4"}]
    run = gathered({**scene, "events": events}, names=["r0", "r2", "r3"])
    assert np.ptp(np.abs(run.path("r1")[run.time > 5])) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{}", "needs join, leave or cost"),
        ("{leave: r2}", "r2 takes no part"),
        ("{leave: [r0, r1]}", "last robot"),
        ("{join: r2, leave: r2}", "both join and leave"),
        ("{cost: {r0: 0}}", "cost of r0"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(text, cause):
    refused = []

    def ask(simulation):
        if simulation.time > 1 and not refused:
            with pytest.raises(ValueError, match=cause) as refusal:
                simulation.coordinator.request(text)
            refused.append(refusal)

    trace(team(CORNERS, [1] * 3, "point", robots=["r0", "r1"]), each_tick=ask).assert_clean()
    assert refused


def test_a_long_pause_does_not_end_the_method():
    scene = team(CORNERS, [1] * 3, "point")
    events = [{"at": 1, "command": "pause"}, {"at": 30, "command": "start"}]
    assert gathered({**scene, "events": events}).energy <= 1.001 * weber_energy(scene)


def test_the_example_gathers():
    gathered((MISSIONS / "rendezvous.yaml").read_text())


@pytest.mark.ros
def test_a_team_gathers_on_a_ros_graph(graph):
    scene = team([(0, 0), (4, 0), (2, 3)], [1, 1, 1], method="local")
    assert 3 < graph.run(scene, speed=2).energy < weber_energy(scene)
