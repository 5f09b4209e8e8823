"""`toda`: each robot is one site of a Toda lattice (Litus, section 6.4).

With x along the line and a the distance from it, robot i moves by

    dxᵢ/dt = 2 (aᵢ₋₁² − aᵢ²),    daᵢ/dt = aᵢ (xᵢ − xᵢ₊₁),

which is the thesis's 6.5 to 6.9 with x mirrored, so that ranks rise along the line.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.geometry import Pose, heading_vector, unit
from embodied_swarm.motion.margins import Margins, arrival_speed
from embodied_swarm.motion.search import Search
from embodied_swarm.protocol.specs import RobotSpec, Scene

_GAIN = 0.25
"""The rate of the flow, in units of the team's top speed over the square of the spacing."""
_SEED = 0.25
"""The thesis's ε, in spacings: the least a of a robot that has to pass its successor."""
_ROOM = 0.75
"""Spacings of lead that a pair makes for. Without it, speed limits let the line shrink to a jam."""
_IN_ORDER, _MARGIN = 0.6, 0.05
"""The share of that room from which a pair is in order. The robot behind begins to pass at a share
that is larger by the second, so that noise cannot leave the two disagreeing."""
_RELEASED = 1.6
"""Rooms of lead at which a pair no longer pushes apart, so that noise cannot stretch the line."""
_LEAST_SPEED, _DEAD_BAND = 0.2, 0.05
"""Shares of top speed: the least while passing, and that below which a sorted robot rests."""
_TRUSTED = 2.0
"""Seconds for which a hidden neighbour is taken to be where it was last seen."""
_TRUSTED_PARKED = 10.0
"""The same for a successor that was in order and on the line: a third body may stand between."""
_OCCLUDED_SPEED = 0.25
"""The share of its top speed at which a robot leaves the line to see round others."""
_LOST = 15.0
"""Seconds out of sight after which a robot goes to look for its successor."""
_FORESIGHT = 2.0
"""Seconds for which a robot means to keep its velocity, which is how far avoidance looks."""
_RETURN_SPEED = 0.25
"""The share of its top speed at which, at least, a robot that is in order returns to the line."""


@dataclass(frozen=True)
class Couple(Task, tag="sort.couple"):
    """Follow the flow, between two neighbours in the order."""

    line: Pose
    side: float
    """1 to leave the line on its left, −1 on its right."""
    spacing: float
    pace: float
    """The top speed of the slowest robot: all must run the flow at one rate."""
    before: str | None
    after: str | None
    tolerance: float

    @property
    def watch(self) -> tuple[str, ...]:
        return tuple(name for name in (self.before, self.after) if name)

    def controller(self, robot: RobotSpec, scene: Scene) -> TodaController:
        return TodaController(robot, scene)


class TodaController(Controller[Couple]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._search, self._margins = Search(robot, scene), Margins.of(scene)
        self._seen: dict[str, float] = {}
        self._on_line = self._passing = False

    def step(self, task: Couple, view: View) -> Intent:
        here = self._local(task, view.position)
        height = abs(here.imag)
        before, after = (self._sighted(task, name, view) for name in (task.before, task.after))
        hidden = task.after if after is None else None
        if hidden and view.now - self._seen[hidden] > _LOST * self._margins.patience:
            return self._search.seek(hidden, view)
        gain = _GAIN * task.pace / task.spacing**2
        along, disorder = 0.0, 0.0
        rise = self._homeward(task, here.imag, 0.0)
        if task.before and before is not None:
            lead, room = here.real - before.real, self._room(task, task.before)
            along += 2 * gain * before.imag**2 * _coupling(lead / room)
            disorder += max(_IN_ORDER * room - lead, 0.0)
        if task.after and after is not None:
            lead, room = after.real - here.real, self._room(task, task.after)
            along -= 2 * gain * height**2 * _coupling(lead / room)
            disorder += max(_IN_ORDER * room - lead, 0.0)
            self._passing = lead < room * (1.0 if self._passing else _IN_ORDER + _MARGIN)
            if self._passing:
                seeded = max(height, _SEED * task.spacing)
                rise = self._outward(task, here.imag, view) * gain * seeded * (room - lead)
            else:
                rise = self._homeward(task, here.imag, gain * height * (lead - room))
        elif task.after:
            rise = self._outward(task, here.imag, view) * _OCCLUDED_SPEED * task.pace
        self._on_line = abs(here.imag) < task.tolerance * (1.0 if self._on_line else 0.5)
        velocity = complex(along, task.side * rise) * heading_vector(task.line.heading)
        speed = min(abs(velocity), self.robot.max_speed)
        if self._passing:
            speed = max(speed, _LEAST_SPEED * task.pace)
        elif self._on_line and not disorder and not hidden and speed < _DEAD_BAND * task.pace:
            return Intent(state="done" if self._margins.is_stopped(view.velocity) else "moving")
        return Intent(
            unit(velocity) * speed,
            reach=_FORESIGHT * speed + self._margins.least_gap,
            reason=f"it cannot see {hidden}" if hidden else "",
            remaining=disorder + abs(here.imag),
        )

    def _local(self, task: Couple, place: complex) -> complex:
        """x + ia."""
        local = task.line.relative(Pose(place)).position
        return complex(local.real, task.side * local.imag)

    def _sighted(self, task: Couple, name: str | None, view: View) -> complex | None:
        if name is None:
            return None
        self._seen.setdefault(name, view.now)
        track = view.tracks.get(name)
        if track is None:
            return None
        there = self._local(task, track.position)
        room, lead = self._room(task, name), there.real - self._local(task, view.position).real
        parked = name == task.after and lead > room and abs(there.imag) < _SEED * task.spacing
        if track.age > (_TRUSTED_PARKED if parked else _TRUSTED):
            return None
        self._seen[name] = view.now
        return there

    def _room(self, task: Couple, other: str) -> float:
        """The lead along the line that a pair makes for."""
        bodies = self.robot.radius + self.scene.robots[other].radius
        return max(_ROOM * task.spacing, (bodies + self._margins.passing_gap) / _IN_ORDER)

    def _outward(self, task: Couple, height: float, view: View) -> float:
        """The sign of a. One that has dodged to the far side stays there: the flow has only a²."""
        if height > -task.tolerance:
            return 1.0
        outward = -1j * task.side * heading_vector(task.line.heading)
        beyond = view.position + 2 * self._margins.body * outward
        return -1.0 if self.scene.world.clearance_at(beyond) > self.robot.radius else 1.0

    def _homeward(self, task: Couple, height: float, speed: float) -> float:
        """The rate of a on the way back to the line. The flow alone would take for ever."""
        if self._on_line:
            return 0.0
        # Braking for half of the distance leaves a differential drive time to turn as well.
        braking = arrival_speed(self.robot, self.scene, abs(height) / 2)
        return -math.copysign(min(max(speed, _RETURN_SPEED * task.pace), braking), height)


def _coupling(lead: float) -> float:
    """From 1 to 0 as a pair that is in order draws apart. `lead` is in units of their room."""
    return min(max((_RELEASED - lead) / (_RELEASED - 1.0), 0.0), 1.0)
