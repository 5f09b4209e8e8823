"""A running team, as a script commands it. `simulate` and `connect` each give one."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from types import TracebackType
from typing import Any

from embodied_swarm.mission.job_text import SOURCE
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import JobReport, JobStatus, TeamState
from embodied_swarm.report.summary import Summary
from embodied_swarm.runner.backend import Backend, Neighbour, Scan
from embodied_swarm.settings import suggest
from embodied_swarm.text import MissionError

_IDLE = 1.0
"""Seconds without a command after which a robot that `drive` has taken is free again."""
_SWEEP = 200
"""Jobs after which those that have ended are noted, well before the coordinator forgets them."""


class Job:
    """A step that has been submitted. It is always up to date."""

    def __init__(self, backend: Backend, report: JobReport) -> None:
        self._backend, self._report = backend, report
        self.id, self.kind, self.robots = report.id, report.kind, report.robots

    def __repr__(self) -> str:
        return f"<Job {self.id}: {self.kind}, {self.status}>"

    @property
    def status(self) -> JobStatus:
        """`queued`, `running`, `done`, `failed` or `cancelled`."""
        return self._current().status

    @property
    def reason(self) -> str:
        """What it waits for, or why it has ended as it has. It may be empty."""
        return self._current().reason

    @property
    def has_ended(self) -> bool:
        """Whether it is done, has failed or was cancelled."""
        return self._current().has_ended

    def wait(self, timeout: float | None = None) -> JobStatus:
        """Until it has ended, or for at most `timeout` seconds. Returns its status then."""
        if not self.has_ended:
            seconds = math.inf if timeout is None else _seconds(timeout)
            self._backend.wait(seconds, lambda: self.has_ended)
        return self.status

    def cancel(self) -> None:
        """Its robots stop, and are free. A job that has ended stays as it is."""
        if not self.has_ended:
            self._backend.cancel(self.id)

    def request(self, request: Mapping[str, Any] | str) -> None:
        """Asks something of the running step, as `/swarm/request` does."""
        self._backend.request(self.id, _text(request))

    def _current(self) -> JobReport:
        if not self._report.has_ended:
            self._report = self._backend.job(self.id)
        return self._report


class LiveTeam:
    """Use it in a `with` block. Leaving that cancels the jobs that were submitted through it."""

    def __init__(self, mission: Mission, backend: Backend) -> None:
        self.robots = tuple(mission.scene.robots)
        """The names of the robots."""
        self.summary: Summary | None = None
        """The outcome of a simulation, once it is closed."""
        self._specs, self._backend, self._is_closed = mission.scene.robots, backend, False
        self._jobs: list[Job] = []
        self._next_sweep = _SWEEP
        self._driven: dict[str, Job] = {}
        """The job by which `drive` has taken each robot."""

    def __enter__(self) -> LiveTeam:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._close(error)

    def close(self) -> None:
        """Does what leaving the `with` block does."""
        self._close(None)

    @property
    def time(self) -> float:
        """Seconds of the team's time since `simulate` or `connect`."""
        return self._backend.time

    @property
    def state(self) -> TeamState:
        """What `/swarm/state` holds, with every client's `jobs`."""
        return self._backend.state()

    def submit(self, step: Mapping[str, Any] | str) -> Job:
        """Queues a step, given as in a mission file, or as YAML text. It starts when its robots are
        free. Raises `MissionError` if it is refused."""
        job = self._submit(step)
        for name in job.robots:
            if name in self._driven:
                self._driven.pop(name).cancel()
        return job

    def wait(self, seconds: float) -> None:
        """Lets so many seconds of the team's time pass."""
        self._open.wait(_seconds(seconds))

    def drive(self, commands: Mapping[str, tuple[float, float]]) -> None:
        """Gives each robot a speed and a turn rate, which pass through avoidance and safety, and
        lapse in 0.5 s. A robot must be free or in an `external` step, or `MissionError` is raised.
        """
        twists = {self._robot(name): _twist(name, each) for name, each in commands.items()}
        free = [name for name in twists if self._is_free(name)]
        for name in free:
            self._driven[name] = self._submit({"external": {"robots": [name], "idle": _IDLE}})
        self._open.drive(twists)

    def overruled(self, robot: str) -> str:
        """Why the robot does not drive as it is commanded to. Empty if it does."""
        return self._backend.robot(self._robot(robot)).overruled

    def pose(self, robot: str) -> tuple[float, float, float]:
        """x, y and heading in the map frame, by the robot's own estimate."""
        report = self._backend.robot(self._robot(robot))
        return report.position.real, report.position.imag, report.heading

    def tracks(self, robot: str) -> dict[str, Neighbour]:
        """The near team-mates that the robot knows of, by name."""
        return self._open.tracks(self._robot(robot))

    def scan(self, robot: str) -> Scan | None:
        """Its laser's last scan. None before the first, and for a robot without a laser."""
        return self._open.scan(robot) if self._specs[self._robot(robot)].laser else None

    def charge(self, robot: str) -> float | None:
        """The share of its battery that is left. None unless it has reported one."""
        return self._backend.robot(self._robot(robot)).charge

    def start(self) -> None:
        """Starts, resumes, or clears a stop, as `/swarm/start` does."""
        self._open.call("start")

    def pause(self) -> None:
        """All robots stand until `start`."""
        self._open.call("pause")

    def stop(self) -> None:
        """All robots hold a stop, which only `start` clears."""
        self._open.call("stop")

    @property
    def _open(self) -> Backend:
        if self._is_closed:
            raise RuntimeError("this team is closed: its `with` block has been left")
        return self._backend

    def _close(self, error: BaseException | None) -> None:
        if not self._is_closed:
            self._is_closed = True
            self.summary = self._backend.close(error)

    def _submit(self, step: Mapping[str, Any] | str) -> Job:
        job = Job(self._backend, self._open.submit(_text(step)))
        self._jobs.append(job)
        if len(self._jobs) >= self._next_sweep:
            self._jobs = [each for each in self._jobs if not each.has_ended]
            self._next_sweep = len(self._jobs) + _SWEEP
        return job

    def _is_free(self, robot: str) -> bool:
        """False if it takes commands already. Raises `MissionError` if it cannot take any."""
        if robot in self._driven and not self._driven[robot].has_ended:
            return False
        job = self._backend.job_of(robot)
        if job is not None and robot not in job.commanded:
            cause = f"{robot} is in job {job.id}, a {job.kind}; cancel that, or wait for it"
            raise MissionError("drive", None, cause)
        return job is None

    def _robot(self, name: str) -> str:
        if name not in self._specs:
            cause = f"no robot is named {name!r}; {suggest(str(name), self.robots)}"
            raise MissionError("team", None, cause)
        return name


def _text(step: Mapping[str, Any] | str) -> str:
    try:
        return step if isinstance(step, str) else json.dumps(step, default=_plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise MissionError(SOURCE, None, f"it is not as a step in a file is: {error}") from None


def _plain(value: Any) -> Any:
    """numpy's arrays and numbers, points and other mappings, in JSON's types."""
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}")


def _twist(name: str, command: Any) -> tuple[float, float]:
    try:
        speed, turn_rate = map(float, command)
    except (TypeError, ValueError, OverflowError):
        cause = f"the command for {name} must be a speed and a turn rate, not {command!r}"
        raise MissionError("drive", None, cause) from None
    return speed, turn_rate


def _seconds(seconds: float) -> float:
    if not seconds >= 0:
        raise ValueError(f"a wait must be of zero seconds or more, not {seconds!r}")
    return seconds
