"""Lays out the picture: the floor, the team enlarged if need be, a legend and the problems."""

from __future__ import annotations

import io
import itertools
import math
import os
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from embodied_swarm.mission.inspection import Inspection
from embodied_swarm.report.overview import floor
from embodied_swarm.report.overview.panel import (
    DPI,
    ROBOT,
    ROBOT_EDGE,
    SUGGESTED,
    WRONG,
    Panel,
    View,
    size_inside,
)
from embodied_swarm.report.overview.places import StepMarks, step_marks
from embodied_swarm.world.floor import World

CREATOR = "embodied-swarm show"
"""Written in a PNG's `Software` field, by which the command knows its own pictures."""
_COLOURS = ("#7b3fb5", "#b36b00", "#00838f", "#3949ab", "#6b7a00", "#6d4c41")
"""Of steps. None is red, which only problems are."""
_MARKERS = "Ds^vph*"
_LEFT, _TOP, _BELOW, _LEGEND, _LINE = 75, 40, 60, 215, 17
"""Pixels: beside, above and below a panel, across the legend, and down a line of text."""
_LISTED = 20
"""The most problems, and the most steps, that are listed."""
_FEW = 6
"""Up to so many robots, there is room for their names beside them however close they stand."""
_ENLARGED = 1.5
"""The least enlargement that is worth a second panel."""


