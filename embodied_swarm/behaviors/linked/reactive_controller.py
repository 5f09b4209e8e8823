"""One robot of a linked team that needs no word from the coordinator after its first task.

What `LinkedDirector` decides for a robot, this one decides from its own tracks: what to do about a
neighbour that it cannot see, how to get past robots that stand, and when its part is done.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from embodied_swarm.behavior_api.control import Intent, Track, View
from embodied_swarm.behaviors.linked.constraints import Bound, besides_distance, link_bounds
from embodied_swarm.behaviors.linked.controller import (
    BLIND,
    KeepLinked,
    LinkedController,
    SensedLink,
)
from embodied_swarm.behaviors.linked.tether import HalfPlane, nearest_allowed
from embodied_swarm.geometry import dot, unit
from embodied_swarm.motion.goal_checker import GoalChecker
from embodied_swarm.motion.margins import arrival_speed
from embodied_swarm.motion.path import Path
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.motion.search import Search
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import Body

_HINDERED = 4.0
"""Seconds without progress, more than a turn takes, after which a Pioneer tries another way."""
_SHADOW = 2.0
"""Radii from the line to an unseen neighbour within which a robot may be what hides it."""
_SIGHT_KEPT = 0.5
"""The share of a line of sight's critical region that stays unused, since poses drift."""
_LEAD = 1.6
"""Body lengths along the path to the point that it makes for. That is just clear of a base, and so
near that robots join the path at once, before an obstacle can come between them."""
_STRIDE = 2.0
"""Body lengths of descent that are held against the links: enough to need no braking."""


class _Room(NamedTuple):
    """What one bound of a link leaves: so many `metres` along the unit vector `way`."""

    way: complex
    metres: float
    is_sight: bool


@dataclass(frozen=True)
class Descend(KeepLinked, tag="linked.descend"):
    """Go down the navigation function as far as the links allow, and then stand."""

    graph: tuple[tuple[str, str], ...] = ()
    """The essential links of the whole team."""
    goals: Mapping[str, complex] = field(default_factory=dict)
    places: Mapping[str, complex] = field(default_factory=dict)
    """Where the coordinator has heard its neighbours, for as long as it has not seen them."""
    in_chain: bool = False
    """Whether a taut link ends its part, as it does for a relay."""
    behind: str = ""
    """The neighbour that it does not pass on the team's path."""
    fans_out: float = 0.0
    """Metres from the end of the path within which that neighbour may be passed."""
    leeway: float = 0.0
    """Metres from its goal at which it may stay, if it can get no nearer."""

    def controller(self, robot: RobotSpec, scene: Scene) -> ReactiveController:
        return ReactiveController(robot, scene)


