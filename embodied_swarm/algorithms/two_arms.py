"""Two arms move a box between their palms, with the least change of torque (Desai, chapter 4).

Each arm is three links in a plane. x runs to the right from midway between the shoulders. y runs
forwards in the horizontal plane, and upwards in the vertical one, where the arms hang. The box's
pose gives every joint angle, so the closed chain (4.3) holds exactly and needs no constraint.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from embodied_swarm.algorithms.optimal_control import (
    Guess,
    Infeasible,
    InvalidProblem,
    Problem,
    Result,
    solve_collocation,
)
from embodied_swarm.geometry import Floats

__all__ = [
    "SUBJECTS",
    "Subject",
    "TwoArms",
    "least_torque_change",
    "minimum_jerk",
    "radius_of_curvature",
    "reach_problem",
]

GRAVITY = 9.81
INCH, POUND = 0.0254, 0.45359237
# Winter's proportions for the upper arm, the forearm and the hand.
MASS_SHARES = np.array([0.028, 0.016, 0.006])
GYRATION_SHARES = np.array([0.322, 0.303, 0.297])
CENTRE_SHARES = np.array([0.436, 0.430, 0.506])
STRAIGHTEST = 0.98
"""The cosine of an elbow's least bend, 11°. A straight arm's Jacobian has no inverse."""
SIDES = (-1, 1)
TORQUES = tuple(f"{s}_{j}" for s in ("left", "right") for j in ("shoulder", "elbow", "wrist"))


@dataclass(frozen=True)
class Subject:
    """Lengths in metres, the hand's from the wrist to the palm; the body's mass in kilograms."""

    upper_arm: float
    forearm: float
    hand: float
    mass: float


SUBJECTS = {
    name: Subject(c * INCH, b * INCH, a * INCH, weight * POUND)
    for name, (a, b, c, weight) in {
        "S1": (2.75, 11.875, 12.125, 165),
        "S2": (2.5, 10.5, 11.5, 160),
        "S3": (3.125, 10.625, 12.5, 190),
        "S4": (2.125, 10, 11.5, 170),
        "S5": (2, 11, 13, 200),
        "S6": (1.75, 11, 11.5, 145),
    }.items()
}
"""Table A.1."""


@dataclass(frozen=True)
class TwoArms:
    """The arms and the box. The thesis gives neither width, nor the friction."""

    subject: Subject = SUBJECTS["S1"]
    vertical: bool = False
    box_mass: float = 0.85
    box_width: float = 0.2
    shoulder_width: float = 0.36
    friction: float = 1.0
    lifted: bool = False
    """Whether the palms hold the box up by friction in the horizontal plane, as in the thesis's
    experiments. Its model leaves that out. In the vertical plane they always do."""

    def __post_init__(self) -> None:
        sizes = (self.box_mass, self.box_width, self.shoulder_width, self.friction)
        if not all(0 < size < math.inf for size in (*sizes, *vars(self.subject).values())):
            raise InvalidProblem("lengths, masses and the friction must be positive")

    def joints(self, pose: ArrayLike) -> Floats:
        """(2, 4, 2): the left and right shoulder, elbow, wrist and palm, for the box at `pose`."""
        arms = []
        for side in SIDES:
            links = self._links(np.asarray(pose, dtype=float), side)
            steps = [(side * self.shoulder_width / 2, 0), *(links * self._lengths[:, None])]
            arms.append(np.cumsum(steps, axis=0))
        return np.array(arms)

    def palm_forces(self, state: Any) -> Any:
        """(2, 2): the left and right palm's force on the box, into it and along its side."""
        _, wrenches = self._motion(state)
        across = np.array([np.cos(state[2]), np.sin(state[2])])
        return np.array(
            [
                [-side * (across @ wrench[:2]), _turned(across) @ wrench[:2]]
                for side, wrench in zip(SIDES, wrenches, strict=True)
            ]
        )

    def rates(self, state: Any, torque_rates: Any) -> list[Any]:
        """4.1 and 4.2, for the box's pose, its velocity and the six joint torques."""
        return [*state[3:6], *self._motion(state)[0], *torque_rates]

    def at_rest(self, pose: ArrayLike, grip: float) -> Floats:
        """The state in which each palm presses with `grip` and bears half of the weight."""
        state = np.concatenate([np.asarray(pose, dtype=float), np.zeros(9)])
        if not np.abs(self._elbow_cosines(state)).max() <= STRAIGHTEST:
            raise Infeasible(f"the box at ({state[0]:g}, {state[1]:g}) is out of reach")
        across = np.array([np.cos(state[2]), np.sin(state[2])])
        for side, torques in zip(SIDES, (state[6:9], state[9:]), strict=True):
            jacobian, _, _, passive = self._arm(state, side)
            fx, fy = -side * grip * across + (0, self.box_mass * self._gravity / 2)
            moment = side * self.box_width / 2 * (_turned(across) @ (fx, fy))
            torques[:] = np.cumsum((passive + jacobian.T @ (fx, fy, moment))[::-1])[::-1]
        return state

    @property
    def _lengths(self) -> Floats:
        return np.array([self.subject.upper_arm, self.subject.forearm, self.subject.hand])

    @property
    def _gravity(self) -> float:
        return GRAVITY if self.vertical else 0.0

    def _slip(self, state: Any) -> Any:
        """The palms' friction forces less their limits, none of which may be positive."""
        push, along = self.palm_forces(state).T
        if self.lifted and not self.vertical:
            # The box stays level, so each palm bears half. That force is parallel to the joints'
            # axes, and adds nothing to their torques.
            upwards = self.box_mass * GRAVITY / 2
            return np.sqrt(along**2 + upwards**2) - self.friction * push
        return np.array([along, -along]).T - self.friction * push[:, None]

    @property
    def _outwards(self) -> int:
        """The sign of y where the box is held."""
        return -1 if self.vertical else 1

    def _wrist(self, pose: Any, side: int) -> tuple[Any, Any]:
        """From the shoulder to the wrist; and the hand's direction, which is along the box."""
        across = np.array([np.cos(pose[2]), np.sin(pose[2])])
        hand = _turned(across) * self._outwards
        palm = pose[:2] + (across * self.box_width - (self.shoulder_width, 0)) * side / 2
        return palm - hand * self.subject.hand, hand

    def _elbow_cosines(self, pose: Any) -> Any:
        upper, fore, _ = self._lengths
        wrists = [self._wrist(pose, side)[0] for side in SIDES]
        return np.array([(w @ w - upper**2 - fore**2) / (2 * upper * fore) for w in wrists])

    def _links(self, pose: Any, side: int) -> Any:
        """(3, 2): each link's direction, with the elbow out to the side."""
        upper, fore, _ = self._lengths
        wrist, hand = self._wrist(pose, side)
        along = (wrist @ wrist + upper**2 - fore**2) / (2 * (wrist @ wrist))
        out = np.sqrt(upper**2 / (wrist @ wrist) - along**2) * side * self._outwards
        elbow = wrist * along - _turned(wrist) * out
        return np.array([elbow / upper, (wrist - elbow) / fore, hand])

    def _arm(self, state: Any, side: int) -> tuple[Any, Any, Any, Any]:
        """J, its inverse, I and b in I J⁻¹ p̈ + b = Q - JᵀF, over the links' absolute angles.

        p is the box's pose, F the arm's wrench about its centre, and Q each link's net torque.
        """
        lengths, masses = self._lengths, MASS_SHARES * self.subject.mass
        links = self._links(state, side)
        normals = np.array([_turned(link) for link in links])
        spans = links * lengths[:, None]
        spans[2] += normals[2] * (side * self._outwards * self.box_width / 2)
        jacobian = np.array([-spans[:, 1], spans[:, 0], [0, 0, 1]])
        inverse = _inverse(jacobian)
        squares = (inverse @ state[3:6]) ** 2
        levers = np.tril(np.tile(lengths, (3, 1)), -1) + np.diag(CENTRE_SHARES * lengths)
        coupling = levers.T @ np.diag(masses) @ levers
        inertia = coupling * (links @ links.T) + np.diag(masses * (GYRATION_SHARES * lengths) ** 2)
        passive = (
            inertia @ (inverse[:, :2] @ (squares @ spans))
            - (coupling * (normals @ links.T)) @ squares
            + links[:, 0] * (self._gravity * masses @ levers)
        )
        return jacobian, inverse, inertia, passive

    def _motion(self, state: Any) -> tuple[Any, list[Any]]:
        """The box's acceleration, and each arm's wrench on it."""
        pushes, inertias = [], []
        for side, (shoulder, elbow, wrist) in zip(SIDES, (state[6:9], state[9:]), strict=True):
            _, inverse, inertia, passive = self._arm(state, side)
            pushes.append(
                inverse.T @ (np.array([shoulder - elbow, elbow - wrist, wrist]) - passive)
            )
            inertias.append(inverse.T @ inertia @ inverse)
        box = self.box_mass * np.diag([1, 1, self.box_width**2 / 12])
        weight = np.array([0, self.box_mass * self._gravity, 0])
        acceleration = _inverse(box + sum(inertias)) @ (sum(pushes) - weight)
        return acceleration, [f - m @ acceleration for f, m in zip(pushes, inertias, strict=True)]


