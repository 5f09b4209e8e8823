import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embodied_swarm import MissionError
from embodied_swarm.algorithms.toda import double_bracket_flow
from support.blackouts import blacked_out, in_the_dark
from support.rearranging import FIDUCIALS, dark_sort, ends, off_slots, queue, shuffled, uneven_queue
from support.runs import trace
from support.scenes import load


def assert_on_slots(run, spacing=2.0, angle=0.0):
    run.assert_clean()
    slots = cmath.rect(spacing, angle) * np.arange(len(ends(run)))
    assert np.abs(ends(run) - slots).max() < 0.1


@pytest.mark.parametrize("ranks", [list(range(10))[::-1], shuffled(10, 0), [1, 0], [0]])
def test_pioneers_take_their_slots_in_under_45_s(ranks):
    run = trace(queue(ranks))
    assert_on_slots(run)
    assert run.time[-1] < 45


@pytest.mark.parametrize(
    ("degrees", "rising"), [(90, 1), (-90, -1), (120, -1), (-40, 1), (180, -1)]
)
def test_ranks_rise_with_x_or_on_a_vertical_line_with_y(degrees, rising):
    angle = math.radians(degrees)
    slots = [complex(*slot) for slot in load(queue([1, 2, 0], angle=angle)).plan()["slots"]]
    assert slots == pytest.approx([cmath.rect(2 * k, angle) for k in range(3)][::rising])


@pytest.mark.parametrize("model", ["pioneer3dx", "omni", "turtlebot4", "point"])
def test_a_close_slanted_line_is_sorted_by_any_model(model):
    run = trace(queue([3, 0, 2, 1], 0.8, 1.0, defaults={"model": model}))
    assert_on_slots(run, 0.8, 1.0)


def test_along_a_wall_both_lanes_are_on_the_free_side():
    assert_on_slots(trace(queue([4, 3, 2, 1, 0], world={"bounds": [-2, -0.5, 10, 4]})))


def test_values_set_the_order_and_ties_keep_theirs():
    mission = queue([0, 1, 2, 3])
    for robot, cost, charge in zip(
        mission["robots"], [2, 1, 2, 1], [0.5, 0.9, 0.1, 0.7], strict=True
    ):
        robot.update(cost=cost, battery={"capacity": 500, "charge": charge})
    mission["steps"] = [{"sort": {"by": "cost", "reverse": True}}]
    assert load(mission).plan()["order"] == ["r0", "r2", "r1", "r3"]
    mission["steps"].append({"sort": {"by": "battery"}})
    run = trace(mission)
    run.assert_clean()
    assert ends(run) == pytest.approx([2, 6, 0, 4], abs=0.15)


@pytest.mark.parametrize("method", ["direct", "toda"])
def test_the_rest_sort_themselves_round_a_dead_robot(method):
    events = [{"at": 0.3, "fail": "r0"}]
    run = trace(queue([3, 2, 0, 1], method=method, sensing=FIDUCIALS, events=events))
    run.assert_clean()
    assert (np.diff(ends(run)[1:].real) > 0.54).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ranks", "rest"),
    [
        ([5, 4, 3, 2, 1, 0], {"sensing": FIDUCIALS}),
        (shuffled(6, 1), {"sensing": FIDUCIALS}),
        (shuffled(6, 2), {"sensing": FIDUCIALS, "angle": math.pi / 2}),
        (shuffled(6, 3), {"defaults": {"model": "point"}}),
    ],
)
def test_the_toda_flow_sorts_robots_and_returns_them_to_the_line(ranks, rest):
    run = trace(queue(ranks, method="toda", **rest))
    run.assert_clean()
    local = ends(run) / cmath.rect(1, rest.get("angle", 0))
    assert (np.diff(local.real) > 0.54).all()
    assert np.abs(local.imag).max() < 0.15
    assert off_slots(run).max() < 0.2
    assert run.time[-1] < 90


POINTS = {"model": "point"}


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(2, 5), st.integers(0, 999), st.sampled_from([0.0, 0.3]))
def test_the_flow_of_points_keeps_its_spectrum_however_uneven_or_crooked(count, seed, crooked):
    mission = uneven_queue(count, seed, (0.3, 2.0), defaults=POINTS)
    mission["robots"][1]["pose"][1] += crooked
    run = trace(mission)
    run.assert_clean()
    turn = cmath.rect(1, -run.mission.plan()["direction"])
    slots = np.sort((run.position[0] * turn).real)
    assert (ends(run) * turn).real == pytest.approx(slots, abs=1e-3)


def test_two_points_follow_the_orbit_of_the_double_bracket():
    run = trace(queue([1, 0], 4.0, method="toda", defaults=POINTS))
    flow = double_bracket_flow([[4, 1e-3], [1e-3, 0]], [1, 2], np.linspace(0, 5, 2000))
    orbit = flow[:, 0, 0] + 1j * flow[:, 0, 1]
    assert np.abs(run.path("r0")[:, None] - orbit).min(axis=1).max() < 0.05
    assert run.position.real.sum(axis=1) == pytest.approx(4.0)


def test_points_flatten_their_orbits_between_walls():
    world = {"bounds": [-1, -0.8, 7, 0.8]}
    run = trace(queue([3, 1, 2, 0], method="toda", defaults=POINTS, world=world))
    run.assert_clean()
    assert off_slots(run).max() < 1e-3


def test_pioneers_in_order_stay_on_an_uneven_line():
    mission = uneven_queue(4, 0, sensing=FIDUCIALS)
    mission["steps"][0]["sort"]["order"] = [robot["name"] for robot in mission["robots"]]
    run = trace(mission)
    run.assert_clean()
    assert np.abs(run.position - run.position[0]).max() < 0.2


@pytest.mark.parametrize(
    ("profile", "seed"), [("mocap", 2), pytest.param("tags", 3, marks=pytest.mark.slow)]
)
def test_toda_finishes_among_pillars_in_a_blackout(profile, seed):
    dark = in_the_dark(blacked_out(dark_sort(seed, pillars=True), profile), seed)
    dark.assert_finished_alone()
    assert off_slots(dark.run).max() < 0.5  # Half of the least gap, so they are in order.


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"by": "cost", "autonomy": 60}, "cannot have autonomy: with method: direct"),
        ({}, "needs the key 'order' or 'by'"),
        ({"order": ["r0", "r1"], "by": "cost"}, "not both"),
        ({"order": ["r0"], "robots": ["r0", "r1"]}, "r1 must be in both"),
        ({"by": "battery"}, "r1 has no battery"),
    ],
)
def test_nonsense_is_refused(step, cause):
    with pytest.raises(MissionError, match=cause):
        load({**queue([1, 0]), "steps": [{"sort": step}]})


def test_a_wall_across_the_line_is_foreseen_and_fails_the_run():
    wall = {"polygon": [[0.9, -3], [1.1, -3], [1.1, 3], [0.9, 3]]}
    mission = load(queue([1, 0], world={"bounds": [-2, -3, 4, 3], "obstacles": [wall]}))
    assert "no route" in str(mission.problems()[0])
    assert "no route" in trace(mission).state.reason


@pytest.mark.ros
def test_both_methods_run_under_ros(graph):
    mission = queue([1, 0], 1.5)
    mission["steps"].append({"sort": {"order": ["r1", "r0"], "method": "toda"}})
    assert graph.run(mission, speed=2).energy > 6
