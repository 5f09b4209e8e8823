"""The optimal motion of platforms that drive together among walls, within their limits.

The cost is the thesis's 5.15, the squared speeds of the wheels, which is v² + B²ω² for each
platform. Three terms are added. Squared accelerations make the velocities continuous, which the
thesis's robots needed; a price on time sets the duration; and nearness to a wall costs a little.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control import (
    Guess,
    Inaccurate,
    Problem,
    Result,
    solve_collocation,
)
from embodied_swarm.geometry import Floats, Points, Pose, wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.optimal.clearance import ClearanceField
from embodied_swarm.motion.optimal.trajectory import Limits, Trajectory

SAMPLE = 0.1
"""Seconds between the samples of a `Trajectory`, at most."""
_ROOMY = 3.75
"""Resolutions of further gap, past `planned_gap`, beyond which a wall costs nothing."""
_CROWDING = 1.5
"""The cost of having none of that, where 1 is as costly as a platform at top speed."""
_SMOOTH = 0.5
"""Seconds: an acceleration costs as much as the speed that it builds in this time."""
_HURRY = 1.3
"""The price of time, over that at which top speed would just be the cheapest."""
_INTERVAL = 2 / 3
"""Half tracks of driving for each interval of the mesh."""
_INTERVALS = (24, 400)
"""The fewest that resolve a manoeuvre, and the most that solve in seconds."""
_LEEWAY = 0.03
"""The share of a limit that is left for overshoot between the mesh points."""
_TOLERANCE = 0.01
"""Of a scale: what a plan may break a constraint by."""
_STATES = ("x", "y", "heading", "speed", "steering")
"""Steering is the turn rate; or the curvature, where the turning radius is limited. That keeps
the thesis's 5.13 as a plain bound, which does not lose its gradient at a cusp."""
_CONTROLS = ("accel", "steering rate")


def planned_gap(margins: Margins) -> float:
    """Metres that a plan keeps between a disc and a wall, by a field that errs on the safe side."""
    return margins.wall_gap - margins.resolution / 2


@dataclass(frozen=True, eq=False)
class Outline:
    """Discs that cover all that moves. Their centres are `weights` @ the platforms' positions."""

    weights: Floats
    """(discs, platforms)."""
    radii: Floats

    def gaps(self, clearance: Callable[[Points], Floats], positions: Points) -> Floats:
        """From each disc to the walls, for positions of shape (platforms,)."""
        return clearance(self.weights @ positions) - self.radii


@dataclass(frozen=True, eq=False, kw_only=True)
class Trip:
    starts: Sequence[Pose]
    goals: Sequence[Pose]
    limits: Sequence[Limits]
    margins: Margins
    outline: Outline
    walls: ClearanceField | None
    """None on an open floor."""
    inequalities: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    """h ≤ 0 in metres, as functions of the platforms' positions, (platforms, 2)."""
    penalty: Callable[[Any], Any] = lambda _: 0.0
    """Of the same positions. 1 is as costly as a platform at top speed."""


def optimise(trip: Trip, guess: Sequence[Trajectory]) -> tuple[list[Trajectory], float]:
    """The locally optimal motions near `guess`, and their cost. Raises `OptimalControlError`."""
    problem = _problem(trip, guess)
    duration = float(guess[0].times[-1])
    length = duration * min(each.speed for each in trip.limits)
    intervals = int(np.clip(length / (_INTERVAL * trip.limits[0].half_track), *_INTERVALS))
    columns = [
        column
        for each, limits in zip(guess, trip.limits, strict=True)
        for column in (
            each.positions.real, each.positions.imag, each.headings, each.speeds,
            _steering(each, limits),
        )
    ]  # fmt: skip
    start: Guess | Result = Guess(np.column_stack(columns), duration=duration)
    for finer in (1, 2, 4):
        try:
            result = solve_collocation(
                problem,
                start,
                intervals=finer * intervals,
                max_iterations=300,
                tolerance=_TOLERANCE,
            )
            break
        except Inaccurate as error:
            if finer == 4 or error.result is None:
                raise
            start = error.result
    times = np.linspace(0, result.duration, math.ceil(result.duration / SAMPLE) + 1)
    states = result.state_at(times).reshape(len(times), -1, len(_STATES)).transpose(1, 2, 0)
    motions = []
    for (x, y, heading, speed, steering), limits in zip(states, trip.limits, strict=True):
        speed = np.maximum(speed, -limits.reverse)
        motions.append(
            Trajectory(times, x + 1j * y, heading, speed, _turn(speed, steering, limits))
        )
    return motions, result.cost


def _turn(speed: Any, steering: Any, limits: Limits) -> Any:
    return speed * steering if limits.turn_radius else steering


def _steering(motion: Trajectory, limits: Limits) -> Floats:
    if not limits.turn_radius:
        return motion.turn_rates
    curvature = motion.turn_rates * motion.speeds / (motion.speeds**2 + 1e-4)
    return np.clip(curvature, -1 / limits.turn_radius, 1 / limits.turn_radius)


