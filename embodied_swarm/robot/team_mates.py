"""Tells which of a laser's returns are team-mates, and places their tracks by those returns.

A track that the laser has been following is fitted to the returns at its outline. Any other is
looked for among whole objects of its size. Returns that lie near a robot which neither way has
placed are taken to be that robot, partly hidden.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from embodied_swarm.geometry import Floats, Points
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.robot.discs import clusters, fit_discs, width
from embodied_swarm.robot.track import FilteredTrack
from embodied_swarm.robot.tracking import Tracker

_ON_DISC = 2.5
"""Resolutions from a team-mate's expected outline within which a return is taken to be on it."""
_WIDEST_SEARCH = 15.0
"""Resolutions from its track within which a team-mate is looked for, however unsure that is."""
_ROUND = 1.0
"""Resolutions by which returns may miss a disc, as a root mean square, and still fit it."""
_NARROWEST, _WIDEST = 0.6, 1.3
"""Shares of a team-mate's diameter between which an object may be that team-mate."""
_FEWEST = 3
"""Returns that place a disc."""

_Mask = NDArray[np.bool_]


class Returns(NamedTuple):
    """Those of one scan that no mapped wall explains."""

    points: Points
    """Relative to the laser, along the map's axes."""
    origin: complex
    """Where the laser was on the map."""
    age: float
    spacing: float
    """Radians between beams."""
    swing: float
    """Radians by which their bearings may be off."""


class Explained(NamedTuple):
    on_robots: _Mask
    """Which returns are on a robot that has been placed."""
    strange: _Mask
    """Which are neither on nor near any robot."""
    found: list[FilteredTrack]
    """The tracks that were placed, and that the laser had not been following."""


class _Expected(NamedTuple):
    """Arrays with an entry for each robot that a scan may show."""

    centres: Points
    """Relative to the laser."""
    radii: Floats
    doubts: Floats


