"""Missions of `sort` and `reshape` for tests and benchmarks, and their measures."""

import cmath
import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from embodied_swarm.geometry import from_xy
from support.blackouts import among_pillars
from support.scenes import scatter

FIDUCIALS = {"share_poses": False, "fiducials": {"range": 20}}


def queue(ranks, spacing=2.0, angle=0.0, seed=0, method="direct", **rest):
    """Robots in a line from the origin, facing anywhere, to be sorted as r0, r1, ..."""
    headings = np.random.default_rng(seed).uniform(-math.pi, math.pi, len(ranks))
    places = [cmath.rect(spacing * index, angle) for index in range(len(ranks))]
    robots = [
        {"name": f"r{rank}", "pose": [place.real, place.imag, heading]}
        for rank, place, heading in zip(ranks, places, headings, strict=True)
    ]
    order = [f"r{rank}" for rank in sorted(ranks)]
    return {"robots": robots, "steps": [{"sort": {"order": order, "method": method}}], **rest}


def shuffled(count, seed):
    return np.random.default_rng([count, seed]).permutation(count).tolist()


def uneven_queue(count, seed, gaps=(1.0, 2.0), **rest):
    """A shuffled line for `toda`, at any slope, with random gaps between its slots."""
    random = np.random.default_rng([count, seed, 1])
    ranks = shuffled(count, seed)
    mission = queue(ranks[::-1] if ranks == sorted(ranks) else ranks, seed=seed, method="toda")
    along = np.append(0.0, random.uniform(*gaps, count - 1).cumsum())
    places = along * cmath.rect(1.0, random.uniform(-1.4, 1.4))
    for robot, place in zip(mission["robots"], places.tolist(), strict=True):
        robot["pose"][:2] = place.real, place.imag
    return mission | rest


def dark_sort(seed, pillars):
    """Four to six Pioneers in an uneven line. Pillars stand round it, where they pass."""
    mission = uneven_queue(4 + seed % 3, seed)
    if not pillars:
        return mission
    x, y = mission["robots"][-1]["pose"][:2]
    return among_pillars(mission, seed, (-2, min(y, 0) - 2, x + 2, max(y, 0) + 2))


def off_slots(run):
    """How far r0, r1, ... end from their slots, in a line that is listed by rising x."""
    return np.abs(ends(run) - run.position[0])


def is_sorted(run):
    """Whether r0, r1, ... end in order, from the first slot of the list towards the last."""
    return bool((np.diff((ends(run) / (run.position[0, -1] - run.position[0, 0])).real) > 0).all())


def ends(run):
    """Where r0, r1, ... stand at the end."""
    return np.array([run.path(f"r{rank}")[-1] for rank in range(run.position.shape[1])])


def team(starts, step, seed=0, **rest):
    """Robots r0, r1, ... at `starts`, facing anywhere, with one `reshape` step."""
    headings = np.random.default_rng(seed).uniform(-math.pi, math.pi, len(starts))
    robots = [
        {"name": f"r{index}", "pose": [*map(float, start), headings[index]]}
        for index, start in enumerate(starts)
    ]
    return {"robots": robots, "steps": [{"reshape": step}], **rest}


def cloud(count, side, seed, apart=0.8):
    """Random places in a square round the origin."""
    return (np.array(scatter(np.random.default_rng(seed), count, side, apart)) - side / 2).tolist()


def lattice(side, spacing, x=0.0):
    """A square grid round (x, 0)."""
    marks = spacing * (np.arange(side) - (side - 1) / 2)
    return [[x + a, b] for a in marks.tolist() for b in marks.tolist()]


def ring(count, radius, turn=0.0):
    angles = math.tau * (np.arange(count) + turn) / count
    return [[radius * math.cos(angle), radius * math.sin(angle)] for angle in angles]


def least_distance(starts, places):
    apart = np.abs(from_xy(starts)[:, None] - from_xy(places))
    return apart[linear_sum_assignment(apart)].sum()


def misses(run, places):
    """For each place, the distance of the nearest robot at the end."""
    return np.abs(from_xy(places)[:, None] - run.position[-1]).min(axis=1)
