"""The `service` step, as `check`, `plan` and `run` use it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from embodied_swarm.behavior_api.direction import Planner, plan_at_once
from embodied_swarm.behaviors.service.director import ServiceDirector
from embodied_swarm.behaviors.service.settings import ServiceSettings
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid


@dataclass(frozen=True, kw_only=True)
class Service(ServiceSettings):
    """Workers patrol, and tankers meet them on their routes before they run flat."""

    def senses_neighbours(self) -> bool:
        return True

    def docking_gap(self) -> float:
        return self.meet_range

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        places = {name: scene.robots[name].start.position for name in self.members(scene)}
        if obstacles := list(self.obstacles(scene, places)):
            yield from obstacles
            return
        if self.timeout is not None and self.timeout < self.duration:
            yield Invalid(f"it times out before its duration of {self.duration:g} s", "timeout")
        supply = self.supply(scene)
        batteries = [robot.battery for robot in self._workers(scene) if robot.battery]
        idle = sum(each.idle_drain for each in batteries)
        held = sum(each.capacity * (each.charge if first else 1.0) for each in batteries)
        most = supply.transfer_rate * (len(self.tankers) + self.charger * len(supply.bays))
        if (idle - most) * self.duration > held:
            yield Invalid(
                f"demand cannot be met: even parked, the workers use {idle:g} a second, "
                f"and at most {most:g} can be put in",
                "duration",
            )

    def plan(self, scene: Scene) -> dict[str, Any]:
        dispatch, supply = self.dispatch(scene, {}, plan_at_once), self.supply(scene)
        for member in dispatch.members.values():
            member.alive = True
        for worker in dispatch.workers.values():
            worker.join()
        first_round = dispatch.problem(0.0, self.duration)()
        return {
            "queues": {
                name: [
                    {
                        "worker": call.worker,
                        "time": call.time,
                        "point": dispatch.workers[call.worker].stop(call.node).stand,
                        "refill_first": call.refill_first,
                        "wait": call.wait,
                    }
                    for call in queue
                ]
                for name, queue in first_round.queues.items()
            },
            "unserved": first_round.unserved,
            "demand": sum(each.drain for each in dispatch.workers.values() if each.stops),
            "stocks": supply.stocks,
            "transfer_rate": supply.transfer_rate,
            "bays": supply.bays,
        }

    def director(self, scene: Scene, planner: Planner) -> ServiceDirector:
        return ServiceDirector(self, scene, planner)
