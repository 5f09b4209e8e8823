"""Which shape to hold where along a path, and where to change it.

This is a shortest path over (arc, shape). A sample costs more the narrower its shape, a change
has a price, and a place in a wall or a hidden leader costs far more than either. As nothing is
forbidden outright, there is always a plan, and the followers' own wall control covers its faults.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.behaviors.formation.faults import Faults
from embodied_swarm.behaviors.formation.layout import Crew, Layout
from embodied_swarm.behaviors.formation.lead_path import LeadPath, sample_spacing
from embodied_swarm.behaviors.formation.morphing import BRISK, GENTLE, Morph, plan_morph
from embodied_swarm.geometry import Floats
from embodied_swarm.world.floor import World

_STRIDE = 5
"""Samples between the arcs at which a change may begin."""
_CHANGING_GAP = 7.75
"""Resolutions beyond the margin that bodies keep between them while both move in a change."""
_FORM_WITHIN = 3.7
"""Body lengths past the first place with room in which the team may form up instead."""
_PAST_BODIES = 9.25
"""Body lengths ahead in which room is sought for the whole shape, after a robot is lost."""

# Costs. The unit is one sample of the path that is driven in the narrowest shape.
_CHANGE = {GENTLE: 15.0, BRISK: 100.0}
_OUTDATED = 5.0
"""A sample in a shape that a request has replaced."""
_UNFINISHED = 250.0
"""Arriving in another shape, so that the team must form up at the goal."""
_LATE_START = 5.0
"""A sample by which forming up is put off."""
_FORMING = 100.0
"""Forming up where the shape does not fit costs as much as driving so many samples there."""


@dataclass(frozen=True, eq=False)
class Change:
    """A change of shape and graph that begins at the path's sample `begin`."""

    begin: int
    morph: Morph
    layout: Layout

    @property
    def end(self) -> int:
        return self.begin + self.morph.offsets.shape[1] - 1


@dataclass(frozen=True, eq=False)
class Schedule:
    """The team has `layout` at the path's sample `begin`."""

    begin: int
    layout: Layout
    changes: tuple[Change, ...] = ()

    @property
    def shapes(self) -> list[tuple[int, str]]:
        """The name of each shape, with the sample at which the team begins to take it."""
        later = [(each.begin, each.layout.name) for each in self.changes]
        return [(self.begin, self.layout.name), *later]


