"""`feed` on the coordinator: keeps the queue and, for `optimal`, the plan."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from embodied_swarm.algorithms.anytime import finish
from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behavior_api.membership import Membership
from embodied_swarm.behaviors.feed.embodied import Queue
from embodied_swarm.behaviors.feed.meeting_poses import (
    MeetingPoses,
    choose_meeting_poses,
    waiting_distances,
)
from embodied_swarm.behaviors.feed.planning import Feeding, Itinerary, Opening
from embodied_swarm.behaviors.feed.settings import FeedSettings
from embodied_swarm.behaviors.feed.unaided import Round, Turn, Visits
from embodied_swarm.motion.approach import Approach
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.motion.background import BackgroundPlan, SlicedPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.meeting import allowance, have_met
from embodied_swarm.motion.obstacle_layer import standing_bodies
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Meeting, Payload, Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import LARGEST, Invalid
from embodied_swarm.world.routes import travel_distance

_REPLAN_PERIOD = 2.0
"""Seconds between plans, which keeps their cost small beside that of the ticks."""
_SETTLED = 0.5
"""Seconds for which both must have stood, unmet, before one closes in."""
_PER_WORKER = 1e4
"""Metres of work that a meeting counts as, which is more than any drive."""
_AT_PLACE = 0.7
"""The share of the tolerance to which the tanker drives to a place, so noise leaves it inside."""
_EXACT = 1e-3
"""Metres from a place within which an ideal tanker, which has no noise, stands on it."""


@dataclass(frozen=True)
class FeedMemory(Payload, tag="feed.memory"):
    queue: tuple[str, ...]
    ordered: bool
    meetings: tuple[Meeting, ...]
    home: complex | None


class FeedDirector(Director[FeedSettings]):
    meetings: tuple[Meeting, ...]

    def __init__(self, step: FeedSettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self.meetings, self._margins = (), Margins.of(scene)
        gap = step.meet_range - allowance(scene, scene.robots[step.tanker], step.meet_range)
        self._feeding = Feeding(scene, step.tanker, gap, places=step.places)
        self._queue = step.members(scene)[1:]
        """Every worker still to be met, silent ones too."""
        self._ordered: frozenset[str] = frozenset()
        """Those that have been given their turn."""
        self._active: tuple[str, ...] = ()
        self._plan: SlicedPlan[Itinerary] = SlicedPlan(planner)
        self._revision: SlicedPlan[Itinerary] = SlicedPlan(planner)
        """New stops after a change of the obstacle layer. The team does not wait for them."""
        self._points: dict[str, complex] = {}
        self._waits: dict[str, float] = {}
        self._posing: BackgroundPlan[MeetingPoses | None] = BackgroundPlan(planner)
        self._poses: MeetingPoses | None = None
        self._standing: dict[str, complex] | None = None
        """Where the other robots stood when the poses of the next meeting were chosen."""
        self._planned = self._last_moved = -math.inf
        self._apart = 0.0
        self._said: dict[str, complex] = {}
        """Where the robots were when the queue last changed."""
        self._missed: Payload | None = None
        """The tanker's last report to a coordinator that has since died."""
        self._closing_in = self._requested = self._stale = False

    def step(self, team: Team) -> Direction:
        tanker, alive = self.settings.tanker, {**team.others, **team.members}
        if tanker not in alive:
            return Direction(remaining=math.inf)
        if self.settings.returns and self._feeding.home is None:
            self._feeding = replace(self._feeding, home=alive[tanker].position)
        places = {name: status.position for name, status in alive.items()}
        if self.settings.autonomy:
            self._note_visits(team.now, self._missed or alive[tanker].report)
        else:
            self._note_meeting(team.now, alive)
        if failure := self._keep_planned(alive, places):
            return Direction(failure=failure)
        active = tuple(name for name in self._queue if name in alive)
        if self._plan.is_pending:
            self._active = ()
            return Direction(self._set_off(self._plan.draft, places))
        if active != self._active:
            self._active, self._planned, self._last_moved = active, -math.inf, team.worked
            self._said = places
            self._drop_poses()
        if not active:
            return self._finish(alive[tanker])
        optimal = self.settings.method == "optimal"
        if due := team.worked - self._planned >= _REPLAN_PERIOD:
            self._planned = team.worked
            self._measure_apart(places)
            if optimal:
                self._revise_stops(places)
        if optimal and (self._take_revision() or due):
            self._make_room(alive, places)
        tasks = self._approaches(team.worked, alive) if optimal else self._places_in_line()
        left = _PER_WORKER * len(active) + self._apart
        if optimal:
            left += alive[tanker].remaining + alive[active[0]].remaining
        # A request adds work, so the watch on progress begins again.
        requested, self._requested = self._requested, False
        return Direction(tasks, remaining=None if requested else left)

    def layer_changed(self) -> None:
        self._feeding, self._stale = replace(self._feeding, scene=self.scene), True

    def request(self, request: Membership) -> None:
        joining, leaving = request.changes()
        if not joining + leaving:
            raise Invalid("a request to feed needs join or leave")
        if self.settings.tanker in joining + leaving:
            raise Invalid(f"{self.settings.tanker} is the tanker, not a worker")
        if absent := [name for name in leaving if name not in self._queue]:
            raise Invalid(f"{absent[0]} is not in the queue")
        joining = tuple(name for name in joining if name not in self._queue)
        self._queue = (*(name for name in self._queue if name not in leaving), *joining)
        self._ordered -= {*joining}
        self._requested |= bool(joining)

    def _note_meeting(self, now: float, alive: Mapping[str, Status]) -> None:
        tanker = alive[self.settings.tanker]
        head = alive.get(self._active[0]) if self._active else None
        if head is None or head.name not in self._queue or not self._may_meet(tanker, head.name):
            return
        if have_met(self.scene, tanker, head):
            self._record(now, head.name)

    def _note_visits(self, now: float, report: Payload | None) -> None:
        """Takes the tanker's word for the meetings, each of them once."""
        self._missed = None
        for number, worker, age in report.visits if isinstance(report, Visits) else ():
            if number >= len(self.meetings):
                # A restarted coordinator's clock has not counted the time for which it was dead.
                self._record(max(now - age, *(each.time for each in self.meetings), 0.0), worker)

    def _record(self, time: float, worker: str) -> None:
        self.meetings += (Meeting(time, self.settings.tanker, worker),)
        self._queue = tuple(name for name in self._queue if name != worker)
        self._points.pop(worker, None)

    def _may_meet(self, tanker: Status, head: str) -> bool:
        """With `places`, only once the tanker stands at the one that the plan has for `head`."""
        if self.settings.places is None:
            return True
        there = abs(tanker.position - self._points[head])
        ideal = self.scene.robots[tanker.name].ideal
        return there <= (_EXACT if ideal else self.settings.tolerance)

    def _keep_planned(self, alive: Mapping[str, Status], places: dict[str, complex]) -> str:
        """Plans if the queue has newcomers, or has changed among walls. Returns any failure."""
        waiting = [name for name in self._queue if name in alive]
        if not self._plan.is_pending and waiting:
            newcomers = not self._ordered.issuperset(waiting)
            placed = self._feeding.is_convex or self._points.keys() == set(waiting)
            if newcomers or (self.settings.method == "optimal" and not placed):
                order = self.settings.order if newcomers else "given"
                charges = {name: alive[name].charge for name in waiting}
                feeding = self._feeding
                if feeding.is_convex:  # Only the order is kept: make it the one that `plan` prints.
                    feeding = replace(feeding, gap=self.settings.meet_range)
                # Robots that may have to go on alone need the whole queue before they set off.
                search = feeding.search(order, waiting, places, charges)
                self._plan.start(search, in_one_slice=bool(self.settings.autonomy))
                self._revision.cancel()
        if (itinerary := self._plan.advance()) is None:
            return ""
        queue, points, energy = itinerary
        if math.isinf(energy):
            return self._feeding.why_not([name for name in queue if name in alive], places)
        turns = {name: turn for turn, name in enumerate(queue)}
        self._queue = tuple(sorted(self._queue, key=lambda name: turns.get(name, len(turns))))
        self._ordered |= set(queue)
        if self.settings.method == "optimal":
            self._points = dict(zip(queue, points, strict=True))
        # The queue may have changed while the planner worked.
        return self._keep_planned(alive, places)

    def _set_off(self, opening: Opening | None, places: dict[str, complex]) -> dict[str, Task]:
        """While the search goes on, only the first meeting of its best plan is driven towards.

        It is not recorded until the search has ended, so the order is the one that `plan` prints.
        """
        if opening is None or opening.head not in places or opening.head not in self._queue:
            return {}
        tanker, head, meet_range = self.settings.tanker, opening.head, self.settings.meet_range
        if self.settings.method == "embodied":
            return {
                tanker: Queue(tanker, head, opening.second, meet_range, places[head]),
                head: Queue(tanker, tanker, opening.second, meet_range),
            }
        stop = self._feeding.allowed_stop(opening.stop)
        return {
            tanker: Approach(stop, 0.0, head, meet_range),
            head: Approach(stop, self._feeding.reach(head), tanker, meet_range),
        }

    def _measure_apart(self, places: dict[str, complex]) -> None:
        pair = self.settings.tanker, self._active[0]
        radius = min(self.scene.robots[name].radius for name in pair)
        self._apart = travel_distance(self.scene.world, radius, places[pair[0]], places[pair[1]])

    def _revise_stops(self, places: dict[str, complex]) -> None:
        """On an open floor the stops follow the robots. Among walls they follow only the layer."""
        search = self._feeding.search("given", self._active, places, {})
        if self._feeding.is_convex:
            self._points = dict(zip(self._active, finish(search).points, strict=True))
        elif self._stale and not self._revision.is_pending:
            self._revision.start(search)
            self._stale = False

    def _take_revision(self) -> bool:
        """Goes on with the revision, if there is one. Returns whether it has moved the stops."""
        revised = self._revision.advance()
        if revised is None or math.isinf(revised.energy):
            return False
        stops = dict(zip(revised.queue, revised.points, strict=True))
        self._points = {name: stops.get(name, old) for name, old in self._points.items()}
        self._drop_poses()
        return True

    def _drop_poses(self) -> None:
        self._poses, self._standing, self._closing_in = None, None, False
        self._posing.cancel()

    def _make_room(self, alive: Mapping[str, Status], places: dict[str, complex]) -> None:
        """Chooses where workers wait, and poses for the next meeting if bodies are in the way."""
        pair, robots = (self.settings.tanker, self._active[0]), self.scene.robots
        stops = {name: self._points[name] for name in self._active}
        self._waits = waiting_distances(self._feeding, stops, places)
        # Frames that drift apart cannot place one body beside another.
        if self.scene.sensing.localization != "global" or not all(robots[n].radius for n in pair):
            return
        tanker = alive[pair[0]]
        if not self._may_meet(tanker, pair[1]) or any(alive[n].state == "yielding" for n in pair):
            # Waypoints from here would be stale by the time that the two can follow them.
            self._drop_poses()
            return
        still = {n: s for n, s in alive.items() if s.state not in ("moving", "yielding")}
        bodies = [body for body in standing_bodies(self.scene, still) if body.name not in pair]
        before, slack = self._standing, self._margins.starting_tolerance
        if before is None or any(
            abs(before.get(b.name, math.inf) - b.centre) > slack for b in bodies
        ):
            self._standing, self._closing_in = {b.name: b.centre for b in bodies}, False
            self._posing.start(partial(choose_meeting_poses, self._feeding, stops, places, bodies))

    def _finish(self, tanker: Status) -> Direction:
        if (task := self._way_home()) is None:
            return Direction(done=True)
        there = abs(tanker.position - task.goal) <= self.settings.tolerance
        left = tanker.remaining if tanker.goal == task.goal or there else None
        return Direction({tanker.name: task}, left, done=there and tanker.state == "done")

    def _way_home(self) -> Arrive | None:
        home, tolerance = self._feeding.home, self.settings.tolerance
        return None if home is None else Arrive(home, tolerance=tolerance, circulate=False)

    def _places_in_line(self) -> dict[str, Task]:
        tanker, meet_range = self.settings.tanker, self.settings.meet_range
        line = (tanker, *self._active)
        after = (*self._active[1:], None)
        places = {
            name: Queue(tanker, line[index], after[index], meet_range)
            for index, name in enumerate(self._active)
        }
        said = tuple(self._said[name] for name in self._active)
        if not self.settings.autonomy:
            return {**places, tanker: Queue(tanker, self._active[0], after[0], meet_range, said[0])}
        whole = Round(self._active, said, len(self.meetings), meet_range, self._way_home())
        return {**{name: Turn(place) for name, place in places.items()}, tanker: whole}

    def _approaches(self, now: float, alive: Mapping[str, Status]) -> dict[str, Task]:
        """The tanker and the first worker drive to their meeting, and the others to wait."""
        tanker, head, robots = self.settings.tanker, self._active[0], self.scene.robots
        tasks: dict[str, Task] = {
            name: Approach(self._points[name], self._waits[name]) for name in self._active
        }
        meet_range, point = self.settings.meet_range, self._points[head]
        if not self._may_meet(alive[tanker], head):
            self._last_moved = now
            tasks[tanker] = Arrive(
                point, tolerance=_AT_PLACE * self.settings.tolerance, circulate=False
            )
            return tasks
        if self._posing.is_ready:
            self._poses = self._posing.take()
        if self._posing.is_pending:
            self._last_moved = now
            return {name: task for name, task in tasks.items() if name != head}
        if any(alive[name].state != "idle" for name in (tanker, head)):
            self._last_moved = now
        self._closing_in |= now - self._last_moved > _SETTLED
        tasks[tanker] = Approach(point, 0.0, head, meet_range)
        tasks[head] = Approach(point, self._feeding.reach(head), tanker, meet_range)
        if poses := self._poses:
            for name, other, path in ((tanker, head, poses.tanker), (head, tanker, poses.worker)):
                tasks[name] = Approach(path[-1], 0.0, other, meet_range, via=path[:-1])
        if self._closing_in:
            mover, other = sorted((tanker, head), key=lambda name: robots[name].cost)
            if self.settings.places:
                mover, other = head, tanker
            there = alive[other].position
            tasks[mover] = Approach(there, 0.0, other, meet_range, close_in=True)
            tasks[other] = Approach(there, LARGEST, mover, meet_range)
        return tasks

    def drawing(self) -> Drawing:
        tanker, points = self.settings.tanker, self._points
        spots = [Spot(meeting.worker, "good") for meeting in self.meetings]
        spots += [
            Spot(points.get(name, name), label=str(turn))
            for turn, name in enumerate(self._active, len(spots) + 1)
        ]
        lines = [Line((name, points[name]), "faint") for name in self._active if name in points]
        radius = self._margins.passing_gap
        spots += [Spot(place, "faint", radius=radius) for place in self.settings.places or ()]
        path = [points.get(name, name) for name in self._active]
        path += [] if self._feeding.home is None else [self._feeding.home]
        if path:
            lines.append(Line((tanker, *path)))
        caption = f"{len(self.meetings)} met; queue: {', '.join(self._active) or 'empty'}"
        return Drawing(tuple(lines), tuple(spots), caption)

    def details(self) -> dict[str, Any]:
        return {"queues": {self.settings.tanker: self._active}}

    def memory(self) -> FeedMemory:
        return FeedMemory(self._queue, bool(self._ordered), self.meetings, self._feeding.home)

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, FeedMemory):
            self._queue, self.meetings = memory.queue, memory.meetings
            self._ordered = frozenset(memory.queue if memory.ordered else ())
            self._feeding = replace(self._feeding, home=memory.home)

    def catch_up(self, reports: Mapping[str, Payload]) -> None:
        self._missed = reports.get(self.settings.tanker)
