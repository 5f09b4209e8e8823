from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.algorithms.feeding import meeting_points
from embodied_swarm.algorithms.feeding_order import best_plan, nearest_order
from embodied_swarm.algorithms.tours import order_points
from support.tours_known import (
    OPTIMA,
    brute_force_energy,
    random_problem,
    read_tsplib,
    rounded_length,
)


@given(st.integers(0, 10**6), st.integers(0, 7), st.booleans())
def test_a_short_path_through_fixed_points_equals_brute_force(seed, count, closed):
    points = np.random.default_rng(seed).integers(0, 6, (count, 2)) @ np.array([1, 1j])
    ends = [0j] * closed

    def length(order):
        return np.abs(np.diff([0j, *points[list(order)], *ends])).sum()

    order = order_points(0j, points, 0j if closed else None, 100)
    assert sorted(order) == list(range(count))
    if count <= 6:
        assert length(order) == pytest.approx(min(map(length, permutations(range(count)))))


@pytest.mark.slow
def test_eight_workers_are_ordered_as_by_brute_force():
    problem = {**random_problem(8, 8, 3), "reach": 0.84}
    assert best_plan(**problem).energy == pytest.approx(brute_force_energy(**problem), rel=1e-3)


@pytest.mark.parametrize("name", ["eil51", "berlin52"])
def test_costly_workers_give_the_optimal_tour_of_tsplib(public_data, name):
    cities = read_tsplib(public_data / "tsplib" / f"{name}.tsp")
    plan = best_plan(cities[0], cities[1:], worker_costs=2, home=cities[0])
    assert 1 <= rounded_length([cities[0], *plan.points]) / OPTIMA[name] <= 1.005


def test_a_wide_reach_takes_two_rings_of_workers_in_one_lap():
    """The tour through the workers themselves would zigzag, or take two laps."""
    ring = np.exp(2j * np.pi * np.arange(12) / 12)
    workers = np.concatenate([11 * ring, 9.2 * ring])
    xy = np.column_stack([workers.real, workers.imag])[np.random.default_rng(0).permutation(24)]
    plan = best_plan([10, 0], xy, worker_costs=2, reach=1.0, home=[10, 0])
    assert plan.energy == pytest.approx(12 * 20 * np.sin(np.pi / 12), rel=1e-3)


def test_a_long_search_is_repeatable_exact_for_its_order_and_beats_nearest_first():
    random = np.random.default_rng(1)
    workers, costs = random.uniform(0, 20, (16, 2)), random.uniform(0.3, 3, 16)
    plan = best_plan([0, 0], workers, worker_costs=costs, reach=0.5)

    def energy(order):
        order = list(order)
        return meeting_points([0, 0], workers[order], worker_costs=costs[order], reach=0.5).energy

    assert plan.order == best_plan([0, 0], workers, worker_costs=costs, reach=0.5).order
    assert sorted(plan.order) == list(range(16))
    assert plan.energy == pytest.approx(energy(plan.order))
    assert plan.energy < energy(nearest_order([0, 0], workers))


@pytest.mark.parametrize("count", [0, 1, 13])
def test_workers_that_are_all_in_reach_cost_nothing(count):
    assert best_plan([0, 0], np.ones((count, 2)), reach=2).energy == pytest.approx(0, abs=1e-6)
