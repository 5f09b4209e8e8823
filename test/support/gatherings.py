"""Rendezvous scenes, and what ground truth says of a team that has gathered."""

import math

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components

from support.blackouts import among_pillars
from support.scenes import scatter


def team(places, costs, model="pioneer3dx", **step):
    robots = [
        {"name": f"r{index}", "pose": [*map(float, place), 2.4 * index % 6], "cost": float(cost)}
        for index, (place, cost) in enumerate(zip(places, costs, strict=True))
    ]
    return {"defaults": {"model": model}, "robots": robots, "steps": [{"rendezvous": step}]}


def scattered(seed, count=10, top_cost=3, side=20, **rest):
    random = np.random.default_rng([seed, count])
    return team(scatter(random, count, side, 0.7), random.uniform(1, top_cost, count), **rest)


def dark_rendezvous(seed, pillars):
    """Four to eight Pioneers in a 12 m square, so that some are out of each other's sight."""
    mission = scattered(seed, 4 + seed % 5, side=12, method="local")
    return among_pillars(mission, seed, (0, 0, 12, 12)) if pillars else mission


def dark_feed(seed, pillars):
    """The same robots, of which the first is a tanker."""
    step = {"tanker": "r0", "method": "embodied", "order": "given"}
    return dark_rendezvous(seed, pillars) | {"steps": [{"feed": step}]}


def least_energy(places, costs):
    """The Weber optimum by scipy's simplex search, or at a robot's own place."""
    places = np.asarray(places, dtype=float)

    def energy(point):
        return float(np.linalg.norm(places - point, axis=1) @ costs)

    found = minimize(
        energy, places.mean(axis=0), method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-11}
    )
    return min(found.fun, *map(energy, places))


def weber_energy(scene):
    robots = scene["robots"]
    return least_energy([each["pose"][:2] for each in robots], [each["cost"] for each in robots])


def has_gathered(run, names=None):
    """Whether true gaps in range, with no wall in them, link the team, and it stands still."""
    scene = run.mission.scene
    names = names or list(scene.robots)
    paths = np.array([run.path(name) for name in names])
    places, radii = paths[:, -1], np.array([scene.robots[name].radius for name in names])
    gaps = np.abs(places[:, None] - places) - radii[:, None] - radii
    a, b = (each.ravel() for each in np.meshgrid(places, places + 1e-9))
    links = (gaps <= run.mission.steps[-1].meet_range + 1e-6) & ~scene.world.hides(a, b).reshape(
        gaps.shape
    )
    speed = np.abs(places - paths[:, -2]).max() * scene.rate
    return connected_components(links)[0] == 1 and math.isclose(speed, 0, abs_tol=0.03)
