"""The coordinator's half of a behaviour: a step's settings, and the director that runs it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Protocol, TypeVar

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.messages import Meeting, Payload, Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid, NonNegative, Positive, RobotNames, setting

R = TypeVar("R")

Engagement = Literal["alone", "together", "bound"]
"""How a job holds a robot that another job would borrow. `alone`: the robot can leave, and the
others go on. `together`: the others wait for it. `bound`: it can only stand where it is."""


class Planner(Protocol):
    """Runs a long computation: on a ROS graph, without holding up the heartbeat or the stop."""

    def __call__(self, work: Callable[[], R], /) -> Future[R]: ...


def plan_at_once(work: Callable[[], R]) -> Future[R]:
    """The simulator's planner. Time stands still for it, so runs are repeatable."""
    future: Future[R] = Future()
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
    return future


@dataclass(frozen=True)
class Team:
    """What a director knows at one tick."""

    now: float
    """Seconds since the mission began."""
    members: Mapping[str, Status]
    """The step's robots that are alive, in the step's order; never empty. A `done` or `stuck`
    state is about the robot's latest task, and a `report` is from this step."""
    others: Mapping[str, Status]
    """The rest of the living robots, apart from those that are driving for other jobs."""
    worked: float = 0.0
    """Seconds for which the step has run. Unlike `now`, it stands still during a pause."""
    engaged: Mapping[str, Engagement] = field(default_factory=dict)
    """The members that it does not claim, and that other jobs have now."""

    @property
    def blocked(self) -> bool:
        """Whether a member waits at something that leaves it no route.

        The coordinator then tries the other routes again, and fails the step if none opens. A
        director need only hold its own time limits meanwhile.
        """
        return any(status.blocked for status in self.members.values())


@dataclass(frozen=True)
class Direction:
    """A director's decision at one tick."""

    tasks: Mapping[str, Task] = field(default_factory=dict)
    """A robot without a task holds still, and yields."""
    remaining: float | None = None
    """Work left, in about metres. The step fails if it makes no new low for a minute; None
    suspends that watch, as while planning."""
    done: bool = False
    failure: str = ""
    borrows: frozenset[str] = frozenset()
    """Members that must leave any other job for now. An engaged member gets no task otherwise."""


class LeastEnergy(NamedTuple):
    """What a step needs, to set beside the energy that its robots used."""

    bound: float
    """No way of doing the step uses less."""
    planned: float | None = None
    """What an ideal plan uses, where `bound` may be far too low. A run may use less than this."""
    plan: str = "ideal plan"
    """What the report calls `planned`."""


@dataclass(frozen=True, kw_only=True)
class Step(ABC):
    """The settings of one step. The first line of a subclass's docstring goes in the schema."""

    kind: ClassVar[str]
    requests: ClassVar[type | None] = None
    """A settings dataclass for what may be asked of this step while it runs."""
    binding: ClassVar[str] = ""
    """Why a click in rviz may not send the team elsewhere during this step, if it may not."""
    independent: ClassVar[bool] = False
    """Whether its other robots can go on while one of them is borrowed, as to be refuelled."""
    takes_commands: ClassVar[bool] = False
    """Whether its controllers follow `View.command`."""
    shorthand: ClassVar[str] = ""
    """The one key that it takes, if that key's value is written in place of its settings."""

    timeout: Positive | None = setting("Seconds. Without it, only lack of progress fails.", None)
    tolerance: Positive = setting("Metres from a place that count as there.", 0.1)
    robots: RobotNames | None = setting("Who takes part. The rest hold still, and yield.", None)
    autonomy: NonNegative = setting(
        "Seconds for which its robots go on without hearing the coordinator.", 0.0
    )

    def members(self, scene: Scene) -> tuple[str, ...]:
        return self.robots or tuple(scene.robots)

    def claims(self, scene: Scene) -> tuple[str, ...]:
        """The members that no other job may have while it runs."""
        return self.members(scene)

    def parts(self) -> Mapping[tuple[str | int, ...], Step]:
        """The steps that run at once for this one, by the keys that lead to each from its own."""
        return {(): self}

    def senses_neighbours(self) -> bool:
        """Whether its controllers steer by named neighbours, and so must tell who is who."""
        return False

    def needs_coordinator(self) -> str:
        """Why its robots cannot finish alone, which refuses `autonomy`. Empty if they can."""
        return "the coordinator leads its robots from one task to the next"

    def ends_by_itself(self) -> bool:
        """False if only cancelling ends it. `run` refuses such a step."""
        return True

    def docking_gap(self) -> float | None:
        """The gap within which its robots must prove that they have met, if they meet."""
        return None

    def validate(self, scene: Scene) -> None:  # noqa: B027
        """Raises `Invalid` if the settings make no sense. Such a mission does not load."""

    def objections(self, scene: Scene) -> Iterator[Invalid]:
        """All that `validate` has against it. Override it if `check` can be told several."""
        try:
            self.validate(scene)
        except Invalid as invalid:
            yield invalid

    def missing_library(self) -> str:
        """What to install, if this computer cannot direct the step. Robots are never asked."""
        return ""

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        """Why the step is bound to fail, for `check`. If `first`, robots are at their starts."""
        return iter(())

    def derived_places(self, scene: Scene, first: bool) -> tuple[complex, ...]:
        """Places that follow from its settings, for `show`, which finds the written ones itself."""
        return ()

    def least_energy(
        self, scene: Scene, places: Mapping[str, complex], meetings: Sequence[Meeting]
    ) -> LeastEnergy | None:
        """A lower bound on its energy, the energy of an ideal plan or None, and that plan's label.

        Its members began at `places`, and had these `meetings`. None means that it is not known.
        It is called once the run has ended, and only if the step was done.
        """
        return None

    @abstractmethod
    def plan(self, scene: Scene) -> dict[str, Any]:
        """What `plan` prints for robots at their starts. Points may be complex."""

    @abstractmethod
    def director(self, scene: Scene, planner: Planner) -> Director[Any]: ...


S = TypeVar("S", bound=Step)


class Director(ABC, Generic[S]):
    """Runs one step. It sends tasks, never velocities.

    Its `scene` is replaced whenever the obstacle layer changes, and `layer_changed` is called.
    """

    meetings: tuple[Meeting, ...] | None = None

    def __init__(self, step: S, scene: Scene, planner: Planner) -> None:
        self.settings, self.scene, self.planner = step, scene, planner

    @abstractmethod
    def step(self, team: Team) -> Direction: ...

    def layer_changed(self) -> None:
        """Called before the next `step`. A plan that was made on the old `scene` may be stale."""

    def drawing(self) -> Drawing:
        return Drawing()

    def details(self) -> dict[str, Any]:
        """Queues or graphs, for `/swarm/state`."""
        return {}

    def results(self) -> dict[str, Any]:
        """Keys to add to `results` in `summary.json`."""
        return {}

    def memory(self) -> Payload | None:
        """The little that a restarted coordinator could not tell from where the robots are."""
        return None

    def recall(self, memory: Payload) -> None:
        """Called before the first `step`, with the last `memory` of the coordinator that died."""

    def catch_up(self, reports: Mapping[str, Payload]) -> None:
        """Called after `recall`, with the last reports of robots that went on alone meanwhile."""

    def unfinished(self) -> str:
        """What an operator must know if the step is cancelled now, such as where a load is."""
        return ""

    def request(self, request: Any) -> None:
        """Takes an instance of the step's `requests`, or raises `Invalid` to refuse it."""
        raise NotImplementedError
