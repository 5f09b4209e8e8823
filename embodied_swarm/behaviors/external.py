"""The `external` step: robots follow the commands of another program."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Step, Team
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import Positive, setting


@dataclass(frozen=True, kw_only=True)
class External(Step):
    """Robots follow `cmd_vel_in`, through avoidance and safety."""

    kind = "external"
    independent = takes_commands = True
    duration: Positive | None = setting(
        "Seconds, not counting pauses. Without it, the step runs until it is cancelled.", None
    )
    idle: Positive | None = setting(
        "Seconds without a command to any of its robots, after which it is done.", None
    )

    def needs_coordinator(self) -> str:
        return "only the coordinator can take a robot back from the program that drives it"

    def ends_by_itself(self) -> bool:
        return bool(self.duration or self.idle or self.timeout)

    def plan(self, scene: Scene) -> dict[str, Any]:
        return {"robots": self.members(scene)}

    def director(self, scene: Scene, planner: Planner) -> ExternalDirector:
        return ExternalDirector(self, scene, planner)


@dataclass(frozen=True)
class Elapsed(Payload, tag="external.elapsed"):
    seconds: int


class ExternalDirector(Director[External]):
    def __init__(self, step: External, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._tasks = dict.fromkeys(step.members(scene), Obey())
        self._earlier = self._elapsed = self._commanded_at = 0.0
        self._commanded = 0

    def step(self, team: Team) -> Direction:
        self._elapsed = self._earlier + team.worked
        self._commanded = sum(each.report is not None for each in team.members.values())
        if self._commanded:
            self._commanded_at = team.worked
        is_over = self._elapsed >= (self.settings.duration or math.inf) - 1e-6
        is_idle = team.worked - self._commanded_at >= (self.settings.idle or math.inf)
        return Direction(self._tasks, done=is_over or is_idle)

    def drawing(self) -> Drawing:
        return Drawing(caption=f"{self._commanded} of {len(self._tasks)} have a command")

    def memory(self) -> Elapsed | None:
        return Elapsed(int(self._elapsed)) if self.settings.duration else None

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Elapsed):
            self._earlier = self._elapsed = memory.seconds


@dataclass(frozen=True)
class Commanded(Payload, tag="external.commanded"):
    """A robot's report that it has a command which has not lapsed."""


@dataclass(frozen=True)
class Obey(Task, tag="external.obey"):
    """Drive as `View.command` says."""

    yields = False

    def controller(self, robot: RobotSpec, scene: Scene) -> ObeyController:
        return ObeyController(robot, scene)


class ObeyController(Controller[Obey]):
    def step(self, task: Obey, view: View) -> Intent:
        if view.command is None:
            return Intent(state="idle")
        intent = Intent(state="idle", report=Commanded(), is_relayed=True)
        if not all(map(math.isfinite, view.command)):
            intent.reason = "its command is not a finite number"
        elif any(view.command):
            intent.state, intent.twist = "moving", view.command
        return intent
