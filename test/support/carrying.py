"""Missions of two robots with a load, for tests and benchmarks."""

import math

import numpy as np

LEFT = math.pi / 2


def box(xmin, ymin, xmax, ymax):
    return {"polygon": [[xmin, ymin], [xmax, ymin], [xmax, ymax], [xmin, ymax]]}


def wall_with_door(width, at=0.0):
    """A floor of 8 m square, split at x = 0 by a wall with a door about y = `at`."""
    return {
        "bounds": [-4, -4, 4, 4],
        "obstacles": [box(-0.1, -4, 0.1, at - width / 2), box(-0.1, at + width / 2, 0.1, 4)],
    }


def carry(starts, goals, step=None, **rest):
    """Robots a and b, which take a load from `starts` to `goals`."""
    return {
        "robots": [{"name": n, "pose": list(p)} for n, p in zip("ab", starts, strict=True)],
        "steps": [
            {"carry": {"to": dict(zip("ab", map(list, goals), strict=True)), **(step or {})}}
        ],
        **rest,
    }


IN_FILE = [(0, 0, 0), (-1, 0, 0)]
MANOEUVRES = {
    "turn 90°": carry(IN_FILE, [(0, 0, LEFT), (0, -1, LEFT)]),
    "park sideways": carry(IN_FILE, [(0, 1, 0), (-1, 1, 0)]),
    "door of 0.9 m": carry(
        [(-2, 0.5, 0), (-2, -0.5, 0)], [(2, 0.5, 0), (2, -0.5, 0)], world=wall_with_door(0.9)
    ),
}


def separations(run):
    """The true distance between the two, at each tick of a `Trace`."""
    return np.abs(run.path("a") - run.path("b"))
