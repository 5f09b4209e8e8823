import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.algorithms.descent import descend, downhill
from embodied_swarm.algorithms.rendezvous import (
    centroid,
    local_rule,
    rendezvous_energy,
    weber_point,
)
from support.gatherings import least_energy

TRIANGLE = np.array([[0, 0], [2, 0], [1, 3**0.5]])
LINE = np.column_stack([np.arange(6.0), np.zeros(6)])


def together(places):
    return np.ptp(places, axis=0).max() < 0.3


@given(st.integers(0, 10**6), st.integers(1, 12), st.sampled_from(["free", "line", "lattice"]))
def test_no_simplex_search_beats_the_weber_point(seed, count, layout):
    random = np.random.default_rng(seed)
    places, costs = random.uniform(0, 20, (count, 2)), random.uniform(1, 1 + seed % 4, count)
    if layout == "line":
        places[:, 1] = 0.3 * places[:, 0]
    elif layout == "lattice":
        places = np.round(places / 7)
    energy = rendezvous_energy(weber_point(places, costs), places, costs)
    assert energy <= least_energy(places, costs) * (1 + 1e-8) + 1e-12


def test_theorem_1_says_when_a_robot_stays():
    """The other two corners pull with √3."""
    assert weber_point(TRIANGLE) == pytest.approx(TRIANGLE.mean(axis=0))
    assert (weber_point(TRIANGLE, [1.74, 1, 1]) == 0).all()
    assert np.linalg.norm(weber_point(TRIANGLE, [1.72, 1, 1])) > 0.01


def test_the_centroid_is_weighted_by_cost():
    assert centroid([[0, 0], [4, 8]], [3, 1]) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("places", "costs", "cause"),
    [
        ([], 1, "at least one"),
        ([[0, np.nan]], 1, "finite"),
        (TRIANGLE, [1, 2], "one number, or 3"),
        (TRIANGLE, 0, "greater than zero"),
    ],
)
def test_bad_arguments_are_named(places, costs, cause):
    with pytest.raises(ValueError, match=cause):
        weber_point(places, costs)


def test_on_a_line_the_dynamic_rule_meets_and_the_static_one_fails_as_in_table_4_1():
    options = {"step": 0.05, "until": together, "max_steps": 200}
    dynamic = descend(LINE, local_rule(1.0, 0.1), **options)
    assert dynamic.finished
    assert dynamic.distances.sum() == pytest.approx(9, rel=0.1)
    assert not descend(LINE, local_rule(1.0, 0.1, starts=LINE), **options).finished


def test_a_cost_of_ones_own_spaces_relays_evenly_between_two_posts():
    def strain(places):
        return (np.diff(np.vstack([[0, 0], places, [4, 0]]), axis=0) ** 2).sum()

    run = descend([[0.5, 1], [1, -1], [3, 0.5]], downhill(strain, probe=0.04), step=0.02)
    assert run.finished
    assert run.paths[-1] == pytest.approx(np.array([[1, 0], [2, 0], [3, 0]]), abs=0.1)


def test_a_cost_with_a_kink_and_a_forbidden_region_is_descended():
    def cost(places):
        return np.inf if places[0, 0] < 0 else np.abs(places[0] - [-1, 1]).sum()

    run = descend([[1, 0]], downhill(cost), step=0.02)
    assert run.finished
    assert run.paths[-1, 0] == pytest.approx([0, 1], abs=0.06)


def test_a_rule_that_gives_nan_is_named():
    with pytest.raises(ValueError, match="robot 1"):
        descend(TRIANGLE, lambda robot, places: [0, np.nan if robot == 1 else 0])
