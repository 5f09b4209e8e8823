"""`direct`: each robot pulls out into the lane for its direction, and pulls in at its slot."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.behaviors.sort.lineup import Lineup
from embodied_swarm.geometry import Pose, heading_vector, unit
from embodied_swarm.motion.arrive import Arrive, ArriveController
from embodied_swarm.motion.margins import Margins, arrival_speed
from embodied_swarm.protocol.specs import RobotSpec, Scene

_LANE_GAPS = (11.5, 5.25)
"""Resolutions, beyond the margin, between bodies in neighbouring lanes: that at which they pass at
speed, and the least."""
_LOOK_AHEAD = 2.2
"""Body lengths along its lane at which a robot aims. Less makes a differential drive weave."""
_IN_LANE = 0.3
"""The share of the distance out to its lane that may be left when a robot turns along it."""
_TURN_IN_SPEED = 7.5
"""Resolutions a second at which a robot turns out of the line, or into it."""
_PULL_OUT = 2.0
"""Seconds. A robot that has room to pull out at a slant goes faster, to cover it in this time."""
_TURN_EARLY = 0.5
"""Seconds before it would come to the end of its lane at which a robot turns for its slot."""


@dataclass(frozen=True)
class Lanes:
    forward: float
    """Metres to the left of the line, for robots that go up it."""
    backward: float
    slant: float
    """Metres along the line that a robot may use to pull out or in, between parked ones."""


def find_lanes(scene: Scene, lineup: Lineup, used: Sequence[complex]) -> Lanes | None:
    """A lane on each side, or else both on one, from which the `used` slots can be reached.

    None if obstacles leave no room, or if no lane is needed.
    """
    radius = max(scene.robots[name].radius for name in lineup.order)
    if not radius or len(lineup.slots) < 2:
        return None
    slots = np.array([lineup.local(slot) for slot in lineup.slots])
    right, left = slots.imag.min(), slots.imag.max()
    margins, exits = Margins.of(scene), [lineup.local(slot).real for slot in used]
    gaps = [margins.margin + each * margins.resolution for each in _LANE_GAPS]
    room = float(np.diff(slots.real).min()) - 2 * radius - gaps[0]
    for gap in gaps:
        width = 2 * radius + gap
        for pair in (
            (right - width, left + width),
            (left + width, left + 2 * width),
            (right - 2 * width, right - width),
        ):
            if _is_clear(scene, lineup, exits, pair, radius):
                return Lanes(float(pair[0]), float(pair[1]), min(max(room, 0.0), width))
    return None


def _is_clear(
    scene: Scene, lineup: Lineup, slots: Sequence[float], lanes: Sequence[float], radius: float
) -> bool:
    if scene.world.is_open:
        return True
    first, last = (lineup.local(lineup.slots[end]).real for end in (0, -1))
    along = np.linspace(first, last, math.ceil((last - first) / radius) + 1)
    across = np.linspace(min(*lanes, 0.0), max(*lanes, 0.0), 12)
    local = np.append(np.add.outer(along, 1j * np.array(lanes)), np.add.outer(slots, 1j * across))
    points = lineup.line.position + local * heading_vector(lineup.line.heading)
    return bool(scene.world.clearance(points).min() > radius + scene.world.inflation[1])


@dataclass(frozen=True)
class Overtake(Task, tag="sort.overtake"):
    """Drive to a slot by a lane."""

    slot: Pose
    """With the direction of the line."""
    lane: float
    """Metres to the left of the slot."""
    slant: float
    tolerance: float

    def controller(self, robot: RobotSpec, scene: Scene) -> OvertakeController:
        return OvertakeController(robot, scene)


class OvertakeController(Controller[Overtake]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._parking, self._margins = ArriveController(robot, scene), Margins.of(scene)
        self._pulling_in: Overtake | None = None

    def step(self, task: Overtake, view: View) -> Intent:
        here = task.slot.relative(Pose(view.position)).position
        onward, outward = math.copysign(1.0, -here.real), task.lane - here.imag
        to_exit = abs(here.real) - task.slant
        margins = self._margins
        turning = margins.least_gap + _TURN_EARLY * abs(view.velocity)
        if to_exit < turning or task == self._pulling_in:
            self._pulling_in = task
            arrive = Arrive(task.slot.position, tolerance=task.tolerance, circulate=False)
            return self._parking.step(arrive, view)
        slow = _TURN_IN_SPEED * margins.resolution
        speed = math.hypot(arrival_speed(self.robot, self.scene, to_exit), slow)
        ahead = min(_LOOK_AHEAD * margins.body, to_exit)
        if outward / task.lane > _IN_LANE:
            ahead = min(task.slant, to_exit)
            speed = min(speed, slow + task.slant / _PULL_OUT)
        aim = complex(onward * ahead, outward)
        exit_at = task.slot.compose(Pose(complex(-onward * task.slant, task.lane))).position
        return Intent(
            unit(aim) * heading_vector(task.slot.heading) * min(speed, self.robot.max_speed),
            reach=abs(aim),
            goal=exit_at,
            remaining=abs(exit_at - view.position) + math.hypot(task.slant, task.lane),
        )
