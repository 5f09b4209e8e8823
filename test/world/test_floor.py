import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st

from embodied_swarm.world.floor import Circle, Polygon, World

U = Polygon((0, 4, 4 + 3j, 3 + 3j, 3 + 1j, 1 + 1j, 1 + 3j, 3j))
WORLD = World((-5, -5, 10, 10), (U, Circle(7 + 7j, 1)))


@pytest.mark.parametrize(
    ("point", "clearance"),
    [(2 + 2.5j, 1), (2 + 0.5j, 0), (7 + 5j, 1), (7 + 7.5j, 0), (-4.75 + 0j, 0.25), (50 + 0j, 0)],
)
def test_clearance_is_the_distance_to_the_nearest_wall(point, clearance):
    assert WORLD.clearance_at(point) == pytest.approx(clearance)


def test_walls_hide_and_a_notch_does_not():
    assert WORLD.in_sight(2 + 2j, 2 + 9j)
    assert not WORLD.in_sight(2 + 2j, 2 - 2j)
    assert not WORLD.in_sight(5 + 7j, 9 + 7j)


def test_a_ray_ends_at_the_first_wall():
    assert WORLD.cast(2 + 2j, np.array([1, -1j, 1j]), 5).tolist() == pytest.approx([1, 1, np.inf])
    assert WORLD.cast(7 + 3j, np.array([1j]), 5)[0] == pytest.approx(3)


@given(st.floats(-4.9, 9.9), st.floats(-4.9, 9.9))
def test_the_nearest_wall_that_safety_gets_is_the_true_one(x, y):
    point = complex(x, y)
    if 0 < (clearance := WORLD.clearance_at(point)) < 2:
        assert min(map(abs, WORLD.walls_near(point, 2.0))) == pytest.approx(clearance, abs=1e-6)


@given(st.integers(0, 2**32), st.floats(0.5, 20), st.integers(1, 90))
def test_a_ray_ends_where_shapely_says_that_it_first_meets_a_wall(seed, reach, beams):
    random = np.random.default_rng(seed)
    triangles = random.uniform(-6, 6, (4, 1, 2)) + random.uniform(-2, 2, (4, 3, 2))
    discs = np.column_stack([random.uniform(-6, 6, (3, 2)), random.uniform(0.1, 1, 3)])
    obstacles = [Polygon(tuple(corners @ [1, 1j])) for corners in triangles]
    obstacles += [Circle(complex(x, y), radius) for x, y, radius in discs]
    world, origin = World((-7, -7, 7, 7), (U, *obstacles)), complex(*random.uniform(-7, 7, 2))
    assume(world.clearance(np.array([origin]))[0] > 1e-3)
    walls = [
        shapely.box(-7, -7, 7, 7).exterior,
        shapely.Polygon([(each.real, each.imag) for each in U.corners]),
        *map(shapely.Polygon, triangles),
        *(shapely.Point(x, y).buffer(radius, 2048) for x, y, radius in discs),
    ]
    directions = np.exp(1j * random.uniform(-np.pi, np.pi, beams))
    start, expected = shapely.Point(origin.real, origin.imag), []
    for end in origin + reach * directions:
        hits = shapely.intersection(shapely.LineString([start, (end.real, end.imag)]), walls)
        expected.append(np.fmin.reduce(shapely.distance(start, hits), initial=np.inf))
    assert world.cast(origin, directions, reach) == pytest.approx(expected, abs=1e-4)
