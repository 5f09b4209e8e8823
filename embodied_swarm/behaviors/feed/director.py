"""`feed` on the coordinator: keeps the queue and, for `optimal`, the plan."""

from __future__ import annotations

import math
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from embodied_swarm.behaviors.control import Task
from embodied_swarm.behaviors.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.feed.embodied import Queue
from embodied_swarm.behaviors.feed.meeting import allowance, have_met
from embodied_swarm.behaviors.feed.optimal import Approach
from embodied_swarm.behaviors.feed.planning import Feeding
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Meeting, Payload
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.routes import travel_distance

if TYPE_CHECKING:
    from embodied_swarm.behaviors.feed.step import Feed

_REPLAN_PERIOD = 2.0
"""Seconds."""
_STAND_BACK = 1.2
"""Metres outside its reach at which a worker with a body waits for its turn. Waiting is free."""
_SETTLED = 0.5
"""Seconds for which both must have stood, unmet, before one closes in."""
_PER_WORKER = 1e4
"""One meeting counts as more progress than any drive."""


@dataclass(frozen=True)
class Progress(Payload):
    queue: tuple[str, ...] | None
    meetings: tuple[Meeting, ...]


class FeedDirector(Director["Feed"]):
    meetings: tuple[Meeting, ...]

    def __init__(self, step: Feed, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self.meetings = ()
        gap = step.meet_range - allowance(scene.robots[step.tanker], step.meet_range)
        self._feeding = Feeding(scene, step.tanker, gap)
        self._ordering: Future[tuple[str, ...]] | None = None
        self._queue: tuple[str, ...] | None = None
        """Every worker still to be met, silent ones too."""
        self._active: tuple[str, ...] = ()
        self._points: dict[str, complex] = {}
        self._planned = self._last_moved = -math.inf
        self._closing_in = False

    def step(self, team: Team) -> Direction:
        tanker = self.settings.tanker
        if tanker not in team.members:
            return Direction(remaining=math.inf)
        places = {name: status.position for name, status in team.members.items()}
        if self._queue is None:
            if self._ordering is None:
                self._ordering = self.planner(
                    partial(
                        Feeding(self.scene, tanker, self.settings.meet_range).queue,
                        self.settings.order,
                        places,
                    )
                )
            if not self._ordering.done():
                return Direction()
            self._queue = self._ordering.result()
        active = self._advance(self._queue, team)
        if active != self._active:
            self._active, self._planned, self._closing_in = active, -math.inf, False
            self._last_moved = team.now
        if not active:
            return Direction(done=True)
        optimal = self.settings.method == "optimal"
        tasks = self._approaches(team, places) if optimal else self._places_in_line()
        robot = self.scene.robots[tanker]
        apart = travel_distance(self.scene.world, robot.radius, places[tanker], places[active[0]])
        if optimal:
            apart = team.members[tanker].remaining + team.members[active[0]].remaining + apart
        return Direction(tasks, remaining=_PER_WORKER * len(active) + apart)

    def _advance(self, queue: tuple[str, ...], team: Team) -> tuple[str, ...]:
        """Takes a worker that has been met off the queue. Returns those on it that are alive."""
        tanker = self.settings.tanker
        known = {tanker, *queue, *(meeting.worker for meeting in self.meetings)}
        queue += tuple(name for name in team.members if name not in known)
        head = next((name for name in queue if name in team.members), None)
        if head is not None and have_met(self.scene, team.members[tanker], team.members[head]):
            self.meetings += (Meeting(team.now, tanker, head),)
            queue = tuple(name for name in queue if name != head)
        self._queue = queue
        return tuple(name for name in queue if name in team.members)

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

    def _approaches(self, team: Team, places: dict[str, complex]) -> dict[str, Task]:
        tanker, head, robots = self.settings.tanker, self._active[0], self.scene.robots
        if team.now - self._planned >= _REPLAN_PERIOD:
            points, _ = self._feeding.points(self._active, places)
            self._points, self._planned = dict(zip(self._active, points, strict=True)), team.now
        if any(team.members[name].state != "idle" for name in (tanker, head)):
            self._last_moved = team.now
        self._closing_in |= team.now - self._last_moved > _SETTLED
        tasks: dict[str, Task] = {
            name: Approach(
                point, self._feeding.reach(name) + _STAND_BACK * bool(robots[name].radius)
            )
            for name, point in self._points.items()
        }
        meet_range, point = self.settings.meet_range, self._points[head]
        tasks[tanker] = Approach(point, 0.0, head, meet_range)
        tasks[head] = Approach(point, self._feeding.reach(head), tanker, meet_range)
        if self._closing_in:
            mover, other = sorted((tanker, head), key=lambda name: robots[name].cost)
            tasks[mover] = Approach(places[other], 0.0, other, meet_range, close_in=True)
            tasks[other] = Approach(places[other], 1e6, mover, meet_range)
        return tasks

    def drawing(self) -> Drawing:
        tanker, points = self.settings.tanker, self._points
        spots = [Spot(meeting.worker, "good") for meeting in self.meetings]
        spots += [
            Spot(points.get(name, name), label=str(turn))
            for turn, name in enumerate(self._active, len(spots) + 1)
        ]
        lines = [Line((name, points[name]), "faint") for name in self._active if name in points]
        if self._active:
            lines.append(Line((tanker, *(points.get(name, name) for name in self._active))))
        caption = f"{len(self.meetings)} met; queue: {', '.join(self._active) or 'empty'}"
        return Drawing(tuple(lines), tuple(spots), caption)

    def details(self) -> dict[str, Any]:
        return {"queues": {self.settings.tanker: self._active}}

    def memory(self) -> Progress:
        return Progress(self._queue, self.meetings)

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Progress):
            self._queue, self.meetings = memory.queue, memory.meetings
