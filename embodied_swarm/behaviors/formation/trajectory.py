"""A path and a schedule of shapes, worked out into set points and a speed limit."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from embodied_swarm.algorithms.control_graphs import ControlGraph
from embodied_swarm.behaviors.formation.adapting import Change, Schedule
from embodied_swarm.behaviors.formation.following import Follow, Link
from embodied_swarm.behaviors.formation.layout import Crew, Layout
from embodied_swarm.behaviors.formation.lead_path import LeadPath
from embodied_swarm.behaviors.formation.leading import Lead
from embodied_swarm.behaviors.formation.pacing import Lane
from embodied_swarm.geometry import Floats, Points, Pose, dot, heading_vector, wrap

_SPEED_SHARE = 0.85
"""Of a follower's top speed that the plan uses. The rest is for catching up."""
_EFFORT_SHARE = 0.4
"""The same, of its turn rate and acceleration."""
_MAX_ACCEL = 1.85
"""Body lengths a second squared, also for robots without inertia: set points reach them late."""
_WINDOW = 20
"""Samples. The lead is sent three times this many, and new ones when it has passed this many."""
_SHUFFLE = 0.75
"""Body lengths that followers cover at the goal by their leaders alone. For more, they form up."""


class Trajectory:
    """Its arrays have a row for each robot of `crew` and a column for each sample of `path`."""

    def __init__(self, crew: Crew, path: LeadPath, schedule: Schedule, speed: float) -> None:
        self.crew, self.path, self.schedule = crew, path, schedule
        self.offsets: Points = np.repeat(schedule.layout.offsets[:, None], len(path.arcs), 1)
        for change in schedule.changes:
            self.offsets[:, change.begin : change.end + 1] = change.morph.offsets
            self.offsets[:, change.end :] = change.layout.offsets[:, None]
        self.places = path.places(path.arcs, self.offsets)
        self._accels = [
            min(_EFFORT_SHARE * each.max_accel, _MAX_ACCEL * crew.margins.body)
            for each in crew.robots
        ]
        self.accel = min(self._accels)
        self._row = {name: row for row, name in enumerate(crew.names)}
        self._frames = path.frames(path.arcs, self.offsets)
        self._rates = self._derivative(self.places)
        """Each place's motion for each metre that the lead drives."""
        self._headings = self._face()
        self._turns = self._derivative(self._headings)
        self.limits = self._speed_limits(speed)
        self._last_asked: tuple[float, list[list[Any]]] = (math.nan, [])

    @property
    def last_layout(self) -> Layout:
        changes = self.schedule.changes
        return changes[-1].layout if changes else self.schedule.layout

    @property
    def last_poses(self) -> dict[str, Pose]:
        places = zip(self.crew.names, self.places[:, -1].tolist(), strict=True)
        return {name: Pose(place, self.heading(name, -1)) for name, place in places}

    def change_at(self, sample: int) -> Change | None:
        """The last change that has begun."""
        return next((each for each in self.schedule.changes[::-1] if each.begin <= sample), None)

    def heading(self, name: str, sample: int) -> float:
        return wrap(float(self._headings[self._row[name], sample]))

    def places_at(self, arc: float) -> list[complex]:
        return self._between(self.places, arc)

    def lead_task(self, arc: float, stroke: int, speed: float) -> Lead:
        path, (first, last) = self.path, self.path.stroke(stroke)
        begin = max(first, (path.index(arc) // _WINDOW - 1) * _WINDOW + _WINDOW // 2)
        begin = min(begin, last - 1)
        end = min(last, begin + 3 * _WINDOW)
        middle = (first + last) // 2
        backwards = (self._rates[0, middle] * cmath.rect(1.0, -path.headings[middle])).real < 0
        return Lead(
            tuple(path.points[begin : end + 1].round(5).tolist()),
            float(path.arcs[begin]),
            float(path.arcs[last]),
            speed,
            bool(backwards),
        )

    def follow_task(
        self, name: str, graph: ControlGraph, arc: float, speed: float, gain: float
    ) -> Follow:
        """Set points, rounded so that on a straight they stay the same from tick to tick."""
        places, rates, headings, turns = self._set_points(arc)
        row = self._row[name]

        def link(leader: str) -> Link:
            other = self._row[leader]
            length, bearing = cmath.polar(places[row] - places[other])
            psi, heading = wrap(bearing - headings[other]), wrap(headings[other])
            return Link(
                leader, round(length, 4), round(psi, 4), round(heading, 4), _round(rates[other])
            )

        links, heading = tuple(map(link, graph.leaders(name))), round(wrap(headings[row]), 4)
        return Follow(links, heading, _round(rates[row]), round(turns[row], 3), speed, gain)

    def lanes(self, arc: float) -> dict[str, Lane]:
        places, rates, *_ = self._set_points(arc)
        forwards = map(heading_vector, self._between(self._frames, arc))
        return {
            name: Lane(place, forward, dot(rate, forward))
            for name, place, rate, forward in zip(self._row, places, rates, forwards, strict=True)
        }

    def is_far_from(self, earlier: Trajectory) -> bool:
        """Whether robots must form up to get from the end of `earlier` to the start of this."""
        moves = np.abs(self.places[:, 0] - earlier.places[:, -1])
        return bool(moves.max() > _SHUFFLE * self.crew.margins.body)

    def _set_points(self, arc: float) -> list[list[Any]]:
        """Every robot's place, rate, heading and turn. All followers ask at the same arc."""
        if self._last_asked[0] != arc:
            tables = self.places, self._rates, self._headings, self._turns
            self._last_asked = arc, [self._between(table, arc) for table in tables]
        return self._last_asked[1]

    def _between(self, table: NDArray[Any], arc: float) -> list[Any]:
        last = table.shape[1] - 1
        exact = self.path.exact_index(arc)
        before = int(exact)
        low, high = table[:, before], table[:, min(before + 1, last)]
        return list((low + (exact - before) * (high - low)).tolist())

    def _derivative(self, table: NDArray[Any]) -> NDArray[Any]:
        """By the lead's progress, within each stroke."""
        path, slopes = self.path, np.zeros_like(table)
        for stroke in range(len(path.cusps) + 1 if path.length else 0):
            first, last = path.stroke(stroke)
            part = np.gradient(table[:, first : last + 1], path.arcs[first : last + 1], axis=1)
            slopes[:, first : last + 1] = uniform_filter1d(part, 3, mode="nearest")
        return slopes

    def _face(self) -> Floats:
        """Wheels point along their own lane, forwards or backwards; other robots face the front."""
        local = self._rates * np.exp(-1j * self._frames)
        slant = np.arctan2(local.imag * np.sign(local.real), np.abs(local.real) + 0.02)
        wheeled = np.array([not robot.holonomic for robot in self.crew.robots])
        wheeled[0] = False
        headings: Floats = self._frames + slant * wheeled[:, None]
        return headings

    def _speed_limits(self, speed: float) -> Floats:
        """The lead's top speed at each sample, at which every robot can still keep its place."""
        path, limits = self.path, np.full(len(self.path.arcs), speed)
        bends = np.abs(self._derivative(self._rates))
        for row, robot in enumerate(self.crew.robots):
            backwards = (self._rates[row] * np.exp(-1j * self._headings[row])).real < 0
            reverse = robot.max_speed if robot.holonomic else robot.max_reverse or robot.max_speed
            top = np.where(backwards, reverse, robot.max_speed) * (_SPEED_SHARE if row else 1.0)
            for allowed, needed in (
                (top, np.abs(self._rates[row])),
                (_EFFORT_SHARE * robot.max_turn_rate, np.abs(self._turns[row])),
                (math.sqrt(self._accels[row]), np.sqrt(bends[row])),
            ):
                limits = np.minimum(limits, allowed / (needed + 1e-9))
        limits[[*path.cusps, -1]] = 0.0
        # v² may fall by 2a each metre, so each limit also bounds all those before it.
        braking = 2 * self.accel * path.arcs
        squares = np.minimum.accumulate((limits**2 + braking)[::-1])[::-1] - braking
        # The limit is never under a resolution a second, so that the lead does get to the end.
        return np.sqrt(np.maximum(squares, min(self.crew.margins.resolution, speed) ** 2))


def _round(vector: complex) -> complex:
    return complex(round(vector.real, 3), round(vector.imag, 3))
