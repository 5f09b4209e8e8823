"""What the nodes that know the ground truth share: the robots' topics, and the run's outputs."""

from __future__ import annotations

import cmath
import math
import sys
from collections.abc import Callable, Container
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from sensor_msgs.msg import BatteryState, LaserScan, MultiDOFJointState
from std_msgs.msg import String

from embodied_swarm.geometry import Pose
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.protocol.messages import TeamState
from embodied_swarm.protocol.readings import STOP, Command
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.protocol.wire import WireError, from_plain, parse
from embodied_swarm.report.progress import ProgressLine
from embodied_swarm.report.recorder import Recorder
from embodied_swarm.ros.command_publisher import command_type
from embodied_swarm.ros.conversions import (
    command_of,
    fix_message,
    scan_message,
    seconds_of,
    sightings_message,
    stamp_of,
)
from embodied_swarm.ros.graph import MAP_FRAME, latched, newest, reliable
from embodied_swarm.ros.host import Host
from embodied_swarm.ros.truth_display import TruthDisplay
from embodied_swarm.ros.truth_frames import TruthFrames
from embodied_swarm.sim.bodies import Bodies
from embodied_swarm.sim.plant import Plant
from embodied_swarm.sim.referee import Referee
from embodied_swarm.sim.sensors import nearest_others

_BASE_TIMEOUT = 0.5
"""Seconds without a command after which a base stops by itself, as most do."""
_IN_FRAME = 40
"""A camera frame holds at most this many robots, the nearest."""
_AT_REST = 1e-4
"""Metres a tick."""
_NO_START = 90.0
"""Seconds after which a recorded run gives up on a coordinator that is silent or hears nobody."""


