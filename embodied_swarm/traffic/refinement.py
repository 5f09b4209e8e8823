"""Finds better paths for a few robots at a time, while all the others keep theirs.

One robot's path comes from safe-interval path planning (M. Phillips and M. Likhachev). Taking
several out and planning them again in turn is a large neighbourhood search, as in MAPF-LNS (J. Li
and others). A schedule is valid before and after each change, so this can go on while it is driven.
"""

from __future__ import annotations

import math
import random
from collections import Counter, deque
from collections.abc import Iterable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from typing import Any, NamedTuple

from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.traffic.roadmap import TrafficRoadmap
from embodied_swarm.traffic.schedule import Schedule, Visit

_CRUISE = 0.6
"""The share of its top speed that a robot makes in traffic, with walls and others beside it."""
_TURNING = 1.5
"""The time that a turn costs, over what it would take on the spot at the top turn rate."""
_GREED = 1.25
"""The weight on the search's estimate of what is left. Above 1 it finds a path sooner."""
_LEAST_HURRY, _MOST_HURRY = 0.15, 2.0
"""What a second's later arrival costs beside a second of driving: for a robot that arrives at once,
and for the last one. So robots with time to spare wait, and the last ones go round."""
_MOST_STATES = 3000
"""States that one search may expand, beyond one for each vertex."""
_GROUP = 4
"""Robots that are planned again together."""
_SETTLING = 1e-6
"""Seconds by which two times may differ through rounding alone."""


class Pace(NamedTuple):
    """Seconds that a robot in traffic takes."""

    a_metre: float
    a_radian: float

    @staticmethod
    def of(robot: RobotSpec) -> Pace:
        return Pace(1 / (_CRUISE * robot.max_speed), _TURNING / robot.max_turn_rate)


