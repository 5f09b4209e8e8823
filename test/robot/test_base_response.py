"""A robot measures its base's lag and dead band, and reaches its pose through them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.robot.base_response import DeadBand
from support.labs import another_lab
from support.runs import trace
from support.scenes import trips


def measured_lag(**simulator):
    lags = []
    mission = trips([(0, 0, 2)], [(4, 0)], simulator=simulator)
    trace(mission, each_tick=lambda run: lags.append(run.agents[0]._base.lag)).assert_clean()
    return lags


@pytest.mark.parametrize(("lag", "delay"), [(0.25, 1), (0.6, 1), (0.0, 4), (0.2, 3)])
def test_a_robot_measures_the_mean_delay_of_its_base(lag, delay):
    # The mean delay of a lag that is sampled each 0.1 s, and the ticks beyond the usual one.
    kept = math.exp(-0.1 / lag) if lag else 0.0
    expected = 0.1 * kept / (1 - kept) + 0.1 * (delay - 1)
    assert measured_lag(lag=lag, command_delay=delay)[-1] == pytest.approx([expected] * 2, rel=0.25)


def test_a_robot_starts_cautious_and_finds_that_a_prompt_base_has_no_lag():
    lags = measured_lag()
    assert min(lags[0]) >= 0.25
    assert lags[-1] == (0.0, 0.0)


@pytest.mark.parametrize(
    ("simulator", "each_tick"),
    [
        ({"lag": 0.25, "dead_band": 0.03}, None),
        ({"lag": 0.6, "dead_band": 0.07}, None),
        ({"command_delay": 4, "dead_band": 0.05}, None),
        ({}, another_lab),
    ],
)
@pytest.mark.parametrize("model", ["pioneer3dx", "turtlebot3_burger"])
def test_a_robot_reaches_its_pose_through_a_dead_band_without_swinging(model, simulator, each_tick):
    rest = {"simulator": simulator, "defaults": {"model": model}}
    run = trace(trips([(0, 0, 0)], [(2, 1, math.pi / 2)], **rest), each_tick=each_tick, limit=45)
    run.assert_clean()
    assert abs(run.path("r0")[-1] - (2 + 1j)) < 0.1
    assert run.heading[-1, 0] == pytest.approx(math.pi / 2, abs=0.08)
    assert run.referee.distance[0] < 1.1 * abs(2 + 1j)
    assert np.abs(np.diff(run.heading[:, 0])).sum() < math.pi / 2 + 1.0


@given(st.lists(st.floats(0, 0.2), max_size=80), st.sampled_from([-1, 1]))
def test_pulses_never_take_a_robot_farther_than_its_commands(speeds, sign):
    band = DeadBand([0.04, 0.1], 0.1)
    pulses = [sign * band.pulse(sign * speed, 0.0, 0.2) for speed in speeds]
    assert all(0.0 <= each <= max(0.1, speed) for each, speed in zip(pulses, speeds, strict=True))
    assert (np.cumsum(pulses) <= np.cumsum(speeds) + 1e-9).all()
