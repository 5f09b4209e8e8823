"""Settling without a coordinator: each robot links to one that is nearer to the anchor.

The anchor is the costliest robot, and stands still. Following such links always leads to it, so
they join the whole team, though no robot sees the whole team.
"""

from __future__ import annotations

import math
from collections.abc import Collection

from embodied_swarm.behavior_api.control import Intent, Track, View
from embodied_swarm.behaviors.rendezvous.cluster import PARKED, Links, Settle, SettleController
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.meeting import FRESH
from embodied_swarm.motion.search import Search
from embodied_swarm.protocol.specs import RobotSpec, Scene

_NEARER = 0.3
"""Body lengths by which a neighbour must be nearer to the anchor, so that noise cannot make each
of two robots wait for the other."""
_SURELY = 0.8
"""The share of a camera's range within which it finds a robot that nothing hides."""
_GONE = 3.0
"""Seconds for which the anchor's last place must have been in plain view, and empty."""


class Homing:
    def __init__(
        self, robot: RobotSpec, scene: Scene, anchor: str, team: Collection[str], links: Links
    ) -> None:
        self._robot, self._anchor, self._team = robot, anchor, team
        self._settle, self._search = SettleController(robot, scene), Search(robot, scene)
        self._settle.links, self._margins = links, Margins.of(scene)
        self._parent = anchor
        self._last_excused, self._is_gone = math.inf, False
        """When the anchor was last seen, or could not have been; and whether it has left."""

    def step(self, scene: Scene, view: View, meet_range: float) -> Intent:
        self._settle.scene, anchor = scene, view.tracks.get(self._anchor)
        if self._anchor == self._robot.name:
            return self._settle.step(Settle(meet_range), view)
        if anchor is None or self._has_left(scene, view, anchor):
            intent = self._search.seek(self._anchor, view)
            intent.report = self._settle.sense_links(view, meet_range)
            return intent
        self._parent = self._choose_parent(view, anchor)
        near = view.tracks[self._parent].position
        return self._settle.step(Settle(meet_range, self._parent, near), view)

    def _choose_parent(self, view: View, anchor: Track) -> str:
        """The nearest of the anchor and those that stand nearer to it. A link is kept."""
        mine, linked = abs(anchor.position - view.position), self._settle.links.names
        if self._anchor in linked:
            return self._anchor
        distances = {self._anchor: mine}
        for name, track in view.tracks.items():
            nearer = (mine - abs(anchor.position - track.position)) / self._margins.body
            if name == self._parent and name in linked and nearer > _NEARER / 3:
                return name
            stands = track.age <= FRESH and track.rested >= PARKED
            if name in self._team and stands and nearer > _NEARER:
                distances[name] = abs(track.position - view.position)
        return min(distances, key=distances.__getitem__)

    def _has_left(self, scene: Scene, view: View, anchor: Track) -> bool:
        if anchor.age <= FRESH or not self._is_in_plain_view(scene, view, anchor):
            self._last_excused = view.now
        self._last_excused = min(self._last_excused, view.now)
        missed = view.now - self._last_excused > _GONE * self._margins.patience
        self._is_gone = anchor.age > FRESH and (self._is_gone or missed)
        return self._is_gone

    def _is_in_plain_view(self, scene: Scene, view: View, anchor: Track) -> bool:
        offset = anchor.position - view.position
        if abs(offset) > _SURELY * scene.sight(self._robot)[0]:
            return False
        for track in view.tracks.values():
            seen = (track.position - view.position) * offset.conjugate() / (abs(offset) or 1.0)
            width = track.spec.radius + self._margins.passing_gap
            if track.age <= FRESH and 0.0 < seen.real < abs(offset) and abs(seen.imag) < width:
                return False
        return scene.world.in_sight(view.position, anchor.position)
