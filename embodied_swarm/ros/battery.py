"""A battery's state of charge, in whichever unit its driver gives it."""

from __future__ import annotations

import math
from typing import Any

_OVERFULL = 1.5
"""The most that a gauge shows of a full pack, as a share. A reading above it is no fraction."""
_OVERRULING = 3
"""Readings in a row that must be no fraction before a source that seemed to give one is doubted."""


class ChargeReader:
    """BatteryState asks for a fraction, and some drivers give per cent. One that has done so is
    read in per cent for good, since its last per cent looks like a full battery."""

    def __init__(self) -> None:
        self._full: float | None = None
        """What the source says of a full battery: 1 or 100."""
        self._too_large = 0

    def read(self, message: Any) -> float | None:
        """The share of a full charge. None if the message does not tell it."""
        stated, ratio = float(message.percentage), _ratio(message)
        # A field that the driver leaves alone is NaN, or zero.
        if not 0.0 < stated <= 100 * _OVERFULL:
            return ratio if ratio is not None else 0.0 if stated == 0.0 else None
        self._too_large = self._too_large + 1 if stated > _OVERFULL else 0
        if self._full is None:
            nearer = ratio is not None and abs(stated / 100 - ratio) < abs(stated - ratio)
            self._full = 100.0 if self._too_large or nearer else 1.0
        elif self._too_large >= _OVERRULING:
            self._full = 100.0
        share = stated / self._full
        return min(share, 1.0) if share <= _OVERFULL else None


def _ratio(message: Any) -> float | None:
    capacity = message.capacity if message.capacity > 0 else message.design_capacity
    if 0 < capacity < math.inf and 0 < message.charge <= _OVERFULL * capacity:
        return min(float(message.charge / capacity), 1.0)
    return None
