"""The rules in the task of a linked robot, and the report that it answers with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from embodied_swarm.algorithms.switched_control import Region
from embodied_swarm.behaviors.linked.constraints import Constraint
from embodied_swarm.protocol.messages import Payload


@dataclass(frozen=True)
class Rules:
    """The same for every robot, throughout a step."""

    constraints: tuple[Constraint, ...]
    range: float
    soft_range: float
    spacing: float
    """Metres between the centres of robots that stand together."""
    route_radius: float
    """Routes are for a body at least this big, since a line of sight cannot graze a corner."""
    speed: float
    gains: tuple[float, float]
    desirable: int | Literal["existing"]
    guarded: bool


class LinkState(NamedTuple):
    slack: float
    """Metres to the nearest limit."""
    region: Region
    firm: bool
    """Whether it would hold if both ends braked now."""


@dataclass(frozen=True)
class LinkReport(Payload, tag="linked.link_report"):
    edition: int
    links: Mapping[str, LinkState]
    """The essential and offered links whose other end it senses."""
    ranges: Mapping[str, float]
    """Metres to each robot that it senses, where the coordinator cannot tell that from poses."""
