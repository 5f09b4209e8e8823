"""Section 3.5: round the unit disc, by both solvers and in closed form."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from matplotlib.patches import Circle

from embodied_swarm.algorithms.optimal_control import (
    Guess,
    Problem,
    solve_collocation,
    solve_variational,
)
from embodied_swarm.report.studies.pictures import panels, save

PROBLEM = Problem(
    states=("x", "y"),
    controls=("vx", "vy"),
    dynamics=lambda x, u: u,
    cost=lambda x, u: u @ u,
    inequalities={"disc": lambda x, u: 1 - x @ x},
    start=(-2, 0),
    end=(2, 0),
    duration=1.0,
)
OVER_THE_TOP = Guess([(-2, 0), (0, 1.5), (2, 0)])
LENGTH = 2 * math.sqrt(3) + math.pi / 3
"""Two tangents and a sixth of the circle."""


def draw(out: Path) -> list[str]:
    figure, (paths, multipliers, integrals) = panels(1, 3)
    touch = math.sqrt(3) / LENGTH
    times = [0, touch, touch, 1 - touch, 1 - touch, 1]
    arc = np.exp(1j * np.linspace(2 * math.pi / 3, math.pi / 3))
    exact = {"color": "0.75", "linewidth": 5, "label": "closed form"}
    paths.add_patch(Circle((0, 0), 1, color="0.92"))
    paths.plot([-2, *arc.real, 2], [0, *arc.imag, 0], **exact)
    multipliers.plot(times, np.array([0, 0, 1, 1, 0, 0]) * LENGTH**2, **exact)
    integrals.plot(times, np.array([1, 1, 1, 0, 0, 0]) * -2 * math.pi / 3 * LENGTH, **exact)
    lines = [f"closed form: cost {LENGTH**2:.4f}"]
    for name, solve, style in (
        ("collocation", solve_collocation, "-"),
        ("variational", solve_variational, "--"),
    ):
        result = solve(PROBLEM, OVER_THE_TOP)
        step, multiplier = result.times[1], result.multipliers["disc"][:, 0]
        paths.plot(result["x"], result["y"], style, label=name)
        multipliers.plot(result.times[:-1] + step / 2, multiplier, style)
        integrals.plot(result.times[:-1], -2 * step * np.cumsum(multiplier[::-1])[::-1], style)
        lines.append(
            f"{name}: cost {result.cost:.4f} after {result.iterations} iterations, "
            f"constraint broken by {result.violations['disc']:.1e}"
        )
    paths.set(title="Path", xlabel="x", ylabel="y", aspect="equal", ylim=(-1.9, 1.3))
    paths.legend(loc="lower center", fontsize="small")
    multipliers.set(title="Multiplier μ of the disc", xlabel="time")
    integrals.set(title="The thesis's multiplier ẋ₃", xlabel="time")
    return [*lines, save(figure, out / "disc.png")]
