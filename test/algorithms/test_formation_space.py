import cmath

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from embodied_swarm.algorithms.formation_space import (
    find_collision,
    from_coefficients,
    root_velocities,
    straight_line,
    to_coefficients,
)
from embodied_swarm.algorithms.formation_timing import drivable_paths, timetable
from embodied_swarm.geometry import from_xy, to_xy
from support.rearranging import cloud, lattice, ring

SEEDS = st.integers(0, 10**6)


def pair(count, seed):
    return np.random.default_rng(seed).uniform(-2, 2, (2, count, 2))


def mismatch(a, b):
    apart = cdist(a, b)
    return max(apart.min(axis=0).max(), apart.min(axis=1).max())


def test_coefficients_are_vietas_and_give_the_places_back():
    assert to_coefficients([[1, 0], [0, 2]]) == pytest.approx([-1 - 2j, 2j])
    places = pair(10, 0)[0]
    assert mismatch(from_coefficients(to_coefficients(places)), places) < 1e-9


def test_coefficient_control_matches_finite_differences():
    places, rates = pair(6, 1)
    rates = from_xy(rates)
    moved = places + 1e-6 * root_velocities(places, rates)
    assert (to_coefficients(moved) - to_coefficients(places)) / 1e-6 == pytest.approx(rates, 1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_ten_robots_follow_the_roots_of_the_coefficient_form(seed):
    starts, goals = pair(10, seed)
    path = straight_line(starts, goals, max_step=0.05)
    for t, places in zip(path.times, path.places, strict=True):
        line = (1 - t) * to_coefficients(starts) + t * to_coefficients(goals)
        assert mismatch(places, from_coefficients(line)) < 1e-6
    assert np.abs(np.diff(from_xy(path.places), axis=0)).max() <= 0.05


@pytest.mark.parametrize("twist", [-3.1, -0.9, 2.0])
def test_a_twisted_line_follows_the_roots_of_its_arc_within_the_step(twist):
    starts, goals = pair(6, 0)
    path = straight_line(starts, goals, max_step=0.2, twist=twist)
    p, q = (np.poly(from_xy(each)) for each in (starts, goals))
    for t, places in zip(path.times, path.places, strict=True):
        assert mismatch(places, to_xy(np.roots((1 - t) * p + t * cmath.exp(1j * twist) * q))) < 1e-6
    assert np.abs(np.diff(from_xy(path.places), axis=0)).max() <= 0.2


@settings(max_examples=20)
@given(SEEDS, st.permutations(range(6)), st.permutations(range(6)))
def test_relabelling_changes_no_path(seed, robots, places):
    starts, goals = pair(6, seed)
    again = straight_line(starts[robots], goals[places])
    assert np.abs(again.places - straight_line(starts, goals).places[:, robots]).max() < 1e-6


@settings(max_examples=20)
@given(
    SEEDS, st.complex_numbers(max_magnitude=1e3), st.floats(-4, 4), st.floats(-4, 4), st.booleans()
)
def test_paths_follow_translation_rotation_scaling_and_reflection(seed, shift, log, turn, mirror):
    def moved(xy):
        points = from_xy(xy).conj() if mirror else from_xy(xy)
        return to_xy(points * cmath.exp(complex(log, turn)) + shift)

    starts, goals = pair(6, seed)
    error = straight_line(moved(starts), moved(goals)).places - moved(
        straight_line(starts, goals).places
    )
    assert np.abs(error).max() < 1e-5 * np.exp(log)


def test_two_hundred_robots_each_reach_a_goal_of_their_own_without_a_jump():
    starts, goals = pair(200, 0)
    path = straight_line(starts, goals)
    assert sorted(path.goals) == list(range(200))
    assert np.abs(path.places[-2] - goals[path.goals]).max() < 1e-4
    for before, after in zip(path.places, path.places[1:], strict=False):
        assert (cdist(before, after).argmin(axis=1) == np.arange(200)).all()


@pytest.mark.parametrize("count", [2, 3, 8, 30])
def test_the_alternating_polygon_collides_at_its_centre_and_a_twist_keeps_to_its_circle(count):
    starts, goals = np.add(ring(count, 2), [5, 1]), np.add(ring(count, 2, 0.5), [5, 1])
    collision = find_collision(starts, goals)
    assert (collision.time, *collision.place) == pytest.approx((0.5, 5, 1), abs=1e-3)
    assert np.abs(from_xy(next(drivable_paths(starts, goals))) - (5 + 1j)) == pytest.approx(2)


def test_a_collision_built_by_the_papers_recipe_is_found():
    meeting = to_coefficients([[1, 1], [1, 1], [-2, 0], [0, -3]])
    way = np.array([0.3, 1j, 2, 1 - 1j])
    collision = find_collision(
        from_coefficients(meeting - way), from_coefficients(meeting + 3 * way)
    )
    assert (collision.time, *collision.place) == pytest.approx((0.25, 1, 1), abs=1e-4)
    assert find_collision(*pair(10, 0)) is None


def test_a_robot_on_a_goal_stays_and_can_be_run_over():
    path = straight_line([[0, 0], [1, 1]], [[1, 1], [4, 0]])
    assert (path.places[:, 1] == [1, 1]).all()
    assert path.goals.tolist() == [1, 0]
    assert find_collision([[0, 0], [1, 0]], [[1, 0], [4, 0]]).time == pytest.approx(0.25)


def test_a_far_translation_is_driven_straight():
    starts = pair(5, 0)[0]
    paths = from_xy(next(drivable_paths(starts, np.add(starts, [30, 40]))))
    assert np.abs(np.diff(paths, axis=0)).sum(axis=0) == pytest.approx(50)


@pytest.mark.parametrize("seed", range(3))
def test_a_timetable_keeps_bodies_apart_and_within_their_limits(seed):
    starts, goals = cloud(16, 10, seed, 1.0), lattice(4, 1.2)
    times, places = timetable(next(drivable_paths(starts, goals, 0.94)), 0.8, 0.5, 1.2)
    assert max(np.abs(places[0] - starts).max(), mismatch(places[-1], goals)) < 1e-9
    assert min(pdist(row).min() for row in places) > 0.75
    velocity = np.diff(from_xy(places), axis=0) / np.diff(times)[:, None]
    assert np.abs(velocity).max() <= 0.8 + 1e-9
    spans = (times[2:] - times[:-2])[:, None] / 2
    assert np.abs(np.diff(velocity, axis=0) / spans).max() <= 0.5 * 1.05


@pytest.mark.parametrize(
    ("starts", "goals", "cause"),
    [
        ([[0, 0]], [[1, 1], [2, 2]], "1 starts and 2 goals"),
        ([[0, np.nan]], [[1, 1]], "finite"),
        ([[0, 0], [0, 0]], [[1, 1], [2, 2]], r"collide at \(0, 0\), at t = 0"),
    ],
)
def test_nonsense_is_refused(starts, goals, cause):
    with pytest.raises(ValueError, match=cause):
        straight_line(starts, goals)
