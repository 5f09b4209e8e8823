"""Telling whether work is getting done."""

from __future__ import annotations

import math

_PAUSE = 1.5
"""Seconds. No control tick is this long, so a longer gap between updates was a pause."""


class ProgressChecker:
    """Work has stalled when what is left of it makes no new low for `patience` seconds.

    A new low must be `distance` below the last. If what is left rises by more than `setback`, it
    is taken for new work, as when a route has changed, and the watch begins again. Time for which
    the checker is not updated does not count, so a pause is no stall.
    """

    def __init__(self, distance: float, patience: float, setback: float = math.inf) -> None:
        self.distance, self.patience, self.setback = distance, patience, setback
        self.reset()

    def reset(self) -> None:
        self.least = math.inf
        """The last low of the work left."""
        self.idle = 0.0
        """Seconds since that low."""
        self._updated = math.inf
        self._place = complex(math.inf)

    @property
    def stalled(self) -> bool:
        return self.idle > self.patience

    def update(self, now: float, remaining: float) -> bool:
        """Takes the work that is left, in about metres. Returns `stalled`."""
        gained = remaining < self.least - self.distance or remaining > self.least + self.setback
        if gained:
            self.least = remaining
        return self._count(now, gained)

    def update_position(self, now: float, position: complex) -> bool:
        """For work that has no measure: any move of `distance` counts. Returns `stalled`."""
        moved = abs(position - self._place) > self.distance
        if moved:
            self._place = position
        return self._count(now, moved)

    def _count(self, now: float, progressed: bool) -> bool:
        passed, self._updated = now - self._updated, now
        if progressed:
            self.idle = 0.0
        elif 0.0 < passed <= _PAUSE:
            self.idle += passed
        return self.stalled
