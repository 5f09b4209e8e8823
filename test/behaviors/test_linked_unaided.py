"""`flock` and `relay` whose robots are briefed once, judged by where the robots truly were."""

import numpy as np
import pytest

from embodied_swarm import MissionError
from support.blackouts import blacked_out, in_the_dark
from support.linked_scenes import box, connected, dark_flock, dark_relay, paper_chain, team
from support.runs import restart_at, trace
from support.scenes import load

DRIFT = 0.35
"""Metres. The simulator's odometry may drift by 0.3 degrees a metre, which gives this in 11 m."""


def chain(places, goal, step=None, **rest):
    step = {"base": "r0", "goal": goal, "link_range": 3, "stations": False, **(step or {})}
    return {"robots": team(places), "steps": [{"relay": step}], **rest}


def row(count):
    return [(0.8 * i, 0) for i in range(count)]


@pytest.mark.parametrize("method", ["switched", "guarded"])
def test_without_stations_each_relay_stops_where_its_link_is_taut(method):
    run = trace(chain(row(5), [8, 0], {"method": method}))
    run.assert_clean()
    assert connected(run).all()
    # Two links of 3 m leave 2 m for the other two. Stations would be 2 or 2.67 m apart.
    assert run.position[-1, [0, 1, 2, 4]] == pytest.approx([0, 2.9, 5.8, 8], abs=0.2)


def test_the_papers_five_robots_stretch_a_chain_by_one_navigation_function():
    run = trace(paper_chain(0, "switched", stations=False))
    run.assert_clean()
    assert np.abs(run.position[-1] - (4.6 + 1j)).min() < 0.12
    assert connected(run)[-50:].all()


@pytest.mark.slow
def test_a_chain_without_stations_doubles_back_round_a_thin_wall():
    run = trace(chain(row(6), [2, 1.3], world={"obstacles": [box(-9, 0.6, 4, 0.65)]}))
    run.assert_clean()
    assert connected(run).all()


def test_a_broken_link_is_mended_though_the_next_one_is_taut():
    run = trace(chain([(0, 0), (3.1, 0), (5.5, 0)], [5.5, 0], {"method": "switched"}))
    run.assert_clean()
    assert connected(run)[-1]


def test_a_chain_without_stations_mends_itself_when_a_relay_dies():
    run = trace(chain(row(5), [7, 0], events=[{"at": 7, "fail": "r2"}]))
    run.assert_clean()
    assert np.abs(run.position[-1] - 7).min() < 0.12
    assert connected(run, without=["r2"])[-1]


def test_too_short_a_chain_without_stations_stops_at_its_limit():
    run = trace(chain(row(3), [10, 0], {"method": "switched"}))
    assert "stopped at its limit, linked" in run.state.reason
    assert run.position[-1].real.max() > 5.5
    assert connected(run).all()


def test_a_relay_finishes_among_pillars_in_a_blackout():
    dark = in_the_dark(blacked_out(dark_relay(5, True)), 5)
    dark.assert_finished_alone()
    assert connected(dark.run).all()
    assert np.abs(dark.run.position[-1] - dark.run.mission.steps[0].goal).min() < DRIFT


def test_a_flock_reaches_its_goals_among_pillars_in_a_blackout():
    dark = in_the_dark(blacked_out(dark_flock(2, True)), 2)
    dark.assert_finished_alone()
    assert connected(dark.run).all()
    goals = list(dark.run.mission.steps[0].goals.values())
    assert np.abs(dark.run.position[-1] - goals).max() < DRIFT


def test_the_first_task_is_enough_and_the_radio_may_come_and_go():
    events = [{"at": 0.6, "blackout": 12}, {"at": 14, "blackout": 3}]
    run = trace(blacked_out(dark_flock(0, False)) | {"events": events})
    run.assert_clean()
    assert connected(run).all()
    assert (np.abs(run.position[120] - run.position[0]) > 3).all()


def test_a_restarted_coordinator_finds_the_flock_done_and_moves_nobody():
    mission = load(blacked_out(dark_flock(0, False)) | {"events": []})
    run = trace(mission, each_tick=restart_at(mission, 3.0, down=30.0))
    run.assert_clean()
    assert abs(run.position[-1].mean() - mission.steps[0].goal) < 2.5
    assert np.abs(run.position[-1] - run.position[325]).max() == 0


@pytest.mark.parametrize(
    ("step", "remedy"),
    [({"stations": True, "method": "switched"}, "stations: false"), ({}, "method: switched")],
)
def test_what_needs_the_coordinator_refuses_autonomy(step, remedy):
    with pytest.raises(MissionError, match=remedy):
        load(chain(row(3), [4, 0], step | {"autonomy": 60}))
