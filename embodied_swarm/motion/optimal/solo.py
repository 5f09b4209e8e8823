"""The planner of `carry` for one platform, such as a formation's leader."""

from __future__ import annotations

import numpy as np

from embodied_swarm.algorithms.optimal_control import (
    Infeasible,
    InvalidProblem,
    OptimalControlError,
)
from embodied_swarm.algorithms.optimal_control.tracing import load_casadi
from embodied_swarm.geometry import Pose
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.optimal.clearance import ClearanceField
from embodied_swarm.motion.optimal.driving import Outline, Trip, optimise
from embodied_swarm.motion.optimal.initial_guess import follow_routes, manoeuvre
from embodied_swarm.motion.optimal.trajectory import Limits, Trajectory, half_track
from embodied_swarm.settings import show
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import find_route, route_length

_BRISKEST = 5.0
"""Metres or radians, a second or a second squared. An ideal robot's limits are cut to this."""
_SPIN_UP = 0.7
"""Seconds in which the turn rate may reach its limit."""
_BAND = 1.85
"""Body lengths from the shortest route that a plan may stray, beyond what its turns need."""
_MANOEUVRE = 4.0
"""Turning radii. On a shorter route, a manoeuvre may be better than driving along it."""


def plan_solo(
    world: World,
    start: Pose,
    goal: Pose,
    *,
    margins: Margins,
    radius: float,
    max_speed: float,
    max_reverse: float,
    max_accel: float,
    max_turn_rate: float,
    min_turn_radius: float,
) -> Trajectory:
    """A locally optimal motion of a disc from rest to rest. It may reverse, as to park.

    `min_turn_radius` is 0 for a platform that may turn on the spot. Raises `OptimalControlError`,
    whose message says why there is no plan.
    """
    load_casadi()
    if min(max_speed, max_accel, max_turn_rate) <= 0 or min(max_reverse, min_turn_radius) < 0:
        raise InvalidProblem("limits must be positive; only reverse and turning radius may be 0")
    turn_rate = min(max_turn_rate, _BRISKEST)
    limits = Limits(
        speed=max_speed,
        reverse=min(max_reverse, max_speed),
        accel=min(max_accel, _BRISKEST),
        turn_rate=turn_rate,
        turn_accel=turn_rate / _SPIN_UP,
        half_track=half_track(margins),
        turn_radius=min_turn_radius,
    )
    for place in (start.position, goal.position):
        if world.clearance_at(place) <= radius:
            raise Infeasible(f"a disc of radius {radius:g} m at {show(place)} touches a wall")
    found = find_route(world, radius, start.position, goal.position)
    if found is None:
        raise Infeasible(f"there is no route to {show(goal.position)}")
    route = [start.position, *found[1]]
    band = radius + _BAND * margins.body + 3 * min_turn_radius
    trip = Trip(
        starts=[start],
        goals=[goal],
        limits=[limits],
        margins=margins,
        outline=Outline(np.ones((1, 1)), np.array([radius])),
        walls=None if world.is_open else ClearanceField(world, margins, [route], band),
    )
    (direct,) = follow_routes(np.array([route]), [start], [goal], [limits])
    rounds = [[direct]]
    if min_turn_radius:
        rounds += [[manoeuvre(direct, limits, n, sign) for sign in (1, -1)] for n in (2, 3, 5)]
        if route_length(route[0], route[1:]) < _MANOEUVRE * min_turn_radius:
            rounds[0] += rounds.pop(1)
    failures = []
    for guesses in rounds:
        plans = []
        for guess in guesses:
            try:
                plans.append(optimise(trip, [guess]))
            except OptimalControlError as error:
                failures.append(error)
        if plans:
            return min(plans, key=lambda plan: plan[1])[0][0]
    raise failures[0]
