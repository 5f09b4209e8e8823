"""Jobs, as a script gives them to the built-in simulator."""

import math
import random
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embodied_swarm import MissionError, Summary, run_mission, simulate
from embodied_swarm.behaviors.goto import GotoDirector
from embodied_swarm.coordinator import job_queue
from embodied_swarm.coordinator.core import Coordinator
from support.carrying import box, wall_with_door
from support.jobs import ROOM, code_blocks, goto, idle_team, truth
from support.remote import RemoteCoordinator
from support.runs import command
from support.scenes import load, write

PAIR = idle_team((0, 0, 0), (0, 2, 0), world=ROOM)


def place(team, name):
    return complex(*team.pose(name)[:2])


def test_jobs_for_different_robots_run_side_by_side_and_others_wait_their_turn():
    with simulate(load(PAIR)) as team:
        first, beside = team.submit(goto(r1=(3, 0))), team.submit(goto(r2=(1, 2)))
        both, last = team.submit(goto(r1=(0, 0), r2=(0, 2))), team.submit(goto(r2=(-1, 2)))
        assert team.time == 0
        assert beside.wait() == "done"
        team.wait(0.5)
        assert [job.status for job in (first, both, last)] == ["running", "queued", "queued"]
        assert both.reason == f"it waits for r1, which job {first.id} needs first"
        assert last.wait() == both.status == first.status == "done"
        assert [place(team, name) for name in team.robots] == pytest.approx([0, -1 + 2j], abs=0.1)
    assert team.summary.ok
    assert [job.id for job in sorted(team.summary.jobs, key=lambda e: e.end)] == [*"2134"]


def test_the_same_calls_and_seed_give_the_same_run_and_short_waits_add_up():
    def run(seed, pieces):
        with simulate(load(PAIR), seed=seed) as team:
            team.submit(goto(r1=(3, 2), r2=(3, 0)))
            for _ in range(pieces):
                team.wait(3 / pieces)
            return team.time, team.pose("r1")

    assert run(1, 1) == run(1, 90) != run(2, 1)


def test_a_failure_ends_no_other_job(monkeypatch):
    step = GotoDirector.step
    monkeypatch.setattr(
        GotoDirector, "step", lambda s, t: step(s, t) if "r3" not in t.members else 1 / 0
    )
    with simulate(load(idle_team((0, 0), (0, 2), (0, -2), world=ROOM))) as team:
        jobs = [team.submit(goto(r1=(9, 0))), team.submit(goto(r2=(5, 2)))]
        jobs += [team.submit(goto(r3=(1, -2))), team.submit(goto(r1=(1, 0)))]
        assert [job.wait() for job in jobs] == ["failed", "done", "failed", "done"]
        assert "off the floor" in jobs[0].reason
        assert "ZeroDivisionError" in jobs[2].reason


@pytest.mark.parametrize("is_led", [False, True])
def test_a_cancelled_jobs_robot_brakes_and_is_free(is_led):
    walls = [box(-3, 0.5, 3, 4), box(-3, -4, 3, -0.5)] if is_led else []
    world = ROOM | {"obstacles": walls}
    with simulate(load(idle_team((-4, 0, 0), (5, 0, 3.1), world=world))) as team:
        job = team.submit(goto(r1=(5, 2)))
        team.submit(goto(r2=(-5, 2) if is_led else (5, -2)))
        while abs(truth(team).plant.bodies.velocity[0]) < 0.9:
            team.wait(0.1)
        assert (team.state.robots["r1"].state == "yielding") == is_led
        job.cancel()
        assert (job.status, job.reason) == ("cancelled", "it was cancelled")
        then = place(team, "r1")
        team.wait(2.5)
        # 0.95 m/s, for three ticks and then at 0.6 m/s².
        assert abs(place(team, "r1") - then) < 1.2
        assert team.submit(goto(r1=(-4, -2))).wait() == "done"
    assert team.summary.contacts == 0


def test_two_jobs_pass_a_corridor_by_one_traffic_plan():
    world = ROOM | {"obstacles": [box(-3, 0.45, 3, 4), box(-3, -4, 3, -0.45)]}
    with simulate(load(idle_team((-4, 0, 0), (4, 0, 3.1), world=world))) as team:
        jobs = [team.submit(goto(r1=(5, 2))), team.submit(goto(r2=(-5, 2)))]
        assert [job.wait(60) for job in jobs] == ["done", "done"]
    assert team.summary.contacts == 0