class ReactiveController(LinkedController):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        margins = self._margins
        self._search, self._rest = Search(robot, scene), GoalChecker(robot, scene)
        self._progress = ProgressChecker(
            margins.starting_tolerance, _HINDERED * margins.patience, margins.body
        )
        self._stand_ins: dict[str, str] = {}
        """For each neighbour that it cannot see, the robot that hides it."""
        self._standing: tuple[Body, ...] = ()
        """The robots that stood round it when it was last hindered. Its route goes round them."""
        self._arrived_at: complex | None = None
        self._has_settled = False
        """Whether it has arrived only as near as it could get, and no longer makes for its goal."""
        self._is_hindered = False
        self._caught = ""
        """The neighbour along whose link it drives, to free that from an obstacle."""
        self._closes_on = ""
        """The robot ahead, while that cannot round a corner unless this one comes close behind."""

    def step(self, task: KeepLinked, view: View) -> Intent:
        assert isinstance(task, Descend)
        partners = {name: self._partner(task, name, view) for name in task.links}
        missing = [name for name, partner in partners.items() if not partner]
        has_arrived = task.goal is not None and self._arrived_at == task.goal
        self._has_settled = self._has_settled and has_arrived and self._may_settle(task, view)
        self._standing = tuple(each for each in self._standing if self._stays(each, view))
        links = tuple(dict.fromkeys(filter(None, partners.values())))
        sensed = replace(
            task,
            links=links,
            offered=tuple(name for name in self._hidden_ends(task, view) if name not in links),
            leader=partners.get(task.leader, ""),
            goal=None if self._has_settled else task.goal,
            after=self._precedence(task, view, has_arrived),
            parked=(*task.parked, *self._standing),
        )
        intent = super().step(sensed, view)
        if intent.state == "stuck" and self._standing:
            self._standing, intent.state = (), "moving"
        if task.fixed or intent.state == "stuck":
            return replace(intent, state="done") if task.fixed else intent
        if intent.state == "done" and not intent.remaining:
            self._arrived_at, has_arrived = task.goal, True
        if not has_arrived and (missing or self._is_walled_off(task, view)):
            intent = self._regain(task, view, missing, intent)
        self._watch_progress(task, view, intent)
        return intent

    def _precedence(self, task: Descend, view: View, has_arrived: bool) -> tuple[str, ...]:
        """The robots that it makes room for. Those at their goals come after all the rest."""
        if task.in_chain:
            return task.after
        return tuple(
            name
            for name in (task.goals if has_arrived else task.after)
            if (track := view.tracks.get(name))
            and abs(track.position - task.goals[name]) > self._margins.body
        )

    def _partner(self, task: Descend, name: str, view: View) -> str:
        """`name` if it is sensed, or else the robot that hides it, through which the link runs."""
        track = view.tracks.get(name)
        if _is_fresh(track):
            self._stand_ins.pop(name, None)
            return name
        if not _is_fresh(view.tracks.get(self._stand_ins.get(name, ""))):
            there = track.position if track else task.places[name]
            shadows = [
                (shadow, other)
                for other, body in view.tracks.items()
                if _is_fresh(body)
                and (shadow := _off_line(view.position, there, body.position))
                < _SHADOW * body.spec.radius
            ]
            self._stand_ins[name] = min(shadows, default=(0.0, ""))[1]
        return self._stand_ins.get(name, "")

    def _hidden_ends(self, task: Descend, view: View) -> list[str]:
        """The ends of the links that its own body hides, since it is their stand-in."""
        places = {name: track.position for name, track in view.tracks.items() if _is_fresh(track)}
        return [
            name
            for a, b in task.graph
            if a in places
            and b in places
            and _off_line(places[a], places[b], view.position) < _SHADOW * self.robot.radius
            for name in (a, b)
        ]

    def _is_walled_off(self, task: Descend, view: View) -> bool:
        """Whether a wall hides a leader that it still hears. Law 4 knows no way round that."""
        if (track := view.tracks.get(task.leader)) is None:
            return False
        others, world = besides_distance(task.rules.constraints), self.scene.world
        bounds = link_bounds(others, world, view.position, track.position)
        return any(bound.ease <= -1.0 for bound in bounds)

    def _regain(self, task: Descend, view: View, missing: list[str], own: Intent) -> Intent:
        """It looks for its leader. For any other it waits at first, since that one will look."""
        name = task.leader if task.leader in missing or not missing else missing[0]
        if name == task.leader or self._is_hindered:
            intent = self._search.seek(
                name, view, None if name in view.tracks else task.places[name]
            )
        else:
            intent = Intent(reason=f"it cannot sense {name}")
        return replace(intent, goal=None, remaining=own.remaining, report=own.report)

    def _watch_progress(self, task: Descend, view: View, intent: Intent) -> None:
        progress = self._progress
        if intent.state == "done" or intent.blocked:
            progress.reset()
        if progress.update(view.now, intent.remaining) and not self._is_hindered:
            if self._may_settle(task, view):
                self._arrived_at, self._has_settled = task.goal, True
            # It tries by turns to go round those that stand, and to have them make room.
            had_gone_round = bool(self._standing)
            self._standing = tuple(
                Body(track.position, track.spec.radius + self._margins.resolution, name)
                for name, track in view.tracks.items()
                if not had_gone_round
                and _is_fresh(track)
                and track.spec.radius
                and abs(track.velocity) < self._margins.speed_uncertainty
            )
        self._is_hindered = progress.stalled
        if progress.idle > 2 * progress.patience:
            progress.reset()

    def _may_settle(self, task: Descend, view: View) -> bool:
        """Whether it is near enough to its goal, should it get no nearer.

        Each robot drifts in its own way, so a neighbour may stand on the edge of that goal.
        """
        if task.goal is None or task.in_chain:
            return False
        off, room = abs(task.goal - view.position), self.robot.radius + self._margins.passing_gap
        is_taken = any(
            abs(track.position - task.goal) < track.spec.radius + room
            for track in view.tracks.values()
        )
        return off < max(task.leeway, task.tolerance + view.uncertainty * is_taken)

    def _stays(self, body: Body, view: View) -> bool:
        track = view.tracks.get(body.name)
        return not track or abs(track.position - body.centre) < self._margins.waypoint_tolerance

    def _guard(
        self, task: KeepLinked, view: View, own: Intent, links: dict[str, SensedLink]
    ) -> tuple[Intent, list[HalfPlane]]:
        """Cuts the descent to what the links leave. Laws 4 to 6 alone would never let a robot
        rest at a taut link: they take it back and forth across the limit."""
        assert isinstance(task, Descend)
        planes = self._link_limits(task, view, links) if task.rules.guarded else []
        if not own.velocity:
            return own, planes
        rooms = {name: self._rooms(task, view, link) for name, link in links.items()}
        downhill, gap = unit(own.velocity), self._margins.least_gap
        if leader := self._caught_with(task, downhill, rooms):
            downhill = unit(links[leader].partner.position - view.position)
        taut = (room.is_sight and room.metres < gap for room in rooms.get(task.behind, ()))
        self._closes_on = task.behind if any(taut) else ""
        ahead = min(self._room_behind(task, view, links), _STRIDE * self._margins.body)
        limits = [(room.way, room.metres) for each in rooms.values() for room in each]
        step = nearest_allowed(downhill * ahead, limits)
        gain = dot(step, downhill)
        if task.in_chain and self._rest.may_rest(gain):
            return Intent(state="done" if task.behind else "moving"), planes
        speed = min(abs(own.velocity), arrival_speed(self.robot, self.scene, gain))
        return replace(own, velocity=unit(step) * speed), planes

    def _switched(
        self, task: KeepLinked, view: View, downhill: complex, essential: list[Bound]
    ) -> complex:
        """Law 4 heeds only broken links. In a taut chain the other link's term would cancel it."""
        broken = [bound for bound in essential if bound.region == "unsafe"]
        return super()._switched(task, view, downhill, broken or essential)

    def _obstacles(self, task: KeepLinked, view: View) -> tuple[list[HalfPlane], complex]:
        """It leaves no room for a robot that has stood in its way, even if that goes first. Nor
        does it stop at the place where it last saw a neighbour that has long been hidden."""
        view = replace(view, tracks={n: t for n, t in view.tracks.items() if _is_fresh(t)})
        close = {self._closes_on, *(body.name for body in self._standing)}
        after = tuple(name for name in task.after if name not in close)
        return super()._obstacles(replace(task, after=after), view)

    def _look_ahead(self, task: KeepLinked, off: float) -> float:
        return _LEAD * self._margins.body

    def _rooms(self, task: Descend, view: View, link: SensedLink) -> list[_Room]:
        others = besides_distance(task.rules.constraints)
        sights = link_bounds(others, self.scene.world, view.position, link.partner.position)
        rooms = []
        for bound in link.bounds:
            if (lever := abs(bound.gradient)) > 1e-3:
                is_sight = bound in sights
                slack = max(bound.slack - bound.reserve - _SIGHT_KEPT * bound.band * is_sight, 0.0)
                rooms.append(_Room(bound.gradient / lever, slack / lever, is_sight))
        return rooms

    def _caught_with(self, task: Descend, downhill: complex, rooms: dict[str, list[_Room]]) -> str:
        """A neighbour that goes first and has taken the other side of an obstacle, if one has.

        A link is a clear line, so driving along it brings the robot over to that side.
        """
        for name in task.after:
            margins = self._margins
            near = margins.waypoint_tolerance if name == self._caught else margins.least_gap
            if any(
                room.is_sight and room.metres < near and dot(downhill, room.way) > 0.0
                for room in rooms.get(name, ())
            ):
                self._caught = name
                return name
        self._caught = ""
        return ""

    def _room_behind(self, task: Descend, view: View, links: dict[str, SensedLink]) -> float:
        """Metres that it may drive before it is at the heels of the robot that it is behind."""
        if (link := links.get(task.behind)) is None or not task.path:
            return math.inf
        path, world, there = Path(task.path), self.scene.world.mapped, link.partner.position
        if (left := path.cost_to_go(there, world)) < task.fans_out:
            return math.inf
        lead = math.inf if self._caught else path.cost_to_go(view.position, world) - left
        touching = self.robot.radius + link.partner.spec.radius
        keep = touching + self._margins.least_gap if self._closes_on else task.rules.spacing
        return max(min(abs(there - view.position) - keep, 2 * lead), 0.0)


def _off_line(a: complex, b: complex, place: complex) -> float:
    """Metres from `place` to the line through `a` and `b`; inf unless it lies between them."""
    seen = (place - a) / (b - a) if a != b else 0j
    return abs(seen.imag) * abs(b - a) if 0.0 < seen.real < 1.0 else math.inf


def _is_fresh(track: Track | None) -> bool:
    return track is not None and track.age < BLIND
