"""Chapter 4: two arms move a box between the thesis's targets, with and without its weight."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control import Result
from embodied_swarm.algorithms.two_arms import (
    GRAVITY,
    SUBJECTS,
    TwoArms,
    least_torque_change,
    minimum_jerk,
)
from embodied_swarm.geometry import Floats
from embodied_swarm.report.studies.pictures import panels, save

TARGETS = {
    1: (0, 0.25, 0),
    2: (-0.2, 0.375, 0),
    3: (0.2, 0.375, 0),
    4: (0, 0.5, 0),
    5: (0, -0.5, 0),
    6: (-0.2, -0.375, 0),
    7: (0.2, -0.375, 0),
    8: (0, -0.25, 0),
}
"""Numbered as in the thesis, whose text gives their pattern but not their places."""
MOVES = {"horizontal": [(2, 3), (4, 1)], "vertical": [(6, 7), (5, 8)]}
"""The way back is the way out played backwards."""
COMPARED_SUBJECTS = ("S1", "S2", "S3", "S4")
"""The thesis solves its model for one trial of the move from 1 to 3, and does not say whose."""
WEIGHT_MOVES = [(4, 1), (1, 4), (1, 3)]
"""Those of Figure 4.21, which symmetry keeps straight, and one that is free to bend."""
BOX_MASSES = (0.85, 1.95)
"""Of Figure 4.21, in kilograms."""
GRIP_MARGIN = 1.2
"""The grip at rest, over the least that holds the box up. The lighter box then has an internal
force of 10 N, where the thesis measured peaks of 8 to 11 N."""


@dataclass(frozen=True, eq=False)
class _Move:
    name: str
    reach: Result
    pushes: Floats
    """(times, 2): the left and right palm's normal force."""

    @property
    def path(self) -> Floats:
        return self.reach.states[:, :2]

    @property
    def internal_force(self) -> Floats:
        return self.pushes.sum(axis=1)

    @property
    def minimum_jerk_path(self) -> Floats:
        return minimum_jerk(self.path[0], self.path[-1], self.reach.times / self.reach.duration)

    @property
    def minimum_jerk_velocity(self) -> Floats:
        return np.gradient(self.minimum_jerk_path, self.reach.times, axis=0)

    def describe(self) -> str:
        places = (self.path - self.path[0]) @ (1, 1j)
        length = abs(places[-1])
        bow = np.abs((places / places[-1]).imag).max() * length
        peak = np.hypot(self.reach["vx"], self.reach["vy"]).max() * self.reach.duration / length
        force = self.internal_force
        return (
            f"cost {self.reach.cost:.1f}, {1000 * bow:.1f} mm from straight, "
            f"peak speed {peak:.2f} times the mean, "
            f"internal force {force.min():.1f} to {force.max():.1f} N"
        )


def draw(out: Path) -> list[str]:
    return [*_oblique(out), *_weight(out), *_planes(out)]


def _least_grip(arms: TwoArms) -> float:
    return arms.box_mass * GRAVITY / (2 * arms.friction)


def _solve(start: int, goal: int, arms: TwoArms) -> _Move:
    grip = GRIP_MARGIN * _least_grip(arms)
    reach = least_torque_change(TARGETS[start], TARGETS[goal], grip=grip, arms=arms)
    pushes = np.array([arms.palm_forces(state)[:, 0] for state in reach.states])
    return _Move(f"{start} to {goal}", reach, pushes)


def _oblique(out: Path) -> list[str]:
    """What Figures 4.19 and 4.20 show of the thesis's model."""
    figure, (paths, velocities, forces) = panels(1, 3)
    lines = []
    for index, name in enumerate(COMPARED_SUBJECTS):
        move, color = _solve(1, 3, TwoArms(SUBJECTS[name])), f"C{index}"
        lines.append(f"{move.name}, {name}: {move.describe()}")
        paths.plot(*move.path.T, color=color, label=name)
        velocities.plot(move.reach.times, move.reach.states[:, 3:5], color=color)
        forces.plot(move.reach.times, move.internal_force, color=color)
    paths.plot(*move.minimum_jerk_path.T, "k--", linewidth=1, label="minimum jerk")
    velocities.plot(move.reach.times, move.minimum_jerk_velocity, "k--", linewidth=1)
    _label_plane(paths, "From target 1 to 3")
    paths.legend(fontsize="small")
    velocities.set(title="Velocity: ẋ (higher) and ẏ", xlabel="time (s)", ylabel="m/s")
    forces.set(title="Internal force", xlabel="time (s)", ylabel="N")
    forces.set_ylim(0, 1.2 * move.internal_force.max())
    return [*lines, save(figure, out / "arms-oblique.png")]