def test_a_cancelled_carry_says_where_the_load_is():
    pytest.importorskip("casadi")
    mission = idle_team((-1.5, 0, 0), (-2.5, 0, 0), world=wall_with_door(1.2))
    with simulate(load(mission)) as team:
        job = team.submit(
            {"carry": {"to": {"r1": [2.5, 0], "r2": [1.5, 0]}, "separation": [0.8, 1.2]}}
        )
        while team.pose("r1")[0] < 0.3 and not job.has_ended:
            team.wait(0.2)
        job.cancel()
        assert "r1 and r2 still hold the load at (-0." in job.reason
        team.wait(3)
        assert 0.8 < abs(place(team, "r1") - place(team, "r2")) < 1.2


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_leaving_the_block_by_an_exception_cancels_the_jobs_and_writes_the_outputs(tmp_path, error):
    team = simulate(load(PAIR), out=tmp_path)
    jobs = [team.submit(goto(r1=(3, 0))), team.submit(goto(r1=(0, 0)))]
    team.wait(1)
    with pytest.raises(error), team:
        raise error
    assert [job.status for job in jobs] == ["cancelled"] * 2
    assert [job.status for job in Summary.load(tmp_path / "summary.json").jobs] == ["cancelled"] * 2
    with pytest.raises(RuntimeError, match="closed"):
        team.wait(1)


def test_a_wait_ends_at_its_timeout_and_does_not_hang_on_a_team_that_is_paused():
    with simulate(load(PAIR)) as team:
        job = team.submit(goto(r1=(5, 0)))
        assert (job.wait(timeout=1.5), team.time) == ("running", 1.5)
        team.pause()
        assert (job.wait(), job.reason) == ("running", "the team is paused; call start")
        team.start()
        assert job.wait() == "done"


def test_a_script_reads_tracks_scans_and_charge():
    keys = {"laser": {"fov": "360deg", "beams": 360}, "battery": {"capacity": 50, "charge": 0.6}}
    with simulate(load(PAIR | {"defaults": keys})) as team:
        assert (team.pose("r2"), team.scan("r1")) == ((0, 2, 0), None)
        team.wait(1)
        assert team.tracks("r1")["r2"] == pytest.approx((0, 2, 0, 0, 0), abs=0.1)
        angles, ranges = team.scan("r1")
        ahead, left = (ranges[np.abs(angles - each).argmin()] for each in (0, math.pi / 2))
        assert (ahead, left) == pytest.approx((6, 2 - 0.27), abs=0.05)
        assert team.charge("r1") == pytest.approx(0.6)
        with pytest.raises(MissionError, match="did you mean 'r1'"):
            team.pose("R1")


def test_the_files_steps_are_jobs_too_and_cancelling_one_fails_the_mission():
    with simulate(load(PAIR | {"steps": [goto(r1=(2, 0)), goto(r1=(-5, 0))]})) as team:
        job = team.submit(goto(r1=(2, 1)))
        assert job.wait() == "done"
        team.wait(1)
        assert [(e.id, e.status) for e in team.state.jobs] == [
            ("step1", "done"), ("1", "done"), ("step2", "running")
        ]  # fmt: skip
        truth(team).coordinator.cancel("step2")
    assert (team.summary.ok, team.summary.reason) == (False, "step 2 (goto): it was cancelled")


def test_parallel_steps_begin_together_and_the_next_waits_for_all():
    steps = [{"parallel": [goto(r1=(4, 0)), goto(r2=(1, 2))]}, goto(r2=(0, 2))]
    states = []
    summary = run_mission(load(PAIR | {"steps": steps}), on_state=states.append)
    alone = run_mission(load(PAIR | {"steps": [goto(r1=(4, 0))]}))
    assert [step.kind for step in summary.steps] == ["parallel", "goto"]
    assert summary.steps[0].end == pytest.approx(alone.steps[0].end, abs=0.3)
    assert [each.state for each in states[2].robots.values()] == ["moving", "moving"]


def test_a_parallel_step_fails_once_its_other_steps_have_ended():
    summary = run_mission(
        load(PAIR | {"steps": [{"parallel": [goto(r1=(9, 0)), goto(r2=(5, 2))]}]})
    )
    assert summary.reason.startswith("step 1 (parallel): goto: it cannot be done: r1")
    assert summary.robots["r2"].distance == pytest.approx(5, abs=0.1)


def test_parallel_steps_that_share_a_robot_are_refused_at_the_line():
    text = "robots: [{name: a, pose: [0, 0]}, {name: b, pose: [2, 0]}]\nsteps:\n- parallel:\n"
    with pytest.raises(MissionError, match=r":5: a cannot be in both goto and rendezvous"):
        load(text + "  - goto: {goals: {a: [1, 1]}}\n  - rendezvous: {}\n")