class TruthHost(Host):
    """With the parameter `out`, it records the mission there, and exits when that has ended."""

    def __init__(self, name: str, bodies: type[Bodies] = Bodies) -> None:
        super().__init__(name)
        mission, seed, out = self.mission, self.parameter("seed", 0), self.parameter("out", "")
        # A command waits for this node's next tick, which is the first tick of its delay.
        delay = max(mission.simulator.command_delay - 1, 0)
        self.undelayed = replace(mission, simulator=replace(mission.simulator, command_delay=delay))
        self.plant = Plant(self.undelayed, np.random.default_rng(abs(seed)), bodies)
        if mission.blackouts:
            self.node.get_logger().warning(
                "ignoring `blackout`: here the radio is the real network"
            )
        self.dt, self.ticks = 1 / mission.scene.rate, 0
        self._state: TeamState | None = None
        self._mission_ticks: int | None = None
        self._recorder = Recorder(mission, Path(out), seed) if out else None
        self._referee = self._recorder.referee if self._recorder else Referee(mission)
        self._display = TruthDisplay(self, self._referee)
        self.frames = TruthFrames(self)
        self._progress = ProgressLine(len(mission.steps), sys.stdout)
        self._in_touch = self.now
        self._commands = [(STOP, 0)] * len(mission.wiring)
        self._asks = [("", 0)] * len(mission.wiring)
        like_amcl = mission.simulator.pose_interval is not None
        self._poses = self.publishers(
            PoseStamped, "pose", lambda robot: robot.ideal or not like_amcl
        )
        self._amcl_poses = self.publishers(
            PoseWithCovarianceStamped,
            "amcl_pose",
            lambda robot: like_amcl and not robot.ideal,
            latched(),
        )
        self._sightings = self.publishers(MultiDOFJointState, "sightings")
        self._scans = self.publishers(LaserScan, "scan", lambda robot: robot.laser)
        self._batteries = self.publishers(
            BatteryState, "battery_state", lambda robot: robot.battery
        )
        self._docked = self.publishers(String, "docked")
        for index, (robot, wiring) in enumerate(mission.wiring.items()):
            topic = robot_topic(robot, wiring.topics.cmd_vel)
            self.subscribe(command_type(wiring), topic, partial(self._on_command, index), newest())
            topic = robot_topic(robot, wiring.topics.dock_request)
            self.subscribe(String, topic, partial(self._on_dock_request, index), newest())
        self.subscribe(String, self.topics("state"), self._on_state, reliable())

    def publishers(
        self, kind: type, topic: str, has: Callable[[RobotSpec], Any] = bool, qos: Any = None
    ) -> dict[int, Any]:
        """By index, a publisher for each robot that `has` the sensor."""
        wiring = self.mission.wiring
        return {
            index: self.node.create_publisher(
                kind, robot_topic(name, getattr(wiring[name].topics, topic)), qos or reliable()
            )
            for index, (name, robot) in enumerate(self.mission.scene.robots.items())
            if has(robot)
        }

    def leave_sensors(self, lasers: Container[str], cameras: Container[str]) -> None:
        """Another simulator supplies the scans and the sightings of the robots that are named."""
        for index, name in enumerate(self.mission.scene.robots):
            for publishers, names in ((self._scans, lasers), (self._sightings, cameras)):
                if name in names:
                    self.node.destroy_publisher(publishers.pop(index))

    @property
    def mission_time(self) -> float:
        """Seconds since the mission started, or minus infinity until it does."""
        return -math.inf if self._mission_ticks is None else self._mission_ticks * self.dt

    def commanded(self, index: int, command: Command) -> None:
        """Called as each command arrives."""

    def advance(self) -> list[Command]:
        """Steps the plant. Returns the commands that held: zero for a silent controller."""
        oldest = self.ticks - max(_BASE_TIMEOUT / self.dt, 2)
        commands = [each if at > oldest else STOP for each, at in self._commands]
        self.plant.asks[:] = [each if at > oldest else "" for each, at in self._asks]
        if self._mission_ticks is None:
            self._await_start(commands)
        self.plant.apply_faults((self._mission_ticks or 0) * self.dt)
        self.plant.step(commands)
        self.ticks += 1
        if self._mission_ticks is not None:
            self._mission_ticks += 1
            self._record(self._mission_ticks)
        # Lasers read next, so people must be where they are after the step. None walks before
        # the mission starts.
        self.plant.move_people(self.mission_time)
        self._display.show(self.plant.sensors.people)
        if self._recorder is not None:
            ended = self._state is not None and self._state.ended
            at_rest = bool(np.abs(self.plant.bodies.moved).max() < _AT_REST)
            self.finished |= (ended and at_rest) or self.now - self._in_touch > _NO_START
        return commands

    def sense(self, stamp: Any) -> None:
        """Publishes what each living robot senses, apart from its odometry."""
        scene, plant = self.mission.scene, self.plant
        position, heading, sensors = plant.bodies.position, plant.bodies.heading, plant.sensors
        sensed = sensors.read(position, heading, nearest_others(position, _IN_FRAME))
        shown: dict[int, Pose | None] = {}
        for index, robot in enumerate(scene.robots.values()):
            if plant.bodies.dead[index]:
                continue
            has_amcl = index in self._amcl_poses and scene.sensing.localization == "global"
            shown[index] = None if has_amcl else Pose(complex(position[index]), heading[index])
            body, messages = f"{robot.name}/base_link", []
            if (frame := sensed.frames.get(index)) is not None and index in self._sightings:
                messages.append(
                    (self._sightings, sightings_message(frame), body, sensed.frames_age[index])
                )
            if (fix := sensed.fixes.get(index)) is not None:
                poses = self._poses if fix.streamed else self._amcl_poses
                messages.append((poses, fix_message(fix), MAP_FRAME, fix.age))
                if has_amcl:
                    self.frames.take_fix(index, fix)
            if robot.laser is not None and index in sensed.scans and index in self._scans:
                scan = scan_message(sensed.scans[index], robot.laser)
                messages.append((self._scans, scan, f"{robot.name}/laser", sensed.scans_age[index]))
            if robot.battery is not None:
                battery = BatteryState(
                    percentage=float(plant.batteries.charge[index]), present=True
                )
                messages.append((self._batteries, battery, body, 0.0))
            for publishers, message, frame_id, age in messages:
                message.header.stamp = stamp_of(max(seconds_of(stamp) - age, 0.0)) if age else stamp
                message.header.frame_id = frame_id
                publishers[index].publish(message)
                if publishers is self._scans:
                    self.frames.show_scan(message)
            if partner := plant.docked[index]:
                self._docked[index].publish(String(data=partner))
        self.frames.show(stamp, shown)

    def _await_start(self, commands: list[Command]) -> None:
        """Discovery can bring the robots their orders long before it brings this node the state,
        so the first command to move starts the mission's time too."""
        if self._state is not None and (self._state.kind or self._state.time):
            self._mission_ticks = round(self._state.time / self.dt)
        elif any(each != STOP for each in commands):
            self._mission_ticks = 0
        else:
            return
        self._record(self._mission_ticks)

    def _record(self, ticks: int) -> None:
        bodies, charge = self.plant.bodies, self.plant.batteries.charge
        if self._recorder is None:
            self._referee.observe(ticks * self.dt, bodies.position)
        else:
            self._recorder.tick(ticks * self.dt, bodies.position, bodies.heading, charge)

    def _on_command(self, index: int, message: Any) -> None:
        command = command_of(message)
        self._commands[index] = (command if cmath.isfinite(sum(command)) else STOP, self.ticks)
        self.commanded(index, self._commands[index][0])

    def _on_dock_request(self, index: int, message: String) -> None:
        self._asks[index] = (message.data, self.ticks)

    def close(self) -> None:
        if self._recorder is not None:
            self._progress.clear()
            self._recorder.finish(
                "" if self.finished and not self.failure else "it was interrupted"
            )

    def _on_state(self, message: String) -> None:
        try:
            plain = parse(message.data)
            if plain.get("mission") != self.mission.digest:
                raise WireError("the coordinator runs another mission file")
            self._state = from_plain(TeamState, plain)
        except WireError as error:
            self.warn("state", f"ignoring a message on {self.topics('state')}: {error}")
            return
        self.plant.docks.equip(self._state.supplies)
        if len(self._state.lost) < len(self._state.robots):
            self._in_touch = self.now
        if self._recorder is not None:
            self._recorder.note(self._state)
            self._progress.show(self._state)
