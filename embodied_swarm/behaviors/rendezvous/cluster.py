"""`rendezvous` on the robot: drive in, stop at the cluster's edge, and close the last gap."""

from __future__ import annotations

import math
from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, Task, Track, View
from embodied_swarm.geometry import dot, unit
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.search import Search
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene, speed_to_stop_within

_ALLOWANCE = 0.1
"""Metres inside the range that robots aim for, so that noise cannot leave them outside it."""
_MADE, _KEPT = 0.75, 0.35
"""Shares of that allowance by which a gap must be in range to make a link, and to keep it."""
_FRESH = 0.5
"""Seconds. An older track proves no link."""
_PARKED = 0.3
"""Seconds at rest after which a neighbour is something to stop at, not to pass."""
_THERE, _WORTH_MOVING = 0.03, 0.15
"""Metres left at which a noisy robot stops, and for which it sets off again."""
_LAST_GAP = 0.25
"""Metres that a robot closes straight, since avoidance would steer it off its neighbour."""
_BLOCKING = 0.1
"""Metres of gap to a third body within which even that last gap is closed round it."""
_FOLLOWING = 0.35
"""The range, in metres of gap, at which a robot waits for one that is still moving."""
_BRAKING = 0.7
"""The share of its braking that a robot plans to use."""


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


class Linker:
    """One robot's links, from its own tracks, so that drifting odometry cannot fake one."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, self._scene = robot, scene
        self.links = Links(())
        self._resting = False

    def update(self, view: View, meet_range: float) -> Links:
        names = tuple(
            sorted(
                name
                for name, track in view.tracks.items()
                if abs(track.position - view.position)
                <= self.reach(track, meet_range, _KEPT if name in self.links.names else _MADE)
                and track.age <= _FRESH
                and track.doubt <= 0.05
                and self._scene.world.in_sight(view.position, track.position)
            )
        )
        self.links = Links(names)
        return self.links

    def reach(self, track: Track, meet_range: float, share: float = 1.0) -> float:
        """Between centres, at a gap that is in range by `share` of the allowance."""
        if self._robot.ideal and track.spec.ideal:
            return max(meet_range - share * 1e-4, (1 - share) * 1e-6)
        allowance = min(_ALLOWANCE, meet_range / 3)
        return self._robot.radius + track.spec.radius + meet_range - share * allowance

    def stop_short(
        self, intent: Intent, view: View, meet_range: float, outsiders: tuple[str, ...]
    ) -> Intent:
        """`intent`, ended at the first team-mate in its way that is nearer to its end."""
        mates = [track for name, track in view.tracks.items() if name not in outsiders]
        room = self.room(intent, view, meet_range, mates)
        slack = 1e-6 if self._robot.ideal else _WORTH_MOVING if self._resting else _THERE
        self._resting = not intent.velocity or min(room, intent.remaining) <= slack
        if self._resting and intent.state != "stuck":
            intent = Intent(state="idle")
        self.brake(intent, room)
        intent.report = self.update(view, meet_range)
        return intent

    def room(self, intent: Intent, view: View, meet_range: float, tracks: list[Track]) -> float:
        """Metres that a body can drive before it is in range of one of `tracks` that goes first.

        The one nearer to where this robot is going goes first. So of two that make for one place
        or one door, one waits, where avoidance alone would have them circle each other.
        """
        way, room = unit(intent.velocity), math.inf
        for track in tracks if self._robot.radius and way else ():
            parked = track.rested >= _PARKED
            # Between travellers a wide range is no reason to wait.
            reach = self.reach(track, meet_range if parked else _FOLLOWING)
            seen = (track.position - view.position) / way
            if seen.real <= 0.0 or abs(seen.imag) >= reach or track.age > _FRESH:
                continue
            run = seen.real - math.sqrt(reach**2 - seen.imag**2)
            first = abs(seen - intent.reach) < max(intent.reach, reach * parked)
            if first and run < min(room, intent.reach):
                in_sight = self._scene.world.in_sight(view.position, track.position)
                room = run + self._clears(track, way) if in_sight else room
        return room

    def brake(self, intent: Intent, room: float) -> None:
        """Slows `intent` to stop within `room` metres."""
        if room < intent.reach:
            robot = self._robot
            limit = speed_to_stop_within(
                room, _BRAKING * robot.max_accel, self._scene.latency(robot)
            )
            intent.velocity = unit(intent.velocity) * min(abs(intent.velocity), limit)
            intent.reach, intent.avoid = room, room > _LAST_GAP

    @staticmethod
    def _clears(track: Track, way: complex) -> float:
        """Metres that a neighbour will still go along `way`, however hard it brakes."""
        return max((track.velocity / way).real, 0.0) ** 2 / (2 * track.spec.max_accel)


class GatherController(Controller[Gather]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._linker = Navigator(robot, scene), Linker(robot, scene)

    def step(self, task: Gather, view: View) -> Intent:
        intent = self._navigator.toward(view, task.point)
        return self._linker.stop_short(intent, view, task.meet_range, task.outsiders)


class SettleController(Controller[Settle]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._linker = Navigator(robot, scene), Linker(robot, scene)
        self._search = Search(robot, scene)

    def step(self, task: Settle, view: View) -> Intent:
        links, track = (
            self._linker.update(view, task.meet_range),
            view.tracks.get(task.neighbour or ""),
        )
        if task.neighbour is None or task.neighbour in links.names:
            intent = Intent(state="idle")
        elif track is None or track.age > 2 * _FRESH or track.doubt > 0.05:
            intent = self._search.seek(task.neighbour, view, task.near)
        else:
            reach = self._linker.reach(track, task.meet_range)
            intent = self._navigator.toward(view, track.position, within=reach)
            intent.avoid = intent.remaining > _LAST_GAP or self._is_blocked(view, track)
            busy = [each for each in view.tracks.values() if each.rested < _PARKED]
            self._linker.brake(intent, self._linker.room(intent, view, task.meet_range, busy))
        intent.report = links
        return intent

    def _is_blocked(self, view: View, neighbour: Track) -> bool:
        way = neighbour.position - view.position
        return any(
            dot(offset, way) > 0
            and abs(offset) - self.robot.radius - each.spec.radius - each.doubt < _BLOCKING
            for each in view.tracks.values()
            if each is not neighbour and each.spec.radius and self.robot.radius
            for offset in [each.position - view.position]
        )
