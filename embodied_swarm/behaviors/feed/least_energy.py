"""The least energy on which a tanker could have met its workers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from embodied_swarm.algorithms.feeding import meeting_points
from embodied_swarm.algorithms.feeding_order import EXACT_UP_TO, best_plan
from embodied_swarm.behavior_api.direction import LeastEnergy
from embodied_swarm.behaviors.feed.planning import Feeding
from embodied_swarm.behaviors.feed.settings import FeedSettings
from embodied_swarm.protocol.specs import Scene

_MOST_PLANNED = 50
"""Workers up to which a plan among walls is quick enough to make again for a report."""


def least_feeding_energy(
    step: FeedSettings, scene: Scene, at: Mapping[str, complex], met: Sequence[str]
) -> LeastEnergy:
    """`met` lists the workers in the order of their meetings.

    The bound is the exact optimum without walls. If the order is free and the workers are too
    many for that, it is the optimum for a few of them: leaving a worker out never costs more.
    """
    home = at[step.tanker] if step.returns else None
    feeding = Feeding(scene, step.tanker, step.meet_range, home, step.places)
    if step.order == "given" and tuple(met) == step.members(scene)[1:]:
        counted, bound = met, meeting_points(**feeding.problem(met, at)).energy
    else:
        counted = _far_apart(step.tanker, met, at, scene)
        bound = best_plan(**feeding.problem(counted, at)).energy
    if step.returns:
        bound = max(bound - scene.robots[step.tanker].cost * step.tolerance, 0.0)
    is_exact = feeding.is_convex and len(counted) == len(met)
    if is_exact or (not feeding.is_convex and len(met) > _MOST_PLANNED):
        return LeastEnergy(bound)
    planned = feeding.plan("given", met, at, {}).energy
    return LeastEnergy(bound, planned if math.isfinite(planned) else None, "plan for this order")


def _far_apart(
    tanker: str, workers: Sequence[str], at: Mapping[str, complex], scene: Scene
) -> Sequence[str]:
    """The few workers that are dearest to reach from the tanker and from each other."""
    if len(workers) <= EXACT_UP_TO:
        return workers
    places = np.array([at[name] for name in workers])
    # A detour to a worker is driven twice, unless it is cheaper for the worker to come.
    prices = np.minimum([scene.robots[n].cost for n in workers], 2 * scene.robots[tanker].cost)
    apart, chosen = np.abs(places - at[tanker]), []
    for _ in range(EXACT_UP_TO):
        index = int((prices * apart).argmax())
        chosen.append(workers[index])
        apart = np.minimum(apart, np.abs(places - places[index]))
        apart[index] = -1.0
    return chosen
