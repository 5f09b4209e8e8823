"""What the subcommands' arguments share."""

from __future__ import annotations

import argparse
import itertools
import os
import re
import time
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from embodied_swarm.gazebo.rendering import SENSORS
from embodied_swarm.mission.examples import example_missions, find_mission
from embodied_swarm.mission.profiles import PROFILE_NAMES
from embodied_swarm.settings import suggest
from embodied_swarm.text import writing

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction["Parser"]
else:
    Commands = argparse._SubParsersAction

N = TypeVar("N", int, float)


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # A script that shortened a flag would break when a later release added a similar one.
        super().__init__(allow_abbrev=False, **settings)

    def refuse(self, unknown: Sequence[str]) -> NoReturn:
        """Exits over arguments that it does not take."""
        flag = unknown[0].partition("=")[0]
        if not flag.startswith("-"):
            self.error(f"'{flag}' is one argument too many")
        flags = [each for each in self._option_string_actions if each.startswith("--")]
        self.error(f"there is no '{flag}'; {suggest(flag, flags)}")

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
    parser.set_defaults(command=function, parser=parser)
    if mission:
        parser.add_argument(
            "mission",
            type=_mission,
            metavar="MISSION",
            help="The mission's YAML file, or the name of an example, such as feed.",
        )
        parser.add_argument(
            "--profile",
            choices=PROFILE_NAMES,
            help="Assume this kind of lab, which sets the robots' senses, bases and radio. The "
            "default is the mission's own profile, or else mocap.",
        )
    return parser


def add_strict(parser: Parser) -> None:
    parser.add_argument(
        "--strict", action="store_true", help="Exit 1 if a robot touched anything while it moved."
    )


def add_sensors(parser: Parser) -> None:
    parser.add_argument(
        "--sensors",
        choices=SENSORS,
        help="Choose whether Gazebo renders the sensors, or they are computed from its true "
        "poses, which costs less. The default is rendered under the profile tags, and "
        "otherwise synthetic.",
    )


def user_path(text: str) -> Path:
    """An argument's type. A shell leaves the `~` in `--out=~/runs` as it is."""
    return Path(os.path.expanduser(text))


def _mission(text: str) -> Path:
    path = find_mission(text)
    if text.isidentifier() and not os.path.isfile(path):
        files = [each.name for each in Path().glob("*.y*ml") if each.stem == text]
        if meant := files or get_close_matches(text.lower(), example_missions(), n=1):
            cause = f"no file or example is named '{text}'; did you mean '{meant[0]}'?"
            raise argparse.ArgumentTypeError(cause)
    return path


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
    """Makes a folder that no other run has, even one that began in the same second."""
    first = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    folder, numbers = Path("runs", first), itertools.count(2)
    with writing(folder):
        folder.parent.mkdir(exist_ok=True)
        while True:
            try:
                folder.mkdir()
            except FileExistsError:
                folder = folder.with_name(f"{first}-{next(numbers)}")
            else:
                return folder