class Refiner:
    def __init__(
        self, roadmap: TrafficRoadmap, robots: Mapping[str, RobotSpec], pace: Pace, seed: int
    ) -> None:
        """`pace` is that of the slowest robot."""
        step = roadmap.spacing * pace.a_metre
        self.roadmap, self.schedule = roadmap, Schedule(step, step / 2)
        self.goals: dict[str, tuple[int, ...]] = {}
        """The vertices at which each robot may end. Without any, it may end anywhere."""
        self.headings: dict[str, float] = {}
        self.effort = 0
        """The states that its searches have expanded. Budgets count these, so runs repeat."""
        self._robots, self._random = robots, random.Random(seed)
        self._nowhere = [0.0] * len(roadmap.places)
        self._last_arrival = 1.0

    def metres_left(self, robot: str) -> list[float]:
        goals = self.goals.get(robot)
        return self.roadmap.metres_to(goals) if goals else self._nowhere

    def is_home(self, robot: str) -> bool:
        """Whether its path ends where it should."""
        return not self.metres_left(robot)[self.schedule.paths[robot][-1].vertex]

    def least_time(self, robot: str) -> float:
        vertex = self.schedule.paths[robot][0].vertex
        return self.metres_left(robot)[vertex] * Pace.of(self._robots[robot]).a_metre

    def book(self, paths: Mapping[str, Sequence[int]]) -> None:
        """Books paths that give a vertex for each time step, in the order of those steps."""
        ranks = _in_moving_order(paths)
        for robot, path in paths.items():
            pace, visits = Pace.of(self._robots[robot]), []
            before, heading = path[0], self.headings[robot]
            for step, (vertex, after) in enumerate(pairwise(path), 1):
                if after != vertex:
                    move = next(m for m in self.roadmap.onward(before, vertex) if m[0] == after)
                    turn = abs((move[2] - heading + math.pi) % math.tau - math.pi)
                    drive = move[1] * pace.a_metre + turn * pace.a_radian
                    visits.append(Visit(robot, after, drive, ranks[robot, step], 0.0))
                    before, heading = vertex, move[2]
            self.schedule.extend(robot, visits)
        self.schedule.retime()

    def improve(self, effort: int) -> None:
        """Plans groups of robots again until `effort` is spent, and keeps what is better."""
        paths, end = self.schedule.paths, self.effort + effort
        movers = [robot for robot, path in paths.items() if not path[-1].is_granted]
        for _ in range(2 * len(movers)):
            if self.effort >= end:
                return
            latest = self._random.sample(
                movers, min(self._random.choice((1, 1, 8, 64)), len(movers))
            )
            robot = max(latest, key=lambda each: paths[each][-1].arrive)
            others = self._hindering(robot)
            others = self._random.sample(others, min(len(others), self._random.randrange(_GROUP)))
            self.replan([robot, *others], 2, only_if_better=True)

    def replan(self, robots: Sequence[str], spare: int, *, only_if_better: bool = False) -> bool:
        """Plans `robots` in turn. One that finds no path has those in its way planned after it, up
        to `spare` times. If that fails, every path is as before, and the result is False."""
        schedule, saved = self.schedule, {}
        self._last_arrival = max(
            1.0,
            *(path[-1].arrive for path in schedule.paths.values()),
            *map(self.least_time, robots),
        )
        cost, failures, queue = 0.0, Counter[str](), deque[str]()

        def lift(robot: str) -> None:
            nonlocal cost
            cost += self._cost(robot)
            taken = schedule.cut(robot, (2 + 2 * failures[robot]) * schedule.clearing)
            saved.setdefault(robot, taken)
            queue.append(robot)

        for robot in robots:
            lift(robot)
        while queue:
            if (visits := self._search(robot := queue[0])) is not None:
                schedule.extend(queue.popleft(), visits)
                cost -= self._cost(robot)
                continue
            failures[robot] += 1
            blockers = [each for each in self._blocking(robot) if each not in queue]
            if (spare := spare - 1) < 0 or not blockers:
                break
            for each in dict.fromkeys(blockers):
                lift(each)
        if not queue and (cost > _SETTLING or not only_if_better):
            return True
        for robot in saved:
            schedule.cut(robot, 0.0)
        for robot, visits in saved.items():
            schedule.extend(robot, visits)
        return False

    def _hurry(self, arrival: float) -> float:
        return _LEAST_HURRY + _MOST_HURRY * (arrival / self._last_arrival) ** 2

    def _cost(self, robot: str) -> float:
        """Its seconds of driving, and `_hurry` summed up to its arrival."""
        path = self.schedule.paths[robot]
        arrival = path[-1].arrive
        lateness = arrival * (_LEAST_HURRY + (self._hurry(arrival) - _LEAST_HURRY) / 3)
        return lateness + sum(visit.drive for visit in path)

    def _shortest(self, robot: str) -> Iterable[int]:
        """The vertices of its shortest path from its last granted one, as if it were alone."""
        metres, neighbours = self.metres_left(robot), self.roadmap.neighbours
        vertex = next(v.vertex for v in reversed(self.schedule.paths[robot]) if v.is_granted)
        while 0.0 < metres[vertex] < math.inf:
            nearer = min(neighbours[vertex], key=metres.__getitem__)
            if metres[nearer] >= metres[vertex]:
                return
            yield (vertex := nearer)

    def _standing_in_the_way(self, robot: str) -> list[str]:
        queues = self.schedule.queues
        last_visits = (queues[vertex][-1] for vertex in self._shortest(robot) if queues[vertex])
        return [each.robot for each in last_visits if each.leave == math.inf]

    def _hindering(self, robot: str) -> list[str]:
        """Those that it waits for, and those that end on its shortest path."""
        queues, found = self.schedule.queues, self._standing_in_the_way(robot)
        for last, visit in pairwise(self.schedule.paths[robot]):
            if visit.enter > last.arrive + _SETTLING:
                queue = queues[visit.vertex]
                found += [each.robot for each in queue[: queue.index(visit)][-1:]]
        return [each for each in dict.fromkeys(found) if each != robot]

    def _blocking(self, robot: str) -> list[str]:
        """For one that has found no path: who would run it over, or else who bars its way."""
        schedule = self.schedule
        vertex = schedule.paths[robot][-1].vertex
        coming = [each.robot for each in schedule.queues[vertex][1:3]]
        return (
            coming if self._was_trapped and coming else self._standing_in_the_way(robot) or coming
        )

    def _search(self, robot: str) -> list[Visit] | None:
        """The visits that take `robot` from the end of its path to a goal, if it finds any."""
        schedule, path, metres_left = (
            self.schedule,
            self.schedule.paths[robot],
            self.metres_left(robot),
        )
        (a_metre, a_radian), clearing, restart = (
            Pace.of(self._robots[robot]),
            schedule.clearing,
            schedule.restart,
        )
        free_intervals, onward, last = schedule.free_intervals, self.roadmap.onward, path[-1]
        before, heading = last.vertex, self.headings[robot]
        if len(path) > 1:
            before, places = path[-2].vertex, self.roadmap.places
            heading = math.atan2((leg := places[last.vertex] - places[before]).imag, leg.real)
        hurry = self._hurry(max(self.least_time(robot), last.arrive))
        goals, greed = self.goals.get(robot, ()), _GREED * a_metre
        # It cannot have arrived for good before the last other robot has passed its goal.
        earliest = 0.0
        if len(goals) == 1 and (others := [v for v in schedule.queues[goals[0]] if v is not last]):
            earliest = others[-1].leave
        self._was_trapped = False
        if earliest == math.inf:
            return None
        # A state is: its estimate, a tie-breaker, its seconds of driving, when it arrives, when it
        # sets off, its vertex, the end of its free interval, its heading, and the state before.
        state: tuple[Any, ...] = (
            0.0,
            0,
            0.0,
            last.arrive,
            0.0,
            last.vertex,
            schedule.next_turn(last),
            heading,
            None,
        )
        heap, done, count = [state], set(), 0
        while heap and len(done) < _MOST_STATES + len(metres_left):
            _, _, driven, time, _, vertex, until, heading, parent = state = heappop(heap)
            if (vertex, until) in done:
                continue
            done.add((vertex, until))
            if until == math.inf and not metres_left[vertex]:
                self.effort += len(done)
                return _visits(robot, state)
            latest = until - clearing + _SETTLING
            for after, metres, direction in onward(parent[5] if parent else before, vertex):
                turn = abs(direction - heading)
                drive = metres * a_metre + a_radian * (math.tau - turn if turn > math.pi else turn)
                left = metres_left[after] * greed
                for begin, end in free_intervals(after):
                    if begin > latest:
                        break
                    if begin > time:
                        enter = begin
                        arrive = (
                            begin + drive + (restart if begin - time > restart else begin - time)
                        )
                    else:
                        enter, arrive = time, time + drive
                    if arrive + clearing <= end and time <= latest and (after, end) not in done:
                        finish = arrive + left if arrive + left > earliest else earliest
                        count += 1
                        estimate = driven + drive + left + hurry * finish
                        heappush(
                            heap,
                            (
                                estimate,
                                count,
                                driven + drive,
                                arrive,
                                enter,
                                after,
                                end,
                                direction,
                                state,
                            ),
                        )
        self.effort += len(done) + 1
        self._was_trapped = len(done) < _TRAPPED
        return None


_TRAPPED = 40


def _visits(robot: str, state: tuple[Any, ...]) -> list[Visit]:
    visits = []
    while (parent := state[-1]) is not None:
        visits.append(Visit(robot, state[5], state[2] - parent[2], state[4], state[3]))
        state = parent
    return visits[::-1]


def _in_moving_order(paths: Mapping[str, Sequence[int]]) -> dict[tuple[str, int], int]:
    """A rank for each robot's move at each time step. One that follows another moves after it."""
    ranks: dict[tuple[str, int], int] = {}
    for step in range(1, max(map(len, paths.values()))):
        moving = {
            path[step - 1]: robot for robot, path in paths.items() if path[step] != path[step - 1]
        }
        while moving:
            train = [moving.popitem()[1]]
            while (ahead := moving.pop(paths[train[-1]][step], None)) is not None:
                train.append(ahead)
            for robot in reversed(train):
                ranks[robot, step] = len(ranks)
    return ranks
