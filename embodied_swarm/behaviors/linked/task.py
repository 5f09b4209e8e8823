"""What passes between the coordinator and the robots of a linked team."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from embodied_swarm.algorithms.switched_control import Region
from embodied_swarm.behaviors.control import Controller, Task
from embodied_swarm.behaviors.linked.constraints import Constraint
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import Circle


@dataclass(frozen=True)
class Rules:
    """The same for every robot, throughout a step."""

    constraints: tuple[Constraint, ...]
    range: float
    soft_range: float
    spacing: float
    """Metres between the centres of robots that stand together."""
    speed: float
    gains: tuple[float, float]
    desirable: int | Literal["existing"]
    guarded: bool


@dataclass(frozen=True)
class KeepLinked(Task):
    """Make for a goal, and keep the links."""

    yields = False  # A detour would not heed the links.

    rules: Rules
    edition: int
    """Counts the graphs that the coordinator has chosen."""
    links: tuple[str, ...]
    """Its essential neighbours."""
    offered: tuple[str, ...] = ()
    """Neighbours that become essential once both ends can hold the link."""
    goal: complex | None = None
    tolerance: float = 0.1
    way: tuple[complex, ...] = ()
    leader: str = ""
    """The neighbour that it follows when their link is strained and their wishes differ."""
    after: tuple[str, ...] = ()
    """Neighbours that it makes room for."""
    meet: tuple[str, complex] | None = None
    """A robot to close up to, and about where that is."""
    parked: tuple[Circle, ...] = ()
    asks_way: bool = False
    """Whether the coordinator should send robots that are no part of the team off its route."""
    fixed: bool = False
    """Whether it must stand still, come what may."""

    @property
    def watch(self) -> tuple[str, ...]:
        return self.links + self.offered

    def controller(self, robot: RobotSpec, scene: Scene) -> Controller[Any]:
        from embodied_swarm.behaviors.linked.controller import LinkedController

        return LinkedController(robot, scene)


class LinkState(NamedTuple):
    slack: float
    """Metres to the nearest limit."""
    region: Region
    firm: bool
    """Whether it would hold if both ends braked now."""


@dataclass(frozen=True)
class LinkReport(Payload):
    edition: int
    links: Mapping[str, LinkState]
    """The essential and offered links whose other end it senses."""
    ranges: Mapping[str, float]
    """Metres to each robot that it senses, where the coordinator cannot tell that from poses."""
