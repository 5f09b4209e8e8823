"""A traffic plan, and how it is changed: a few robots at a time, while the others keep their paths.

Taking several robots out and planning them again in turn is a large neighbourhood search, as in
MAPF-LNS (J. Li and others). The schedule is valid before and after each change, so this can go on
while it is driven.
"""

from __future__ import annotations

import math
import random
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from embodied_swarm.geometry import wrap
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.traffic.roadmap import TrafficRoadmap
from embodied_swarm.traffic.safe_intervals import Pace, find_visits
from embodied_swarm.traffic.schedule import ROUNDING, Schedule, Visit
from embodied_swarm.world.routes import route_length

_LEAST_HURRY, _MOST_HURRY = 0.15, 2.0
"""What a second's later arrival costs beside a second of driving: for a robot that arrives at once,
and more for the last one. So robots with time to spare wait, and the last ones go round."""
_GROUP = 4
"""Robots that are planned again together, at most."""
_GRACE = 2
"""Vertices' worth of time for which a robot that is taken out keeps the vertex that it is on."""
_TRAPPED = 40
"""A search that fails within so many states has not got the robot away from where it stands."""
_TRIES = 3
"""Failures to reach its goal after which a robot may be parked instead."""


class TrafficPlan:
    def __init__(
        self, roadmap: TrafficRoadmap, robots: Mapping[str, RobotSpec], pace: Pace, seed: int
    ) -> None:
        """`pace` is that of the slowest robot."""
        step = roadmap.spacing * pace.a_metre
        self.roadmap, self.schedule = roadmap, Schedule(step, step / 2)
        self.goals: dict[str, tuple[int, ...]] = {}
        """The vertices at which each robot may end. Without any, it may end anywhere."""
        self.making_way: set[str] = set()
        """The robots whose goals are any vertices that are out of another's way."""
        self.headings: dict[str, float] = {}
        self.effort = 0
        """The states that its searches have expanded. Budgets count these, so runs repeat."""
        self._robots, self._random = robots, random.Random(seed)
        self._last_arrival = 1.0

    def is_home(self, robot: str) -> bool:
        """Whether its path ends where it should."""
        return not self._metres_left(robot)[self.schedule.paths[robot][-1].vertex]

    def least_time(self, robot: str) -> float:
        """Seconds that it would need if it were alone."""
        vertex = self.schedule.paths[robot][0].vertex
        return self._metres_left(robot)[vertex] * Pace.of(self._robots[robot]).a_metre

    def goes_round(self, robot: str) -> bool:
        """Whether its path is longer than its shortest by more than an edge."""
        vertices = [visit.vertex for visit in self.schedule.paths[robot]]
        first, *rest = self.roadmap.waypoints(vertices)
        return (
            route_length(first, rest) > self._metres_left(robot)[vertices[0]] + self.roadmap.spacing
        )

    def append(self, paths: Mapping[str, Sequence[int]]) -> None:
        """Appends paths that give each robot a vertex for each time step, in those steps' order."""
        ranks = _in_moving_order(paths)
        later = 1 + max(path[-1].enter for path in self.schedule.paths.values())
        for robot, path in paths.items():
            pace, visits = Pace.of(self._robots[robot]), []
            before, heading = path[0], self.headings[robot]
            for step, (vertex, after) in enumerate(pairwise(path), 1):
                for onward, metres, direction in self.roadmap.onward(before, vertex):
                    if onward == after:
                        turning = abs(wrap(direction - heading)) * pace.a_radian
                        drive = metres * pace.a_metre + turning
                        visits.append(Visit(robot, after, drive, later + ranks[robot, step], 0.0))
                        before, heading = vertex, direction
            self.schedule.extend(robot, visits)
        self.schedule.retime()

    def improve(self, effort: int) -> float:
        """Plans groups of robots again until `effort` is spent, and keeps what is better. Returns
        the share of the plan's cost that this has saved."""
        paths, end, choose = self.schedule.paths, self.effort + effort, self._random
        movers = [robot for robot, path in paths.items() if not path[-1].is_granted]
        self._note_last_arrival(())
        before = sum(map(self._cost, movers))
        for _ in range(2 * len(movers)):
            if self.effort >= end:
                break
            # The latest of a few, or of many, since the last arrival counts most.
            some = choose.sample(movers, min(choose.choice((1, 1, 8, 64)), len(movers)))
            others = self._hindering(robot := max(some, key=lambda each: paths[each][-1].arrive))
            others = choose.sample(others, min(len(others), choose.randrange(_GROUP)))
            self._plan_in_turn([robot, *others], _GROUP // 2, must_gain=True)
        return 1.0 - sum(map(self._cost, movers)) / before if before else 0.0

    def replan(self, robots: Sequence[str], spare: int, *, may_park: bool = False) -> bool:
        """Plans `robots` in turn. One that finds no path has those in its way planned after it, up
        to `spare` times. If that fails, every path is as before, and the result is False.

        If it `may_park`, a robot that keeps failing ends wherever it can, and loses its goals.
        """
        self._note_last_arrival(robots)
        return self._plan_in_turn(robots, spare, may_park=may_park)

    def _plan_in_turn(
        self, robots: Sequence[str], spare: int, *, must_gain: bool = False, may_park: bool = False
    ) -> bool:
        schedule, gain, failures, queue = self.schedule, 0.0, Counter[str](), deque[str]()
        saved: dict[str, list[Visit]] = {}
        lifted = robots
        while True:
            for robot in lifted:
                gain += self._cost(robot)
                saved.setdefault(robot, schedule.ungranted(robot))
                schedule.cut(robot, _GRACE * (1 + failures[robot]) * schedule.clearing)
                queue.append(robot)
            if not queue:
                break
            visits, states = self._search(robot := queue[0])
            lifted = []
            if visits is not None:
                schedule.extend(queue.popleft(), visits)
                gain -= self._cost(robot)
                continue
            failures[robot] += 1
            lifted = [each for each in self._blocking(robot, states) if each not in queue]
            if may_park and robot in self.goals and (failures[robot] > _TRIES or not lifted):
                del self.goals[robot]
                lifted = []
            elif (spare := spare - 1) < 0 or not lifted:
                break
        if not queue and (gain > ROUNDING or not must_gain):
            return True
        for robot in saved:
            schedule.cut(robot, 0.0)
        for robot, before in saved.items():
            schedule.extend(robot, before)
        return False

    def _search(self, robot: str) -> tuple[list[Visit] | None, int]:
        hurry = self._hurry(max(self.least_time(robot), self.schedule.paths[robot][-1].arrive))
        visits, states = find_visits(
            self.roadmap, self.schedule, self._robots[robot], self.headings[robot],
            self.goals.get(robot, ()), hurry,
        )  # fmt: skip
        self.effort += states
        return visits, states

    def _metres_left(self, robot: str) -> list[float]:
        return self.roadmap.metres_to(self.goals.get(robot, ()))

    def _note_last_arrival(self, newcomers: Sequence[str]) -> None:
        arrivals = (path[-1].arrive for path in self.schedule.paths.values())
        self._last_arrival = max(1.0, *arrivals, *map(self.least_time, newcomers))

    def _hurry(self, arrival: float) -> float:
        return _LEAST_HURRY + _MOST_HURRY * (arrival / self._last_arrival) ** 2

    def _cost(self, robot: str) -> float:
        """Its seconds of driving, and `_hurry` summed up to its arrival."""
        path = self.schedule.paths[robot]
        arrival = path[-1].arrive
        lateness = arrival * (_LEAST_HURRY + (self._hurry(arrival) - _LEAST_HURRY) / 3)
        return lateness + sum(visit.drive for visit in path)

    def _shortest(self, robot: str, vertex: int) -> Iterator[int]:
        """The vertices of its shortest path from `vertex`, as if it were alone."""
        metres, neighbours = self._metres_left(robot), self.roadmap.neighbours
        while 0.0 < metres[vertex] < math.inf:
            nearer = min(neighbours[vertex], key=metres.__getitem__)
            if metres[nearer] >= metres[vertex]:
                return
            yield (vertex := nearer)

    def _ending_in_the_way(self, robot: str, start: int) -> list[str]:
        queues = self.schedule.queues
        last = (queues[vertex][-1] for vertex in self._shortest(robot, start) if queues[vertex])
        return [visit.robot for visit in last if visit.leave == math.inf]

    def _hindering(self, robot: str) -> list[str]:
        """Those that it waits for, and those that end on its shortest path."""
        path = self.schedule.paths[robot]
        found = self._ending_in_the_way(robot, path[0].vertex)
        for last, visit in pairwise(path):
            if visit.enter > last.arrive + ROUNDING:
                queue = self.schedule.queues[visit.vertex]
                found += [each.robot for each in queue[: queue.index(visit)][-1:]]
        return [each for each in dict.fromkeys(found) if each != robot]

    def _blocking(self, robot: str, states: int) -> list[str]:
        """For one that has found no path: who would run it over, or else who bars its way."""
        last = self.schedule.paths[robot][-1]
        coming = list(dict.fromkeys(each.robot for each in self.schedule.after(last)[:2]))
        if coming and states < _TRAPPED:
            return coming
        return self._ending_in_the_way(robot, last.vertex) or coming


def _in_moving_order(paths: Mapping[str, Sequence[int]]) -> dict[tuple[str, int], int]:
    """A rank for each robot's move at each time step. One that follows another moves after it."""
    ranks: dict[tuple[str, int], int] = {}
    for step in range(1, max(map(len, paths.values()))):
        moving = {p[step - 1]: robot for robot, p in paths.items() if p[step] != p[step - 1]}
        while moving:
            train = [moving.popitem()[1]]
            while (ahead := moving.pop(paths[train[-1]][step], None)) is not None:
                train.append(ahead)
            for robot in reversed(train):
                ranks[robot, step] = len(ranks)
    return ranks
