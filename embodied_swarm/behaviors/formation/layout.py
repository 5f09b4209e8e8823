"""What a formation is asked to look like, and what that means for the robots at hand."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from scipy.optimize import linear_sum_assignment

from embodied_swarm.algorithms.control_graphs import ControlGraph, NotAllowable
from embodied_swarm.algorithms.formation_shapes import (
    ShapeName,
    in_view,
    named_shape,
    narrowed,
    sighted_graph,
)
from embodied_swarm.geometry import Points, from_xy, to_xy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Count, Invalid, Offset, RobotName, Within, setting

FARTHEST = 200.0
"""Metres from the lead to a place, at most. No sensor reaches so far, so more is a mistake."""
_SPACING_SLACK = 2.75
"""Resolutions that the default spacing adds to a body and a lane's gap, for errors in following."""
_NARROWER = {"narrowed": 0.6, "slim": 0.3, "single file": 0.0}
"""The shapes that `adapt` may take, as shares of the full width."""


@dataclass(frozen=True, kw_only=True)
class Arrangement:
    """A shape and a graph. As a request, it changes what it names."""

    shape: ShapeName | None = setting("A named shape. The default is `column`.", None)
    spacing: Annotated[float, Within(0, 50, above=True)] | None = setting(
        "Metres between neighbours in a named shape. The default follows the robots' size: "
        "1.2 for Pioneers.",
        None,
    )
    offsets: Annotated[Mapping[RobotName, Offset], Count()] | None = setting(
        "Instead of a shape: each follower's [ahead, left] of the leader.", None
    )
    graph: Mapping[RobotName, tuple[RobotName, ...]] | None = setting(
        "Each follower's one or two leaders. By default, near ones that it can see.", None
    )

    def updated(self, request: Arrangement) -> Arrangement:
        """A new shape comes with its own graph, since the old one's lines may be blocked."""
        if request.offsets is not None:
            return request
        if request.shape is not None:
            return replace(request, spacing=request.spacing or self.spacing)
        spacing, graph = request.spacing or self.spacing, request.graph or self.graph
        return Arrangement(shape=self.shape, spacing=spacing, offsets=self.offsets, graph=graph)

    def check(self, team: Sequence[str]) -> None:
        """Raises `Invalid` if it makes no sense for `team`, whose first robot leads."""
        if self.offsets is not None and (self.shape or self.spacing):
            raise Invalid("offsets give the whole shape: leave out shape and spacing", "offsets")
        for key, named in (("offsets", self.offsets), ("graph", self.graph)):
            for name in named or ():
                if name not in team:
                    raise Invalid(f"{name} is not among this step's robots", key, name)
        if self.offsets is not None:
            _check_offsets(self.offsets, team)
        if self.graph is not None:
            try:
                self.control_graph(team)
            except NotAllowable as error:
                where = [error.robot] if error.robot in self.graph else []
                raise Invalid(str(error), "graph", *where) from None

    def control_graph(self, team: Sequence[str]) -> ControlGraph | None:
        if self.graph is None:
            return None
        return ControlGraph(team[0], {name: self.graph.get(name, ()) for name in team})


def _check_offsets(offsets: Mapping[str, complex], team: Sequence[str]) -> None:
    if offsets.get(team[0]):
        raise Invalid(f"{team[0]} leads, so its offset is [0, 0]", "offsets", team[0])
    taken = {0j: team[0]}
    for name in team[1:]:
        if name not in offsets:
            raise Invalid(
                f"{name} takes part but has no offset; give it one, or list `robots`", "offsets"
            )
        if abs(offsets[name]) > FARTHEST:
            raise Invalid(f"{name} is over {FARTHEST:g} m from the leader", "offsets", name)
        if (other := taken.setdefault(offsets[name], name)) != name:
            raise Invalid(f"{name} has the same place as {other}", "offsets", name)


@dataclass(frozen=True, eq=False)
class Layout:
    """A place for each robot of a `Crew`, in its order, and who follows whom."""

    name: str
    offsets: Points
    graph: ControlGraph

    def equals(self, other: Layout) -> bool:
        is_alike = (self.name, self.graph) == (other.name, other.graph)
        return is_alike and bool(np.allclose(self.offsets, other.offsets))


