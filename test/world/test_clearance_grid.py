import numpy as np
import pytest

from embodied_swarm.world.clearance_grid import ClearanceGrid
from embodied_swarm.world.floor import Circle, Polygon, World


@pytest.mark.parametrize("bounds", [None, (-9.0, -7.0, 8.0, 9.0)])
def test_a_cell_has_its_centres_clearance_near_walls_and_a_lower_bound_elsewhere(bounds):
    random, cell, reach = np.random.default_rng(0), 0.05, 0.6
    obstacles = (Circle(2 + 1j, 0.7), Polygon((-4 - 4j, -1 - 3j, -3 + 2j)), Circle(-5 + 5j, 0.02))
    world = World(bounds=bounds, obstacles=obstacles)
    grid = ClearanceGrid(world, cell, reach)
    for half in (40, 120, 240):  # Each batch makes the grid grow.
        centres = cell * (random.integers(-half, half, (3000, 2)) @ [1, 1j])
        true, found = world.clearance(centres), grid.at(centres + 0.4 * cell * (1 - 1j))
        near = true < reach
        assert 0 < near.sum() < len(near)
        assert found[near] == pytest.approx(true[near], abs=1e-5)
        assert (found[~near] >= reach - 1e-5).all()
        assert (found <= true + 1e-5).all()


def test_many_points_at_once_have_the_clearance_that_each_has_alone():
    world = World(bounds=(-5.0, -5.0, 5.0, 5.0), obstacles=(Polygon((-4 - 4j, -1 - 3j, -3 + 2j)),))
    points = np.random.default_rng(1).uniform(-6, 6, (200, 2)) @ [1, 1j]
    assert world.clearance(points) == pytest.approx([world.clearance_at(p) for p in points])
