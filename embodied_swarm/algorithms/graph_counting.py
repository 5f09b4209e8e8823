"""How many control graphs there are, and Pólya's counts of all graphs, which bound that.

After J. Desai, *Motion Planning and Control of Cooperative Robotic Systems* (1998), sections
6.4.3 to 6.4.5. All counts are exact integers.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, product

from embodied_swarm.algorithms.control_graphs import ControlGraph

__all__ = [
    "allowable_bound",
    "allowable_count",
    "allowable_graphs",
    "digraph_polynomial",
    "distinct_graphs",
    "graph_polynomial",
    "mixed_polynomial",
]


def allowable_count(n: int) -> int:
    """n! (n − 1)! / 2ⁿ⁻¹: the allowable graphs on n numbered robots (Theorem 6.4.1)."""
    _check_order(n)
    return math.factorial(n) * math.factorial(n - 1) >> (n - 1)


def allowable_graphs(n: int) -> Iterator[ControlGraph]:
    """Each graph on R1 to Rn in which every follower has one or two leaders of lower number."""
    _check_order(n)
    names = [f"R{index + 1}" for index in range(n)]
    for choice in product(*(_leader_choices(names[:index]) for index in range(1, n))):
        yield ControlGraph("R1", dict(zip(names[1:], choice, strict=True)))


def distinct_graphs(n: int) -> list[ControlGraph]:
    """One allowable graph of each isomorphism class, those with the fewest edges first.

    The thesis sifts all digraphs. This adds a last robot, in every way, to each class of n − 1.
    """
    _check_order(n)
    graphs = [ControlGraph("R1", {})]
    for size in range(2, n + 1):
        classes: dict[int, list[ControlGraph]] = {}
        for smaller in graphs:
            for leaders in _leader_choices(smaller.robots):
                graph = smaller.with_leaders(f"R{size}", leaders)
                alike = classes.setdefault(graph.fingerprint(), [])
                if not any(graph.isomorphism(each) for each in alike):
                    alike.append(graph)
        graphs = [graph for alike in classes.values() for graph in alike]
    return sorted(graphs, key=lambda graph: len(graph.edges))


def graph_polynomial(n: int) -> list[int]:
    """gₙ: entry k counts the unlabelled graphs with n vertices and k edges."""
    return _polya(n, directed=0, undirected=1)


def digraph_polynomial(n: int) -> list[int]:
    """dₙ(x) = mₙ(x, x²): entry k counts the unlabelled digraphs with k edges (Theorem 6.4.6)."""
    return _polya(n, directed=1, undirected=2)


def mixed_polynomial(n: int) -> dict[tuple[int, int], int]:
    """mₙ: entry (q, r) counts those with q directed and r undirected edges (Theorem 6.4.12)."""
    base = n * (n - 1) // 2 + 1
    counts = _polya(n, directed=1, undirected=base)
    return {(power % base, power // base): count for power, count in enumerate(counts) if count}


def allowable_bound(n: int) -> int:
    """Rₙ(1): the digraphs with n − 1 to 2n − 3 edges, as all allowable graphs have (6.4.7)."""
    return sum(digraph_polynomial(n)[n - 1 : max(2 * n - 2, 1)])


def _polya(n: int, directed: int, undirected: int) -> list[int]:
    """The coefficients of mₙ(z^directed, z^undirected). `directed` = 0 forbids directed edges.

    A permutation moves the pairs of vertices in orbits. One of length k is filled in
    1 + 2xᵏ + yᵏ ways, or in 1 + yᵏ if it brings a pair back reversed. With z a power of two
    larger than any coefficient, a polynomial is one integer, and its digits are the answer.
    """
    _check_order(n)
    pairs = n * (n - 1) // 2
    bits = 2 * pairs + 1

    def fillings(length: int, reversed_pair: bool = False) -> int:
        arrows = 0 if reversed_pair or not directed else 2 << bits * directed * length
        return 1 + arrows + (1 << bits * undirected * length)

    total = 0
    for cycles in _partitions(n, n):
        term = math.factorial(n)
        for length, count in Counter(cycles).items():
            term //= length**count * math.factorial(count)
        orbits: Counter[int] = Counter()
        for length in cycles:
            orbits[length] += (length - 1) // 2
            if length % 2 == 0:
                term *= fillings(length // 2, reversed_pair=True)
        for a, b in combinations(cycles, 2):
            orbits[math.lcm(a, b)] += math.gcd(a, b)
        total += term * math.prod(fillings(length) ** count for length, count in orbits.items())
    total //= math.factorial(n)
    return [total >> bits * power & (1 << bits) - 1 for power in range(pairs * undirected + 1)]


def _partitions(n: int, largest: int) -> Iterator[tuple[int, ...]]:
    if n == 0:
        yield ()
    for first in range(1, min(n, largest) + 1):
        for rest in _partitions(n - first, first):
            yield (first, *rest)


def _leader_choices(robots: Sequence[str]) -> list[tuple[str, ...]]:
    return [*combinations(robots, 1), *combinations(robots, 2)]


def _check_order(n: int) -> None:
    if n < 1:
        raise ValueError(f"a graph has at least one vertex, not {n}")
