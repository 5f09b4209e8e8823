"""Section 5.8: the snakeboard's gaits, and how they change with what is asked of it."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control import Result
from embodied_swarm.algorithms.snakeboard import Snakeboard, loops, optimal_gait
from embodied_swarm.report.studies.pictures import panels, save

GAITS: dict[str, dict[str, Any]] = {
    "1 m forwards": {"goal": (1, 0, 0)},
    "a quarter turn": {"goal": (0, 0, math.pi / 2)},
    "1 m sideways": {"goal": (0, 1, 0), "rotor": math.pi / 2},
}
SWEEPS: dict[str, dict[float, dict[str, Any]]] = {
    "distance (m)": {d: {"goal": (d, 0, 0)} for d in (0.5, 1, 1.5, 2, 3, 4)},
    "final momentum (kg m²/s)": {p: {"goal": (1, 0, 0), "momentum": p} for p in range(7)},
    "direction (°)": {
        a: {"goal": (math.cos(math.radians(a)), math.sin(math.radians(a)), 0)}
        for a in (0, 15, 30, 45, 60, 90)
    },
}


def draw(out: Path) -> list[str]:
    return [*_gaits(out), *_transitions(out)]


def _gaits(out: Path) -> list[str]:
    figure, (paths, shapes) = panels(2, len(GAITS))
    lines = []
    for (name, asked), path, shape in zip(GAITS.items(), paths, shapes, strict=True):
        gait = optimal_gait(**asked)
        for time in np.linspace(0, gait.duration, 7):
            _draw_board(path, gait.state_at(time), str(0.8 * (1 - time / gait.duration)))
        _draw_gait(path, shape, gait)
        path.set_title(name.capitalize())
        lines.append(f"{name}: cost {gait.cost:.1f}, loops {loops(gait)}")
    return [*lines, save(figure, out / "snakeboard-gaits.png")]


def _transitions(out: Path) -> list[str]:
    figure, rows = panels(len(SWEEPS), 3)
    lines = []
    for (name, sweep), (path, shape, costs) in zip(SWEEPS.items(), rows, strict=True):
        gaits = {value: optimal_gait(**asked) for value, asked in sweep.items()}
        costs.plot(list(gaits), [gait.cost for gait in gaits.values()], color="0.7")
        for index, (value, gait) in enumerate(gaits.items()):
            costs.plot(value, gait.cost, "o", color=f"C{index}")
            costs.annotate(
                loops(gait), (value, gait.cost), xytext=(-3, 6), textcoords="offset points"
            )
            if index % 2 == 0 or index == len(gaits) - 1:
                _draw_gait(path, shape, gait, f"C{index}")
        costs.set(xlabel=name, ylabel="cost, and number of loops")
        costs.margins(y=0.15)
        told = (f"{value:g}: {gait.cost:.1f} ({loops(gait)})" for value, gait in gaits.items())
        lines.append(f"cost (loops) by {name}: {', '.join(told)}")
    return [*lines, save(figure, out / "snakeboard-transitions.png")]


def _draw_gait(path: Any, shape: Any, gait: Result, color: str = "C0") -> None:
    x, y, _, _, rotor, wheels, _, _ = gait.state_at(np.linspace(0, gait.duration, 400)).T
    path.plot(x, y, color=color)
    path.set(xlabel="x (m)", ylabel="y (m)")
    path.set_aspect("equal", adjustable="datalim")
    shape.plot(rotor, wheels, color=color)
    shape.set(xlabel="rotor ψ (rad)", ylabel="wheels φ (rad)")


def _draw_board(axes: Any, state: Any, color: str) -> None:
    x, y, heading, _, _, wheels, _, _ = state
    sides = np.array([-1, 1])
    ends = complex(x, y) + sides * Snakeboard().half_length * np.exp(1j * heading)
    axes.plot(ends.real, ends.imag, color=color, linewidth=1)
    for side, end in zip(sides, ends, strict=True):
        wheel = end + sides * 0.03 * np.exp(1j * (heading - side * wheels))
        axes.plot(wheel.real, wheel.imag, color=color, linewidth=3)
