"""One view of the floor, with robots, places and problems, and labels that keep off each other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection

from embodied_swarm.geometry import Points, heading_vector, to_xy
from embodied_swarm.mission.inspection import Problem
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.report.overview.places import Mark

DPI = 100
ROBOT, ROBOT_EDGE, WRONG, SUGGESTED = "#cfe2f7", "#17497e", "#e00000", "#00913f"
_LEAST_RADIUS = 4.0
"""Pixels. A smaller robot is drawn this large."""
_LETTER = 0.64
"""A letter's width, as a share of the font's size."""
_SIZES = (9, 8, 7, 6)
"""Points. A name goes inside its robot in the largest of these that fits."""
_SIDES = (1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j)
"""Where a label is tried, in order."""
_REACHES = (0, 10, 20)
"""Pixels by which a label may be moved away from its point, to which a line then leads."""


@dataclass(frozen=True)
class View:
    """A rectangle of the floor, and the pixels that a metre takes."""

    low: complex
    high: complex
    scale: float

    @staticmethod
    def around(points: Points, border: float, pixels: complex) -> View:
        """The largest view of `points` that fits in so many `pixels` across and up."""
        low = complex(points.real.min(), points.imag.min())
        high = complex(points.real.max(), points.imag.max())
        size = high - low
        border = max(border, 0.03 * max(size.real, size.imag))
        # A long, thin floor would leave no room for the labels of its axes.
        pad = complex(
            max(border, (size.imag / 3 - size.real) / 2),
            max(border, (size.real / 4 - size.imag) / 2),
        )
        size += 2 * pad
        return View(low - pad, high + pad, min(pixels.real / size.real, pixels.imag / size.imag))

    @property
    def pixels(self) -> complex:
        return (self.high - self.low) * self.scale

    def holds(self, point: complex) -> bool:
        return self.clamped(point) == point

    def clamped(self, point: complex, inset: float = 0.0) -> complex:
        """The nearest point that is `inset` pixels inside the view."""
        low, high = (
            self.low + inset / self.scale * (1 + 1j),
            self.high - inset / self.scale * (1 + 1j),
        )
        return complex(
            min(max(point.real, low.real), high.real), min(max(point.imag, low.imag), high.imag)
        )


def size_inside(robot: RobotSpec, scale: float) -> int | None:
    """The font size at which a robot's name fits on its body, if any does."""
    room = 1.8 * robot.radius * scale * 72 / DPI
    return next((size for size in _SIZES if size * _LETTER * max(len(robot.name), 2) <= room), None)


