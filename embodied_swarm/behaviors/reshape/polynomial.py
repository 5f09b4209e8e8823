"""`polynomial` and `least_squares`: the team keeps a timetable along a path in formation space."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from embodied_swarm.algorithms.formation_timing import drivable_paths, timetable
from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.geometry import Points, from_xy, to_xy, unit
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.routes import roadmap_for

TIME_STEP = 0.25
"""Seconds between the places of a schedule."""
_SPEED_SHARE = 0.7
"""The share of the slowest robot's limits that a schedule uses. The rest is for catching up."""
_LEAD = 0.6
"""Seconds ahead of its clock at which a robot with inertia aims."""
_LAG = 0.9
"""Body lengths behind its schedule at which a robot's clock stands. It slows from half of that."""


def schedule(
    scene: Scene, robots: Mapping[str, complex], goals: Mapping[str, complex], shortest: bool
) -> dict[str, Points] | None:
    """Each robot's place at each time step, to any of `goals`. None if they would hit something."""
    specs, margins = [scene.robots[name] for name in goals], Margins.of(scene)
    radius = max(spec.radius for spec in specs)
    speed = min(spec.max_speed for spec in specs)
    limits = (
        speed * (_SPEED_SHARE if radius else 1.0),
        min(spec.max_accel for spec in specs),
        _SPEED_SHARE * min(math.inf if spec.holonomic else spec.max_turn_rate for spec in specs),
    )
    starts, ends = to_xy([robots[name] for name in goals]), to_xy(list(goals.values()))
    apart = 2 * radius + margins.standing_gap if radius else 0.0
    for paths in drivable_paths(starts, ends, apart, shortest=shortest):
        on_floor = _on_floor(scene, from_xy(paths), radius)
        if on_floor is not None:
            times, places = timetable(to_xy(on_floor), *limits, sample=2.5 * margins.resolution)
            ticks = TIME_STEP * np.arange(math.ceil(times[-1] / TIME_STEP) + 1)
            columns = zip(goals, from_xy(places).T, strict=True)
            return {name: np.interp(ticks, times, path) for name, path in columns}
    return None


def _on_floor(scene: Scene, paths: Points, radius: float) -> Points | None:
    """`paths`, pressed along the walls that they graze. None if one leads through a wall."""
    if scene.world.is_open:
        return paths
    roads, pressed = roadmap_for(scene.world, radius), paths.copy()
    inner = pressed[1:-1].reshape(-1)
    for index in np.flatnonzero(scene.world.clearance(inner) < roads.clearance):
        inner[index] = roads.nearest_free(complex(inner[index]))
    return None if scene.world.hides(pressed[:-1].ravel(), pressed[1:].ravel()).any() else pressed


@dataclass(frozen=True)
class Clock(Payload, tag="reshape.clock"):
    """How far a robot has come in a schedule."""

    plan: float
    index: float
    """In time steps from its start."""


@dataclass(frozen=True)
class KeepPace(Task, tag="reshape.keep_pace"):
    """Drive the next few time steps of a schedule, and wait at the last of them."""

    yields = False
    plan: float
    """When the schedule was made, which names it."""
    first: int
    places: tuple[complex, ...]

    def at(self, index: float) -> complex:
        whole, part = divmod(max(index - self.first, 0.0), 1.0)
        a, b = (self.places[min(int(whole) + k, len(self.places) - 1)] for k in (0, 1))
        return a + part * (b - a)

    def controller(self, robot: RobotSpec, scene: Scene) -> PaceController:
        return PaceController(robot, scene)


class PaceController(Controller[KeepPace]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._clock = Clock(-1.0, 0.0)
        self._now, self._margins = math.inf, Margins.of(scene)

    def step(self, task: KeepPace, view: View) -> Intent:
        tick = 1 / self.scene.rate
        elapsed, self._now = min(max(view.now - self._now, 0.0), 2 * tick), view.now
        index = max(self._clock.index if self._clock.plan == task.plan else 0.0, task.first)
        lag = abs(task.at(index) - view.position)
        index += elapsed / TIME_STEP * min(max(2 - 2 * lag / (_LAG * self._margins.body), 0.0), 1.0)
        self._clock = Clock(task.plan, min(index, task.first + len(task.places) - 1.0))
        lead = tick if self.robot.ideal else _LEAD
        ahead = task.at(index + lead / TIME_STEP) - view.position
        close = 2 * self._margins.stopping_tolerance  # It does not turn round for less.
        if not self.robot.ideal and abs(ahead) < close:
            onward = task.places[-1] - view.position
            face = math.atan2(onward.imag, onward.real) if abs(onward) > 2 * close else None
            return Intent(face=face, report=self._clock)
        speed = min(abs(ahead) / lead, self.robot.max_speed)
        return Intent(unit(ahead) * speed, reach=abs(ahead), remaining=lag, report=self._clock)
