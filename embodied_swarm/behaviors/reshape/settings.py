"""The settings of `reshape`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behaviors.reshape.csv_places import read_places
from embodied_swarm.behaviors.reshape.shapes import Shape, shape_places
from embodied_swarm.geometry import heading_vector, to_xy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Angle, Count, Invalid, Place, Positive, Within, setting, show
from embodied_swarm.text import MissionError

MAX_PLACES = 5000
"""As many as a mission may have robots."""
_DISTINCT = 0.025
"""Resolutions between two places for robots without bodies (1 mm)."""
_SPACING = 25.0
"""Resolutions between a shape's places by default (1 m). Wider robots get more."""
_SHAPE_KEYS = ("centre", "spacing", "heading", "count", "radius", "columns")
Method = Literal["assignment", "polynomial", "least_squares"]
_Places = Annotated[tuple[Place, ...], Count(1, MAX_PLACES)]
_Number = Annotated[int, Within(1, MAX_PLACES)]


@dataclass(frozen=True, kw_only=True)
class ReshapeSettings(Step):
    kind = "reshape"
    to: _Places | Path | None = setting("[[x, y], ...], or a CSV file. Or give `shape`.", None)
    shape: Shape | None = setting("A named set of places.", None)
    centre: Place | None = setting("Of the shape. By default, that of the team.", None)
    spacing: Positive | None = setting("Metres between neighbours in the shape. Default 1.", None)
    heading: Angle | None = setting("By which the shape is turned.", None)
    count: _Number | None = setting("Places in the shape. By default, one for each robot.", None)
    radius: Positive | None = setting("Of a circle, instead of `spacing`.", None)
    columns: _Number | None = setting("Of a grid. By default it is about square.", None)
    method: Method = setting(
        "`assignment`: the least travel. `polynomial`: a straight line in formation space. "
        "`least_squares`: straight lines in step, with the least sum of squared lengths.",
        "assignment",
    )

    def __post_init__(self) -> None:
        if self.to is None and self.shape is None:
            raise Invalid("reshape needs the key 'to' or 'shape'")
        if self.to and self.shape:
            raise Invalid("reshape takes 'to' or 'shape', not both", "shape")
        for key in _SHAPE_KEYS if self.to else ():
            if getattr(self, key) is not None:
                raise Invalid(f"{key} goes with 'shape', not with 'to'", key)
        for key, shape in (("radius", "circle"), ("columns", "grid")):
            if getattr(self, key) and self.shape != shape:
                raise Invalid(f"{key} is for a {shape}, not a {self.shape}", key)
        if self.radius and self.spacing:
            raise Invalid("a circle takes 'radius' or 'spacing', not both", "radius")

    @cached_property
    def _rows(self) -> dict[int, complex]:
        """The places of the CSV file, by line."""
        if not isinstance(self.to, Path):
            return {}
        try:
            rows = read_places(self.to)
        except MissionError as error:
            if error.line is not None:
                raise
            raise Invalid(str(error), "to") from None
        if len(rows) > MAX_PLACES:
            line = list(rows)[MAX_PLACES]
            raise MissionError(self.to, line, f"there are more than {MAX_PLACES:,} places")
        return rows

    def places(self, scene: Scene, team_centre: complex) -> tuple[complex, ...]:
        if self.shape is None:
            return self.to if isinstance(self.to, tuple) else tuple(self._rows.values())
        count = self.count or len(self.members(scene))
        margins, diameter = Margins.of(scene), 2 * self._widest(scene)
        spacing = self.spacing or max(
            _SPACING * margins.resolution, diameter + margins.standing_gap
        )
        if self.radius:
            spacing = 2 * self.radius * math.sin(math.pi / count)
        local = shape_places(self.shape, count, spacing, self.columns)
        centre = team_centre if self.centre is None else self.centre
        return tuple((centre + local * heading_vector(self.heading or 0.0)).tolist())

    def faults(self, scene: Scene, places: Sequence[complex]) -> Iterator[Invalid]:
        """Places that are too near each other or a wall. Any robot may get any place."""
        yield from self._crowding(scene, places)
        radius = self._widest(scene)
        clearance = scene.world.mapped.clearance(np.array(places))
        walled = np.flatnonzero((clearance < radius) | (clearance == 0)).tolist()
        for i in walled[:1] if self.shape else walled:
            cause = "is in a wall or off the floor"
            if clearance[i]:
                cause = f"is {clearance[i]:.2f} m from a wall, and a robot needs {radius:g} m"
            fault = self._fault(f"place {i + 1} at {show(places[i])} {cause}", i)
            fault.place = places[i]
            if self.shape:
                # A named shape moves as a whole, so what must change is its centre.
                fault.place = self.centre
                if fault.place is None:
                    fault.place = places[0] - self.places(scene, 0j)[0]
                fault.offsets = tuple(place - fault.place for place in places)
            yield fault

    def validate(self, scene: Scene) -> None:
        for fault in self.objections(scene):
            raise fault

    def objections(self, scene: Scene) -> Iterator[Invalid]:
        try:
            places = self.places(scene, 0j)
        except Invalid as invalid:
            yield invalid
            return
        follows_team = self.shape and self.centre is None
        yield from (self._crowding if follows_team else self.faults)(scene, places)

    def _widest(self, scene: Scene) -> float:
        return max(scene.robots[name].radius for name in self.members(scene))

    def _crowding(self, scene: Scene, places: Sequence[complex]) -> Iterator[Invalid]:
        radius, margins = self._widest(scene), Margins.of(scene)
        need = 2 * radius + margins.least_gap if radius else _DISTINCT * margins.resolution
        distances, nearest = KDTree(to_xy(places)).query(to_xy(places), 2)
        crowded = np.flatnonzero(distances[:, 1] < need - 1e-9).tolist()
        # A named shape has one spacing, so one pair stands for all.
        for i in crowded[:1] if self.shape else crowded:
            a, b = sorted((i, next(int(each) for each in nearest[i] if each != i)))
            where = "" if self.shape else f", at {show(places[a])} and {show(places[b])},"
            yield self._fault(
                f"places {a + 1} and {b + 1}{where} are {distances[i, 1]:.2f} m apart, "
                f"and two robots need {need:.3g} m",
                b,
            )

    def _fault(self, cause: str, index: int) -> Invalid:
        if isinstance(self.to, Path):
            return Invalid(f"{self.to}:{list(self._rows)[index]}: {cause}", "to")
        return (
            Invalid(cause, "to", index) if self.to else Invalid(f"{self.shape}: {cause}", "shape")
        )
