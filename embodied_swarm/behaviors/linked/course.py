"""Where a linked team is bound, and which of its robots goes first."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from embodied_swarm.behaviors.linked.way import Way
from embodied_swarm.protocol.messages import Status


@dataclass(frozen=True)
class Course:
    way: Way
    places: tuple[complex, ...]
    """Where the robots end up."""
    shared: bool = True
    """Whether the robots follow `way`, rather than each its own route."""
    shortfall: str = ""
    """Why the step is not done once the places are taken."""
    penned: tuple[str, ...] = ()
    """Robots that have no route to a place, and so only keep their links."""


@dataclass(frozen=True)
class Aim:
    goal: complex
    tolerance: float
    depth: float = 0.0
    """Metres along the team's way. Less the metres left to the goal, it tells who is ahead."""


def precedence(
    members: Mapping[str, Status], aims: Mapping[str, Aim], arrived: Collection[str]
) -> list[str]:
    """The robots that want to move, the one that is ahead first.

    Those that have no aim, or have been at theirs before, come after the rest.
    """

    def rank(name: str) -> tuple[bool, float, str]:
        depth = aims[name].depth if name in aims else 0.0
        last = name in arrived or (bool(aims) and name not in aims)
        return last, members[name].remaining - depth, name

    return sorted((name for name, status in members.items() if status.state != "done"), key=rank)
