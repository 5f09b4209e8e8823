"""`show` puts things where their coordinates say, and harms no file."""

import cmath

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from embodied_swarm.cli.main import main
from embodied_swarm.mission.examples import example_missions
from embodied_swarm.mission.inspection import Inspection, Problem, inspect_mission
from embodied_swarm.mission.maps import load_map
from embodied_swarm.report.overview.picture import overview
from embodied_swarm.report.overview.places import step_marks
from embodied_swarm.text import MissionError
from embodied_swarm.world.floor import World


def colour_at(figure, place):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    x, y = figure.axes[0].transData.transform((place.real, place.imag))
    return np.asarray(canvas.buffer_rgba())[::-1][int(y), int(x), :3].astype(int)


def write_map(folder, yaw=0.0):
    """4 m by 2 m of floor amid 20 m of unknown, with a wall across its last metre."""
    image = np.full((200, 200), 205, np.uint8)
    image[100:120, 50:90] = 254
    image[100:120, 80:90] = 0
    Image.fromarray(image[::-1]).save(folder / "lab.png")
    (folder / "lab.yaml").write_text(
        f"image: lab.png\nresolution: 0.1\norigin: [2, -3, {yaw}]\n"
        "free_thresh: 0.196\noccupied_thresh: 0.65\n"
    )
    return folder / "lab.yaml"


def test_a_rotated_map_is_drawn_in_the_map_frame_and_cropped_to_what_is_known(tmp_path):
    figure = overview(Inspection(world=World(map=load_map(write_map(tmp_path, 1.0)))), "")
    floor, wall, unknown = (
        colour_at(figure, 2 - 3j + cmath.rect(1, 1.0) * each).mean()
        for each in (6.3 + 11.1j, 8.6 + 11.1j, 6.3 + 12.4j)
    )
    assert wall < 100 < unknown < 215 < floor
    assert np.ptp(figure.axes[0].get_xlim()) < 6


def test_a_problem_is_red_and_its_suggestion_is_green():
    problem = Problem(MissionError("a.yaml", 3, "in a wall"), 1.1 + 1.1j, 3.1 + 2.1j)
    figure = overview(Inspection(world=World((0, 0, 5, 4)), problems=(problem,)), "")
    red, green = colour_at(figure, 1.08 + 1.08j), colour_at(figure, 3.1 + 2.1j)
    assert red[0] > red[1] + 40
    assert green[1] > green[0] + 100
    assert [text.get_text() for text in figure.texts] == ["(1) a.yaml:3: in a wall"]


def test_places_are_found_in_parallel_steps_and_shapes_but_offsets_are_no_places():
    def places(name):
        steps = step_marks(inspect_mission(example_missions()[name]))
        return [[mark.position for mark in step.marks] for step in steps]

    assert places("parallel") == [[4.5], [1 - 3j, 3j], []]
    assert places("formation_parking") == [[5j]]
    centre, *circle = places("tour")[4]
    assert np.abs(np.array(circle) - centre) == pytest.approx([2.5] * 5)


def test_each_of_200_robots_on_a_large_floor_is_named(tmp_path):
    robots = "".join(f"  - {{name: r{i}, pose: [{i % 20}, {i // 20}, 0]}}\n" for i in range(200))
    (tmp_path / "a.yaml").write_text(f"world: {{bounds: [-5, -5, 120, 80]}}\nrobots:\n{robots}")
    figure = overview(inspect_mission(tmp_path / "a.yaml"), "")
    assert {text.get_text() for text in figure.axes[-1].texts} == {f"r{i}" for i in range(200)}


def test_a_refused_mission_is_drawn_whatever_its_name_holds(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "$\\nonsense{$ 地図.yaml"
    path.write_text(
        "world: {bounds: [0, 0, 5, 4]}\nrobots: [{name: a, pose: [1, 1, 0]}]\n"
        "steps: [goto: {goals: {a: [2000, 1000]}}]\n"
    )
    assert main(["show", str(path)]) == 0
    assert f"Wrote {path.stem}.png, with 1 problem" in capsys.readouterr().out
    assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_the_image_of_a_map_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = str(write_map(tmp_path))
    image = (tmp_path / "lab.png").read_bytes()
    assert [main(["show", path]), main(["show", path])] == [0, 0]
    assert main(["show", path, "--out", "lab.png"]) == 2
    assert sorted(each.name for each in tmp_path.glob("*.png")) == ["lab-show.png", "lab.png"]
    assert (tmp_path / "lab.png").read_bytes() == image
