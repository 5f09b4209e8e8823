"""Parses the command line, and turns bad input into one message and exit code 2."""

from __future__ import annotations

import io
import os
import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from embodied_swarm import __version__
from embodied_swarm.text import MissionError


def build_parser() -> ArgumentParser:
    # Imported here, so that Ctrl-C is handled in the second that it takes.
    from embodied_swarm.cli import (
        graphs,
        inspecting,
        jobs,
        robots,
        run,
        show,
        starter,
        study,
        sweep,
    )
    from embodied_swarm.cli.arguments import Parser

    parser = Parser(
        prog="embodied-swarm",
        description="Runs missions for teams of robots, in a simulator or on ROS 2.",
        epilog="The exit code is 0 when done, 1 if the mission failed, and 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (starter, show, run, inspecting, sweep, jobs, robots, graphs, study):
        module.register(commands)
    return parser


def _parse(arguments: Sequence[str] | None) -> Namespace:
    options, unknown = build_parser().parse_known_args(arguments)
    if unknown:
        options.parser.refuse(unknown)
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        options = _parse(arguments)
        code: int = options.command(options)
        sys.stdout.flush()
    except MissionError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"{error.filename or 'embodied-swarm'}: {error.strerror or error}", file=sys.stderr)
        return 1
    return code
