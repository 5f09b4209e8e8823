"""One robot's path through a schedule, by safe-interval path planning (M. Phillips, M. Likhachev).

A state is a vertex and one of the spans of time in which that vertex is free. The search is A* over
those, for the least sum of the time spent driving and `hurry` times the time of arrival.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from heapq import heappop, heappush
from typing import Any, NamedTuple

from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.traffic.roadmap import TrafficRoadmap
from embodied_swarm.traffic.schedule import ROUNDING, Schedule, Visit

_CRUISE = 0.6
"""The share of its top speed that a robot makes in traffic, with walls and others beside it."""
_TURNING = 1.5
"""The time that a turn costs, over what it would take on the spot at the top turn rate."""
_GREED = 1.25
"""The weight on the estimate of what is left. Above 1, the search finds a path sooner."""
_MOST_STATES = 3000
"""States that one search may expand, beyond one for each vertex."""
_EXPANDED = -1.0
"""It is below every estimate, so no state is expanded twice."""

_State = tuple[float, int, float, float, float, int, float, float, Any]
"""Its estimate; a tie-breaker; the seconds driven; when the robot arrives, and when it sets off;
the vertex; the end of its span; the heading; and the state before. A tuple is quickest to make."""


class Pace(NamedTuple):
    """Seconds that a robot in traffic takes."""

    a_metre: float
    a_radian: float

    @staticmethod
    def of(robot: RobotSpec) -> Pace:
        return Pace(1 / (_CRUISE * robot.max_speed), _TURNING / robot.max_turn_rate)


def find_visits(
    roadmap: TrafficRoadmap,
    schedule: Schedule,
    robot: RobotSpec,
    heading: float,
    goals: tuple[int, ...],
    hurry: float,
) -> tuple[list[Visit] | None, int]:
    """The visits that take `robot` from the end of its path to one of `goals` for good, if it finds
    any; and the number of states that it has expanded. With no goals, any vertex will do."""
    path, metres_left = schedule.paths[robot.name], roadmap.metres_to(goals)
    (a_metre, a_radian), clearing, restart = Pace.of(robot), schedule.clearing, schedule.restart
    last, before = path[-1], path[max(len(path) - 2, 0)].vertex
    if before != last.vertex:
        heading = cmath.phase(roadmap.places[last.vertex] - roadmap.places[before])
    earliest = _when_free_for_good(schedule, goals, last)
    state: _State = (0, 0, 0, last.arrive, 0, last.vertex, schedule.next_turn(last), heading, None)
    heap, count = [state], 0
    # The least estimate so far for each vertex and end of a span; `_EXPANDED` once it is final.
    least: dict[tuple[int, float], float] = {}
    expanded, most = 0, _MOST_STATES + len(metres_left)
    onward, free, inf, pi = roadmap.onward, schedule.free_intervals, math.inf, math.pi
    while heap and expanded < most:
        _, _, driven, time, _, vertex, until, heading, parent = state = heappop(heap)
        latest = until - clearing + ROUNDING
        if least.get((vertex, until)) == _EXPANDED or time > latest:
            continue
        least[vertex, until], expanded = _EXPANDED, expanded + 1
        if until == inf and not metres_left[vertex]:
            return _visits(robot.name, state), expanded
        for after, metres, direction in onward(parent[5] if parent else before, vertex):
            turn = abs(direction - heading)
            drive = metres * a_metre + a_radian * (math.tau - turn if turn > pi else turn)
            soonest = time + drive + clearing
            for begin, end in free(after):
                if end < soonest:
                    continue
                if begin > latest:
                    break
                if (known := least.get((after, end), inf)) == _EXPANDED:
                    continue
                enter, arrive = time, time + drive
                if begin > time:
                    lost = begin - time
                    enter, arrive = begin, begin + drive + (lost if lost < restart else restart)
                    if arrive + clearing > end:
                        continue
                left, total = metres_left[after] * a_metre * _GREED, driven + drive
                finish = arrive + left if arrive + left > earliest else earliest
                if (estimate := total + left + hurry * finish) < known:
                    least[after, end], count = estimate, count + 1
                    heappush(
                        heap, (estimate, count, total, arrive, enter, after, end, direction, state)
                    )
    return None, expanded + 1


def _when_free_for_good(schedule: Schedule, goals: Sequence[int], own: Visit) -> float:
    """When the last other robot has passed the goal. Knowing that spares the search much work."""
    others = [visit for visit in schedule.queues[goals[0]] if visit is not own] if goals else []
    return others[-1].leave if others and len(goals) == 1 else 0.0


def _visits(robot: str, state: _State) -> list[Visit]:
    visits = []
    while (parent := state[-1]) is not None:
        visits.append(Visit(robot, state[5], state[2] - parent[2], state[4], state[3]))
        state = parent
    return visits[::-1]
