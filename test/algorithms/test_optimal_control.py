import math
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embodied_swarm.algorithms.manipulators import signed_distance
from embodied_swarm.algorithms.optimal_control import (
    Guess,
    Inaccurate,
    Infeasible,
    InvalidProblem,
    NotConverged,
    Problem,
    solve_collocation,
    solve_variational,
)
from embodied_swarm.report.studies.disc import OVER_THE_TOP as OVER
from embodied_swarm.report.studies.disc import PROBLEM as DISC
from support.playback import play
from support.runs import environment

pytest.importorskip("casadi")

both = pytest.mark.parametrize("solve", [solve_collocation, solve_variational])

LENGTH = 2 * math.sqrt(3) + math.pi / 3
CART = Problem(
    states=("x", "v"),
    controls=("a",),
    dynamics=lambda x, u: [x[1], u[0]],
    cost=lambda x, u: u @ u,
    start=(0, 0),
    end=(1, 0),
    duration=1.0,
)


@both
@pytest.mark.parametrize("height", [1.5, 0.1, -0.5])
def test_the_unit_disc_costs_the_square_of_the_shortest_way_round(solve, height):
    result = solve(DISC, Guess([(-2, 0), (0, height), (2, 0)]))
    assert result.converged
    assert result.cost == pytest.approx(20.3518, rel=1e-4)
    assert result.state_at(0.5) == pytest.approx((0, np.sign(height)), abs=1e-3)


def test_the_variational_multiplier_is_flat_then_rises_along_the_arc_to_zero():
    result = solve_variational(DISC, OVER)
    thesis = -2 * np.cumsum(result.multipliers["disc"][::-1, 0])[::-1] * result.times[1]
    touch, first = math.sqrt(3) / LENGTH, -2 * math.pi / 3 * LENGTH  # t₁ and C₉ of 3.46
    expected = np.interp(result.times[:-1], [touch, 1 - touch], [first, 0])
    assert thesis == pytest.approx(expected, abs=0.015 * abs(first))


@both
def test_a_multiplier_is_the_price_of_its_constraint(solve):
    def solved(squared_radius):
        disc = {"disc": lambda x, u: squared_radius - x @ x}
        return solve(replace(DISC, inequalities=disc, duration=3.0, scales={"disc": 4}), OVER)

    result = solved(1.0)
    price = (solved(1.01).cost - solved(0.99).cost) / 0.02
    assert result.multipliers["disc"].sum() * result.times[1] == pytest.approx(price, rel=2e-3)


@both
def test_a_second_order_state_constraint_costs_what_bryson_and_denham_found(solve):
    wall = {"wall": lambda x, u: x[0] - 1 / 9}
    result = solve(replace(CART, start=(0, 1), end=(0, -1), inequalities=wall))
    assert result.cost / 2 == pytest.approx(4, rel=1e-3)


@settings(max_examples=5)
@given(st.floats(0.3, 1.2), st.floats(0.2, 1.0))
def test_the_variational_path_round_a_square_costs_the_square_of_its_length(half, margin):
    # The distance to a polygon has no second derivative where a side gives way to a corner.
    corners = half * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    square = {"square": lambda x, u: margin - signed_distance(*x, corners)}
    problem = replace(DISC, inequalities=square, start=(-3, 0), end=(3, 0))
    result = solve_variational(problem, Guess([(-3, 0), (-2, 2), (2, 2), (3, 0)]))
    to_corner = math.hypot(3 - half, half)
    slope = math.atan2(half, 3 - half) + math.asin(margin / to_corner)
    length = 2 * (math.sqrt(to_corner**2 - margin**2) + margin * slope + half)
    assert result.cost == pytest.approx(length**2, rel=1e-3)


@both
@pytest.mark.parametrize("free", ["start", "end"])
def test_a_free_end_stops_at_a_bound_on_its_state(solve, free):
    ends = {"start": (0, 0), "end": (0, 0), free: {}}
    pulled = replace(DISC, inequalities={}, cost=lambda x, u: u @ u - 4 * x[0], **ends)
    result = solve(replace(pulled, bounds={"x": (-1, 0.25)}))
    # It follows x = t - t² from the fixed end for half of the time, and then stays.
    assert result["x"].max() == pytest.approx(0.25, abs=1e-5)
    assert result.cost == pytest.approx(-2 / 3, rel=1e-3)


@both
def test_the_quickest_move_is_bang_bang(solve):
    result = solve(replace(CART, cost=lambda x, u: 1, bounds={"a": (-1, 1)}, duration=(0.5, 5)))
    assert result.duration == pytest.approx(2, rel=1e-3)
    assert result.control_at([0.5, 1.5])[:, 0] == pytest.approx([1, -1], abs=1e-3)


