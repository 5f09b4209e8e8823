"""A linked team on the coordinator: the graph, who goes first, and when the team is at its limit."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from embodied_swarm.behaviors.control import Task
from embodied_swarm.behaviors.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.goto import AT_REST
from embodied_swarm.behaviors.linked.graph import LinkGraph, neighbours, parents
from embodied_swarm.behaviors.linked.step import LinkedStep
from embodied_swarm.behaviors.linked.task import KeepLinked, LinkReport
from embodied_swarm.behaviors.linked.way import Way
from embodied_swarm.protocol.drawing import Drawing, Line, Spot, Tone
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.world.floor import Circle

_PERIOD = 0.5
"""Seconds between looks at the graph, the goals and who goes first."""
_UNANSWERED = 1.5
"""Seconds after which the ends of an offered link, which the team lacks, close up."""
_HINDERED, _AT_LIMIT = 5.0, 20.0
"""Seconds without progress after which the graph is to blame, and after which the team stops."""
_PROGRESS = 0.05
"""Metres."""
_MOVED = 0.25
"""Metres by which a parked body must have moved to be planned round anew."""
_TONES: dict[str, Tone] = {"safe": "good", "critical": "warning", "unsafe": "bad"}

S = TypeVar("S", bound=LinkedStep)


@dataclass(frozen=True)
class Course:
    """Where a team is bound."""

    way: Way
    places: tuple[complex, ...]
    shared: bool = True
    """Whether the robots follow `way`, rather than each its own route."""
    shortfall: str = ""
    """Why the step is not done once the places are taken."""


@dataclass(frozen=True)
class Aim:
    goal: complex
    tolerance: float
    depth: float
    """Metres along the team's way. Less the metres left to the goal, it tells who is ahead."""


