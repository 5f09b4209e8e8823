import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from embodied_swarm.algorithms.coefficient_control import integrate, step_bound
from embodied_swarm.algorithms.formation_space import (
    Collision,
    from_coefficients,
    root_velocities,
    to_coefficients,
)
from embodied_swarm.geometry import from_xy, to_xy

PAIR = [[1, 0], [-1, 0]]
"""The roots of λ² − 1."""


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(2, 8), st.floats(0.01, 3), st.floats(0, 1))
def test_within_the_bound_each_root_is_nearest_to_its_own_successor(seed, count, max_step, share):
    places, rates = np.random.default_rng(seed).uniform(-2, 2, (2, count, 2))
    rates = from_xy(rates)
    time = share * step_bound(places, rates, max_step=max_step)
    after = from_coefficients(to_coefficients(places) + time * rates)
    apart = np.abs(from_xy(places)[:, None] - from_xy(after))
    assert sorted(apart.argmin(axis=1)) == list(range(count))
    assert apart.min(axis=1).max() <= max_step + 1e-9


def test_the_bound_is_most_of_the_time_to_a_collision():
    # The roots of λ² − 1 + t meet at t = 1.
    assert 0.9 < step_bound(PAIR, [0, 1]) < 1
    assert step_bound(PAIR, [0, 0]) == np.inf


@pytest.mark.parametrize("seed", range(3))
def test_integration_ends_where_runge_kutta_does_robot_by_robot(seed):
    starts, *changes = np.random.default_rng(seed).uniform(-2, 2, (4, 5, 2))
    changes, expected = 3 * from_xy(changes), from_xy(starts)
    for change in changes:
        expected = solve_ivp(
            lambda _, z, rates: from_xy(root_velocities(to_xy(z), rates)),
            (0, 1),
            expected,
            args=(change,),
            rtol=1e-9,
            atol=1e-9,
        ).y[:, -1]
    places = from_xy(integrate(starts, changes, max_step=0.1))
    assert places[-1] == pytest.approx(expected, abs=1e-6)
    assert np.abs(np.diff(places, axis=0)).max() <= 0.1


def test_a_loop_round_a_collision_exchanges_two_robots():
    corners = np.array([-1, -1j, 1, 1j, -1])
    changes = np.outer(np.diff(corners), [0, 1])
    assert integrate(PAIR, changes)[-1] == pytest.approx(np.array(PAIR)[::-1])


def test_a_collision_is_timed_from_the_first_leg():
    with pytest.raises(Collision) as raised:
        integrate(PAIR, [[0, 0.5], [0, 2]])
    assert (raised.value.time, *raised.value.place) == pytest.approx((1.25, 0, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("starts", "changes", "max_step", "cause"),
    [
        (PAIR, [0, 1], 1, r"shape \(legs, 2\)"),
        (PAIR, [[0, np.nan]], 1, "finite"),
        (PAIR, [[0, 1j]], 0, "positive"),
        ([[1, 0], [1, 0]], [[0, 1]], 1, r"collide at \(1, 0\), at t = 0"),
    ],
)
def test_nonsense_is_refused(starts, changes, max_step, cause):
    with pytest.raises(ValueError, match=cause):
        integrate(starts, changes, max_step=max_step)
