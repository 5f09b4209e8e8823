import json
from itertools import pairwise

import pytest

from embodied_swarm import Summary, load_mission, run_mission
from support.runs import read_trajectory
from support.scenes import MISSIONS, crossing, load, trips


def test_the_summary_agrees_with_the_trajectory(tmp_path):
    mission = load_mission(MISSIONS / "feed.yaml")
    returned = run_mission(mission, out=tmp_path)
    summary, rows = json.loads((tmp_path / "summary.json").read_text()), read_trajectory(tmp_path)
    assert list(rows[0]) == ["t", "robot", "x", "y", "theta", "charge"]
    assert len(rows) == 11 * (round(summary["time"] * 10) + 1)
    for name, robot in mission.scene.robots.items():
        path = [complex(float(row["x"]), float(row["y"])) for row in rows if row["robot"] == name]
        distance = sum(abs(b - a) for a, b in pairwise(path))
        totals = {"distance": distance, "energy": robot.cost * distance, "radius": 0.27}
        assert path[0] == robot.start.position
        assert summary["robots"][name] == pytest.approx(totals, abs=5e-3)
    assert (summary["version"], summary["ok"], summary["reason"], summary["contacts"]) == (
        1,
        True,
        "",
        0,
    )
    assert list(summary["steps"][0]) == ["kind", "ok", "reason", "start", "end"]
    assert [each["worker"] for each in summary["meetings"]] == mission.plan()["order"]
    assert Summary.load(tmp_path / "summary.json").energy == pytest.approx(returned.energy)


def test_charge_is_blank_without_a_battery(tmp_path):
    mission = trips([(0, 0), (0, 2)], [(1, 0), (1, 2)])
    mission["robots"][1]["battery"] = {"capacity": 10, "charge": 0.5}
    run_mission(load(mission), out=tmp_path)
    without, with_one = read_trajectory(tmp_path)[-2:]
    assert without["charge"] == ""
    assert float(with_one["charge"]) == pytest.approx(0.4, abs=0.01)


def test_an_exception_still_leaves_the_outputs(tmp_path):
    def fail(state):
        if state.time > 2:
            raise RuntimeError("boom")

    with pytest.raises(RuntimeError):
        run_mission(load(crossing(3)), out=tmp_path, on_state=fail)
    summary = Summary.load(tmp_path / "summary.json")
    assert (summary.ok, summary.reason, summary.steps[0].ok) == (False, "RuntimeError: boom", False)
    assert (tmp_path / "report.html").stat().st_size > 0
