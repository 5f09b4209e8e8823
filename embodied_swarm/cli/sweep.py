"""`sweep`: many seeds and values side by side, in one table."""

from __future__ import annotations

import os
import shlex
import sys
from argparse import Namespace
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext

from embodied_swarm.cli.arguments import (
    Commands,
    add_command,
    add_strict,
    at_least,
    fresh_folder,
    user_path,
)
from embodied_swarm.mission.document import parse
from embodied_swarm.runner.cluster import Cluster, ClusterError, connect
from embodied_swarm.runner.sweep import Sweep, touched_while_moving
from embodied_swarm.text import MissionError


def register(commands: Commands) -> None:
    parser = add_command(commands, "sweep", sweep)
    parser.add_argument(
        "--seeds",
        type=at_least(1),
        default=10,
        metavar="N",
        help="Run each combination of values with the seeds 0 to N-1. The default is 10 seeds.",
    )
    parser.add_argument(
        "--jobs",
        type=at_least(1),
        metavar="J",
        help="Do J runs at a time. The default is one for each core.",
    )
    parser.add_argument(
        "--cluster",
        metavar="ADDRESS",
        help="Run on the workers of the Dask scheduler at this address.",
    )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="Try each of these values for a key of the mission, as in "
        "steps.0.feed.method=optimal,embodied. Repeat the flag to vary more keys.",
    )
    parser.add_argument(
        "--out",
        type=user_path,
        metavar="DIR",
        help="Write runs.csv in this folder. If it holds an unfinished sweep, go on from "
        "there. The default is a new folder, runs/NAME-sweep-DATE-TIME.",
    )
    add_strict(parser)


def sweep(options: Namespace) -> int:
    """run a mission over many seeds and values, on all cores or a cluster"""
    values = _values(options.vary)
    if options.profile and "profile" in values:
        raise MissionError("--profile", None, "--vary sets the profile too; give only one of them")
    if options.jobs and options.cluster is not None:
        raise MissionError("--jobs", None, "with --cluster every worker is used; give only one")
    runs = Sweep(options.mission, values, options.seeds, options.profile)
    with nullcontext() if options.cluster is None else connect(options.cluster) as cluster:
        record = (options.out or fresh_folder(f"{options.mission.stem}-sweep")) / "runs.csv"
        runs.resume(record)
        cut_short = _run(runs, options.jobs, cluster)
    finished = runs.finished
    failed = [row for row in finished if row["ok"] != "true"]
    print(*runs.table(), f"{len(finished)} of {runs.total} runs are in {record}", sep="\n")
    if failed:
        print(f"{len(failed)} failed. The first, seed {failed[0]['seed']}: {failed[0]['reason']}")
    if len(finished) < runs.total:
        print(f"{cut_short}. To go on, run it again with --out {shlex.quote(str(record.parent))}")
    unsafe = options.strict and any(map(touched_while_moving, finished))
    return int(bool(failed) or unsafe or len(finished) < runs.total)


def _run(runs: Sweep, jobs: int | None, cluster: Cluster | None) -> str:
    """Shows the progress of the runs. Returns why they were cut short, if they were."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers fill the cores already.
    ending, before = "\r" if sys.stderr.isatty() else "\n", len(runs.finished)
    try:
        rows = runs.run(jobs, cluster)
        if cluster is not None and not cluster.workers and before < runs.total:
            print("The cluster has no worker yet; waiting for one.", file=sys.stderr, flush=True)
        for count, _ in enumerate(rows, before + 1):
            print(f"{count} of {runs.total} runs", end=ending, file=sys.stderr, flush=True)
    except KeyboardInterrupt:
        return "It was interrupted"
    except ClusterError as error:
        return str(error)
    except BrokenExecutor:
        return "A run's process died; if memory is short, give fewer --jobs"
    return ""


def _values(arguments: list[str]) -> dict[str, list[str]]:
    """Each key of `--vary`, with its values as YAML."""
    values: dict[str, list[str]] = {}
    for argument in arguments:
        key, _, text = argument.partition("=")
        try:
            nodes = parse(f"[{text}]", "--vary").value
        except MissionError as error:
            raise MissionError(f"--vary {argument}", None, error.cause) from None
        if not (key and isinstance(nodes, list) and nodes):
            raise MissionError("--vary", None, f"write KEY=A,B, not {argument!r}")
        if key in values:
            raise MissionError("--vary", None, f"{key} is given twice; write {key}=A,B")
        values[key] = list(dict.fromkeys(each.flow() for each in nodes))
    return values
