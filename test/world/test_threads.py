"""On a ROS graph, the coordinator's planners ask about the floor while its tick does."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from embodied_swarm import load_mission
from embodied_swarm.world.routes import travel_distance
from embodied_swarm.world.travel import travel_table
from support.runs import environment
from support.scenes import ROOT


def answers_of(threads):
    world = load_mission(ROOT / "config/missions/tour.yaml").scene.world

    def ask(seed):
        random = np.random.default_rng(seed)
        points = random.uniform(-12, 12, 400) + 1j * random.uniform(-5, 5, 400)
        return [
            *world.hides(points[:200], points[200:]),
            *world.clearance(points),
            *travel_table(world, 0.27, points[:8], points[8:16]).ravel(),
            travel_distance(world, 0.27, points[0], points[1]),
        ]

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(ask, range(60)))


def test_four_threads_get_the_answers_of_one():
    # In a process of its own, since a race in GEOS is a segmentation fault.
    env = environment()
    env["PYTHONPATH"] += f":{ROOT / 'test'}"
    assert subprocess.run([sys.executable, __file__], env=env).returncode == 0


if __name__ == "__main__":
    assert answers_of(4) == answers_of(1)
