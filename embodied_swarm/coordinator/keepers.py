"""What the robots keep for a coordinator that restarts, spread so that none gets more in a large
team.

Three robots keep the checkpoint, which is sent only when it changes. Where the robots are changes
all the time, so that is dealt out: each robot keeps the places of three others. Both are repeated
until a robot's status shows that it has them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.protocol.messages import Checkpoint, LostRobot, Status, Whereabouts

_COPIES = 3
"""Robots that must all die with the coordinator for anything to be forgotten."""
_FEW_JOBS = 1
"""Jobs with which a checkpoint is as small as that of a plain mission."""
_REFRESH = 1.0
"""Seconds of the mission after which the places are dealt out anew."""


class Keepers:
    def __init__(self, roster: Roster, coordinator: str) -> None:
        self._roster, self._author, self._revision = roster, coordinator, 0
        self.checkpoint: Checkpoint | None = None
        self._keepers: list[str] = []
        self._just_sent: set[str] = set()
        self._shares: dict[str, Whereabouts] = {}
        self._dealt = -math.inf

    def update(self, current: Checkpoint) -> list[str]:
        """Takes the mission's state. Returns those that must be sent it at once."""
        last, alive = self.checkpoint, self._roster.alive
        is_new = last is None or last != replace(
            current, revision=last.revision, time=last.time, author=last.author
        )
        if is_new or abs(current.time - self._dealt) > _REFRESH or len(alive) != len(self._shares):
            self._revision += 1
            self._deal(current.time)
        if is_new:
            self.checkpoint = replace(current, revision=self._revision, author=self._author)
        before, self._keepers = self._keepers, list(islice(alive, _COPIES))
        return [name for name in self._keepers if is_new or name not in before]

    def checkpoint_for(self, name: str) -> Checkpoint | None:
        """A checkpoint with a long queue makes an order so large that a radio may lose it. So it
        is not in two orders running, and those between keep the robot going."""
        kept, was_sent = self.checkpoint, name in self._just_sent
        self._just_sent.discard(name)
        if kept is None or name not in self._keepers or not self._lacks(name, kept, 0):
            return None
        if len(kept.jobs) > _FEW_JOBS:
            if was_sent:
                return None
            self._just_sent.add(name)
        return kept

    def whereabouts_for(self, name: str) -> Whereabouts | None:
        share = self._shares.get(name)
        return share if share and self._lacks(name, share, 1) else None

    def collect(self, statuses: Iterable[Status]) -> Checkpoint | None:
        """Takes up what an earlier coordinator left, and tells the roster where robots were."""
        statuses = list(statuses)
        shares = sorted(filter(None, (e.whereabouts for e in statuses)), key=lambda e: e.revision)
        kept = sorted(filter(None, (e.checkpoint for e in statuses)), key=lambda e: e.revision)
        self._revision = max([0] + [e.revision for e in shares] + [e.revision for e in kept])
        if not kept:
            return None
        last = kept[-1]
        self._roster.recall([body for each in shares for body in each.bodies], last.disoriented)
        is_later = shares and shares[-1].revision > last.revision
        return replace(last, time=shares[-1].time) if is_later else last

    def _lacks(self, name: str, kept: Checkpoint | Whereabouts, slot: int) -> bool:
        status = self._roster.latest.get(name)
        return status is None or status.keeps[slot] != kept.label

    def _deal(self, time: float) -> None:
        self._dealt, alive = time, list(self._roster.alive)
        hands: list[list[LostRobot]] = [[] for _ in alive]
        for index, body in enumerate(self._roster.bodies(_REFRESH)):
            for copy in range(1, min(_COPIES, len(alive)) + 1):
                hands[(index + copy) % len(alive)].append(body)
        self._shares = {
            name: Whereabouts(self._revision, time, tuple(hand), self._author)
            for name, hand in zip(alive, hands, strict=True)
        }
