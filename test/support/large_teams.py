"""Missions whose first plan is costly, for tests and benchmarks."""

import numpy as np

from embodied_swarm.algorithms.formation_shapes import named_shape
from support.formations import scattered, wall
from support.scenes import scatter


def large_feed(seed, workers=100, walls=False, top_cost=1, **step):
    """A tanker and its workers at random in a 40 m square, which six walls may divide."""
    random = np.random.default_rng([seed, workers])
    spans = [(x, y + random.uniform(0, 6)) for x in (10, 20, 30) for y in (2, 22)]
    places = [
        place
        for place in scatter(random, 2 * workers + 10, 40, 0.9)
        if all(abs(place[0] - x) > 0.8 or abs(place[1] - y - 5) > 5.6 for x, y in spans)
    ]
    robots = [
        {
            "name": f"w{i}" if i else "tanker",
            "pose": [*place, 0],
            "cost": random.uniform(1, top_cost),
        }
        for i, place in enumerate(places[: workers + 1])
    ]
    return {
        "robots": robots,
        "world": {"obstacles": [wall(x, y, y + 10) for x, y in spans] if walls else []},
        "steps": [{"feed": {"tanker": "tanker", **step}}],
    }


def large_formation(seed, count=36, walls=False, shape="wedge", **step):
    """Scattered robots, whose leader has 80 m to go, maybe through a 3 m door and past a wall."""
    door = np.random.default_rng(seed).uniform(-3, 3)
    length = float(np.ptp(np.asarray(named_shape(shape, count, 1.2))[:, 0]))
    blocks = [wall(25, -40, door - 1.5), wall(25, door + 1.5, 40), wall(40, 4, 12)]
    goal = [max(80.0, length + 45), 0]
    mission = scattered(seed, (-5, -5), count, 10, shape=shape, goal=goal, **step)
    return {**mission, "world": {"obstacles": blocks if walls else []}}


def depot_formation(seed, data):
    """A scattered wedge of 36, from the open end of Nav2's depot to the far side of its racks."""
    mission = scattered(seed, (-5.5, -4), 36, 7.5, shape="wedge", goal=[21.7, 0.9, 0])
    return {**mission, "world": {"map": str(data / "maps" / "depot" / "depot.yaml")}}
