"""Finding a neighbour that is out of sight."""

from __future__ import annotations

import math

import numpy as np

from embodied_swarm.behavior_api.control import Intent, View
from embodied_swarm.motion.drift import drift_gap, wary_roadmap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import World

_NEAR_ENOUGH = 2.0
"""Body lengths from where the neighbour was last known at which that place has been visited."""
_FARTHEST_SIGHT = 15.0
"""Body lengths. The floor is searched as if no camera saw farther."""
_CELL, _LOOKED_AT = 0.27, 0.6
"""Shares of the camera's range: the side of a cell, and the distance from its middle at which all
of it is well within range."""
_BEYOND = 4
"""Cells beyond those that it has looked at among which a robot chooses the next."""
_FIRST_ROUND = 150
"""Cells after which a search begins again, since the neighbour may have moved or been hidden.
Each round is twice as long as the last."""
_NEW_SEARCH = 5.0
"""Seconds since the last call after which a search begins at its centre again."""
_HELD_UP = 6.0
"""Seconds without getting nearer to a place after which a robot makes for the next."""


class Search:
    """Makes for where the neighbour was last known, then looks at the floor ever farther round
    there, cell by cell. For one that was never known, the centre is where the search begins."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, self._scene = robot, scene
        self._navigator, margins = Navigator(robot, scene), Margins.of(scene)
        self._body, self._last_call = margins.body, ("", 0.0)
        self._sight = min(scene.sensing.fiducials.range, _FARTHEST_SIGHT * margins.body)
        self._progress = ProgressChecker(margins.body / 2, _HELD_UP * margins.patience)
        self._begin(0j)

    def _begin(self, centre: complex, cells: int = _FIRST_ROUND) -> None:
        self._centre, self._round = centre, cells
        self._seen: set[complex] = set()
        """Cells, by their column and row from the centre."""
        self._cell: complex | None = None
        """The one that it makes for; None while it makes for the centre."""
        self._progress.reset()

    def seek(self, name: str, view: View, said: complex | None = None) -> Intent:
        """`said` is where the coordinator says that it is, in methods that allow that."""
        world, track = view.world or self._scene.world, view.tracks.get(name)
        known = track.position if said is None and track else said
        is_new = self._last_call[0] != name or view.now - self._last_call[1] > _NEW_SEARCH
        self._last_call = (name, view.now)
        if is_new or (known is not None and abs(known - self._centre) > self._body):
            self._begin(view.position if known is None else known)
        if self._cell is None:
            intent = self._make_for(self._centre, view, world)
            if intent.remaining >= _NEAR_ENOUGH * self._body and not self._gives_up(intent, view):
                return self._searching(intent, name)
        self._look(view)
        if self._cell is None or self._cell in self._seen:
            self._cell = self._next_cell(view, world)
            self._progress.reset()
        intent = self._make_for(self._centre + self._cell * _CELL * self._sight, view, world)
        if self._gives_up(intent, view):
            self._seen.add(self._cell)
        return self._searching(intent, name)

    def _make_for(self, place: complex, view: View, world: World) -> Intent:
        roads = wary_roadmap(world, self._robot.radius, drift_gap(self._robot, self._scene, view))
        return self._navigator.toward(view, roads.nearest_free(place))

    def _gives_up(self, intent: Intent, view: View) -> bool:
        stalled = self._progress.update(view.now, intent.remaining)
        return stalled or intent.state != "moving" or bool(intent.blocked)

    @staticmethod
    def _searching(intent: Intent, name: str) -> Intent:
        intent.state, intent.reason = "moving", intent.blocked or f"it cannot see {name}"
        return intent

    def _look(self, view: View) -> None:
        """Notes the cells that are in range, and behind no wall."""
        side, reach = _CELL * self._sight, math.ceil(_LOOKED_AT / _CELL)
        here = (view.position - self._centre) / side
        steps = range(-reach, reach + 1)
        for cell in (
            complex(round(here.real) + i, round(here.imag) + j) for i in steps for j in steps
        ):
            in_range = cell not in self._seen and abs(cell - here) < _LOOKED_AT / _CELL
            if in_range and self._scene.world.in_sight(view.position, self._centre + cell * side):
                self._seen.add(cell)

    def _next_cell(self, view: View, world: World) -> complex:
        """The unseen one that is nearest to the robot and to the centre together."""
        seen = np.array(list(self._seen) or [0j])
        columns, rows = (
            np.arange(min(axis.min(), 0) - _BEYOND, max(axis.max(), 0) + _BEYOND + 1)
            for axis in (seen.real, seen.imag)
        )
        cells = np.setdiff1d((columns + 1j * rows[:, None]).ravel(), seen)
        places = self._centre + cells * _CELL * self._sight
        free = world.clearance(places) > self._robot.radius
        if len(self._seen) > self._round or not free.any():
            self._begin(self._centre, 2 * self._round)
            return 0j
        costs = np.abs(places - view.position) + np.abs(places - self._centre)
        return complex(cells[free][costs[free].argmin()])
