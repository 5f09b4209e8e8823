"""One journey under way: the lead's pace, the changes of shape and graph, and the tasks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from embodied_swarm.algorithms.control_graphs import ControlGraph
from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behaviors.formation.adapting import Change
from embodied_swarm.behaviors.formation.following import Keeping
from embodied_swarm.behaviors.formation.handover import Handover
from embodied_swarm.behaviors.formation.journey import Journey
from embodied_swarm.behaviors.formation.layout import Layout
from embodied_swarm.behaviors.formation.leading import Progress, Stand
from embodied_swarm.protocol.messages import Status

_EASY_LAG, _HALTING_LAG = 0.2, 0.8
"""Metres of a follower's lag at which the lead begins to slow, and at which it stops."""
_PACE_AHEAD = 0.2
"""Metres a second by which the pace may exceed the lead's speed, in case it is held up."""


class Drift(NamedTuple):
    """How a follower's frame differs from the plan's, near its place."""

    shift: complex = 0j
    skew: float = 0.0


class Convoy:
    def __init__(
        self, journey: Journey, drifts: dict[str, Drift], gain: float, tolerance: float, tick: float
    ) -> None:
        """It keeps `drifts` up to date."""
        self.journey, self._gain, self._tolerance, self._tick = journey, gain, tolerance, tick
        self.station = float(journey.course.stations[journey.schedule.begin])
        self.layout = journey.schedule.layout
        """The shape that it holds, or is changing to."""
        self.handover = Handover(self.layout.graph)
        self.change: Change | None = None
        """The change in hand."""
        self.pace = self.lag = 0.0
        self.arrived = not journey.course.length
        self._drifts = drifts
        self._skews = {name: each.skew for name, each in drifts.items() if each.skew}
        self._begun: Change | None = None
        self._stroke = 0
        self._now: float | None = None

    @property
    def graph(self) -> ControlGraph:
        return self.handover.graph

    @property
    def sample(self) -> int:
        return self.journey.course.sample(self.station)

    def held_at(self, sample: int) -> Layout:
        """The places at `sample`, which may be part of the way through a change."""
        return Layout(self.layout.name, self.journey.offsets[:, sample], self.graph)

    def step(self, now: float, members: Mapping[str, Status], halt: bool) -> dict[str, Task]:
        dt, self._now = min(now - (self._now or now), 2 * self._tick), now
        journey, lead = self.journey, members[self.journey.crew.names[0]]
        self._note_progress(lead)
        reports = {n: s.report for n, s in members.items() if isinstance(s.report, Keeping)}
        self.lag = max((report.lag for report in reports.values()), default=0.0)
        self._change_graph(now)
        # A follower that is in a fault reports nothing, and has stopped.
        self._set_pace(dt, abs(lead.velocity), halt or len(reports) < len(members) - 1)
        # The lead's report is a tick old, and the orders take another to arrive.
        station, pace = self.station + 2 * self._tick * self.pace, round(self.pace, 2)
        follows = journey.follow_tasks(self.graph, station, pace, self._gain)
        then = dict(zip(journey.crew.names, journey.places_at(self.station), strict=True))
        standing = not journey.course.length
        for name, report in reports.items():
            if name not in follows:
                continue
            if report.blind:
                ahead = follows[name].rate * (station - self.station)
                hint = then[name] + ahead + self._drifts.get(name, Drift()).shift
                follows[name] = replace(follows[name], hint=hint)
            elif self.lag < _EASY_LAG:
                shift = members[name].position + report.miss - then[name]
                self._drifts[name] = Drift(shift, report.skew)
        for name in self._skews.keys() & follows.keys():
            follows[name] = replace(follows[name], skew=self._skews[name])
        if standing:
            follows = {n: replace(each, tolerance=self._tolerance) for n, each in follows.items()}
            return {lead.name: Stand(*journey.course.end, self._tolerance), **follows}
        return {lead.name: journey.lead_task(self.station, self._stroke, pace), **follows}

    def _note_progress(self, lead: Status) -> None:
        course = self.journey.course
        if not course.length or not isinstance(lead.report, Progress):
            return
        self.station = lead.report.station
        end = course.stations[course.stroke(self._stroke)[1]]
        if self.station >= end - 1e-3 and self.lag < _HALTING_LAG:
            if self._stroke < len(course.cusps):
                self._stroke, self.pace = self._stroke + 1, 0.0
            else:
                self.arrived = True

    def _change_graph(self, now: float) -> None:
        journey, sample = self.journey, self.sample
        latest = journey.change_at(sample)
        if latest is not None and latest is not self._begun:
            self.change = self._begun = latest
            self.layout = latest.layout
            self.handover.begin(latest.layout.graph)
        if (change := self.change) is None:
            return

        def moved(name: str) -> float:
            begin, end = change.morph.spans[journey.crew.names.index(name)]
            return (sample - change.begin - begin) / (end - begin) if end > begin else 1.0

        offsets = journey.offsets[:, sample]
        self.handover.advance(now, moved, lambda a, b: journey.crew.sees(offsets, a, b))
        if sample >= change.end and self.handover.is_done and self.lag < _EASY_LAG:
            self.change = None

    def _set_pace(self, dt: float, lead_speed: float, halt: bool) -> None:
        journey = self.journey
        here, soon = self.sample, journey.course.sample(self.station + 3 * self._tick * self.pace)
        limit = float(journey.limits[here : soon + 1].min())
        share = min(max((_HALTING_LAG - self.lag) / (_HALTING_LAG - _EASY_LAG), 0.0), 1.0)
        wanted = 0.0 if halt or not journey.course.length else limit * share
        rising = min(self.pace + journey.accel * dt, lead_speed + _PACE_AHEAD)
        self.pace = min(max(wanted, self.pace - 2 * journey.accel * dt), rising)
