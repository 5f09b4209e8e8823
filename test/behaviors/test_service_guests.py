"""`service` looks after robots that are busy with other jobs."""

import runpy

import pytest

from embodied_swarm import load_mission, simulate
from support.jobs import goto, idle_team, truth
from support.scenes import MISSIONS, ROOT, load

SERVICE = {"tankers": ["r1"], "depot": [0, -3], "duration": 400}


def fleet(*poses, charge=0.2):
    """A tanker, and workers that can drive about 10 m before they fall due. r2 is the low one."""
    mission = idle_team((2, -3), *poses)
    for robot in mission["robots"][1:]:
        robot["battery"] = {"capacity": 200, "charge": charge if robot["name"] == "r2" else 1}
    return load(mission)


@pytest.mark.parametrize("tankers", [["r1"], []])
def test_a_worker_leaves_its_job_for_charge_and_goes_back_while_the_others_go_on(tankers):
    with simulate(fleet((0, 0), (0, 2))) as team:
        robots = [*tankers, "r2", "r3"]
        service = team.submit({"service": SERVICE | {"tankers": tankers, "robots": robots}})
        job = team.submit(goto(r2=(32, 0), r3=(42, 2)))
        while "lent" not in job.reason:
            team.wait(0.5)
            assert team.time < 60
        assert job.reason == "r2 is lent to service"
        before = team.pose("r3")
        team.wait(3)
        assert team.pose("r3")[0] - before[0] > 2
        assert job.wait(200) == "done"
        assert (service.status, team.charge("r2") > 0.3) == ("running", True)
    assert (team.summary.results["service"]["refills"]["r2"], team.summary.contacts) == (1, 0)


def gaps_while(team, job):
    gaps = []
    while job.wait(0.2) in ("queued", "running") and team.time < 300:
        position = truth(team).plant.bodies.position
        gaps.append(abs(position[1] - position[2]))
    assert job.status == "done", job.reason
    return gaps


def test_a_formation_stands_while_one_of_its_robots_is_fed():
    step = {"robots": ["r2", "r3"], "leader": "r3", "shape": "column", "goal": [32, 0]}
    with simulate(fleet((0, 0), (1.2, 0))) as team:
        team.submit({"service": SERVICE | {"charger": False}})
        assert max(gaps_while(team, team.submit({"formation": step}))) < 2.5
    assert ([each.worker for each in team.summary.meetings], team.summary.contacts) == (["r2"], 0)


def test_a_carrier_is_fed_where_it_stands_and_the_load_is_held_throughout():
    pytest.importorskip("casadi")
    step = {"to": {"r2": [9, 0], "r3": [9, 1]}, "separation": [0.8, 1.2]}
    with simulate(fleet((0, 0), (0, 1), charge=0.14)) as team:
        team.submit({"service": SERVICE})
        gaps = gaps_while(team, team.submit({"carry": step}))
    assert 0.8 < min(gaps) <= max(gaps) < 1.2
    assert ([each.worker for each in team.summary.meetings], team.summary.contacts) == (["r2"], 0)


def test_the_example_keeps_its_fleet_at_work():
    stream = runpy.run_path(str(ROOT / "examples" / "job_stream.py"))["stream"]
    with simulate(load_mission(MISSIONS / "jobs.yaml")) as team:
        outcomes, _ = stream(team, 45, seed=0)
    assert outcomes.keys() == {"done"}
    assert (outcomes["done"] >= 12, team.summary.contacts) == (True, 0)
