"""The coordinator's graph of essential links. It makes a new link before it drops an old one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import numpy as np

from embodied_swarm.algorithms.link_graphs import hamiltonian_links, spanning_links
from embodied_swarm.behaviors.linked.constraints import besides_distance, link_bounds
from embodied_swarm.behaviors.linked.task import LinkReport, LinkState, Rules
from embodied_swarm.geometry import Floats, nearest_on_segments
from embodied_swarm.protocol.specs import Scene

Link = tuple[str, str]
"""Two names, in alphabetical order."""
Shape = Literal["path", "cycle", "tree"]

UNLINKED = 10.0
"""A link costs about its length over the range. One that does not exist costs this much more."""
_CRAMPED = 0.5
"""The added cost of a link at a limit other than the range, such as one that grazes a corner."""
_UNSEEN = 1.0
"""The added cost of a link that a body hides, or that for another reason is not sensed."""
_NEARLY = 1.6
"""Ranges up to which two robots close up, to complete a cycle."""
_LOYALTY = 0.05
"""What a link must save to replace another, so that noise changes no graph."""
_CANDIDATES = 6
"""The number of each robot's nearest neighbours whose links are costed first."""
_SEARCH_STEPS = 40
"""Steps that the search for a Hamiltonian graph may take, for each robot."""
_BROKEN = 1.5
"""Seconds for which a link must be unsafe or unsensed to count as gone."""


def link_costs(
    scene: Scene, rules: Rules, places: Mapping[str, complex], reports: Mapping[str, LinkReport]
) -> Floats:
    """The cost of each pair of `places`. A range that a robot has measured beats their poses."""
    names, points = list(places), list(places.values())
    distances = np.abs(np.subtract.outer(points, points))
    unseen = np.full(distances.shape, float(bool(reports) and not scene.sensing.share_poses))
    index = {name: i for i, name in enumerate(names)}
    for name, report in reports.items():
        for other, distance in report.ranges.items():
            if other in index:
                i, j = index[name], index[other]
                distances[i, j] = distances[j, i] = distance
                unseen[i, j] = unseen[j, i] = 0.0
    costs: Floats = UNLINKED + distances / rules.range
    near = distances.argsort(axis=1).argsort(axis=1) <= _CANDIDATES
    near = near | near.T
    # The range is known from `distances`, and robots that are too near have only to part.
    others = besides_distance(rules.constraints)
    for pairs in (near, ~near):
        for i, j in np.argwhere(np.triu(pairs & (distances < rules.range), 1)).tolist():
            bounds = link_bounds(others, scene.world, points[i], points[j])
            ease = min([1.0, *(each.ease for each in bounds)])
            cost = distances[i, j] / rules.range + _UNSEEN * unseen[i, j]
            costs[i, j] = costs[j, i] = cost + (
                UNLINKED + 1 if ease <= 0 else _CRAMPED * (1 - ease)
            )
        if all(costs[link] < rules.soft_range / rules.range for link in spanning_links(costs)):
            break
    return costs


def hiding_costs(scene: Scene, places: Mapping[str, complex]) -> Floats:
    """What to add to `link_costs` for the links that a third robot hides from cameras, so that a
    graph can be chosen before any robot has reported what it sees."""
    points = np.array(list(places.values()))
    costs = np.zeros((len(points), len(points)))
    for index, name in enumerate(() if scene.sensing.share_poses else places):
        feet = nearest_on_segments(points[index], points[:, None], points[None, :])
        hides = np.abs(feet - points[index]) < scene.robots[name].radius
        hides[index] = hides[:, index] = False
        costs[hides] = _UNSEEN
    return costs


def choose_links(
    names: Sequence[str], costs: Floats, shape: Shape, most: float = UNLINKED
) -> set[Link]:
    """A Hamiltonian graph of links that cost less than `most`, or else the cheapest tree.

    Unless `most` asks for easy links, a cycle may have some that the robots must close up for.
    """
    found = None
    trials = [(False, most)] * (shape != "tree")
    if shape == "cycle":
        trials[:0] = [(True, most), (True, UNLINKED + _NEARLY if most > _NEARLY else most)]
    for cycle, limit in trials:
        usable = np.where(costs < limit, costs, np.inf)
        found = found or hamiltonian_links(usable, cycle=cycle, budget=_SEARCH_STEPS * len(names))
    pairs = ((names[i], names[j]) for i, j in found or spanning_links(costs))
    return {(min(pair), max(pair)) for pair in pairs}


