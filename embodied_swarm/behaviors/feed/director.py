"""`feed` on the coordinator: keeps the queue and, for `optimal`, the plan."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behavior_api.membership import Membership
from embodied_swarm.behaviors.feed.berthing import Berths, choose_berths, waiting_distances
from embodied_swarm.behaviors.feed.embodied import Queue
from embodied_swarm.behaviors.feed.planning import Feeding, Itinerary
from embodied_swarm.behaviors.feed.settings import FeedSettings
from embodied_swarm.motion.approach import Approach
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.motion.meeting import allowance, have_met
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Meeting, Payload, Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.world.routes import travel_distance

_REPLAN_PERIOD = 2.0
"""Seconds."""
_SETTLED = 0.5
"""Seconds for which both must have stood, unmet, before one closes in."""
_SHIFTED = 0.15
"""Metres by which a standing body must have moved for berths to be chosen again."""
_PER_WORKER = 1e4
"""One meeting counts as more progress than any drive."""


@dataclass(frozen=True)
class Progress(Payload, tag="feed.memory"):
    queue: tuple[str, ...]
    ordered: bool
    meetings: tuple[Meeting, ...]
    home: complex | None


class FeedDirector(Director[FeedSettings]):
    meetings: tuple[Meeting, ...]

    def __init__(self, step: FeedSettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self.meetings = ()
        gap = step.meet_range - allowance(scene, scene.robots[step.tanker], step.meet_range)
        self._feeding = Feeding(scene, step.tanker, gap, places=step.places)
        self._queue = step.members(scene)[1:]
        """Every worker still to be met, silent ones too."""
        self._ordered: frozenset[str] = frozenset()
        """Those that have been given their turn."""
        self._active: tuple[str, ...] = ()
        self._pending: Future[Itinerary] | None = None
        self._points: dict[str, complex] = {}
        self._waits: dict[str, float] = {}
        self._berthing: Future[Berths | None] | None = None
        self._standing: dict[str, complex] | None = None
        """Who stood where, when the berths of the next meeting were chosen."""
        self._planned = self._last_moved = -math.inf
        self._apart = 0.0
        self._closing_in = self._requested = False

    def step(self, team: Team) -> Direction:
        tanker, alive = self.settings.tanker, {**team.others, **team.members}
        if tanker not in alive:
            return Direction(remaining=math.inf)
        if self.settings.returns and self._feeding.home is None:
            self._feeding = replace(self._feeding, home=alive[tanker].position)
        places = {name: status.position for name, status in alive.items()}
        self._note_meeting(team.now, alive)
        if failure := self._keep_planned(alive, places):
            return Direction(failure=failure)
        active = tuple(name for name in self._queue if name in alive)
        if self._pending is not None:
            self._active = ()
            return Direction()
        if active != self._active:
            self._active, self._planned, self._closing_in = active, -math.inf, False
            self._last_moved, self._berthing, self._standing = team.now, None, None
        if not active:
            return self._finish(alive[tanker])
        if team.now - self._planned >= _REPLAN_PERIOD:
            self._planned = team.now
            self._refresh(places)
            if self.settings.method == "optimal":
                self._make_room(alive, places)
        optimal = self.settings.method == "optimal"
        tasks = self._approaches(team.now, alive) if optimal else self._places_in_line()
        left = _PER_WORKER * len(active) + self._apart
        if optimal:
            left += alive[tanker].remaining + alive[active[0]].remaining
        # A request adds work, so the watch on progress begins again.
        requested, self._requested = self._requested, False
        return Direction(tasks, remaining=None if requested else left)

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
            self.meetings += (Meeting(now, tanker.name, head.name),)
            self._queue = tuple(name for name in self._queue if name != head.name)
            self._points.pop(head.name, None)

    def _may_meet(self, tanker: Status, head: str) -> bool:
        """With `places`, only once the tanker stands at the one that the plan has for `head`."""
        if self.settings.places is None:
            return True
        there = abs(tanker.position - self._points[head])
        return there <= (1e-3 if self.scene.robots[tanker.name].ideal else self.settings.tolerance)

    def _keep_planned(self, alive: Mapping[str, Status], places: dict[str, complex]) -> str:
        """Has the planner order newcomers, and place what a tick cannot. Returns any failure."""
        waiting = [name for name in self._queue if name in alive]
        if self._pending is None and waiting:
            newcomers = not self._ordered.issuperset(waiting)
            placed = self._feeding.is_convex or self._points.keys() == set(waiting)
            if newcomers or (self.settings.method == "optimal" and not placed):
                order = self.settings.order if newcomers else "given"
                charges = {name: alive[name].charge for name in waiting}
                feeding = self._feeding
                if feeding.is_convex:  # Only the order is kept: make it the one that `plan` prints.
                    feeding = replace(feeding, gap=self.settings.meet_range)
                self._pending = self.planner(partial(feeding.plan, order, waiting, places, charges))
        if self._pending is None or not self._pending.done():
            return ""
        (queue, points, energy), self._pending = self._pending.result(), None
        if math.isinf(energy):
            return self._feeding.why_not([name for name in queue if name in alive], places)
        turns = {name: turn for turn, name in enumerate(queue)}
        self._queue = tuple(sorted(self._queue, key=lambda name: turns.get(name, len(turns))))
        self._ordered |= set(queue)
        if self.settings.method == "optimal":
            self._points = dict(zip(queue, points, strict=True))
        # The queue may have changed while the planner worked.
        return self._keep_planned(alive, places)

    def _refresh(self, places: dict[str, complex]) -> None:
        tanker, optimal = self.scene.robots[self.settings.tanker], self.settings.method == "optimal"
        ends = places[tanker.name], places[self._active[0]]
        self._apart = travel_distance(self.scene.world, tanker.radius, *ends)
        if optimal and self._feeding.is_convex:
            queue, points, _ = self._feeding.plan("given", self._active, places, {})
            self._points = dict(zip(queue, points, strict=True))
        if math.isinf(self._apart):
            self._apart = abs(ends[0] - ends[1])  # Only the smaller worker has a route.

    def _make_room(self, alive: Mapping[str, Status], places: dict[str, complex]) -> None:
        pair, robots = (self.settings.tanker, self._active[0]), self.scene.robots
        stops = {name: self._points[name] for name in self._active}
        self._waits = waiting_distances(self._feeding, stops, places)
        # Frames that drift apart cannot place one body beside another.
        if self.scene.sensing.localization != "global" or not all(robots[n].radius for n in pair):
            return
        tanker = alive[pair[0]]
        if not self._may_meet(tanker, pair[1]) or any(alive[n].state == "yielding" for n in pair):
            # Waypoints from here would be stale by the time that the two can follow them.
            self._berthing = self._standing = None
            return
        standing = {
            name: status.position
            for name, status in alive.items()
            if name not in pair
            and robots[name].radius
            and status.state not in ("moving", "yielding")
        }
        before = self._standing
        if before is None or any(
            abs(before.get(name, math.inf) - place) > _SHIFTED for name, place in standing.items()
        ):
            self._standing, self._closing_in = standing, False
            work = partial(choose_berths, self._feeding, stops, places, list(standing))
            self._berthing = self.planner(work)

    def _finish(self, tanker: Status) -> Direction:
        home = self._feeding.home
        if home is None:
            return Direction(done=True)
        task = Arrive(home, tolerance=self.settings.tolerance, circulate=False)
        there = abs(tanker.position - home) <= self.settings.tolerance
        left = tanker.remaining if tanker.goal == home or there else None
        return Direction({tanker.name: task}, left, done=there and tanker.state == "done")

    def _places_in_line(self) -> dict[str, Task]:
        tanker, meet_range = self.settings.tanker, self.settings.meet_range
        line = (tanker, *self._active)
        after = (*self._active[1:], None)
        tasks: dict[str, Task] = {
            name: Queue(tanker, line[index], after[index], meet_range)
            for index, name in enumerate(self._active)
        }
        tasks[tanker] = Queue(tanker, self._active[0], after[0], meet_range)
        return tasks

    def _approaches(self, now: float, alive: Mapping[str, Status]) -> dict[str, Task]:
        tanker, head, robots = self.settings.tanker, self._active[0], self.scene.robots
        tasks: dict[str, Task] = {
            name: Approach(self._points[name], self._waits[name]) for name in self._active
        }
        meet_range, point = self.settings.meet_range, self._points[head]
        if not self._may_meet(alive[tanker], head):
            self._last_moved = now
            tasks[tanker] = Arrive(point, tolerance=0.7 * self.settings.tolerance, circulate=False)
            return tasks
        if self._berthing is not None and not self._berthing.done():
            self._last_moved = now
            return {name: task for name, task in tasks.items() if name != head}
        if any(alive[name].state != "idle" for name in (tanker, head)):
            self._last_moved = now
        self._closing_in |= now - self._last_moved > _SETTLED
        tasks[tanker] = Approach(point, 0.0, head, meet_range)
        tasks[head] = Approach(point, self._feeding.reach(head), tanker, meet_range)
        if self._berthing is not None and (berths := self._berthing.result()):
            for name, other, way in ((tanker, head, berths.tanker), (head, tanker, berths.worker)):
                tasks[name] = Approach(way[-1], 0.0, other, meet_range, via=way[:-1])
        if self._closing_in:
            mover, other = sorted((tanker, head), key=lambda name: robots[name].cost)
            if self.settings.places:
                mover, other = head, tanker
            there = alive[other].position
            tasks[mover] = Approach(there, 0.0, other, meet_range, close_in=True)
            tasks[other] = Approach(there, 1e6, mover, meet_range)
        return tasks

    def drawing(self) -> Drawing:
        tanker, points = self.settings.tanker, self._points
        spots = [Spot(meeting.worker, "good") for meeting in self.meetings]
        spots += [
            Spot(points.get(name, name), label=str(turn))
            for turn, name in enumerate(self._active, len(spots) + 1)
        ]
        lines = [Line((name, points[name]), "faint") for name in self._active if name in points]
        spots += [Spot(place, "faint", radius=0.2) for place in self.settings.places or ()]
        way = [points.get(name, name) for name in self._active]
        way += [] if self._feeding.home is None else [self._feeding.home]
        if way:
            lines.append(Line((tanker, *way)))
        caption = f"{len(self.meetings)} met; queue: {', '.join(self._active) or 'empty'}"
        return Drawing(tuple(lines), tuple(spots), caption)

    def details(self) -> dict[str, Any]:
        return {"queues": {self.settings.tanker: self._active}}

    def memory(self) -> Progress:
        return Progress(self._queue, bool(self._ordered), self.meetings, self._feeding.home)

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Progress):
            self._queue, self.meetings = memory.queue, memory.meetings
            self._ordered = frozenset(memory.queue if memory.ordered else ())
            self._feeding = replace(self._feeding, home=memory.home)
