"""Frugal feeding stated for Clarabel: the independent optimum that the tests compare with."""

import clarabel
import numpy as np
from scipy import sparse


def clarabel_energy(tanker, workers, tanker_cost, costs, reach, home=None):
    return solve_cones(cone_programme(tanker, workers, tanker_cost, costs, reach, home))


def cone_programme(tanker, workers, tanker_cost, costs, reach, home=None):
    workers = np.asarray(workers, dtype=float)
    n = len(workers)
    costs, reach = np.broadcast_to(costs, n), np.broadcast_to(reach, n)
    # Variables: 2n coordinates, n leg lengths, n walks, the way home.
    entries, right = [], []

    def cone(length, extra, point, other, anchor):
        """length + extra >= |point - other - anchor|"""
        row = len(right)
        entries.append((row, length, -1.0))
        right.extend([extra, -anchor[0], -anchor[1]])
        for axis in (0, 1):
            entries.append((row + 1 + axis, 2 * point + axis, -1.0))
            if other is not None:
                entries.append((row + 1 + axis, 2 * other + axis, 1.0))

    for i in range(n + 1):
        entries.append((i, 3 * n + i, -1.0))
        right.append(0.0)
    for i in range(n):
        cone(2 * n + i, 0.0, i, i - 1 if i else None, (0, 0) if i else tanker)
        cone(3 * n + i, reach[i], i, None, workers[i])
    if home is not None:
        cone(4 * n, 0.0, n - 1, None, home)
    rows, columns, values = zip(*entries, strict=True)
    size = 4 * n + 1
    return (
        sparse.csc_matrix((size, size)),
        np.concatenate([np.zeros(2 * n), np.full(n, tanker_cost), costs, [tanker_cost]]),
        sparse.csc_matrix((values, (rows, columns)), shape=(len(right), size)),
        np.array(right, dtype=float),
        [clarabel.NonnegativeConeT(n + 1)]
        + [clarabel.SecondOrderConeT(3)] * (2 * n + (home is not None)),
    )


def solve_cones(programme, tolerance=1e-10):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    solution = clarabel.DefaultSolver(*programme, settings).solve()
    assert "Solved" in str(solution.status), solution.status
    return solution.obj_val


def feeding_optimum(mission, order):
    """The least energy for a mission's first step, if it meets its workers in `order`."""
    tanker, *workers = (mission.scene.robots[name] for name in ["tanker", *order])
    places = [(each.start.position.real, each.start.position.imag) for each in (tanker, *workers)]
    reach = [mission.steps[0].meet_range + tanker.radius + each.radius for each in workers]
    return clarabel_energy(
        places[0], places[1:], tanker.cost, [each.cost for each in workers], reach
    )
