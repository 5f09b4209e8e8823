"""A linked team on the coordinator: its graph, who goes first, and when it is at its limit."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any, Generic, TypeVar

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.linked.controller import KeepLinked
from embodied_swarm.behaviors.linked.drawing import link_drawing
from embodied_swarm.behaviors.linked.graph import LinkGraph, neighbours, parents
from embodied_swarm.behaviors.linked.plan import AT_LIMIT, PROGRESS, Aim, TeamPlan, precedence
from embodied_swarm.behaviors.linked.step import LinkedStep
from embodied_swarm.behaviors.linked.task import LinkReport
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import standing_bodies
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.world.floor import Body

_PERIOD = 0.5
"""Seconds between looks at the graph, the goals and who goes first."""
_UNANSWERED = 1.5
"""Seconds in which robots answer a task. If an offered link takes longer, its ends close up."""
_HINDERED = 6.0
"""Seconds without progress after which the graph is to blame."""
_QUEUE_REACH, _QUEUE_TIME = 1.85, 1.0
"""A robot makes room for those within these body lengths, and seconds of driving, of its place."""
_CLOSING_UP = 1e4
"""Work added while the team is in parts, so that linking up counts for more than any drive."""
_RECALLS = 2
"""Times that a team is drawn in before it counts as at its limit."""
_NAMED = 4
"""Robots that one message names."""

S = TypeVar("S", bound=LinkedStep)


class LinkedDirector(Director[S], Generic[S]):
    def __init__(self, step: S, scene: Scene, planner: Planner, base: str = "") -> None:
        """`base` is the robot that never moves, if there is one."""
        super().__init__(step, scene, planner)
        self.base, self.rules, self.margins = base, step.rules(scene), Margins.of(scene)
        self._graph = LinkGraph(scene, self.rules, step.graph)
        self._places: dict[str, complex] = {}
        self._parked: dict[str, Body] = {}
        """Living robots that routes go round: the base, and those that take no part."""
        self._asks_way = False
        """Whether they leave no route. The team then drives up to them, and they must give way."""
        self._planning: BackgroundPlan[TeamPlan] = BackgroundPlan(planner)
        self._is_stale = False
        """Whether the floor has changed since the last plan was begun."""
        self._plan: TeamPlan | None = None
        self._aims: dict[str, Aim] = {}
        self._preempting: dict[str, Aim] = {}
        self._recalled: set[str] = set()
        """Robots that drive back along their links, while the rest put their aims off."""
        self._recalls = 0
        self._queue: list[str] = []
        self._takes_turns = self.rules.guarded
        """Whether robots make room for those ahead. The paper's robots are points and need not,
        so `switched` does so only once the team has jammed or split."""
        self._arrived: set[str] = set()
        self._root = ""
        """Leaders are the next hops to this robot."""
        self._tasks: dict[str, Task] = {}
        self._basis: object = None
        self._progress = ProgressChecker(PROGRESS * self.margins.resolution, AT_LIMIT)
        self._clock, self._phase_began, self._looked = 0.0, 0.0, -math.inf
        self._linked = self._halted = False
        self._insists = False
        """Whether it keeps its graph under strain. A cycle is kept until it hinders the team."""
        self._margin = math.inf

    @abstractmethod
    def aim(self, plan: TeamPlan, places: Mapping[str, complex]) -> dict[str, Aim]:
        """Who goes where. A robot with no aim only keeps its links."""

    def preempting_aim(
        self, plan: TeamPlan, places: Mapping[str, complex], hindered: bool
    ) -> dict[str, Aim]:
        """One robot's aim, if the rest should put off their own aims and escort it there."""
        return {}

    def strays(
        self, plan: TeamPlan, places: Mapping[str, complex], leaders: Mapping[str, str]
    ) -> set[str]:
        """Robots whose links may be caught on an obstacle. `leaders` is in order from the root."""
        return set()

    def layer_changed(self) -> None:
        self._is_stale = True

    def step(self, team: Team) -> Direction:
        self._clock = team.worked
        reports = {n: s.report for n, s in team.members.items() if isinstance(s.report, LinkReport)}
        changed = team.members.keys() != self._places.keys()
        self._places = places = {name: status.position for name, status in team.members.items()}
        self._graph.scene = self.scene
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
            self._takes_turns |= self._linked
            self._linked, self._preempting, self._plan = linked, {}, None
            self._recalled = set()
            self._planning.cancel()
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
        self._halted, self._looked, self._phase_began = False, -math.inf, self._clock
        self._progress.reset()
        self._arrived.clear()

    def _review(self, team: Team, reports: Mapping[str, LinkReport]) -> None:
        graph, places, guarded = self._graph, self._places, self.rules.guarded
        hindered = self._progress.idle > _HINDERED
        waiting = any(self._clock - since > _UNANSWERED for _, since in graph.offered.values())
        self._insists &= not hindered
        self._takes_turns |= hindered
        if not self._insists and (waiting or (graph.is_strained and (guarded or hindered))):
            easier, persist = guarded or hindered, not (self._linked or hindered)
            graph.choose(self._clock, places, reports, easier=easier, persist=persist)
        self._park(team)
        if self._linked:
            self._replan()
        answered = self._clock - self._phase_began > _UNANSWERED
        if answered:
            self._arrived |= {name for name in self._aims if team.members[name].state == "done"}
        self._queue = queue = precedence(team.members, self._aims, self._arrived)
        if self._plan is not None and guarded:
            self._recall(self._plan, hindered)
            if self._preempting and (hindered or self._arrived):
                self._preempting, hindered = {}, False
                self._begin_phase()
            if not self._preempting and (aims := self.preempting_aim(self._plan, places, hindered)):
                self._preempting, self._root = aims, next(iter(aims))
                self._begin_phase()
        # The lead passes on only when the root has fallen well behind, or the team would dither.
        if answered and queue and self._aims and not self.base and not self._preempting:
            behind = abs(places[self._root] - places[queue[0]]) > self.rules.range
            self._root = queue[0] if behind or self._root not in queue else self._root
        plan = None if self._recalled else self._plan
        self._aims = self._preempting or (self.aim(plan, places) if plan else {})

    def _recall(self, plan: TeamPlan, hindered: bool) -> None:
        """A link is a clear line, so driving along it frees it from whatever it is caught on."""
        before = self._recalled
        if not before and not (hindered and self._recalls < _RECALLS):
            return
        leaders = parents(self._graph.kept, self._root)
        strays = self.strays(plan, self._places, leaders)
        self._recalled = strays if not before else set() if hindered else strays & before
        if self._recalled:
            self._queue = [name for name in leaders if name in self._recalled]
        if bool(self._recalled) != bool(before):
            self._recalls += not before
            self._begin_phase()

    def _park(self, team: Team) -> None:
        """Notes where robots stand, unless they have moved by too little to plan anew."""
        base = {self.base: team.members[self.base]} if self.base else {}
        before, self._parked = self._parked, {}
        for body in standing_bodies(self.scene, {**team.others, **base}):
            old = before.get(body.name, body)
            stayed = abs(old.centre - body.centre) < self.margins.waypoint_tolerance
            self._parked[body.name] = old if stayed else body
        self._asks_way &= before.keys() == self._parked.keys()
        self._is_stale |= before != self._parked and not self._asks_way

    @property
    def _obstacles(self) -> tuple[Body, ...]:
        return tuple(b for n, b in self._parked.items() if n == self.base or not self._asks_way)

    def _replan(self) -> None:
        """Plans if there is no plan or the floor has changed. The old plan holds meanwhile."""
        old, planning = self._plan, self._planning
        if (old is None or self._is_stale) and not planning.is_pending:
            self._is_stale = False
            planning.start(partial(self.settings.chart, self.scene, self._places, self._obstacles))
        if planning.is_ready:
            try:
                self._plan = planning.take()
            except Invalid:
                if self._asks_way or not self._parked.keys() - {self.base}:
                    raise
                self._asks_way, self._plan = True, None
        # The layer changes often while lasers trace an obstacle, and most changes add no work.
        if old is None or self._plan is None or self._plan.differs(old, self.margins.body):
            self._begin_phase()

    def _assign(self) -> dict[str, Task]:
        graph, plan, places, rules = self._graph, self._plan, self._places, self.rules
        basis = (self._looked, graph.edition, frozenset(graph.kept), self._halted)
        if basis == self._basis:
            return self._tasks
        kept, offered = neighbours(graph.kept), neighbours(graph.offered)
        leaders = parents(graph.kept if self._linked else graph.kept | graph.wanted, self._root)
        meetings = {} if self._linked else self._meetings()
        meetings |= {name: (leaders[name], places[leaders[name]]) for name in self._recalled}
        shared = rules.guarded and not self._preempting
        path = plan.path.waypoints if plan and plan.shared and shared else ()
        queue = self._queue if self._takes_turns else []
        reach = rules.spacing + _QUEUE_REACH * self.margins.body + _QUEUE_TIME * rules.speed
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
                path=path,
                leader=leader if led else "",
                after=tuple(sorted(each for each in ahead if abs(places[each] - place) < reach)),
                meet=meetings.get(name),
                parked=self._obstacles,
                asks_way=self._asks_way and self._queue[:1] == [name],
                fixed=self._halted or name == self.base,
                blocked=plan.blocked if plan and aim and aim.goal == plan.places[-1] else "",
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
        statuses, plan = team.members.values(), self._plan
        # Until the robots have answered their new aims, the work left looks like none.
        if self._clock - self._phase_began < _UNANSWERED * (1 if self._linked else 2.5):
            return Direction(tasks, remaining=math.inf)
        remaining = sum(status.remaining for status in statuses)
        if team.blocked and (plan is None or self.settings.lacking(self._places)):
            # The obstacle may be taken away. If it is not, the coordinator fails the step.
            self._progress.reset()
        self._progress.update(self._clock, remaining)
        if self._preempting or self._recalled:
            return Direction(tasks)
        arrived = plan is not None and all(status.state == "done" for status in statuses)
        self._halted |= self._progress.stalled
        stopped = all(self.margins.is_stopped(status.velocity) for status in statuses)
        if arrived or (self._halted and stopped):
            if plan is None:
                apart = sorted(self._places.keys() - parents(self._graph.kept, self._root))
                return Direction(
                    failure=f"{', '.join(apart[:_NAMED])} cannot link up with {self._root}"
                )
            if not (lacking := self.settings.lacking(self._places)):
                return Direction(tasks, done=True)
            # Robots that the radio has cut off, or that have a passing fault, may yet return.
            if self._halted or (plan.shortfall and not self._losses()):
                blocked = "a robot that takes no part blocks its route" * self._asks_way
                why = "; ".join(filter(None, [lacking, plan.shortfall, blocked])) + self._losses()
                return Direction(failure=f"the team has stopped at its limit, linked: {why}")
        # The step's own watch on progress ends a team that keeps losing and making a link.
        return Direction(tasks, remaining=remaining + _CLOSING_UP * (not self._linked))

    def _losses(self) -> str:
        lost = [name for name in self.settings.members(self.scene) if name not in self._places]
        return "".join(f"; {name} is lost" for name in lost[:_NAMED])

    def drawing(self) -> Drawing:
        graph, caption = self._graph, "" if self._linked else "closing up"
        return link_drawing(self._plan, graph.kept, graph.offered, graph.states, caption)

    def details(self) -> dict[str, Any]:
        return {"links": sorted(self._graph.kept), "linked": self._linked}

    def results(self) -> dict[str, Any]:
        return {"link_margin": self._margin} if math.isfinite(self._margin) else {}
