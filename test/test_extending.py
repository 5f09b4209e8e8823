import inspect
import re
import subprocess
import sys
import typing

import numpy as np
import pytest

from embodied_swarm import extending
from support.runs import command, environment, install_behavior, read_trajectory
from support.scenes import ROOT, write

SOURCE = re.search(
    r"```python\n(.*?)```", (ROOT / "docs/how-to/extending.md").read_text(), re.DOTALL
)[1]
MISSION = {
    "robots": [{"name": "a", "pose": [2, 0, 1.5]}, {"name": "b", "pose": [-1, 0, 0]}],
    "steps": [{"orbit": {"centre": [0, 0], "duration": 12}}],
}


def assert_circling(out):
    last = [complex(float(row["x"]), float(row["y"])) for row in read_trajectory(out)[-2:]]
    assert np.abs(last) == pytest.approx([2, 2], abs=0.2)
    assert np.angle(last[0]) > 2 or np.angle(last[0]) < -2


def test_the_behaviour_in_the_docs_runs_from_another_package(tmp_path):
    env = environment()
    path = write(tmp_path, MISSION)
    assert "unknown step 'orbit'" in command("check", path, env=env).stderr
    install_behavior(tmp_path, env, "orbit", "orbit:Orbit", SOURCE)
    assert command("run", path, "--out", tmp_path, env=env).returncode == 0
    assert_circling(tmp_path)
    assert "The point to circle." in command("schema", env=env).stdout
    assert "from another package" in command("init", "orbit", tmp_path / "new", env=env).stderr


@pytest.mark.ros
@pytest.mark.slow
def test_it_runs_on_ros_too(graph):
    install_behavior(graph.folder, graph.environment, "orbit", "orbit:Orbit", SOURCE)
    graph.run(MISSION)
    assert_circling(graph.folder / "out")


@pytest.mark.slow
def test_the_plug_in_in_the_docs_passes_mypy_on_those_imports_alone(tmp_path):
    (tmp_path / "orbit.py").write_text(SOURCE)
    line = [sys.executable, "-m", "mypy", tmp_path / "orbit.py"]
    result = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def own_classes(hint):
    if isinstance(hint, type) and hint.__module__.startswith("embodied_swarm"):
        yield hint.__name__
    for each in typing.get_args(hint):
        yield from own_classes(each)


@pytest.mark.parametrize(
    "name",
    [
        "Step",
        "Director",
        "Task",
        "Controller",
        "View",
        "Intent",
        "Team",
        "Direction",
        "Constraint",
        "Navigator",
    ],
)
def test_every_type_that_a_plug_in_must_write_is_exported(name):
    kind = getattr(extending, name)
    methods = [f for n, f in inspect.getmembers(kind, inspect.isfunction) if not n.startswith("_")]
    hints = [hint for each in (kind, *methods) for hint in typing.get_type_hints(each).values()]
    assert {found for hint in hints for found in own_classes(hint)} <= set(extending.__all__)
