"""Choosing the essential links of a team: Pereira, Kumar and Campos, section 3.5.1.

`costs` is a symmetric (n, n) array, such as the distances between robots, with inf where two
cannot be linked. A link is a pair of indices (i, j) with i < j.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

__all__ = ["downhill_chain", "hamiltonian_links", "spanning_links"]


def spanning_links(costs: ArrayLike) -> list[tuple[int, int]]:
    """The minimum spanning forest. No connected graph has a lower worst link."""
    costs = np.asarray(costs, dtype=float)
    finite = np.isfinite(costs)
    # To scipy a zero is no link, and a common shift changes no tree's rank.
    shifted = np.where(finite, costs - costs[finite].min(initial=0.0) + 1.0, 0.0)
    rows, columns = minimum_spanning_tree(np.triu(shifted, 1)).nonzero()
    return sorted((int(min(pair)), int(max(pair))) for pair in zip(rows, columns, strict=True))


def hamiltonian_links(
    costs: ArrayLike, *, cycle: bool = False, budget: int = 20_000
) -> list[tuple[int, int]] | None:
    """A path or cycle through every robot, or None if none is found in `budget` steps.

    The problem is NP-complete, so as in the paper the search gives up in time. It is depth first,
    and tries the neighbour with the fewest ways on (Warnsdorff's rule), then the cheapest.
    """
    costs = np.asarray(costs, dtype=float)
    count = len(costs)
    if count < 2:
        return []
    cycle = cycle and count > 2
    linked = np.isfinite(costs) & ~np.eye(count, dtype=bool)
    near = [set(np.flatnonzero(row).tolist()) for row in linked]
    ends = sum(len(each) < 2 for each in near)
    if ends > (0 if cycle else 2) or connected_components(csr_matrix(linked))[0] > 1:
        return None
    starts = sorted(range(count), key=lambda i: len(near[i]))
    path: list[int] = []
    free = set(range(count))
    choices: list[Iterator[int]] = [iter(starts[:1] if cycle or ends else starts)]
    while choices and budget > 0:
        here = next(choices[-1], None)
        if here is None:
            choices.pop()
            free.update(path[-1:])
            del path[-1:]
            continue
        budget -= 1
        path.append(here)
        free.remove(here)
        if not free and (not cycle or path[0] in near[here]):
            return sorted((min(p), max(p)) for p in pairwise(path + path[:1] * cycle))
        onward = sorted((len(near[j] & free), costs[here, j], j) for j in near[here] & free)
        choices.append(iter([j for _, _, j in onward]))
    return None


def downhill_chain(costs: ArrayLike, heights: ArrayLike) -> list[int]:
    """The robots in the order of a chain that begins at robot 0. All `costs` must be finite.

    `heights` are the values of the navigation function, in the units of `costs`. A robot that is
    higher than the one before it, other than robot 0, has to overtake that one, and twice the
    difference is added to their link's cost. From the order of falling height, a stretch of the
    chain is reversed or one robot is moved for as long as that lowers the sum.
    """
    heights = np.asarray(heights, dtype=float)
    rises = np.maximum(heights[None, :] - heights[:, None], 0.0)
    rises[0] = 0.0
    steps = np.asarray(costs, dtype=float) + 2 * rises
    chain = [0, *(1 + np.argsort(-heights[1:], kind="stable")).tolist()]
    while True:
        trials = [chain]
        for i, j in combinations(range(1, len(chain) + 1), 2):
            part = chain[i:j]
            for changed in (part[::-1], part[1:] + part[:1], part[-1:] + part[:-1]):
                trials.append(chain[:i] + changed + chain[j:])
        orders = np.array(trials)
        sums = steps[orders[:, :-1], orders[:, 1:]].sum(axis=1)
        if sums.min() > sums[0] - 1e-9:
            return chain
        chain = trials[int(sums.argmin())]
