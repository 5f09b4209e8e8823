"""Sections 5.4 and 5.5: Examples 1 to 4 of two cooperating mobile manipulators."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Circle, Polygon

from embodied_swarm.algorithms.manipulators import (
    DynamicPlan,
    Manipulators,
    Plan,
    kinematic_problem,
    plan_dynamic,
    plan_kinematic,
)
from embodied_swarm.algorithms.manipulators.examples import (
    CONSTRICTION,
    FINAL_HEADINGS,
    LOAD_MASSES,
    THROUGH_THE_GAP,
    turn,
)
from embodied_swarm.algorithms.optimal_control import solve_variational
from embodied_swarm.report.studies.pictures import panels, save

_TIMES = np.linspace(0, 1, 401)
_COLOURS = ("C0", "C1")
_ROLLING = 0.01
"""Metres a second. A slower platform is not counted as going either way."""


def draw(out: Path) -> list[str]:
    system = Manipulators()
    through = plan_kinematic(system, CONSTRICTION)
    variational = Plan(
        system, solve_variational(kinematic_problem(system, CONSTRICTION), THROUGH_THE_GAP)
    )
    turns = {heading: plan_dynamic(system, turn(heading)) for heading in FINAL_HEADINGS}
    light = turns[math.pi / 2]
    loads = [light, *(plan_dynamic(Manipulators(load_mass=m), turn()) for m in LOAD_MASSES[1:])]
    return [
        _describe("Example 1, kinematic", through),
        _describe("Example 1, variational", variational),
        _describe("Example 2", light),
        *(_describe(f"Example 3, to {math.degrees(h):.0f}°", plan) for h, plan in turns.items()),
        *(_describe(f"Example 4, {plan.system.load_mass:g} kg", plan) for plan in loads),
        save(_constriction(through, variational), out / "manipulators-1.png"),
        save(_turn(light), out / "manipulators-2.png"),
        save(_headings(turns), out / "manipulators-3.png"),
        save(_loads(loads), out / "manipulators-4.png"),
    ]


def _describe(title: str, plan: Plan) -> str:
    speeds, _ = plan.velocities(_TIMES)
    cusps = [np.count_nonzero(np.diff(np.sign(row[np.abs(row) > _ROLLING]))) for row in speeds]
    apart = _separation(plan)
    return (
        f"{title}: cost {plan.result.cost:.1f}, cusps {cusps[0]} and {cusps[1]}, "
        f"separation {apart.min():.3f} to {apart.max():.3f} m"
    )


def _separation(plan: Plan) -> Any:
    first, second = plan.poses(_TIMES)
    return np.hypot(*(second - first)[:, :2].T)


def _constriction(plan: Plan, variational: Plan) -> Any:
    figure, (floor, speeds, turn_rates) = panels(1, 3)
    for corners in CONSTRICTION.obstacles:
        floor.add_patch(Polygon(corners, color="0.8"))
    _paths(floor, plan, "Example 1: paths, each 0.25 s", snapshots=5)
    velocities = plan.velocities(_TIMES)
    _curves(speeds, velocities[0], "Speed (m/s)")
    _curves(turn_rates, velocities[1], "Turn rate (rad/s)")
    dots = {"color": "k", "linestyle": "", "marker": ".", "markersize": 3}
    mesh = variational.result.times
    middles = ((mesh[:-1] + mesh[1:]) / 2)[::3]
    floor.plot(*variational.poses(middles)[..., :2].reshape(-1, 2).T, **dots)
    for panel, rows in zip((speeds, turn_rates), variational.velocities(middles), strict=True):
        panel.plot(np.tile(middles, 2), rows.ravel(), label="variational", **dots)
        panel.legend(fontsize="small")
    return figure


def _turn(plan: DynamicPlan) -> Any:
    figure, ((floor, speeds, apart), (wheels, normals, cones)) = panels(2, 3)
    efforts = plan.efforts(_TIMES)
    _paths(floor, plan, "Example 2: paths", snapshots=2)
    _curves(speeds, plan.velocities(_TIMES)[0], "Speed (m/s)")
    apart.plot(_TIMES, _separation(plan), "k")
    apart.set(title="Separation (m)", xlabel="time (s)")
    for limit in plan.system.separation:
        apart.axhline(limit, color="0.7", linewidth=1)
    _curves(wheels, efforts.right, "Wheel torques (N m), left dashed")
    for row, colour in zip(efforts.left, _COLOURS, strict=True):
        wheels.plot(_TIMES, row, "--", color=colour)
    _grasp(normals, cones, plan)
    return figure


def _headings(plans: dict[float, DynamicPlan]) -> Any:
    figure, axes = panels(1, 2)
    for heading, plan in plans.items():
        for panel, poses in zip(axes, plan.poses(_TIMES), strict=True):
            panel.plot(*poses[:, :2].T, label=f"{math.degrees(heading):.0f}°")
    for number, panel in enumerate(axes, 1):
        panel.set(title=f"Example 3: platform {number}", xlabel="x (m)", ylabel="y (m)")
        panel.set_aspect("equal", adjustable="datalim")
    axes[1].legend(title="final heading", fontsize="small")
    return figure


def _loads(plans: list[DynamicPlan]) -> Any:
    figure, axes = panels(3, len(plans))
    for (floor, normals, cones), plan in zip(axes.T, plans, strict=True):
        _paths(floor, plan, f"Example 4: {plan.system.load_mass:g} kg", snapshots=2)
        _grasp(normals, cones, plan)
    return figure


def _grasp(normals: Any, cones: Any, plan: DynamicPlan) -> None:
    efforts = plan.efforts(_TIMES)
    _curves(normals, efforts.normal, "Normal force (N)")
    _curves(cones, efforts.tangential / (plan.system.friction * efforts.normal), "T / μN")
    cones.set_ylim(-1.1, 1.1)


def _paths(panel: Any, plan: Plan, title: str, snapshots: int) -> None:
    moments = plan.poses(np.linspace(0, 1, snapshots))
    for path, poses, colour in zip(plan.poses(_TIMES), moments, _COLOURS, strict=True):
        panel.plot(*path[:, :2].T, color=colour)
        for x, y, heading in poses:
            nose = complex(x, y) + plan.system.radius * np.exp(1j * heading)
            panel.add_patch(Circle((x, y), plan.system.radius, color=colour, alpha=0.15))
            panel.plot([x, nose.real], [y, nose.imag], color=colour, linewidth=0.6)
    panel.plot(moments[..., 0], moments[..., 1], ":", color="0.3", linewidth=1)
    panel.set(title=title, xlabel="x (m)", ylabel="y (m)")
    panel.set_aspect("equal", adjustable="datalim")


def _curves(panel: Any, rows: Any, title: str) -> None:
    for number, (row, colour) in enumerate(zip(rows, _COLOURS, strict=True), 1):
        panel.plot(_TIMES, row, color=colour, label=f"platform {number}")
    panel.set(title=title, xlabel="time (s)")
    panel.legend(fontsize="small")