def picture(inspection: Inspection, title: str, file_format: str) -> bytes:
    """A PNG, SVG or PDF file. It needs no display, and heeds no matplotlibrc."""
    drawn = io.BytesIO()
    # Names and messages are the user's text, in which a dollar sign starts no formula.
    with (
        matplotlib.style.context(["default", {"text.parse_math": False}]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        metadata = {"Software" if file_format == "png" else "Creator": CREATOR}
        figure = overview(inspection, title)
        figure.savefig(drawn, format=file_format, dpi=DPI, metadata=metadata)
    return drawn.getvalue()


def overview(inspection: Inspection, title: str) -> Any:
    """The figure. Its first axes show the whole floor."""
    steps = step_marks(inspection)
    views, legend = _views(inspection, steps), _legend(inspection, steps)
    width = _LEFT + max(450.0, *(view.pixels.real for view in views)) + _LEGEND
    notes = _notes(inspection, int((width - _LEFT) / 7.4))
    panels = sum(_TOP + view.pixels.imag + _BELOW for view in views)
    panels = max(panels, _TOP + 21 * (len(legend) + 1))
    height = panels + _LINE * (len(notes) + bool(notes))
    figure, top = Figure(figsize=(width / DPI, height / DPI), dpi=DPI), height
    for view in views:
        size, is_whole = view.pixels, view is views[0]
        top -= _TOP + size.imag
        axes = figure.add_axes((_LEFT / width, top / height, size.real / width, size.imag / height))
        top -= _BELOW
        axes.set(xlim=(view.low.real, view.high.real), ylim=(view.low.imag, view.high.imag))
        left_out = _draw(axes, view, inspection, steps, is_whole, named=view is views[-1])
        heading = _printable(title) if is_whole else "The starts, enlarged"
        if left_out:
            heading += f" (no room for {left_out} of the labels)"
        axes.set_title(heading, loc="left", fontsize=11)
    whole = figure.axes[0]
    for view in views[1:]:
        size, corner = view.high - view.low, (view.low.real, view.low.imag)
        whole.add_patch(Rectangle(corner, size.real, size.imag, fill=False, ls="--", ec=ROBOT_EDGE))
    whole.legend(handles=legend, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    for row, note in enumerate(notes, 1):
        y = (height - panels - _LINE * row + 4) / height
        figure.text(_LEFT / width, y, note, color=WRONG, fontsize=9)
    return figure


def _views(inspection: Inspection, steps: Sequence[StepMarks]) -> list[View]:
    world, robots = inspection.world or World(), inspection.robots
    points = np.array(
        [
            *(robot.start.position for robot in robots),
            *(mark.position for step in steps for mark in step.marks),
            *(each.place for each in inspection.problems if each.place is not None),
            *(place for path in _walks(inspection) for place in path),
        ],
        dtype=complex,
    )
    corners = floor.floor_corners(world)
    if world.bounds is not None or world.map is not None:
        # A place that is far off, as one in millimetres is, would shrink the floor to a dot.
        middle = corners.mean()
        points = points[np.abs(points - middle) <= 2 * np.abs(corners - middle).max()]
    points = np.concatenate([points, corners]) if len(points) + len(corners) else np.array([0j])
    border = max([0.5, *(2.5 * robot.radius for robot in robots)])
    pixels = (860 + 700j) * min(max(math.sqrt(len(robots) / 60), 1.0), 2.5)
    whole = View.around(points, border, pixels)
    robots = tuple(each for each in robots if whole.holds(each.start.position))
    if len(robots) > _FEW and not all(size_inside(each, whole.scale) for each in robots):
        starts = np.array([robot.start.position for robot in robots])
        side = min(max(70 * math.sqrt(len(robots)), 330), pixels.imag)
        team = View.around(starts, border, complex(pixels.real, side))
        if team.scale >= _ENLARGED * whole.scale:
            return [whole, team]
    return [whole]


def _draw(
    axes: Any,
    view: View,
    inspection: Inspection,
    steps: Sequence[StepMarks],
    is_whole: bool,
    *,
    named: bool,
) -> int:
    """Fills a panel, and returns how many labels had no room."""
    floor.draw_floor(axes, inspection.world or World(), view.scale)
    panel = Panel(axes, view)
    places = np.array([mark.position for step in steps for mark in step.marks], dtype=complex)
    panel.robots(inspection.robots, places, named=named)
    panel.lines(_walks(inspection), "black", "-.")
    last = {robot.name: robot.start.position for robot in inspection.robots}
    for step, (colour, marker) in zip(steps, _styles(), strict=False):
        paths: dict[str, list[complex]] = {}
        for mark in step.marks:
            if mark.robot:
                paths.setdefault(mark.robot, [last[mark.robot]]).append(mark.position)
        last |= {name: path[-1] for name, path in paths.items()}
        if is_whole:
            panel.lines(list(paths.values()), colour, ":")
        panel.places(step.marks, colour, marker)
    panel.problems(inspection.problems, pin=is_whole)
    return panel.write_labels()


def _styles() -> Any:
    return zip(itertools.cycle(_COLOURS), itertools.cycle(_MARKERS), strict=False)


def _walks(inspection: Inspection) -> list[Sequence[complex]]:
    return [person.path for person in inspection.mission.people] if inspection.mission else []


def _legend(inspection: Inspection, steps: Sequence[StepMarks]) -> list[Any]:
    def dot(label: str, marker: str, edge: str, face: Any, size: int = 8) -> Any:
        return Line2D([], [], ls="", marker=marker, ms=size, mec=edge, mfc=face, label=label)

    world, problems = inspection.world or World(), inspection.problems
    entries = [Patch(facecolor="white", edgecolor=floor.OFF_FLOOR, label="free floor")]
    if not world.is_open:
        entries.append(Patch(color=floor.WALL, label="wall"))
    if world.map is not None or world.bounds is not None:
        entries.append(Patch(color=floor.OFF_FLOOR, label="unknown or off the floor"))
    if floor.unmapped_obstacles(world):
        entries.append(Patch(**floor.UNMAPPED, label="obstacle, not mapped"))
    legend: list[Any] = [*entries]
    if _walks(inspection):
        legend.append(Line2D([], [], color="black", ls="-.", lw=0.9, label="a person's path"))
    if inspection.robots:
        legend.append(dot("robot at its start", "o", ROBOT_EDGE, ROBOT, 11))
    for step, (colour, marker) in zip(steps[:_LISTED], _styles(), strict=False):
        legend.append(dot(step.title, marker if step.marks else "", colour, "none"))
    if any(each.place is not None for each in problems):
        legend.append(dot("problem", "o", WRONG, (1, 0, 0, 0.25), 12))
    if any(each.suggestion is not None for each in problems):
        legend.append(dot("nearest free place", "P", "white", SUGGESTED, 10))
    return legend


def _notes(inspection: Inspection, letters: int) -> list[str]:
    """The problems, as lines of at most so many `letters`."""
    lines = []
    for number, problem in enumerate(inspection.problems[:_LISTED], 1):
        error = problem.error
        where = "" if error.line is None else f"{os.path.basename(error.file)}:{error.line}: "
        text = _printable(f"({number}) {where}{error.cause}")
        lines += textwrap.wrap(text, letters, subsequent_indent="      ", max_lines=4)
    if (more := len(inspection.problems) - _LISTED) > 0:
        lines.append(f"and {more} more, which `check` lists")
    return lines


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
