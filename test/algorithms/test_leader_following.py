"""The laws on the thesis's ideal unicycles, integrated by scipy."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from embodied_swarm.algorithms.leader_following import (
    Leader,
    l_l,
    l_obstacle,
    l_psi,
    settled_heading,
    unicycle_command,
)
from embodied_swarm.geometry import wrap

D = 0.4
POINTS = st.complex_numbers(max_magnitude=5)


def circling(time, speed, turn_rate, start=0j):
    turn = cmath.exp(1j * turn_rate * time)
    moved = speed * (turn - 1) / (1j * turn_rate) if turn_rate else speed * time
    return Leader(start + moved, speed * turn, turn_rate * time, turn_rate)


def follow(law, start, duration):
    """Times, and the castor's places and the headings of a unicycle under `law(time, castor)`."""

    def motion(time, state):
        castor = complex(*state[:2]) + cmath.rect(D, state[2])
        speed, turn_rate = unicycle_command(law(time, castor), state[2], D)
        return speed * math.cos(state[2]), speed * math.sin(state[2]), turn_rate

    times = np.linspace(0, duration, 101)
    x, y, heading = solve_ivp(motion, (0, duration), start, t_eval=times, rtol=1e-9, atol=1e-9).y
    return times, x + 1j * y + D * np.exp(1j * heading), heading


@pytest.mark.parametrize("gain", [1, 10])
@pytest.mark.parametrize(("speed", "turn_rate"), [(1, 0), (1, 0.4), (0.5, -0.3), (0, 0.8)])
def test_l_psi_errors_decay_exponentially_and_the_heading_settles(gain, speed, turn_rate):
    length, psi = math.sqrt(2), math.radians(135)

    def law(time, castor):
        return l_psi(castor, circling(time, speed, turn_rate), length, psi, gain)

    times, castor, heading = follow(law, (-2.5, 0.5, 1.2), 20)
    offset = castor - [circling(time, speed, turn_rate).position for time in times]
    bearing = np.angle(offset * np.exp(-1j * (turn_rate * times + psi)))
    for error in (np.abs(offset) - length, bearing):
        assert abs(error[0]) > 0.1
        assert error == pytest.approx(error[0] * np.exp(-gain * times), abs=1e-6)
    settled = settled_heading(speed, turn_rate, length, psi, D)
    assert wrap(heading[-1] - turn_rate * 20 - settled) == pytest.approx(0, abs=1e-5)


def test_l_l_errors_decay_exponentially_and_the_heading_becomes_the_leaders():
    def leaders(time):
        return circling(time, 1, 0, 1j), circling(time, 1, 0, -1j)

    times, castor, heading = follow(
        lambda time, castor: l_l(castor, leaders(time), (1.5, 2.0), 2), (-2.6, -0.5, 0.8), 10
    )
    for which, length in enumerate((1.5, 2.0)):
        error = np.abs(castor - [leaders(time)[which].position for time in times]) - length
        assert error == pytest.approx(error[0] * np.exp(-2 * times), abs=1e-6)
    assert heading[-1] == pytest.approx(0, abs=1e-5)


def test_on_the_line_through_its_leaders_l_l_takes_the_fallback_across_it():
    velocity = l_l(0j, (Leader(-1 + 0j), Leader(1 + 0j)), (1.5, 1.5), 1, fallback=0.3j)
    assert velocity == pytest.approx(0.3j)


@pytest.mark.parametrize(("lengths", "nearest"), [((1, 2), -0.5), ((1, 7), -4)])
def test_lengths_that_make_no_triangle_lead_to_the_least_squares_place(lengths, nearest):
    leaders = Leader(-2 + 0j), Leader(2 + 0j)
    _, castor, _ = follow(lambda _, castor: l_l(castor, leaders, lengths, 5), (-3, 2, 0), 200)
    assert abs(castor[-1] - nearest) < 0.15


@given(POINTS, POINTS, POINTS, st.floats(0, 5), st.floats(0, 5))
def test_l_l_is_bounded_everywhere(castor, a, b, first, second):
    error = abs(abs(castor - a) - first) + abs(abs(castor - b) - second)
    assert abs(l_l(castor, (Leader(a), Leader(b)), (first, second), 1)) <= 10 * error + 1e-9


def test_the_obstacle_law_holds_both_distances_then_gives_the_place_back():
    centre, radius, clearance, length, psi = 4 + 1.6j, 0.8, 0.4, math.sqrt(2), math.radians(135)

    def law(time, castor):
        leader = circling(time, 1, 0)
        wall = centre + radius * (castor - centre) / abs(castor - centre)
        free = l_psi(castor, leader, length, psi, 10)
        return l_obstacle(castor, leader, length, wall, clearance, 10, free)

    times, castor, heading = follow(law, (-1 - D, 1, 0), 10)
    assert (np.abs(castor - centre) - radius).min() == pytest.approx(clearance, abs=1e-3)
    assert np.abs(castor - times) == pytest.approx(length, abs=0.02)
    assert (castor[-1], heading[-1]) == pytest.approx((9 + 1j, 0), abs=1e-3)
