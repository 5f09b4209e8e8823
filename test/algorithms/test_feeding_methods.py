from itertools import pairwise, permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embodied_swarm.algorithms.feeding import absorbed_points, meeting_points
from embodied_swarm.algorithms.feeding_heuristic import meeting_bound, run_heuristic
from embodied_swarm.algorithms.feeding_methods import first_order, nelder_mead, second_order
from embodied_swarm.algorithms.feeding_places import Tables, grid_lower_bound, meeting_places
from support.conic import clarabel_energy

seeds = st.integers(0, 10**6)


def scene(seed, workers, top_cost=3, side=20):
    random = np.random.default_rng(seed)
    return random.uniform(0, side, (workers + 1, 2)), random.uniform(1, top_cost, workers + 1)


def solve(solver, places, costs, **rest):
    return solver(places[0], places[1:], tanker_cost=costs[0], worker_costs=costs[1:], **rest)


def optimum(places, costs, reach=0.0, home=None):
    return clarabel_energy(places[0], places[1:], costs[0], costs[1:], reach, home)


@given(seeds)
def test_lemma_1_names_workers_whom_the_optimum_leaves_in_place(seed):
    places, costs = scene(seed, 6)
    costs[0] = 1.0
    absorbed, stays = solve(absorbed_points, places, costs), costs[1:] >= 2
    assert np.isnan(absorbed[~stays]).all()
    assert (absorbed[stays] == places[1:][stays]).all()
    assert solve(meeting_points, places, costs).points[stays] == pytest.approx(absorbed[stays])


@given(seeds, st.sampled_from([0.0, 3.0]), st.sampled_from(["open", "closed", "elsewhere"]))
def test_lemma_2_is_a_shortcut_only_where_it_is_the_optimum(seed, reach, end):
    places, costs = scene(seed, 5)
    costs[0] = 1.001 * costs[1:].sum()
    home = {"open": None, "closed": places[0], "elsewhere": places[1]}[end]
    assert (solve(absorbed_points, places, costs) == places[0]).all()
    plan = solve(meeting_points, places, costs, reach=reach, home=home)
    assert plan.energy == pytest.approx(optimum(places, costs, reach, home), rel=1e-7)


@pytest.mark.parametrize("method", [first_order, second_order, nelder_mead])
def test_each_method_finds_the_fermat_point_before_a_worker_that_stays(method):
    plan = method([0, 0], [[2, 0], [1, 3**0.5]], worker_costs=[1, 3])
    assert plan.energy == pytest.approx(2 * 3**0.5, rel=1e-3)
    assert method([0, 0], []).energy == 0


@pytest.mark.parametrize("method", [first_order, second_order])
def test_the_iterations_end_within_a_few_percent_of_the_optimum(method):
    """They stall where stops coincide; the thesis's two differ by 1.2% on its Map 2."""
    scenes = [scene(seed, 5) for seed in range(4)]
    ratios = [solve(method, *each, iterations=200).energy / optimum(*each) for each in scenes]
    assert 1 - 1e-8 <= min(ratios) <= np.mean(ratios) <= 1.03


@given(seeds, st.booleans())
def test_places_are_chosen_as_by_brute_force_for_any_costs(seed, returns):
    random = np.random.default_rng(seed)
    table = random.uniform(0, 9, (4, 8, 8))  # One-way streets, and some that are closed.
    table[random.random(table.shape) < 0.2] = np.inf
    tanker, workers, places, home = 0, [1, 2, 3], [4, 5, 6, 7], 0 if returns else None

    def energy(stops):
        drive = sum(table[0, a, b] for a, b in pairwise([tanker, *stops, *[0] * returns]))
        return drive + sum(table[i, workers[i - 1], stop] for i, stop in enumerate(stops, 1))

    plan = meeting_places(tanker, workers, places, lambda i, a, b: table[i, a, b], home=home)
    assert plan.energy == pytest.approx(min(map(energy, product(places, repeat=3))))
    assert plan.energy == pytest.approx(energy(plan.places))


def tables(seed, workers):
    random = np.random.default_rng(seed)
    places, robots = (random.uniform(0, 20, (count, 2)) @ [1, 1j] for count in (15, workers))
    walks = random.uniform(0.5, 3, (workers, 1)) * np.abs(robots[:, None] - places)
    return Tables(np.abs(places), np.abs(places[:, None] - places), walks, seed % 2 * abs(places))


@pytest.mark.parametrize("seed", range(6))
def test_order_and_places_together_equal_brute_force(seed):
    problem = tables(seed, 5)
    least = min(problem.plan(order).energy for order in permutations(range(5)))
    assert problem.best_plan(range(5)).energy == pytest.approx(least)


def test_the_search_for_a_longer_queue_comes_close_to_the_exact_one(monkeypatch):
    problems = [tables(seed, 11) for seed in range(2)]
    searched = np.array([each.best_plan(range(11)).energy for each in problems])
    monkeypatch.setattr("embodied_swarm.algorithms.feeding_places.SUBSETS_UP_TO", 11)
    exact = np.array([each.best_plan(range(11)).energy for each in problems])
    assert 1 - 1e-9 <= (searched / exact).mean() <= 1.02


@given(seeds, st.integers(1, 8), st.integers(1, 14))
def test_the_grid_bound_lies_below_the_optimum_by_no_more_than_its_slack(seed, workers, cells):
    places, costs = scene(seed, workers)
    rounding = np.linalg.norm(np.ptp(places, axis=0)) / cells / 2
    slack = rounding * (costs[1:].sum() + (2 * workers - 1) * costs[0])
    least = optimum(places, costs)
    assert least - slack - 1e-6 <= solve(grid_lower_bound, places, costs, cells=cells) <= least


@settings(max_examples=100)
@given(seeds, st.integers(1, 5), st.sampled_from([1, 3, 100]), st.floats(0.05, 0.49))
def test_theorem_3_bounds_the_steps_to_each_meeting(seed, workers, top_cost, share):
    reach = 0.5
    run = solve(run_heuristic, *scene(seed, workers, top_cost, 4), reach=reach, step=share * reach)
    assert len(run.steps) == workers
    for steps, gap in zip(run.steps, run.gaps, strict=True):
        assert (gap - reach) / (2 * share * reach) <= steps
        assert steps <= meeting_bound(gap, reach, share * reach)


def test_theorem_3_refuses_a_step_of_half_the_reach():
    assert meeting_bound(1.0, 1.0, 0.25) == 32
    with pytest.raises(ValueError, match="less than half the reach"):
        run_heuristic([0, 0], [[1, 0]], reach=0.1, step=0.05)
