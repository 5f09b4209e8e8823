"""What a live team needs from the simulator in this process, or from a ROS graph."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from embodied_swarm.geometry import Floats
from embodied_swarm.protocol.messages import JobReport, RobotReport, TeamState
from embodied_swarm.report.summary import Summary

Service = Literal["start", "pause", "stop"]


class Scan(NamedTuple):
    """A laser's last scan, in the laser's own frame."""

    angles: Floats
    ranges: Floats
    """Metres along each of `angles`; inf where a beam hit nothing."""


class Neighbour(NamedTuple):
    """What a robot believes of a team-mate, in the map frame."""

    x: float
    y: float
    heading: float
    vx: float
    vy: float

    @classmethod
    def of(cls, position: complex, heading: float, velocity: complex) -> Neighbour:
        return cls(position.real, position.imag, heading, velocity.real, velocity.imag)


class Backend(ABC):
    """A refusal raises `MissionError`. A coordinator that is silent raises `ConnectionError`."""

    @property
    @abstractmethod
    def time(self) -> float: ...

    @abstractmethod
    def wait(self, seconds: float, until: Callable[[], bool] | None = None) -> None:
        """It may return early if `until` can never come true."""

    @abstractmethod
    def submit(self, text: str) -> JobReport: ...

    @abstractmethod
    def job(self, name: str) -> JobReport:
        """Of a job that was submitted here, until that has been told once to have ended."""

    @abstractmethod
    def cancel(self, name: str) -> JobReport | None: ...

    @abstractmethod
    def request(self, name: str, text: str) -> None: ...

    @abstractmethod
    def call(self, service: Service) -> None: ...

    @abstractmethod
    def state(self) -> TeamState: ...

    @abstractmethod
    def job_of(self, robot: str) -> JobReport | None:
        """The job that has the robot, or else the first that waits for it."""

    @abstractmethod
    def robot(self, name: str) -> RobotReport: ...

    @abstractmethod
    def tracks(self, name: str) -> dict[str, Neighbour]: ...

    @abstractmethod
    def scan(self, name: str) -> Scan | None: ...

    @abstractmethod
    def drive(self, commands: Mapping[str, tuple[float, float]]) -> None: ...

    @abstractmethod
    def close(self, error: BaseException | None) -> Summary | None:
        """Cancels the jobs that were submitted here, and have not ended."""
