"""Workers without a route. They may be busy with other jobs, so nobody knows where they will be."""

from __future__ import annotations

from embodied_swarm.behavior_api.direction import Engagement
from embodied_swarm.behaviors.service.fleet import Tanker, Worker
from embodied_swarm.behaviors.service.goals import Outcome, Terms, Visit
from embodied_swarm.behaviors.service.site import Site
from embodied_swarm.motion.approach import Approach
from embodied_swarm.settings import LARGEST

_PACE_MEMORY = 120.0
"""Seconds over which a guest's pace is averaged."""
_LEAST_PACE = 0.5
"""The share of its top speed at which a guest that has a job is expected to drive, at least."""
_HAILING = 7.0
"""Body lengths from its tanker within which a guest stops for it."""
_MOVED = 2.0
"""Body lengths that a guest may go before its tanker is sent its new place."""


class Guest(Worker):
    """It keeps its post until another job first takes it. From then on its stop goes with it."""

    engagement: Engagement | None = None
    has_roamed = False
    _mean_speed = 0.0

    @property
    def can_charge(self) -> bool:
        return self.engagement != "bound" and super().can_charge

    def engage(self, engagement: Engagement | None) -> None:
        if engagement and not self.has_roamed:
            self.has_roamed, self._mean_speed = True, self.robot.max_speed
            if self.is_at_post:
                self.task = None
        self.engagement = engagement

    def move_stop(self, site: Site) -> None:
        if self.has_roamed and self.alive and self.stops:
            self.stops = [site.move_stop(self.stops[0], self.status.position, self.robot.radius)]

    def resume(self, arc: float | None = None) -> None:
        super().resume(arc)
        if self.has_roamed:
            self.task, self.to_join = None, 0.0

    def follow(self, seconds: float) -> None:
        super().follow(seconds)
        if not self.has_roamed:
            return
        self.at_work, self.is_returning = not (self.task or self.parked), False
        if self.at_work:
            speed = abs(self.status.velocity)
            self._mean_speed += (speed - self._mean_speed) * seconds / _PACE_MEMORY
        least = _LEAST_PACE * self.robot.max_speed if self.engagement else 0.0
        self.pace = max(self._mean_speed, least)


class Chase(Visit):
    """The tanker makes for a guest while that goes on with its job. The guest stops when the tanker
    is near or is overdue, at the first place where it blocks nobody."""

    def __init__(self, terms: Terms, site: Site, tanker: Tanker, worker: Worker) -> None:
        super().__init__(terms, tanker, worker, worker.stops[0], 0.0)
        self._site, self._expected = site, LARGEST

    def expect(self, now: float, meeting: float, end: float) -> None:
        super().expect(now, meeting, end)
        self._expected, self.deadline = meeting, LARGEST

    def step(self, now: float, seconds: float) -> Outcome:
        if self.stage != "travel":
            return super().step(now, seconds)
        tanker, worker, body = self.tanker, self.worker, self._margins.body
        here = worker.status.position
        if abs(here - self.stop.stand) > _MOVED * body:
            self.stop = worker.stops[0]
            tanker.task = Approach(self.stop.stand, 0.0)
        apart = abs(tanker.status.position - here)
        is_near = apart < _HAILING * body and self._site.world.in_sight(
            here, tanker.status.position
        )
        stands = self._margins.is_stopped(worker.status.velocity)
        may_stop = stands or self._site.has_room(here, worker.robot.radius)
        if worker.parked or ((is_near or now > self._expected) and may_stop):
            self.stage, self._halted = "halt", now
            metres = max(apart, tanker.status.remaining)
            super().expect(now, now + 2 * metres / tanker.robot.max_speed, self.end)
            tanker.task = Approach(here, 0.0, worker.name, self._range)
            worker.task = Approach(here, LARGEST, tanker.name, self._range)
        return ""
