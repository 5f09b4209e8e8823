"""Who follows whom in a formation, and how one such graph becomes another.

After J. Desai, *Motion Planning and Control of Cooperative Robotic Systems* (1998), section 6.4.
A control graph is allowable if

A. every robot but one, the lead, has one leader (l-ψ control) or two (l-l control), and
B. the robots can be numbered so that each comes after its leaders.

B is tested by a topological sort. The thesis's test, det(I − X) ≠ 0, passes some cycles.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

__all__ = ["ControlGraph", "NotAllowable", "Transition", "transition_graphs", "transitions"]

Kind = Literal["1", "2a", "2b", "3a", "3b", "4a", "4b"]


class NotAllowable(ValueError):
    """A graph breaks constraint A or B at `robot`."""

    def __init__(self, robot: str, message: str) -> None:
        super().__init__(message)
        self.robot = robot


class ControlGraph:
    """An allowable control graph: an immutable value. Any other raises `NotAllowable`."""

    __slots__ = ("_leaders",)

    def __init__(self, lead: str, leaders: Mapping[str, Iterable[str]]) -> None:
        """`leaders` names the leaders of each follower."""
        given = {lead: (), **{robot: tuple(each) for robot, each in leaders.items()}}
        _check_degrees(lead, given)
        number = {robot: index for index, robot in enumerate(_leaders_first(given))}
        self._leaders = {
            robot: tuple(sorted(given[robot], key=number.__getitem__)) for robot in number
        }

    @classmethod
    def from_adjacency(
        cls, matrix: Sequence[Sequence[int]], robots: Sequence[str] | None = None
    ) -> ControlGraph:
        """The inverse of `adjacency`. The first robot leads; names default to R1, R2, ..."""
        edges = np.asarray(matrix)
        names = robots or [f"R{index + 1}" for index in range(len(edges))]
        if edges.shape != (len(names),) * 2 or not np.isin(edges, (0, 1)).all():
            raise ValueError("an adjacency matrix holds 0 and 1, in a row and column per robot")
        columns = zip(names, edges.T, strict=True)
        return cls(
            names[0], {name: [names[i] for i in np.flatnonzero(c).tolist()] for name, c in columns}
        )

    @property
    def robots(self) -> tuple[str, ...]:
        """Numbered by constraint B, and otherwise as they were given."""
        return tuple(self._leaders)

    @property
    def lead(self) -> str:
        return next(iter(self._leaders))

    @property
    def edges(self) -> tuple[tuple[str, str], ...]:
        """Pairs of leader and follower."""
        return tuple((each, robot) for robot, leaders in self._leaders.items() for each in leaders)

    def leaders(self, robot: str) -> tuple[str, ...]:
        return self._leaders[robot]

    def as_dict(self) -> dict[str, list[str]]:
        """The leaders of each follower."""
        return {robot: list(leaders) for robot, leaders in self._leaders.items() if leaders}

    def adjacency(self, robots: Sequence[str] | None = None) -> NDArray[np.int_]:
        """Entry (i, j) is 1 if robot j follows robot i. In the default order it is triangular."""
        number = {robot: index for index, robot in enumerate(robots or self.robots)}
        matrix = np.zeros((len(number), len(number)), dtype=int)
        for leader, follower in self.edges:
            matrix[number[leader], number[follower]] = 1
        return matrix

    def transition_matrix(self, final: ControlGraph) -> NDArray[np.int_]:
        """T = F − I, in this graph's order: −1 breaks a link, and +1 makes one."""
        _check_same_team(self, final)
        return final.adjacency(self.robots) - self.adjacency()

    def with_leaders(self, robot: str, leaders: Iterable[str]) -> ControlGraph:
        return ControlGraph(self.lead, {**self._leaders, robot: leaders})

    def without(self, lost: Collection[str]) -> ControlGraph:
        """The graph repaired: a robot that has lost all its leaders takes on theirs.

        If the lead is lost, the first of the rest leads.
        """
        left = [robot for robot in self._leaders if robot not in lost]
        if not left:
            raise ValueError("no robot is left")
        heirs: dict[str, tuple[str, ...]] = {}
        for robot, leaders in self._leaders.items():
            kept = [each for each in leaders if each not in lost]
            inherited = kept or [heir for each in leaders for heir in heirs[each]] or left[:1]
            heirs[robot] = tuple(dict.fromkeys(inherited))[:2]
        return ControlGraph(left[0], {robot: heirs[robot] for robot in left[1:]})

    def isomorphism(self, other: ControlGraph) -> dict[str, str] | None:
        """A renaming of this graph's robots that gives `other`, or None if there is none."""
        mine, theirs = self._colours(), other._colours()
        if sorted(mine.values()) != sorted(theirs.values()):
            return None
        robots, image = self.robots, dict[str, str]()
        choices = [[other.lead]]
        while choices:
            robot = robots[len(choices) - 1]
            image.pop(robot, None)
            if not choices[-1]:
                choices.pop()
                continue
            image[robot] = choices[-1].pop()
            if len(image) == len(robots):
                return image
            robot, taken = robots[len(image)], set(image.values())
            leaders = {image[each] for each in self._leaders[robot]}
            alike = (each for each in theirs if theirs[each] == mine[robot] and each not in taken)
            choices.append([each for each in alike if set(other._leaders[each]) == leaders])
        return None

    def fingerprint(self) -> int:
        """A number that isomorphic graphs share, and others seldom do."""
        return hash(tuple(sorted(self._colours().values())))

    def _colours(self) -> dict[str, int]:
        """For each robot, a hash of all that lies above and below it, whatever the names."""
        colours = dict.fromkeys(self._leaders, 0)
        for _ in range(2):
            below: dict[str, list[int]] = {robot: [] for robot in colours}
            for robot, leaders in reversed(self._leaders.items()):
                colours[robot] = hash((colours[robot], *sorted(below[robot])))
                for each in leaders:
                    below[each].append(colours[robot])
            for robot, leaders in self._leaders.items():
                colours[robot] = hash((colours[robot], *sorted(colours[each] for each in leaders)))
        return colours

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ControlGraph):
            return NotImplemented
        return self.lead == other.lead and set(self.edges) == set(other.edges)

    def __hash__(self) -> int:
        return hash((self.lead, frozenset(self.edges)))

    def __repr__(self) -> str:
        return f"ControlGraph({self.lead!r}, {self.as_dict()})"


