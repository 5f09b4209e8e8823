"""Getting round standing robots when there is no coordinator to have them give way."""

from __future__ import annotations

from embodied_swarm.behavior_api.control import Intent, View
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.routes import find_route

_STALL = 3.0
"""Seconds in which a Pioneer must get half a body length nearer to its goal."""
_STANDING = 1.0
"""Seconds at rest after which a neighbour is taken to stay."""
_REACH = 8.0
"""Body lengths within which neighbours count."""


class Bystanders:
    """Avoidance looks only a little ahead, so a pocket of bodies can hold a robot for ever. Once
    it has stalled, those bodies become obstacles of its world, and every route goes round them."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._radius, self._margins = robot.radius, Margins.of(scene)
        body = self._margins.body
        self._progress = ProgressChecker(body / 2, _STALL * self._margins.patience, 2 * body)
        self._bodies: dict[str, Circle] = {}
        self._goal: complex | None = None

    def add_to(self, world: World, view: View) -> World:
        """`world` with the bodies that have held the robot up, and that still stand there."""
        slack = self._margins.body / 2
        self._bodies = {
            name: body
            for name, body in self._bodies.items()
            if name not in view.tracks or abs(view.tracks[name].position - body.centre) < slack
        }
        return world.with_obstacles(list(self._bodies.values()))

    def watch(self, world: World, view: View, intent: Intent) -> None:
        """Takes what the controller wants, and lets it squeeze between bystanders."""
        goal, body = intent.goal, self._margins.body
        if goal is None or abs(goal - (self._goal or goal)) > body or intent.state != "moving":
            self._bodies = {}
            self._progress.reset()
        self._goal = goal
        if goal is not None and self._progress.update(view.now, intent.remaining):
            self._progress.reset()
            self._bodies = {
                name: Circle(track.position, track.spec.radius)
                for name, track in view.tracks.items()
                if track.spec.radius
                and track.rested >= _STANDING
                and abs(track.position - view.position) < _REACH * body
                and abs(track.position - goal) > track.spec.radius
            }
            if not find_route(self.add_to(world, view), self._radius, view.position, goal):
                self._bodies = {}
        intent.squeeze |= bool(self._bodies)
