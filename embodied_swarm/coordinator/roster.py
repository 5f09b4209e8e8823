"""Who is alive, and where the others' bodies are."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from embodied_swarm.geometry import unit, wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import ORDER_TIMEOUT, LostRobot, Payload, Status
from embodied_swarm.protocol.specs import Scene

_SILENT = 1.2
"""Seconds without a status after which a robot's neighbours are told where it may stand: sooner
than they forget it. On a radio that loses little, it is then lost."""
_BURSTS = 12.0
"""Mean bursts of loss for which a silent robot is waited for. One in 160,000 lasts longer."""
_LONGEST_WAIT = 10.0
"""Seconds, however bad the radio."""
_FEW_BURSTS = 3
"""Bursts that must have been seen before the radio is taken to have them."""
_LEAP = 12.5
"""Resolutions. No robot comes exactly to its start from farther than this between two reports,
unless two of its ticks take it farther."""
_SAME_HEADING = 0.01
"""Radians."""
_FAULTY = 5.0
"""Seconds in a fault after which the team goes on without a robot."""
_OUTAGE = 600.0
"""Seconds beyond its autonomy for which a robot is waited for while no other is heard either. The
fault is then more likely the radio's than that of every robot."""


class Roster:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._resolution = scene, Margins.of(scene).resolution
        self._silent = max(_SILENT, 4 / scene.rate)
        self._period, self._now = 1 / scene.rate, 0.0
        self._bursts, self._burst_time = 0, 0.0
        """How many gaps in the statuses have ended by themselves, and how long they were."""
        self._heard = dict.fromkeys(scene.robots, -math.inf)
        self._well = dict.fromkeys(scene.robots, -math.inf)
        self.latest: dict[str, Status] = {}
        """The last status of each robot that has ever been heard."""
        self.alive: dict[str, Status] = {}
        self._odometry_only = scene.sensing.localization == "odometry"
        self.disoriented: set[str] = set()
        """Those that believe that they are at their starts, since they were restarted."""
        self.absent: tuple[LostRobot, ...] = ()
        self._recalled: dict[str, LostRobot] = {}
        """Where an earlier coordinator last knew robots to be."""
        self._sighted: dict[str, LostRobot] = {}
        """Where other robots have seen those that are silent."""
        self.lost_for: dict[str, float] = {}
        """Seconds since each lost robot was last well; inf if it never was."""
        self.autonomy: Mapping[str, float] = {}
        """Seconds for which each robot may go on alone. The coordinator sets this."""
        self.alone: set[str] = set()
        """The silent robots that may be working by themselves. They are neither alive nor lost."""
        self._last_outage = -math.inf
        """When no robot at all was last heard."""

    def update(self, now: float, statuses: Iterable[Status]) -> None:
        heard, well, latest = self._heard, self._well, self.latest
        for status in statuses:
            name = status.name
            if self._odometry_only and (name in self.disoriented or self._has_forgotten(status)):
                self.disoriented.add(name)
                continue
            if 2.5 * self._period < (gap := now - heard[name]) < self.patience:
                self._bursts, self._burst_time = self._bursts + 1, self._burst_time + gap
            latest[name], heard[name] = status, now
            self._sighted.pop(name, None)
            for seen in status.findings.lost if status.findings else ():
                if seen.name in heard and now - heard[seen.name] > self._silent:
                    self._sighted[seen.name] = seen
            if status.state != "fault":
                well[name] = now
        patience = self.patience
        self.alive = {
            name: latest[name]
            for name, time in heard.items()
            if now - time <= patience and time - well[name] <= _FAULTY
        }
        self._now = now
        if not self.alive:
            self._last_outage = now
        self.alone = {name for name in self.autonomy if self._may_be_alone(name)}
        self.lost_for = {
            name: now - well[name]
            for name in heard
            if name not in self.alive and name not in self.alone
        }
        # A robot in a fault shares no pose, so its neighbours are told of it at once.
        faulty = [name for name, status in self.alive.items() if status.state == "fault"]
        bodies = [self._body(name) for name in (*self.lost_for, *faulty)]
        for name in self.alive if patience > self._silent else ():
            if now - heard[name] > self._silent and name not in faulty:
                bodies.append(replace(self._body(name), overdue=True))
        if self._scene.sensing.share_poses:
            # One of these may have died, and a neighbour that has no camera would not know.
            bodies += [replace(self._body(name), overdue=True) for name in sorted(self.alone)]
        before = {each.name: each for each in self.absent}
        self.absent = tuple(self._steadied(body, before.get(body.name)) for body in bodies)

    def _may_be_alone(self, name: str) -> bool:
        silence, patience = self._now - self._heard[name], self.patience
        outage = self._now - self._last_outage <= patience
        return patience < silence <= self.autonomy[name] + patience + _OUTAGE * outage

    @property
    def patience(self) -> float:
        """Seconds of silence after which a robot is lost. Bursts of loss lengthen it."""
        if self._bursts < _FEW_BURSTS:
            return self._silent
        burst = self._burst_time / self._bursts - 2 * self._period
        return max(min(_SILENT + _BURSTS * burst, _LONGEST_WAIT), self._silent)

    def reports_of(self, step: int) -> dict[str, Payload]:
        """What robots last reported in the step with this number, if they went on alone in it."""
        return {
            name: last.report
            for name, status in self.latest.items()
            if (last := status.last_report) and last.step == step
        }

    def is_fresh(self, name: str) -> bool:
        """Whether its last status is as new as a shared pose would be."""
        return self._now - self._heard[name] < 2.5 * self._period

    def bodies(self, seconds: float) -> tuple[LostRobot, ...]:
        """Where each robot that has been heard would stand, if it died in the next `seconds`."""
        return tuple(
            self._body(name, seconds * (name in self.alive))
            for name in self._heard
            if name in self.latest or name in self._recalled
        )

    def recall(self, bodies: Iterable[LostRobot], disoriented: Iterable[str]) -> None:
        """Takes up what an earlier coordinator knew, the oldest first. Call `update` next."""
        self._recalled = {e.name: e for e in bodies if e.name in self._heard}
        for name in self._recalled.keys() & set(disoriented):
            self.disoriented.add(name)
            self.latest.pop(name, None)
            self._heard[name] = -math.inf

    def trust_starts(self) -> None:
        """Takes it that those who forgot where they are have been put back on their starts."""
        while self.disoriented:
            self.latest.pop(name := self.disoriented.pop(), None)
            self._recalled.pop(name, None)
            self._heard[name] = -math.inf

    def _has_forgotten(self, status: Status) -> bool:
        last, start = self.latest.get(status.name), self._scene.robots[status.name].start
        restarted = abs(status.position - start.position) < self._resolution / 4
        # One that has driven back to its start unheard does not face exactly as it did.
        restarted &= abs(wrap(status.heading - start.heading)) < _SAME_HEADING
        leap = max(
            _LEAP * self._resolution,
            2 * self._scene.robots[status.name].max_speed / self._scene.rate,
        )
        return restarted and last is not None and abs(last.position - start.position) > leap

    def why_lost(self, name: str, now: float) -> str:
        if name in self.disoriented:
            return "it has restarted away from its start, and has only odometry"
        if name not in self.latest:
            return "it is silent" if name in self._recalled else "it never appeared"
        return (
            self.latest[name].reason if now - self._heard[name] <= self._silent else "it is silent"
        )

    def _steadied(self, body: LostRobot, before: LostRobot | None) -> LostRobot:
        """The place as it was, unless it has changed by more than noise: routes depend on it."""
        if before is None or before.overdue != body.overdue:
            return body
        change = abs(body.position - before.position) + abs(body.uncertainty - before.uncertainty)
        return before if change < self._resolution else body

    def _body(self, name: str, later: float = 0.0) -> LostRobot:
        """The team's one estimate of where a robot stands that has gone silent, or will `later`."""
        if name in self._sighted:
            return self._sighted[name]
        robot, status = self._scene.robots[name], self.latest.get(name)
        if status is None:
            return self._recalled.get(name) or LostRobot(
                name, robot.start.position, self._resolution
            )
        # It may have braked at once, or have driven on until it missed its orders.
        speed = abs(status.velocity)
        unsure = 0.0 if self._odometry_only else status.uncertainty
        blind = speed * (ORDER_TIMEOUT + later) / 2
        travel = blind + speed * speed / (2 * robot.max_accel)
        return LostRobot(
            name,
            status.position + unit(status.velocity) * travel,
            self._resolution + blind + unsure,
        )
