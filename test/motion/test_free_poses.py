import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from embodied_swarm.geometry import to_xy
from embodied_swarm.motion.free_poses import free_poses
from embodied_swarm.world.floor import Circle, Polygon, World
from support.drawn import between, seeds, vectors

RADIUS = 0.27
counts, spacings, lattices = st.integers(1, 12), between(0.7, 1.5), st.sampled_from([6, 4])


def box(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return Polygon(tuple(complex(*corner) for corner in corners))


def cluttered(seed):
    random = np.random.default_rng(seed)
    boxes, circles = random.uniform([-4, -4, 0.1, 0.1], [3, 3, 1.5, 1.5], (2, 3, 4)).tolist()
    obstacles = [box(x, y, x + width, y + height) for x, y, width, height in boxes]
    obstacles += [Circle(complex(x, y), diameter / 2) for x, y, diameter, _ in circles]
    return World((-5, -5, 5, 5), tuple(obstacles))


@given(vectors(0, 9), counts, spacings, lattices)
def test_on_an_open_floor_they_are_the_nearest_points_of_the_lattice(near, count, spacing, sides):
    a, b = np.mgrid[-4:5, -4:5].reshape(2, -1)
    nearest = np.sort(spacing * np.abs(a + b * np.exp(1j * math.tau / sides)))[:count]
    found = np.array(free_poses(World(), RADIUS, near, count, spacing, sides))
    assert np.abs(found - near) == pytest.approx(nearest, abs=1e-6)


@given(seeds, vectors(0, 5), counts, spacings, lattices)
def test_among_obstacles_they_are_clear_apart_and_joined(seed, near, count, spacing, sides):
    world = cluttered(seed)
    found = np.array(free_poses(world, RADIUS, near, count, spacing, sides))
    assert 1 <= len(found) <= count
    assert world.clearance(found).min() >= RADIUS + min(world.inflation)
    assert (pdist(to_xy(found)) >= 0.95 * spacing).all()
    for index in range(1, len(found)):
        drives = np.linspace(found[:index], found[index], 30)
        assert (world.clearance(drives.ravel()).reshape(drives.shape).min(axis=0) > RADIUS).any()


@given(seeds, vectors(0, 4), spacings)
def test_a_free_place_is_itself_the_first_and_asking_for_more_moves_none(seed, near, spacing):
    world = cluttered(seed)
    assume(world.clearance_at(near) > 2 * RADIUS)
    few, more = (free_poses(world, RADIUS, near, count, spacing) for count in (3, 8))
    assert few[0] == near
    assert more[:3] == few


@given(between(-2.5, -0.2), between(-0.9, 0.9))
def test_a_full_room_gives_fewer_places_and_none_beyond_its_wall(x, y):
    world = World((-3, -1, 9, 1), (box(-0.05, -1, 0.05, 1),))
    found = free_poses(world, RADIUS, complex(x, y), 30, 1.0)
    assert 2 <= len(found) <= 8
    assert max(place.real for place in found) < 0


@given(between(-0.3, 0.3))
def test_they_line_up_along_a_corridor_that_is_narrower_than_the_lattice(angle):
    along = complex(math.cos(angle), math.sin(angle))
    walls = (box(-20, 0.5, 20, 1), box(-20, -1, 20, -0.5))
    world = World(obstacles=tuple(Polygon(tuple(along * c for c in w.corners)) for w in walls))
    assert len(free_poses(world, RADIUS, 0j, 8, 1.0)) == 8
