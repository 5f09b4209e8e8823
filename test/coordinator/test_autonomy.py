"""Robots that go on without the coordinator, and what it makes of their silence."""

import numpy as np
import pytest

from embodied_swarm import MissionError
from support.blackouts import blacked_out, in_the_dark
from support.runs import trace
from support.scenes import load, trips


def crossing(events, **keys):
    mission = trips([(0, 0, 0), (10, 0.2, 3.14)], [(10, 0), (0, 0)], events=events)
    mission["steps"][0]["goto"] |= keys
    return mission


def last_moved(run, before):
    moving = np.abs(np.diff(run.position, axis=0)).max(axis=1) > 0
    return run.time[1:][moving & (run.time[1:] < before)].max()


def test_two_robots_pass_each_other_and_arrive_in_the_dark():
    in_the_dark(blacked_out(crossing([]))).assert_finished_alone()


@pytest.mark.parametrize(("autonomy", "stops"), [(0, 3.0), (4, 6.0)])
def test_robots_stop_when_their_time_is_up_and_go_on_when_the_radio_returns(autonomy, stops):
    run = trace(crossing([{"at": 2, "blackout": 15}], autonomy=autonomy))
    run.assert_clean()
    # A Pioneer at full speed brakes for up to 2.4 s.
    assert stops < last_moved(run, before=17) < stops + 2.6


def test_a_blackout_that_outlasts_the_autonomy_and_the_timeout_fails_no_finished_step():
    run = trace(crossing([{"at": 2, "blackout": 100}], autonomy=30, timeout=40))
    run.assert_clean()
    assert (run.state.reason, run.time[-1]) == ("", pytest.approx(102.5, abs=0.5))


def test_a_silent_robot_is_lost_only_once_its_autonomy_has_run_out():
    seen = {}
    mission = crossing([{"at": 2, "fail": "r1"}], autonomy=20)

    def note(simulation):
        if simulation.time > 1:
            seen.setdefault(simulation.coordinator.state().robots["r1"].state, simulation.time)

    run = trace(mission, each_tick=note)
    run.assert_clean()
    assert (seen["unheard"], run.time[-1]) == pytest.approx((3.3, 23.3), abs=0.3)
    assert run.state.reason == "done without r1"


def test_a_stop_reaches_robots_only_when_the_radio_returns():
    events = [{"at": 1, "blackout": 4}, {"at": 2, "command": "stop"}]
    run = trace(crossing(events, autonomy=60))
    assert run.state.phase == "stopped"
    assert 5 < last_moved(run, before=60) < 7.6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"steps": [{"reshape": {"shape": "line", "autonomy": 9}}]}, "cannot have autonomy"),
        ({"sensing": {"fiducials": {"enabled": False}}}, "r0, r1 would need the radio"),
        ({"sensing": {"fiducials": {"fov": "60deg"}}}, "set share_poses: false"),
    ],
)
def test_autonomy_is_refused_where_robots_could_not_go_on(change, cause):
    with pytest.raises(MissionError, match=cause):
        load(crossing([], autonomy=9) | change)
