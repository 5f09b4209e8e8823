import numpy as np
import pytest
from hypothesis import given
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
