"""A path from the optimal-motion planner, which may reverse, as to park."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from embodied_swarm.behaviors.formation.lead_path import LeadPath, sample_spacing
from embodied_swarm.geometry import Floats, Points, Pose
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.path import Path
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.settings import Invalid
from embodied_swarm.world.floor import World

_FINER = 10
"""Samples for each of the planner's, so that a cusp is found between two of them."""


def plan_manoeuvre(
    world: World,
    margins: Margins,
    start: Pose,
    goal: Pose,
    crew: Sequence[RobotSpec],
    turn_radius: float,
) -> LeadPath:
    """For the first robot of `crew`. Raises `Invalid` if there is no plan, or no CasADi."""
    # Few missions need the planner, and every robot's process would pay for its import.
    from embodied_swarm.algorithms.optimal_control import OptimalControlError
    from embodied_swarm.motion.optimal.solo import plan_solo

    lead = crew[0]
    try:
        motion = plan_solo(
            world,
            start,
            goal,
            margins=margins,
            radius=lead.radius,
            max_speed=lead.max_speed,
            max_reverse=min(robot.max_reverse for robot in crew),
            max_accel=lead.max_accel,
            max_turn_rate=lead.max_turn_rate,
            min_turn_radius=turn_radius,
        )
    except OptimalControlError as error:
        raise Invalid(str(error)) from None
    times = np.linspace(0.0, motion.times[-1], _FINER * len(motion.times))
    points, headings = (
        CubicSpline(motion.times, each)(times) for each in (motion.positions, motion.headings)
    )
    return path_through(points, headings, margins)


def path_through(points: Points, headings: Floats, margins: Margins) -> LeadPath:
    """A rigid path along closely spaced poses. Each stroke gets a whole number of samples."""
    fine, spacing = Path(points), sample_spacing(margins)
    signed = np.append(0.0, (np.diff(points) * np.exp(-1j * headings[:-1])).real.cumsum())
    turns, gear, farthest = [0], 0.0, 0
    for index in range(len(points)):
        back = signed[index] - signed[farthest]
        if gear * back > 0:
            farthest = index
        elif abs(back) > margins.stopping_tolerance:  # A shorter stroke is the solver's noise.
            turns += [farthest] * bool(gear)
            gear, farthest = np.sign(back), index
    if not gear:
        return LeadPath.standing(Pose(complex(points[-1]), float(headings[-1])), 1)
    strokes = [
        np.linspace(a, b, max(round((b - a) / spacing), 2) + 1)[1:]
        for a, b in pairwise(fine.arcs[[*turns, -1]])
    ]
    picked = np.concatenate([[0.0], *strokes])
    path = LeadPath(
        fine.sample(picked),
        np.interp(picked, fine.arcs, headings),
        rigid=True,
        cusps=tuple(np.cumsum([len(each) for each in strokes[:-1]], dtype=int).tolist()),
    )
    path.waypoint_arcs = (path.length,)
    return path
