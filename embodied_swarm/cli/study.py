"""`study`: solves and draws one of the optimal-motion studies of Desai's thesis."""

from __future__ import annotations

import importlib
import sys
from argparse import Namespace
from pathlib import Path

from embodied_swarm.cli.arguments import Commands, add_command, user_path
from embodied_swarm.report.activity import Activity
from embodied_swarm.text import MissionError, writing

STUDIES = ("disc", "manipulators", "snakeboard", "arms")
"""Modules of `report.studies`."""


def register(commands: Commands) -> None:
    parser = add_command(commands, "study", study, mission=False)
    parser.add_argument(
        "name",
        choices=STUDIES,
        metavar="NAME",
        help="The study to solve. It is one of %(choices)s.",
    )
    parser.add_argument(
        "--out",
        type=user_path,
        metavar="DIR",
        help="Write the outputs in this folder. The default is runs/study-NAME.",
    )


def study(options: Namespace) -> int:
    """solve and draw a study of optimal motion"""
    # Imported here, so that the other commands do not wait for scipy and matplotlib.
    from embodied_swarm.algorithms.optimal_control import MissingCasadi, OptimalControlError
    from embodied_swarm.algorithms.optimal_control.tracing import load_casadi

    out = options.out or Path("runs", f"study-{options.name}")
    try:
        load_casadi()
    except MissingCasadi as error:
        raise MissionError("study", None, str(error)) from error
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
    try:
        with Activity(sys.stderr, f"solving and drawing {options.name}"):
            module = importlib.import_module(f"embodied_swarm.report.studies.{options.name}")
            lines = module.draw(out)
    except OptimalControlError as error:
        print(f"{options.name}: {error}", file=sys.stderr)
        return 1
    print(*lines, sep="\n")
    return 0
