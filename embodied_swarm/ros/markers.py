"""The team's state as rviz markers, a map and diagnostics."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from embodied_swarm.geometry import from_xy, unit
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.drawing import (
    LAYER_COLOUR,
    PERSON_COLOUR,
    TONES,
    Anchor,
    Colour,
    Drawing,
    robot_colour,
)
from embodied_swarm.protocol.messages import RobotReport, TeamState
from embodied_swarm.ros.conversions import set_pose
from embodied_swarm.ros.graph import MAP_FRAME
from embodied_swarm.sim.people import PERSON_RADIUS
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.occupancy import OccupancyMap

_WALL = (0.45, 0.48, 0.53)
_TRAIL_POINTS = 3000
"""For the whole team."""
_TRAIL_STEP = 0.15
"""Metres."""
_SPACE_WIDTH = 0.5
"""Of a text's height. If it is not given, rviz2 sizes a space for letters 1 m high."""
_PERSON_HEIGHT = 1.7
"""Metres."""


class MarkerView:
    """Each array is the whole picture, so rviz may join at any time."""

    def __init__(self, mission: Mission) -> None:
        self._robots = mission.scene.robots
        self._walls = list(_walls(mission.true_world_at(math.inf)))
        self._removed = [
            (at, marker)
            for at, shape in mission.removals
            for marker in _walls(World(obstacles=(shape,)))
        ]
        length = max(_TRAIL_POINTS // len(self._robots), 20)
        self._trails: dict[str, deque[complex]] = {
            name: deque(maxlen=length) for name in self._robots
        }

    def follow(self, state: TeamState) -> None:
        for name, trail in self._trails.items():
            position = state.robots[name].position
            if name not in state.lost and (not trail or abs(position - trail[-1]) > _TRAIL_STEP):
                trail.append(position)

    def markers(self, state: TeamState) -> MarkerArray:
        standing = (marker for at, marker in self._removed if state.time < at)
        markers = [*self._walls, *standing, *_drawing(state.drawing, state)]
        if state.layer:
            markers.append(_lines("layer", _edges(state.layer), LAYER_COLOUR, 0.04, 0.52))
        for index, name in enumerate(self._robots):
            markers += self._robot(name, state.robots[name], index)
        corner = complex(
            sum(each.position.real for each in state.robots.values()) / len(state.robots),
            max(each.position.imag for each in state.robots.values()) + 1.8,
        )
        caption = " ".join(
            filter(None, [f"{state.phase}:", state.kind, state.reason or state.drawing.caption])
        )
        markers.append(_text("caption", corner, caption[:100], TONES["plan"], 0.4))
        return _picture(markers)

    def _robot(self, name: str, robot: RobotReport, index: int) -> Iterator[Marker]:
        colour = robot_colour(index)
        radius = self._robots[name].radius or 0.06
        troubled = robot.state in ("lost", "fault", "stuck", "stopped")
        yield _disc(
            "robots", robot.position, radius, 0.24, _WALL if robot.state == "lost" else colour
        )
        nose = robot.position + cmath.rect(radius, robot.heading)
        yield _lines("robots", [(robot.position, nose)], (1.0, 1.0, 1.0), 0.05, 0.26)
        label = robot.position + 1j * (radius + 0.4)
        yield _text(
            "names", label, f"{name}\n{robot.state}", TONES["bad"] if troubled else colour, 0.26
        )
        if len(self._trails[name]) > 1:
            yield _lines(
                "trails", pairwise([*self._trails[name], robot.position]), colour, 0.03, 0.01
            )


def people_markers(places: Iterable[complex]) -> MarkerArray:
    return _picture(
        [_disc("people", each, PERSON_RADIUS, _PERSON_HEIGHT, PERSON_COLOUR) for each in places]
    )


def _picture(markers: Sequence[Marker]) -> MarkerArray:
    """An array that takes the place of all that its topic has shown."""
    for number, marker in enumerate(markers):
        marker.id = number
    # With a namespace, rviz2 would clear only that one.
    clear = _marker("", 0, _WALL)
    clear.action = Marker.DELETEALL
    return MarkerArray(markers=[clear, *markers])


def _drawing(drawing: Drawing, state: TeamState) -> Iterator[Marker]:
    def place(anchor: Anchor) -> complex:
        return state.robots[anchor].position if isinstance(anchor, str) else anchor

    strokes: dict[str, list[tuple[complex, complex]]] = {tone: [] for tone in TONES}
    for line in drawing.lines:
        legs = list(pairwise(map(place, line.through)))
        strokes[line.tone] += legs
        for start, end in legs[-1:] if line.arrow else ():
            tip, back = start + 0.6 * (end - start), 0.2 * unit(start - end)
            strokes[line.tone] += [
                (tip, tip + back * cmath.rect(1, side)) for side in (-0.45, 0.45)
            ]
    for spot in drawing.spots:
        centre, radius = place(spot.at), spot.radius or (0.36 if isinstance(spot.at, str) else 0.0)
        if radius:
            strokes[spot.tone] += _ring(centre, radius)
        else:
            yield _disc("step", centre, 0.08, 0.3, TONES[spot.tone])
        if spot.label:
            yield _text("step", centre - 1j * (radius + 0.25), spot.label, TONES[spot.tone], 0.26)
    for tone, legs in strokes.items():
        if legs:
            yield _lines("step", legs, TONES[tone], 0.02 if tone == "faint" else 0.045, 0.03)


def _walls(world: World) -> Iterator[Marker]:
    """Bounds and obstacles. A map has its own topic."""
    outlines = []
    if world.bounds is not None:
        left, bottom, right, top = world.bounds
        outlines.append(
            from_xy([(left, bottom), (right, bottom), (right, top), (left, top)]).tolist()
        )
    for obstacle in world.obstacles:
        if isinstance(obstacle, Circle):
            yield _disc("obstacles", obstacle.centre, obstacle.radius, 0.5, _WALL)
        else:
            outlines.append(list(obstacle.corners))
    if outlines:
        yield _lines("obstacles", _edges(outlines), _WALL, 0.08, 0.02)


def _edges(outlines: Iterable[Sequence[complex]]) -> list[tuple[complex, complex]]:
    return [edge for corners in outlines for edge in pairwise([*corners, *corners[:1]])]


def _ring(centre: complex, radius: float) -> Iterable[tuple[complex, complex]]:
    return pairwise(centre + cmath.rect(radius, math.tau * step / 24) for step in range(25))


def _marker(namespace: str, kind: int, colour: Colour, at: complex = 0j, z: float = 0.0) -> Marker:
    marker = Marker(
        ns=namespace, type=kind, color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    )
    marker.header.frame_id = MAP_FRAME
    set_pose(marker.pose.position, marker.pose.orientation, at, 0.0)
    marker.pose.position.z = z
    return marker


def _disc(namespace: str, centre: complex, radius: float, height: float, colour: Colour) -> Marker:
    marker = _marker(namespace, Marker.CYLINDER, colour, centre, height / 2)
    marker.scale.x, marker.scale.y, marker.scale.z = 2 * radius, 2 * radius, height
    return marker


def _lines(
    namespace: str, legs: Iterable[tuple[complex, complex]], colour: Colour, width: float, z: float
) -> Marker:
    marker = _marker(namespace, Marker.LINE_LIST, colour, z=z)
    marker.scale.x = width
    marker.points.extend(Point(x=float(end.real), y=float(end.imag)) for leg in legs for end in leg)
    return marker


def _text(namespace: str, at: complex, text: str, colour: Colour, height: float) -> Marker:
    marker = _marker(namespace, Marker.TEXT_VIEW_FACING, colour, at, 0.6)
    marker.text, marker.scale.z = text, height
    marker.scale.x = _SPACE_WIDTH * height
    return marker


def map_message(grid: OccupancyMap) -> OccupancyGrid:
    message = OccupancyGrid()
    message.header.frame_id = MAP_FRAME
    message.info.resolution = grid.resolution
    message.info.height, message.info.width = grid.cells.shape
    set_pose(message.info.origin.position, message.info.origin.orientation, *grid.origin)
    message.data.frombytes(np.array([0, 100, -1], dtype=np.int8)[grid.cells].tobytes())
    return message


def diagnostics(team: str, state: TeamState) -> Iterator[DiagnosticStatus]:
    """One entry for the mission, and one for each robot."""
    levels = dict.fromkeys(("failed", "fault", "stuck", "lost"), DiagnosticStatus.ERROR)
    levels |= dict.fromkeys(("stopped", "waiting"), DiagnosticStatus.WARN)
    entries = [("mission", state.phase, state.reason, {"step": state.kind})]
    for name, robot in state.robots.items():
        values = {"x": robot.position.real, "y": robot.position.imag, "charge": robot.charge}
        shown = {key: f"{value:.3f}" for key, value in values.items() if value is not None}
        entries.append((name, robot.state, robot.reason, shown))  # type: ignore[arg-type]
    for name, condition, reason, facts in entries:
        yield DiagnosticStatus(
            level=levels.get(condition, DiagnosticStatus.OK),
            name=f"{team}: {name}",
            hardware_id=name,
            message=f"{condition}: {reason}" if reason else condition,
            values=[KeyValue(key=key, value=value) for key, value in facts.items()],
        )
