"""The sweep of small random missions."""

import csv
import subprocess
import sys
from collections import Counter

import pytest

from embodied_swarm.behavior_api.registry import step_kinds
from support.runs import environment
from support.scenes import ROOT, load
from support.small_missions import small_mission

OF_JOBS = {"parallel", "external"}
"""Kinds that test/runner draws at random instead, as a script would give them."""


def test_small_missions_are_valid_and_have_every_profile_and_kind_of_step():
    missions = [load(small_mission(seed)) for seed in range(150)]
    assert Counter(each.profile for each in missions) == {"mocap": 50, "amcl": 50, "tags": 50}
    assert {step.kind for each in missions for step in each.steps} == set(step_kinds()) - OF_JOBS


@pytest.mark.slow
def test_the_sweep_goes_on_from_its_record_and_runs_only_faults_again(tmp_path):
    def soak(*arguments):
        line = [sys.executable, ROOT / "benchmarks" / "soak.py", "--out", tmp_path, "--fuzz", "0"]
        return subprocess.run([*line, *arguments], env=environment(), capture_output=True)

    record = tmp_path / "runs.csv"
    assert soak("--seeds=1").returncode == 0
    record.write_text(record.read_text().replace(",done,", ",hang,"))
    resumed = soak("--seeds=1")
    assert resumed.returncode == 1
    assert b"| `mocap` | 1 | 0 | 0 | 0 | 0 | 1 | 0 |" in resumed.stdout
    assert soak("--seeds=5", "--faults").returncode == 0
    (row,) = csv.DictReader(record.read_text().splitlines())
    assert row["outcome"] == "done"
