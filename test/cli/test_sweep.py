import csv
import signal
import subprocess

import pytest

from embodied_swarm import run_mission
from runs import command, command_line, environment
from scenes import load, trips, write

LANE = trips([(0, 0, 0)], [(3, 0)])


def rows(folder):
    with (folder / "runs.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_each_row_is_the_run_of_its_seed_and_values(tmp_path):
    vary = ["--vary", "robots.r0.cost=1,2.5", "--vary", "steps.0.goto.goals.r0=[3,0]"]
    result = command(
        "sweep", write(tmp_path, LANE), "--seeds", 2, "--jobs", 1, "--out", tmp_path, *vary
    )
    assert result.returncode == 0
    assert result.stdout.count("2 of 2") == result.stdout.count("±") / 2 == 2
    assert len(rows(tmp_path)) == 4
    for row in rows(tmp_path):
        alone = run_mission(load(LANE), seed=int(row["seed"]))
        assert float(row["energy"]) == pytest.approx(alone.energy * float(row["robots.r0.cost"]))


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("defaults.max_sped=1", "did you mean 'max_speed'"),
        ("rate=10,-1", "at least 1"),
        ("steps.3.x=1", "no '3'"),
    ],
)
def test_a_bad_value_stops_the_sweep_before_it_begins(tmp_path, vary, cause):
    result = command("sweep", write(tmp_path, LANE), "--out", tmp_path, "--vary", vary)
    assert result.returncode == 2
    assert cause in result.stderr
    assert not (tmp_path / "runs.csv").exists()


def test_an_interrupted_sweep_keeps_its_runs_and_goes_on_from_them(tmp_path):
    arguments = ["sweep", write(tmp_path, LANE), "--jobs", 1, "--out", tmp_path, "--seeds"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command_line(*arguments, 5000), env=environment(), **pipes) as sweep:
        assert sweep.stderr.readline() == "1 of 5000 runs\n"
        sweep.send_signal(signal.SIGTERM)
        output, errors = sweep.communicate()
    kept = rows(tmp_path)
    assert sweep.returncode == 1
    assert f"{len(kept)} of 5000 runs are in" in output
    assert "Traceback" not in errors
    assert command(*arguments, len(kept) + 1).stderr.count("runs") == 1
    assert rows(tmp_path)[:-1] == kept