class Transition(NamedTuple):
    """One robot's change of leaders.

    Kind 1 is from l-ψ to l-ψ, 2 from l-l to l-l, 3 from l-ψ to l-l, and 4 from l-l to l-ψ. In
    `a` a leader stays. In `b` none does, so the robot holds an old and a new one in between.
    """

    kind: Kind
    stages: tuple[tuple[str, ...], ...]
    """Its leaders after each step."""


_KINDS: dict[tuple[int, int], tuple[Kind, Kind]] = {
    (1, 1): ("1", "1"),
    (2, 2): ("2a", "2b"),
    (1, 2): ("3a", "3b"),
    (2, 1): ("4a", "4b"),
}


def transitions(initial: ControlGraph, final: ControlGraph) -> dict[str, Transition]:
    """What each robot whose leaders change must do, in the order of `final`."""
    _check_same_team(initial, final)
    found = {}
    for robot in final.robots:
        old, new = initial.leaders(robot), final.leaders(robot)
        if set(old) != set(new):
            kind = _KINDS[len(old), len(new)][set(old).isdisjoint(new)]
            stages = ((old[-1], new[0]), new) if kind.endswith("b") else (new,)
            found[robot] = Transition(kind, stages)
    return found


def transition_graphs(
    initial: ControlGraph, final: ControlGraph, *, parallel: bool = True
) -> list[ControlGraph]:
    """Every graph on the way, both ends included. Each is allowable.

    The thesis changes one robot at a time. In `parallel`, each round takes every step that closes
    no cycle. One always can: the first robot left in `final`'s order has only finished ancestors.
    """
    pending = {robot: list(each.stages) for robot, each in transitions(initial, final).items()}
    graphs = [initial]
    while pending:
        graph = graphs[-1]
        for robot in list(pending)[: None if parallel else 1]:
            try:
                graph = graph.with_leaders(robot, pending[robot][0])
            except NotAllowable:
                continue
            del pending[robot][0]
            if not pending[robot]:
                del pending[robot]
        graphs.append(graph)
    return graphs


def _check_same_team(initial: ControlGraph, final: ControlGraph) -> None:
    if initial.lead != final.lead or set(initial.robots) != set(final.robots):
        raise ValueError("a transition is between graphs with the same robots and the same lead")


def _check_degrees(lead: str, given: Mapping[str, tuple[str, ...]]) -> None:
    if given[lead]:
        raise NotAllowable(lead, f"{lead} leads the formation, so it follows nobody (constraint B)")
    for robot, leaders in given.items():
        if robot != lead and not 1 <= len(leaders) <= 2:
            count = f"{len(leaders)} leaders" if leaders else "no leader"
            raise NotAllowable(robot, f"{robot} has {count}; it needs one or two (constraint A)")
        if len(set(leaders)) < len(leaders):
            raise NotAllowable(robot, f"{robot} follows {leaders[0]} twice (constraint A)")
        for each in leaders:
            if each not in given:
                raise NotAllowable(robot, f"{robot} follows {each}, which is not in the formation")


def _leaders_first(given: Mapping[str, tuple[str, ...]]) -> list[str]:
    robots = list(given)
    waiting = {robot: len(leaders) for robot, leaders in given.items()}
    followers: dict[str, list[int]] = {robot: [] for robot in robots}
    for index, robot in enumerate(robots):
        for each in given[robot]:
            followers[each].append(index)
    order, ready = [], [0]
    while ready:
        order.append(robots[heapq.heappop(ready)])
        for index in followers[order[-1]]:
            waiting[robots[index]] -= 1
            if not waiting[robots[index]]:
                heapq.heappush(ready, index)
    if len(order) == len(robots):
        return order
    walk = [next(robot for robot in robots if waiting[robot])]
    while walk[-1] not in walk[:-1]:
        walk.append(next(each for each in given[walk[-1]] if waiting[each]))
    cycle = walk[walk.index(walk[-1]) :]
    chain = ", which follows ".join(cycle[1:])
    raise NotAllowable(cycle[0], f"{cycle[0]} follows {chain}: a cycle (constraint B)")
