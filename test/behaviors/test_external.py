"""A controller of the user's own, behind avoidance and safety."""

import cmath
import math
import random

import pytest

from embodied_swarm import MissionError, simulate
from support.jobs import ROOM, goto, idle_team, truth
from support.scenes import load

CELL = {"bounds": [-2.5, -2, 2.5, 2], "obstacles": [{"circle": [0, 0], "radius": 0.3}]}


def drive(team, commands, seconds):
    reasons = []
    for _ in range(round(seconds * 10)):
        team.drive(commands)
        team.wait(0.1)
        reasons.append(team.overruled("r1"))
    return reasons


def test_a_free_robot_follows_a_command_unchanged_and_is_free_again_once_that_lapses():
    with simulate(load(idle_team((0, 0, 0)))) as team:
        team.wait(0.5)
        assert set(drive(team, {"r1": (0.3, 0.2)}, 4)[2:]) == {""}
        bodies = truth(team).plant.bodies
        assert (bodies.velocity[0], bodies.turn_rate[0]) == pytest.approx((0.3, 0.2), abs=0.01)
        team.wait(0.4)
        assert bodies.velocity[0] == pytest.approx(0.3, abs=0.01)
        team.wait(0.3)
        assert abs(bodies.velocity[0]) < 0.25
        team.wait(1.2)
        assert not bodies.velocity[0]
        assert [(job.kind, job.status) for job in team.state.jobs] == [("external", "done")]


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ((1.0, 0.0), "it slows for a wall"),
        ((math.nan, 0.0), "its command is not a finite number"),
        ((0.0, 50.0), "its command is beyond its limits"),
    ],
)
def test_a_script_is_told_why_its_command_was_changed(command, reason):
    with simulate(load(idle_team((4, 0, 0), world=ROOM))) as team:
        assert drive(team, {"r1": command}, 5)[-1] == reason


def test_two_robots_that_are_driven_at_each_other_are_steered_past():
    with simulate(load(idle_team((-3, 0, 0), (3, 0, math.pi)))) as team:
        assert "it steers round r2" in drive(team, dict.fromkeys(team.robots, (0.6, 0)), 12)
        assert team.pose("r1")[0] > team.pose("r2")[0]
    assert team.summary.contacts == 0


def test_a_robot_in_another_job_takes_no_command_and_a_job_takes_back_one_that_was_driven():
    with simulate(load(idle_team((0, 0, 0)))) as team:
        drive(team, {"r1": (0.3, 0)}, 1)
        job = team.submit(goto(r1=(0, 2)))
        team.wait(0.1)
        assert job.status == "running"
        with pytest.raises(MissionError, match=f"r1 is in job {job.id}, a goto"):
            team.drive({"r1": (1, 0)})
        truth(team).commands["r1"] = (1, 0)
        team.wait(0.3)
        assert team.overruled("r1") == "it is in no external step"
        assert job.wait() == "done"


def test_a_stop_holds_against_commands_and_the_duration_omits_it():
    step = {"external": {"duration": 3}}
    with simulate(load(idle_team((0, 0, 0), steps=[step]))) as team:
        drive(team, {"r1": (0.3, 0)}, 1)
        team.stop()
        assert drive(team, {"r1": (0.3, 0)}, 5)[-1] == "it was told to stop"
        team.start()
        team.wait(3)
    assert team.summary.robots["r1"].distance < 0.5
    assert team.summary.steps[0].end == pytest.approx(8, abs=0.4)


def hostile(team, name, kind, draw):
    x, y, heading = team.pose(name)
    if kind == "ram":
        others = [complex(*team.pose(n)[:2]) - complex(x, y) for n in team.robots if n != name]
        return 9.0, 5 * cmath.phase(min(others, key=abs) / cmath.rect(1, heading))
    if kind == "wild":
        return tuple(draw.choice([math.nan, math.inf, -1e308, 1e308, 0.0, 1.2, -3.0]) for _ in "vw")
    return draw.choice([9.0, 9.0, -9.0]), draw.choice([0.0, 0.0, 0.5, -9.0])


@pytest.mark.parametrize("profile", ["mocap", "amcl"])
@pytest.mark.parametrize("kind", ["ram", "wild", "jerk"])
def test_whatever_is_sent_nothing_touches(profile, kind):
    assert_nothing_touches(profile, kind, seed=0)


def assert_nothing_touches(profile, kind, seed):
    poses = [(-1.5, -1, 0), (1.5, -1, 3), (1.5, 1, 2), (-1.5, 1, -1)]
    draw, commands = random.Random(seed), {}
    with simulate(load(idle_team(*poses, world=CELL, profile=profile)), seed=seed) as team:
        for _ in range(300):
            for name in team.robots:
                if kind == "ram" or name not in commands or draw.random() < 0.08:
                    commands[name] = hostile(team, name, kind, draw)
            team.drive(commands)
            team.wait(0.1)
    assert team.summary.contacts == 0
    assert sum(each.distance for each in team.summary.robots.values()) > 2
