import math
from functools import cache

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.algorithms.manipulators import (
    Manipulators,
    Manoeuvre,
    Plan,
    kinematic_problem,
    plan_dynamic,
    plan_kinematic,
    signed_distance,
)
from embodied_swarm.algorithms.manipulators.examples import CONSTRICTION, THROUGH_THE_GAP, turn
from embodied_swarm.algorithms.manipulators.grasp import least_squeeze, palm_forces
from embodied_swarm.algorithms.optimal_control import (
    Guess,
    Infeasible,
    InvalidProblem,
    solve_collocation,
    solve_variational,
)
from support.platforms import TIMES, drive_by_torques, drive_by_wheel_rates, worst_breach

pytest.importorskip("casadi")

coordinates = st.floats(-3, 3)


@cache
def dynamic_turn(load_mass):
    return plan_dynamic(Manipulators(load_mass=load_mass), turn())


@given(coordinates, coordinates, st.integers(0, 1000), st.booleans())
def test_signed_distance_is_shapelys(x, y, seed, clockwise):
    hull = shapely.multipoints(np.random.default_rng(seed).uniform(-2, 2, (7, 2))).convex_hull
    point, corners = shapely.Point(x, y), np.array(hull.exterior.coords)
    expected = hull.exterior.distance(point) * (-1 if hull.contains(point) else 1)
    found = signed_distance(x, y, corners if clockwise else corners[::-1])
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("corners", [[(0, 0), (2, 0), (1, 0.5), (1, 2)], [(0, 0), (1, 1)], []])
def test_an_obstacle_that_is_no_convex_polygon_is_refused(corners):
    with pytest.raises(ValueError, match="convex"):
        signed_distance(5, 5, corners)


def test_the_least_normal_forces_are_those_of_example_4():
    found = [least_squeeze(mass, 0.25) for mass in (0.005, 1, 5)]
    assert found == pytest.approx([0.1, 20, 100], rel=0.02)


@given(coordinates, coordinates, st.floats(0.1, 20), st.floats(0.1, 1))
def test_palms_accelerate_the_load_and_the_weaker_just_bears_it(along, across, mass, friction):
    (n1, t1), (n2, t2) = palm_forces([along, across], mass, friction)
    assert (n1 - n2, t1 - t2, t1 + t2) == pytest.approx((mass * along, mass * across, 0), abs=1e-9)
    assert friction * min(n1, n2) == pytest.approx(math.hypot(t1, mass * 9.81 / 2))


def test_a_straight_run_costs_its_closed_form():
    run = Manoeuvre(start=[(0, 0, 0), (0, 1, 0)], goal=[(2, 0, 0), (2, 1, 0)], duration=4)
    # Four wheels turn at 0.5 / R for 4 s.
    assert plan_kinematic(Manipulators(), run, intervals=20).result.cost == pytest.approx(400)
    system = Manipulators(load_mass=0)
    # Each wheel has τ = R m a / 2, and the least ∫ a² dt is 12 d² / T³.
    torque = 0.1 * (5 + 2 * 0.005 / 0.1**2) / 2
    cost = plan_dynamic(system, run, intervals=20).result.cost
    assert cost == pytest.approx(4 * torque**2 * 12 * 2**2 / 4**3, rel=1e-4)


def test_both_solvers_agree_on_the_kinematic_turn():
    # With a least turning radius, each place of a cusp in the mesh is a local optimum of its own.
    system = Manipulators(turn_radius=0)
    plan = plan_kinematic(system, turn())
    # It starts from a caricature of that plan, which only picks the same local optimum.
    times = np.linspace(0, 1, 9)
    sketch = Guess(plan.result.state_at(times).round(1), plan.result.control_at(times).round())
    other = solve_variational(kinematic_problem(system, turn()), sketch)
    assert other.cost == pytest.approx(plan.result.cost, rel=2e-3)
    assert other.state_at(TIMES) == pytest.approx(plan.result.state_at(TIMES), abs=0.03)


@pytest.mark.slow
def test_the_variational_solver_passes_the_constriction_at_collocations_cost():
    problem = kinematic_problem(Manipulators(), CONSTRICTION)
    plan = Plan(Manipulators(), solve_variational(problem, THROUGH_THE_GAP))
    other = solve_collocation(problem, THROUGH_THE_GAP)
    assert plan.result.cost == pytest.approx(other.cost, rel=5e-4)
    poses = drive_by_wheel_rates(plan, CONSTRICTION)
    assert poses[:, -1] == pytest.approx(np.array(CONSTRICTION.goal), abs=1e-3)
    assert worst_breach(plan.system, CONSTRICTION, poses) < 1e-3


@pytest.mark.parametrize("manoeuvre", [CONSTRICTION, turn()], ids=["example 1", "example 3"])
def test_a_kinematic_plans_wheel_rates_drive_it_to_its_goal(manoeuvre):
    plan = plan_kinematic(Manipulators(), manoeuvre)
    poses = drive_by_wheel_rates(plan, manoeuvre)
    assert poses[:, -1] == pytest.approx(np.array(manoeuvre.goal), abs=1e-3)
    assert worst_breach(plan.system, manoeuvre, poses) < 1e-3
    speeds, turn_rates = plan.velocities(TIMES)
    assert (0.1 * np.abs(turn_rates) <= np.abs(speeds) + 1e-6).all()


@pytest.mark.slow
@pytest.mark.parametrize("load_mass", [0.005, 5.0])
def test_a_dynamic_plans_torques_drive_the_model_with_multipliers_to_its_goal(load_mass):
    plan = dynamic_turn(load_mass)
    poses, velocities, forces = drive_by_torques(plan, turn())
    assert poses[:, -1] == pytest.approx(np.array(turn().goal), abs=2e-3)
    drift = 5e-3  # m/s, open loop, on speeds of up to 3.5 m/s
    assert velocities[:, -1] == pytest.approx(0, abs=drift)
    assert worst_breach(plan.system, turn(), poses) < 2e-3
    speeds = np.hypot(velocities[..., 0], velocities[..., 1])
    assert (0.1 * np.abs(velocities[..., 2]) <= speeds + drift).all()
    normals, tangentials = forces
    least = load_mass * 9.81 / (2 * 0.25)
    assert normals.min() >= 0.995 * least
    assert (np.abs(tangentials) <= 0.25 * normals + 0.005 * least).all()


@pytest.mark.slow
def test_example_2_has_the_thesis_two_cusps_and_one_palm_at_the_least_force():
    plan = dynamic_turn(0.005)
    leader = plan.velocities(TIMES)[0][0]
    assert np.count_nonzero(np.diff(np.sign(leader[np.abs(leader) > 0.01]))) == 2
    weaker = plan.efforts(TIMES).normal.min(axis=0)
    assert np.median(weaker) == pytest.approx(plan.system.least_normal_force, rel=0.02)


def test_ends_that_break_a_constraint_are_a_named_error():
    apart = Manoeuvre(start=[(0, 0, 0), (2, 0, 0)], goal=[(0, 0, 0), (1, 0, 0)])
    with pytest.raises(Infeasible, match=r"start breaks 'separation' by 0\.9"):
        plan_kinematic(Manipulators(), apart)


@pytest.mark.parametrize(
    "keys", [{"friction": 0}, {"load_mass": -1}, {"radius": math.nan}, {"separation": (2, 1)}]
)
def test_nonsense_parameters_are_refused_by_name(keys):
    with pytest.raises(InvalidProblem, match=next(iter(keys))):
        Manipulators(**keys)
