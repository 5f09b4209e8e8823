"""The snakeboard (Desai, sections 5.7 and 5.8): it travels by twisting a rotor against its wheels.

The board is at (x, y, θ), the rotor at ψ to it, and the two axles at ±φ. With the wheels held, the
board can only circle the point where the axles' lines meet. Its momentum along that motion is

    ρ = m l v cos φ - (m l² θ̇ + Jr ψ̇) sin φ,      ρ̇ = -Jr φ̇ ψ̇ cos φ.

The thesis's momentum (5.39) is p = -2 ρ cos φ. Its equations divide by cos φ; these do not.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from embodied_swarm.algorithms.optimal_control import (
    Guess,
    Infeasible,
    InvalidProblem,
    NotConverged,
    Problem,
    Result,
    solve_collocation,
)
from embodied_swarm.geometry import Floats

__all__ = ["Snakeboard", "gait_problem", "loops", "optimal_gait"]

STATES = ("x", "y", "heading", "momentum", "rotor", "wheels", "rotor_rate", "wheels_rate")
WHEEL_LIMIT = math.radians(85)
"""At 90° the two axles share one line, and nothing would stop the board from rolling sideways."""
RHYTHMS = ((1, 2), (2, 1), (2, 3), (3, 2), (3, 4), (4, 3))
"""Half periods of the rotor and of the wheels, in the guesses. They include the open-loop turning
(2:1) and parking (3:2) gaits."""
LEAST_LOOP = 1e-3
"""Square radians. Anything less is a sliver where the curve touches itself."""


@dataclass(frozen=True)
class Snakeboard:
    """The thesis's board (5.42), whose inertias are printed ten times too large to fit m l²."""

    mass: float = 6.0
    half_length: float = 0.2
    rotor_inertia: float = 0.072
    wheel_inertia: float = 0.013
    """Of each axle, about the vertical."""

    def __post_init__(self) -> None:
        sizes = (self.mass, self.half_length, self.rotor_inertia, self.wheel_inertia)
        if not all(0 < size < math.inf for size in sizes):
            raise InvalidProblem("a snakeboard's mass, length and inertias must be positive")
        if self.rotor_inertia + 2 * self.wheel_inertia > self.inertia:
            raise InvalidProblem(
                f"the rotor's and the axles' inertias are part of m l² = {self.inertia:g}, "
                "and cannot exceed it"
            )

    @property
    def inertia(self) -> float:
        """Of the whole about its centre, which the model takes to be m l²."""
        return self.mass * self.half_length**2

    def rates(self, state: Any, torques: Any) -> list[Any]:
        """5.40, the momentum equation and 5.41, for `STATES` and (rotor, wheels) torques."""
        _, _, heading, momentum, _, wheels, rotor_rate, wheels_rate = state
        rotor, sin, cos = self.rotor_inertia, np.sin(wheels), np.cos(wheels)
        circling = (momentum + rotor * sin * rotor_rate) / self.inertia
        speed = self.half_length * cos * circling
        return [
            speed * np.cos(heading),
            speed * np.sin(heading),
            -sin * circling,
            -rotor * cos * wheels_rate * rotor_rate,
            rotor_rate,
            wheels_rate,
            (torques[0] / rotor + cos * wheels_rate * circling)
            / (1 - rotor * sin**2 / self.inertia),
            torques[1] / (2 * self.wheel_inertia),
        ]


def gait_problem(
    goal: ArrayLike,
    *,
    momentum: float = 0.0,
    rotor: float = 0.0,
    duration: float = 1.0,
    board: Snakeboard | None = None,
) -> Problem:
    """From rest at the origin to `goal`, (x, y, θ), for the least ∫ τψ² + τφ² dt.

    It ends with the wheels straight and the rotor still, at the angle `rotor`. `momentum` is the
    size of the thesis's p by then, 2 m l v, and is positive for a board that rolls forwards.
    """
    pose = np.asarray(goal, dtype=float)
    if pose.shape != (3,):
        raise InvalidProblem("the goal must be (x, y, heading)")
    return Problem(
        states=STATES,
        controls=("rotor_torque", "wheels_torque"),
        dynamics=(board or Snakeboard()).rates,
        cost=lambda _, torques: torques @ torques,
        start=np.zeros(len(STATES)),
        end=(*pose, momentum / 2, rotor, 0, 0, 0),
        duration=duration,
        bounds={"wheels": (-WHEEL_LIMIT, WHEEL_LIMIT)},
        scales={"rotor_rate": 10 / duration, "wheels_rate": 10 / duration},
    )


def optimal_gait(
    goal: ArrayLike,
    *,
    momentum: float = 0.0,
    rotor: float = 0.0,
    duration: float = 1.0,
    board: Snakeboard | None = None,
    intervals: int | None = None,
) -> Result:
    """The cheapest solution of `gait_problem` that is reached from several rhythms.

    There are several local optima, and which is best depends on the goal.
    """
    problem = gait_problem(goal, momentum=momentum, rotor=rotor, duration=duration, board=board)
    if intervals is None:
        # A farther goal takes sharper strokes: 10 more intervals for each length of the board.
        lengths = math.hypot(*np.array(problem.end)[:2]) / (board or Snakeboard()).half_length / 2
        intervals = min(60 + round(10 * lengths), 400)
    found, failure = [], None
    for guess in _rhythms(np.array(problem.end), duration):
        try:
            found.append(
                solve_collocation(
                    problem, guess, intervals=intervals // 2, max_iterations=100, tolerance=math.inf
                )
            )
        except (Infeasible, NotConverged) as error:
            failure = error
    if not found:
        raise NotConverged(f"no rhythm led to a gait; with the last, {failure}")
    # Mirror images cost the same but for rounding, which must not choose between them.
    least = min(rough.cost for rough in found)
    best = next(rough for rough in found if rough.cost <= least * (1 + 1e-6))
    return solve_collocation(problem, best, intervals=intervals)


def loops(gait: Result) -> int:
    """How many loops a gait draws in the plane of (ψ, φ): 2 for a figure of eight."""
    shape = gait.state_at(np.linspace(0, gait.duration, 8 * len(gait.times)))[:, 4:6]
    pieces = shapely.get_parts(shapely.node(shapely.linearrings(shape)))
    areas = shapely.area(shapely.get_parts(shapely.polygonize(pieces)))
    return int(np.count_nonzero(areas > LEAST_LOOP))


def _rhythms(end: Floats, duration: float) -> Iterator[Guess]:
    s = np.linspace(0, 1, 101)
    fade = np.sin(np.pi * s)
    for rotor, wheels in RHYTHMS:
        states = np.outer(s * s * (3 - 2 * s), end)
        states[:, 4] += 2 * fade * np.sin(rotor * np.pi * s)
        states[:, 5] = 0.7 * fade * np.sin(wheels * np.pi * s)
        states[:, 6:] = np.gradient(states[:, 4:6], s * duration, axis=0)
        yield Guess(states)