def neighbours(links: Iterable[Link]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for a, b in sorted(links):
        found.setdefault(a, []).append(b)
        found.setdefault(b, []).append(a)
    return found


def parents(links: Iterable[Link], root: str) -> dict[str, str]:
    """For each robot that is linked to `root`, its next hop there. The root's is empty."""
    near, found, queue = neighbours(links), {root: ""}, [root]
    for name in queue:
        for other in near.get(name, ()):
            if other not in found:
                found[other] = name
                queue.append(other)
    return found


class LinkGraph:
    def __init__(self, scene: Scene, rules: Rules, shape: Shape) -> None:
        self._rules, self._shape = rules, shape
        self.scene = scene
        """The director renews `scene`, whose obstacle layer changes."""
        self.edition = 0
        self.kept: set[Link] = set()
        """The links that both ends have taken on."""
        self.wanted: set[Link] = set()
        self.offered: dict[Link, tuple[int, float]] = {}
        """The wanted links that are not yet kept, with the edition and time of the offer."""
        self.states: dict[Link, LinkState] = {}
        """The state of each kept link that both ends sense: the worse of their two reports."""
        self._well: dict[Link, float] = {}
        """When each kept link was last sensed and not unsafe."""

    @property
    def is_strained(self) -> bool:
        states = self.states
        return len(states) < len(self.kept) or any(s.region != "safe" for s in states.values())

    def choose(
        self,
        now: float,
        places: Mapping[str, complex],
        reports: Mapping[str, LinkReport],
        *,
        easier: bool,
        persist: bool = False,
    ) -> None:
        """If `easier`, a Hamiltonian graph is taken only if all its links are well inside.

        With `persist`, a link that robots close up for gives way only to one that exists: a
        route round an obstacle may part its ends for a while.
        """
        rules, names = self._rules, list(places)
        costs = link_costs(self.scene, rules, places, reports)
        index = {name: i for i, name in enumerate(names)}
        for a, b in self.wanted:
            if a in index and b in index:
                i, j = index[a], index[b]
                cost = min(costs[i, j], UNLINKED) if persist else costs[i, j]
                costs[i, j] = costs[j, i] = cost - _LOYALTY
        most = 0.8 * rules.soft_range / rules.range if easier else UNLINKED - 1
        wanted = choose_links(names, costs, self._shape, most)
        if wanted != self.wanted:
            self.edition, self.wanted = self.edition + 1, wanted
            self.offered = {
                link: self.offered.get(link, (self.edition, now)) for link in wanted - self.kept
            }

    def update(self, now: float, alive: Iterable[str], reports: Mapping[str, LinkReport]) -> None:
        def ends(link: Link, edition: int = 0) -> list[LinkState]:
            found = [
                state
                for name, other in (link, link[::-1])
                if (report := reports.get(name)) and report.edition >= edition
                if (state := report.links.get(other))
            ]
            return found if len(found) == 2 else []

        for link, (edition, _) in list(self.offered.items()):
            if (states := ends(link, edition)) and all(state.firm for state in states):
                del self.offered[link]
                self.kept.add(link)
                self._well[link] = now
        self.states, alive = {}, set(alive)
        for link in sorted(self.kept):
            state = min(ends(link), default=None)
            if state is not None and state.region != "unsafe":
                self._well[link] = now
            if not alive.issuperset(link) or now - self._well[link] > _BROKEN:
                self.kept.remove(link)
                if link in self.wanted:
                    self.offered[link] = (self.edition, -math.inf)
            elif state is not None:
                self.states[link] = state
        # The tightest go first, and none goes unless its ends stay linked without it.
        old = sorted(self.kept - self.wanted)
        for link in sorted(old, key=lambda each: self.states.get(each, (-math.inf,))[0]):
            if link[1] in parents(self.states.keys() - {link}, link[0]):
                self.kept.remove(link)
                self.states.pop(link, None)
