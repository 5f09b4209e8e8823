from collections import Counter
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.algorithms.control_graphs import (
    ControlGraph,
    NotAllowable,
    transition_graphs,
    transitions,
)
from embodied_swarm.algorithms.graph_counting import (
    allowable_bound,
    allowable_count,
    allowable_graphs,
    digraph_polynomial,
    distinct_graphs,
    graph_polynomial,
    mixed_polynomial,
)
from support.formations import EXAMPLE_GRAPHS


def is_allowable(matrix):
    """Constraints A and B, from the matrix alone: without a cycle, it is nilpotent."""
    degrees = matrix.sum(axis=0)
    acyclic = not np.linalg.matrix_power(matrix, len(matrix)).any()
    return degrees[0] == 0 and set(degrees[1:]) <= {1, 2} and acyclic


def canonical(edges, n):
    return min(tuple(sorted((p[a], p[b]) for a, b in edges)) for p in permutations(range(n)))


def class_of(graph):
    return canonical(np.argwhere(graph.adjacency()).tolist(), len(graph.robots))


def digraphs(n):
    pairs = list(permutations(range(n), 2))
    for chosen in product((0, 1), repeat=len(pairs)):
        yield [pair for pair, taken in zip(pairs, chosen, strict=True) if taken]


def matrix_of(edges, n):
    return np.array([[int((a, b) in edges) for b in range(n)] for a in range(n)])


@st.composite
def graphs_on(draw, n):
    names = ["R1", *draw(st.permutations([f"R{i + 1}" for i in range(1, n)]))]
    leaders = [st.lists(st.sampled_from(names[:i]), min_size=1, max_size=2, unique=True)
               for i in range(1, n)]  # fmt: skip
    return ControlGraph("R1", dict(zip(names[1:], map(draw, leaders), strict=True)))


PAIRS = st.integers(2, 12).flatmap(lambda n: st.tuples(graphs_on(n), graphs_on(n)))


@pytest.mark.parametrize(
    ("leaders", "robot", "cause"),
    [
        ({"b": ["a"], "c": []}, "c", "c has no leader.*constraint A"),
        ({"b": ["a"], "c": ["a"], "d": ["a", "b", "c"]}, "d", "d has 3 leaders.*constraint A"),
        ({"b": ["a", "a"]}, "b", "twice"),
        ({"b": ["z"]}, "b", "z, which is not in the formation"),
        ({"a": ["b"], "b": ["a"]}, "a", "follows nobody"),
        ({"b": ["b"]}, "b", "b follows b: a cycle"),
        ({"d": ["b"], "b": ["a", "c"], "c": ["b"]}, "b", "b follows c, which follows b.*B"),
    ],
)
def test_a_broken_constraint_names_its_robot(leaders, robot, cause):
    with pytest.raises(NotAllowable, match=cause) as error:
        ControlGraph("a", leaders)
    assert error.value.robot == robot


def test_a_cycle_that_passes_the_determinant_test_of_theorem_6_4_8_is_refused():
    matrix = matrix_of([(2, 1), (3, 1), (1, 2), (3, 2), (0, 3), (2, 3)], 4)
    assert abs(np.linalg.det(np.eye(4) - matrix)) > 0.5
    with pytest.raises(NotAllowable, match="cycle"):
        ControlGraph.from_adjacency(matrix)


@pytest.mark.parametrize(
    ("example", "initial", "final", "transition", "kinds"),
    [
        (5, "011 001 000", "010 001 000", "00- 000 000", {"R3": "4a"}),
        (
            6,
            "01000 00110 00001 00001 00000",
            "01000 00100 00010 00001 00000",
            "00000 000-0 0001- 00000 00000",
            {"R4": "1", "R5": "4a"},
        ),
        (
            7,
            "011000 000110 000011 000000 000000 000000",
            "011000 000100 000001 000010 000000 000000",
            "000000 0000-0 0000-0 000010 000000 000000",
            {"R5": "4b"},
        ),
    ],
)
def test_the_matrices_are_6_26_to_6_28(example, initial, final, transition, kinds):
    def read(rows):
        return [["-01".index(each) - 1 for each in row] for row in rows.split()]

    before, after = (ControlGraph("R1", each) for each in EXAMPLE_GRAPHS[example])
    assert before.adjacency().tolist() == read(initial)
    assert after.adjacency().tolist() == read(final)
    assert before.transition_matrix(after).tolist() == read(transition)
    assert ControlGraph.from_adjacency(read(initial)) == before
    assert {robot: each.kind for robot, each in transitions(before, after).items()} == kinds


