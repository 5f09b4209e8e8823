"""The oracle of the soak test excuses a failure only where the scene has a cause."""

import math

import pytest

from support.causes import ROOM, Floor, cause_of_failure
from support.doors import box

WEST, EAST, DOOR, ASIDE = -2 + 0j, 2 + 0j, 0j, -2 + 2j
GOTO = {"goto": {"goals": {"a": [2, 0]}}}


def cause(step, *, b=ASIDE, c=-2 - 2j, dead="", at=1, extra=()):
    """Robot `a` is west of a wall with one door of 1.2 m. The step fails at 10 s."""
    walls = [box(-0.1, -3, 0.1, -0.6), box(-0.1, 0.6, 0.1, 3), *extra]
    mission = {
        "world": {"bounds": [-3, -3, 3, 3], "obstacles": walls},
        "steps": [step],
        "events": [{"at": at, "fail": name} for name in dead],
    }
    return cause_of_failure(mission, 0, dict.fromkeys("abc", 0.27), {"a": WEST, "b": b, "c": c}, 10)


def test_the_route_round_a_unit_disc_has_its_closed_form():
    floor = Floor({"bounds": [-3, -3, 3, 3]}, [(0j, 0.7 - ROOM)])
    expected = 2 * math.sqrt(3) + math.pi / 3
    assert floor.distance(0.3, WEST, EAST, 0.01) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    "step",
    [
        GOTO,
        {"feed": {"tanker": "a"}},
        {"rendezvous": {}},
        {"sort": {"by": "cost"}},
        {"formation": {"leader": "b", "goal": [2, 0]}},
        {"flock": {"goal": [2, 0], "link_range": 1.5}},
        {"relay": {"base": "a", "goal": [2, 0], "link_range": 6}},
        {"reshape": {"to": [[2, -1], [2, 0], [2, 1]]}},
    ],
    ids=lambda step: next(iter(step)),
)
def test_a_death_out_of_the_way_is_no_cause(step):
    assert cause(step) == cause(step, dead="b") == ""


def test_a_body_is_a_cause_only_if_it_is_dead_by_then_and_in_the_way():
    assert cause(GOTO, b=DOOR) == cause(GOTO, b=DOOR, dead="b", at=11) == ""
    assert cause(GOTO, b=EAST + 0.7, dead="b") == ""
    assert cause(GOTO, b=DOOR, dead="b") == "a has no route to its goal"
    assert cause(GOTO, b=EAST + 0.3, dead="b") == "a has no route to its goal"


def test_a_crate_in_the_only_door_is_a_cause_for_those_that_must_pass():
    crate = [box(-0.3, -0.4, 0.3, 0.4, mapped=False)]
    assert cause({"rendezvous": {}}, extra=crate) == ""
    assert cause({"rendezvous": {}}, b=EAST, extra=crate) == "b has no route to a"
    assert cause({"flock": {"goal": [2, 0], "link_range": 1.5}}, extra=crate)
    assert cause({"formation": {"leader": "a", "goal": [2, 0]}}, extra=crate)
    assert cause({"reshape": {"to": [[-2, -1], [-2, 0], [2, 1]]}}, extra=crate)


def test_the_death_of_a_robot_that_the_step_needs_is_a_cause():
    assert cause(GOTO, dead="a") == "every robot of the step is dead"
    assert cause({"feed": {"tanker": "b"}}, dead="b") == "the tanker is dead"
    relay = {"relay": {"base": "a", "goal": [2, 0], "link_range": 2.2}}
    assert cause(relay) == ""
    assert cause(relay, dead="a") == "the base is dead"
    assert "cannot span" in cause(relay, dead="b")
    assert cause({"carry": {"to": {"a": [], "b": []}}}, dead="b") == "a carrier is dead"


@pytest.mark.parametrize(("off", "is_cause"), [(0.05, False), (0.53, True), (0.55, False)])
def test_a_base_that_stands_within_two_radii_of_the_goal_is_a_cause(off, is_cause):
    relay = {"relay": {"base": "a", "goal": [-2, off], "link_range": 4}}
    assert cause(relay) == "the base leaves no room at the goal" * is_cause
