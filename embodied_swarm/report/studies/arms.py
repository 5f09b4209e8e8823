"""Chapter 4: two arms move a box, beside the minimum-jerk path and what people did."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control import Result
from embodied_swarm.algorithms.two_arms import (
    TwoArms,
    least_torque_change,
    minimum_jerk,
    radius_of_curvature,
)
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
OBSERVED_RADII = {(2, 3): -0.53, (3, 2): 0.53, (4, 1): 0.49, (1, 4): -0.52}
"""Table 4.1, subject S1, in metres."""
MOVES = {
    "horizontal": [(2, 3), (4, 1), (1, 3), (3, 2), (1, 4)],
    "vertical": [(6, 7), (5, 8), (7, 6), (8, 5)],
}


def draw(out: Path) -> list[str]:
    figure, rows = panels(len(MOVES), 3)
    lines = []
    for (plane, moves), (paths, speeds, forces) in zip(MOVES.items(), rows, strict=True):
        arms = TwoArms(vertical=plane == "vertical")
        for index, (start, goal) in enumerate(moves):
            reach = least_torque_change(TARGETS[start], TARGETS[goal], arms=arms)
            pushes = np.array([arms.palm_forces(state)[:, 0] for state in reach.states])
            lines.append(_describe(start, goal, reach, pushes))
            # The way back is the way out played backwards, and would hide it.
            if (goal, start) not in moves[:index]:
                color = f"C{index}"
                _draw_move(paths, speeds, start, goal, reach, color)
                forces.plot(reach.times, pushes[:, 0], color=color, label=f"{start} → {goal}")
                forces.plot(reach.times, pushes[:, 1], "-.", color=color)
        left, right = arms.joints(TARGETS[moves[0][0]])
        paths.plot(*np.vstack([left, right[::-1], left[:1]]).T, ".-", color="0.75", zorder=0)
        paths.set(title=f"{plane.capitalize()} plane", xlabel="x (m)", ylabel="y (m)")
        paths.set_aspect("equal", adjustable="datalim")
        speeds.set(title="Speed (dashed: minimum jerk)", xlabel="time (s)", ylabel="m/s")
        forces.set(title="Push of left (solid) and right palm", xlabel="time (s)", ylabel="N")
        forces.legend(fontsize="small")
    return [*lines, save(figure, out / "arms.png")]


def _describe(start: int, goal: int, reach: Result, pushes: Any) -> str:
    radius = radius_of_curvature(reach.states[:, :2])
    shape = "straight" if math.isinf(radius) else f"radius {radius:+.2f} m"
    if (start, goal) in OBSERVED_RADII:
        shape += f" (observed {OBSERVED_RADII[start, goal]:+.2f} m)"
    mean_speed = math.dist(TARGETS[start], TARGETS[goal]) / reach.duration
    peak = np.hypot(reach["vx"], reach["vy"]).max() / mean_speed
    return (
        f"{start} to {goal}: cost {reach.cost:.1f}, {shape}, peak speed {peak:.2f} times the mean, "
        f"palms push {pushes.min():.1f} to {pushes.max():.1f} N"
    )


def _draw_move(paths: Any, speeds: Any, start: int, goal: int, reach: Result, color: str) -> None:
    jerk = minimum_jerk(TARGETS[start], TARGETS[goal], reach.times / reach.duration)[:, :2]
    paths.plot(reach["x"], reach["y"], color=color)
    paths.plot(*jerk.T, "--", color=color, linewidth=1)
    for target in (start, goal):
        paths.annotate(target, TARGETS[target][:2], xytext=(3, -10), textcoords="offset points")
    if (start, goal) in OBSERVED_RADII:
        # The thesis does not say which side its signs stand for, so both are drawn.
        a, b = complex(*jerk[0]), complex(*jerk[-1])
        half = math.asin(abs(b - a) / 2 / abs(OBSERVED_RADII[start, goal]))
        for turn in (-half, half):
            arc = a + (b - a) * np.expm1(2j * np.linspace(0, turn)) / np.expm1(2j * turn)
            paths.plot(arc.real, arc.imag, ":", color=color, linewidth=1)
    speeds.plot(reach.times, np.hypot(reach["vx"], reach["vy"]), color=color)
    jerk_speeds = np.hypot(*np.gradient(jerk, reach.times, axis=0).T)
    speeds.plot(reach.times, jerk_speeds, "--", color=color, linewidth=1)