def reach_problem(
    start: ArrayLike,
    goal: ArrayLike,
    *,
    duration: float = 1.0,
    grip: float = 6.0,
    arms: TwoArms | None = None,
) -> Problem:
    """From rest to rest between two poses of the box, (x, y, angle), for the least ½ ∫ |τ̇|² dt.

    The palms only push and do not slip (4.4, 4.5). At both ends each presses with `grip` newtons,
    which must be at least m g / 2μ if they hold the box up.
    """
    body = arms or TwoArms()
    if np.shape(start) != (3,) or np.shape(goal) != (3,):
        raise InvalidProblem("the start and the goal must each be (x, y, angle)")
    return Problem(
        states=("x", "y", "angle", "vx", "vy", "turn_rate", *TORQUES),
        controls=[f"{torque}_rate" for torque in TORQUES],
        dynamics=body.rates,
        cost=lambda _, rates: rates @ rates / 2,
        inequalities={
            "friction": lambda state, _: body._slip(state),
            "reach": lambda state, _: body._elbow_cosines(state) ** 2 - STRAIGHTEST**2,
        },
        start=body.at_rest(start, grip),
        end=body.at_rest(goal, grip),
        duration=duration,
        scales={"friction": max(grip, 1.0)},
    )


def least_torque_change(
    start: ArrayLike,
    goal: ArrayLike,
    *,
    duration: float = 1.0,
    grip: float = 6.0,
    arms: TwoArms | None = None,
    intervals: int = 40,
) -> Result:
    """Solves `reach_problem`, starting from the minimum-jerk path."""
    problem = reach_problem(start, goal, duration=duration, grip=grip, arms=arms)
    times = np.linspace(0, duration, 21)
    poses = minimum_jerk(start, goal, times / duration)
    states = np.array([(arms or TwoArms()).at_rest(pose, grip) for pose in poses])
    states[:, 3:6] = np.gradient(poses, times, axis=0)
    return solve_collocation(problem, Guess(states), intervals=intervals)