@pytest.mark.parametrize(
    ("old", "new", "kind", "stages"),
    [
        ("a", "b", "1", ["b"]),
        ("ab", "bc", "2a", ["bc"]),
        ("ab", "cd", "2b", ["bc", "cd"]),
        ("a", "ab", "3a", ["ab"]),
        ("a", "bc", "3b", ["ab", "bc"]),
        ("ab", "b", "4a", ["b"]),
        ("ab", "c", "4b", ["bc", "c"]),
    ],
)
def test_the_seven_kinds_of_transition(old, new, kind, stages):
    before, after = (ControlGraph("a", {"b": "a", "c": "a", "d": "a", "j": j}) for j in (old, new))
    assert transitions(before, after) == {"j": (kind, tuple(map(tuple, stages)))}


def check_way(initial, final):
    ways = [transition_graphs(initial, final, parallel=each) for each in (True, False)]
    assert len(ways[0]) <= len(ways[1])
    for way in ways:
        assert (way[0], way[-1]) == (initial, final)
        matrices = [graph.adjacency(initial.robots) for graph in way]
        assert all(map(is_allowable, matrices))
        for a, b in pairwise(matrices):
            kept, simple = (a * b).any(axis=0), (a.sum(axis=0) == 1) & (b.sum(axis=0) == 1)
            assert (kept | simple)[1:].all()
            assert way is ways[0] or (a != b).any(axis=0).sum() == 1


@pytest.mark.slow
def test_every_graph_between_any_two_on_four_robots_is_allowable():
    matrices = [each for each in (matrix_of(e, 4) for e in digraphs(4)) if is_allowable(each)]
    graphs = [ControlGraph.from_adjacency(each) for each in matrices]
    assert set(allowable_graphs(4)) < set(graphs)
    for initial, final in product(graphs, repeat=2):
        check_way(initial, final)


@given(PAIRS)
def test_so_is_every_graph_between_random_ones_on_up_to_twelve(pair):
    check_way(*pair)


@given(PAIRS, st.data())
def test_a_repaired_graph_is_allowable_and_keeps_the_links_that_are_left(pair, data):
    graph = pair[0]
    lost = data.draw(st.sets(st.sampled_from(graph.robots), max_size=len(graph.robots) - 1))
    repaired = graph.without(lost)
    assert set(repaired.robots) == set(graph.robots) - lost
    assert is_allowable(repaired.adjacency())
    assert {edge for edge in graph.edges if lost.isdisjoint(edge)} <= set(repaired.edges)


@given(PAIRS, st.data())
def test_a_renamed_graph_is_isomorphic(pair, data):
    graph = pair[0]
    name = dict(zip(graph.robots, data.draw(st.permutations(graph.robots)), strict=True))
    leaders = {name[robot]: map(name.get, each) for robot, each in sorted(graph.as_dict().items())}
    renamed = ControlGraph(name[graph.lead], leaders)
    image = graph.isomorphism(renamed)
    assert {(image[a], image[b]) for a, b in graph.edges} == set(renamed.edges)


def test_isomorphism_agrees_with_trying_every_renaming():
    classes = {graph: class_of(graph) for graph in allowable_graphs(4)}
    for a, b in combinations(classes, 2):
        assert (a.isomorphism(b) is not None) == (classes[a] == classes[b])


@pytest.mark.parametrize(
    ("n", "labelled", "distinct"),
    [(1, 1, 1), (2, 1, 1), (3, 3, 3), (4, 18, 13), (5, 180, 79), (6, 2700, 633)],
)
def test_the_counts_of_allowable_graphs(n, labelled, distinct):
    graphs = set(allowable_graphs(n))
    assert allowable_count(n) == len(graphs) == labelled
    assert len(distinct_graphs(n)) == distinct
    if n <= 5:
        assert set(map(class_of, distinct_graphs(n))) == set(map(class_of, graphs))


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_polyas_polynomials_agree_with_brute_force(n):
    classes = {canonical(edges, n) for edges in digraphs(n)}
    both_ways = {each: sum((b, a) in each for a, b in each) for each in classes}
    mixed = Counter((len(each) - both, both // 2) for each, both in both_ways.items())
    assert mixed_polynomial(n) == mixed
    assert dict(enumerate(digraph_polynomial(n))) == Counter(map(len, classes))
    assert graph_polynomial(n) == [mixed[0, r] for r in range(n * (n - 1) // 2 + 1)]


def test_polyas_polynomials_are_those_of_the_thesis():
    assert digraph_polynomial(4) == [1, 1, 5, 13, 27, 38, 48, 38, 27, 13, 5, 1, 1]
    assert (allowable_bound(3), allowable_bound(4)) == (8, 78)
    assert (sum(graph_polynomial(6)), sum(digraph_polynomial(6))) == (156, 1_540_944)
