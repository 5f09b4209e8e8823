import json
import signal
import subprocess
import sys
from unittest.mock import Mock

import pytest
from PIL import Image

from embodied_swarm import load_mission
from embodied_swarm.behavior_api.registry import step_kinds
from embodied_swarm.cli.arguments import fresh_folder
from embodied_swarm.cli.main import main
from support.runs import command, command_line, environment, read_trajectory
from support.scenes import crossing, trips, write


def test_the_same_seed_gives_the_same_bytes_in_another_process(tmp_path):
    path = write(tmp_path, crossing(6))
    for out, seed, hashing in (("a", 1, "1"), ("b", 1, "2"), ("c", 2, "1")):
        env = environment(PYTHONHASHSEED=hashing)
        assert (
            command("run", path, "--out", tmp_path / out, "--seed", seed, env=env).returncode == 0
        )
    a, b, c = ((tmp_path / out / "trajectory.csv").read_bytes() for out in "abc")
    assert a == b != c


def test_plan_prints_json_for_an_example_by_name():
    plan = json.loads(command("plan", "feed").stdout)
    assert len(plan["order"]) == len(plan["points"]) == 10


@pytest.mark.parametrize("name", ["check", "plan", "run"])
def test_bad_input_exits_2_with_one_line(tmp_path, name):
    path = write(tmp_path, "robots:\n  - {name: a, psoe: [0, 0]}\n")
    result = command(name, path)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == f"{path}:2: unknown key 'psoe' in robots; did you mean 'pose'?\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rnu", "feed"], "did you mean 'run'"),
        (["run", "feed", "--seed", "-1"], "at least 0"),
        (["run", "feed", "--out", __file__], "it is a file"),
        (["gazebo", "feed", "--out", __file__], "it is a file"),
        (["graphs", "3", "--out", f"{__file__}/a.png"], "it is a file"),
        (["init", "feed", f"{__file__}/a.yaml"], "it is a file"),
        (["run", "fede"], "did you mean 'feed'"),
        (["run", "feed", "--see", "1"], "did you mean '--seed'"),
        (["check", "feed", "goto"], "'goto' is one argument too many"),
    ],
)
def test_bad_arguments_exit_2_with_one_line(arguments, cause):
    result = command(*arguments)
    assert result.returncode == 2
    assert cause in result.stderr
    assert result.stderr.count("\n") == 1


def test_a_mission_that_cannot_finish_exits_1_with_its_outputs(tmp_path):
    world = {"obstacles": [{"circle": [5, 0], "radius": 1}]}
    path = write(tmp_path, trips([(0, 0)], [(5, 0)], world=world))
    assert command("check", path).returncode == 2
    result = command("run", path, "--out", tmp_path)
    assert result.returncode == 1
    assert "r0 is stuck" in result.stdout
    assert "(5, 0) is in a wall" in json.loads((tmp_path / "summary.json").read_text())["reason"]
    assert read_trajectory(tmp_path)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_writes_its_outputs(tmp_path, stop):
    line = command_line("run", write(tmp_path, trips([(0, 0)], [(1e6, 0)])), "--out", tmp_path)
    with subprocess.Popen(line, env=environment(), stderr=subprocess.PIPE, text=True) as process:
        assert "goto" in process.stderr.readline()
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 1
    assert json.loads((tmp_path / "summary.json").read_text())["reason"] == "it was interrupted"
    assert read_trajectory(tmp_path)[-1]["theta"]


def test_without_ros_only_the_ros_flag_is_refused(tmp_path):
    script = "import sys; sys.modules['rclpy'] = None; import runpy\n"
    script += "runpy.run_module('embodied_swarm', run_name='__main__')"
    line = [sys.executable, "-c", script, "run", write(tmp_path, crossing(2)), "--out", tmp_path]
    assert subprocess.run(line, env=environment(), capture_output=True).returncode == 0
    refused = subprocess.run([*line, "--ros"], env=environment(), capture_output=True, text=True)
    assert refused.returncode == 2
    assert "needs ROS 2" in refused.stderr
    assert (tmp_path / "summary.json").exists()


@pytest.mark.parametrize("kind", step_kinds())
def test_init_writes_a_mission_of_that_kind_and_never_over_another(tmp_path, capsys, kind):
    path = tmp_path / "new.yaml"
    assert main(["init", kind, str(path)]) == 0
    steps = load_mission(path).steps
    assert kind in [each.kind for step in steps for each in (step, *step.parts().values())]
    assert kind == "parallel" or "#   tolerance (0.1): " in path.read_text()
    path.write_text("mine")
    assert main(["init", kind, str(path)]) == 2
    assert "exists already" in capsys.readouterr().err
    assert path.read_text() == "mine"


def test_run_saves_a_gif_in_which_robots_move(tmp_path):
    assert (
        command(
            "run", write(tmp_path, trips([(0, 0)], [(1, 0)])), "--out", tmp_path, "--gif"
        ).returncode
        == 0
    )
    with Image.open(tmp_path / "replay.gif") as gif:
        first = gif.convert("RGB").tobytes()
        assert gif.n_frames > 10
        gif.seek(gif.n_frames - 1)
        assert gif.convert("RGB").tobytes() != first


def test_an_earlier_runs_outputs_do_not_pass_for_this_ones(tmp_path, monkeypatch, capsys):
    line = ["run", str(write(tmp_path, trips([(0, 0)], [(1, 0)]))), "--out", str(tmp_path / "out")]
    assert main([*line, "--gif"]) == 0
    capsys.readouterr()
    monkeypatch.setattr(
        "embodied_swarm.runner.single.Simulation", Mock(side_effect=KeyboardInterrupt)
    )
    assert main(line) == 1
    assert capsys.readouterr() == ("", "Interrupted.\n")
    assert list((tmp_path / "out").iterdir()) == []


def test_runs_that_begin_in_one_second_get_a_folder_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("time.strftime", lambda _: "now")
    assert [fresh_folder("a").name for _ in range(3)] == ["a-now", "a-now-2", "a-now-3"]


def test_init_makes_the_folder_and_suggests_a_command_that_works(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert main(["init", "goto", "~/my lab/first.yaml"]) == 0
    path = tmp_path / "my lab" / "first.yaml"
    assert capsys.readouterr().out.endswith(f"run '{path}'\n")
    monkeypatch.chdir(path.parent)
    assert "did you mean 'first.yaml'" in command("check", "first").stderr
