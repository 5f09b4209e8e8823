import re

import numpy as np
import pytest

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
