import math
from itertools import groupby, pairwise

import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st

from embodied_swarm.motion.path import Path, find_path
from embodied_swarm.world.floor import Circle, Polygon, World
from support.drawn import between, vectors

# On a small lattice, points repeat and legs double back.
lattice = st.builds(complex, st.integers(-2, 2), st.integers(-2, 2))
point_lists = st.lists(lattice | vectors(0.1, 5), min_size=1, max_size=6)
WALL = World(obstacles=(Polygon((0.4j, 4 + 0.4j, 4 + 0.5j, 0.5j)),))


def as_shape(points):
    """Without repeats, since shapely warns of a leg that has no length."""
    xy = [(each.real, each.imag) for each, _ in groupby(points)]
    return shapely.LineString(xy) if len(xy) > 1 else shapely.Point(xy[0])


@given(point_lists, between(-0.5, 1.5))
def test_the_point_at_an_arc_is_shapelys(points, share):
    path, line = Path(points), as_shape(points)
    arc = share * line.length
    expected = complex(*(line.interpolate(max(arc, 0)) if line.length else line).coords[0])
    assert path.length == pytest.approx(line.length)
    assert path.at(arc) == pytest.approx(expected, abs=1e-9)
    assert path.sample(np.array([arc]))[0] == pytest.approx(expected, abs=1e-9)


@given(point_lists, vectors(0, 6))
def test_a_place_is_located_at_the_nearest_point(points, place):
    path = Path(points)
    expected = as_shape(points).distance(as_shape([place]))
    arc, distance = path.locate(place)
    assert distance == pytest.approx(expected, abs=1e-8)
    assert abs(path.at(arc) - place) == pytest.approx(expected, abs=1e-8)
    assert path.distances(np.array([place]))[0] == pytest.approx(expected, abs=1e-8)


@given(point_lists, between(0, 0.999))
def test_the_direction_is_the_derivative_of_the_point(points, share):
    path = Path(points)
    arc, step = share * path.length, 1e-7
    assume(path.length > 0.01 and not ((path.arcs > arc) & (path.arcs < arc + step)).any())
    slope = (path.at(arc + step) - path.at(arc)) / step
    assert path.direction(arc) == pytest.approx(slope, abs=1e-5)


@given(st.lists(lattice, min_size=2, max_size=6), st.integers(1, 2))
def test_repeating_points_changes_no_direction_or_bend(points, repeats):
    plain = Path([points[0], *(b for a, b in pairwise(points) if a != b)])
    repeated = Path([each for each in points for _ in range(repeats)])
    for arc in plain.arcs.tolist():
        assert repeated.direction(arc) == pytest.approx(plain.direction(arc))
        assert repeated.bend(arc) == pytest.approx(plain.bend(arc))


@given(point_lists, between(0, 1), st.integers(-3, 3))
def test_a_closed_path_repeats_from_lap_to_lap(points, share, laps):
    path = Path([*points, points[0]], closed=True)
    arc = share * path.length
    assert path.at(arc + laps * path.length) == pytest.approx(path.at(arc), abs=1e-9)


@given(point_lists, between(0.05, 3))
def test_even_arcs_span_the_path_in_the_fewest_steps_within_the_spacing(points, spacing):
    path = Path(points)
    arcs = path.even_arcs(spacing)
    assert (arcs[0], arcs[-1]) == (0, path.length)
    assert (np.diff(arcs) <= spacing + 1e-9).all()
    assert (len(arcs) - 2) * spacing < path.length + 1e-9


def test_a_square_bends_by_a_right_angle_at_its_corners_alone():
    corners = [0, 1, 1 + 1j, 1j, 0]
    bends = [Path(corners, closed=True).bend(arc / 2) for arc in range(9)]
    assert bends == pytest.approx([math.pi / 2, 0] * 4 + [math.pi / 2])
    assert Path(corners).bend(0) == Path(corners).bend(4) == 0


def test_the_earlier_leg_wins_where_a_path_doubles_back():
    assert Path([0, 3 + 1j, 0]).locate(1.5 + 0.5j) == pytest.approx((abs(1.5 + 0.5j), 0))


def test_a_nearer_leg_behind_a_wall_does_not_count():
    path, place = Path([0, 5, 5 + 2j, 2j]), 1 + 0.7j
    assert path.locate(place) == pytest.approx((1, 0.7))
    assert path.locate(place, WALL) == pytest.approx((11, 1.3))


@given(vectors(1.5, 4), vectors(1.5, 4))
def test_a_found_path_joins_its_ends_and_keeps_clear(start, goal):
    path = find_path(World(obstacles=(Circle(0j, 1.0),)), 0.27, start, goal)
    assert (path.at(0), path.at(path.length)) == pytest.approx((start, goal))
    assert path.distances(np.zeros(1, complex))[0] > 1.27


def test_no_path_leads_through_a_wall():
    assert find_path(World((0, -3, 4, 3), WALL.obstacles), 0.27, 2 - 2j, 2 + 2j) is None