class TeamMateFinder:
    def __init__(self, scene: Scene) -> None:
        margins = Margins.of(scene)
        self._unit, self._least_gap = margins.resolution, margins.least_gap
        self.on_disc = _ON_DISC * self._unit
        self._radii = sorted({each.radius for each in scene.robots.values() if each.radius})

    def gates(self, doubts: Floats) -> Floats:
        """Metres from the outlines of tracks with these uncertainties that returns may lie."""
        return np.minimum(self.on_disc + doubts, _WIDEST_SEARCH * self._unit)

    def radii_that_fit(self, outline: Points, spacing: float) -> list[float]:
        """Of the team's radii, those that an object with this outline may have."""
        if len(outline) < _FEWEST:
            return []
        half = width(outline.item(0), outline.item(-1), spacing) / 2
        return [radius for radius in self._radii if _NARROWEST < half / radius < _WIDEST]

    def explain(self, returns: Returns, tracker: Tracker) -> Explained:
        on_robots, sought = self._follow(returns, tracker)
        (rest,) = (~on_robots).nonzero()
        strange = np.zeros(len(on_robots), dtype=bool)
        if not len(rest):
            return Explained(on_robots, strange, [])
        returns = returns._replace(points=returns.points[rest])
        expected = _expect(sought, returns)
        near = self._are_near(returns, expected)
        near_far = np.zeros(len(rest), dtype=bool)
        if (far := tracker.far_robots(returns.age)) is not None:
            places, radii, doubts = far
            far_robots = _Expected(places - returns.origin, radii, doubts)
            near_far = self._are_on(returns, far_robots)
        if not (near.any(axis=0) | near_far).all():
            # Something unknown is in view, and may go close to any robot. So all need tracks.
            if added := tracker.track_far_robots():
                sought += added
                expected = _expect(sought, returns)
                near = self._are_near(returns, expected)
            near_far[:] = False
        found = []
        for row, centre, residual, indices in self._search(returns, expected):
            found += [] if tracker.is_followed(sought[row]) else [sought[row]]
            tracker.take_range(sought[row], returns.origin + centre, residual, returns.age)
            on_robots[rest[indices]], near[row] = True, False
        strange[rest] = ~(on_robots[rest] | near.any(axis=0) | near_far)
        return Explained(on_robots, strange, found)

    def _follow(self, returns: Returns, tracker: Tracker) -> tuple[_Mask, list[FilteredTrack]]:
        """Places the tracks that it has been following. Returns their points, and the others."""
        points, tracks = returns.points, tracker.within_laser_range(returns.origin)
        followed = [tracker.is_followed(each) for each in tracks]
        if not (len(points) and any(followed)):
            return np.zeros(len(points), dtype=bool), tracks
        centres, radii, doubts = _expect(tracks, returns)
        outside = np.abs(points[:, None] - centres) - radii
        owners, gates = outside.argmin(axis=1), np.where(followed, self.gates(doubts), -np.inf)
        claimed = outside[np.arange(len(points)), owners] < gates[owners]
        discs = fit_discs(points[claimed], owners[claimed], centres, radii)
        placed = (discs.counts >= _FEWEST) & (discs.residuals < _ROUND * self._unit)
        sought = []
        for track, is_placed, centre, residual in zip(
            tracks, placed.tolist(), discs.centres.tolist(), discs.residuals.tolist(), strict=True
        ):
            if is_placed:
                tracker.take_range(track, returns.origin + centre, residual, returns.age)
            else:
                sought.append(track)
        return claimed & placed[owners], sought

    def _are_near(self, returns: Returns, robots: _Expected) -> _Mask:
        """(robots, points): whether the point may be on the robot, for all that is known."""
        apart = np.abs(returns.points - robots.centres[:, None])
        near: _Mask = apart < self._reach(returns, robots)[:, None]
        return near

    def _reach(self, returns: Returns, robots: _Expected) -> Floats:
        """Metres from each robot's expected centre within which a return may be on it."""
        centres, radii, doubts = robots
        reach: Floats = radii + self.gates(doubts) + returns.swing * np.abs(centres)
        return reach

    def _are_on(self, returns: Returns, robots: _Expected) -> _Mask:
        """Which points are near a robot, and no farther from its others than its size allows."""
        points = returns.points
        apart = np.abs(points[:, None] - robots.centres)
        apart[apart >= self._reach(returns, robots)] = np.inf
        owners = apart.argmin(axis=1)
        on: _Mask = apart[np.arange(len(points)), owners] < np.inf
        points, owners = points[on], owners[on]
        # Of several values for one index the last stays, so these are each robot's two ends.
        first, last = np.zeros((2, len(robots.centres)), dtype=complex)
        first[owners[::-1].copy()], last[owners] = points[::-1].copy(), points
        spans = np.maximum(np.abs(points - first[owners]), np.abs(points - last[owners]))
        on[on.nonzero()] = spans < 2 * robots.radii[owners] + self._unit
        return on

    def _may_fit(self, points: Points, robots: _Expected) -> _Mask:
        """Which points could lie at the outline of one of `robots`. An object needs one to fit."""
        reach = self.gates(2 * robots.doubts) + robots.radii + _ROUND * self._unit
        return np.asarray((np.abs(points - robots.centres[:, None]) < reach[:, None]).any(axis=0))

    def _search(
        self, returns: Returns, expected: _Expected
    ) -> list[tuple[int, complex, float, NDArray[np.intp]]]:
        """Pairs tracks with whole objects of their size: (track, centre, residual, its points).

        The least sum of squares gives the right pairs even if all tracks share one large error,
        as they do when the robot's own pose is off.
        """
        points, spacing = returns.points, returns.spacing
        may_fit = self._may_fit(points, expected)
        if not may_fit.any():
            return []
        shapes = [
            (indices, radius)
            for indices in clusters(points, self._least_gap, spacing, _FEWEST)
            if may_fit[indices].any()
            for radius in self.radii_that_fit(points[indices], spacing)
        ]
        if not shapes:
            return []
        objects, radii = [each[0] for each in shapes], np.array([each[1] for each in shapes])
        counts = np.array([len(each) for each in objects])
        outlines = points[np.concatenate(objects)]
        middles = np.add.reduceat(outlines, counts.cumsum() - counts) / counts
        centres, gates = expected.centres[:, None], self.gates(2 * expected.doubts)[:, None]
        possible = (expected.radii[:, None] == radii) & (np.abs(middles - centres) < gates + radii)
        if not possible.any():
            return []
        guesses = middles * (1 + math.pi / 4 * radii / np.abs(middles))
        discs = fit_discs(outlines, np.arange(len(objects)).repeat(counts), guesses, radii)
        misses = np.abs(discs.centres - centres)
        possible &= (discs.residuals < _ROUND * self._unit) & (misses < gates)
        costs = np.where(possible, misses, 2 * _WIDEST_SEARCH * self._unit) ** 2
        rows, columns = linear_sum_assignment(costs)
        # An object that fits two sizes of robot is still only one robot.
        pairs = {
            objects[shape].item(0): (row, shape)
            for row, shape in zip(rows.tolist(), columns.tolist(), strict=True)
            if possible[row, shape]
        }
        return [
            (row, discs.centres.item(shape), discs.residuals.item(shape), objects[shape])
            for row, shape in pairs.values()
        ]


def _expect(tracks: Sequence[FilteredTrack], returns: Returns) -> _Expected:
    origin, age = returns.origin, returns.age
    return _Expected(
        np.array([each.position - each.velocity * age - origin for each in tracks], dtype=complex),
        np.array([each.spec.radius for each in tracks]),
        np.array([each.doubt for each in tracks]),
    )
