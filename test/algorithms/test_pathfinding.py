from itertools import combinations, pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from embodied_swarm.algorithms.pathfinding import Trip, find_paths


def graph_of(edges):
    size = np.max(edges) + 1
    one_way = csr_matrix((np.ones(len(edges)), tuple(np.transpose(edges))), (size, size))
    return one_way + one_way.T


GRID = graph_of(
    [
        (v, v + step)
        for v in range(16)
        for step in (1, 4)
        if v + step < 16 and (step == 4 or v % 4 < 3)
    ]
)
LINE = list(pairwise(range(9)))


def assert_sound(graph, trips, paths):
    steps = max(map(len, paths))
    padded = [path + path[-1:] * (steps - len(path)) for path in paths]
    for trip, path in zip(trips, padded, strict=True):
        assert (path[0], path[-1]) == trip[:2]
        assert all(a == b or graph[a, b] for a, b in pairwise(path))
    for one, other in combinations(padded, 2):
        assert all(a != b for a, b in zip(one, other, strict=True))
        assert all(a != b[::-1] for a, b in zip(pairwise(one), pairwise(other), strict=True))


@given(st.permutations(range(16)), st.permutations(range(16)), st.integers(1, 6))
def test_robots_on_a_grid_never_meet(starts, goals, count):
    trips = [Trip(*pair) for pair in zip(starts[:count], goals, strict=False)]
    paths = find_paths(GRID, trips)
    assert_sound(GRID, trips, paths)
    assert count > 1 or len(paths[0]) - 1 == shortest_path(GRID)[starts[0], goals[0]]


def test_pairs_swap_ends_of_a_line_only_if_it_has_a_bay():
    trips, with_bay = [Trip(0, 7), Trip(1, 8), Trip(7, 0), Trip(8, 1)], graph_of([*LINE, (4, 9)])
    assert find_paths(graph_of(LINE), trips) is None
    assert_sound(with_bay, trips, find_paths(with_bay, trips))


def can_be_solved(graph, trips):
    """Breadth-first over all placements, moving one robot at a time, which needs no ring."""
    seen = {start := tuple(trip.start for trip in trips)}
    for placement in (edge := [start]):
        for robot, vertex in enumerate(placement):
            for onward in graph[vertex].indices.tolist():
                after = (*placement[:robot], onward, *placement[robot + 1 :])
                if onward not in placement and after not in seen:
                    seen.add(after)
                    edge.append(after)
    return tuple(trip.goal for trip in trips) in seen


@given(
    st.lists(st.integers(0, 99), min_size=5, max_size=5),
    st.sets(st.sampled_from(list(combinations(range(6), 2))), max_size=1),
    st.permutations(range(6)),
    st.permutations(range(6)),
    st.integers(2, 4),
)
def test_paths_are_found_exactly_where_brute_force_finds_any(parents, more, starts, goals, count):
    graph = graph_of(list({(each % v, v) for v, each in enumerate(parents, 1)} | more))
    trips = [Trip(*pair) for pair in zip(starts[:count], goals, strict=False)]
    paths = find_paths(graph, trips)
    assert (paths is not None) == can_be_solved(graph, trips)
    if paths:
        assert_sound(graph, trips, paths)


def test_a_full_ring_does_not_turn():
    ring = graph_of([(0, 1), (1, 2), (2, 3), (0, 3)])
    assert find_paths(ring, [Trip(v, (v + 1) % 4) for v in range(4)]) is None
