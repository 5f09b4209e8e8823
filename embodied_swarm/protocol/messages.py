"""The messages between agents and the coordinator.

Each holds its sender's whole state, so losing or repeating one is harmless. Nobody changes a
message after it is sent.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.specs import Supply

ORDER_TIMEOUT = 1.0
"""Seconds without an order after which a robot stops: five heartbeats."""
HEARTBEAT = 0.2
"""Seconds after which the coordinator repeats an order that has not changed."""
MOST_FINDINGS = 64
"""Cells that one status may report as occupied, and as free."""


Pause = Literal["", "hand", "event"]
"""Who has paused the mission: nobody, an operator, or the mission file."""


class Payload:
    """Base of the frozen dataclasses that a behaviour sends: tasks, reports and memories.

    Their fields may be numbers, text, booleans, points, tuples, mappings with text keys, named
    tuples, dataclasses, and any of these or None.

    A message names the class by its wire tag: `class Circle(Task, tag="orbit.circle")`. Without
    one, the tag is the class's module and name, which changes if the class moves.
    """

    kinds: ClassVar[dict[str, type[Payload]]] = {}
    _wire_tag: ClassVar[str]

    def __init_subclass__(cls, tag: str = "", **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        path = f"{cls.__module__}.{cls.__name__}"
        # A dataclass with slots is created twice, the second time without its keywords.
        cls._wire_tag = tag or vars(cls).get("_wire_tag", path)
        other = Payload.kinds.get(cls.tag(), cls)
        if tag and (other.__module__, other.__name__) != (cls.__module__, cls.__name__):
            raise TypeError(f"{path} cannot have the wire tag '{tag}': {other.__name__} has it")
        Payload.kinds[cls.tag()] = cls

    @classmethod
    def tag(cls) -> str:
        return cls._wire_tag


@dataclass(frozen=True)
class Meeting:
    time: float
    tanker: str
    worker: str


@dataclass(frozen=True)
class StepRecord:
    kind: str
    ok: bool
    reason: str
    start: float
    end: float


JobStatus = Literal["queued", "running", "done", "failed", "cancelled"]


@dataclass(frozen=True)
class JobReport:
    """What anyone may know of a job. Its times are the mission's, and None until they come."""

    id: str
    kind: str
    robots: tuple[str, ...]
    status: JobStatus
    reason: str = ""
    start: float | None = None
    end: float | None = None
    commanded: tuple[str, ...] = ()
    """Those of its robots that follow commands from outside."""

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")


class KeptPart(NamedTuple):
    """How far one of a job's steps has come."""

    memory: Payload | None
    run: int
    """The number by which orders name the run that `memory` belongs to."""
    outcome: StepRecord | None


class KeptJob(NamedTuple):
    """An unfinished job, in a checkpoint."""

    id: str
    text: str
    """Its step as YAML. Empty for a step of the mission file."""
    start: float | None = None
    parts: tuple[KeptPart, ...] = ()


@dataclass(frozen=True)
class LostRobot:
    """A robot that has gone silent. Its body lies within `uncertainty` metres of `position`."""

    name: str
    position: complex
    uncertainty: float
    overdue: bool = False
    """A lossy radio may explain its silence yet. Robots keep clear of it, but plan no detour."""


Cell = tuple[int, int]
"""A cell of the obstacle layer's grid, or a tile of such cells: its column and its row."""


@dataclass(frozen=True)
class Findings:
    """Where what a robot senses differs from its copy of the obstacle layer."""

    occupied: tuple[Cell, ...] = ()
    free: tuple[Cell, ...] = ()
    lost: tuple[LostRobot, ...] = ()
    """Lost robots that it sees, and so can place better."""


class LayerVersion(NamedTuple):
    coordinator: str = ""
    revision: int = 0


@dataclass(frozen=True)
class LayerUpdate:
    """The tiles that bring a copy of the obstacle layer from revision `since` to `version`."""

    since: int
    version: LayerVersion
    tiles: tuple[tuple[Cell, tuple[Cell, ...]], ...]


@dataclass(frozen=True)
class Checkpoint:
    """How far the mission has come. Robots keep it, for a coordinator that restarts."""

    revision: int
    time: float
    started: bool
    paused: Pause
    steps: tuple[StepRecord, ...]
    """Those that have ended."""
    finished: int
    """How many of the mission file's own steps are done. Its failure is kept as -1."""
    meetings: tuple[Meeting, ...] | None
    """Those of the steps that have ended."""
    jobs: tuple[KeptJob, ...]
    """Those that run, and then those that are queued."""
    disoriented: tuple[str, ...] = ()
    """The robots that have forgotten where they are."""
    ended: tuple[JobReport, ...] = ()
    """The last jobs that have ended, so that none of them is run again."""
    author: str = ""
    """The name of the coordinator that made it."""

    @property
    def label(self) -> str:
        return f"{self.author}.{self.revision}"


@dataclass(frozen=True)
class Whereabouts:
    """Where a few robots are, should the next coordinator not hear them. Each robot keeps one."""

    revision: int
    """Of the same count as a checkpoint's."""
    time: float
    bodies: tuple[LostRobot, ...]
    author: str

    @property
    def label(self) -> str:
        return f"{self.author}.{self.revision}"


