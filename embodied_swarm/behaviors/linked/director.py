"""A linked team on the coordinator: its graph, who goes first, and when it is at its limit."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, TypeVar

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.linked.controller import KeepLinked
from embodied_swarm.behaviors.linked.course import Aim, Course, precedence
from embodied_swarm.behaviors.linked.graph import LinkGraph, neighbours, parents
from embodied_swarm.behaviors.linked.parking import Parking
from embodied_swarm.behaviors.linked.step import LinkedStep
from embodied_swarm.behaviors.linked.task import LinkReport
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.drawing import Drawing, Line, Spot, Tone
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.world.floor import Circle

_PERIOD = 0.5
"""Seconds between looks at the graph, the goals and who goes first."""
_UNANSWERED = 1.5
"""Seconds in which robots answer a task. Then the ends of a link that is lacking close up."""
_HINDERED, _AT_LIMIT = 6.0, 20.0
"""Seconds without progress after which the graph is to blame, and after which the team stops."""
_PROGRESS = 0.05
"""Metres."""
_CLOSING_UP = 1e4
"""Being linked counts as more progress than any drive."""
_RECALLS = 2
"""Times that a team is drawn in before it counts as at its limit."""
_NAMED = 4
_TONES: dict[str, Tone] = {"safe": "good", "critical": "warning", "unsafe": "bad"}

S = TypeVar("S", bound=LinkedStep)


class LinkedDirector(Director[S], Generic[S]):
    def __init__(self, step: S, scene: Scene, planner: Planner, base: str = "") -> None:
        """`base` is the robot that never moves, if there is one."""
        super().__init__(step, scene, planner)
        self.base, self.rules, self.parking = base, step.rules(scene), Parking(scene, base)
        self._graph = LinkGraph(scene, self.rules, step.graph)
        self._places: dict[str, complex] = {}
        self._planning: Future[Course] | None = None
        self._course: Course | None = None
        self._aims: dict[str, Aim] = {}
        self._errand: dict[str, Aim] = {}
        self._recalled: set[str] = set()
        """Robots that drive back along their links, while the rest put their aims off."""
        self._recalls = 0
        self._queue: list[str] = []
        self._arrived: set[str] = set()
        self._root = ""
        """Leaders are the next hops to this robot."""
        self._tasks: dict[str, Task] = {}
        self._basis: object = None
        self._now: float | None = None
        self._clock = self._progressed = self._phase_began = 0.0
        """In seconds of work: a pause is no lack of progress."""
        self._looked, self._least = -math.inf, math.inf
        self._linked = self._halted = False
        self._insists = False
        """Whether it keeps its graph under strain. A cycle is kept until it hinders the team."""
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

    def errand(
        self, course: Course, places: Mapping[str, complex], hindered: bool
    ) -> dict[str, Aim]:
        """One robot's aim, if the rest should put theirs off and escort it. None is given twice."""
        return {}

    def strays(
        self, course: Course, places: Mapping[str, complex], leaders: Mapping[str, str]
    ) -> set[str]:
        """Robots whose links may be caught on an obstacle. `leaders` is in order from the root."""
        return set()

    def step(self, team: Team) -> Direction:
        self._clock += 0.0 if self._now is None else min(team.now - self._now, 1.0)
        self._now = team.now
        reports = {n: s.report for n, s in team.members.items() if isinstance(s.report, LinkReport)}
        changed = team.members.keys() != self._places.keys()
        self._places = places = {name: status.position for name, status in team.members.items()}
        self.parking.hear(team)
        self._graph.update(self._clock, places, reports)
        if self.base and self.base not in places:
            return Direction(remaining=math.inf)
        if changed:
            self._insists = self.settings.graph == "cycle"
            self._graph.choose(self._clock, places, reports, easier=False)
            self._root = self.base or next(iter(places))
        linked = len(parents(self._graph.kept, self._root)) == len(places)
        linked &= not (self._insists and self._graph.offered)
        if changed or linked != self._linked:
            self._linked, self._errand, self._course, self._planning = linked, {}, None, None
            self._recalled = set()
            self._begin_phase()
        if self._clock - self._looked >= _PERIOD - 1e-6:
            try:
                self._review(team, reports)
            except Invalid as refusal:
                return Direction(failure=f"{refusal}{self._losses()}")
            self._looked = self._clock
        self._margin = min([self._margin, *(each.slack for each in self._graph.states.values())])
        return self._judge(team, self._assign())

    def _begin_phase(self) -> None:
        self._halted, self._looked, self._least = False, -math.inf, math.inf
        self._progressed = self._phase_began = self._clock
        self._arrived.clear()

    def _review(self, team: Team, reports: Mapping[str, LinkReport]) -> None:
        graph, places, guarded = self._graph, self._places, self.rules.guarded
        hindered = self._clock - self._progressed > _HINDERED
        waiting = any(self._clock - since > _UNANSWERED for _, since in graph.offered.values())
        self._insists &= not hindered
        if not self._insists and (waiting or (graph.is_strained and (guarded or hindered))):
            easier, persist = guarded or hindered, not (self._linked or hindered)
            graph.choose(self._clock, places, reports, easier=easier, persist=persist)
        if self.parking.update(team):
            self._course = self._planning = None
        if self._linked and self._course is None:
            self._plan()
        answered = self._clock - self._phase_began > _UNANSWERED
        if answered:
            self._arrived |= {name for name in self._aims if team.members[name].state == "done"}
        self._queue = queue = precedence(team.members, self._aims, self._arrived)
        if self._course is not None and guarded:
            self._recall(self._course, hindered)
            if self._errand and (hindered or self._arrived):
                self._errand, hindered = {}, False
                self._begin_phase()
            if not self._errand and (errand := self.errand(self._course, places, hindered)):
                self._errand, self._root = errand, next(iter(errand))
                self._begin_phase()
        # The lead passes on only when the root has fallen well behind, or the team would dither.
        if answered and queue and self._aims and not self.base and not self._errand:
            behind = abs(places[self._root] - places[queue[0]]) > self.rules.range
            self._root = queue[0] if behind or self._root not in queue else self._root
        course = None if self._recalled else self._course
        self._aims = self._errand or (self.aim(course, places) if course else {})

    def _recall(self, course: Course, hindered: bool) -> None:
        """A link is a clear line, so driving along it frees it from whatever it is caught on."""
        before = self._recalled
        if not before and not (hindered and self._recalls < _RECALLS):
            return
        leaders = parents(self._graph.kept, self._root)
        strays = self.strays(course, self._places, leaders)
        self._recalled = strays if not before else set() if hindered else strays & before
        if self._recalled:
            self._queue = [name for name in leaders if name in self._recalled]
        if bool(self._recalled) != bool(before):
            self._recalls += not before
            self._begin_phase()

    def _plan(self) -> None:
        self._begin_phase()
        if self._planning is None:
            self._planning = self.planner(partial(self.chart, self._places, self.parking.circles))
        if self._planning.done():
            planning, self._planning = self._planning, None
            try:
                self._course = planning.result()
            except Invalid:
                if self.parking.blocked or not self.parking.bodies.keys() - {self.base}:
                    raise
                self.parking.blocked = True

    def _assign(self) -> dict[str, Task]:
        graph, course, places, rules = self._graph, self._course, self._places, self.rules
        basis = (self._looked, graph.edition, frozenset(graph.kept), self._halted)
        if basis == self._basis:
            return self._tasks
        kept, offered = neighbours(graph.kept), neighbours(graph.offered)
        leaders = parents(graph.kept if self._linked else graph.kept | graph.wanted, self._root)
        meetings = {} if self._linked else self._meetings()
        meetings |= {name: (leaders[name], places[leaders[name]]) for name in self._recalled}
        shared = rules.guarded and not self._errand
        way = course.way.waypoints if course and course.shared and shared else ()
        queue, reach = self._queue if rules.guarded else [], rules.spacing + rules.speed + 1.0
        self._basis, self._tasks = basis, {}
        for name, place in places.items():
            aim, leader = self._aims.get(name), leaders.get(name, "")
            # A chain would never stretch if its robots ran back to the base whenever it is taut.
            led = aim is None or not (self.base or leader in self._arrived)
            ahead = queue[: queue.index(name)] if name in queue else queue
            self._tasks[name] = KeepLinked(
                rules=rules,
                edition=graph.edition,
                links=tuple(kept.get(name, ())),
                offered=tuple(offered.get(name, ())),
                goal=aim.goal if aim else None,
                tolerance=aim.tolerance if aim else 0.0,
                way=way,
                leader=leader if led else "",
                after=tuple(sorted(each for each in ahead if abs(places[each] - place) < reach)),
                meet=meetings.get(name),
                parked=self.parking.circles,
                asks_way=self.parking.blocked and self._queue[:1] == [name],
                fixed=self._halted or name == self.base,
            )
        return self._tasks

    def _meetings(self) -> dict[str, tuple[str, complex]]:
        """For the ends of each link that the team lacks, the other end."""
        graph, found = self._graph, {}
        for (a, b), (_, since) in sorted(graph.offered.items()):
            lacking = self._insists or b not in parents(graph.kept, a)
            if lacking and self._clock - since > _UNANSWERED:
                for name, other in ((a, b), (b, a)):
                    if name != self.base:
                        found[name] = (other, self._places[other])
        return found

    def _judge(self, team: Team, tasks: Mapping[str, Task]) -> Direction:
        statuses, course = team.members.values(), self._course
        # Until the robots have answered their new aims, the work left looks like none.
        if self._clock - self._phase_began < _UNANSWERED * (1 if self._linked else 2.5):
            return Direction(tasks, remaining=math.inf)
        remaining = sum(status.remaining for status in statuses)
        if remaining < self._least - _PROGRESS:
            self._least, self._progressed = remaining, self._clock
        if self._errand or self._recalled:
            return Direction(tasks)
        arrived = course is not None and all(status.state == "done" for status in statuses)
        self._halted |= self._clock - self._progressed > _AT_LIMIT
        if arrived or (
            self._halted
            and all(Margins.of(self.scene).is_stopped(each.velocity) for each in statuses)
        ):
            if course is None:
                apart = sorted(self._places.keys() - parents(self._graph.kept, self._root))
                return Direction(
                    failure=f"{', '.join(apart[:_NAMED])} cannot link up with {self._root}"
                )
            if not (lacking := self.lacking(self._places)):
                return Direction(tasks, done=True)
            # Robots that the radio has cut off, or that have a passing fault, may yet return.
            if self._halted or (course.shortfall and not self._losses()):
                blocked = "a robot that takes no part blocks its route" * self.parking.blocked
                why = "; ".join(filter(None, [lacking, course.shortfall, blocked])) + self._losses()
                return Direction(failure=f"the team has stopped at its limit, linked: {why}")
        # The step's own watch on progress ends a team that keeps losing and making a link.
        return Direction(tasks, remaining=remaining + _CLOSING_UP * (not self._linked))

    def _losses(self) -> str:
        lost = [name for name in self.settings.members(self.scene) if name not in self._places]
        return "".join(f"; {name} is lost" for name in lost[:_NAMED])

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
