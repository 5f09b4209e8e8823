from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from embodied_swarm.algorithms.formation_length import l2_length, shorten, shortest_path
from embodied_swarm.algorithms.formation_space import straight_line
from support.rearranging import ring

SEEDS = st.integers(0, 10**6)


def pair(count, seed):
    return np.random.default_rng(seed).uniform(-2, 2, (2, count, 2))


@settings(max_examples=30)
@given(SEEDS, st.integers(2, 6))
def test_the_shortest_path_is_the_best_of_all_matchings_and_keeps_robots_apart(seed, count):
    starts, goals = pair(count, seed)
    path = shortest_path(starts, goals, max_step=0.1)
    best = min(np.linalg.norm(order - starts) for order in permutations(goals))
    assert l2_length(path.places) == pytest.approx(best)
    assert (path.places[-1] == goals[path.goals]).all()
    assert np.linalg.norm(np.diff(path.places, axis=0), axis=2).max() <= 0.1 + 1e-12
    least = min(pdist(starts).min(), pdist(goals).min())
    assert min(pdist(row).min() for row in path.places) >= least / 2**0.5


@settings(max_examples=15)
@given(SEEDS, st.integers(1, 10))
def test_descent_shortens_the_line_until_every_robot_drives_straight(seed, count):
    starts, goals = pair(count, seed)
    line = straight_line(starts, goals)
    path = shorten(line)
    assert sorted(path.goals) == list(range(count))
    straight = starts + path.times[:, None, None] * (goals[path.goals] - starts)
    assert np.abs(path.places - straight).max() < 1e-7
    assert l2_length(path.places) <= l2_length(line.places) + 1e-9


def test_descent_takes_the_alternating_polygon_from_its_arcs_to_their_chords():
    arcs = straight_line(ring(6, 2), ring(6, 2, 0.5), max_step=0.01, twist=np.pi / 2)
    assert l2_length(arcs.places) == pytest.approx(6**0.5 * 2 * np.pi / 6, 1e-4)
    assert l2_length(shorten(arcs).places) == pytest.approx(6**0.5 * 4 * np.sin(np.pi / 12))


def test_a_team_on_its_goals_stays():
    starts = pair(4, 0)[0]
    for path in (shortest_path(starts, starts[::-1]), shorten(straight_line(starts, starts[::-1]))):
        assert l2_length(path.places) == 0
        assert path.goals.tolist() == [3, 2, 1, 0]
