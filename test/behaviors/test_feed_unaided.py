"""`feed` with `autonomy`, judged by where the robots truly were."""

import numpy as np
import pytest

from support.blackouts import blacked_out, in_the_dark
from support.gatherings import dark_feed
from support.runs import restart_at, trace
from support.scenes import load


def assert_truly_met_in_order(run, delay=0.3):
    workers = list(run.mission.scene.robots)[1:]
    assert [each.worker for each in run.state.meetings] == workers
    for meeting in run.state.meetings:
        then = np.abs(run.time - meeting.time) <= delay
        gaps = np.abs(run.path("r0") - run.path(meeting.worker))[then] - 0.54
        assert gaps.min() <= 0.3


@pytest.mark.parametrize(("seed", "pillars"), [(0, False), (2, True)])
def test_the_coordinator_learns_of_each_meeting_in_the_dark_and_of_its_time(seed, pillars):
    dark = in_the_dark(blacked_out(dark_feed(seed, pillars)), seed)
    dark.assert_finished_alone()
    assert_truly_met_in_order(dark.run)


def test_a_radio_that_comes_and_goes_repeats_no_meeting_and_the_tanker_returns():
    mission = blacked_out(dark_feed(1, False))
    mission["steps"][0]["feed"]["return"] = True
    mission["events"] = [{"at": at, "blackout": 6.5} for at in range(2, 60, 7)]
    run = trace(mission)
    run.assert_clean()
    assert_truly_met_in_order(run)
    assert abs(run.path("r0")[-1] - run.path("r0")[0]) < 1.0


def test_a_restarted_coordinator_takes_over_the_meetings_that_it_missed():
    mission = load(blacked_out(dark_feed(0, False)) | {"events": []})
    run = trace(mission, each_tick=restart_at(mission, 3.0, down=40.0))
    run.assert_clean()
    assert [each.worker for each in run.state.meetings] == ["r1", "r2", "r3"]
    assert np.abs(run.position[-1] - run.position[425]).max() == 0
