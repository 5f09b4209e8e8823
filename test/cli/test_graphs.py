import re

import pytest
from PIL import Image

from embodied_swarm.cli import graphs
from embodied_swarm.cli.arguments import Parser
from embodied_swarm.text import MissionError


def run(*arguments):
    parser = Parser(prog="embodied-swarm")
    graphs.register(parser.add_subparsers())
    options = parser.parse_args(["graphs", *map(str, arguments)])
    return options.command(options)


def test_it_prints_the_counts_of_the_thesis(capsys):
    assert run(4) == 0
    text = capsys.readouterr().out
    counts = [int(each) for each in re.findall(r"^  .{30}(\d+)", text, re.MULTILINE)]
    assert counts == [18, 6, 13, 78, 11, 218, 218]
    assert "1 + x + 5x^2 + 13x^3 + 27x^4 + 38x^5 + 48x^6" in text


@pytest.mark.parametrize("robots", [1, 4])
def test_it_draws_them(tmp_path, robots):
    assert run(robots, "--out", tmp_path / "new" / "graphs.png") == 0
    with Image.open(tmp_path / "new" / "graphs.png") as picture:
        assert picture.convert("L").getextrema() == (0, 255)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [([13], "at most 12"), ([7, "--out", "a.png"], "up to 6"), ([3, "--out", "a.txt"], ".svg")],
)
def test_it_refuses_what_it_cannot_do(arguments, cause):
    with pytest.raises(MissionError, match=cause):
        run(*arguments)
