"""Each step's energy beside the least possible."""

import json
import math
from itertools import permutations

import numpy as np
import pytest

from embodied_swarm import Summary, run_mission
from embodied_swarm.algorithms.feeding import meeting_points
from embodied_swarm.behaviors.goto import Goto
from embodied_swarm.protocol.messages import Meeting
from support.scenes import feeding, load, trips


def least(mission, met=(), tanker=""):
    mission = load(mission)
    step, robots = mission.steps[0], mission.scene.robots
    places = {name: robots[name].start.position for name in step.members(mission.scene)}
    return step.least_energy(mission.scene, places, [Meeting(0, tanker, name) for name in met])


def team(places, step, costs=None, **rest):
    robots = [
        {"name": f"r{i}", "pose": list(place), "cost": costs[i] if costs else 1}
        for i, place in enumerate(places)
    ]
    return {"robots": robots, "steps": [step], **rest}


def test_each_step_counts_from_where_the_last_left_its_robots(tmp_path):
    mission = team([(0, 0), (0, 3)], {"goto": {"goals": {"r0": [2, 0]}}}, costs=[3, 1])
    both = [{"goto": {"goals": {"r0": [3, 0]}}}, {"reshape": {"robots": ["r1"], "to": [[2, 3]]}}]
    mission["steps"].append({"parallel": both})
    summary = run_mission(load(mission), out=tmp_path)
    entries = summary.step_energy
    assert [(each.step, each.kind) for each in entries] == [
        (1, "goto"),
        (2, "goto"),
        (2, "reshape"),
    ]
    assert [each.least for each in entries] == pytest.approx([5.7, 2.7, 1.9], abs=0.2)
    assert all(each.least <= each.energy and each.planned is None for each in entries)
    assert sum(each.energy for each in entries) == pytest.approx(summary.energy, abs=0.05)
    assert "least possible 5.7 (+" in summary.lines()[2]
    assert run_mission(load(mission)).step_energy == entries
    path = tmp_path / "summary.json"
    assert Summary.load(path).step_energy[0].least == pytest.approx(5.7)
    older = json.loads(path.read_text())
    del older["step_energy"]
    path.write_text(json.dumps(older))
    assert Summary.load(path).step_energy == ()


def test_a_step_that_fails_has_no_figure():
    mission = team([(0, 0)], {"goto": {"goals": {"r0": [9, 0]}, "timeout": 1}})
    assert run_mission(load(mission)).step_energy == ()


def test_a_fault_in_the_figure_leaves_the_outputs(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(Goto, "least_energy", lambda *_: 1 / 0)
    assert run_mission(load(trips([(0, 0)], [(0.5, 0)])), out=tmp_path).ok
    assert (tmp_path / "report.html").exists()
    assert "goto gave no least energy" in caplog.text


@pytest.mark.parametrize(
    "step", [{"goto": {"goals": {"r0": [4, 0]}}}, {"reshape": {"to": [[4, 0]]}}]
)
def test_the_plan_goes_round_a_pillar_and_the_bound_does_not(step):
    found = least(team([(-4, 0)], step, world={"obstacles": [{"circle": [0, 0], "radius": 1}]}))
    radius = 1 + 0.27 + 0.14
    tangents_and_arc = 2 * math.sqrt(16 - radius**2) + 2 * radius * math.asin(radius / 4)
    assert (found.bound, found.planned) == pytest.approx((7.9, tangents_and_arc), abs=0.02)


def test_the_bound_of_reshape_is_that_of_the_best_permutation():
    starts, ends = [(0, 0), (3, 1), (1, 4), (5, 5)], [(2, 2), (6, 0), (0, 6), (4, 3)]
    costs = [1, 5, 2, 3]
    best = min(
        sum(c * (math.dist(a, b) - 0.1) for c, a, b in zip(costs, starts, order, strict=True))
        for order in permutations(ends)
    )
    assert least(team(starts, {"reshape": {"to": ends}}, costs)).bound == pytest.approx(best)


def test_a_row_that_closes_up_to_a_chain_meets_the_bound_of_rendezvous():
    found = least(team([(x, 0) for x in (-6, -3, 0, 3, 6)], {"rendezvous": {}}))
    link = 2 * 0.27 + 0.3
    assert (found.bound, found.planned) == pytest.approx((2 * (3 - link + 6 - 2 * link), 18))


def test_the_bound_of_feed_is_that_of_the_best_order():
    places, costs = np.array([(0, 0), (5, 1), (1, 4), (6, 6), (-3, 2)]), np.array([2, 1, 5, 3, 1])
    mission = team(places.tolist(), {"feed": {"tanker": "r0"}}, costs.tolist())
    energies = [
        meeting_points(
            places[0], places[order], tanker_cost=2, worker_costs=costs[order], reach=0.84
        ).energy
        for order in map(list, permutations(range(1, 5)))
    ]
    met = ["r1", "r2", "r3", "r4"]
    assert least(mission, met, "r0").bound == pytest.approx(min(energies), rel=1e-4)
    assert least(mission, met[1:], "r0") is None
    mission["steps"][0]["feed"]["order"] = "given"
    assert least(mission, met, "r0").bound == pytest.approx(energies[0], rel=1e-4)


def test_a_long_queue_has_a_plan_and_a_bound_below_it():
    mission = feeding(1, 3, workers=9)
    plan, tanker = load(mission).plan(), load(mission).steps[0].tanker
    found = least(mission, plan["order"], tanker)
    assert found.planned == pytest.approx(plan["energy"], rel=1e-4)
    assert 0.5 * found.planned < found.bound <= found.planned * (1 + 1e-4)
