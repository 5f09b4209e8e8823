import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.sparse.csgraph import shortest_path

from embodied_swarm.geometry import Pose
from embodied_swarm.world.floor import Circle, Polygon, World
from embodied_swarm.world.occupancy import OccupancyMap
from embodied_swarm.world.routes import find_route, roadmap, travel_distance


def box(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return Polygon(tuple(complex(*corner) for corner in corners))


def test_the_way_round_a_unit_disc_has_its_closed_form():
    length = roadmap(World(obstacles=(Circle(0j, 0.5),)), 0.5).toward(2 + 0j).cost(-2 + 0j)
    assert 1 <= length / (2 * math.sqrt(3) + math.pi / 3) < 1.002


@given(st.integers(0, 10**6))
def test_a_point_takes_the_route_of_the_full_visibility_graph(seed):
    random = np.random.default_rng(seed)
    boxes = [
        box(x, y, x + w, y + h)
        for x, y, w, h in random.uniform([1, 0, 0.5, 0.5], [7, 8, 2, 4], (5, 4))
    ]
    world = World(obstacles=tuple(boxes))
    nudges = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) * 1e-6
    nodes = np.concatenate([[5j, 10 + 5j], *(np.array(each.corners) + nudges for each in boxes)])
    a, b = (each.ravel() for each in np.meshgrid(nodes, nodes))
    lengths = np.where(world.hides(a, b), 0, np.abs(a - b)).reshape(len(nodes), -1)
    found = roadmap(world, 1e-3).toward(10 + 5j).cost(5j)
    assert found == pytest.approx(shortest_path(lengths)[0, 1], abs=0.02)


def test_a_route_out_of_a_pocket_keeps_the_robots_clearance():
    world = World(obstacles=(Polygon((0, 4, 4 + 3j, 3 + 3j, 3 + 1j, 1 + 1j, 1 + 3j, 3j)),))
    route = np.array([2 + 2j, *find_route(world, 0.27, 2 + 2j, 2 - 2j)[1]])
    along = np.interp(np.linspace(0, len(route) - 1, 500), np.arange(len(route)), route)
    assert world.clearance(along).min() >= 0.27 + 0.1


@pytest.mark.parametrize(("width", "passes"), [(1.0, True), (0.72, True), (0.6, False)])
def test_a_door_passes_a_robot_only_with_a_margin(width, passes):
    world = World((-3, -3, 3, 3), (box(-0.1, width / 2, 0.1, 3), box(-0.1, -3, 0.1, -width / 2)))
    assert math.isfinite(travel_distance(world, 0.27, -2 + 2j, 2 + 2j)) == passes


def test_a_goal_in_a_cell_too_small_to_enter_is_not_reached_through_its_wall():
    walls = (
        box(-0.4, -0.4, 0.4, -0.3),
        box(-0.4, 0.3, 0.4, 0.4),
        box(-0.4, -0.4, -0.3, 0.4),
        box(0.3, -0.4, 0.4, 0.4),
    )
    assert find_route(World(obstacles=walls), 0.27, 3 + 0j, 0j) is None


@given(st.integers(0, 10**6))
def test_a_route_exists_on_a_map_whenever_its_cells_join(seed):
    random = np.random.default_rng(seed)
    cells = (random.uniform(size=(9, 9)) < 0.3).astype(np.uint8)
    cells[0, 0] = cells[-1, -1] = 0
    grid = OccupancyMap(cells, 1.0, Pose(3 + 2j, random.uniform(-3, 3)))
    start, goal = grid.place(np.array([0.5 + 0.5j, 8.5 + 8.5j])).tolist()
    regions = ndimage.label(cells == 0)[0]
    assert (find_route(World(map=grid), 0.27, start, goal) is not None) == (
        regions[0, 0] == regions[-1, -1]
    )