class LinkedDirector(Director[S], Generic[S]):
    base = ""
    """The robot that never moves, if there is one."""

    def __init__(self, step: S, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self.rules = step.rules(scene)
        self._graph = LinkGraph(scene, self.rules, step.graph)
        self._places: dict[str, complex] = {}
        self._last_seen = step.starts(scene) | {n: r.start.position for n, r in scene.robots.items()}
        self._parked: dict[str, Circle] = {}
        self._planning: Future[Course] | None = None
        self._course: Course | None = None
        self._aims: dict[str, Aim] = {}
        self._after: dict[str, tuple[str, ...]] = {}
        self._arrived: set[str] = set()
        self._root = ""
        self._tasks: dict[str, Task] = {}
        self._basis: object = None
        self._now: float | None = None
        self._clock = self._progressed = self._phase_began = 0.0
        """In seconds of work: a pause is no lack of progress."""
        self._looked, self._least = -math.inf, math.inf
        self._linked = self._halted = False
        self._margin = math.inf

    @abstractmethod
    def chart(self, places: Mapping[str, complex], parked: tuple[Circle, ...]) -> Course:
        """The course for robots at `places`. It may take long. Raises `Invalid`."""

    @abstractmethod
    def aim(self, course: Course, places: Mapping[str, complex]) -> dict[str, Aim]:
        """Who goes where. A robot with no aim only keeps its links."""

    @abstractmethod
    def lacking(self, places: Mapping[str, complex]) -> str:
        """How far a team at rest at `places` is from done; empty if it is done."""

    def step(self, team: Team) -> Direction:
        self._clock += 0.0 if self._now is None else min(team.now - self._now, 1.0)
        self._now = team.now
        reports = {n: s.report for n, s in team.members.items() if isinstance(s.report, LinkReport)}
        changed = team.members.keys() != self._places.keys()
        self._places = places = {name: status.position for name, status in team.members.items()}
        if self.base and self.base not in places:
            return Direction(remaining=math.inf)
        self._graph.update(self._clock, places, reports)
        if changed:
            self._graph.choose(self._clock, places, reports, easier=False)
            self._root = self.base or next(iter(places))
        linked = len(parents(self._graph.kept, self._root)) == len(places)
        if changed or linked != self._linked:
            self._linked, self._halted, self._looked = linked, False, -math.inf
            self._least, self._progressed, self._phase_began = math.inf, self._clock, self._clock
            self._course = self._planning = None
        if self._clock - self._looked >= _PERIOD - 1e-6:
            self._looked = self._clock
            try:
                self._review(team, reports)
            except Invalid as refusal:
                return Direction(failure=str(refusal))
        self._margin = min([self._margin, *(each.slack for each in self._graph.states.values())])
        return self._judge(team, self._assign())

    def _review(self, team: Team, reports: Mapping[str, LinkReport]) -> None:
        graph, places = self._graph, self._places
        hindered = self._clock - self._progressed > _HINDERED
        waiting = any(self._clock - since > _UNANSWERED for _, since in graph.offered.values())
        if waiting or (graph.is_strained and (self.rules.guarded or hindered)):
            graph.choose(self._clock, places, reports, easier=self.rules.guarded or hindered)
        self._note_parked(team)
        if self._linked and self._course is None:
            parked = tuple(self._parked.values())
            self._planning = self._planning or self.planner(partial(self.chart, places, parked))
            if self._planning.done():
                self._course, self._planning = self._planning.result(), None
                self._least, self._phase_began = math.inf, self._clock
                self._arrived.clear()
            self._progressed = self._clock
        self._queue_up(team)
        self._aims = self.aim(self._course, places) if self._course else {}

    def _note_parked(self, team: Team) -> None:
        """Keeps the bodies that are no part of the team's motion, to be driven round."""
        self._last_seen |= {n: s.position for n, s in (*team.members.items(), *team.others.items())}
        parked = {}
        for name, place in self._last_seen.items():
            radius, old = self.scene.robots[name].radius, self._parked.get(name)
            if radius and (name == self.base or name not in team.members):
                stayed = old is not None and abs(old.centre - place) < _MOVED
                parked[name] = old if old and stayed else Circle(place, radius + 0.05)
        if parked != self._parked:
            self._parked, self._course, self._planning = parked, None, None

    def _queue_up(self, team: Team) -> None:
        """Whoever is ahead goes first. Those that have arrived, or have no aim, come last."""
        places, aims = self._places, self._aims
        if self._clock - self._phase_began > 2 * _PERIOD:
            self._arrived |= {name for name in aims if team.members[name].state == "done"}
        busy = {name for name, status in team.members.items() if status.state != "done"}

        def rank(name: str) -> tuple[int, float, str]:
            depth = aims[name].depth if name in aims else 0.0
            last = name in self._arrived or (bool(aims) and name not in aims)
            return 2 if name not in busy else int(last), team.members[name].remaining - depth, name

        queue = sorted(places, key=rank)
        reach = self.rules.spacing + 1.0 + self.rules.speed
        self._after = {
            name: tuple(
                sorted(n for n in queue[:i] if n in busy and abs(places[n] - places[name]) < reach)
            )
            for i, name in enumerate(queue)
        }
        lead = rank(self._root)[:2] > (rank(queue[0])[0], rank(queue[0])[1] + self.rules.range)
        if not self.base and aims and lead:
            self._root = queue[0]

    def _assign(self) -> dict[str, Task]:
        graph, course = self._graph, self._course
        basis = (self._looked, graph.edition, frozenset(graph.kept), self._halted)
        if basis == self._basis:
            return self._tasks
        kept, offered = neighbours(graph.kept), neighbours(graph.offered)
        leaders = parents(graph.kept | graph.wanted, self._root)
        meetings = {} if self._linked else self._meetings()
        way = course.way.waypoints if course and course.shared and self.rules.guarded else ()
        self._basis, self._tasks = basis, {}
        for name in self._places:
            aim, leader = self._aims.get(name), leaders.get(name, "")
            # A chain would never stretch if its robots ran back to the base whenever it is taut.
            led = aim is None or not (self.base or leader in self._arrived)
            self._tasks[name] = KeepLinked(
                self.rules, graph.edition, tuple(kept.get(name, ())), tuple(offered.get(name, ())),
                aim.goal if aim else None, aim.tolerance if aim else 0.0, way,
                leader if led else "", self._after.get(name, ()), meetings.get(name),
                tuple(self._parked.values()), self._halted or name == self.base,
            )  # fmt: skip
        return self._tasks

    def _meetings(self) -> dict[str, tuple[str, complex]]:
        """For the ends of each link that would join two parts of the team, the other end."""
        graph, found = self._graph, {}
        for (a, b), (_, since) in sorted(graph.offered.items()):
            if self._clock - since > _UNANSWERED and b not in parents(graph.kept, a):
                for name, other in ((a, b), (b, a)):
                    if name != self.base:
                        found[name] = (other, self._places[other])
        return found

    def _judge(self, team: Team, tasks: Mapping[str, Task]) -> Direction:
        statuses = team.members.values()
        # Until the robots have answered their new aims, the work left looks like none.
        if self._clock - self._phase_began < _UNANSWERED + (0.0 if self._linked else 2 * _PERIOD):
            return Direction(tasks, remaining=math.inf)
        remaining = sum(status.remaining for status in statuses)
        if remaining < self._least - _PROGRESS:
            self._least, self._progressed = remaining, self._clock
        course = self._course
        arrived = course is not None and all(status.state == "done" for status in statuses)
        self._halted |= self._clock - self._progressed > _AT_LIMIT
        if arrived or (self._halted and all(abs(each.velocity) < AT_REST for each in statuses)):
            if not self._linked:
                apart = sorted(self._places.keys() - parents(self._graph.kept, self._root))
                return Direction(failure=f"{', '.join(apart[:4])} cannot link up with {self._root}")
            if not (lacking := self.lacking(self._places)):
                return Direction(tasks, done=True)
            # Robots that the radio has cut off, or that have a passing fault, may yet return.
            if self._halted or len(self._places) == len(self.settings.members(self.scene)):
                lost = [n for n in self.settings.members(self.scene) if n not in self._places]
                causes = [lacking, course and course.shortfall, *(f"{n} is lost" for n in lost[:4])]
                why = "; ".join(cause for cause in causes if cause)
                return Direction(failure=f"the team has stopped at its limit, linked: {why}")
        # This watches progress itself; the step's own watch only ends a cycle of phases.
        return Direction(tasks, remaining=remaining + 1e4 * (not self._linked))

    def drawing(self) -> Drawing:
        graph, course = self._graph, self._course
        lines = [Line(course.way.waypoints, "faint")] if course and course.shared else []
        lines += [Line(link, "plan") for link in sorted(graph.offered)]
        for link in sorted(graph.kept):
            state = graph.states.get(link)
            lines.append(Line(link, _TONES[state.region] if state else "bad"))
        spots = [Spot(place, "plan") for place in (course.places if course else ())]
        slacks = [state.slack for state in graph.states.values()]
        critical = sum(state.region != "safe" for state in graph.states.values())
        caption = f"{len(graph.kept)} links, {critical} critical" if self._linked else "closing up"
        gauges = {"Link margin (m)": min(slacks)} if slacks else {}
        return Drawing(tuple(lines), tuple(spots), caption, gauges)

    def details(self) -> dict[str, Any]:
        return {"links": sorted(self._graph.kept), "linked": self._linked}

    def results(self) -> dict[str, Any]:
        return {"link_margin": self._margin} if math.isfinite(self._margin) else {}
