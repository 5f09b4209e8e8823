"""What someone sees who has built the package beside Ubuntu 22.04's libraries."""

import configparser
import os
import subprocess
import sys

import pytest

from embodied_swarm.dependencies import OLDEST
from support.runs import environment
from support.scenes import ROOT

RECIPE = (
    '-m pip install "numpy>=1.26,<2" "scipy>=1.11" "shapely>=2.0" "matplotlib>=3.6" '
    '"Pillow>=9.2" "transforms3d>=0.4.1"'
)


@pytest.mark.parametrize(
    ("words", "is_ours"),
    [
        (["-m", "embodied_swarm", "check", "feed"], True),
        (["-m", "embodied_swarm.ros.controller_node"], True),
        (["swarm_coordinator"], True),
        (["-c", "import embodied_swarm.algorithms.toda"], False),
    ],
)
def test_old_libraries_are_named_with_the_command_that_replaces_them(tmp_path, words, is_ours):
    for name, version in {"numpy": "1.21.5", "Shapely": "1.8.0", "scipy": "0+unknown"}.items():
        (info := tmp_path / f"{name}-{version}.egg-info").mkdir()
        (info / "PKG-INFO").write_text(f"Name: {name}\nVersion: {version}\n")
    (tmp_path / "swarm_coordinator").write_text("import embodied_swarm.ros.coordinator_node")
    env = environment()
    env["PYTHONPATH"] += f"{os.pathsep}{tmp_path}"
    result = subprocess.run(
        [sys.executable, *words], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert "cannot run on numpy 1.21.5, shapely 1.8.0. " in result.stderr
    assert result.stderr.endswith(RECIPE + "\n")
    assert (result.returncode, "ImportError" in result.stderr) == (1 + is_ours, not is_ours)


def test_the_oldest_versions_are_those_that_pip_requires():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    required = setup["options"]["install_requires"].split()
    assert {f"{name}>={version}" for name, version in OLDEST.items()} <= set(required)


def test_the_docs_give_the_same_command():
    assert RECIPE in (ROOT / "docs/reference/ros.md").read_text()
