"""`rendezvous` where a door is plugged, and at other scales than a Pioneer's."""

import pytest

from support.doors import FAR, NEAR, through_a_door, with_a_crate, with_a_dead_robot
from support.runs import trace

METHODS = ["optimal", "local", "centroid"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("plug", "dynamic"), [(with_a_dead_robot, False), (with_a_crate, True)])
def test_they_gather_by_the_far_door_when_the_near_one_is_plugged(plug, dynamic, method):
    run = trace(plug(through_a_door("rendezvous", count=4, method=method, dynamic=dynamic)))
    run.assert_clean()
    assert run.position.imag.max() > FAR - 0.6


@pytest.mark.parametrize("method", ["optimal", "local"])
def test_they_gather_once_the_crate_in_the_only_door_is_taken_away(method):
    mission = through_a_door("rendezvous", doors=(NEAR,), method=method)
    run = trace(with_a_crate(mission, removed_at=12))
    run.assert_clean()
    assert 12 < run.time[-1] < 35


def test_the_step_names_the_lost_robot_that_plugs_the_only_door():
    run = trace(with_a_dead_robot(through_a_door("rendezvous", doors=(NEAR,))))
    assert run.state.phase == "failed"
    assert "by the lost robot plug" in run.state.reason
    assert run.referee.first_contacts == []


@pytest.mark.parametrize("method", METHODS)
def test_it_takes_as_long_at_any_scale(method):
    runs = [trace(through_a_door("rendezvous", scale, method=method)) for scale in (0.14, 3)]
    for run in runs:
        run.assert_clean()
    assert runs[0].time[-1] == pytest.approx(runs[1].time[-1], rel=0.1)
