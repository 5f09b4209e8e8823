"""A solved path."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embodied_swarm.geometry import Floats


@dataclass(frozen=True, eq=False)
class Result:
    """A path on N even intervals. It is plain data, so it can be pickled, or used as a guess."""

    names: tuple[str, ...]
    """Of the states, then of the controls. `result[name]` is that column."""
    times: Floats
    """(N + 1,)."""
    states: Floats
    """(N + 1, states)."""
    controls: Floats
    """(N + 1, controls): linear between the times, or held from each to the next if `stepwise`."""
    stepwise: bool
    rates: Floats
    """(N, 2, states): ẋ at the beginning and the end of each interval."""
    cost: float
    converged: bool
    """False only in the `result` of an error."""
    iterations: int
    violations: Mapping[str, float]
    """How far each constraint and bound is broken at worst, between the mesh points too, in its
    own units. Under "dynamics" is the integration error of the worst state, over its scale, summed
    over the intervals."""
    multipliers: Mapping[str, Floats]
    """(N, rows) for each path constraint: its multiplier in the middle of each interval."""

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def __getitem__(self, name: str) -> Floats:
        if name not in self.names:
            raise KeyError(f"there is no '{name}'; the names are {', '.join(self.names)}")
        return np.hstack([self.states, self.controls])[:, self.names.index(name)]

    def state_at(self, time: ArrayLike) -> Floats:
        """(..., states), by cubic interpolation. Before and after the path, its ends."""
        k, s = self._locate(time)
        step = self.times[1]
        return (
            self.states[k]
            + s**2 * (3 - 2 * s) * (self.states[k + 1] - self.states[k])
            + step * s * (1 - s) * ((1 - s) * self.rates[k, 0] - s * self.rates[k, 1])
        )

    def control_at(self, time: ArrayLike) -> Floats:
        """(..., controls). Before and after the path, its ends."""
        k, s = self._locate(time)
        if self.stepwise:
            return self.controls[k]
        return (1 - s) * self.controls[k] + s * self.controls[k + 1]

    def _locate(self, time: ArrayLike) -> tuple[NDArray[np.intp], Floats]:
        count = len(self.times) - 1
        place = np.clip(np.asarray(time, dtype=float) / self.times[1], 0, count)
        interval = np.minimum(place.astype(np.intp), count - 1)
        return interval, np.asarray(place - interval)[..., None]
