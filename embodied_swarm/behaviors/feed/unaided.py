"""`method: embodied` with `autonomy`: the queue moves on by what robots see, not by the radio.

The thesis broadcasts each meeting. Here the tanker has the whole queue, and keeps the record. A
worker moves up when it sees the tanker stand beside the worker before it. One that misses that, or
is mistaken, only costs energy: the tanker goes to a worker that does not come.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from embodied_swarm.behavior_api.control import Controller, Intent, Task, Track, View
from embodied_swarm.behaviors.feed.embodied import Queue, QueueController
from embodied_swarm.motion.arrive import Arrive, ArriveController
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.meeting import FRESH, Met
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene

_DWELL = 0.5
"""Seconds for which the tanker stands with a worker, so that the worker and the next can see it."""
_SEEN_FROM_AFAR = 4.0
"""Resolutions by which a worker may misjudge the gap between two other robots."""


class Visit(NamedTuple):
    number: int
    """How many meetings the step had before this one."""
    worker: str
    age: float
    """Seconds since it took place. Robots' clocks disagree, so a time would say nothing."""


@dataclass(frozen=True)
class Visits(Payload, tag="feed.visits"):
    """The tanker's report of the meetings that the coordinator has yet to note."""

    visits: tuple[Visit, ...]


@dataclass(frozen=True)
class Round(Task, tag="feed.round"):
    """The tanker's task: meet the workers in this order, then go `home` if there is one."""

    workers: tuple[str, ...]
    places: tuple[complex, ...]
    """Where each said that it was, which is where the search for it begins."""
    noted: int
    """How many meetings the coordinator knows of."""
    meet_range: float
    home: Arrive | None

    @property
    def watch(self) -> tuple[str, ...]:
        return self.workers

    def controller(self, robot: RobotSpec, scene: Scene) -> RoundController:
        return RoundController(robot, scene)


@dataclass(frozen=True)
class Turn(Task, tag="feed.turn"):
    """A worker's task: its place in the queue, from which it moves up by itself."""

    place: Queue

    @property
    def watch(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.place.watch, self.place.tanker)))

    def controller(self, robot: RobotSpec, scene: Scene) -> TurnController:
        return TurnController(robot, scene)


class RoundController(Controller[Round]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._queue, self._arrive = QueueController(robot, scene), ArriveController(robot, scene)
        self._slow = Margins.of(scene).speed_uncertainty
        self._met: list[tuple[int, str, float]] = []
        """Each meeting's number, worker and time, by this robot's clock."""

    def step(self, task: Round, view: View) -> Intent:
        self._queue.scene = self._arrive.scene = self.scene
        self._met = [each for each in self._met if each[0] >= task.noted]
        met = {worker for _, worker, _ in self._met}
        left = [each for each in zip(task.workers, task.places, strict=True) if each[0] not in met]
        if self._met and view.now - self._met[-1][2] < _DWELL:
            intent = Intent(state="idle")
        elif left:
            (head, place), second = left[0], left[1][0] if left[1:] else None
            turn = Queue(self.robot.name, head, second, task.meet_range, place)
            intent = self._queue.step(turn, view)
            if intent.report == Met(head) and self._both_stand(view, view.tracks[head]):
                self._met.append((task.noted + len(self._met), head, view.now))
        else:
            intent = self._arrive.step(task.home, view) if task.home else Intent(state="done")
        intent.report = Visits(tuple(Visit(n, who, view.now - at) for n, who, at in self._met))
        return intent

    def _both_stand(self, view: View, worker: Track) -> bool:
        return all(
            spec.ideal or abs(velocity) < self._slow
            for spec, velocity in ((self.robot, view.velocity), (worker.spec, worker.velocity))
        )


class TurnController(Controller[Turn]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._queue, self._margins = QueueController(robot, scene), Margins.of(scene)
        self._task: Turn | None = None
        self._is_first = self._is_fed = False

    def step(self, task: Turn, view: View) -> Intent:
        self._queue.scene, place = self.scene, task.place
        if task != self._task:
            self._task, self._is_first, self._is_fed = task, place.previous == place.tanker, False
        tanker, before = view.tracks.get(place.tanker), view.tracks.get(place.previous)
        if tanker and tanker.age <= FRESH and self._stands(tanker):
            reach, margins = tanker.spec.radius + place.meet_range, self._margins
            # The tanker goes by its own measure of a gap, which differs by the noise of both.
            noise = 0.0 if self.robot.ideal else margins.resolution
            if abs(tanker.position - view.position) <= reach + self.robot.radius + noise / 2:
                self._is_fed |= self._is_first or tanker.rested >= _DWELL
            elif before and not self._is_first:
                apart = abs(tanker.position - before.position)
                self._is_first = apart <= reach + before.spec.radius + _SEEN_FROM_AFAR * noise
        if self._is_fed:
            return Intent(state="idle")
        return self._queue.step(
            replace(place, previous=place.tanker) if self._is_first else place, view
        )

    def _stands(self, tanker: Track) -> bool:
        return tanker.spec.ideal or abs(tanker.velocity) < 2 * self._margins.speed_uncertainty
