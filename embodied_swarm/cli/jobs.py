"""`submit`, `jobs` and `cancel`: commanding a running team from a shell."""

from __future__ import annotations

import contextlib
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from embodied_swarm.cli.arguments import Commands, add_command, at_least
from embodied_swarm.mission.job_text import SOURCE, parse_request, read_job
from embodied_swarm.mission.loading import Mission, load_mission
from embodied_swarm.protocol.messages import JobReport
from embodied_swarm.ros.supervisor import require_ros
from embodied_swarm.settings import listed
from embodied_swarm.text import MissionError

if TYPE_CHECKING:
    from embodied_swarm.ros.client import Client

_NAMED = 4
"""Robots that a job's line names."""


def register(commands: Commands) -> None:
    parsers = [add_command(commands, each.__name__, each) for each in (submit, jobs, cancel)]
    parsers[0].add_argument(
        "step",
        metavar="STEP",
        help="The step to do, written as in a mission file, such as 'goto: {goals: {r1: [3, 0]}}'.",
    )
    parsers[0].add_argument(
        "--wait",
        action="store_true",
        help="Wait until the job ends, and exit 1 unless it was done. Ctrl-C cancels the job.",
    )
    parsers[2].add_argument(
        "ids",
        nargs="+",
        metavar="ID",
        help="The id of each job to cancel, as `submit` and `jobs` print it.",
    )
    for parser in parsers:
        parser.add_argument(
            "--patience",
            type=at_least(0.5),
            default=20.0,
            metavar="S",
            help="Give up when the coordinator has been silent for S seconds. The default is 20.",
        )


def submit(options: Namespace) -> int:
    """give a running team a job, and print its id"""
    mission = load_mission(options.mission, profile=options.profile)
    step = parse_request(options.step)
    read_job(step, mission.scene)
    with _client(mission, options) as client:
        name, request = client.new_job(step)
        try:
            reply = client.ask("submit", name, request)
            if not reply.accepted:
                raise MissionError(SOURCE, None, reply.reason)
            print(name, flush=True)
            job = _follow(client, name) if options.wait else reply.job
        except KeyboardInterrupt:
            client.ask("cancel", name, name)
            raise
    if job is not None and not options.wait and job.reason:
        print(_line(job), file=sys.stderr)
    return int(options.wait and job is not None and job.status != "done")


def jobs(options: Namespace) -> int:
    """list a running team's jobs"""
    with _client(load_mission(options.mission, profile=options.profile), options) as client:
        print(*map(_line, client.state.jobs) if client.state.jobs else ["No jobs."], sep="\n")
    return 0


def cancel(options: Namespace) -> int:
    """cancel a running team's jobs"""
    with _client(load_mission(options.mission, profile=options.profile), options) as client:
        replies = [client.ask("cancel", each[:200].strip(), each) for each in options.ids]
    for reply in replies:
        if reply.job is not None:
            print(_line(reply.job))
        elif reply.reason:
            print(reply.reason, file=sys.stderr)
    return 0 if all(reply.accepted for reply in replies) else 2


@contextlib.contextmanager
def _client(mission: Mission, options: Namespace) -> Iterator[Client]:
    require_ros(options.command.__name__)
    from embodied_swarm.ros.client import Client

    with contextlib.closing(Client(mission, options.patience)) as client:
        yield client


def _follow(client: Client, name: str) -> JobReport:
    """Prints each change of the job, until it has ended."""
    job = None
    while job is None or not job.has_ended:
        client.wait_for(lambda shown=job: client.jobs[name] != shown)  # type: ignore[misc]
        job = client.jobs[name]
        assert job is not None
        print(_line(job), file=sys.stderr)
    return job


def _line(job: JobReport) -> str:
    line = f"{job.id:<10} {job.status:<9} {job.kind} ({listed(job.robots, _NAMED)})"
    return f"{line}: {job.reason}" if job.reason else line
