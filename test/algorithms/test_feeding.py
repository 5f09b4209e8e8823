from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.algorithms.feeding import meeting_points
from embodied_swarm.algorithms.feeding_order import best_plan, nearest_order
from support.conic import clarabel_energy


def scene(seed, workers, top_cost):
    random = np.random.default_rng(seed)
    return random.uniform(0, 20, (workers + 1, 2)), random.uniform(1, top_cost, workers + 1)


def solve(places, costs, solver=meeting_points, **rest):
    return solver(places[0], places[1:], tanker_cost=costs[0], worker_costs=costs[1:], **rest)


@pytest.mark.parametrize("top_cost", [1, 3, 100])
@pytest.mark.parametrize("layout", ["scattered", "collinear", "coincident"])
@pytest.mark.parametrize("reach", [0.0, 0.1, 0.84])
def test_the_plan_equals_clarabels_optimum(top_cost, layout, reach):
    for seed in range(6):
        places, costs = scene(seed, 10, top_cost)
        if layout == "collinear":
            places[:, 1] = 0.3 * places[:, 0]
        elif layout == "coincident":
            places = np.round(places / 10) * 10
        home = places[0] if seed % 2 else None
        expected = clarabel_energy(places[0], places[1:], costs[0], costs[1:], reach, home)
        assert solve(places, costs, reach=reach, home=home).energy == pytest.approx(
            expected, abs=1e-6, rel=1e-8
        )


@given(st.integers(0, 10**6), st.integers(1, 12), st.floats(0, 30))
def test_the_energy_is_that_of_the_points(seed, workers, reach):
    places, costs = scene(seed, workers, 10)
    plan = solve(places, costs, reach=reach)
    drive = np.linalg.norm(np.diff(np.vstack([places[0], plan.points]), axis=0), axis=1).sum()
    walks = np.maximum(np.linalg.norm(plan.points - places[1:], axis=1) - reach, 0)
    assert plan.energy == pytest.approx(costs[0] * drive + costs[1:] @ walks, abs=1e-9)


@given(st.integers(0, 10**6), st.floats(-3, 3), st.floats(-3, 4))
def test_the_energy_follows_rotation_translation_and_scale(seed, angle, power):
    places, costs = scene(seed, 6, 3)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    moved = solve(places @ turn * 10**power + 500, costs, reach=0.5 * 10**power)
    assert moved.energy == pytest.approx(
        solve(places, costs, reach=0.5).energy * 10**power, rel=1e-7
    )


def test_three_equal_robots_meet_at_the_fermat_point():
    corners = np.array([[0, 0], [2, 0], [1, 3**0.5]])
    plan = meeting_points(corners[0], corners[1:])
    assert plan.energy == pytest.approx(2 * 3**0.5)
    assert plan.points[0] == pytest.approx(corners.mean(axis=0), abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"tanker_cost": 0}, "greater than zero"),
        ({"worker_costs": [1, 2, 3]}, "one number, or 2"),
        ({"reach": -1}, "zero or more"),
        ({"home": [np.nan, 0]}, "finite"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        meeting_points([0, 0], [[1, 0], [2, 2]], **arguments)


@pytest.mark.parametrize(
    ("seed", "workers"), [(0, 1), (1, 3), (2, 4), (3, 5), (4, 5), (5, 5), (6, 6)]
)
def test_the_best_order_equals_brute_force(seed, workers):
    places, costs = scene(seed, workers, [1, 3, 100][seed % 3])
    least = min(
        clarabel_energy(places[0], places[list(order)], costs[0], costs[list(order)], 0.84)
        for order in permutations(range(1, workers + 1))
    )
    assert solve(places, costs, best_plan, reach=0.84).energy == pytest.approx(least, rel=1e-6)


def test_nearest_goes_on_from_each_worker():
    assert nearest_order([0, 0], [[-2, 0], [1, 0], [3, 0]]) == (1, 2, 0)
