"""A worker's job: driving round and round its route."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.obstacle_layer import lost_bodies
from embodied_swarm.motion.path import Path, find_path
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import roadmap_for

_GIVE_UP = 20.0
"""Seconds without progress after which a waypoint is left out of this lap."""
_STANDING = 1.0
"""Seconds at rest after which a neighbour on a waypoint is taken to be staying there."""
_SHARP = 0.5
"""Radians. A robot slows down for such a bend."""
_RUN_ON = 3.7
"""Body lengths past a waypoint that count as free for braking, if the route goes straight on."""

Legs = tuple[tuple[complex, ...], ...]
"""The points from each waypoint of a route to the next, with both ends."""


def patrol_legs(world: World, robot: RobotSpec, route: Sequence[complex]) -> Legs:
    """A waypoint that the obstacle layer covers is moved to the nearest free place."""
    if robot.name in lost_bodies(world):
        world = world.mapped  # It need not go round its own body if it comes back.
    room, roads = robot.radius + world.inflation[1], roadmap_for(world, robot.radius)
    route = [
        roads.nearest_free(p) if world.layer_alone.clearance_at(p) < room else p for p in route
    ]
    return tuple(
        (find_path(world, robot.radius, a, b) or Path([a, b])).waypoints
        for a, b in pairwise([*route, route[0]])
    )


class PatrolPath(Path):
    """The closed path through a route's waypoints."""

    def __init__(self, legs: Legs) -> None:
        super().__init__([legs[0][0], *chain.from_iterable(leg[1:] for leg in legs)], closed=True)
        self.legs = legs
        self.ends = [float(self.arcs[end]) for end in accumulate(len(leg) - 1 for leg in legs)]
        """The arc at which each leg ends."""
        self._corners = [arc for arc in self.ends if self.bend(arc) > _SHARP]

    def leg_after(self, arc: float) -> int:
        """The leg that is driven next from `arc`, which lies in the first lap."""
        return next((leg for leg, end in enumerate(self.ends) if end > arc + 1e-6), 0)

    def locate_on(self, leg: int, place: complex) -> float:
        """The arc of that leg's nearest point to `place`."""
        part = Path(self.legs[leg])
        return self.ends[leg] - part.length + part.locate(place)[0]

    def has_corner(self, start: float, end: float) -> bool:
        """Whether a sharp bend lies between two arcs, which may be of any lap."""
        return any((arc - start) % self.length < end - start for arc in self._corners)

    def pace(self, robot: RobotSpec, speed: float) -> float:
        """A first guess at the mean speed round it, with time for each bend."""
        stop_and_go = speed / robot.max_accel
        bends = [self.bend(arc) for arc in self.arcs[1:].tolist()]
        lost = sum(min(b / 2, 1.0) * stop_and_go + b / robot.max_turn_rate / 2 for b in bends)
        return self.length / (self.length / speed + lost) if self.length else 0.0


@dataclass(frozen=True)
class PatrolReport(Payload, tag="service.patrol_report"):
    """How far along its path a patrolling robot is."""

    arc: float
    to_join: float = 0.0
    """Metres that it must still drive to be on its route."""


@dataclass(frozen=True)
class Patrol(Task, tag="service.patrol"):
    """Join the closed path along `legs` at the arc `start`, and go round it for ever.

    The path is sent whole, so that an arc means the same to the robot and to the coordinator even
    while their obstacle layers differ. The robot finds its own route to the end of each leg.
    """

    legs: Legs
    start: float
    speed: float
    tolerance: float

    @property
    def speed_limit(self) -> float | None:
        return self.speed

    def controller(self, robot: RobotSpec, scene: Scene) -> PatrolController:
        return PatrolController(robot, scene)


class PatrolController(Controller[Patrol]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._margins = Navigator(robot, scene), Margins.of(scene)
        margins = self._margins
        self._progress = ProgressChecker(
            margins.starting_tolerance, _GIVE_UP * margins.patience, setback=_RUN_ON * margins.body
        )
        self._task: Patrol | None = None
        self._joined = False
        self._arc = self._run_on = 0.0
        """The arc of the place that it makes for, and the metres that are free beyond it."""

    def step(self, task: Patrol, view: View) -> Intent:
        if task != self._task:
            self._task, self._path, self._joined = task, PatrolPath(task.legs), False
            self._aim(task.start, self._path.at(task.start))
        path = self._path
        if self._has_passed(task, view):
            self._joined = True
            if not path.length:
                return Intent(state="idle", report=PatrolReport(0.0))
            leg = path.leg_after(self._arc)
            self._aim(path.ends[leg], path.legs[leg][-1])
        intent = self._navigator.toward(view, self._goal, within=-self._run_on, speed=task.speed)
        if intent.state != "moving":
            return intent if intent.state == "stuck" else Intent(report=PatrolReport(self._arc))
        left = max(intent.remaining - self._run_on, 0.0)
        self._progress.update(view.now, left)
        intent.reach = min(intent.reach, left + self._margins.least_gap)
        # What is left of the lap falls steadily, so the coordinator sees no stall at a waypoint.
        intent.remaining = left + path.length - self._arc
        arc, to_join = (self._arc - left, 0.0) if self._joined else (self._arc, left)
        intent.report = PatrolReport(arc, to_join)
        return intent

    def _aim(self, arc: float, goal: complex) -> None:
        self._arc, self._goal, self._run_on = arc, goal, 0.0
        self._progress.reset()
        if self._joined and not self.robot.ideal:
            self._run_on = _RUN_ON * self._margins.body * max(1.0 - self._path.bend(arc), 0.0) ** 2

    def _has_passed(self, task: Patrol, view: View) -> bool:
        robot, margins, distance = self.robot, self._margins, abs(self._goal - view.position)
        near = task.tolerance if robot.ideal else max(task.tolerance, margins.waypoint_tolerance)
        # Back from a meeting, it need not turn round for the last step to where it left off.
        if distance <= near + (0.0 if self._joined else 2 * robot.radius):
            return self.scene.world.in_sight(view.position, self._goal)
        if self._path.length and self._progress.stalled:
            return True
        # A waypoint on which another robot stands is passed from as near as there is room.
        reach = robot.radius + margins.waypoint_tolerance
        return robot.radius > 0.0 and any(
            abs(track.position - self._goal) < (room := reach + track.spec.radius)
            and distance < 2 * room + track.doubt
            and track.rested > _STANDING
            for track in view.tracks.values()
        )
