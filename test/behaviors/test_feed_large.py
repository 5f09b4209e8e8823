"""A queue whose search takes many ticks."""

import numpy as np
import pytest

from embodied_swarm.sim.loop import Simulation
from support.large_teams import large_feed
from support.scenes import load


def until_ordered(mission):
    """The queue as it is first shown, and every robot's pose at that time."""
    simulation = Simulation(mission, 0)
    while not (
        queue := simulation.coordinator.state().drawing.caption.partition("queue: ")[2]
    ).startswith("w"):
        assert simulation.time < 20
        simulation.tick()
    bodies = simulation.plant.bodies
    return queue.split(", "), np.column_stack([bodies.position, bodies.heading])


@pytest.mark.parametrize("method", ["optimal", "embodied"])
def test_the_tanker_sets_off_during_the_search_and_the_queue_is_that_of_plan(method):
    mission = load(large_feed(0, 30, order="best", method=method))
    queue, poses = until_ordered(mission)
    assert queue == mission.plan()["order"]
    assert np.abs(poses[0] - mission.scene.robots["tanker"].start).max() > 0.01


def test_a_search_among_walls_takes_the_same_ticks_in_every_run():
    mission = large_feed(1, 14, walls=True, order="best")
    (queue, poses), (again, poses_again) = (until_ordered(load(mission)) for _ in range(2))
    assert queue == again
    assert np.array_equal(poses, poses_again)
