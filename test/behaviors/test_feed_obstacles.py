"""`feed` where a door is plugged, and at other scales than a Pioneer's."""

import pytest

from support.doors import FAR, NEAR, box, through_a_door, with_a_crate, with_a_dead_robot
from support.runs import trace

METHODS = ["optimal", "embodied"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("plug", "count"), [(with_a_dead_robot, 4), (with_a_crate, 2)])
def test_they_meet_by_the_far_door_when_the_near_one_is_plugged(plug, count, method):
    run = trace(plug(through_a_door("feed", count=count, method=method)))
    run.assert_clean()
    assert run.position.imag.max() > FAR - 0.6


@pytest.mark.parametrize("method", METHODS)
def test_they_meet_once_the_crate_in_the_only_door_is_taken_away(method):
    run = trace(with_a_crate(through_a_door("feed", doors=(NEAR,), method=method), removed_at=12))
    run.assert_clean()
    assert 12 < run.time[-1] < 35


def test_the_step_names_the_lost_robot_that_plugs_the_only_door():
    run = trace(with_a_dead_robot(through_a_door("feed", doors=(NEAR,))))
    assert run.state.phase == "failed"
    assert "by the lost robot plug" in run.state.reason
    assert run.referee.first_contacts == []


def test_a_place_that_a_crate_covers_is_given_up_for_another():
    mission = through_a_door("feed", places=[[-2, 0], [-3, 3]])
    mission["world"]["obstacles"].append(box(-2.3, -0.3, -1.7, 0.3, mapped=False))
    mission["defaults"]["laser"] = {"range": 8}
    run = trace(mission)
    run.assert_clean()
    assert abs(run.path("r0")[-1] - (-3 + 3j)) < 0.15


@pytest.mark.parametrize("method", METHODS)
def test_it_takes_as_long_at_any_scale(method):
    runs = [trace(through_a_door("feed", scale, count=4, method=method)) for scale in (0.14, 3)]
    for run in runs:
        run.assert_clean()
    assert runs[0].time[-1] == pytest.approx(runs[1].time[-1], rel=0.1)
