"""When a launch ends and fails. Unlike `test_launch`, this needs no `launch` installed."""

import json
import subprocess
import sys

import pytest

from embodied_swarm.ros.launch_outcome import LaunchFailure, LaunchOutcome
from embodied_swarm.ros.processes import processes
from support.scenes import ROOT, load, trips

MISSION = trips([(0, 0, 0), (2, 0, 0)], [(0, 1)])


def exits(setup, *endings, is_ending=False, **options):
    """Whether the launch ends after each (executable, exit code) in turn."""
    plan = processes(load(MISSION), setup, **options)
    outcome, named = LaunchOutcome(plan, options.get("out")), {e.executable: e for e in plan}
    return [outcome.exited(named[name], 0, code, is_ending) for name, code in endings]


def test_a_team_goes_on_without_rviz_or_one_controller():
    assert exits("sim", ("rviz2", 1), ("swarm_controller", -9), rviz=True) == [False, False]


@pytest.mark.parametrize(
    ("setup", "endings"),
    [
        ("sim", [("swarm_coordinator", 1)]),
        ("sim", [("swarm_simulator", -11)]),
        ("sim", [("swarm_controller", 2)] * 2),
        ("robot", [("swarm_controller", 1)]),
        ("gazebo", [("parameter_bridge", 1)]),
        ("gazebo", [("gz", 255)]),
    ],
)
def test_the_death_of_anything_else_is_a_failure_unless_the_launch_is_ending(setup, endings):
    with pytest.raises(LaunchFailure, match=endings[-1][0]):
        exits(setup, *endings, robot="r0")
    assert not any(exits(setup, *endings, robot="r0", is_ending=True))


@pytest.mark.parametrize("is_ending", [False, True])
def test_a_recorded_run_must_leave_a_summary_that_is_ok(tmp_path, is_ending):
    def end():
        return exits("sim", ("swarm_simulator", 0), out=tmp_path, is_ending=is_ending)

    with pytest.raises(LaunchFailure, match="did not write"):
        end()
    summary = json.loads((ROOT / "test/released/1/summary.json").read_text())
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"ok": False, "reason": "why"}))
    with pytest.raises(LaunchFailure, match=r"Failed after .*: why"):
        end()
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"ok": True}))
    assert end() == [not is_ending]


def test_a_process_that_outlives_the_launch_is_ended():
    outcome = LaunchOutcome([], None)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as child:
        outcome.started(child.pid)
        outcome.end_the_rest()
        assert child.wait(30) == -15
