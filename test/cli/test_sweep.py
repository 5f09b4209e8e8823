import csv
import signal
import subprocess

import psutil
import pytest

from embodied_swarm import MissionError, run_mission
from embodied_swarm.cli.main import main
from embodied_swarm.runner.sweep import Sweep
from support.runs import command, command_line, environment
from support.scenes import load, trips, write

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
        ("rate=10,0", "--vary rate=0: rate must be at least 1"),
        ("rate=[1", "--vary rate=[1: this is not valid YAML"),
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


def sweep_in(folder, *arguments):
    return main(["sweep", str(write(folder, LANE)), "--out", str(folder), *map(str, arguments)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "rate=5", "--vary", "rate=9"], "--vary: rate is given twice"),
        (["--vary", "rate=5", "--vary", "defaults.cost=0"], "--vary defaults.cost=0: cost must"),
        (["--out", __file__], f"{__file__}: outputs cannot go here"),
    ],
)
def test_a_bad_argument_is_the_one_blamed(tmp_path, capsys, arguments, message):
    assert sweep_in(tmp_path, *arguments) == 2
    assert capsys.readouterr().err.startswith(message)


def test_values_are_recorded_as_written_and_a_failure_is_explained(tmp_path, capsys):
    vary = ["steps.0.goto.goals.r0=[3,0]", "robots.r0.pose.2=-90deg", "steps.0.goto.timeout=1"]
    assert sweep_in(tmp_path, "--seeds", 1, "--jobs", 10**11, *(f"--vary={v}" for v in vary)) == 1
    (row,) = rows(tmp_path)
    assert list(row.values())[1:4] == ["[3, 0]", "'-90deg", "1"]
    assert "1 failed. The first, seed 0: step 1 (goto)" in capsys.readouterr().out


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    assert sweep_in(folder, "--seeds", 2, "--jobs", 1) == 0
    return (folder / "runs.csv").read_bytes().decode()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("true", "TRUE").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.rstrip().encode(),
        lambda text: text[:-12].encode(),
    ],
    ids=["TRUE", "semicolons", "utf-16", "no last newline", "cut short"],
)
def test_a_sweep_goes_on_from_a_record_however_it_was_saved(tmp_path, record, saved):
    (tmp_path / "runs.csv").write_bytes(saved(record))
    assert sweep_in(tmp_path, "--seeds", 2) == 0
    assert (tmp_path / "runs.csv").read_bytes().decode() == record


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",1,true,", ",1,true,x", ":3: time cannot be 'x"),
        ("reason", "notes", ":1: it holds another"),
    ],
)
def test_a_spoilt_record_is_refused_and_kept(tmp_path, capsys, record, old, new, message):
    (tmp_path / "runs.csv").write_bytes(spoilt := record.replace(old, new).encode())
    assert sweep_in(tmp_path) == 2
    assert f"runs.csv{message}" in capsys.readouterr().err
    assert (tmp_path / "runs.csv").read_bytes() == spoilt


def test_a_mission_that_is_edited_meanwhile_stops_the_sweep(tmp_path):
    runs = Sweep(write(tmp_path, LANE), {}, 1)
    runs.resume(tmp_path / "runs.csv")
    write(tmp_path, {**LANE, "rate": 5})
    with pytest.raises(MissionError, match="changed during the sweep"):
        list(runs.run(jobs=1))


def test_a_worker_that_is_killed_ends_the_sweep_with_its_table(tmp_path):
    line = command_line(
        "sweep", write(tmp_path, LANE), "--jobs=1", "--seeds=500", "--out", tmp_path
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, env=environment(), **pipes) as process:
        process.stderr.readline()
        for child in psutil.Process(process.pid).children():
            if "spawn_main" in " ".join(child.cmdline()):
                child.kill()
        output, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors) == (1, False)
    assert "A run's process died" in output
