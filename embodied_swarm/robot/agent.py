"""One robot's whole mind. It does no I/O and reads no clock: a host calls `step`."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from embodied_swarm.behavior_api.control import Intent, Task, Track, View
from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.geometry import wrap
from embodied_swarm.protocol.messages import (
    ORDER_TIMEOUT,
    Checkpoint,
    LastReport,
    Order,
    RobotState,
    SharedPose,
    Status,
    Whereabouts,
)
from embodied_swarm.protocol.readings import STOP, Command, Readings, Sources
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.robot.avoidance import Avoidance
from embodied_swarm.robot.base_response import BaseResponse
from embodied_swarm.robot.deliberation import Deliberation
from embodied_swarm.robot.drive import Drive, Twist
from embodied_swarm.robot.external_command import ExternalCommand
from embodied_swarm.robot.perception import Perception
from embodied_swarm.robot.safety import Safety
from embodied_swarm.robot.tracking import EXPIRY

_IDLE = Intent(state="idle")
_CURIOUS = 1.0
"""Seconds after giving way within which a robot looks whether that was to a team-mate."""
_HELD_UP = 0.5
"""The share of the speed that it wants below which a person holds a robot up."""
_GIVING_WAY = "it gives way to a person, or something else that moves"


@dataclass(slots=True)
class Outputs:
    command: Command
    status: Status
    shared_pose: SharedPose | None
    """A pose to share, when one is due."""
    dock: str
    grasp: complex | None


class Agent:
    def __init__(
        self,
        name: str,
        scene: Scene,
        sources: Sources | None = None,
        worker: Planner | None = None,
    ) -> None:
        """`worker` runs the controller, on a host whose time does not wait for it."""
        self.robot: RobotSpec = scene.robots[name]
        self.watch: Sequence[str] = ()
        """The robots that its task names."""
        self._scene, self._obstacle_range = scene, 0.0
        self._senses = Perception(self.robot, scene, sources or Sources())
        self._avoidance = Avoidance(self.robot, scene)
        self._base = BaseResponse(self.robot, scene)
        self._drive = Drive(self.robot, scene)
        self._safety = Safety(self.robot, scene)
        self._deliberation = Deliberation(self.robot, scene, worker)
        self._order = Order("hold")
        self._checkpoint: Checkpoint | None = None
        self._whereabouts: Whereabouts | None = None
        self._keeps = ("", "")
        self._last_report: LastReport | None = None
        self._stop = ""
        self._ordered = self._shared = self._gave_way = -math.inf
        self._patience = max(ORDER_TIMEOUT, 3 / scene.rate)
        self._share_period = 1 / scene.sensing.share_rate - 0.5 / scene.rate
        self._is_missed = self._gives_way = self._is_looking = False
        self._stops = True
        self._others = len(scene.robots) - 1 if self.robot.radius else 0
        self._asked = self._docked = ""
        self._external = ExternalCommand(self.robot, self._avoidance, self._drive)

    @property
    def tracks(self) -> Mapping[str, Track]:
        """The neighbours that it has lately sensed or heard of."""
        return {n: e for n, e in self._senses.tracker.tracks.items() if e.age <= EXPIRY}

    @property
    def audience(self) -> Sequence[str]:
        """The robots that are to get its last shared pose."""
        return self._senses.sharing.audience

    def step(self, now: float, readings: Readings) -> Outputs:
        if readings.order is not None:
            self._take(readings.order, now)
        order, senses, me = self._order, self._senses, self._senses.me
        fault = senses.update(now, readings, self._base.turn_rate(self._drive.turn_rate))
        self._measure_base(readings)
        if readings.docked == self._asked:
            self._docked = self._asked
        external = self._external
        if readings.command is not None or external.command is not None:
            external.update(now, readings)
        intent = _IDLE
        twist: Twist = STOP
        state: RobotState
        in_touch = now - self._ordered <= self._patience
        if not in_touch and order.detour is not None:
            # Nobody would hand out the waypoints that follow.
            order = self._order = replace(order, detour=None)
        if self._stop:
            state, reason = "stopped", "it was told to stop"
        elif fault:
            state, reason = "fault", fault
        elif not (in_touch or self._may_go_on_alone(now)):
            state, reason = "waiting", "it hears no coordinator"
        elif order.mode != "run":
            state, reason = "held", ""
        elif not senses.knows_of_others and len(order.absent) < self._others:
            state, reason = "waiting", "it neither hears nor sees any other robot"
        else:
            if not in_touch:
                senses.survey.clear_alone()
            view = self._view(now, in_touch)
            intent = self._deliberation.decide(order, senses.survey.layer.scene, view)
            if intent.watch is not None:
                self.watch = intent.watch
                senses.tracker.expect(self.watch, order.absent)
            if order.autonomy and intent.report is not None:
                self._last_report = LastReport(order.step, intent.report)
            intent = self._look(now, intent)
            twist = STOP if self._deliberation.is_late else self._act(now, intent)
            state = "yielding" if order.detour is not None else intent.state
            reason = self._reason(intent)
        overruled = self._why_overruled(intent, state, reason) if external.command else ""
        self._gives_way &= intent is not _IDLE
        self._drive.sent(twist)
        self._stops = twist == STOP
        command = self._base.send(twist, (self._drive.velocity, self._drive.turn_rate))
        if intent.dock != self._asked:
            self._asked, self._docked = intent.dock, ""
        is_unled = not in_touch or order.step < 0
        # A coordinator that has restarted sends no checkpoint until it has read this one.
        is_wanted = not in_touch or order.is_new
        checkpoint = self._checkpoint if is_wanted else None
        status = Status(
            self.robot.name, state, reason, me.position, me.heading, me.velocity, order.serial,
            order.step, intent.goal, intent.remaining, senses.charge, intent.report, self._stop,
            checkpoint, senses.sharing.hears, intent.blocked,
            None if fault else senses.survey.findings(now, me, senses.tracker),
            senses.survey.version, me.uncertainty, self._gives_way,
            self._last_report if is_unled else None,
            tuple(self.watch) if self._scene.sensing.share_poses else (),
            self._whereabouts if is_wanted else None, self._keeps, overruled,
        )  # fmt: skip
        shared_pose = None if fault or self._is_missed else self._share(now)
        return Outputs(command, status, shared_pose, intent.dock, intent.grasp)

    def _may_go_on_alone(self, now: float) -> bool:
        """Nobody would tell it of a robot that has died, so it must sense the others itself."""
        sees = self._senses.sees_others or not self._others
        return sees and now - self._ordered <= self._order.autonomy

    def _take(self, order: Order, now: float) -> None:
        if order.task is not self._order.task and order.task != self._order.task:
            task = order.task if isinstance(order.task, Task) else None
            self.watch = () if task is None else task.watch
            self._obstacle_range = 0.0 if task is None else task.obstacle_range
        self._order, self._ordered = order, now
        if order.mode == "stop":
            self._stop = order.stop or "stop"
        elif self._stop and order.stop == self._stop:
            self._stop = ""
            self._senses.me.checks.clear()
        if order.checkpoint is not None:
            self._checkpoint = order.checkpoint
            self._keeps = (order.checkpoint.label, self._keeps[1])
        if order.whereabouts is not None:
            self._whereabouts = order.whereabouts
            self._keeps = (self._keeps[0], order.whereabouts.label)
        self._senses.survey.take_order(order)
        self._senses.tracker.expect(self.watch, order.absent)
        self._is_missed = bool(order.absent) and any(
            each.name == self.robot.name and not each.overdue for each in order.absent
        )

    def _measure_base(self, readings: Readings) -> None:
        base, wheels, lag = self._base, self._senses.me.wheels, self._base.lag
        base.observe(None if readings.odometry is None else wheels.velocity, wheels.turn_rate)
        if base.lag is not lag:
            self._safety.allow_for(base.lag)
        if not self.robot.ideal:
            command = (self._drive.velocity, self._drive.turn_rate)
            self._senses.me.checks.take_motion(command, base.lag, self._stops, wheels)

    def _heading_ahead(self) -> float:
        """Where the base would point if it had no lag."""
        lag, heading = self._base.lag.turning, self._senses.me.heading
        return wrap(heading + lag * self._base.turn_rate(0.0)) if lag else heading

    def _view(self, now: float, in_touch: bool) -> View:
        """Controllers steer the robot that a base without lag would be: see `base_response`."""
        senses, me, lag = self._senses, self._senses.me, self._base.lag.driving
        tracks: Mapping[str, Track] = senses.tracker.tracks
        if lag and self.watch:
            tracks = dict(tracks) | {
                name: replace(track, position=track.position + lag * track.velocity)
                for name in self.watch
                if (track := tracks.get(name)) and track.velocity
            }
        obstacles = senses.obstacles_near(self._obstacle_range) if self._obstacle_range else ()
        return View(
            now, me.position + lag * me.velocity, self._heading_ahead(), me.velocity,
            self._drive.turn_rate, tracks, senses.charge, self._docked,
            senses.survey.layer.scene.world, me.uncertainty, lag, in_touch, obstacles,
            self._external.command,
        )  # fmt: skip

    def _look(self, now: float, intent: Intent) -> Intent:
        """A robot with a narrow camera stands and turns to see what it must."""
        if self._senses.field_of_view is None:
            return intent
        if self._gives_way:
            self._gave_way = now
        # It may not turn while something moves close by, so it looks once that has stood still.
        curious = self._is_looking or now - self._gave_way < _CURIOUS
        heading = self._senses.heading_to_look(now, intent, self.watch, curious)
        self._is_looking = heading is not None
        if heading is None:
            return intent
        return replace(intent, velocity=0j, twist=None, face=heading)

    def _act(self, now: float, intent: Intent) -> Twist:
        senses, drive, safety, velocity = self._senses, self._drive, self._safety, intent.velocity
        self._gives_way = False
        if not (velocity or drive.velocity or intent.twist or intent.face is not None):
            return STOP
        bodies, me = senses.tracker.bodies, senses.me
        walls, uncertainty = senses.walls_near(safety.wall_reach)
        if intent.twist is not None:
            wanted = drive.follow(*intent.twist)
            if intent.is_relayed:
                heading = self._heading_ahead()
                wanted = self._external.steer(wanted, heading, bodies, walls, uncertainty)
        else:
            if velocity and intent.avoid and self.robot.radius:
                if intent.circulate:
                    velocity = self._avoidance.veer(velocity, intent.reach, bodies, walls)
                velocity = self._avoidance.bend(
                    velocity, intent.reach, bodies, walls, intent.squeeze, uncertainty
                )
            face = intent.face
            if face is None and velocity and senses.must_face_its_way:
                face = cmath.phase(velocity)
                velocity *= senses.is_in_view(face)
            wanted = drive.toward(velocity, face, self._heading_ahead())
        if not cmath.isfinite(wanted[0] + wanted[1] + velocity):
            raise ArithmeticError(f"the controller of {self.robot.name} asked for {intent}")
        twist = reachable = drive.ramp(wanted)
        if (room := senses.room_to_moving(now)) < math.inf:
            twist, passed = safety.passive_limit(twist, room), safety.passive_limit(wanted, room)
            self._gives_way = any(
                abs(a) < _HELD_UP * abs(b) for a, b in zip(passed, wanted, strict=True)
            )
        seen = math.inf
        if senses.field_of_view is not None:
            seen = senses.seen_ahead(twist[0], safety.stopping_distance(abs(twist[0])))
        twist = safety.limit(
            twist, (drive.velocity, drive.turn_rate), me.heading,
            bodies, senses.tracker.horizon, walls, uncertainty, seen,
        )  # fmt: skip
        if intent.is_relayed and twist != reachable:
            slows = f"it slows for {safety.cause or 'what it may not have seen'}"
            self._external.overruled = _GIVING_WAY if self._gives_way else slows
        return twist

    def _why_overruled(self, intent: Intent, state: RobotState, reason: str) -> str:
        """Why it does not follow the command from outside that it has. Empty if it does."""
        if intent is _IDLE:
            return reason or f"it is {state}"
        if not intent.is_relayed:
            return "it is in no external step"
        return self._external.overruled or (reason if intent.twist is None else "")

    def _reason(self, intent: Intent) -> str:
        """Why it does not get on, if it does not."""
        if self._gives_way:
            return _GIVING_WAY
        if intent.reason or intent.state != "moving":
            return intent.reason
        if self._is_looking:
            return "it turns to look"
        blocker = self._safety.cause or self._avoidance.blocker
        return f"{blocker} is in its way" if blocker else ""

    def _share(self, now: float) -> SharedPose | None:
        if not self._scene.sensing.share_poses or now - self._shared < self._share_period:
            return None
        self._shared, me = now, self._senses.me
        pose = SharedPose(
            self.robot.name,
            me.position,
            me.heading,
            me.velocity,
            self._base.turn_rate(self._drive.turn_rate),
            me.uncertainty,
        )
        self._senses.sharing.address(now, pose, self.watch, self._senses.tracker.tracks)
        return pose
