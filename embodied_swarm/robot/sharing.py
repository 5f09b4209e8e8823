"""A robot's end of the shared poses: whom it hears, and whom it sends its own to.

In a small team that is everyone. In a large one the coordinator names the audience, and without a
coordinator the robots settle it by `gossip`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.motion.interest import LEAD, is_small
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import HEARTBEAT, SharedPose
from embodied_swarm.protocol.readings import Readings
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.robot.gossip import Gossip

_MISSED = 2.25
"""Periods of silence, of a neighbour's poses or of the orders, that show that two were missed."""


class PoseSharing:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self.hears: tuple[str, ...] = ()
        """Those whose poses have lately come to it directly."""
        self.audience: Sequence[str] = ()
        """Those that are to get the pose that was last addressed."""
        self._robot, self._team, self._latency = robot, scene.robots, scene.latency(robot)
        self._gossip = None if is_small(scene) else Gossip(robot, scene)
        if self._gossip is None:
            self.audience = tuple(name for name in scene.robots if name != robot.name)
        period = max(1 / scene.sensing.share_rate, 1 / scene.rate)
        self._silence, self._patience = _MISSED * period, _MISSED * max(HEARTBEAT, 1 / scene.rate)
        self._jump = robot.max_speed * self._silence + Margins.of(scene).body
        self._heard: dict[str, tuple[SharedPose, float]] = {}
        self._ordered_audience: Sequence[str] = ()
        self._led: float | None = None
        """When a coordinator last named its audience, or else when it started."""
        self._listed = self._jumped = -math.inf
        self._said: complex | None = None

    def hear(self, now: float, readings: Readings) -> Sequence[tuple[SharedPose, float]]:
        """The poses that have come directly, after any others that the order holds."""
        heard, gossip, order = self._heard, self._gossip, readings.order
        for pose, _ in readings.shared_poses:
            heard[pose.name] = (pose, now)
            if pose.greeting is not None and gossip is not None:
                gossip.take(now, pose.name, pose.greeting)
        if now - self._listed >= self._silence:
            if gossip is not None:
                heard = self._heard = {n: e for n, e in heard.items() if now - e[1] < gossip.lease}
            self._listed = now
            self.hears = tuple([name for name, e in heard.items() if now - e[1] < self._silence])
        if self._led is None:
            self._led = now
        if order is None:
            return readings.shared_poses
        if order.audience is not None:
            self._led, self._ordered_audience = now, order.audience
        if not order.forwarded:
            return readings.shared_poses
        forwarded = [
            (SharedPose(name, position, heading, velocity, 0.0, uncertainty), self._latency)
            for name, position, heading, velocity, uncertainty in order.forwarded
            if name in self._team
            and name != self._robot.name
            and (name not in heard or now - heard[name][1] > self._latency)
        ]
        return [*forwarded, *readings.shared_poses]

    def address(
        self, now: float, pose: SharedPose, watch: Sequence[str], tracks: Mapping[str, Track]
    ) -> None:
        """Sets `audience` for the robot's own `pose`, and adds a greeting to that if one is due."""
        if (gossip := self._gossip) is None:
            return
        if self._said is not None and abs(pose.position - self._said) > self._jump:
            self._jumped = now
        self._said, silence = pose.position, 0.0 if self._led is None else now - self._led
        # The last order's audience holds until those in it have had the time to ask for themselves.
        self.audience = self._ordered_audience if silence < gossip.lease else ()
        more, is_unled = list(gossip.subscribers(now)), silence > self._patience
        if gossip.is_due(now, is_unled):
            lead = LEAD + gossip.round / 2  # A greeting holds for a round.
            here = pose.position + lead * pose.velocity
            has_jumped = now - self._jumped < gossip.lease
            known = self._known(now, tracks, gossip.round, lead)
            pose.greeting, greeted = gossip.greet(now, here, known, watch, is_unled, has_jumped)
            more += greeted
        if more:
            everyone = dict.fromkeys((*self.audience, *more))
            self.audience = [
                name for name in everyone if name in self._team and name != self._robot.name
            ]

    def _known(
        self, now: float, tracks: Mapping[str, Track], seconds: float, lead: float
    ) -> dict[str, complex]:
        """Where those that it has heard or sensed lately will be after `lead` seconds."""
        sensed = {n: t.position + lead * t.velocity for n, t in tracks.items() if t.age < seconds}
        return sensed | {
            name: pose.position + (now - time + lead) * pose.velocity
            for name, (pose, time) in self._heard.items()
            if now - time < _MISSED * seconds
        }