def minimum_jerk(start: ArrayLike, goal: ArrayLike, progress: ArrayLike) -> Floats:
    """Flash and Hogan's path: 10 s³ - 15 s⁴ + 6 s⁵ of the way at a share s of the time."""
    s = np.asarray(progress, dtype=float)[..., None]
    return np.asarray(start) + np.subtract(goal, start) * s**3 * (10 - 15 * s + 6 * s**2)


def radius_of_curvature(points: ArrayLike) -> float:
    """Of the arc through a path's ends and its point farthest from their chord.

    `points` is (n, 2). It is positive for a left turn, and infinite within a micron of straight.
    """
    path = np.asarray(points, dtype=float)
    chord = path[-1] - path[0]
    areas = (path - path[0]) @ _turned(chord)
    apex = int(np.abs(areas).argmax())
    if abs(areas[apex]) <= 1e-6 * np.linalg.norm(chord):
        return math.inf
    sides = np.linalg.norm([chord, path[apex] - path[0], path[apex] - path[-1]], axis=1)
    return float(-sides.prod() / (2 * areas[apex]))


def _turned(vector: Any) -> Any:
    return np.array([-vector[1], vector[0]])


def _inverse(matrix: Any) -> Any:
    """Of a 3 x 3 matrix, by cofactors, since numpy's does not take symbols."""
    one, two = [1, 2, 0], [2, 0, 1]
    cofactors = (
        matrix[one][:, one] * matrix[two][:, two] - matrix[one][:, two] * matrix[two][:, one]
    )
    return cofactors.T / (matrix[0] @ cofactors[0])