@both
def test_a_price_on_time_sets_a_free_duration(solve):
    result = solve(replace(CART, final_cost=lambda x, time: 4 * time, duration=(0.5, 5)))
    assert result.duration == pytest.approx(math.sqrt(3), rel=1e-3)  # least 12 / T³ + 4 T


@both
def test_a_speed_limit_holds_when_the_ends_lie_on_its_bound(solve):
    result = solve(replace(CART, bounds={"v": (0, 1.2)}, scales={"a": 10}))
    # Parabolic ramps to the limit V take t = 1.5 (1 - 1 / V) each, and cost 4 V² / 3 t.
    assert result.cost == pytest.approx(2 * 4 * 1.2**2 / (3 * 0.25), rel=1e-3)


@pytest.mark.parametrize(
    "solve", [solve_collocation, solve_variational, partial(solve_variational, stabilization=0)]
)
def test_a_state_equality_keeps_the_path_on_the_circle(solve):
    ring = {"ring": lambda x, u: 1 - x @ x}
    result = solve(replace(DISC, inequalities={}, equalities=ring, start=(1, 0), end=(0, 1)))
    assert result.cost == pytest.approx(math.pi**2 / 4, rel=1e-4)
    assert result.multipliers["ring"][20:-20] == pytest.approx(math.pi**2 / 4, rel=1e-2)


@both
def test_an_equality_on_the_controls_holds(solve):
    tied = {"tied": lambda x, u: u[1] - 2 * u[0]}
    result = solve(replace(DISC, inequalities={}, equalities=tied, end={"x": 1}))
    assert result.states[-1] == pytest.approx((1, 6), abs=1e-5)


@both
def test_an_end_on_a_curve_is_its_nearest_point(solve):
    line = {"line": lambda first, last: last[0] + last[1]}
    result = solve(replace(DISC, inequalities={}, boundary=line, end={}))
    assert result.states[-1] == pytest.approx((-1, 1), abs=1e-5)


@both
def test_a_control_can_be_fixed_at_an_end(solve):
    result = solve(replace(CART, start={"x": 0, "v": 0, "a": 0}, end={"x": 1, "a": 2}))
    assert result["a"][[0, -1]] == pytest.approx([0, 2])


def test_only_collocation_ties_the_start_to_the_end():
    lap = {"lap": lambda first, last: last - first - (1, 0)}
    problem = replace(CART, start={"x": 0}, end={}, boundary=lap)
    assert solve_collocation(problem)["v"] == pytest.approx(1, abs=1e-6)
    with pytest.raises(InvalidProblem, match="'lap' ties the start to the end"):
        solve_variational(problem)


@both
@settings(max_examples=5)
@given(st.floats(-50, 50), st.floats(0.1, 20))
def test_a_free_move_costs_12_d_squared_over_t_cubed(solve, distance, duration):
    result = solve(replace(CART, end=(distance, 0), duration=duration))
    assert result.cost == pytest.approx(12 * distance**2 / duration**3, rel=1e-3, abs=1e-9)
    assert result.state_at(duration / 3)[0] == pytest.approx(distance * 7 / 27, rel=1e-3, abs=1e-6)


def unicycle(x, u):
    return [*(u[0] * np.array([np.cos(x[2]), np.sin(x[2])])), u[1]]


def test_a_unicycle_passes_a_post_alike_by_both_solvers_and_does_so_when_played_back():
    problem = Problem(
        states=("x", "y", "heading"),
        controls=("speed", "turn"),
        dynamics=unicycle,
        cost=lambda x, u: u @ u,
        inequalities={"post": lambda x, u: 0.7 - np.hypot(x[0] - 2, x[1] - 0.2)},
        bounds={"turn": (-0.5, 0.5)},
        start=(0, 0, 0),
        end=(4, 0, 0),
        duration=5.0,
    )
    guess = Guess([(0, 0, 0), (2, -1, 0), (4, 0, 0)], [(1, 0)])
    plans = [solve(problem, guess) for solve in (solve_collocation, solve_variational)]
    assert plans[0].cost == pytest.approx(plans[1].cost, rel=1e-3)
    for plan in plans:
        states, controls = play(plan, unicycle)
        assert states[-1] == pytest.approx((4, 0, 0), abs=1e-3)
        assert np.hypot(*(states[:, :2] - (2, 0.2)).T).min() == pytest.approx(0.7, abs=1e-3)
        assert np.abs(controls[:, 1]).max() == pytest.approx(0.5, abs=1e-5)


