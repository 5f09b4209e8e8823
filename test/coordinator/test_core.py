import numpy as np
import pytest

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.robot.agent import Agent
from support.runs import restart_at, trace
from support.scenes import feeding, load, trips

LANES = trips([(0, 0, 0), (0, 2, 0)], [(8, 0), (8, 2)])


def standing_between(run, start, end):
    window = run.position[(run.time >= start) & (run.time <= end)]
    return np.abs(window - window[0]).max() == 0


def test_steps_run_in_order():
    back = {"goto": {"goals": {"r0": [0, 0]}}}
    run = trace({**LANES, "steps": [*LANES["steps"], back]})
    run.assert_clean()
    first, second = run.state.steps
    assert first.start == 0 < first.end == second.start < second.end
    assert abs(run.path("r0")[run.time == round(first.end, 1)] - 8) < 0.12
    assert run.position[-1] == pytest.approx([0, 8 + 2j], abs=0.12)


@pytest.mark.parametrize("command", ["pause", "stop"])
def test_start_resumes_after_a_halt_longer_than_any_timeout(command):
    mission = {**LANES, "events": [{"at": 3, "command": command}, {"at": 80, "command": "start"}]}
    run = trace(mission)
    run.assert_clean()
    assert standing_between(run, 5.5, 80)


def test_a_stop_that_nobody_clears_ends_the_run():
    run = trace({**LANES, "events": [{"at": 3, "command": "stop"}]})
    assert (run.state.phase, run.state.ended) == ("stopped", True)
    assert [each.state for each in run.state.robots.values()] == ["stopped"] * 2


def test_the_others_go_round_a_dead_robot_and_name_it():
    run = trace(trips([(0, 0, 0), (4, 0, 0)], [(9, 0), (6, 0)], events=[{"at": 1.5, "fail": "r1"}]))
    run.assert_clean()
    assert run.state.lost == ("r1",)
    assert "r1" in run.state.reason
    assert abs(run.path("r0")[-1] - 9) < 0.12


def test_a_robot_that_never_appears_is_avoided_unseen_and_can_rejoin():
    events = [{"at": 0, "fail": "r1"}, {"at": 10, "recover": "r1"}]
    blind = {"fiducials": {"range": 0.1}}
    run = trace(trips([(0, 0, 0), (2, 0, 0)], [(14, 0), (2, 5)], events=events, sensing=blind))
    run.assert_clean()
    assert run.state.lost == ()
    assert run.position[-1] == pytest.approx([14, 2 + 5j], abs=0.12)


@pytest.mark.parametrize("down", [0.1, 3.0])
def test_a_restarted_coordinator_feeds_nobody_twice_and_skips_nobody(down):
    mission = load(feeding(1, 3, workers=5, order="given"))
    after_two = trace(mission).state.meetings[1].time + 0.5
    run = trace(mission, each_tick=restart_at(mission, after_two, down))
    run.assert_clean()
    assert [each.worker for each in run.state.meetings] == mission.plan()["order"]
    assert run.state.meetings[1].time < after_two < run.state.meetings[-1].time


def test_a_stop_outlasts_a_restart_with_autostart():
    mission = load(
        {**LANES, "events": [{"at": 3, "command": "stop"}, {"at": 30, "command": "start"}]}
    )
    run = trace(mission, each_tick=restart_at(mission, 5))
    run.assert_clean()
    assert standing_between(run, 5.5, 30)


def test_a_timeout_names_who_has_not_finished():
    run = trace(
        {**LANES, "steps": [{"goto": {"goals": {"r0": [0, 0], "r1": [50, 2]}, "timeout": 5}}]}
    )
    assert run.state.phase == "failed"
    assert "timed out after 5 s: r1 is still on its way" in run.state.reason


def test_a_mission_finishes_over_a_slow_lossy_radio():
    trace(
        {**feeding(2, 3, workers=4), "simulator": {"radio": {"loss": 0.2, "delay": 0.1}}}
    ).assert_clean()


def test_a_click_gathers_the_team_and_then_feeding_goes_on():
    mission, clicks = load(feeding(1, 3, workers=3, order="given")), []

    def click_after_a_meeting(simulation):
        if not clicks and simulation.coordinator.state().meetings:
            clicks.append(simulation.coordinator.send_to(25 + 5j))

    run = trace(mission, each_tick=click_after_a_meeting)
    run.assert_clean()
    errand, feed = run.state.steps
    assert (errand.kind, feed.kind) == ("goto", "feed")
    assert np.abs(run.position[round(errand.end * 10)] - (25 + 5j)).max() < 1.5
    assert [each.worker for each in run.state.meetings] == ["w1", "w2", "w3"]


@pytest.mark.parametrize("command", ["stop", "pause"])
def test_no_event_undoes_an_operators_halt(command):
    def halt(simulation):
        if simulation.ticks == 20:
            getattr(simulation.coordinator, command)()
        if simulation.ticks == 21:
            for _ in range(100):
                simulation.tick()

    events = [{"at": 1, "command": "stop"}, {"at": 4, "command": "start"}]
    run = trace({**LANES, "events": events}, each_tick=halt)
    assert run.state.phase == "stopped"
    assert not run.state.ended
    assert run.position[-1].real.max() < 1


def test_a_coordinator_that_was_ended_on_purpose_is_followed_by_one_that_waits():
    mission = load(LANES)

    def replace(simulation):
        if simulation.ticks == 20:
            last = simulation.coordinator.farewell()
            simulation.coordinator.step = lambda now, statuses: last
        if simulation.ticks == 22:
            simulation.coordinator = Coordinator(mission, autostart=False, name="second")

    run = trace(mission, each_tick=replace)
    assert run.state.phase == "waiting"
    assert run.position[-1].real.max() < 3


def test_a_robot_that_restarts_with_only_odometry_is_held_and_named():
    mission = load({**LANES, "sensing": {"localization": "odometry"}})

    def restart(simulation):
        if simulation.ticks == 40:
            simulation.agents[0] = Agent("r0", mission.scene)

    run = trace(mission, each_tick=restart)
    assert run.state.lost == ("r0",)
    assert "restarted" in run.state.robots["r0"].reason
    assert run.path("r0")[-1].real < 6.5


@pytest.mark.slow
def test_a_robot_that_comes_and_goes_does_not_keep_a_stuck_step_alive():
    events = [
        {"at": at + off, key: "r2"}
        for at in range(20, 600, 40)
        for off, key in [(0, "fail"), (2, "recover")]
    ]
    run = trace(trips([(0, 0), (6, 0), (0, 9)], [(3, 0), (3, 0), (0, 9)], events=events), limit=550)
    assert "no progress" in run.state.reason


def test_a_click_does_not_turn_a_failure_into_success():
    def click(simulation):
        if (
            simulation.coordinator.phase == "failed"
            and len(simulation.coordinator.state().steps) == 1
        ):
            simulation.coordinator.send_to(5j)

    run = trace(
        {**LANES, "steps": [{"goto": {"goals": {"r0": [50, 0]}, "timeout": 2}}]}, each_tick=click
    )
    assert [step.ok for step in run.state.steps] == [False, True]
    assert (run.state.phase, run.state.reason[:6]) == ("failed", "step 1")