def _weight(out: Path) -> list[str]:
    """The experiment of Figure 4.21, with a column for each move."""
    figure, axes = panels(2, len(WEIGHT_MOVES))
    boxes = [TwoArms(box_mass=mass, lifted=True) for mass in BOX_MASSES]
    lines = []
    for (start, goal), (forces, paths) in zip(WEIGHT_MOVES, axes.reshape(2, -1).T, strict=True):
        moves = [_solve(start, goal, arms) for arms in boxes]
        for index, (arms, move) in enumerate(zip(boxes, moves, strict=True)):
            label, color = f"{arms.box_mass:g} kg", f"C{index}"
            lines.append(f"{move.name}, holding up {label}: {move.describe()}")
            forces.plot(move.reach.times, move.internal_force, color=color, label=label)
            forces.axhline(2 * _least_grip(arms), color=color, linestyle=":", linewidth=1)
            paths.plot(*move.path[::4].T, "x+"[index], color=color, label=label)
            paths.plot(*move.path.T, color=color, linewidth=1)
        shift = max(map(math.dist, moves[0].path, moves[-1].path))
        lines.append(f"{move.name}: the weight shifts the box by at most {1000 * shift:.1f} mm")
        forces.set(title=f"{move.name}: internal force (dotted: slip)", xlabel="time (s)")
        forces.set(ylabel="N", ylim=(0, 1.1 * move.internal_force.max()))
        forces.legend(fontsize="small", loc="lower right", ncols=2)
        _label_plane(paths, f"{move.name}: the box, each 0.1 s")
    return [*lines, save(figure, out / "arms-weight.png")]


def _planes(out: Path) -> list[str]:
    figure, rows = panels(len(MOVES), 3)
    lines = []
    for (plane, targets), (paths, speeds, forces) in zip(MOVES.items(), rows, strict=True):
        arms = TwoArms(vertical=plane == "vertical")
        for index, ends in enumerate(targets):
            move, color = _solve(*ends, arms), f"C{index}"
            times = move.reach.times
            lines.append(f"{move.name}: {move.describe()}")
            paths.plot(*move.path.T, color=color)
            paths.plot(*move.minimum_jerk_path.T, "--", color=color, linewidth=1)
            for end in ends:
                paths.annotate(end, TARGETS[end][:2], xytext=(3, -10), textcoords="offset points")
            speeds.plot(times, np.hypot(move.reach["vx"], move.reach["vy"]), color=color)
            speeds.plot(times, np.hypot(*move.minimum_jerk_velocity.T), "--", color=color, lw=1)
            forces.plot(times, move.pushes[:, 0], color=color, label=move.name)
            forces.plot(times, move.pushes[:, 1], "-.", color=color)
        left, right = arms.joints(TARGETS[targets[0][0]])
        paths.plot(*np.vstack([left, right[::-1], left[:1]]).T, ".-", color="0.75", zorder=0)
        _label_plane(paths, f"{plane.capitalize()} plane")
        speeds.set(title="Speed (dashed: minimum jerk)", xlabel="time (s)", ylabel="m/s")
        forces.set(title="Push of left (solid) and right palm", xlabel="time (s)", ylabel="N")
        forces.legend(fontsize="small")
    return [*lines, save(figure, out / "arms.png")]


def _label_plane(panel: Any, title: str) -> None:
    panel.set(title=title, xlabel="x (m)", ylabel="y (m)")
    panel.set_aspect("equal", adjustable="datalim")
    panel.locator_params(axis="x", nbins=5)