class Crew:
    """Those robots of a step's `team` that are there. The first of `names` leads."""

    def __init__(
        self, scene: Scene, team: Sequence[str], present: Sequence[str], asked: Arrangement
    ) -> None:
        self.asked, self._graph = asked, asked.control_graph(team)
        self.margins = Margins.of(scene)
        offsets, camera = asked.offsets or {}, scene.sensing.fiducials
        if self._graph is not None:
            self._graph = self._graph.without(set(team) - set(present))
            lead = self._graph.lead
        else:
            here = (name for name in team if name in present)
            lead = min(here, key=lambda name: abs(offsets.get(name, 0)))
        self.names = (lead, *(name for name in team if name in present and name != lead))
        self.robots = [scene.robots[name] for name in self.names]
        self.radii = np.array([robot.radius for robot in self.robots])
        self.is_unaided = scene.sensing.localization == "odometry" and any(
            not (robot.laser or robot.ideal) for robot in self.robots
        )
        """Whether a robot has nothing but its odometry to keep it off the walls."""
        self._sight = (camera.range, min(scene.sight(r)[1] or camera.fov for r in self.robots))

    def layout(self, near: Points | None = None) -> Layout:
        """What was asked for. A named shape without a graph gives out its places so that the
        moves from the offsets `near` are least. Otherwise they go in the order of the robots."""
        asked = self.asked
        if asked.offsets is not None:
            offsets = np.array([0j, *(asked.offsets[name] for name in self.names[1:])])
            return Layout("offsets", offsets, self._graph or self._sighted(offsets))
        shape, margins = asked.shape or "column", self.margins
        usual = round(margins.body + margins.lane_gap + _SPACING_SLACK * margins.resolution, 9)
        offsets = from_xy(named_shape(shape, len(self.names), asked.spacing or usual))
        if near is not None and self._graph is None:
            taken = linear_sum_assignment(np.abs(near[1:, None] - offsets[1:]) ** 2)[1]
            offsets[1:] = offsets[1:][taken]
        return Layout(shape, offsets, self._graph or self._sighted(offsets))

    def narrower(self, layout: Layout) -> list[Layout]:
        """Ever narrower forms of `layout`, down to single file."""
        gap, found = 2 * self.radii.max() + self.margins.lane_gap, []
        for name, share in _NARROWER.items() if layout.offsets.imag.any() else ():
            offsets = from_xy(narrowed(to_xy(layout.offsets), share, gap))
            kept = all(self.sees(offsets, b, a) for a, b in layout.graph.edges)
            found.append(Layout(name, offsets, layout.graph if kept else self._sighted(offsets)))
        return found

    def sees(self, offsets: Points, follower: str, leader: str) -> bool:
        """Whether no robot is between the two, and the camera reaches."""
        seer = self.names.index(follower)
        camera = self._camera(self.robots[seer].ideal)
        return bool(in_view(seer, [self.names.index(leader)], offsets, self.radii, *camera)[0])

    def crowding(self, layout: Layout) -> str:
        """Which two bodies would be too close for safety to let them drive, if any."""
        gap = self.margins.least_gap + self.margins.resolution / 2
        need = (self.radii[:, None] + self.radii + gap) * (np.outer(self.radii, self.radii) > 0)
        apart = np.abs(layout.offsets[:, None] - layout.offsets)
        for a, b in np.argwhere(np.triu(apart < need - 1e-9, 1))[:1]:
            return (
                f"the places of {self.names[a]} and {self.names[b]} are {apart[a, b]:.2f} m apart, "
                f"and they need {need[a, b]:.2f} m"
            )
        return ""

    def _sighted(self, offsets: Points) -> ControlGraph:
        camera = self._camera(all(robot.ideal for robot in self.robots))
        return sighted_graph(self.names, to_xy(offsets), self.radii, *camera)

    def _camera(self, ideal: bool) -> tuple[float, float]:
        return (math.inf, math.tau) if ideal else self._sight
