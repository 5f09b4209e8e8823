"""The coordinator's part where robots steer by each other: it briefs them once, and judges."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from embodied_swarm.algorithms.link_graphs import spanning_links
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.linked.drawing import link_drawing
from embodied_swarm.behaviors.linked.graph import UNLINKED, Link, link_costs, neighbours, parents
from embodied_swarm.behaviors.linked.plan import AT_LIMIT, PROGRESS, Briefing, TeamPlan
from embodied_swarm.behaviors.linked.reactive_controller import Descend
from embodied_swarm.behaviors.linked.step import LinkedStep
from embodied_swarm.behaviors.linked.task import LinkReport, LinkState
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import standing_bodies
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.world.floor import Body

_SETTLED = 3.0
"""Seconds without progress after which a robot that others hem in counts as at rest."""


class ReactiveDirector(Director[LinkedStep]):
    """As in the paper's section 3.5.1, the graph is chosen once, and again only when it must be:
    when a robot is lost or joins, and when the team has stalled."""

    def __init__(self, step: LinkedStep, scene: Scene, planner: Planner, base: str = "") -> None:
        """`base` is the robot that never moves, if there is one."""
        super().__init__(step, scene, planner)
        self._base, self._rules, self._margins = base, step.rules(scene), Margins.of(scene)
        self._planning: BackgroundPlan[TeamPlan] = BackgroundPlan(planner)
        self._progress = ProgressChecker(PROGRESS * self._margins.resolution, AT_LIMIT)
        self._places: dict[str, complex] = {}
        self._reports: dict[str, LinkReport] = {}
        self._parked: tuple[Body, ...] = ()
        self._plan: TeamPlan | None = None
        self._briefing: Briefing | None = None
        self._tasks: dict[str, Descend] = {}
        self._is_stale = self._has_retried = False
        self._margin = math.inf

    def layer_changed(self) -> None:
        self._is_stale = True

    def step(self, team: Team) -> Direction:
        members = team.members
        if self._base and self._base not in members:
            return Direction(remaining=math.inf)
        if members.keys() != self._places.keys():
            self._briefing, self._tasks = None, {}
            self._planning.cancel()
            self._progress.reset()
        self._places = {name: status.position for name, status in members.items()}
        self._reports = {
            n: s.report for n, s in members.items() if isinstance(s.report, LinkReport)
        }
        self._margin = min([self._margin, *(each.slack for each in self._states().values())])
        still = all(self._margins.is_stopped(status.velocity) for status in members.values())
        # A coordinator that has restarted may find that the team has finished without it.
        idle = self._plan is None or all(status.state == "done" for status in members.values())
        idle |= self._progress.idle > _SETTLED
        if still and idle and not self._lacking(team) and self._is_linked():
            return Direction(self._tasks, done=True)
        try:
            self._replan(team)
        except Invalid as refusal:
            return Direction(failure=str(refusal))
        if self._plan is None or self._reports.keys() != members.keys():
            return Direction(self._tasks, remaining=math.inf)
        remaining = sum(status.remaining for status in members.values())
        if team.blocked:
            self._progress.reset()  # If the obstacle stays, the coordinator fails the step.
        if self._progress.update(team.worked, remaining):
            if self._has_retried or self._plan.shortfall:
                return Direction(failure=self._why_stalled(self._plan))
            self._briefing, self._has_retried = None, True
            self._progress.reset()
        return Direction(self._tasks, remaining=remaining)

    def _lacking(self, team: Team) -> str:
        """A robot of a flock that can get no nearer may be off by the uncertainty of its pose."""
        places = dict(self._places)
        for name, task in () if self._base else self._tasks.items():
            status = team.members[name]
            if task.goal is not None and status.state == "done":
                off = abs(status.position - task.goal)
                places[name] = (
                    task.goal if off < task.tolerance + status.uncertainty else places[name]
                )
        return self.settings.lacking(places)

    def _replan(self, team: Team) -> None:
        """A change of the obstacle layer renews only the path, unless it moves the goals."""
        step, planning = self.settings, self._planning
        if (self._briefing is None or self._is_stale) and not planning.is_pending:
            base = {self._base: team.members[self._base]} if self._base else {}
            self._parked = standing_bodies(self.scene, {**team.others, **base})
            self._is_stale = False
            planning.start(partial(step.chart, self.scene, self._places, self._parked))
        if not planning.is_ready:
            return
        old, plan = self._plan, planning.take()
        if old is None or plan.differs(old, self._margins.body):
            self._progress.reset()
        if self._briefing is None or old is None or plan.places != old.places:
            # In a team that has stalled, spares may have wound their links round an obstacle.
            left_out = plan.shut_in + plan.spare if self._has_retried else plan.shut_in
            lean = replace(plan, shut_in=left_out)
            self._briefing = step.brief(self.scene, lean, self._places, self._reports)
            self._tasks = self._assign(self._briefing)
        self._plan, path = plan, plan.path.waypoints if plan.shared else ()
        # A neighbour that has left the path for a goal of its own must not be waited for.
        farthest = max(plan.path.cost_to_go(goal, self.scene.world.mapped) for goal in plan.places)
        fans_out = 0.0 if self._base else farthest + self._rules.spacing
        self._tasks = {
            name: replace(task, path=path, parked=self._parked, fans_out=fans_out)
            for name, task in self._tasks.items()
        }

    def _assign(self, briefing: Briefing) -> dict[str, Descend]:
        order, near = briefing.order, neighbours(briefing.links)
        leaders = parents(briefing.links, self._base or order[0])
        behind = dict(zip(order[1:], order, strict=False)) if self._base else leaders
        return {
            name: Descend(
                rules=self._rules,
                edition=0,
                links=tuple(near.get(name, ())),
                goal=briefing.goals.get(name),
                tolerance=briefing.tolerance,
                leader=leaders[name],
                after=order[: order.index(name)] if name in order else order,
                fixed=name == self._base,
                graph=tuple(sorted(briefing.links)),
                goals=briefing.goals,
                places={other: self._places[other] for other in near.get(name, ())},
                in_chain=bool(self._base),
                behind=behind.get(name, ""),
                leeway=briefing.leeway,
            )
            for name in self._places
        }

    def _states(self) -> dict[Link, LinkState]:
        """The links that the robots hold, each by the worse report of its ends."""
        states: dict[Link, LinkState] = {}
        for name, report in self._reports.items():
            for other in report.links.keys() & self._places.keys():
                link, state = (min(name, other), max(name, other)), report.links[other]
                states[link] = min(state, states.get(link, state))
        return dict(sorted(states.items()))

    def _is_linked(self) -> bool:
        """By any links, essential or not. Poses drift, so what the robots sense counts too."""
        names, costs = (
            list(self._places),
            link_costs(self.scene, self._rules, self._places, self._reports),
        )
        links = {(names[i], names[j]) for i, j in spanning_links(costs) if costs[i, j] < UNLINKED}
        links |= {link for link, state in self._states().items() if state.region != "unsafe"}
        return len(parents(links, names[0])) == len(names)

    def _why_stalled(self, plan: TeamPlan) -> str:
        lost = [name for name in self.settings.members(self.scene) if name not in self._places]
        whys = [self.settings.lacking(self._places), plan.shortfall]
        whys += [f"{name} is lost" for name in lost]
        state = "at its limit, linked" if self._is_linked() else "in parts"
        why = "; ".join(filter(None, whys)) or "it cannot link up"
        return f"the team has stopped {state}: {why}"

    def drawing(self) -> Drawing:
        states = self._states()
        return link_drawing(self._plan, states, (), states)

    def details(self) -> dict[str, Any]:
        return {"links": list(self._states()), "linked": bool(self._places) and self._is_linked()}

    def results(self) -> dict[str, Any]:
        return {"link_margin": self._margin} if math.isfinite(self._margin) else {}
