import numpy as np
import pytest

from support.conic import feeding_optimum
from support.runs import trace
from support.scenes import BEARINGS_ONLY, COSTS, IDEAL, feeding, load


def ratio(scene, seed=0):
    """Energy driven over the optimum, once every meeting is proved by ground truth."""
    run = trace(scene, seed)
    run.assert_clean()
    robots, order = run.mission.scene.robots, [meeting.worker for meeting in run.state.meetings]
    assert sorted(order) == sorted(set(robots) - {"tanker"})
    assert run.mission.steps[0].order != "given" or order == list(robots)[1:]
    for meeting in run.state.meetings:
        tick = np.abs(run.time - meeting.time).argmin()
        apart = abs(run.path("tanker")[tick] - run.path(meeting.worker)[tick])
        gap = apart - robots["tanker"].radius - robots[meeting.worker].radius
        assert gap <= run.mission.steps[0].meet_range
    return run.energy / feeding_optimum(run.mission, order)


@pytest.mark.parametrize("top_cost", COSTS.values())
@pytest.mark.parametrize("order", ["given", "nearest", "best"])
def test_the_printed_plan_is_clarabels_optimum_for_its_order(top_cost, order):
    mission = load(feeding(0, top_cost, order=order))
    plan = mission.plan()
    assert len(plan["points"]) == len(set(plan["order"])) == 10
    assert plan["energy"] == pytest.approx(feeding_optimum(mission, plan["order"]), rel=1e-8)


@pytest.mark.parametrize("top_cost", COSTS.values())
@pytest.mark.slow
def test_point_robots_drive_the_optimum(top_cost):
    assert all(1 - 1e-6 <= ratio(feeding(seed, top_cost, **IDEAL)) <= 1.02 for seed in range(3))


@pytest.mark.slow
@pytest.mark.parametrize(("top_cost", "table_5_4"), [(1, 1.19), (3, 1.22), (100, 1.31)])
def test_embodied_point_robots_match_the_thesis(top_cost, table_5_4):
    ratios = [ratio(feeding(seed, top_cost, method="embodied", **IDEAL)) for seed in range(4)]
    assert np.mean(ratios) <= table_5_4


@pytest.mark.slow
def test_noisy_pioneers_stay_near_the_optimum():
    ratios = [ratio(feeding(seed, cost), seed) for seed in range(2) for cost in COSTS.values()]
    assert np.mean(ratios) <= 1.10


@pytest.mark.slow
def test_pioneers_stay_near_the_optimum_where_many_stops_coincide():
    scenes = ((0, 1), (7, 3), (32, 100))
    assert np.mean([ratio(feeding(s, cost, order="given"), s) for s, cost in scenes]) <= 1.10


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "top_cost"), [(0, 1), (2, 3), (12, 100)])
@pytest.mark.parametrize(
    ("method", "sensing"),
    [
        ("embodied", {}),
        ("embodied", BEARINGS_ONLY),
        ("optimal", {**BEARINGS_ONLY, "fiducials": {}}),
    ],
)
def test_pioneers_meet_whatever_they_can_sense(method, sensing, seed, top_cost):
    assert ratio(feeding(seed, top_cost, method=method, sensing=sensing), seed) < 2


def line_up(places, costs, **step):
    names = ["tanker", *(f"w{i}" for i in range(1, len(places)))]
    robots = [
        {"name": n, "pose": p, "cost": c} for n, p, c in zip(names, places, costs, strict=True)
    ]
    return {"robots": robots, "steps": [{"feed": {"tanker": "tanker", "order": "given", **step}}]}


@pytest.mark.parametrize("method", ["optimal", "embodied"])
def test_a_neighbour_hidden_behind_a_robot_and_a_wall_is_found(method):
    scene = line_up([[0, 0], [9, 0], [2, 0]], [1, 1, 5], method=method)
    world = {"obstacles": [{"polygon": [[5, -2], [5.3, -2], [5.3, 2], [5, 2]]}]}
    ratio({**scene, "world": world, "sensing": BEARINGS_ONLY})


@pytest.mark.parametrize("method", ["optimal", "embodied"])
@pytest.mark.slow
def test_twelve_workers_find_room_at_a_tanker_that_hardly_moves(method):
    ring = [[4 * np.cos(a), 4 * np.sin(a)] for a in np.arange(12) * 2.4]
    ratio(line_up([[0, 0], *ring], [100] + [1] * 12, method=method))


def test_a_lost_tanker_fails_the_step_by_name():
    run = trace({**feeding(0, 1, workers=2), "events": [{"at": 2, "fail": "tanker"}]})
    assert run.state.phase == "failed"
    assert "tanker is lost" in run.state.reason
