"""Standing still while the robot's own docking routine moves charge."""

from __future__ import annotations

from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene


@dataclass(frozen=True)
class Docked(Payload, tag="service.docked"):
    """A robot's report that its docking routine has finished with `partner`."""

    partner: str


@dataclass(frozen=True)
class Transfer(Task, tag="service.transfer"):
    """Ask to dock with `partner`, which is a robot or the depot."""

    yields = False
    partner: str

    def controller(self, robot: RobotSpec, scene: Scene) -> TransferController:
        return TransferController(robot, scene)


class TransferController(Controller[Transfer]):
    def step(self, task: Transfer, view: View) -> Intent:
        report = Docked(task.partner) if view.docked == task.partner else None
        return Intent(state="idle", dock=task.partner, report=report)
