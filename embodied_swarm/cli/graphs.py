"""`graphs`: counts and draws the control graphs of a formation."""

from __future__ import annotations

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from embodied_swarm.algorithms.control_graphs import ControlGraph
from embodied_swarm.algorithms.graph_counting import (
    allowable_bound,
    allowable_count,
    digraph_polynomial,
    distinct_graphs,
    graph_polynomial,
    mixed_polynomial,
)
from embodied_swarm.cli.arguments import Commands, add_command, at_least, user_path
from embodied_swarm.text import MissionError, writing

_MOST_COUNTED, _MOST_LISTED, _MOST_DRAWN = 12, 7, 6
"""Robots. Past each of these, that work takes more than a few seconds."""
_FORMATS = (".png", ".svg", ".pdf")


def register(commands: Commands) -> None:
    parser = add_command(commands, "graphs", graphs, mission=False)
    parser.add_argument(
        "robots", type=at_least(1), metavar="N", help="The number of robots in the formation."
    )
    parser.add_argument(
        "--out",
        type=user_path,
        metavar="FILE",
        help="Draw one graph of each class in this PNG, SVG or PDF file.",
    )


def graphs(options: Namespace) -> int:
    """count and draw the control graphs of a formation of N robots"""
    n, out = options.robots, options.out
    if n > _MOST_COUNTED:
        raise MissionError("graphs", None, f"N must be at most {_MOST_COUNTED}, not {n}")
    if out and n > _MOST_DRAWN:
        raise MissionError("--out", None, f"graphs of up to {_MOST_DRAWN} robots can be drawn")
    if out and out.suffix.lower() not in _FORMATS:
        raise MissionError("--out", None, f"the file must end in one of {', '.join(_FORMATS)}")
    distinct = distinct_graphs(n) if n <= _MOST_LISTED else []
    by_edges = Counter(len(graph.edges) for graph in distinct)
    classes = f"{len(distinct)}  = {_polynomial([by_edges[k] for k in range(2 * n)])}"
    rows = {
        "allowable, labelled": allowable_count(n),
        "  of which trees": math.factorial(n - 1),
        "allowable, up to isomorphism": classes if distinct else f"listed for N <= {_MOST_LISTED}",
        "  bound R": allowable_bound(n),
        "all graphs": _total(graph_polynomial(n)),
        "all digraphs": _total(digraph_polynomial(n)),
        "all mixed graphs": sum(mixed_polynomial(n).values()),
    }
    if out:
        _draw(distinct, out)
    print(f"Control graphs of {n} robot{'s' * (n > 1)}. A power of x counts edges.")
    for title, value in rows.items():
        print(f"  {title:30}{value}")
    if out:
        print(f"  {'drawing':30}{out}")
    return 0


def _total(counts: Sequence[int]) -> str:
    return f"{sum(counts)}  = {_polynomial(counts)}" if len(counts) <= 13 else str(sum(counts))


def _polynomial(counts: Sequence[int]) -> str:
    powers = ["", "x", *(f"x^{k}" for k in range(2, len(counts)))]
    return " + ".join(
        f"{count if count > 1 or not power else ''}{power}"
        for count, power in zip(counts, powers, strict=False)
        if count
    )


def _draw(distinct: Sequence[ControlGraph], path: Path) -> None:
    from matplotlib.figure import Figure

    columns = math.ceil(math.sqrt(2 * len(distinct))) if len(distinct) > 3 else len(distinct)
    rows = math.ceil(len(distinct) / columns)
    figure = Figure(figsize=(1.2 * columns, 1.2 * rows))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, columns), ylim=(-rows, 0))
    axes.set_axis_off()
    dots, arrows = [], []
    for index, graph in enumerate(distinct):
        # On a circle, no edge can run through a third robot.
        centre, turn = complex(index % columns + 0.5, -(index // columns) - 0.5), len(graph.robots)
        at = {name: centre + 0.36j * 1j ** (4 * k / turn) for k, name in enumerate(graph.robots)}
        dots += [(at[name], len(graph.leaders(name))) for name in graph.robots]
        for leader, follower in graph.edges:
            along = at[follower] - at[leader]
            arrows.append((at[leader], along * (1 - 0.06 / abs(along))))
    if arrows:
        parts = zip(*((a.real, a.imag, b.real, b.imag) for a, b in arrows), strict=True)
        axes.quiver(*parts, angles="xy", units="xy", scale=1, width=0.012, headwidth=6, color="0.3")
    colours = [("black", "tab:blue", "tab:orange")[leaders] for _, leaders in dots]
    axes.scatter([p.real for p, _ in dots], [p.imag for p, _ in dots], s=70, c=colours)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=90)
