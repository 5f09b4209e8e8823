"""Missions for tests and benchmarks, as plain data."""

import json
import math
import shutil
import tempfile
from pathlib import Path

import numpy as np

from embodied_swarm.mission.loading import load_mission

ROOT = Path(__file__).resolve().parents[2]
MISSIONS = ROOT / "config" / "missions"
COSTS = {"1": 1, "U[1,3]": 3, "U[1,100]": 100}
"""Table 5.4's three kinds of cost, by their upper ends."""
IDEAL = {"model": "point", "meet_range": 0.1, "order": "given"}
BEARINGS_ONLY = {"localization": "odometry", "share_poses": False, "fiducials": {"range": 30}}


def copy_checkout(workspace):
    skipped = shutil.ignore_patterns(
        ".*", "build", "install", "log", "runs", "*.egg-info", "__pycache__"
    )
    shutil.copytree(ROOT, workspace / "src" / "embodied_swarm", ignore=skipped)


def write(folder, mission, name="mission.yaml"):
    path = Path(folder) / name
    path.write_text(mission if isinstance(mission, str) else json.dumps(mission, indent=1))
    return path


def load(mission):
    """A mission from YAML text or a dictionary. A map's path must be absolute."""
    with tempfile.TemporaryDirectory() as folder:
        return load_mission(write(folder, mission))


def scatter(random, count, side, apart):
    """Random places in a square from the origin, at least `apart` from each other."""
    places = []
    while len(places) < count:
        place = random.uniform(0, side, 2).tolist()
        if all(math.dist(place, other) >= apart for other in places):
            places.append(place)
    return places


def feeding(seed, top_cost, model="pioneer3dx", workers=10, sensing=None, **step):
    """A tanker and its workers at random in a 20 m square, with costs from 1 to `top_cost`."""
    random = np.random.default_rng([seed, top_cost])
    places = scatter(random, workers + 1, 20, 0 if model == "point" else 0.6)
    robots = [
        {
            "name": f"w{index}" if index else "tanker",
            "pose": [*place, random.uniform(-math.pi, math.pi)],
            "cost": random.uniform(1, top_cost),
        }
        for index, place in enumerate(places)
    ]
    return {
        "defaults": {"model": model},
        "robots": robots,
        "sensing": sensing or {},
        "steps": [{"feed": {"tanker": "tanker", **step}}],
    }


def trips(starts, goals, **rest):
    """Robots r0, r1, ... that drive from `starts` to `goals`."""
    return {
        "robots": [{"name": f"r{i}", "pose": list(start)} for i, start in enumerate(starts)],
        "steps": [{"goto": {"goals": {f"r{i}": list(goal) for i, goal in enumerate(goals)}}}],
        **rest,
    }


def crossing(count, radius=None, **rest):
    """Robots on a circle, 1 m or more apart, each bound for the opposite point."""
    radius = radius or max(4.0, count / math.tau)
    angles = [math.tau * index / count for index in range(count)]
    starts = [(radius * math.cos(a), radius * math.sin(a), a + math.pi) for a in angles]
    return trips(starts, [(-x, -y) for x, y, _ in starts], **rest)


def run_into(moving):
    """A person whom no robot can see walks through r0, which drives, or r1, which stands."""
    y = 0 if moving else 3
    world = {"people": [{"path": [[3, y], [-1, y]]}]}
    return trips([(0, 0, 0), (0, 3, 0)], [(4, 0)], world=world)
