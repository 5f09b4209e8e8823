"""`simulate`: a live team in the built-in simulator, in this process."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping

from embodied_swarm.mission.job_text import SOURCE, cause_of, parse_request
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import JobReport, RobotReport, TeamState
from embodied_swarm.report.summary import Summary
from embodied_swarm.runner.backend import Backend, Neighbour, Scan, Service
from embodied_swarm.runner.live_team import LiveTeam
from embodied_swarm.runner.single import RecordedRun, describe_exception
from embodied_swarm.settings import Invalid
from embodied_swarm.sim.lidars import beam_angles
from embodied_swarm.text import MissionError

_BRAKING = 10.0
"""Seconds, at most, for which a simulation that is closed goes on until its robots stand."""


def simulate(
    mission: Mission, *, seed: int = 0, out: str | os.PathLike[str] | None = None
) -> LiveTeam:
    """The mission's team in the built-in simulator. Time passes only in a wait, and the same calls
    and `seed` give the same run. With `out`, the outputs are written there when it is closed."""
    return LiveTeam(mission, _Simulator(mission, seed, out))


class _Simulator(Backend):
    def __init__(self, mission: Mission, seed: int, out: str | os.PathLike[str] | None) -> None:
        self._run, self._scene = RecordedRun(mission, out, seed), mission.scene
        self._simulation = self._run.simulation
        self._index = {name: index for index, name in enumerate(mission.scene.robots)}
        self._due = 0.0
        """The sum of the waits, so that those shorter than a tick add up."""
        self._own: set[str] = set()

    @property
    def time(self) -> float:
        return self._simulation.time

    def wait(self, seconds: float, until: Callable[[], bool] | None = None) -> None:
        simulation, due = self._simulation, self._due + seconds
        last = math.floor(due * self._scene.rate + 1e-6) if due < math.inf else math.inf

        def is_over() -> bool:
            if until is not None and (until() or (due == math.inf and simulation.is_over)):
                return True
            return simulation.ticks >= last

        self._run.tick_until(is_over)
        self._due = due if simulation.ticks >= last else simulation.time

    def submit(self, text: str) -> JobReport:
        try:
            report = self._simulation.coordinator.submit(parse_request(text))
        except (Invalid, MissionError) as refusal:
            raise MissionError(SOURCE, None, cause_of(refusal)) from None
        self._own.add(report.id)
        return report

    def job(self, name: str) -> JobReport:
        report = self._simulation.coordinator.job(name)
        assert report is not None
        if report.has_ended:
            self._own.discard(name)
        return report

    def cancel(self, name: str) -> JobReport | None:
        return self._simulation.coordinator.cancel(name)

    def request(self, name: str, text: str) -> None:
        try:
            self._simulation.coordinator.request(text, name)
        except Invalid as refusal:
            raise MissionError("request", None, str(refusal)) from None

    def call(self, service: Service) -> None:
        getattr(self._simulation.coordinator, service)()

    def state(self) -> TeamState:
        return self._simulation.coordinator.state()

    def job_of(self, robot: str) -> JobReport | None:
        return self._simulation.coordinator.job_of(robot)

    def robot(self, name: str) -> RobotReport:
        status = self._simulation.statuses.get(name)
        if status is None:
            return RobotReport("waiting", "", *self._scene.robots[name].start, None)
        return RobotReport.of(status)

    def tracks(self, name: str) -> dict[str, Neighbour]:
        return {
            other: Neighbour.of(track.position, track.heading, track.velocity)
            for other, track in self._simulation.agents[self._index[name]].tracks.items()
        }

    def scan(self, name: str) -> Scan | None:
        laser, ranges = self._scene.robots[name].laser, self._simulation.scans.get(name)
        if laser is None or ranges is None:
            return None
        if laser.upside_down:  # Its own angles run clockwise, seen from above.
            return Scan(-beam_angles(laser)[::-1], ranges[::-1].copy())
        return Scan(beam_angles(laser), ranges.copy())

    def drive(self, commands: Mapping[str, tuple[float, float]]) -> None:
        self._simulation.commands |= commands

    def close(self, error: BaseException | None) -> Summary:
        simulation, coordinator = self._simulation, self._simulation.coordinator
        for name in sorted(self._own, key=int, reverse=True):
            coordinator.cancel(name)
        coordinator.take_no_more_jobs()
        if error is not None:
            return self._run.finish(describe_exception(error))
        if not coordinator.has_future:
            self.wait(_BRAKING, lambda: simulation.is_over)
        return self._run.finish("the script ended first" if coordinator.has_future else "")
