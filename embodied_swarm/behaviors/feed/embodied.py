"""`method: embodied` on the robot: Litus's Algorithm 2, from bearings to two queue neighbours."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from embodied_swarm.algorithms.feeding import tanker_pull, worker_pull
from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.geometry import unit
from embodied_swarm.motion.margins import Margins, arrival_speed
from embodied_swarm.motion.meeting import meet, meeting_distance
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.motion.search import Search
from embodied_swarm.protocol.specs import RobotSpec, Scene

_SET_OFF = 1.12
"""A noisy worker at rest waits for a pull this much above its cost, or it would chatter."""
_HIDDEN = 3.0
"""Seconds after which an unseen neighbour's last track is too uncertain to steer by."""
_STALLED = 8.0
"""Seconds without closing on its partner after which a robot goes straight for it. Bodies
and walls void Theorem 3's promise that the two keep closing."""
_PROGRESS = 2.5
"""Resolutions that count as closing on it."""
_STRIDE = 2.8
"""Body lengths for which a worker in line means to keep its direction, at most."""


@dataclass(frozen=True)
class Queue(Task, tag="feed.queue"):
    """A place in the queue. For the tanker, `previous` is the head, and `next` the second."""

    tanker: str
    previous: str
    next: str | None
    meet_range: float
    said: complex | None = None
    """For the tanker: where the head said that it was. A search for it begins there."""

    @property
    def watch(self) -> tuple[str, ...]:
        return (self.previous, self.next) if self.next else (self.previous,)

    def controller(self, robot: RobotSpec, scene: Scene) -> QueueController:
        return QueueController(robot, scene)


class QueueController(Controller[Queue]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._search = Search(robot, scene)
        self._to_previous, self._to_next = Navigator(robot, scene), Navigator(robot, scene)
        self._moving = False
        self._margins = margins = Margins.of(scene)
        self._progress = ProgressChecker(
            _PROGRESS * margins.resolution, _STALLED * margins.patience
        )
        self._partner = ""

    def step(self, task: Queue, view: View) -> Intent:
        if task.tanker in (self.robot.name, task.previous):
            intent = self._meet_partner(task, view)
        else:
            intent = self._wait_in_line(task, view)
        self._moving = bool(intent.velocity)
        return intent

    def _meet_partner(self, task: Queue, view: View) -> Intent:
        """The tanker and the head of the queue."""
        robot, partner = self.robot, view.tracks.get(task.previous)
        if meeting := meet(robot, self.scene, view, task.previous, task.meet_range):
            return meeting
        is_tanker = robot.name == task.tanker
        if partner is None or partner.age > _HIDDEN:
            if not is_tanker:
                return Intent(state="idle")
            return self._search.seek(task.previous, view, None if partner else task.said)
        reach = meeting_distance(self.scene, robot, partner.spec, task.meet_range)
        straight = self._to_previous.toward(view, partner.position, within=reach)
        if straight.state != "moving":
            return straight if straight.state == "stuck" else Intent(state="idle")
        mine, theirs = robot.cost, partner.spec.cost
        onward = self._bearing(self._to_next, task.next, view)
        if not onward:
            # The cheaper of the last two goes; on a tie, the tanker.
            pull, goes = straight.velocity, mine <= theirs if is_tanker else mine < theirs
        elif is_tanker:
            pull = tanker_pull(straight.velocity, onward, mine, theirs)
            goes = abs(pull) >= mine
        else:
            pull = worker_pull(straight.velocity, onward, theirs)
            goes = self._exceeds(pull)
        if task.previous != self._partner:
            self._partner = task.previous
            self._progress.reset()
        stalled = self._progress.stalled or self._progress.update(view.now, straight.remaining)
        if (stalled or straight.blocked) and (goes or is_tanker):
            return straight
        if not goes:
            return Intent(state="idle")
        straight.velocity = unit(pull) * min(abs(straight.velocity), self._top_speed(task))
        return straight

    def _wait_in_line(self, task: Queue, view: View) -> Intent:
        pulls, room, hold = [], math.inf, 0.0
        tanker_cost = self.scene.robots[task.tanker].cost
        for navigator, name in ((self._to_previous, task.previous), (self._to_next, task.next)):
            track = view.tracks.get(name or "")
            if name is None:
                pulls.append(0j)
                continue
            if track is None or track.age > _HIDDEN:
                return Intent(state="idle")
            apart = abs(track.position - view.position)
            near = self._reach(task, name) + (self._margins.lane_gap if self.robot.radius else 0.0)
            if apart < near:
                # Where two robots coincide, the cost has a kink that resists either way.
                pulls.append(0j)
                hold += tanker_cost
            else:
                pulls.append(self._bearing(navigator, name, view))
                room = min(room, apart - near)
        pull = worker_pull(pulls[0], pulls[1], tanker_cost)
        if not self._exceeds(pull, hold):
            return Intent(state="idle")
        reach = min(room + self._margins.passing_gap, _STRIDE * self._margins.body)
        speed = min(
            self._top_speed(task),
            arrival_speed(self.robot, self.scene, room + self._margins.resolution),
        )
        if not self.robot.ideal:
            # A pull that barely outweighs the cost may be noise, so it is followed slowly.
            speed *= min(0.25 + 2 * (abs(pull) / self.robot.cost - 1), 1.0)
        return Intent(cmath.rect(speed, cmath.phase(pull)), reach)

    def _bearing(self, navigator: Navigator, name: str | None, view: View) -> complex:
        """Along the route to a neighbour's last track. Zero if it has none, or must wait."""
        track = view.tracks.get(name or "")
        return 0j if track is None else navigator.toward(view, track.position).velocity

    def _exceeds(self, pull: complex, hold: float = 0.0) -> bool:
        """On a tie the worker stays."""
        margin = 1 + 1e-9 if self._moving or self.robot.ideal else _SET_OFF
        return abs(pull) > self.robot.cost * margin + hold

    def _reach(self, task: Queue, other: str) -> float:
        return task.meet_range + self.robot.radius + self.scene.robots[other].radius

    def _top_speed(self, task: Queue) -> float:
        """Theorem 3 needs steps shorter than half the reach. With no reach, it must still move."""
        reach = max(self._reach(task, task.previous), 1.25 * self._margins.resolution)
        return min(self.robot.max_speed, 0.45 * reach * self.scene.rate)
