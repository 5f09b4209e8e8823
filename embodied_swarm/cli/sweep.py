"""`sweep`: many seeds and values side by side, in one table."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from argparse import Namespace

from embodied_swarm.cli.arguments import Commands, add_command, at_least, fresh_folder, user_path
from embodied_swarm.mission.document import parse
from embodied_swarm.sweeping import Sweep
from embodied_swarm.text import MissionError


def register(commands: Commands) -> None:
    parser = add_command(commands, "sweep", sweep)
    parser.add_argument(
        "--seeds", type=at_least(1), default=10, metavar="N", help="0 to N-1; default: 10"
    )
    parser.add_argument("--jobs", type=at_least(1), metavar="J", help="default: one for each core")
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="such as steps.0.feed.method=optimal,embodied",
    )
    parser.add_argument(
        "--out", type=user_path, metavar="DIR", help="for runs.csv; a sweep there goes on"
    )


def sweep(options: Namespace) -> int:
    """run a mission over many seeds and values, on all cores"""
    record = (options.out or fresh_folder(f"{options.mission.stem}-sweep")) / "runs.csv"
    runs = Sweep(options.mission, dict(map(_values, options.vary)), options.seeds, record)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers fill the cores already.
    ending, before = "\r" if sys.stderr.isatty() else "\n", len(runs.finished)
    with contextlib.suppress(KeyboardInterrupt):
        for count, _ in enumerate(runs.run(options.jobs), before + 1):
            print(f"{count} of {runs.total} runs", end=ending, file=sys.stderr, flush=True)
    finished = runs.finished
    print(*runs.table(), f"{len(finished)} of {runs.total} runs are in {record}", sep="\n")
    if len(finished) < runs.total:
        print(f"It was interrupted. To go on, run it again with --out {record.parent}")
    return 0 if sum(row["ok"] == "true" for row in finished) == runs.total else 1


def _values(argument: str) -> tuple[str, list[str]]:
    key, _, text = argument.partition("=")
    values = parse(f"[{text}]", "--vary").plain()
    if not (key and isinstance(values, list) and values):
        raise MissionError("--vary", None, f"write KEY=A,B, not {argument!r}")
    return key, list(
        dict.fromkeys(each if isinstance(each, str) else json.dumps(each) for each in values)
    )