@dataclass(frozen=True)
class Greeting:
    """What robots tell each other to find their neighbours without a coordinator."""

    wants: tuple[str, ...]
    """Those that are to send the sender all their poses."""
    asks: tuple[str, ...]
    """Those that are to answer once."""
    neighbours: Mapping[str, complex]
    """Roughly where the sender's neighbours are."""
    is_unled: bool
    """Whether the sender has no coordinator. If it has one, this is only an answer."""


@dataclass(slots=True)
class SharedPose:
    """A shared pose, in the map frame."""

    name: str
    position: complex
    heading: float
    velocity: complex
    turn_rate: float
    uncertainty: float
    """Metres: how far the sender's position may be off."""
    greeting: Greeting | None = None


class ForwardedPose(NamedTuple):
    """A pose that the coordinator passes on. As a tuple it takes a third of the bytes."""

    name: str
    position: complex
    heading: float
    velocity: complex
    uncertainty: float


@dataclass(slots=True)
class Order:
    mode: Literal["run", "hold", "stop"]
    serial: int = 0
    """Counts the changes of this robot's task."""
    step: int = -1
    """Numbers the run of a step that the task is from. 0 for a robot that is free, and -1 while
    the coordinator runs nothing."""
    task: Payload | None = None
    detour: tuple[complex, ...] | None = None
    """Waypoints to follow instead of the task, through traffic. Empty means: wait."""
    absent: tuple[LostRobot, ...] = ()
    stop: str = ""
    """In mode `stop`, that stop's name. Otherwise the name of a stop that `start` has cleared."""
    checkpoint: Checkpoint | None = None
    forwarded: tuple[ForwardedPose, ...] = ()
    """The poses that this robot needs, and does not hear itself."""
    layer: LayerUpdate | None = None
    autonomy: float = 0.0
    """Seconds for which the robot may go on with `task` if no other order follows."""
    audience: tuple[str, ...] | None = None
    """Those that need this robot's pose. None leaves the choice to the robot."""
    whereabouts: Whereabouts | None = None
    is_new: bool = True
    """Whether the coordinator has yet to read what the robots keep for it."""


@dataclass(frozen=True)
class LastReport:
    """What a robot's controller last reported, in the step with this number."""

    step: int
    report: Payload


RobotState = Literal[
    "idle", "moving", "done", "stuck", "yielding", "waiting", "held", "stopped", "fault"
]


@dataclass(slots=True)
class Status:
    name: str
    state: RobotState
    reason: str
    position: complex
    heading: float
    velocity: complex
    """In the map frame, as position and heading are, by the robot's own estimate."""
    serial: int = 0
    step: int = -1
    goal: complex | None = None
    """Where it is making for by its own route, if it is."""
    remaining: float = 0.0
    """Metres still to go."""
    charge: float | None = None
    report: Payload | None = None
    stop: str = ""
    """The name of the stop that it holds."""
    checkpoint: Checkpoint | None = None
    hears: tuple[str, ...] = ()
    """Those whose shared poses have lately come to it directly."""
    blocked: str = ""
    """Where the obstacle layer leaves it no route, if it does."""
    findings: Findings | None = None
    layer: LayerVersion = LayerVersion()  # noqa: RUF009
    """Of its copy of the obstacle layer."""
    uncertainty: float = 0.0
    """Metres by which its position may be off."""
    gives_way: bool = False
    """Whether a person, or anything else unknown that moves, holds it up."""
    last_report: LastReport | None = None
    """Of a step with `autonomy`, while it has no coordinator that runs that step."""
    watch: tuple[str, ...] = ()
    """Those whose poses its task needs, however far they are."""
    whereabouts: Whereabouts | None = None
    keeps: tuple[str, str] = ("", "")
    """The labels of the checkpoint and of the whereabouts that it has."""
    overruled: str = ""
    """Why it does not drive as a program outside commands, if it does not."""


Phase = Literal["waiting", "running", "paused", "stopped", "done", "failed"]


@dataclass(slots=True)
class RobotReport:
    state: str
    reason: str
    position: complex
    heading: float
    charge: float | None
    overruled: str = ""

    @classmethod
    def of(cls, status: Status) -> RobotReport:
        pose = status.position, status.heading
        return cls(status.state, status.reason, *pose, status.charge, status.overruled)


@dataclass(frozen=True)
class TeamState:
    """What the coordinator tells the world: `/swarm/state`."""

    phase: Phase
    reason: str
    time: float
    step: int
    kind: str
    steps: tuple[StepRecord, ...]
    robots: dict[str, RobotReport]
    lost: tuple[str, ...]
    meetings: tuple[Meeting, ...] | None
    """None unless a step that has meetings has begun."""
    details: dict[str, Any]
    """The running step's queues or graph."""
    results: dict[str, Any]
    """What the steps so far add to the summary."""
    drawing: Drawing
    ended: bool
    """The mission is over, or its own events have halted it for good."""
    layer: tuple[tuple[complex, ...], ...] = ()
    """The outline of each obstacle in the obstacle layer."""
    jobs: tuple[JobReport, ...] = ()
    """The last that have ended, those that run, and those that are queued."""
    supplies: tuple[Supply, ...] = ()
    """The equipment of running jobs that are not in the mission file, for a simulator."""

    @property
    def is_over(self) -> bool:
        return self.phase in ("done", "failed")
