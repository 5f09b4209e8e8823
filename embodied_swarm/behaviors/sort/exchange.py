"""`toda` for ideal robots: exact orbits of the Toda flow, which keep the slots.

While the couplings on either side of it are zero, a pair moves under the flow on a half circle:

    xᵢ + xᵢ₊₁ and ((xᵢ − xᵢ₊₁) / 2)² + aᵢ² stay constant,

so the two exchange places, however fast they run through that orbit. As the thesis's ε goes to
zero, its flow becomes a series of such exchanges. Here a pair waits until its neighbours are on
the line, and then goes at top speed. No robot is told of any slot.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.geometry import Pose, heading_vector
from embodied_swarm.protocol.specs import RobotSpec, Scene

_ROUNDING = 1e-6
"""Metres. An ideal robot senses and moves exactly, to within this."""


@dataclass(frozen=True)
class Exchange(Task, tag="sort.exchange"):
    """Change places with either neighbour in the order, whenever that one is on the wrong side."""

    line: Pose
    height: float
    """Metres to the left of the line for each metre of a. Negative on the right."""
    band: float
    """Metres from the line within which a is zero. All robots begin there."""
    pace: float
    """The top speed of the slowest robot: a pair must run through its orbit at one rate."""
    before: str | None
    after: str | None

    @property
    def watch(self) -> tuple[str, ...]:
        return tuple(name for name in (self.before, self.after) if name)

    def controller(self, robot: RobotSpec, scene: Scene) -> ExchangeController:
        return ExchangeController(robot, scene)


class ExchangeController(Controller[Exchange]):
    def step(self, task: Exchange, view: View) -> Intent:
        if unseen := [name for name in task.watch if name not in view.tracks]:
            return Intent(reason=f"it cannot see {unseen[0]}")
        here = task.line.relative(Pose(view.position)).position
        site, stride = _site(task, view.position), task.pace / self.scene.rate
        before = _site(task, view.tracks[task.before].position) if task.before else -math.inf
        after = _site(task, view.tracks[task.after].position) if task.after else math.inf
        # Each of two robots leaves the line only if the other cannot do so at the same tick.
        is_free = not (before.imag or after.imag) and before.real <= site.real + _ROUNDING
        is_ahead = site.real > after.real + _ROUNDING
        x, coupling = site.real, 0.0
        if before.imag:
            x -= _advance(before, site.real, stride).real
        if site.imag and task.after:
            change = _advance(site, after.real, stride)
            x, coupling = x + change.real, site.imag + change.imag
        elif is_ahead and is_free:
            coupling = 2 * _ROUNDING
        # It moves within the band only between exchanges, since one of those takes all its speed.
        y = here.imag if before.imag else 0.0
        if coupling or site.imag:
            y = task.height * coupling + math.copysign(task.band, task.height)
        move = complex(x, y) - here
        disorder = max(site.real - after.real, 0.0) + max(before.real - site.real, 0.0)
        if (remaining := abs(move) + disorder) < _ROUNDING and not before.imag:
            return Intent(state="done")
        velocity = move * self.scene.rate * heading_vector(task.line.heading)
        return Intent(velocity, abs(move), avoid=False, remaining=remaining + abs(here.imag))


def _site(task: Exchange, place: complex) -> complex:
    """x + ia."""
    local = task.line.relative(Pose(place)).position
    coupling = (local.imag - math.copysign(task.band, task.height)) / task.height
    return complex(local.real, coupling if coupling > _ROUNDING else 0.0)


def _advance(site: complex, successor: float, stride: float) -> complex:
    """The change in a `site`, x + ia, over `stride` metres of its orbit. Its successor's x changes
    by as much the other way."""
    arm = complex((site.real - successor) / 2, site.imag)
    radius, angle = cmath.polar(arm)
    return cmath.rect(radius, min(angle + stride / radius, math.pi)) - arm
