import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("casadi")

from embodied_swarm.algorithms.optimal_control import InvalidProblem, solve_variational
from embodied_swarm.algorithms.snakeboard import Snakeboard, gait_problem, loops, optimal_gait
from support.full_models import full_snakeboard
from support.playback import play

BOARD = Snakeboard()
FULL = full_snakeboard(BOARD)
gait = cache(optimal_gait)


@given(st.lists(st.floats(-1.4, 1.4), min_size=10, max_size=10))
def test_the_reduced_rates_are_those_of_the_full_model(numbers):
    state, torques = np.array(numbers[:8]), numbers[8:]

    def expand(reduced):
        velocity = np.array(BOARD.rates(reduced, torques))
        return np.concatenate([reduced[[0, 1, 2, 4, 5]], velocity[[0, 1, 2, 4, 5]]])

    # A complex step differentiates along the reduced motion with no rounding.
    reduced = expand(state + 1e-30j * np.array(BOARD.rates(state, torques))).imag * 1e30
    assert reduced == pytest.approx(np.hstack(FULL(expand(state), torques)), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("goal", "rotor"), [((1, 0, 0), 0), ((0, 0, math.pi / 2), 0), ((0, 1, 0), math.pi / 2)]
)
def test_a_gait_s_torques_take_the_full_model_to_the_goal(goal, rotor):
    plan = gait(goal, rotor=rotor)
    states, _ = play(plan, FULL, np.zeros(10))
    assert states[-1, :5] == pytest.approx([*goal, rotor, 0], abs=1e-3)
    assert states[-1, 5:] == pytest.approx(0, abs=1e-2)
    assert np.abs(states[:, 4]).max() < math.radians(85) + 1e-3


@pytest.mark.slow
def test_the_turn_is_one_loop_and_a_longer_drive_adds_loops_to_a_figure_of_eight():
    assert loops(gait((0, 0, math.pi / 2), rotor=0)) == 1
    assert loops(gait((1, 0, 0), rotor=0)) == 2
    assert loops(gait((2, 0, 0))) == 3


@pytest.mark.slow
def test_the_cost_is_least_near_a_final_momentum_of_4():
    less, best, more = (gait((1, 0, 0), momentum=p, intervals=40) for p in (3, 4, 5))
    assert less.cost > best.cost < more.cost
    states, _ = play(best, FULL, np.zeros(10))
    assert 2 * BOARD.mass * BOARD.half_length * states[-1, 5] == pytest.approx(4, abs=1e-2)


@pytest.mark.slow
def test_the_variational_solver_finds_the_same_forward_gait():
    plan = gait((1, 0, 0), rotor=0)
    other = solve_variational(gait_problem((1, 0, 0)), plan, tolerance=0.1)
    assert other.cost == pytest.approx(plan.cost, rel=0.01)


def test_the_inertias_printed_in_the_thesis_are_refused():
    with pytest.raises(InvalidProblem, match=r"m l² = 0\.24"):
        Snakeboard(rotor_inertia=0.72, wheel_inertia=0.13)
