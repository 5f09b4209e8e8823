"""A whole `Trajectory` in few enough numbers to be sent to every robot in each order."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from embodied_swarm.algorithms.control_graphs import ControlGraph
from embodied_swarm.behaviors.formation.adapting import Change, Schedule
from embodied_swarm.behaviors.formation.layout import Crew, Layout
from embodied_swarm.behaviors.formation.lead_path import LeadPath
from embodied_swarm.behaviors.formation.morphing import Morph
from embodied_swarm.behaviors.formation.trajectory import Trajectory

_STRIDE = 4
"""Samples between those that are sent. A spline gives back the rest."""


class PackedShape(NamedTuple):
    """A layout, and the moves that lead to it from the path's sample `begin` on."""

    name: str
    graph: Mapping[str, tuple[str, ...]]
    begin: int
    samples: int
    offsets: tuple[tuple[complex, ...], ...]
    spans: tuple[tuple[int, int], ...]


class PackedTrajectory(NamedTuple):
    """It has no cusps, so the lead drives it forwards."""

    samples: int
    points: tuple[complex, ...]
    headings: tuple[float, ...]
    rigid: bool
    shapes: tuple[PackedShape, ...]


def pack(trajectory: Trajectory) -> PackedTrajectory:
    path, schedule = trajectory.path, trajectory.schedule
    start = Change(schedule.begin, Morph(schedule.layout.offsets[:, None], ()), schedule.layout)
    shapes = tuple(
        PackedShape(
            each.layout.name,
            {name: tuple(leaders) for name, leaders in each.layout.graph.as_dict().items()},
            each.begin,
            each.morph.offsets.shape[1],
            tuple(map(_thinned, each.morph.offsets)),
            each.morph.spans,
        )
        for each in (start, *schedule.changes)
    )
    return PackedTrajectory(
        len(path.points), _thinned(path.points), _thinned(path.headings), path.rigid, shapes
    )


def unpack(packed: PackedTrajectory, crew: Crew, speed: float) -> Trajectory:
    changes = []
    for shape in packed.shapes:
        offsets = np.array([_filled(row, shape.samples) for row in shape.offsets], dtype=complex)
        layout = Layout(shape.name, offsets[:, -1], ControlGraph(crew.names[0], shape.graph))
        changes.append(Change(shape.begin, Morph(offsets, shape.spans), layout))
    points, headings = (_filled(each, packed.samples) for each in (packed.points, packed.headings))
    schedule = Schedule(changes[0].begin, changes[0].layout, tuple(changes[1:]))
    return Trajectory(crew, LeadPath(points, headings, rigid=packed.rigid), schedule, speed)


def _kept(samples: int) -> list[int]:
    return [*range(0, samples - 1, _STRIDE), samples - 1]


def _thinned(row: NDArray[Any]) -> tuple[Any, ...]:
    return tuple(row[_kept(len(row))].round(4).tolist())


def _filled(row: tuple[Any, ...], samples: int) -> NDArray[Any]:
    if samples == 1:
        return np.array(row)
    return np.asarray(CubicSpline(_kept(samples), row)(np.arange(samples)))
