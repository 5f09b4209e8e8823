from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.algorithms.link_graphs import downhill_chain, hamiltonian_links, spanning_links


def disc_graph(seed, count, reach):
    places = np.random.default_rng(seed).uniform(0, 1, (count, 2)) @ [1, 1j]
    distances = np.abs(places[:, None] - places)
    return np.where(distances < reach, distances, np.inf)


def spans(links, count):
    reached = {0}
    for _ in range(count):
        reached |= {end for link in links if reached & set(link) for end in link}
    return len(reached) == count


@given(st.integers(0, 9999), st.integers(3, 6), st.floats(0.3, 0.9), st.booleans())
def test_a_hamiltonian_graph_is_found_exactly_when_brute_force_has_one(seed, count, reach, cycle):
    costs = disc_graph(seed, count, reach)
    tours = [
        sorted(tuple(sorted(pair)) for pair in pairwise(order + order[:1] * cycle))
        for order in permutations(range(count))
    ]
    tours = [tour for tour in tours if all(costs[link] < np.inf for link in tour)]
    assert hamiltonian_links(costs, cycle=cycle) in (tours or [None])


@given(st.integers(0, 9999), st.integers(2, 5))
def test_no_tree_is_cheaper_or_has_a_better_worst_link(seed, count):
    costs = disc_graph(seed, count, 2)
    every = combinations(combinations(range(count), 2), count - 1)
    trees = [[costs[link] for link in tree] for tree in every if spans(tree, count)]
    found = [costs[link] for link in spanning_links(costs)]
    assert sum(found) == pytest.approx(min(map(sum, trees)))
    assert max(found) == min(map(max, trees))


def test_robots_at_one_place_are_linked_and_far_ones_are_not():
    assert spanning_links([[0, 0, np.inf], [0, 0, np.inf], [np.inf, np.inf, 0]]) == [(0, 1)]


def test_a_hopeless_search_gives_up():
    sides = np.arange(40) < 18  # A path alternates between the sides, so it misses three robots.
    assert hamiltonian_links(np.where(sides[:, None] != sides, 1.0, np.inf), budget=500) is None


@given(st.integers(0, 9999), st.integers(2, 7))
def test_robots_on_a_line_are_chained_in_its_order(seed, count):
    places = np.append(0.0, np.random.default_rng(seed).uniform(0.1, 5, count - 1))
    chain = downhill_chain(np.abs(places[:, None] - places), -places)
    assert chain == np.argsort(places).tolist()


def test_a_chain_goes_uphill_rather_than_use_a_link_that_does_not_exist():
    places = np.array([0.0, -1.0, -2.0, -3.0])
    distances = np.abs(places[:, None] - places)
    assert downhill_chain(np.where(distances < 1.5, distances, 100), -places) == [0, 1, 2, 3]
