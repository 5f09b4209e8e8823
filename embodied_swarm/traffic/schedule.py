"""Who visits each vertex, in which order and about when: an action dependency graph.

The idea is that of W. Hönig, S. Kiesel, A. Tinka, J. Durham and N. Ayanian, *Persistent and Robust
Execution of MAPF Schedules in Warehouses*. A robot may drive to a vertex once all who are planned
there before it have left. Only that order is binding, so a late robot delays others and cannot jam
them. The times are estimates, in seconds from now, by which better paths are found.
"""

from __future__ import annotations

import math
from bisect import insort
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter

ROUNDING = 1e-6
"""Seconds by which two times may differ through rounding alone."""
_ENTER = attrgetter("enter")


@dataclass(slots=True, eq=False)
class Visit:
    robot: str
    vertex: int
    drive: float
    """Seconds of driving and turning from the vertex before."""
    enter: float
    """When the robot sets off for this vertex."""
    arrive: float
    leave: float = math.inf
    """When another may set off for it."""
    is_granted: bool = False
    """Whether the robot has been told that it may drive here. That is never taken back."""


class Schedule:
    """`clearing` is the seconds that a robot needs to get clear of a vertex, and `restart` those
    that it loses by stopping."""

    def __init__(self, clearing: float, restart: float) -> None:
        self.clearing, self.restart = clearing, restart
        self.paths: dict[str, list[Visit]] = {}
        """Each robot's visits, from the vertex that it is at."""
        self.queues: defaultdict[int, list[Visit]] = defaultdict(list)
        """Each vertex's visits, in their order."""
        self.closed: set[int] = set()
        """The vertices that no new path may use."""
        self._free: dict[int, list[tuple[float, float]]] = {}

    def place(self, robot: str, vertex: int, drive: float) -> None:
        """Adds a robot, which goes before all others at `vertex`. It must not be granted yet."""
        self.paths[robot] = [visit := Visit(robot, vertex, drive, 0.0, drive, is_granted=True)]
        self.queues[vertex].insert(0, visit)
        self._free.pop(vertex, None)

    def remove(self, robot: str) -> None:
        self._unbook(self.paths.pop(robot))

    def extend(self, robot: str, visits: Sequence[Visit]) -> None:
        """Appends `visits` to a path, which then ends at the last of them for good."""
        path = self.paths[robot]
        last = path[-1]
        self._free.pop(last.vertex, None)
        for visit in visits:
            last.leave, last = visit.enter + self.clearing, visit
            insort(self.queues[visit.vertex], visit, key=_turn)
            self._free.pop(visit.vertex, None)
        last.leave = math.inf
        path += visits

    def ungranted(self, robot: str) -> list[Visit]:
        return [visit for visit in self.paths[robot] if not visit.is_granted]

    def cut(self, robot: str, grace: float) -> None:
        """Takes back the visits that are not granted. Until the path is extended again, the robot
        keeps its last vertex for `grace` seconds longer than it needs to get away, if it can."""
        path = self.paths[robot]
        self._unbook(taken := self.ungranted(robot))
        del path[len(path) - len(taken) :]
        last = path[-1]
        last.leave = min(last.arrive + self.clearing + grace, self.next_turn(last))
        self._free.pop(last.vertex, None)

    def after(self, visit: Visit) -> list[Visit]:
        """Those that come after `visit` at its vertex."""
        queue = self.queues[visit.vertex]
        return queue[queue.index(visit) + 1 :]

    def next_turn(self, visit: Visit) -> float:
        """When the next robot sets off for the vertex of `visit`."""
        return next((each.enter for each in self.after(visit)), math.inf)

    def free_intervals(self, vertex: int) -> list[tuple[float, float]]:
        """The spans of time, in order, that are long enough for a further visit."""
        if (spans := self._free.get(vertex)) is None:
            spans, begin = [], -math.inf
            for visit in self.queues.get(vertex, ()):
                if not visit.is_granted and visit.enter - max(begin, 0.0) > self.clearing:
                    spans.append((begin, visit.enter))
                begin = visit.leave
            if begin < math.inf:
                spans.append((begin, math.inf))
            self._free[vertex] = spans = [] if vertex in self.closed else spans
        return spans

    def close(self, vertices: Iterable[int]) -> None:
        self.closed, self._free = set(vertices), {}

    def pass_on(self, robot: str) -> None:
        """Notes that a robot has left its first vertex for its second."""
        self._unbook([self.paths[robot].pop(0)])

    def grant(self, robot: str, ahead: int) -> bool:
        """Grants what it can of a robot's next visits. Returns whether there was anything."""
        granted = False
        for visit in self.paths[robot][1 : 1 + ahead]:
            if not visit.is_granted:
                if self.queues[visit.vertex][0] is not visit:
                    break
                granted = visit.is_granted = True
                self._free.pop(visit.vertex, None)
        return granted

    def retime(self) -> None:
        """Gives each visit the earliest time that the order allows, from where the robots are."""
        self._free = {}
        before: dict[Visit, Visit] = {}
        for path in self.paths.values():
            path[0].enter = path[0].arrive = 0.0
            before.update(zip(path[1:], path, strict=False))
        cleared = {path[0].vertex: path[0] for path in self.paths.values()}
        # Whatever a visit has to wait for was planned to begin earlier, so it comes earlier here.
        for visit in sorted(before, key=_ENTER):
            last, other = before[visit], cleared.get(visit.vertex)
            visit.enter = last.arrive if other is None else max(last.arrive, other.leave)
            visit.arrive = visit.enter + visit.drive + min(visit.enter - last.arrive, self.restart)
            last.leave, cleared[visit.vertex] = visit.enter + self.clearing, visit

    def shares_a_vertex(self, robot: str) -> bool:
        queues = self.queues
        return any(o.robot != robot for visit in self.paths[robot] for o in queues[visit.vertex])

    def _unbook(self, visits: Iterable[Visit]) -> None:
        for visit in visits:
            self.queues[visit.vertex].remove(visit)
            self._free.pop(visit.vertex, None)


def _turn(visit: Visit) -> float:
    return -math.inf if visit.is_granted else visit.enter
