"""The square lattice that suits a floor's walls best."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from embodied_swarm.world.floor import World

_FAR = 1e7
"""Metres. Walls beyond this only close the outside of the floor."""
_ON_A_GRID, _NEARLY = 0.9999, 0.7
"""Coherences: the length of the mean of exp(2πi x / spacing) over all walls at places x."""
_SQUARE = 1e-3
"""Radians off an axis up to which a wall lies along it."""


class Lattice(NamedTuple):
    origin: complex
    step: complex
    """From one point to the next in its row."""
    is_exact: bool
    """Whether every wall lies midway between two rows or two columns."""


def fit_lattice(world: World, usual: float, fineness: float) -> Lattice:
    """Its rows run along the main walls. Where those repeat, its points lie midway between them.

    The spacing is then a multiple of `fineness` from `usual` to twice that, or else `usual`.
    """
    starts, ends, radii = world.capsules
    walls = (radii == 0) & (np.abs(starts) < _FAR) & (starts != ends)
    if not walls.any():
        return Lattice(0j, complex(usual), False)
    starts, along = starts[walls], (ends - starts)[walls]
    lengths = np.abs(along)
    turn = cmath.rect(1.0, cmath.phase((along**4 / lengths**3).sum()) / 4)
    starts, along = starts / turn, along / turn
    spacings = fineness * np.arange(round(usual / fineness), round(2 * usual / fineness))
    sums = []
    for places, slant in ((starts.real, along.real), (starts.imag, along.imag)):
        square = np.abs(slant) < _SQUARE * lengths
        lines, line = np.unique(places[square].round(6), return_inverse=True)
        weights = np.bincount(line, lengths[square], len(lines))
        sums.append(np.exp(1j * math.tau * lines / spacings[:, None]) @ weights)
    coherence = (np.abs(sums[0]) + np.abs(sums[1])) / lengths.sum()
    exact = coherence > _ON_A_GRID
    # A few long walls fit many spacings, of which the least leaves the most lanes.
    good = exact if exact.any() else coherence > max(_NEARLY, coherence.max() - 0.02)
    best = int(good.argmax())
    x, y = ((cmath.phase(each[best]) / math.tau + 0.5) * spacings[best] for each in sums)
    return Lattice(complex(x, y) * turn, spacings[best] * turn, exact.any() and not world.circles)