class Panel:
    def __init__(self, axes: Any, view: View) -> None:
        self._axes, self._view = axes, view
        self._taken = np.zeros((0, 4))
        """The boxes that labels must keep off: their centres and half sizes, in metres."""
        self._labels: list[tuple[str, complex, float, str]] = []

    def robots(self, robots: Sequence[RobotSpec], places: Points, *, named: bool) -> None:
        """Discs of their true size, each with a point on the side that it faces.

        A name goes beside its robot if it is too long, or if one of the `places` would cover it.
        """
        scale, noses = self._view.scale, []
        robots = [each for each in robots if self._view.holds(each.start.position)]
        radii = np.array([max(each.radius, _LEAST_RADIUS / scale) for each in robots])
        for robot, radius in zip(robots, radii.tolist(), strict=True):
            place, tip = robot.start.position, radius + max(0.45 * radius, 5 / scale)
            nose = np.array([tip, radius * heading_vector(0.7), radius * heading_vector(-0.7)])
            noses.append(to_xy(place + nose * heading_vector(robot.start.heading)))
            self._take(place, radius, radius)
            if (size := size_inside(robot, scale)) and not (abs(places - place) < radius).any():
                self._text(robot.name, place, size, "black")
            elif named:
                self._labels.append((robot.name, place, tip, ROBOT_EDGE))
        if robots:
            self._axes.add_collection(PolyCollection(noses, facecolors=ROBOT_EDGE, zorder=4))
            discs = EllipseCollection(
                2 * radii, 2 * radii, 0, units="xy", facecolors=ROBOT, edgecolors=ROBOT_EDGE,
                offsets=to_xy([each.start.position for each in robots]),
                offset_transform=self._axes.transData, zorder=5,
            )  # fmt: skip
            self._axes.add_collection(discs)

    def places(self, marks: Sequence[Mark], colour: str, marker: str) -> None:
        marks, scale = [each for each in marks if self._view.holds(each.position)], self._view.scale
        size = 8 if len(marks) <= 40 else 5
        self._dots([each.position for each in marks], marker, size, colour, zorder=6, mfc="none")
        for mark in marks:
            self._take(mark.position, 0.7 * size / scale, 0.7 * size / scale)
            if mark.heading is not None:
                tip = mark.position + heading_vector(mark.heading) * 3 * size / scale
                self._arrow(mark.position, tip, colour)
                self._take(tip, 3 / scale, 3 / scale)
            if mark.label:
                self._labels.append((mark.label, mark.position, size / scale, colour))

    def lines(self, paths: Sequence[Sequence[complex]], colour: str, style: Any) -> None:
        lines = LineCollection(
            [to_xy(path) for path in paths], colors=colour, linestyles=[style], linewidths=0.9,
            alpha=min(0.6, 3 / math.sqrt(len(paths) + 1)), zorder=3,
        )  # fmt: skip
        self._axes.add_collection(lines)

    def problems(self, problems: Sequence[Problem], *, pin: bool) -> None:
        """Numbered from 1. With `pin`, one that lies outside the view is marked at its edge."""
        view, labels = self._view, []
        for number, problem in enumerate(problems, 1):
            if problem.place is None or not (pin or view.holds(problem.place)):
                continue
            is_inside = view.holds(problem.place)
            place = problem.place if is_inside else view.clamped(problem.place, 14)
            self._dots([place], "o", 17, WRONG, zorder=8, mfc=(1, 0, 0, 0.25), mew=2)
            self._take(place, 12 / view.scale, 12 / view.scale)
            label = f"({number})" if is_inside else f"({number}) is beyond this edge"
            labels.append((label, place, 13 / view.scale, WRONG))
            if problem.suggestion is not None and view.holds(problem.suggestion):
                self._dots([problem.suggestion], "P", 9, "white", zorder=9, mfc=SUGGESTED, mew=0.7)
                self._take(problem.suggestion, 6 / view.scale, 6 / view.scale)
                self._arrow(place, problem.suggestion, SUGGESTED)
        self._labels[:0] = labels

    def write_labels(self) -> int:
        """Puts each label beside its point, and returns how many had no room there."""
        size, left_out = 9 if len(self._labels) <= 40 else 7, 0
        em = size * DPI / 72 / self._view.scale
        for text, point, reach, colour in self._labels:
            across, up = em * _LETTER * len(text) / 2, em * 0.55
            for farther, side in itertools.product(_REACHES, _SIDES):
                gap = (reach + farther / self._view.scale) / abs(side)
                at = point + complex(side.real * (gap + across), side.imag * (gap + up))
                x, y, wide, high = self._taken.T
                covers = (abs(x - at.real) < wide + across) & (abs(y - at.imag) < high + up)
                corners = (at - complex(across, up), at + complex(across, up))
                if not covers.any() and all(map(self._view.holds, corners)):
                    self._take(at, across, up)
                    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}
                    self._text(text, at, size, colour, bbox=backing)
                    if farther:
                        self._axes.plot(*to_xy([point, at]).T, color=colour, lw=0.5, zorder=3)
                    break
            else:
                left_out += 1
        return left_out

    def _take(self, centre: complex, across: float, up: float) -> None:
        self._taken = np.vstack([self._taken, [centre.real, centre.imag, across, up]])

    def _text(self, text: str, at: complex, size: int, colour: str, **style: Any) -> None:
        self._axes.text(
            at.real, at.imag, text, fontsize=size, color=colour, ha="center", va="center",
            zorder=10, clip_on=True, **style,
        )  # fmt: skip

    def _dots(
        self, points: Sequence[complex], marker: str, size: int, edge: str, **style: Any
    ) -> None:
        xs, ys = [each.real for each in points], [each.imag for each in points]
        self._axes.plot(xs, ys, ls="", marker=marker, ms=size, mec=edge, **{"mew": 1.5, **style})

    def _arrow(self, start: complex, end: complex, colour: str) -> None:
        style = {"arrowstyle": "->", "color": colour, "shrinkA": 4, "shrinkB": 2}
        self._axes.annotate(
            "", (end.real, end.imag), (start.real, start.imag), arrowprops=style, zorder=7
        )
