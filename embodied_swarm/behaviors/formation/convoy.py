"""One trajectory under way: the lead's pace, the changes of shape and graph, and the tasks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from embodied_swarm.algorithms.control_graphs import ControlGraph
from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behaviors.formation.adapting import Change
from embodied_swarm.behaviors.formation.following import FollowReport
from embodied_swarm.behaviors.formation.handover import Handover
from embodied_swarm.behaviors.formation.layout import Layout
from embodied_swarm.behaviors.formation.leading import LeadReport, Stand
from embodied_swarm.behaviors.formation.trajectory import Trajectory
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.motion.blockage import Blockage
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.routes import roadmap_for

JAMMED = 12.0
"""Seconds without progress after which waiting will not help."""
_EASY_LAG, _HALTING_LAG = 0.37, 1.48
"""Body lengths of a follower's lag at which the lead begins to slow, and at which it stops."""
_PACE_AHEAD = 0.37
"""Body lengths a second by which the pace may exceed the lead's speed, in case it is held up."""


class Drift(NamedTuple):
    """How a follower's frame differs from the plan's, near its place."""

    shift: complex = 0j
    skew: float = 0.0


class Convoy:
    def __init__(
        self,
        trajectory: Trajectory,
        drifts: dict[str, Drift],
        gain: float,
        tolerance: float,
        tick: float,
    ) -> None:
        """It keeps `drifts` up to date."""
        self.trajectory, self._gain, self._tolerance, self._tick = trajectory, gain, tolerance, tick
        self.arc = float(trajectory.path.arcs[trajectory.schedule.begin])
        self.layout = trajectory.schedule.layout
        """The shape that it holds, or is changing to."""
        self.handover = Handover(self.layout.graph)
        self.change: Change | None = None
        """The change in hand."""
        self.pace = self.lag = 0.0
        self.arrived = not trajectory.path.length
        self.wait: Blockage | None = None
        """What leaves the team no route, with the arc at which the lead is to wait for it."""
        self._body, self._drifts = trajectory.crew.margins.body, drifts
        self._skews = {name: each.skew for name, each in drifts.items() if each.skew}
        self._begun: Change | None = None
        self._stroke = 0
        self._now: float | None = None

    @property
    def graph(self) -> ControlGraph:
        return self.handover.graph

    @property
    def sample(self) -> int:
        return self.trajectory.path.index(self.arc)

    @property
    def is_waiting(self) -> bool:
        return self.wait is not None and self.arc > self.wait.arc - self._body

    def held_at(self, sample: int) -> Layout:
        """The places at `sample`, which may be part of the way through a change."""
        return Layout(self.layout.name, self.trajectory.offsets[:, sample], self.graph)

    def forming_task(self, name: str, drift: Drift, scene: Scene) -> Arrive:
        """Takes a robot to its first place, in its own frame."""
        trajectory, (shift, skew) = self.trajectory, drift
        sample, world, radius = trajectory.schedule.begin, scene.world, scene.robots[name].radius
        place = complex(trajectory.places[trajectory.crew.names.index(name), sample]) + shift
        # Drift, or a lost robot that no start of the path avoids, may leave a place no room.
        if world.clearance_at(place) < radius:
            place = roadmap_for(world, radius).nearest_free(place)
        near = trajectory.crew.margins.starting_tolerance
        return Arrive(place, trajectory.heading(name, sample) + skew, near, circulate=False)

    def advance(self, now: float, arc: float, lag: float) -> None:
        """Takes the lead's progress and the worst lag, and makes the changes that are due."""
        self.arc, self.lag = arc, lag
        self._change_graph(now)

    def share_of_pace(self, lag: float) -> float:
        """How much of its speed a robot keeps while a follower lags by so many metres."""
        return min(max((_HALTING_LAG - lag / self._body) / (_HALTING_LAG - _EASY_LAG), 0.0), 1.0)

    def step(self, now: float, members: Mapping[str, Status], halt: bool) -> dict[str, Task]:
        dt, self._now = min(now - (self._now or now), 2 * self._tick), now
        trajectory, lead = self.trajectory, members[self.trajectory.crew.names[0]]
        self._note_progress(lead)
        reports = {n: s.report for n, s in members.items() if isinstance(s.report, FollowReport)}
        self.advance(now, self.arc, max((each.lag for each in reports.values()), default=0.0))
        # A follower that is in a fault reports nothing, and has stopped.
        wait_at = None if self.wait is None else self.wait.arc
        halt = halt or len(reports) < len(members) - 1
        self.set_pace(dt, abs(lead.velocity), self.arc if halt else wait_at)
        # The lead's report is a tick old, and the orders take another to arrive.
        arc, pace = self.arc + 2 * self._tick * self.pace, round(self.pace, 3)
        follows = {
            name: trajectory.follow_task(name, self.graph, arc, pace, self._gain)
            for name in trajectory.crew.names[1:]
        }
        then = dict(zip(trajectory.crew.names, trajectory.places_at(self.arc), strict=True))
        standing = not trajectory.path.length
        for name, report in reports.items():
            if name not in follows:
                continue
            if report.blind:
                ahead = follows[name].rate * (arc - self.arc)
                hint = then[name] + ahead + self._drifts.get(name, Drift()).shift
                follows[name] = replace(follows[name], hint=hint)
            elif self.lag < _EASY_LAG * self._body:
                shift = members[name].position + report.miss - then[name]
                self._drifts[name] = Drift(shift, report.skew)
        for name in self._skews.keys() & follows.keys():
            follows[name] = replace(follows[name], skew=self._skews[name])
        if standing:
            follows = {n: replace(each, tolerance=self._tolerance) for n, each in follows.items()}
            return {lead.name: Stand(*trajectory.path.end, self._tolerance), **follows}
        task = trajectory.lead_task(self.arc, self._stroke, pace)
        if self.is_waiting:
            task = replace(task, blocked=str(self.wait))
        return {lead.name: task, **follows}

    def _note_progress(self, lead: Status) -> None:
        path = self.trajectory.path
        if not path.length or not isinstance(lead.report, LeadReport):
            return
        self.arc = lead.report.arc
        end = path.arcs[path.stroke(self._stroke)[1]]
        if self.arc >= end - 1e-3 and self.lag < _HALTING_LAG * self._body:
            if self._stroke < len(path.cusps):
                self._stroke, self.pace = self._stroke + 1, 0.0
            else:
                self.arrived = True

    def _change_graph(self, now: float) -> None:
        trajectory, sample = self.trajectory, self.sample
        latest = trajectory.change_at(sample)
        if latest is not None and latest is not self._begun:
            self.change = self._begun = latest
            self.layout = latest.layout
            self.handover.begin(latest.layout.graph)
        if (change := self.change) is None:
            return

        def moved(name: str) -> float:
            begin, end = change.morph.spans[trajectory.crew.names.index(name)]
            return (sample - change.begin - begin) / (end - begin) if end > begin else 1.0

        offsets = trajectory.offsets[:, sample]
        self.handover.advance(now, moved, lambda a, b: trajectory.crew.sees(offsets, a, b))
        if sample >= change.end and self.handover.is_done and self.lag < _EASY_LAG * self._body:
            self.change = None

    def set_pace(self, dt: float, lead_speed: float, wait_at: float | None) -> None:
        """`wait_at` is an arc at which the lead is to stop."""
        trajectory = self.trajectory
        here, soon = self.sample, trajectory.path.index(self.arc + 3 * self._tick * self.pace)
        limit = float(trajectory.limits[here : soon + 1].min())
        if wait_at is not None:
            limit = min(limit, math.sqrt(2 * trajectory.accel * max(wait_at - self.arc, 0.0)))
        wanted = limit * self.share_of_pace(self.lag) if trajectory.path.length else 0.0
        rising = min(self.pace + trajectory.accel * dt, lead_speed + _PACE_AHEAD * self._body)
        self.pace = min(max(wanted, self.pace - 2 * trajectory.accel * dt), rising)
