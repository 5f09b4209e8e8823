"""The coordinator's half of `formation` under `autonomy`: it hands out the plan, and watches."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from embodied_swarm.behavior_api.direction import Direction, Planner, Team
from embodied_swarm.behaviors.formation.convoy import Convoy, Drift
from embodied_swarm.behaviors.formation.director import FormationDirector
from embodied_swarm.behaviors.formation.packing import pack
from embodied_swarm.behaviors.formation.settings import FormationSettings
from embodied_swarm.behaviors.formation.trajectory import Trajectory
from embodied_swarm.behaviors.formation.travelling import Travel, TravelReport
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.routes import travel_distance

_FORMING_SPEED = 0.4
"""The share of their top speed and turn rate at which robots get to their places among others."""


class AutonomousDirector(FormationDirector):
    def __init__(
        self, step: FormationSettings, scene: Scene, planner: Planner, gain: float
    ) -> None:
        super().__init__(step, scene, planner, gain)
        self._departure = 0
        self._handed_out: Trajectory | None = None
        self._tasks: dict[str, Travel] = {}
        self._stand: Trajectory | None = None

    def catch_up(self, reports: Mapping[str, Payload]) -> None:
        for name, report in reports.items():
            if isinstance(report, TravelReport):
                self._drifts[name] = report.drift

    def _direct(self, team: Team) -> Direction:
        # The team may have come far since the last tick, and a new plan must start from there.
        self._observe(team)
        self._keep_planned(team)
        convoy = self._convoy
        if convoy is None:
            return Direction()
        if not self._is_last and convoy.trajectory is not self._handed_out:
            self._hand_out(convoy, team)
        wait_at, blocked = self._wait_at(convoy), str(convoy.wait or "")
        tasks, lead = dict(self._tasks), convoy.graph.lead
        tasks[lead] = replace(tasks[lead], wait_at=wait_at, blocked=blocked)
        work = self._work_left(convoy) + sum(each.remaining for each in team.members.values())
        return Direction(tasks, work, self._is_last and self._all_done(tasks, team))

    def _observe(self, team: Team) -> None:
        reports = {
            name: report
            for name, each in team.members.items()
            if isinstance(report := each.report, TravelReport)
            and report.departure == self._departure
        }
        self.catch_up(reports)
        convoy = self._convoy
        if convoy is None or self._is_last or (lead := reports.get(convoy.graph.lead)) is None:
            return
        if lead.stage == "driving":
            self._forming = {}
            convoy.advance(team.now, lead.arc, max(team.members[n].remaining for n in reports))
        elif lead.stage == "standing" and self._stand is not None:
            self._is_last, self._splice = True, None
            self._plan.cancel()
            self._begin(self._stand, form_up=False)
        assert self._convoy is not None
        self._log_change(self._convoy, team.now)

    def _set_out(self, team: Team) -> None:
        self._departure, self._tasks = self._departure + 1, {}
        super()._set_out(team)

    def _wait_at(self, convoy: Convoy) -> float | None:
        """The arc at which the lead waits: for a plan that is being made, or at a blockage."""
        arcs = [] if convoy.wait is None else [convoy.wait.arc]
        if self._splice is not None:
            arcs.append(float(convoy.trajectory.path.arcs[self._splice]))
        return min(arcs, default=None)

    def _hand_out(self, convoy: Convoy, team: Team) -> None:
        settings, trajectory = self.settings, convoy.trajectory
        self._handed_out, self._stand = trajectory, self._planning(team).stand(trajectory)
        names, drive, stand = trajectory.crew.names, pack(trajectory), pack(self._stand)
        if not self._tasks:
            task = Travel(
                self._departure, names, drive, stand, self._forming_time(convoy, team),
                settings.speed, self._gain, settings.tolerance, Drift(),
            )  # fmt: skip
            self._tasks = {n: replace(task, drift=self._drifts.get(n, Drift())) for n in names}
        self._tasks = {n: replace(t, drive=drive, stand=stand) for n, t in self._tasks.items()}

    def _forming_time(self, convoy: Convoy, team: Team) -> float:
        """For the slowest robot to turn round, drive to its place, and turn again."""
        times = []
        for name, lane in convoy.trajectory.lanes(convoy.arc).items():
            robot, start = self.scene.robots[name], team.members[name].position
            metres = travel_distance(self.scene.world, robot.radius, start, lane.place)
            metres = metres if math.isfinite(metres) else abs(lane.place - start)
            times.append(metres / robot.max_speed + math.pi / robot.max_turn_rate)
        return round(max(times) / _FORMING_SPEED, 1)