@pytest.mark.parametrize(
    ("steps", "cause"), [([], "it has no steps"), (["external"], "needs it to have a `duration`")]
)
def test_run_refuses_a_mission_that_would_never_end(tmp_path, steps, cause):
    path = write(tmp_path, PAIR | {"steps": steps})
    result = command("run", path, "--out", tmp_path / "out")
    assert (result.returncode, cause in result.stderr) == (2, True)
    assert load(PAIR | {"steps": steps}).problems() == []


def test_a_restarted_coordinator_goes_on_with_running_and_queued_jobs():
    mission = load(PAIR | {"steps": [{"parallel": [goto(r1=(0.5, 0)), goto(r2=(5, 2))]}]})
    with simulate(mission) as team:
        done, running = team.submit(goto(r1=(0.5, -0.5))), team.submit(goto(r1=(-5, 0)))
        queued = team.submit(goto(r1=(-4, 0), r2=(4, 2)))
        while running.status != "running":
            team.wait(0.1)
        team.wait(0.5)
        truth(team).coordinator = second = Coordinator(mission, autostart=False, name="second")
        team.wait(1)
        assert second.job(done.id).status == "done"
        assert (running.wait(), queued.wait()) == ("done", "done")
        assert [place(team, name) for name in team.robots] == pytest.approx([-4, 4 + 2j], abs=0.1)
    assert [step.kind for step in team.summary.steps] == ["parallel"]


def test_a_request_goes_to_its_job_and_takes_no_robot_from_another():
    with simulate(load(idle_team((0, 0), (4, 0), (0, 3), (-3, 0)))) as team:
        job = team.submit({"rendezvous": {"robots": ["r1", "r2"]}})
        team.submit(goto(r4=(-9, 0)))
        team.wait(1)
        with pytest.raises(MissionError, match="r4 cannot join"):
            job.request({"join": "r4"})
        job.request({"join": "r3"})
        after = team.submit(goto(r3=(0, 4)))
        team.wait(0.5)
        assert (after.status, job.wait()) == ("queued", "done")
        assert min(abs(place(team, "r3") - place(team, n)) for n in ("r1", "r2")) < 0.9


def test_the_queue_has_limits_and_ended_jobs_are_forgotten():
    with simulate(load(PAIR)) as team:
        jobs = [team.submit(goto(r1=(1, 0))) for _ in range(job_queue.MOST_JOBS)]
        with pytest.raises(MissionError, match="the queue is full: 1,000 jobs"):
            team.submit(goto(r2=(1, 2)))
        for job in jobs:
            job.cancel()
        for _ in range(job_queue.REMEMBERED):
            team.submit(goto(r1=(1, 0))).cancel()
        coordinator = truth(team).coordinator
        assert len(coordinator.remembered_jobs()) == job_queue.REMEMBERED
        assert (coordinator.job(jobs[0].id), jobs[0].status) == (None, "cancelled")
        assert len(team._jobs) < 1500 > len(team._backend._own)


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_random_jobs_never_share_a_robot_keep_their_order_and_touch_nothing(seed):
    draw, names = random.Random(seed), ["r1", "r2", "r3", "r4"]
    mission = load(idle_team((0, 0), (1, 0), (0, 1), (1, 1), world=ROOM))
    with simulate(mission, seed=seed) as team:
        truth(team).coordinator = RemoteCoordinator(mission, seed, slowest=1.0)
        for _ in range(8):
            robots = draw.sample(names, draw.randint(1, 2))
            # Each robot's goals lie on a circle of its own, so that no goal is taken for ever.
            turn = draw.uniform(0, math.tau)
            spots = {n: (1 + 0.8 * names.index(n)) * np.exp(1j * turn) for n in robots}
            jobs = [team.submit({"goto": {"goals": spots}})]
            team.wait(draw.uniform(0, 3))
            if draw.random() < 0.2:
                jobs[0].cancel()
        while not all(job.has_ended for job in team.state.jobs):
            team.wait(1)
    ran = sorted((e for e in team.summary.jobs if e.start is not None), key=lambda e: int(e.id))
    assert {job.status for job in ran} <= {"done", "cancelled"}
    assert all(a.end <= b.start for a, b in combinations(ran, 2) if {*a.robots} & {*b.robots})
    assert team.summary.contacts == 0


@pytest.mark.parametrize("page", ["scripting.md", "own-controller.md"])
def test_the_how_tos_code_runs(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, code_blocks(page, "yaml")[0], "lab.yaml")
    names = {}
    exec(code_blocks(page, "python")[0], names)
    team = names["team"]
    assert (team.summary.ok, team.summary.contacts) == (True, 0)
    assert math.dist(team.pose("r1")[:2], (3, 0)) < 0.3
