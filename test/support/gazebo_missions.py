"""Missions on rendered sensors, for tests and benchmarks. A seed shifts and turns their robots."""

import numpy as np

from embodied_swarm import Summary
from embodied_swarm.algorithms.formation_shapes import named_shape
from support.linked_scenes import box
from support.runs import read_trajectory


def _team(seed, places):
    shifts = np.random.default_rng([seed, len(places)]).uniform(-1, 1, (len(places), 3))
    poses = np.array(places) + shifts * [0.1, 0.1, 0.2]
    return [{"name": f"r{i}", "pose": pose} for i, pose in enumerate(poses.tolist())]


def wedge_round_a_bend(seed):
    """Three Pioneers drive 6 m, with a bend of 60°."""
    places = [(x, y, 0) for x, y in named_shape("wedge", 3, 1.2)]
    step = {"leader": "r0", "shape": "wedge", "spacing": 1.2, "speed": 0.4}
    return {
        "profile": "tags",
        "world": {"bounds": [-3, -3, 7.5, 5.5]},
        "robots": _team(seed, places),
        "steps": [{"formation": step | {"path": [[3, 0], [4.5, 2.6]]}}],
    }


def feed_by_sight(seed):
    return {
        "profile": "tags",
        "world": {"bounds": [-2, -3, 5, 3]},
        "robots": _team(seed, [(0, 0, 0), (2, 0.8, -2.5), (3, -1, 2.5)]),
        "steps": [{"feed": {"tanker": "r0", "method": "embodied"}}],
    }


def crate_and_walker(seed, length=6.0):
    """The crate is on the straight line to the goal, and the walker crosses that line behind it."""
    x = 0.4 * length
    crate = box(x - 0.3, -0.3, x + 0.3, 0.3) | {"mapped": False}
    walker = {
        "path": [[0.75 * length, 3], [0.75 * length, -3]],
        "speed": 0.8,
        "start": 1 + seed % 3,
    }
    return {
        "profile": "amcl",
        "world": {"bounds": [-2, -3.5, length + 2, 3.5], "obstacles": [crate], "people": [walker]},
        "robots": _team(seed, [(0, 0, 0)]),
        "steps": [{"goto": {"goals": {"r0": [length, 0]}}}],
    }


def wedge_error(out):
    """Metres RMS between each follower and its place, while the leader is on its way.

    A shape bends along the route, so a place is so far back along the leader's true track, and so
    far to the side of that.
    """
    summary, rows = Summary.load(out / "summary.json"), read_trajectory(out)
    tracks = {
        name: np.array([complex(float(r["x"]), float(r["y"])) for r in rows if r["robot"] == name])
        for name in summary.robots
    }
    lead = tracks.pop("r0")
    arc = np.append(0, np.abs(np.diff(lead)).cumsum())
    offsets = {k: complex(*v) for k, v in summary.results["formation"]["offsets"].items()}
    driving = (arc > 0.1 - min(each.real for each in offsets.values())) & (arc < arc[-1] - 0.05)
    misses = []
    for name, track in tracks.items():
        before, at, after = (
            np.interp(arc[driving] + offsets[name].real + step, arc, lead)
            for step in (-0.1, 0, 0.1)
        )
        left = 1j * (after - before) / np.abs(after - before)
        misses.append(track[driving] - at - offsets[name].imag * left)
    return float(np.sqrt(np.mean(np.abs(misses) ** 2)))
