"""Regaining sight of a neighbour."""

from __future__ import annotations

import cmath

from embodied_swarm.behavior_api.control import Intent, View
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.routes import roadmap_for

_NEAR_ENOUGH = 2.0
"""Body lengths from a lookout at which it has been visited."""
_FARTHEST_SIGHT = 15.0
"""Body lengths. Lookouts are spread as if no camera saw farther."""
_NEW_SEARCH = 5.0
"""Seconds since the last call after which a search begins at its centre again."""
_GOLDEN_ANGLE = 2.39996
"""Radians from each lookout to the next, which spreads them evenly."""


class Search:
    """Makes for where the neighbour was last known, then for lookouts ever farther round there."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, self._scene = robot, scene
        self._navigator = Navigator(robot, scene)
        self._last_call = ("", 0.0)
        self._body, self._visited = Margins.of(scene).body, 0

    def seek(self, name: str, view: View, said: complex | None = None) -> Intent:
        """`said` is where the coordinator says that it is, in methods that allow that."""
        if self._last_call[0] != name or view.now - self._last_call[1] > _NEW_SEARCH:
            self._visited = 0
        self._last_call = (name, view.now)
        track = view.tracks.get(name)
        # For a robot that it has never seen, all it has is the start in the mission file.
        centre = track.position if track else self._scene.robots[name].start.position
        centre = centre if said is None else said
        spread = min(self._scene.sensing.fiducials.range, _FARTHEST_SIGHT * self._body) / 2
        lookout = centre + cmath.rect(spread * self._visited**0.5, _GOLDEN_ANGLE * self._visited)
        lookout = roadmap_for(view.world or self._scene.world, self._robot.radius).nearest_free(
            lookout
        )
        intent = self._navigator.toward(view, lookout)
        if intent.remaining < _NEAR_ENOUGH * self._body or intent.blocked:
            self._visited += 1
        intent.state, intent.reason = "moving", intent.blocked or f"it cannot see {name}"
        return intent
