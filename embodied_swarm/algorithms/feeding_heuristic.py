"""The distributed heuristic for ideal robots, without a simulator (Litus, 5.5)."""

from __future__ import annotations

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from embodied_swarm.algorithms.feeding import FeedingPlan, feeding_problem, tanker_pull, worker_pull
from embodied_swarm.geometry import to_xy, unit

__all__ = ["HeuristicRun", "meeting_bound", "run_heuristic"]


@dataclass(frozen=True, eq=False)
class HeuristicRun(FeedingPlan):
    steps: tuple[int, ...]
    """How many steps each meeting took, from the one before."""
    gaps: tuple[float, ...]
    """How far each worker was from the tanker when its turn came."""


def meeting_bound(distance: float, reach: float, step: float) -> int:
    """Theorem 3: the tanker meets a worker `distance` away within ⌈4 L² / (ε (s - 2ε))⌉ steps."""
    if not 0 < step < reach / 2:
        raise ValueError("step must be greater than zero, and less than half the reach")
    return math.ceil(4 * distance**2 / (step * (reach - 2 * step)))


def run_heuristic(
    tanker: ArrayLike,
    workers: ArrayLike,
    *,
    tanker_cost: float = 1.0,
    worker_costs: ArrayLike = 1.0,
    reach: float = 0.1,
    step: float = 0.01,
) -> HeuristicRun:
    """Algorithm 2: all robots at once move `step` metres along their pulls, or stay.

    The defaults are those of Table 5.4. On a tie a worker stays, and the tanker moves. A waiting
    worker takes a neighbour within `reach` as a kink of the cost, which holds it and does not pull:
    as printed, the two would jump over each other until their turn came.
    """
    problem = feeding_problem(tanker, workers, tanker_cost, worker_costs, reach, None)
    meeting_bound(0.0, reach, step)
    places = [problem.start, *problem.workers[0].tolist()]
    costs = [problem.tanker_cost, *problem.costs[0].tolist()]
    points, steps, gaps, energy = [], [], [], 0.0
    while len(places) > 1:
        gaps.append(abs(places[1] - places[0]))
        steps.append(0)
        while abs(places[1] - places[0]) >= reach:
            for robot, pull in enumerate(_pulls(places, costs, reach)):
                if pull:
                    places[robot] += step * unit(pull)
                    energy += step * costs[robot]
            steps[-1] += 1
        points.append(places[0])
        del places[1], costs[1]
    return HeuristicRun(tuple(range(len(points))), to_xy(points), energy, tuple(steps), tuple(gaps))


def _pulls(places: list[complex], costs: list[float], reach: float) -> list[complex]:
    """For the tanker and then its queue; zero for a robot that stays."""
    if len(places) == 2:
        between = places[1] - places[0]
        return [between, 0j] if costs[0] <= costs[1] else [0j, -between]
    pull = tanker_pull(places[1] - places[0], places[2] - places[0], costs[0], costs[1])
    pulls = [pull if abs(pull) >= costs[0] * (1 - 1e-9) else 0j]
    last = len(places) - 1
    for robot, here in enumerate(places[1:], 1):
        sides = [places[robot - 1] - here, places[robot + 1] - here if robot < last else 0j]
        kinks = [
            side for side in range(1 + (robot < last)) if robot > 1 and abs(sides[side]) < reach
        ]
        for side in kinks:
            sides[side] = 0j
        pull, hold = worker_pull(sides[0], sides[1], costs[0]), costs[robot] + costs[0] * len(kinks)
        pulls.append(pull if abs(pull) > hold * (1 + 1e-9) else 0j)
    return pulls
