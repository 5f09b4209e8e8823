"""A robot's copy of the obstacle layer, and what its senses say is wrong with that copy."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from embodied_swarm.geometry import Floats, Points, Pose
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import ObstacleLayer, tile_of
from embodied_swarm.protocol.messages import (
    MOST_FINDINGS,
    Cell,
    Findings,
    LayerVersion,
    LostRobot,
    Order,
)
from embodied_swarm.protocol.specs import Laser, RobotSpec, Scene
from embodied_swarm.robot.localization import Localizer
from embodied_swarm.robot.tracking import Tracker

_PERIOD = 0.3
"""Seconds between the scans that are compared with the layer."""
_CONFIRMATIONS = 3
"""So many of those scans in a row must agree on a finding. Noise and passers-by do not."""
_NOISE, _BEARING_ERROR = 1.5, 0.02
"""By how much a return may miss what it has hit: in resolutions, and as a share of its range."""
_SURE_RANGE = 0.9
"""The share of a laser's range within which no return means that nothing is there."""
_SETTLED = 0.5
"""Seconds for which a lost robot must have been seen to stand before its place is reported."""
_SHARPER = 0.7
"""A lost robot's place is reported if that leaves at most this share of its uncertainty."""


class Survey:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self.layer, self.version = ObstacleLayer(scene), LayerVersion()
        self._robot, self._margins = robot, Margins.of(scene)
        self._bearing_noise = scene.sensing.fiducials.bearing_noise
        self._lost: Sequence[LostRobot] = ()
        self._surveyed = -math.inf
        self._unexplained: deque[Points] = deque(maxlen=_CONFIRMATIONS)
        self._seen_through: deque[set[Cell]] = deque(maxlen=_CONFIRMATIONS)
        self._occupied: tuple[Cell, ...] = ()
        self._free: tuple[Cell, ...] = ()

    def take_order(self, order: Order) -> None:
        if order.absent or self._lost:
            self._lost = tuple(each for each in order.absent if each.name != self._robot.name)
            self.layer.set_lost(self._lost)
        if (update := order.layer) is None or update.version == self.version:
            return
        if not update.since:
            for tile in self.layer.tiles.keys() - dict(update.tiles).keys():
                self.layer.set_tile(tile, ())
        elif update.version.coordinator != self.version.coordinator or not (
            update.since <= self.version.revision < update.version.revision
        ):
            return
        for tile, cells in update.tiles:
            self.layer.set_tile(tile, cells)
        self.version = update.version

    def take_scan(
        self, now: float, laser: Laser, scan: Points, fixed: Points, pose: Pose, uncertainty: float
    ) -> None:
        """`scan` holds all returns, in the frame of the robot at `pose`. `fixed` are those from
        what stands and is neither on the map nor a team-mate, in the map frame."""
        if now - self._surveyed < _PERIOD - 1e-6:
            return
        self._surveyed = now
        if len(fixed):
            tolerance = self._tolerance(np.abs(fixed - pose.position), uncertainty)
            fixed = fixed[self.layer.scene.world.clearance(fixed) > tolerance]
        self._unexplained.append(fixed)
        self._seen_through.append(self._passed_by_beams(laser, scan, pose, uncertainty))
        if len(self._unexplained) < _CONFIRMATIONS:
            return
        self._occupied = self._confirmed(pose) if len(fixed) else ()
        self._free = tuple(sorted(set.intersection(*self._seen_through)))[:MOST_FINDINGS]

    def _confirmed(self, pose: Pose) -> tuple[Cell, ...]:
        """The cells of the last unexplained returns that earlier scans bear out, nearest first."""
        *earlier, hits = self._unexplained
        for others in earlier:
            nearest = np.abs(hits[:, None] - others).min(axis=1, initial=np.inf)
            hits = hits[nearest < self._tolerance(np.abs(hits - pose.position), 0.0)]
        hits = hits[np.abs(hits - pose.position).argsort()]
        return tuple(dict.fromkeys(self.layer.cells_at(hits)))[:MOST_FINDINGS]

    def clear_alone(self) -> None:
        """Clears the cells that its beams pass through, for a robot that can report to nobody.

        Its copy is then no version of the team's, so the coordinator will send all of that again.
        """
        for tile in {tile_of(cell) for cell in self._free} & self.layer.tiles.keys():
            if self.layer.set_tile(tile, self.layer.tiles[tile].difference(self._free)):
                self.version = LayerVersion()

    def findings(self, now: float, me: Localizer, tracker: Tracker) -> Findings | None:
        """They are repeated in each status until the layer agrees, so losing one is harmless."""
        if now - self._surveyed > _CONFIRMATIONS * _PERIOD:
            self._occupied = self._free = ()
        lost = tuple(self._lost_in_sight(me, tracker)) if self._lost else ()
        if not (lost or self._occupied or self._free):
            return None
        return Findings(self._occupied, self._free, lost)

    def _tolerance(self, ranges: Floats, uncertainty: float) -> Floats:
        """Metres by which returns may be off. A drifted pose has drifted in heading too."""
        drift = uncertainty * (2.0 + ranges / (4 * self._margins.body))
        return _NOISE * self._margins.resolution + _BEARING_ERROR * ranges + drift

    def _passed_by_beams(
        self, laser: Laser, scan: Points, pose: Pose, uncertainty: float
    ) -> set[Cell]:
        """The layer's cells that are in the laser's view, with no return at or before them."""
        cells = self.layer.cells
        if not cells:
            return set()
        local = (self.layer.centres(cells) - pose.position) * cmath.rect(1.0, -pose.heading)
        turn = cmath.rect(1.0, -laser.mount.heading)
        places, hits = ((each - laser.mount.position) * turn for each in (local, scan))
        ranges = np.abs(places) + 1e-9
        # The beams on both sides of a cell must pass it, however far apart they are there.
        spread = np.maximum((self.layer.cell + uncertainty) / ranges, 1.5 * laser.spacing)
        in_view = ranges < _SURE_RANGE * laser.range
        if not laser.is_all_round:
            in_view &= np.abs(np.angle(places)) + spread < laser.fov / 2
        (seen,) = np.nonzero(in_view)
        beside = np.abs(np.angle(hits * places[seen, None].conj())) < spread[seen, None]
        beyond = ranges + self._tolerance(ranges, uncertainty)
        stopped = (beside & (np.abs(hits) < beyond[seen, None])).any(axis=1)
        return {cells[index] for index in seen[~stopped].tolist()}

    def _lost_in_sight(self, me: Localizer, tracker: Tracker) -> Iterator[LostRobot]:
        for told in (each for each in self._lost if not each.overdue):
            track = tracker.tracks.get(told.name)
            if track is None or not tracker.is_in_sight(told.name) or track.rested < _SETTLED:
                continue
            # A track averages many sightings, which leaves about a third of one's error.
            blur = self._bearing_noise * abs(track.position - me.position) / 3
            uncertainty = self._margins.resolution + blur + me.uncertainty
            elsewhere = abs(track.position - told.position) > uncertainty + told.uncertainty
            if elsewhere or uncertainty < _SHARPER * told.uncertainty:
                yield LostRobot(told.name, track.position, uncertainty)
