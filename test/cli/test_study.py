import sys
from functools import cache
from importlib.util import find_spec

import pytest
from PIL import Image

from embodied_swarm.algorithms.optimal_control import NotConverged
from embodied_swarm.cli import study
from embodied_swarm.cli.arguments import Parser
from embodied_swarm.report.studies import arms, disc, snakeboard
from embodied_swarm.text import MissionError

pytest.importorskip("casadi")


def run(*arguments):
    parser = Parser(prog="embodied-swarm")
    study.register(parser.add_subparsers())
    options = parser.parse_args(["study", *map(str, arguments)])
    return options.command(options)


@pytest.mark.parametrize("name", study.STUDIES)
def test_every_study_that_is_offered_exists(name):
    assert find_spec(f"embodied_swarm.report.studies.{name}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "figure", "pictures"),
    [
        ("disc", "variational: cost 20.35", ["disc"]),
        ("arms", "4 to 1, holding up 1.95 kg", ["arms", "arms-oblique", "arms-weight"]),
        ("snakeboard", "loops 1", ["snakeboard-gaits", "snakeboard-transitions"]),
    ],
)
def test_a_study_prints_its_figures_and_saves_its_pictures(
    name, figure, pictures, tmp_path, capsys, monkeypatch
):
    # The whole sweeps take most of a minute.
    short = {"goal": (0.5, 0, 0), "intervals": 30}
    turn = {"goal": (0, 0, 1.5), "intervals": 30}
    monkeypatch.setattr(snakeboard, "GAITS", {"drive": short, "turn": turn})
    monkeypatch.setattr(snakeboard, "SWEEPS", {"one": {0.5: short}, "another": {0.5: short}})
    monkeypatch.setattr(snakeboard, "optimal_gait", cache(snakeboard.optimal_gait))
    monkeypatch.setattr(arms, "MOVES", {"horizontal": [(4, 1)], "vertical": [(6, 7)]})
    monkeypatch.setattr(arms, "COMPARED_SUBJECTS", ["S1"])
    monkeypatch.setattr(arms, "WEIGHT_MOVES", [(4, 1)])
    monkeypatch.setattr(arms, "BOX_MASSES", [1.95])
    assert run(name, "--out", tmp_path / "new") == 0
    assert figure in capsys.readouterr().out
    for picture in pictures:
        with Image.open(tmp_path / "new" / f"{picture}.png") as image:
            assert len(image.getcolors()) > 10


def test_a_misspelt_study_is_corrected(capsys):
    with pytest.raises(SystemExit, match="2"):
        run("snakebord")
    assert "did you mean 'snakeboard'" in capsys.readouterr().err


def test_a_file_is_no_place_for_pictures():
    with pytest.raises(MissionError, match="it is a file"):
        run("disc", "--out", __file__)


def test_without_casadi_the_command_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.raises(MissionError, match="pip install casadi"):
        run("disc", "--out", tmp_path)


def test_a_failed_solve_exits_1_with_its_reason(tmp_path, monkeypatch, capsys):
    def fail(*_):
        raise NotConverged("it stopped")

    monkeypatch.setattr(disc, "solve_variational", fail)
    assert run("disc", "--out", tmp_path) == 1
    assert capsys.readouterr().err == "disc: it stopped\n"
