"""The robot's half of a behaviour: a task, and the controller that carries it out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, TypeVar

from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import World


@dataclass(slots=True)
class Track:
    """What a robot believes of a neighbour.

    It is measured from the robot and placed by the robot's own pose, so `position` minus
    `View.position` is right even when localization has drifted.
    """

    spec: RobotSpec
    position: complex
    heading: float
    velocity: complex = 0j
    turn_rate: float = 0.0
    age: float = 0.0
    """Seconds since it was last seen or heard. A watched track is kept however old it gets."""
    doubt: float = 0.0
    """Metres by which it may be nearer than it seems: the uncertainty of its position."""
    distance: float = 0.0
    offset: complex = 0j
    """From the robot's centre to this one's. Only a track that may be in the way has these two."""
    rested: float = 0.0
    """Seconds for which it has neither driven nor turned."""
    bearing_doubt: float = 0.0
    """Radians by which its bearing may be off, if only a camera places it."""


@dataclass(slots=True)
class View:
    """All that a controller knows at one tick, in the map frame as the robot believes it."""

    now: float
    position: complex
    heading: float
    velocity: complex
    turn_rate: float
    tracks: Mapping[str, Track]
    """The nearest neighbours, and those that the task watches, once they have been sensed."""
    charge: float | None = None
    docked: str = ""
    """The partner with which the docking that `Intent.dock` asks for has finished."""
    world: World | None = None
    """The map with the obstacle layer over it. A robot's agent always gives one."""
    uncertainty: float = 0.0
    """Metres by which `position` may be off on the map: about two standard deviations."""
    lead: float = 0.0
    """Seconds by which `position` and the watched tracks are moved on, for a base that lags."""
    in_touch: bool = True
    """Whether it hears the coordinator. Only a step with `autonomy` goes on without."""
    obstacles: Sequence[complex] = ()
    """Vectors to the nearest return of its own laser in each direction, apart from those on
    team-mates, within its task's `obstacle_range`."""
    command: tuple[float, float] | None = None
    """The speed and turn rate that a program outside asks for, until they lapse."""


@dataclass(slots=True)
class Intent:
    """What a controller wants. Avoidance may bend it, and safety may slow it."""

    velocity: complex = 0j
    """In the map frame. A differential drive turns towards it, then drives."""
    reach: float = 1e9
    """Metres for which it means to go that way. Whatever lies beyond is not in its way."""
    face: float | None = None
    """A heading to turn to: on the spot, or at any time for a holonomic robot."""
    twist: tuple[float, float] | None = None
    """Forward speed and turn rate, from a control law that steers by itself. Not bent."""
    avoid: bool = True
    """Whether `velocity` may be bent round robots and walls."""
    squeeze: bool = False
    """Whether to pass standing robots as closely as safety allows."""
    circulate: bool = False
    """Whether to veer right in a crowd. That costs distance, and saves crossing crowds a jam."""
    state: Literal["idle", "moving", "done", "stuck"] = "moving"
    """`stuck` means that the task cannot be done, and fails the step."""
    reason: str = ""
    goal: complex | None = None
    """Where it is making for. If it stalls on the way, the coordinator clears its path."""
    remaining: float = 0.0
    report: Payload | None = None
    """For the director."""
    dock: str = ""
    """Asks the robot's own docking routine for a transfer with this partner, while it is set."""
    grasp: complex | None = None
    """The force that its arm should put on a load, in newtons in the robot's frame."""
    blocked: str = ""
    """Where the obstacle layer leaves it no route. A `Navigator` sets this while it waits."""
    watch: tuple[str, ...] | None = None
    """Replaces `Task.watch`, for a task in which the robot changes its neighbours by itself."""
    is_relayed: bool = False
    """Whether `twist` is `View.command`. It is then bent round robots, and any change is told."""


class Task(Payload, ABC):
    """What a director asks of one robot. A subclass is a frozen dataclass."""

    yields: ClassVar[bool] = True
    """Whether the coordinator may take over this robot's route, to lead it through traffic."""
    obstacle_range: ClassVar[float] = 0.0
    """Body lengths from the robot's edge within which `View.obstacles` lists what it senses."""

    @property
    def watch(self) -> tuple[str, ...]:
        """The robots to keep track of, however far away they are."""
        return ()

    @property
    def speed_limit(self) -> float | None:
        """Metres a second that the robot keeps to, also while it is led through traffic."""
        return None

    @abstractmethod
    def controller(self, robot: RobotSpec, scene: Scene) -> Controller[Any]:
        """A robot keeps its controller for as long as the step and the task's class stay."""


T = TypeVar("T", bound=Task)


class Controller(ABC, Generic[T]):
    """Carries out tasks on one robot. Its `scene` is replaced when the obstacle layer changes."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self.robot, self.scene = robot, scene

    @abstractmethod
    def step(self, task: T, view: View) -> Intent:
        """One control tick. There are none while the robot is held; giving way overrules it."""
