"""One robot's whole mind. It does no I/O and reads no clock: a host calls `step`."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import (
    ORDER_TIMEOUT,
    Checkpoint,
    Order,
    RobotState,
    SharedPose,
    Status,
)
from embodied_swarm.protocol.readings import STOP, Command, Readings
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.robot.avoidance import Avoidance
from embodied_swarm.robot.drive import Drive, Twist
from embodied_swarm.robot.giving_way import DetourFollower
from embodied_swarm.robot.laser import ScanMemory
from embodied_swarm.robot.localization import Localizer
from embodied_swarm.robot.safety import Safety
from embodied_swarm.robot.survey import Survey
from embodied_swarm.robot.tracking import EXPIRY, Tracker

_IDLE = Intent(state="idle")
_LISTING = 0.45
"""Seconds after which the status lists the robot's neighbours anew."""
_MOST_WALL_UNCERTAINTY = 0.625
"""Resolutions. More would close doors to a robot that has only odometry, and it would not help."""


@dataclass(slots=True)
class Outputs:
    command: Command
    status: Status
    shared_pose: SharedPose | None
    """A pose to share, when one is due."""
    dock: str
    grasp: complex | None


class Agent:
    def __init__(self, name: str, scene: Scene) -> None:
        self.robot: RobotSpec = scene.robots[name]
        self.watch: Sequence[str] = ()
        """The robots that its task names."""
        self._scene = scene
        self._me = Localizer(self.robot, scene)
        self._tracker = Tracker(self.robot, scene)
        self._scan = ScanMemory(Margins.of(scene)) if self.robot.laser else None
        self._avoidance = Avoidance(self.robot, scene)
        self._survey = Survey(self.robot, scene)
        self._most_wall_uncertainty = _MOST_WALL_UNCERTAINTY * Margins.of(scene).resolution
        self._drive = Drive(self.robot, scene)
        self._safety = Safety(self.robot, scene)
        self._detour = DetourFollower(self.robot, scene)
        self._order = Order("hold")
        self._task: Task | None = None
        self._controller: Controller[Any] | None = None
        self._controls: tuple[int, type] | None = None
        self._checkpoint: Checkpoint | None = None
        self._stop = ""
        self._charge: float | None = None
        self._now: float | None = None
        self._ordered = self._looked = self._scanned = self._shared = -math.inf
        self._patience = max(ORDER_TIMEOUT, 3 / scene.rate)
        self._share_period = 1 / scene.sensing.share_rate - 0.5 / scene.rate
        self._camera_nan = self._is_missed = False
        self._sensed_others = -math.inf
        self._others = len(scene.robots) - 1 if self.robot.radius else 0
        self._asked = self._docked = ""
        self._knows: tuple[str, ...] = ()
        self._listed = -math.inf

    def step(self, now: float, readings: Readings) -> Outputs:
        if readings.order is not None:
            self._take(readings.order, now)
        fault = self._perceive(now, readings)
        if readings.docked == self._asked:
            self._docked = self._asked
        order, me = self._order, self._me
        intent, command = _IDLE, STOP
        state: RobotState
        in_touch = now - self._ordered <= self._patience
        if self._stop:
            state, reason = "stopped", "it was told to stop"
        elif fault:
            state, reason = "fault", fault
        elif not in_touch:
            state, reason = "waiting", "it hears no coordinator"
        elif order.mode != "run":
            state, reason = "held", ""
        elif now - self._sensed_others > EXPIRY and len(order.absent) < self._others:
            state, reason = "waiting", "it neither hears nor sees any other robot"
        else:
            intent = self._decide(now)
            command = Command(*self._act(intent))
            state, reason = "yielding" if order.detour is not None else intent.state, intent.reason
            if not reason and (blocker := self._safety.cause or self._avoidance.blocker):
                reason = f"{blocker} is in its way" if intent.state == "moving" else ""
        self._drive.sent(command)
        if intent.dock != self._asked:
            self._asked, self._docked = intent.dock, ""
        # A coordinator that has restarted sends no checkpoint until it has read this one.
        checkpoint = self._checkpoint if not in_touch or order.step < 0 else None
        status = Status(
            self.robot.name, state, reason, me.position, me.heading, me.velocity, order.serial,
            order.step, intent.goal, intent.remaining, self._charge, intent.report, self._stop,
            checkpoint, self._knows, intent.blocked,
            None if fault else self._survey.findings(now, me, self._tracker), self._survey.version,
        )  # fmt: skip
        return Outputs(
            command,
            status,
            None if fault or self._is_missed else self._share(now),
            intent.dock,
            intent.grasp,
        )

    def _take(self, order: Order, now: float) -> None:
        if order.task is not self._order.task:
            self._task = order.task if isinstance(order.task, Task) else None
            self.watch = () if self._task is None else self._task.watch
        self._order, self._ordered = order, now
        if order.mode == "stop":
            self._stop = order.stop or "stop"
        elif order.stop == self._stop:
            self._stop = ""
        if order.checkpoint is not None:
            self._checkpoint = order.checkpoint
        self._survey.take_order(order)
        self._tracker.expect(self.watch, order.absent)
        self._is_missed = bool(order.absent) and any(
            each.name == self.robot.name for each in order.absent
        )

    def _perceive(self, now: float, readings: Readings) -> str:
        """Takes in the readings. Returns what is missing, if the robot must not drive."""
        dt = 0.0 if self._now is None else now - self._now
        self._now, me, turn_rate = now, self._me, self._drive.turn_rate
        fault = me.update(now, readings.odometry, readings.fix, turn_rate)
        sightings = readings.sightings
        if sightings is not None or readings.shared_poses:
            self._sensed_others = now
        if sightings is not None and not self._scene.sensing.share_poses:
            self._camera_nan = not cmath.isfinite(sum([each[1] for each in sightings]))
            if not self._camera_nan:
                self._looked = now - readings.sightings_age
        shared_poses, robots = readings.shared_poses, self._scene.robots
        if readings.order is not None and (forwarded := readings.order.forwarded):
            age = self._scene.latency(self.robot)
            others = (b for b in forwarded if b.name in robots and b.name != self.robot.name)
            shared_poses = [*((each, age) for each in others), *shared_poses]
        self._tracker.update(
            dt, me, turn_rate, sightings or (), readings.sightings_age, shared_poses
        )
        if now - self._listed >= _LISTING and self._scene.sensing.share_poses:
            self._listed, self._knows = now, tuple(self._tracker.tracks)
        if readings.charge is not None and math.isfinite(readings.charge):
            self._charge = readings.charge
        if self._scan is not None:
            if readings.scan is not None and np.isfinite(readings.scan).all():
                self._scanned = now
                if not fault:
                    self._survey.take_scan(now, readings.scan, me, self._tracker)
                self._scan.take(
                    now, readings.scan, me, self._tracker.bodies, self._safety.wall_reach
                )
            if now - self._scanned > me.silence:
                fault = fault or "it has no laser scan"
        if not self._scene.sensing.share_poses and now - self._looked > me.silence:
            fault = fault or (
                "its sightings hold NaN" if self._camera_nan else "its camera is silent"
            )
        # Some drivers leave the charge at zero, so it counts only if the mission has a battery.
        return fault or (
            "its battery is flat" if self._charge == 0.0 and self.robot.battery else ""
        )

    def _decide(self, now: float) -> Intent:
        order, me = self._order, self._me
        view = View(
            now, me.position, me.heading, me.velocity, self._drive.turn_rate,
            self._tracker.tracks, self._charge, self._docked, self._survey.layer.scene.world,
        )  # fmt: skip
        intent = self._control(view)
        if order.detour is None:
            return intent
        detour = self._detour.step(order.detour, view)
        detour.goal, detour.remaining, detour.report = intent.goal, intent.remaining, intent.report
        detour.blocked = intent.blocked
        return detour

    def _control(self, view: View) -> Intent:
        order, task = self._order, self._task
        if task is None:
            self._controls = None
            return _IDLE
        scene = self._survey.layer.scene
        if self._controller is None or self._controls != (order.step, type(task)):
            self._controller = task.controller(self.robot, scene)
            self._controls = (order.step, type(task))
        self._controller.scene = scene
        return self._controller.step(task, view)

    def _act(self, intent: Intent) -> Twist:
        me, drive, bodies, velocity = self._me, self._drive, self._tracker.bodies, intent.velocity
        if not (velocity or drive.velocity or intent.twist or intent.face is not None):
            return STOP
        # A robot that has a laser goes by what that sees now, and not by what others have found.
        world = self._scene.world if self._scan else self._survey.layer.found
        walls = world.walls_near(me.position, self._safety.wall_reach)
        if self._scan is not None:
            walls += self._scan.walls_near(me.position, self._safety.wall_reach)
        if intent.twist is not None:
            wanted = drive.follow(*intent.twist)
        else:
            if velocity and intent.avoid and self.robot.radius:
                if intent.circulate:
                    velocity = self._avoidance.veer(velocity, intent.reach, bodies, walls)
                velocity = self._avoidance.bend(
                    velocity, intent.reach, bodies, walls, intent.squeeze
                )
            wanted = drive.toward(velocity, intent.face, me.heading)
        if not cmath.isfinite(wanted[0] + wanted[1] + velocity):
            raise ArithmeticError(f"the controller of {self.robot.name} asked for {intent}")
        return self._safety.limit(
            drive.ramp(wanted), (drive.velocity, drive.turn_rate), me.heading,
            bodies, self._tracker.horizon, walls, min(me.uncertainty, self._most_wall_uncertainty),
        )  # fmt: skip

    def _share(self, now: float) -> SharedPose | None:
        if not self._scene.sensing.share_poses or now - self._shared < self._share_period:
            return None
        self._shared, me = now, self._me
        return SharedPose(
            self.robot.name,
            me.position,
            me.heading,
            me.velocity,
            self._drive.turn_rate,
            me.uncertainty,
        )
