"""Parses the command line, and turns bad input into one message and exit code 2."""

from __future__ import annotations

import io
import os
import signal
import sys
from collections.abc import Sequence

from embodied_swarm import __version__
from embodied_swarm.cli import graphs, inspecting, robots, run, starter, study, sweep
from embodied_swarm.cli.arguments import Parser
from embodied_swarm.text import MissionError

_COMMANDS = (starter, run, inspecting, sweep, robots, graphs, study)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = Parser(
        prog="embodied-swarm",
        description="Runs missions for teams of robots, in a simulator or on ROS 2.",
        epilog="Exit codes: 0 done, 1 the mission failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        module.register(commands)
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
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