def _problem(trip: Trip, guess: Sequence[Trajectory]) -> Problem:
    count, pace = len(trip.limits), min(each.speed for each in trip.limits)

    def platforms(x: Any, u: Any) -> Any:
        return zip(x.reshape(count, -1), u[:-1].reshape(count, -1), trip.limits, strict=True)

    def places(x: Any) -> Any:
        return x.reshape(count, -1)[:, :2]

    def dynamics(x: Any, u: Any) -> Any:
        return [
            [v * np.cos(heading), v * np.sin(heading), _turn(v, steering, limits), *rates]
            for (_, _, heading, v, steering), rates, limits in platforms(x, u)
        ]

    def cost(x: Any, u: Any) -> Any:
        total = _HURRY * count + _CROWDING * (1 - u[-1]) ** 2 + trip.penalty(places(x))
        for (*_, v, steering), (accel, swing), limits in platforms(x, u):
            swing = _turn(pace, swing, limits)
            wheels = v**2 + (limits.half_track * _turn(v, steering, limits)) ** 2
            total += (wheels + _SMOOTH**2 * (accel**2 + (limits.half_track * swing) ** 2)) / pace**2
        return total

    def of_places(formula: Callable[[Any], Any]) -> Callable[[Any, Any], Any]:
        return lambda x, _: formula(places(x))

    inequalities = {name: of_places(each) for name, each in trip.inequalities.items()}
    if trip.walls is not None:
        shortfall = _wall_constraint(trip, trip.walls)
        inequalities["the gap to the walls"] = lambda x, u: shortfall(places(x), u[-1])
    start: dict[str, Any] = {}
    end: dict[str, Any] = {}
    scales = {}
    bounds = {"room": (0.0, math.inf)}
    for index, limits in enumerate(trip.limits):
        names = [f"{name} {index + 1}" for name in (*_STATES, *_CONTROLS)]
        first, last, wound = trip.starts[index], trip.goals[index], guess[index].headings[-1]
        last = Pose(last.position, wound + wrap(last.heading - wound))
        steering = None if limits.turn_radius else 0.0
        for values, (place, heading) in ((start, first), (end, last)):
            values |= dict(zip(names, (place.real, place.imag, heading, 0, steering), strict=False))
        for name, (low, high) in zip(names[3:], _ranges(limits), strict=True):
            bounds[name] = ((1 - _LEEWAY) * low, (1 - _LEEWAY) * high)
            scales[name] = _LEEWAY / _TOLERANCE * high
        if limits.turn_radius and limits.speed / limits.turn_radius > limits.turn_rate:
            inequalities[f"turn rate {index + 1}"] = _turn_rate_limit(index, limits)
    duration = float(guess[0].times[-1])
    return Problem(
        states=[f"{name} {index + 1}" for index in range(count) for name in _STATES],
        controls=[*(f"{name} {i + 1}" for i in range(count) for name in _CONTROLS), "room"],
        dynamics=dynamics,
        cost=cost,
        start=start,
        end=end,
        duration=(0.3 * duration, 5 * duration),
        inequalities=inequalities,
        bounds=bounds,
        scales=scales,
    )


def _ranges(limits: Limits) -> list[tuple[float, float]]:
    """Of speed, steering and their rates."""
    steering, swing = limits.turn_rate, limits.turn_accel
    if limits.turn_radius:
        steering, swing = 1 / limits.turn_radius, limits.turn_accel / limits.speed
    return [
        (-limits.reverse, limits.speed),
        *((-most, most) for most in (steering, limits.accel, swing)),
    ]


def _turn_rate_limit(index: int, limits: Limits) -> Callable[[Any, Any], Any]:
    def excess(x: Any, _: Any) -> Any:
        *_, speed, curvature = x.reshape(-1, len(_STATES))[index]
        share = speed * curvature / limits.turn_rate
        return [share - 1 + _LEEWAY, -share - 1 + _LEEWAY]

    return excess


def _wall_constraint(trip: Trip, walls: ClearanceField) -> Callable[[Any, Any], Any]:
    """Each disc keeps `planned_gap`, or less if it starts or ends nearer, plus `room` × `_ROOMY`.

    The control `room` carries the price of nearness, which keeps the spline out of the cost and
    so halves the time of a solve.
    """
    clearance, outline = walls.formula(), trip.outline
    first, last = (
        outline.gaps(walls.at, np.array([pose.position for pose in poses]))
        for poses in (trip.starts, trip.goals)
    )
    resolution = trip.margins.resolution
    # The ends get a little slack, or the solver would start on the edge of its constraint.
    ends = np.minimum(first, last) - resolution / 20
    needs = outline.radii + np.minimum(ends, planned_gap(trip.margins))
    return lambda places, room: [
        need + _ROOMY * resolution * room - clearance(*centre)
        for centre, need in zip(outline.weights @ places, needs.tolist(), strict=True)
    ]
