"""`sweep --cluster`, on a scheduler and workers of the test's own, all on 127.0.0.1."""

import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from PIL import Image

from embodied_swarm.cli.main import main
from support.runs import command_line, environment
from support.scenes import trips, write

LANE = trips([(0, 0, 0)], [(1, 0)])
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
KILLED_IN_ITS_THIRD_RUN = (
    "import os; from embodied_swarm.runner import sweep; "
    "runs = iter([sweep.run_mission] * 2 + [lambda *_, seed: os.kill(os.getpid(), 9)]); "
    "sweep.run_mission = lambda mission, seed: next(runs)(mission, seed=seed)"
)


class LocalCluster(ExitStack):
    """Its processes cannot import the package, unless they are given a prelude that lets them."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def start(self, program, *arguments, prelude="sys.modules['embodied_swarm'] = None"):
        code = f"import sys; {prelude}; from distributed.cli.dask_{program} import main; main()"
        line = [sys.executable, "-c", code, "--host", "127.0.0.1", "--no-dashboard", *arguments]
        line += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
        env = environment(DASK_TEMPORARY_DIRECTORY=str(self.folder))
        log = self.folder / f"{time.monotonic_ns()}.log"
        with log.open("w") as file:
            process = subprocess.Popen(line, cwd=self.folder, env=env, stderr=file)
        self.callback(process.wait)
        self.callback(process.kill)
        ready, deadline = {"scheduler": "Scheduler at:", "worker": "Registered to:"}[program], 600
        while "\n" not in (rest := log.read_text().partition(ready)[2]):
            assert process.poll() is None, log.read_text()
            assert (deadline := deadline - 1), log.read_text()
            time.sleep(0.1)
        self.address = rest.split()[0]
        return process

    def worker(self, prelude="pass"):
        return self.start("worker", "--no-nanny", "--nthreads", "1", prelude=prelude)


@pytest.fixture
def cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.scheduler = cluster.start("scheduler", "--port", "0")
        yield cluster


def mission_with_files(folder):
    folder.mkdir()
    image = Image.new("L", (40, 40), 254)
    image.paste(0, (18, 16, 22, 24))
    image.save(folder / "floor.pgm")
    keys = {"resolution": 0.1, "origin": [-2, -2, 0], "free_thresh": 0.19, "occupied_thresh": 0.65}
    write(folder, {"image": "floor.pgm", **keys}, "floor.yaml")
    write(folder, "x,y\n1,0\n", "places.csv")
    steps = [{"reshape": {"to": "places.csv"}}]
    robots = [{"name": "a", "pose": [-1, 0]}]
    return write(folder, {"world": {"map": "floor.yaml"}, "robots": robots, "steps": steps})


def lines(folder):
    return sorted((folder / "runs.csv").read_text().splitlines())


@pytest.mark.slow
def test_a_cluster_without_the_files_loses_a_worker_and_gives_the_same_runs(
    tmp_path, cluster, capsys
):
    mission, here, there = mission_with_files(tmp_path / "lab"), tmp_path / "a", tmp_path / "b"
    sweep = ["sweep", str(mission), "--vary", "defaults.cost=1,2", "--seeds"]
    assert main([*sweep, "1", "--jobs", "1", "--out", str(here)]) == 0
    shutil.copytree(here, there)
    assert main([*sweep, "5", "--jobs", "1", "--out", str(here)]) == 0
    table = capsys.readouterr().out.splitlines()[-4:-1]

    line = command_line(*sweep, 5, "--out", there, "--cluster", cluster.address)
    with subprocess.Popen(line, env=environment(), **PIPES) as process:
        cluster.callback(process.kill)
        assert "waiting" in process.stderr.readline()
        shutil.rmtree(mission.parent)
        # No other worker holds the missions when this one is killed.
        assert cluster.worker(KILLED_IN_ITS_THIRD_RUN).wait(120) == -signal.SIGKILL
        cluster.worker()
        output, errors = process.communicate(timeout=120)
    assert (process.returncode, output.splitlines()[:-1]) == (0, table), errors
    assert lines(there) == lines(here)


@pytest.mark.slow
def test_unfit_workers_and_a_lost_scheduler_get_one_message_each(
    tmp_path, cluster, capsys, monkeypatch
):
    sweep = ["sweep", str(write(tmp_path, LANE)), "--out", str(tmp_path)]
    sweep += ["--cluster", cluster.address]
    with subprocess.Popen(command_line(*sweep), env=environment(), **PIPES) as process:
        cluster.callback(process.kill)
        assert "waiting" in process.stderr.readline()
        late = cluster.worker("sys.modules['embodied_swarm'] = None")
        (message,) = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 2
    assert "a worker has no embodied_swarm" in message
    late.kill()

    old = cluster.worker("import embodied_swarm; embodied_swarm.__version__ = '0.0.7'")
    assert main(sweep) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "has embodied_swarm 0.0.7" in message
    old.kill()
    old.wait()

    monkeypatch.setattr("embodied_swarm.runner.cluster._CONNECT_TIMEOUT", 2)
    monkeypatch.setattr(
        "embodied_swarm.runner.sweep.Sweep.run",
        lambda self, jobs, workers: lose_the_scheduler(workers.map(abs, [(1,)]), cluster),
    )
    assert main(sweep) == 1
    assert f"The scheduler at {cluster.address} was lost. To go on" in capsys.readouterr().out


def lose_the_scheduler(results, cluster):
    cluster.scheduler.kill()
    return results


def refusal(folder, capsys, *arguments):
    out = folder / "out"
    assert main(["sweep", str(write(folder, LANE)), "--out", str(out), *arguments]) == 2
    assert not out.exists()
    (message,) = capsys.readouterr().err.splitlines()
    return message


def test_an_unreachable_scheduler_gets_one_message(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("embodied_swarm.runner.cluster._CONNECT_TIMEOUT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert "no Dask scheduler answers" in refusal(tmp_path, capsys, "--cluster", address)
    assert "no Dask scheduler" in refusal(tmp_path, capsys, "--cluster", "tcp://127.0.0.1:port")


def test_a_cluster_needs_dask_and_an_address_and_takes_no_jobs(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "the extra `cluster`" in refusal(tmp_path, capsys, "--cluster", "address")
    assert "give a scheduler's address" in refusal(tmp_path, capsys, "--cluster", "")
    assert refusal(tmp_path, capsys, "--cluster", "address", "--jobs", "2").startswith("--jobs")
