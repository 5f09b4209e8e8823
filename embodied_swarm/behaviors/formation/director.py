"""The coordinator's half of `formation`: plan, form up, drive, and stand at the goal."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from embodied_swarm.algorithms.formation_shapes import ShapeName
from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team, plan_at_once
from embodied_swarm.behaviors.formation.adapting import Change
from embodied_swarm.behaviors.formation.convoy import Convoy, Drift
from embodied_swarm.behaviors.formation.journey import Journey
from embodied_swarm.behaviors.formation.layout import Arrangement, Crew
from embodied_swarm.behaviors.formation.planning import LEAST_GAP, Planning
from embodied_swarm.behaviors.formation.settings import FormationSettings
from embodied_swarm.geometry import Pose
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.motion.subprocess_planner import in_child
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Payload, Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.world.floor import Circle

_MUSTERED = 0.15
"""Metres from its place at which a robot is near enough to set out."""
_SHUFFLE = 0.4
"""Metres that followers cover at the goal by their leaders alone. For more, they form up anew."""
_NOTICE = 4
"""Samples ahead of the lead at which a requested change may begin."""
_HEADWAY, _JAMMED = 0.2, 12.0
"""Metres that the team must gain in so many seconds, or it tries another way."""
_SETTLING = 10.0
"""Metres of work that stand for coming to rest at the goal."""


@dataclass(frozen=True)
class Itinerary(Payload, tag="formation.itinerary"):
    """The waypoints passed, and the arrangement as requests have left it."""

    passed: int
    shape: ShapeName | None
    spacing: float | None
    offsets: Mapping[str, complex] | None
    graph: Mapping[str, tuple[str, ...]] | None


class _Headway:
    """Tells when work has stopped shrinking. Its clock stands while the mission is paused."""

    def __init__(self) -> None:
        self._least, self._idle = math.inf, 0.0

    def idle_for(self, work: float, tick: float) -> float:
        self._idle += tick
        if not self._least - _HEADWAY < work < self._least + _SETTLING / 10:
            self._least, self._idle = work, 0.0
        return self._idle


class FormationDirector(Director[FormationSettings]):
    def __init__(
        self, step: FormationSettings, scene: Scene, planner: Planner, gain: float
    ) -> None:
        super().__init__(step, scene, planner)
        self._gain, self._dead_reckoning = gain, scene.sensing.localization == "odometry"
        self._team, self._asked = step.members(scene), step.arrangement
        self._planning: Planning | None = None
        self._future: Future[Journey | None] | None = None
        self._splice: int | None = None
        """The sample at which the journey that is being planned takes over from this one."""
        self._convoy: Convoy | None = None
        self._muster: dict[str, Task] = {}
        self._sent: Mapping[str, Task] = {}
        self._drifts: dict[str, Drift] = {}
        self._bodies = {n: Circle(r.start.position, r.radius) for n, r in scene.robots.items()}
        self._headway = _Headway()
        self._regrouped: complex | None = None
        """Where the lead last was when a jam made the team form up anew."""
        self._passed = self._passed_before = 0
        self._is_last = False
        """Whether the journey in hand is the stand at the goal."""
        self._changes: list[dict[str, Any]] = []
        self._change: Change | None = None

    def step(self, team: Team) -> Direction:
        direction = self._direct(team)
        self._sent = direction.tasks
        return direction

    def _all_done(self, tasks: Mapping[str, Task], team: Team) -> bool:
        """A robot's `done` is about the task that it was last sent."""
        return tasks == self._sent and all(each.state == "done" for each in team.members.values())

    def _direct(self, team: Team) -> Direction:
        for name, status in (*team.members.items(), *team.others.items()):
            position = status.position - self._drifts.get(name, Drift()).shift
            self._bodies[name] = Circle(position, self.scene.robots[name].radius)
        try:
            planning, convoy = self._keep_planned(team), self._convoy
            if convoy is None:
                return Direction()
            work = sum(each.remaining for each in team.members.values())
            if self._muster:
                # Where frames have drifted, places may be blocked. Leaders are a better guide then.
                jammed = self._is_jammed(work) and self._dead_reckoning
                if not (jammed or self._all_done(self._muster, team)):
                    return Direction(self._muster, work + self._work_left(convoy) + _SETTLING)
                self._muster, self._headway = {}, _Headway()
            return self._drive(planning, convoy, team)
        except Invalid as invalid:
            return Direction(failure=str(invalid))

    def _is_jammed(self, work: float) -> bool:
        return self._headway.idle_for(work, 1 / self.scene.rate) > _JAMMED

    def request(self, request: Arrangement) -> None:
        asked = self._asked.updated(request)
        request.check(self._team)
        asked.check(self._team)
        crew = Crew(self.scene, self._team, self._team, asked)
        if crowding := crew.crowding(crew.layout(), LEAST_GAP):
            raise Invalid(crowding)
        self._asked = asked

    def _keep_planned(self, team: Team) -> Planning:
        planning, convoy = self._planning, self._convoy
        same_robots = planning is not None and set(planning.crew.names) == set(team.members)
        if planning is None or not same_robots or planning.crew.asked is not self._asked:
            crew = Crew(self.scene, self._team, tuple(team.members), self._asked)
            about = {n: each for n, each in self._bodies.items() if each.radius}
            idle = tuple(about[name] for name in team.others if name in about)
            lost = tuple(b for n, b in about.items() if not (n in team.members or n in team.others))
            planning = self._planning = Planning(self.settings, self.scene.world, crew, lost, idle)
            under_way = convoy is not None and not self._muster and not self._is_last
            if convoy and under_way and crew.names == convoy.journey.crew.names:
                self._splice = min(convoy.sample + _NOTICE, len(convoy.journey.limits) - 1)
                held = convoy.held_at(self._splice)
                self._future = self.planner(
                    partial(planning.go_on, convoy.journey, self._splice, held)
                )
            else:
                self._set_out(planning, team.members)
        if self._future is None or not self._future.done():
            return planning
        journey, self._future, self._splice = self._future.result(), None, None
        if journey is None:
            self._set_out(planning, team.members)
        elif self._convoy is None:
            self._begin(journey, muster=True)
        else:
            self._convoy.journey = journey
        return planning

    def _set_out(self, planning: Planning, members: Mapping[str, Status]) -> None:
        poses = {n: Pose(self._bodies[n].centre, each.heading) for n, each in members.items()}
        self._convoy, self._muster, self._splice, self._is_last = None, {}, None, False
        self._passed_before = self._passed
        work = partial(planning.set_out, poses, self._passed)
        optimal = self.settings.planner == "optimal"
        self._future = self.planner(
            partial(in_child, work) if optimal and self.planner is not plan_at_once else work
        )

    def _begin(self, journey: Journey, muster: bool) -> None:
        settings, sample = self.settings, journey.schedule.begin
        tick, self._muster, self._headway = 1 / self.scene.rate, {}, _Headway()
        drifts = self._drifts if self._dead_reckoning else {}
        self._convoy = Convoy(journey, drifts, self._gain, settings.tolerance, tick)
        places = zip(journey.crew.names, journey.places[:, sample].tolist(), strict=True)
        for name, place in places if muster else ():
            shift, skew = self._drifts.get(name, Drift())
            heading = journey.heading(name, sample) + skew
            self._muster[name] = Arrive(place + shift, heading, _MUSTERED, circulate=False)

    def _drive(self, planning: Planning, convoy: Convoy, team: Team) -> Direction:
        journey, course = convoy.journey, convoy.journey.course
        halt = self._splice is not None and convoy.sample >= self._splice - _NOTICE // 2
        tasks = convoy.step(team.now, team.members, halt)
        self._log_change(convoy, team.now)
        if self._is_last:
            remaining = sum(each.remaining for each in team.members.values())
            return Direction(tasks, remaining, self._all_done(tasks, team))
        passed = sum(station <= convoy.station for station in course.waypoints[:-1])
        self._passed = max(self._passed, self._passed_before + passed)
        if self._future is not None:
            return Direction(tasks)
        here, reached = course.points[convoy.sample], self._passed_before + len(course.waypoints)
        if not convoy.arrived:
            tried = self._regrouped is not None and abs(here - self._regrouped) < 1.0
            if not self._is_jammed(course.length - convoy.station) or tried:
                return Direction(tasks, self._work_left(convoy))
            self._regrouped = complex(here)
            self._set_out(planning, team.members)
        elif reached < len(self.settings.waypoints):
            self._passed = reached
            self._set_out(planning, team.members)
        else:
            stand, self._is_last = planning.stand(journey), True
            self._begin(stand, np.abs(stand.places[:, 0] - journey.places[:, -1]).max() > _SHUFFLE)
        return Direction(tasks)

    def _work_left(self, convoy: Convoy) -> float:
        return convoy.journey.course.length - convoy.station + _SETTLING * (not self._is_last)

    def _log_change(self, convoy: Convoy, now: float) -> None:
        if convoy.change is not self._change:
            if self._change is not None:
                self._changes[-1]["end"] = now
            if convoy.change is not None:
                self._changes.append({"to": convoy.layout.name, "start": now, "end": None})
            self._change = convoy.change

    def drawing(self) -> Drawing:
        convoy = self._convoy
        if convoy is None:
            return Drawing(caption="planning")
        journey, name = convoy.journey, convoy.layout.name
        points = journey.course.points
        route = (*points[:: max(len(points) // 60, 3)].tolist(), complex(points[-1]))
        links = [
            Line((leader, follower), "good" if kept else "warning", arrow=True)
            for leader, follower in convoy.graph.edges
            for kept in [leader in convoy.handover.final.leaders(follower)]
        ]
        doing = "forming up: " if self._muster else "changing to: " if convoy.change else ""
        return Drawing(
            lines=(Line(route, "faint"), *links),
            spots=tuple(Spot(place) for place in journey.places_at(convoy.station)),
            caption=f"{doing}{name}, led by {convoy.graph.lead}",
            gauges={"Worst lag of a follower (m)": convoy.lag},
        )

    def details(self) -> dict[str, Any]:
        convoy = self._convoy
        if convoy is None:
            return {"stage": "planning"}
        stage = "standing" if self._is_last else "changing" if convoy.change else "driving"
        offsets = convoy.journey.offsets[:, convoy.sample].tolist()
        return {
            "stage": "forming" if self._muster else stage,
            "leader": convoy.graph.lead,
            "shape": convoy.layout.name,
            "graph": convoy.graph.as_dict(),
            "offsets": dict(zip(convoy.journey.crew.names, offsets, strict=True)),
        }

    def results(self) -> dict[str, Any]:
        facts = {key: value for key, value in self.details().items() if key != "stage"}
        return {"formation": {**facts, "changes": [dict(each) for each in self._changes]}}

    def memory(self) -> Itinerary:
        asked = self._asked
        if asked == self.settings.arrangement:
            asked = Arrangement()
        return Itinerary(self._passed, asked.shape, asked.spacing, asked.offsets, asked.graph)

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Itinerary):
            self._passed = memory.passed
            asked = Arrangement(
                shape=memory.shape,
                spacing=memory.spacing,
                offsets=memory.offsets,
                graph=memory.graph,
            )
            self._asked = self._asked if asked == Arrangement() else asked
