"""Runs a robot's controller, and keeps a slow one from holding up the tick."""

from __future__ import annotations

from concurrent.futures import Future, wait
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.protocol.messages import Order
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.robot.bystanders import Bystanders
from embodied_swarm.robot.giving_way import DetourFollower
from embodied_swarm.settings import LARGEST

_BUDGET = 0.06
"""Seconds for which a tick waits for its controller. Most take a thousandth of that."""


class Deliberation:
    """With a `worker`, the controller runs there. A first route on a large map can take seconds:
    the robot then stands, and goes on sensing, reporting and obeying until the route is found.
    The simulator needs no worker, since its time stands still meanwhile."""

    def __init__(self, robot: RobotSpec, scene: Scene, worker: Planner | None = None) -> None:
        self._robot, self._worker, self._detour = robot, worker, DetourFollower(robot, scene)
        self._bystanders = Bystanders(robot, scene)
        self._controller: Controller[Any] | None = None
        self._controls: tuple[int, type] | None = None
        self._running: Future[Intent] | None = None
        self._last = Intent(remaining=LARGEST)

    @property
    def is_late(self) -> bool:
        """Whether the last `decide` had to do without the controller."""
        return self._running is not None

    def decide(self, order: Order, scene: Scene, view: View) -> Intent:
        if self._worker is None:
            return self._decide(order, scene, view)
        if self._running is None or self._running.done():
            if self._running is not None:
                self._running.result()  # It is out of date, but its exception is not.
            own = replace(view, tracks={name: copy(each) for name, each in view.tracks.items()})
            self._running = self._worker(partial(self._decide, order, scene, own))
            if wait([self._running], _BUDGET).done:
                self._last, self._running = self._running.result(), None
                return self._last
        last = self._last
        return Intent(
            reason="it is finding its route", remaining=last.remaining or LARGEST,
            report=last.report, dock=last.dock, grasp=last.grasp,
        )  # fmt: skip

    def _decide(self, order: Order, scene: Scene, view: View) -> Intent:
        if not view.in_touch and self._robot.radius:
            view.world = self._bystanders.add_to(scene.world, view)
            intent = self._control(order, scene, view)
            self._bystanders.watch(scene.world, view, intent)
            return intent
        intent = self._control(order, scene, view)
        if order.detour is None:
            return intent
        limit = order.task.speed_limit if isinstance(order.task, Task) else None
        detour = self._detour.step(order.detour, view, limit or self._robot.max_speed)
        detour.goal, detour.remaining, detour.report = intent.goal, intent.remaining, intent.report
        detour.blocked = intent.blocked
        return detour

    def _control(self, order: Order, scene: Scene, view: View) -> Intent:
        task = order.task
        if not isinstance(task, Task):
            self._controls = None
            return Intent(state="idle")
        if self._controller is None or self._controls != (order.step, type(task)):
            self._controller = task.controller(self._robot, scene)
            self._controls = (order.step, type(task))
        self._controller.scene = scene
        return self._controller.step(task, view)
