"""`init --map --robots` writes missions that run as they stand."""

import shutil

import numpy as np
import pytest
from PIL import Image

from embodied_swarm import load_mission
from embodied_swarm.behavior_api.registry import step_kinds
from embodied_swarm.cli.main import main
from embodied_swarm.runner.single import run_mission


def write_map(folder, yaw=0.0):
    """A hall of 14 m by 9 m with a pillar, and a closet, amid more grey that reads as free."""
    image = np.full((300, 400), 205, np.uint8)
    image[8:102, 8:182] = 0
    image[10:100, 10:38] = image[10:100, 40:180] = 254
    image[50:58, 105:113] = 0
    folder.mkdir(parents=True)
    Image.fromarray(image[::-1]).save(folder / "lab.pgm")
    (folder / "lab: 1.yaml").write_text(
        f"image: lab.pgm\nresolution: 0.1\norigin: [0, 0, {yaw}]\n"
        "free_thresh: 0.25\noccupied_thresh: 0.65\n"
    )
    return str(folder / "lab: 1.yaml")


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=[pytest.mark.slow] * (kind in ("carry", "service")))
        for kind in step_kinds()
    ],
)
def test_a_starter_of_each_kind_runs_to_done_in_the_hall_of_a_rotated_map(tmp_path, kind):
    if kind == "carry":
        pytest.importorskip("casadi")
    lab, path = write_map(tmp_path / "maps", 0.7), tmp_path / "new.yaml"
    assert main(["init", kind, str(path), "--map", lab, "--robots", "3"]) == 0
    mission = load_mission(path)
    starts = np.array([robot.start.position for robot in mission.scene.robots.values()])
    starts *= np.exp(-0.7j)
    assert [step.kind for step in mission.steps] == [kind]
    assert len(starts) == 3
    assert all(4 < each.real < 18 and 1 < each.imag < 10 for each in starts)
    summary = run_mission(mission)
    assert (summary.ok, summary.contacts) == (True, 0)


def test_a_starter_and_its_map_can_be_moved_together(tmp_path, monkeypatch):
    write_map(tmp_path / "a" / "maps")
    monkeypatch.chdir(tmp_path / "a")
    assert main(["init", "goto", "missions/new.yaml", "--map", "maps/lab: 1.yaml"]) == 0
    monkeypatch.chdir(tmp_path)
    shutil.move("a", "b")
    assert main(["check", "b/missions/new.yaml"]) == 0


def test_thirty_robots_need_no_map_and_take_one_line(tmp_path):
    assert main(["init", "flock", str(tmp_path / "a.yaml"), "--robots", "30"]) == 0
    assert len(load_mission(tmp_path / "a.yaml").scene.robots) == 30
    assert (tmp_path / "a.yaml").read_text().count("{name: ") == 1


@pytest.mark.parametrize(
    ("kind", "count", "cause"),
    [
        ("goto", "1000", "the largest free region has"),
        ("sort", "40", "a straight line"),
        ("feed", "1", "at least 2"),
        ("tour", "3", "a fixed example"),
    ],
)
def test_what_cannot_be_laid_out_is_refused_with_the_reason(tmp_path, capsys, kind, count, cause):
    lab, path = write_map(tmp_path / "maps"), tmp_path / "new.yaml"
    assert main(["init", kind, str(path), "--map", lab, "--robots", count]) == 2
    assert cause in capsys.readouterr().err
    assert not path.exists()
