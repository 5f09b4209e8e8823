"""The tutorial's files and commands, as its reader would save and type them."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from embodied_swarm import Summary
from support.runs import environment
from support.scenes import ROOT

TEXT = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", TEXT, re.MULTILINE | re.DOTALL)


def follow(folder, env, is_wanted):
    """Saves each mission under the name in its first line, and runs the wanted command blocks in
    one shell. The scripts' environment is the one that runs this test, so nothing is installed."""
    shutil.copytree(ROOT / "worlds" / "maps", folder / "worlds" / "maps")
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    commands = folder / ".venv-plain" / "bin"
    commands.mkdir(parents=True)
    python = f"PYTHONPATH={shlex.quote(env['PYTHONPATH'])} exec {shlex.quote(sys.executable)}"
    for path, text in {
        folder / "scripts" / "environment": "echo .venv-plain",
        commands / "activate": f"PATH={shlex.quote(f'{commands}{os.pathsep}')}$PATH",
        commands / "embodied-swarm": f'{python} -m embodied_swarm "$@"',
    }.items():
        path.write_text(f"#!/bin/sh\n{text}\n")
        path.chmod(0o755)
    script = ""
    for language, text in BLOCKS:
        if language == "yaml":
            script += f"cat >{text.split()[1]} <<'END'\n{text}END\n"
        elif "ros2 " not in text:
            script += "".join(filter(is_wanted, text.splitlines(keepends=True)))
    result = subprocess.run(
        ["bash", "-exc", script], cwd=folder, env=env, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return folder / "runs" / "tutorial"


def assert_done(out, robots, steps):
    summary = Summary.load(out / "summary.json")
    assert summary.ok
    assert (len(summary.robots), len(summary.steps), summary.contacts) == (robots, steps, 0)


@pytest.mark.slow
def test_it_gets_ten_robots_through_two_steps_on_a_map(tmp_path):
    folder = follow(tmp_path, environment(), lambda line: "--ros" not in line)
    assert (tmp_path / "runs" / "demo" / "report.html").exists()
    assert (folder / "map.png").read_bytes() != (folder / "lab.png").read_bytes()
    assert_done(folder / "mocap", robots=10, steps=2)
    assert_done(folder / "amcl", robots=10, steps=2)
    assert_done(folder / "first", robots=1, steps=1)


@pytest.mark.ros
@pytest.mark.slow
def test_its_pair_drives_on_a_ros_graph(tmp_path, graph):
    def is_needed(line):
        return "--ros" in line or not line.startswith(("embodied-swarm", "scripts/demo"))

    assert_done(follow(tmp_path, graph.environment, is_needed) / "ros", robots=2, steps=1)