class Adapter:
    def __init__(
        self, world: World, path: LeadPath, crew: Crew, one_by_one: bool, drift: float
    ) -> None:
        """Places need `drift` metres more clearance for each metre along `path`."""
        self._path, self._crew, self._one_by_one = path, crew, one_by_one
        self._margins, self._spacing = crew.margins, sample_spacing(crew.margins)
        self._faults = Faults(world, path, crew, drift)

    def schedule(
        self,
        layouts: Sequence[Layout],
        under_way: Schedule | None = None,
        past_bodies: bool = False,
    ) -> Schedule | None:
        """The best use of `layouts`, of which the first is wanted and the last is narrowest.

        `under_way` gives the sample and layout from which to go on; then None means that no
        change leads from it. Otherwise the team forms up at the first place with room, which
        with `past_bodies` is room for the wanted shape: that beats filing past a lost robot.
        """
        first, last = under_way.begin if under_way else 0, len(self._path.arcs) - 1
        nodes = np.array([*range(first, last, _STRIDE), last])
        misfits = [self._faults.of_shape(layouts[0], first)]
        if not misfits[0].any():
            layouts = layouts[:1]
        misfits += [self._faults.of_shape(each, first) for each in layouts[1:]]
        prices = np.linspace(0.0, 1.0, len(layouts)).tolist()
        pairs = list(permutations(range(len(layouts)), 2))
        held = [bool(under_way and under_way.layout.equals(each)) for each in layouts]
        outdated = under_way is not None and not any(held)
        best = np.full((len(nodes), len(layouts) + outdated), math.inf)
        if any(held):
            best[0, held.index(True)] = 0.0
        elif under_way:
            pairs += [(len(layouts), each) for each in range(len(layouts))]
            layouts, prices = [*layouts, under_way.layout], [*prices, _OUTDATED]
            misfits.append(self._faults.of_shape(under_way.layout, first))
            best[0, -1] = 0.0
        else:
            self._price_starts(best, nodes, np.array(misfits)[:, nodes].T, past_bodies)
        moves = list(self._moves(layouts, prices, pairs, nodes))
        if outdated and not any(a == len(layouts) - 1 for a, *_ in moves):
            return None
        driven = (np.array(misfits).T + prices).cumsum(axis=0)[nodes - first]
        came: dict[tuple[int, int], tuple[int, int, Morph | None]] = {}
        for node in range(len(nodes) - 1):
            stays = [(a, a, None, 1, c) for a, c in enumerate(driven[node + 1] - driven[node])]
            leaves = [(a, b, m, span, c[node]) for a, b, m, span, c in moves if node < len(c)]
            for a, b, morph, span, cost in [*stays, *leaves]:
                if best[node, a] + cost < best[node + span, b]:
                    best[node + span, b] = best[node, a] + cost
                    came[node + span, b] = (node, a, morph)
        unfinished = _UNFINISHED * (np.arange(len(layouts)) > 0)
        node, shape, changes = len(nodes) - 1, int((best[-1] + unfinished).argmin()), []
        while (node, shape) in came:
            after, (node, shape, morph) = layouts[shape], came[node, shape]
            if morph is not None:
                changes.append(Change(int(nodes[node]), morph, after))
        return Schedule(int(nodes[node]), layouts[shape], tuple(reversed(changes)))

    def _price_starts(
        self, best: Floats, nodes: NDArray[np.int_], misfits: Floats, past_bodies: bool
    ) -> None:
        """Enters in `best` the cost of forming up at each node, in each layout."""
        path, arcs, body = self._path, self._path.arcs[nodes], self._margins.body
        # Forming up farther on must not skip a waypoint or a manoeuvre.
        limit = min([*path.waypoint_arcs[:1], *path.arcs[list(path.cusps)], path.length])
        worst = np.where(arcs <= limit + 1e-6, misfits.min(axis=1), math.inf)
        roomy = (misfits[:, 0] == 0) & (arcs <= min(limit, _PAST_BODIES * body))
        late = arcs - arcs[roomy.argmax() if past_bodies and roomy.any() else worst.argmin()]
        allowed = (late >= 0.0) & (late <= _FORM_WITHIN * body) & np.isfinite(worst)
        best[allowed] = (_LATE_START * late[:, None] / self._spacing + _FORMING * misfits)[allowed]
        best[:, 1:] += _CHANGE[GENTLE]

    def _moves(
        self,
        layouts: Sequence[Layout],
        prices: Sequence[float],
        pairs: Sequence[tuple[int, int]],
        nodes: NDArray[np.int_],
    ) -> Iterator[tuple[int, int, Morph, int, Floats]]:
        """Each change: from, to, how, the nodes that it spans, and its cost from each node."""
        arcs, names = self._path.arcs, self._crew.names
        gap = self._margins.margin + _CHANGING_GAP * self._margins.resolution
        apart = 2 * float(self._crew.radii.max()) + gap
        found = []
        for a, b in pairs:
            turns = [names.index(name) for name in layouts[b].graph.robots]
            for rates, price in _CHANGE.items():
                ends = layouts[a].offsets, layouts[b].offsets
                if np.abs(ends[1] - ends[0]).max() > max(rates) * (arcs[-1] - arcs[nodes[0]]):
                    continue  # The path is too short for it.
                morph = plan_morph(
                    *ends, apart, rates, self._spacing, turns if self._one_by_one else None
                )
                if morph is None:
                    continue
                span = math.ceil((morph.offsets.shape[1] - 1) / _STRIDE)
                if count := int(np.count_nonzero(nodes + span * _STRIDE <= nodes[-1])):
                    upkeep = (min(prices[a], 1.0) + prices[b]) / 2 * span * _STRIDE
                    found.append((a, b, morph, span, price + upkeep, count))
        changes = [(morph.lasting(span * _STRIDE), count) for _, _, morph, span, _, count in found]
        faults = self._faults.of_changes(changes, int(nodes[0]), _STRIDE)
        for (a, b, morph, span, price, _), fault in zip(found, faults, strict=True):
            yield a, b, morph, span, price + fault
