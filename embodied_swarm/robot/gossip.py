"""How the robots of a large team find their neighbours while they hear no coordinator.

In each round such a robot adds a greeting to its pose. That names those whose poses it wants, and
says where its own neighbours are. So everyone learns of its neighbours' neighbours, which is where
the next neighbour comes from. A robot also greets the nearest in each of six directions, however
far, so that two groups know of each other before they meet. These links form a Yao graph, which
is connected. One more greeting goes to each team-mate in turn, and joins parts that have come
apart. A robot that has no use for what it knows, since its pose has jumped or it hears too few,
calls the whole team.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Mapping, Sequence
from itertools import count

from embodied_swarm.motion.interest import LINKED, laser_reach
from embodied_swarm.protocol.messages import Greeting
from embodied_swarm.protocol.readings import NEAREST
from embodied_swarm.protocol.specs import RobotSpec, Scene

_ROUND = 0.5
"""Seconds, at least, between greetings. Each waits for the next shared pose."""
_LEASE = 3.5
"""Rounds for which a greeting holds, so that two in a row may be lost."""
_CONES = 6
_GOLDEN = (math.sqrt(5) - 1) / 2


class Gossip:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._name, self._team = robot.name, scene.robots
        self._reach, period = laser_reach(robot, scene), 1 / scene.sensing.share_rate
        self.round = math.ceil(_ROUND / period - 1e-6) * period
        self.lease = _LEASE * self.round
        self._told: dict[str, tuple[complex, float]] = {}
        """Where others have said that robots are, and when."""
        self._subscribers: dict[str, float] = {}
        """When each robot last said that it wants this one's poses."""
        self._callers: dict[str, bool] = {}
        """Those without a coordinator that have greeted it in this round, and whether they asked
        for an answer."""
        self._greeted = -math.inf
        self._turns: list[str] = []

    def take(self, now: float, sender: str, greeting: Greeting) -> None:
        if self._name in greeting.wants:
            self._subscribers[sender] = now
        else:
            self._subscribers.pop(sender, None)
        if greeting.is_unled:
            self._callers[sender] = self._name in greeting.wants or self._name in greeting.asks
        for name, place in greeting.neighbours.items():
            if name in self._team and name != self._name:
                self._told[name] = (place, now)

    def subscribers(self, now: float) -> Collection[str]:
        if self._subscribers:
            self._subscribers = {n: t for n, t in self._subscribers.items() if now - t < self.lease}
        return self._subscribers

    def is_due(self, now: float, is_unled: bool) -> bool:
        """A robot that has a coordinator only answers those that have none."""
        return (is_unled or bool(self._callers)) and now - self._greeted > 0.9 * self.round

    def greet(
        self,
        now: float,
        here: complex,
        known: Mapping[str, complex],
        watch: Sequence[str],
        is_unled: bool,
        has_jumped: bool,
    ) -> tuple[Greeting, list[str]]:
        """This round's greeting, and who is to get it. `known` is its own fresh knowledge."""
        self._told = {n: each for n, each in self._told.items() if now - each[1] < self.lease}
        places = {name: each[0] for name, each in self._told.items()} | dict(known)
        ranked = sorted(places, key=lambda name: abs(places[name] - here))
        cones: dict[int, str] = {}
        for name in ranked:
            cones.setdefault(int(cmath.phase(places[name] - here) * _CONES // math.tau), name)
        links = dict.fromkeys([*ranked[:LINKED], *cones.values()])
        wants = dict.fromkeys([*ranked[:LINKED], *(each for each in watch if each != self._name)])
        callers, self._callers, self._greeted = self._callers, {}, now
        audience = [name for name, has_asked in callers.items() if has_asked or name in wants]
        asks: dict[str, None] = {}
        if is_unled:
            in_range = [name for name in ranked if abs(places[name] - here) < self._reach]
            asks = dict.fromkeys(n for n in (*links, *in_range, self._next()) if n not in wants)
            is_lost = has_jumped or len(known) < NEAREST
            audience += self._team if is_lost else (*wants, *asks)
        # It passes on only what it knows at first hand, so that no rumour outlives its robot.
        neighbours = {
            name: complex(round(place.real, 1), round(place.imag, 1))
            for name in links
            if (place := known.get(name)) is not None
        }
        return Greeting(tuple(wants), tuple(asks), neighbours, is_unled), audience

    def _next(self) -> str:
        """Each team-mate in turn. A long stride spreads the turns over the mission's list."""
        if not self._turns:
            names = list(self._team)
            size, own = len(names), names.index(self._name)
            stride = next(
                each for each in count(round(_GOLDEN * size)) if math.gcd(each, size) == 1
            )
            self._turns = [names[(own + turn * stride) % size] for turn in range(1, size)]
        return self._turns.pop()
