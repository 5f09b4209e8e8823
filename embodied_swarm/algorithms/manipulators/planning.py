"""Solves the manipulators' problems from several guesses, since they have many local optima."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from embodied_swarm.algorithms.manipulators.model import Efforts, Manipulators, Manoeuvre, efforts
from embodied_swarm.algorithms.manipulators.problems import dynamic_problem, kinematic_problem
from embodied_swarm.algorithms.optimal_control import (
    Guess,
    Inaccurate,
    Infeasible,
    NotConverged,
    Problem,
    Result,
    solve_collocation,
)
from embodied_swarm.geometry import Floats

_COARSE = 25
"""Intervals on which the guesses compete. Only the best is solved on the full mesh."""
_COARSE_ITERATIONS = 150
_STROKE = 0.15
"""Metres that a guess runs back and forth, which is how a car turns on the spot."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Each method takes times, (k,), and its arrays have a row for each platform."""

    system: Manipulators
    result: Result

    def poses(self, times: ArrayLike) -> Floats:
        """(2, k, 3)."""
        return self._platforms(self.result.state_at(times))[..., :3]

    def velocities(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """The speeds and the turn rates, (2, k) each."""
        speeds, steering = np.moveaxis(self._driving(times), -1, 0)
        return speeds, self.system.turn_rate(speeds, steering)

    def _driving(self, times: ArrayLike) -> Floats:
        return self._platforms(self.result.control_at(times))

    @staticmethod
    def _platforms(rows: Floats) -> Floats:
        return np.stack(np.split(rows, 2, axis=-1))


class DynamicPlan(Plan):
    def efforts(self, times: ArrayLike) -> Efforts:
        """Arrays of shape (2, k)."""
        rows = self.result.state_at(times).T, self.result.control_at(times).T
        return Efforts._make(map(np.array, efforts(self.system, *rows)))

    def _driving(self, times: ArrayLike) -> Floats:
        return self._platforms(self.result.state_at(times))[..., 3:]


def plan_kinematic(system: Manipulators, manoeuvre: Manoeuvre, *, intervals: int = 100) -> Plan:
    """The least motion of the wheels that it finds. Raises `OptimalControlError`."""
    guesses = (
        Guess(np.hstack(list(poses)), np.hstack(list(driving)))
        for poses, driving in _sketches(system, manoeuvre, lambda share: share)
    )
    return Plan(system, _best(kinematic_problem(system, manoeuvre), guesses, intervals))


def plan_dynamic(
    system: Manipulators, manoeuvre: Manoeuvre, *, intervals: int = 100
) -> DynamicPlan:
    """The least forces and torques that it finds. Raises `OptimalControlError`."""
    squeezing = [[0, 0, 0, 0, 1.5 * system.least_normal_force]]
    guesses = (
        Guess(np.hstack(list(np.concatenate(sketch, axis=-1))), squeezing)
        for sketch in _sketches(system, manoeuvre, lambda share: share**2 * (3 - 2 * share))
    )
    return DynamicPlan(system, _best(dynamic_problem(system, manoeuvre), guesses, intervals))


def _best(problem: Problem, guesses: Iterable[Guess], intervals: int) -> Result:
    rough = []
    failures: list[Exception] = []
    for guess in guesses:
        try:
            rough.append(
                solve_collocation(
                    problem,
                    guess,
                    intervals=min(_COARSE, intervals),
                    max_iterations=_COARSE_ITERATIONS,
                    tolerance=math.inf,
                )
            )
        except (Infeasible, NotConverged) as error:
            failures.append(error)
    for result in sorted(rough, key=lambda each: each.cost):
        try:
            return solve_collocation(problem, result, intervals=intervals)
        except (Infeasible, NotConverged, Inaccurate) as error:
            failures.append(error)
    raise failures[-1]


def _sketches(
    system: Manipulators, manoeuvre: Manoeuvre, timing: Callable[[Floats], Floats]
) -> Iterator[tuple[Floats, Floats]]:
    """Poses, (2, k, 3), with speeds and steering, (2, k, 2), for each way to begin a stroke."""
    share = timing(np.linspace(0, 1, 2 * _COARSE + 1))
    times = np.linspace(0, manoeuvre.duration, len(share))
    keys = np.array([manoeuvre.start, *manoeuvre.via, manoeuvre.goal], dtype=float)
    places = keys[..., 0] + 1j * keys[..., 1]

    def between(values: Floats) -> Floats:
        return np.interp(share, np.linspace(0, 1, len(keys)), values)

    # The load turns, rather than one platform passing through the other.
    axis = places[:, 1] - places[:, 0]
    arm = between(np.abs(axis)) / 2 * np.exp(1j * between(np.unwrap(np.angle(axis))))
    direct = between(places.mean(axis=1)) + np.outer([-1, 1], arm)
    headings = np.array([between(column) for column in keys[..., 2].T])
    facing = np.exp(1j * headings)
    for ways in product((1, -1), repeat=2):
        paths = direct + _STROKE * np.outer(ways, np.sin(math.tau * share)) * facing
        speeds = (np.gradient(paths, times, axis=1) / facing).real
        steering = np.gradient(headings, times, axis=1)
        if system.turn_radius:
            sharpest = 1 / system.turn_radius
            steering = np.clip(steering * speeds / (speeds**2 + 1e-9), -sharpest, sharpest)
        yield (
            np.stack([paths.real, paths.imag, headings], axis=-1),
            np.stack([speeds, steering], axis=-1),
        )
