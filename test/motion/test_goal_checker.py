import math

from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.behavior_api.control import View
from embodied_swarm.motion.goal_checker import HEADING_TOLERANCE, GoalChecker
from embodied_swarm.motion.margins import Margins
from support.drawn import angles, between, team, teams, vectors


def checker_for(mission):
    return GoalChecker(mission.scene.robots["r0"], mission.scene)


def view(position=0j, velocity=0j, heading=0.0, turn_rate=0.0):
    return View(0.0, position, heading, velocity, turn_rate, {})


tolerances = between(0.01, 1)
motions = st.just(0j) | vectors(0, 1)


@given(teams, tolerances, st.lists(st.tuples(vectors(0, 1.499), motions), max_size=30))
def test_a_robot_is_there_only_within_the_tolerance_and_stays_so_until_it_leaves(
    mission, tolerance, states
):
    checker, was_there = checker_for(mission), False
    for place, velocity in states:
        there = checker.has_reached(view(place * tolerance, velocity), 0j, tolerance)
        if was_there or abs(place) > 1:
            assert there == (abs(place) <= 1)
        elif there:
            assert abs(place) < 0.75, "it arrived so near the edge that noise could undo it"
        was_there = there


@given(teams, tolerances, motions, vectors(0, 9))
def test_a_robot_on_its_goal_is_there(mission, tolerance, velocity, goal):
    assert checker_for(mission).has_reached(view(goal, velocity), goal, tolerance)


@given(teams, tolerances)
def test_half_of_the_tolerance_will_do_only_for_a_robot_at_rest(mission, tolerance):
    place = complex(tolerance / 2)
    assert checker_for(mission).has_reached(view(place), 0j, tolerance)
    assert not checker_for(mission).has_reached(view(place, -1 + 0j), 0j, tolerance)


@given(teams, tolerances)
def test_an_arrival_does_not_carry_over_to_another_goal(mission, tolerance):
    checker = checker_for(mission)
    assert checker.has_reached(view(), 0j, tolerance)
    assert not checker.has_reached(view(), complex(0.9 * tolerance), tolerance)


@given(teams, st.lists(between(0.01, 0.99), max_size=20))
def test_noise_between_the_two_tolerances_neither_starts_nor_stops_a_robot(mission, shares):
    margins, checker = Margins.of(mission.scene), checker_for(mission)
    low, high = margins.stopping_tolerance, margins.starting_tolerance
    noise = [low + share * (high - low) for share in shares]
    assert all(checker.may_rest(each) for each in noise)
    assert not any(checker.may_rest(each) for each in [1.01 * high, *noise])
    assert all(checker.may_rest(each) for each in [0.99 * low, *noise])


def test_an_ideal_robot_drives_all_the_way():
    checker = checker_for(team("point"))
    assert not checker.has_reached(view(1e-3 + 0j, -1 + 0j), 0j, 0.1)
    assert not checker.may_rest(1e-3)
    assert checker.may_rest(1e-9)


@given(angles, between(-1.999, 1.999), st.integers(-2, 2))
def test_a_robot_faces_a_heading_modulo_whole_turns_once_it_stops_turning(heading, off, turns):
    wanted = heading + off * HEADING_TOLERANCE + turns * math.tau
    assert GoalChecker.faces(view(heading=heading), wanted) == (abs(off) < 1)
    assert not GoalChecker.faces(view(heading=heading, turn_rate=-0.5), wanted)
