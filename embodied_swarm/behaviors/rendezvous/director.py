"""`rendezvous` on the coordinator: first the method draws the team in, then it settles.

Settling grows one cluster from the most central robot: those linked to it stand, and each of the
others closes on the nearest of them. Whoever is blocked by the cluster has thereby joined it, so
bodies cannot jam.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.rendezvous.cluster import Gather, Links, Settle
from embodied_swarm.behaviors.rendezvous.local import Descend
from embodied_swarm.behaviors.rendezvous.planning import Gathering
from embodied_swarm.behaviors.rendezvous.settings import Change, RendezvousSettings
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Payload, Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.world.travel import travel_table

_REPLAN_PERIOD, _REPLAN_AMONG_WALLS = 1.0, 4.0
"""Seconds between plans. One among walls takes far longer to make."""
_WORTH_CHANGING = 1.25
"""Resolutions that a new point must save the average robot, or by which the centroid must move."""
_ALL_IDLE = 0.6
"""Seconds for which nobody has wanted to move when the method has done what it can."""
_STALLED = 15.0
"""Seconds without the team drawing in after which it settles where it is."""
_PROGRESS = 2.5
"""Resolutions, summed over all robots, that count as drawing in."""
_STOOD = 0.3
"""Seconds for which the whole cluster must have stood."""


@dataclass(frozen=True)
class Terms(Payload, tag="rendezvous.terms"):
    """Who takes part and at what cost, as requests have left it."""

    costs: Mapping[str, float]
    members: tuple[str, ...]


class RendezvousDirector(Director[RendezvousSettings]):
    def __init__(self, step: RendezvousSettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._terms = Terms({}, step.members(scene))
        self._margins, self._clock, self._layer_changed = Margins.of(scene), 0.0, -math.inf
        self._begin({})

    def _begin(self, costs: dict[str, float]) -> None:
        """Starts afresh, for a team that has changed."""
        self._costs, step = costs, self.settings
        self._descents = {
            name: Descend(
                cost, {n: costs[n] for n in costs if n != name}, step.dynamic, step.meet_range
            )
            for name, cost in costs.items()
            if step.method == "local"
        }
        self._plan: BackgroundPlan[tuple[complex, str]] = BackgroundPlan(self.planner)
        self._places: dict[str, complex] = {}
        """Where the robots were taken to be for the last plan."""
        self._point: complex | None = None
        self._root: str | None = None
        self._cluster: dict[str, str] = {}
        self._aims: dict[str, Settle] = {}
        self._planned = self._measured = -math.inf
        self._spread = math.inf
        """Metres from all robots to the centre or, in settling, to the cluster."""
        self._last_busy, margins = self._clock, self._margins
        self._progress = ProgressChecker(
            _PROGRESS * margins.resolution, _STALLED * margins.patience
        )

    def layer_changed(self) -> None:
        self._layer_changed = self._clock

    def step(self, team: Team) -> Direction:
        self._clock, alive = team.worked, {**team.others, **team.members}
        robots = {name: alive[name] for name in self._terms.members if name in alive}
        costs = {name: self._terms.costs.get(name, self.scene.robots[name].cost) for name in robots}
        changed = costs != self._costs
        if changed:
            self._begin(costs)
        if not robots:
            return Direction(remaining=math.inf)
        direction = (
            self._draw_in(robots) if self._root is None else self._settle(self._root, robots)
        )
        return Direction(direction.tasks, failure=direction.failure) if changed else direction

    def request(self, request: Change) -> None:
        joining, leaving = request.changes()
        members = self._terms.members
        if not (joining or leaving or request.cost):
            raise Invalid("a request to rendezvous needs join, leave or cost")
        if absent := [name for name in leaving if name not in members]:
            raise Invalid(f"{absent[0]} takes no part")
        members = tuple(name for name in dict.fromkeys(members + joining) if name not in leaving)
        if not members:
            raise Invalid("the last robot cannot leave")
        self._terms = Terms({**self._terms.costs, **request.cost}, members)

    def _draw_in(self, robots: Mapping[str, Status]) -> Direction:
        step = self.settings
        tasks: Mapping[str, Task]
        if step.method == "local":
            tasks = self._descents
        else:
            if failure := self._keep_planned(robots):
                return Direction(failure=failure)
            if self._point is None:
                self._last_busy = self._clock
                return Direction()
            outsiders = tuple(name for name in self.scene.robots if name not in robots)
            tasks = dict.fromkeys(robots, Gather(self._point, step.meet_range, outsiders))
        if any(each.state != "idle" or each.report is None for each in robots.values()):
            self._last_busy = self._clock
        self._measure_spread(robots)
        if (
            len(_linked(next(iter(robots)), robots)) == len(robots)
            or self._clock - self._last_busy > _ALL_IDLE
            or self._has_stalled(robots)
        ):
            self._root, self._last_busy = self._central(robots).name, self._clock
            # Settling measures its work differently, so the step's watch on progress begins again.
            return Direction(tasks)
        return Direction(tasks, remaining=self._spread)

    def _has_stalled(self, robots: Mapping[str, Status]) -> bool:
        """Waiting at a blockage is no stall, and nor is a longer route that the layer forces."""
        if any(each.blocked for each in robots.values()):
            return False
        rerouted = self._clock - self._layer_changed < _REPLAN_AMONG_WALLS
        self._progress.setback = self._margins.body if rerouted else math.inf
        return self._progress.update(self._clock, self._spread)

    def _measure_spread(self, robots: Mapping[str, Status]) -> None:
        """The centre is the point or, in a method that has none, the most central robot."""
        if self._clock - self._measured < _REPLAN_PERIOD:
            return
        radius = min(self.scene.robots[name].radius for name in robots)
        places = np.array([each.position for each in robots.values()])
        centre = self._central(robots).position if self._point is None else self._point
        spread = travel_table(self.scene.world, radius, np.array([centre]), places).sum()
        self._measured, self._spread = self._clock, float(spread)

    def _central(self, robots: Mapping[str, Status]) -> Status:
        places = np.array([each.position for each in robots.values()])
        energies = np.abs(places[:, None] - places) @ list(self._costs.values())
        return list(robots.values())[int(energies.argmin())]

    def _keep_planned(self, robots: Mapping[str, Status]) -> str:
        """Returns why there is no point to gather at, if there is none."""
        step, stale = self.settings, self._layer_changed >= self._planned
        period = _REPLAN_PERIOD if self.scene.world.is_convex or stale else _REPLAN_AMONG_WALLS
        due = (step.dynamic or stale) and self._clock - self._planned >= period
        if due and not self._plan.is_pending:
            if step.dynamic or not self._places:
                self._places = {name: each.position for name, each in robots.items()}
            gathering = Gathering(self.scene, self._places, self._costs)
            self._plan.start(partial(_choose, gathering, step.method, self._point))
            self._planned = self._clock
        if not self._plan.is_ready:
            return ""
        self._point, failure = self._plan.take()
        return failure

    def _settle(self, root: str, robots: Mapping[str, Status]) -> Direction:
        cluster = _linked(root, robots)
        outside = [name for name in robots if name not in cluster]
        if cluster.keys() != self._cluster.keys() or self._clock - self._measured >= _REPLAN_PERIOD:
            self._measured, self._aims, self._spread = self._clock, {}, 0.0
            inside = np.array([robots[name].position for name in cluster])
            for name in outside:
                radius, start = self.scene.robots[name].radius, np.array([robots[name].position])
                metres = travel_table(self.scene.world, radius, start, inside)[0]
                nearest = int(metres.argmin())
                self._aims[name] = Settle(
                    self.settings.meet_range, list(cluster)[nearest], complex(inside[nearest])
                )
                self._spread += metres[nearest]
        self._cluster = cluster
        if outside or any(
            each.state != "idle" or not self._margins.is_stopped(each.velocity)
            for each in robots.values()
        ):
            self._last_busy = self._clock
        return Direction(
            dict.fromkeys(cluster, Settle(self.settings.meet_range)) | self._aims,
            remaining=self._spread,
            done=self._clock - self._last_busy >= _STOOD,
        )

    def drawing(self) -> Drawing:
        lines = [Line((name, via), "good") for name, via in self._cluster.items() if name != via]
        lines += [
            Line((name, aim.neighbour or name), arrow=True) for name, aim in self._aims.items()
        ]
        radius = self._margins.passing_gap
        spots = () if self._point is None else (Spot(self._point, radius=radius),)
        if self._root is not None:
            caption = f"{len(self._cluster)} of {len(self._costs)} are linked"
            return Drawing(tuple(lines), spots, caption)
        if self._point is not None:
            lines += [Line((name, self._point), "faint") for name in self._costs]
        return Drawing(tuple(lines), spots, f"{len(self._costs)} are gathering")

    def details(self) -> dict[str, Any]:
        return {
            "members": self._terms.members,
            "point": self._point,
            "linked": tuple(self._cluster),
        }

    def memory(self) -> Terms:
        return self._terms

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Terms):
            self._terms = memory


def _choose(gathering: Gathering, method: str, old: complex | None) -> tuple[complex, str]:
    """The point, or the `old` one if a change gains little; and why it will not do, if so."""
    point = gathering.centre() if method == "centroid" else gathering.cheapest()
    energy = gathering.energy(point)
    if old is None:
        return point, "" if math.isfinite(energy) else gathering.obstacle()
    gain = (gathering.energy(old) - energy) / sum(gathering.costs.values())
    if method == "centroid":
        gain = abs(point - old)
    margins = Margins.of(gathering.scene)
    covered = gathering.scene.world.layer_alone.clearance_at(old) < margins.body / 2
    return point if covered or gain > _WORTH_CHANGING * margins.resolution else old, ""


def _linked(root: str, robots: Mapping[str, Status]) -> dict[str, str]:
    """The cluster of `root`, each with the robot through which it belongs. One report is enough."""
    neighbours: dict[str, list[str]] = {name: [] for name in robots}
    for name, status in robots.items():
        for other in status.report.names if isinstance(status.report, Links) else ():
            if other in robots:
                neighbours[name].append(other)
                neighbours[other].append(name)
    cluster, edge = {root: root}, [root]
    for name in edge:
        for other in neighbours[name]:
            if other not in cluster:
                cluster[other] = name
                edge.append(other)
    return cluster
