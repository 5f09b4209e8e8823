"""Changing who follows whom on the move, so that the graph is allowable at every tick."""

from __future__ import annotations

import math
from collections.abc import Callable

from embodied_swarm.algorithms.control_graphs import ControlGraph, NotAllowable, transitions

_DWELL = 0.6
"""Seconds for which a robot keeps a set of leaders, so that it has tracks of the new ones."""


class Handover:
    def __init__(self, graph: ControlGraph) -> None:
        self.graph = self.final = graph
        self._stages: dict[str, list[tuple[str, ...]]] = {}
        self._switched: dict[str, float] = {}

    @property
    def is_done(self) -> bool:
        return not self._stages

    def begin(self, final: ControlGraph) -> None:
        steps = transitions(self.graph, final)
        self.final, self._switched = final, {}
        self._stages = {robot: list(each.stages) for robot, each in steps.items()}

    def advance(
        self, now: float, moved: Callable[[str], float], sees: Callable[[str, str], bool]
    ) -> None:
        """Takes the steps that are due. `moved` is the share of its move that a robot has made.

        A robot takes on new leaders once its move has begun and it sees them. It lets go of the
        last old one when its move is over, or sooner if it loses sight of it.
        """
        for robot, stages in list(self._stages.items()):
            held, share = self.graph.leaders(robot), moved(robot)
            blinded = not all(sees(robot, each) for each in held)
            eager = share > 0 and robot not in self._switched
            due = share >= 1 or ((eager or blinded) and all(sees(robot, n) for n in stages[0]))
            if not due or now - self._switched.get(robot, -math.inf) < _DWELL:
                continue
            try:
                self.graph = self.graph.with_leaders(robot, stages[0])
            except NotAllowable:
                continue  # A new leader still follows this robot, and has to change first.
            self._switched[robot] = now
            del stages[0]
            if not stages:
                del self._stages[robot]
