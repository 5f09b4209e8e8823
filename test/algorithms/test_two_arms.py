from functools import cache

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("casadi")

from embodied_swarm.algorithms.optimal_control import Infeasible
from embodied_swarm.algorithms.two_arms import (
    SUBJECTS,
    TwoArms,
    least_torque_change,
    minimum_jerk,
    radius_of_curvature,
)
from support.full_models import play_arms

LEFT, RIGHT = (-0.2, 0.375, 0), (0.2, 0.375, 0)
NEAR, FAR = (0, 0.25, 0), (0, 0.5, 0)
reach = cache(least_torque_change)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arms", "start", "goal"),
    [
        (TwoArms(), LEFT, RIGHT),
        (TwoArms(SUBJECTS["S4"], vertical=True), (-0.15, -0.45, 0), (0.1, -0.3, 0.3)),
    ],
)
def test_the_torques_take_the_full_chain_to_the_goal_with_the_planned_forces(arms, start, goal):
    plan = reach(start, goal, arms=arms)
    poses, forces = play_arms(arms, plan)
    assert poses[-1] == pytest.approx(goal, abs=1e-3)
    planned = [arms.palm_forces(state) for state in plan.states[:-1]]
    assert forces[::4] == pytest.approx(np.array(planned), abs=0.02)
    assert (np.abs(forces[..., 1]) <= arms.friction * forces[..., 0] + 0.02).all()


@pytest.mark.slow
def test_a_slippery_box_is_moved_at_the_edge_of_the_friction_cone():
    arms = TwoArms(friction=0.1)
    _, forces = play_arms(arms, reach(LEFT, RIGHT, arms=arms, intervals=30))
    assert np.abs(forces[..., 1] / forces[..., 0]).max() == pytest.approx(0.1, abs=0.003)


@pytest.mark.slow
def test_the_speed_is_a_bell_and_the_palm_behind_the_box_pushes_first():
    arms = TwoArms()
    plan = reach(LEFT, RIGHT, arms=arms)
    speeds = np.hypot(plan["vx"], plan["vy"])
    assert (np.diff(speeds[:21]) > 0).all()
    assert (np.diff(speeds[20:]) < 0).all()
    left, right = np.array([arms.palm_forces(state)[:, 0] for state in plan.states]).T
    assert (left > right)[1:20].all()
    assert (left < right)[21:-1].all()
    jerk = minimum_jerk(LEFT, RIGHT, plan.times)
    assert 0.005 < np.abs(plan.states[:, :2] - jerk[:, :2]).max() < 0.02


@pytest.mark.slow
def test_the_oblique_move_is_nearly_straight_and_its_internal_force_does_not_rise_with_speed():
    # These are the thesis's findings about its model, beside Figures 4.19 and 4.20.
    arms = TwoArms()
    plan = reach(NEAR, RIGHT, arms=arms, intervals=20)
    spread_of_trials = 0.01  # m, the tighter of the two bounds that the thesis gives
    chord = shapely.LineString([NEAR[:2], RIGHT[:2]])
    assert chord.distance(shapely.points(plan.states[:, :2])).max() < spread_of_trials
    internal = np.array([arms.palm_forces(state)[:, 0].sum() for state in plan.states])
    assert internal[np.hypot(plan["vx"], plan["vy"]).argmax()] < internal[0]


@pytest.mark.slow
def test_a_lifted_box_is_pressed_just_hard_enough_not_to_fall():
    arms = TwoArms(box_mass=1.95, friction=0.8, lifted=True)
    poses, forces = play_arms(arms, reach(FAR, NEAR, grip=13, arms=arms, intervals=20))
    assert poses[-1] == pytest.approx(NEAR, abs=1e-3)
    friction_needed = np.hypot(forces[..., 1], 1.95 * 9.81 / 2) / forces[..., 0]
    assert friction_needed.max() == pytest.approx(0.8, abs=0.003)


def test_a_grip_that_cannot_hold_the_box_up_is_refused_with_what_it_lacks():
    with pytest.raises(Infeasible, match=f"start breaks 'friction' by {1.95 * 9.81 / 2 - 6:.2f}"):
        least_torque_change(FAR, NEAR, grip=6, arms=TwoArms(box_mass=1.95, lifted=True))


@given(st.floats(-0.1, 0.1), st.floats(0.25, 0.45), st.floats(-0.4, 0.4), st.booleans())
def test_a_box_at_rest_stays_there_with_the_grip_asked_for(x, y, angle, vertical):
    arms = TwoArms(vertical=vertical)
    state = arms.at_rest((x, -y if vertical else y, angle), 7.0)
    assert arms.rates(state, np.zeros(6)) == pytest.approx(np.zeros(12), abs=1e-9)
    assert arms.palm_forces(state)[:, 0].mean() == pytest.approx(7.0)


@pytest.mark.parametrize(
    ("goal", "grip", "message"),
    [((0, -0.9, 0), 6, "out of reach"), ((0, -0.3, 0), 2, "the start breaks 'friction'")],
)
def test_an_impossible_move_says_why(goal, grip, message):
    with pytest.raises(Infeasible, match=message):
        least_torque_change((0, -0.5, 0), goal, grip=grip, arms=TwoArms(vertical=True))


@given(st.floats(0.1, 10), st.floats(0.1, 3), st.floats(-3, 3))
def test_an_arc_has_its_radius_and_the_sign_of_its_turn(radius, span, first):
    angles = first + np.linspace(0, span, 11)
    arc = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    assert radius_of_curvature(arc) == pytest.approx(radius)
    assert radius_of_curvature(arc[::-1]) == pytest.approx(-radius)