@both
def test_a_coarse_path_is_refused_with_the_violation_that_playback_finds(solve):
    with pytest.raises(Inaccurate, match=r"'disc' is broken .* more than 6 intervals") as caught:
        solve(DISC, OVER, intervals=6, tolerance=1e-4)
    plan = caught.value.result
    path = plan.state_at(np.linspace(0, 1, 1000))
    states, _ = play(plan, DISC.dynamics)
    assert states[-1] == pytest.approx(path[-1], abs=1e-6)
    assert plan.violations["disc"] == pytest.approx(1 - (path**2).sum(axis=1).min(), rel=0.1)


@both
def test_too_weak_a_motor_is_infeasible(solve):
    with pytest.raises(Infeasible, match="no path near the guess") as caught:
        solve(replace(CART, bounds={"a": (-1, 1)}))
    assert not pickle.loads(pickle.dumps(caught.value)).result.converged


@both
def test_the_iteration_cap_is_an_error(solve):
    with pytest.raises(NotConverged, match="after 2 iterations"):
        solve(DISC, OVER, max_iterations=2)


@both
def test_a_formula_with_no_value_at_the_guess_is_an_error(solve):
    with pytest.raises(NotConverged, match="number"):
        solve(replace(CART, cost=lambda x, u: np.sqrt(x[0] - 5) + u @ u))


@both
def test_the_same_call_gives_the_same_path_and_a_result_serves_as_a_guess(solve):
    first = solve(DISC, OVER)
    assert np.array_equal(first.states, solve(DISC, OVER).states)
    assert solve(DISC, first, intervals=120).cost == pytest.approx(first.cost, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"end": (0.5, 0)}, Infeasible, "the end breaks 'disc' by 0.75"),
        ({"bounds": {"x": (-1, 3)}}, Infeasible, "the start is outside the bounds of 'x'"),
        ({"bounds": {"z": (0, 1)}}, InvalidProblem, "no 'z'; the names are x, y, vx, vy"),
        ({"bounds": {"x": (1, 0)}}, InvalidProblem, "are empty"),
        ({"start": (0,)}, InvalidProblem, "1 values for 2 states"),
        ({"start": (math.nan, 0)}, InvalidProblem, "'x' is nan"),
        ({"duration": 0}, InvalidProblem, "duration"),
        ({"controls": ("x", "vy")}, InvalidProblem, "'x' is used twice"),
        ({"dynamics": lambda x, u: u[0]}, InvalidProblem, "gave 1 values, not 2"),
        ({"cost": lambda x, u: math.sin(x[0])}, InvalidProblem, "not those of `math`"),
        ({"cost": lambda x, u: max(x[0], 0)}, InvalidProblem, "cannot decide an `if`"),
    ],
)
def test_a_faulty_problem_is_named(change, error, message):
    with pytest.raises(error, match=message):
        solve_collocation(replace(DISC, **change), OVER)


def test_a_guess_of_the_wrong_shape_is_named():
    with pytest.raises(InvalidProblem, match="rows of 2 finite numbers"):
        solve_collocation(DISC, Guess([(0, 0, 0)]))


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: (x[0] * np.cos(x))[1] + (np.sin(x) / x[1]).sum(),
        lambda x: np.arctan2(1.0, x[0]) + np.maximum(x[0], x[1]) + abs(-x[0]),
        lambda x: np.linalg.norm(x) + np.float64(2) ** x[0] + (x[0] > 1) * x[1],
        lambda x: np.array([[x[0], 1], [2, x[1]]]) @ x @ np.exp(-x),
    ],
)
def test_a_formula_has_the_same_value_on_symbols_as_on_numbers(formula):
    end = np.array([2.0, 0.5])
    priced = replace(DISC, end=end, final_cost=lambda x, time: formula(x))
    extra = (
        solve_collocation(priced, OVER).cost - solve_collocation(replace(DISC, end=end), OVER).cost
    )
    assert extra == pytest.approx(formula(end), abs=1e-5)


def test_without_casadi_modules_import_and_a_solve_says_how_to_get_it():
    script = """
import sys
sys.modules["casadi"] = None
import embodied_swarm.report.studies.arms, embodied_swarm.report.studies.disc
from embodied_swarm.algorithms.optimal_control import MissingCasadi
from embodied_swarm.algorithms.snakeboard import optimal_gait
try:
    optimal_gait((1, 0, 0))
except MissingCasadi as error:
    print(error)
"""
    ran = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment()
    )
    assert 'pip install ".[optimal]"' in ran.stdout, ran.stderr
