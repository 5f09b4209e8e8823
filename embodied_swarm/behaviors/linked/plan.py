"""Where a linked team is bound, and which of its robots goes first."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from embodied_swarm.geometry import unit
from embodied_swarm.motion.path import Path
from embodied_swarm.protocol.messages import Status
from embodied_swarm.world.floor import Circle

AT_LIMIT = 20.0
"""Seconds without progress after which a team is at its limit."""
PROGRESS = 1.25
"""Resolutions by which the work left must fall. Noise gives less, and any robot drives as far."""
_JUST_OUTSIDE = 1.03
"""Radii from the centre of a body at which a place is clear of it, despite rounding."""


@dataclass(frozen=True)
class TeamPlan:
    path: Path
    """One route for the whole team.

    The paper's proof of arrival assumes that neighbours' navigation functions agree. They do not
    where a team straddles an obstacle, so each robot makes for a point that leads along this path.
    """
    places: tuple[complex, ...]
    """Where the robots end up."""
    shared: bool = True
    """Whether the robots follow `path`, rather than each its own route."""
    shortfall: str = ""
    """Why the step is not done once the places are taken."""
    shut_in: tuple[str, ...] = ()
    """Robots that have no route to a place, and so only keep their links."""
    blocked: str = ""
    """What is in the way, if the places lead only up to it. The team waits there for it to go."""
    spare: tuple[str, ...] = ()
    """Robots that the step could be done without."""

    def differs(self, old: TeamPlan, metres: float) -> bool:
        """Whether this has more or fewer places than `old`, or its work differs by `metres`."""
        left = old.path.length - old.path.locate(self.path.at(0.0))[0]
        return len(self.places) != len(old.places) or abs(self.path.length - left) > metres


@dataclass(frozen=True)
class Briefing:
    """All that is decided for a team whose robots then steer by each other."""

    links: frozenset[tuple[str, str]]
    order: tuple[str, ...]
    """The robots that have goals, the one that goes first at the front."""
    goals: Mapping[str, complex]
    tolerance: float
    leeway: float = 0.0
    """Metres from its goal at which a robot may stay, if it can get no nearer."""


@dataclass(frozen=True)
class Aim:
    goal: complex
    tolerance: float
    depth: float = 0.0
    """How far along the team's path the goal lies, in metres. It helps to tell who is ahead."""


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


def beside(bodies: Iterable[Circle], place: complex, here: complex) -> complex:
    """`place`, or if a body stands on it, that body's edge towards `here`: routes can end there."""
    for body in bodies:
        if abs(place - body.centre) <= body.radius:
            return body.centre + (unit(here - body.centre) or 1) * body.radius * _JUST_OUTSIDE
    return place
