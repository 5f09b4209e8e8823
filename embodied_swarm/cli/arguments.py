"""What the subcommands' arguments share."""

from __future__ import annotations

import argparse
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeVar

from embodied_swarm.mission.examples import find_mission
from embodied_swarm.settings import suggest

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction["Parser"]
else:
    Commands = argparse._SubParsersAction

N = TypeVar("N", int, float)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if wrong := re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message):
            choices = wrong[2].replace("'", "").split(", ")
            message = f"there is no '{wrong[1]}'; {suggest(wrong[1], choices)}"
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def add_command(
    commands: Commands,
    name: str,
    function: Callable[[argparse.Namespace], int],
    *,
    mission: bool = True,
) -> Parser:
    """A subcommand that calls `function`, whose docstring is its help."""
    parser = commands.add_parser(name, help=function.__doc__, description=function.__doc__)
    parser.set_defaults(command=function)
    if mission:
        parser.add_argument(
            "mission",
            type=find_mission,
            metavar="MISSION",
            help="a mission file, or an example's name",
        )
    return parser


def at_least(least: N) -> Callable[[str], N]:
    """An argument's type: a number like `least`, and no less."""

    def number(text: str) -> N:
        kind = "a whole number" if isinstance(least, int) else "a number"
        try:
            if least <= (value := type(least)(text)) < 2**63:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"it must be {kind} of at least {least}, not {text!r}")

    return number


def fresh_folder(name: str) -> Path:
    return Path("runs", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}")
