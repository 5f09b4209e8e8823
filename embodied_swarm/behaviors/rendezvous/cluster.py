"""`rendezvous` on the robot: drive in, stop at the cluster's edge, and close the last gap."""

from __future__ import annotations

import math
from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, T, Task, Track, View
from embodied_swarm.geometry import dot, unit
from embodied_swarm.motion.approach import ApproachController
from embodied_swarm.motion.goal_checker import GoalChecker
from embodied_swarm.motion.margins import Margins, arrival_speed
from embodied_swarm.motion.meeting import FRESH, PROVEN, is_in_range, meeting_distance
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene

_MADE = 0.75
"""The share of the `allowance` by which a gap must be in range to make a link. Less keeps it."""
PARKED = 0.3
"""Seconds at rest after which a neighbour is something to stop at, not to pass."""
_LAST_GAP = 6.25
"""Resolutions that a robot closes straight, since avoidance would steer it off its neighbour."""


@dataclass(frozen=True)
class Links(Payload, tag="rendezvous.links"):
    """A robot's report of the neighbours that it senses within range."""

    names: tuple[str, ...]


@dataclass(frozen=True)
class Gather(Task, tag="rendezvous.gather"):
    """Drive to `point`, or as near as those who stand there allow."""

    yields = False
    point: complex
    meet_range: float
    outsiders: tuple[str, ...]
    """Robots that take no part. They are passed, not joined."""

    def controller(self, robot: RobotSpec, scene: Scene) -> GatherController:
        return GatherController(robot, scene)


@dataclass(frozen=True)
class Settle(Task, tag="rendezvous.settle"):
    """Close the gap to `neighbour`, which is about at `near`. Without one, stand."""

    yields = False
    meet_range: float
    neighbour: str | None = None
    near: complex = 0j

    @property
    def watch(self) -> tuple[str, ...]:
        return (self.neighbour,) if self.neighbour else ()

    def controller(self, robot: RobotSpec, scene: Scene) -> SettleController:
        return SettleController(robot, scene)


class ClusterController(Controller[T]):
    """Tells a robot's links from its own tracks, so that drifting odometry cannot fake one."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._goal_checker = Navigator(robot, scene), GoalChecker(robot, scene)
        self._goal_checker.resting = False
        self._margins, self.links = Margins.of(scene), Links(())

    def sense_links(self, view: View, meet_range: float) -> Links:
        names = []
        for name, track in view.tracks.items():
            share = PROVEN if name in self.links.names else _MADE
            if is_in_range(self.robot, self.scene, view, track, meet_range, share):
                names.append(name)
        self.links = Links(tuple(sorted(names)))
        return self.links

    def _stop_short(
        self, intent: Intent, view: View, meet_range: float, outsiders: tuple[str, ...]
    ) -> Intent:
        """`intent`, ended at the first team-mate in its way that is nearer to its end."""
        mates = [track for name, track in view.tracks.items() if name not in outsiders]
        room = self._room(intent, view, meet_range, mates)
        left = min(room, intent.remaining) if intent.velocity or intent.blocked else 0.0
        if self._goal_checker.may_rest(left) and intent.state != "stuck":
            intent = Intent(state="idle", blocked=intent.blocked)
        self._brake(intent, room)
        intent.report = self.sense_links(view, meet_range)
        return intent

    def _room(self, intent: Intent, view: View, meet_range: float, tracks: list[Track]) -> float:
        """Metres that a body can drive before it is in range of one of `tracks` that goes first.

        The one nearer to where this robot is going goes first. So of two that make for one place
        or one door, one waits, where avoidance alone would have them circle each other.
        """
        ahead, room = unit(intent.velocity), math.inf
        following = self._margins.standing_gap - self._margins.resolution
        for track in tracks if self.robot.radius and ahead else ():
            parked = track.rested >= PARKED
            # However wide the range is, a robot follows one that is still moving closely.
            gap = meet_range if parked else following
            reach = meeting_distance(self.scene, self.robot, track.spec, gap)
            seen = (track.position - view.position) / ahead
            if seen.real <= 0.0 or abs(seen.imag) >= reach or track.age > FRESH:
                continue
            run = seen.real - math.sqrt(reach**2 - seen.imag**2)
            first = abs(seen - intent.reach) < max(intent.reach, reach * parked)
            if first and run < min(room, intent.reach):
                in_sight = self.scene.world.in_sight(view.position, track.position)
                room = run + self._clears(track, ahead) if in_sight else room
        return room

    def _brake(self, intent: Intent, room: float) -> None:
        """Slows `intent` to stop within `room` metres."""
        if room < intent.reach:
            limit = arrival_speed(self.robot, self.scene, room)
            intent.velocity = unit(intent.velocity) * min(abs(intent.velocity), limit)
            intent.reach, intent.avoid = room, room > _LAST_GAP * self._margins.resolution

    @staticmethod
    def _clears(track: Track, ahead: complex) -> float:
        """Metres that a neighbour will still go along `ahead`, however hard it brakes."""
        return max((track.velocity / ahead).real, 0.0) ** 2 / (2 * track.spec.max_accel)


class GatherController(ClusterController[Gather]):
    def step(self, task: Gather, view: View) -> Intent:
        intent = self._navigator.toward(view, task.point)
        return self._stop_short(intent, view, task.meet_range, task.outsiders)


class SettleController(ClusterController[Settle]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._approach = ApproachController(robot, scene)

    def step(self, task: Settle, view: View) -> Intent:
        links = self.sense_links(view, task.meet_range)
        if task.neighbour is None or task.neighbour in links.names:
            return Intent(state="idle", report=links)
        self._approach.scene = self.scene
        intent = self._approach.close_in(view, task.neighbour, task.meet_range, task.near)
        near = intent.remaining <= _LAST_GAP * self._margins.resolution
        if near and (track := view.tracks.get(task.neighbour)):
            intent.avoid = self._is_hemmed_in(view, track)
        busy = [each for each in view.tracks.values() if each.rested < PARKED]
        self._brake(intent, self._room(intent, view, task.meet_range, busy))
        intent.report = links
        return intent

    def _is_hemmed_in(self, view: View, neighbour: Track) -> bool:
        """Whether a third body is so close ahead that even the last gap must be closed round it."""
        ahead, least = neighbour.position - view.position, self._margins.least_gap
        return any(
            dot(offset, ahead) > 0
            and abs(offset) - self.robot.radius - each.spec.radius - each.doubt < least
            for each in view.tracks.values()
            if each is not neighbour and each.spec.radius and self.robot.radius
            for offset in [each.position - view.position]
        )
