"""The thesis's Examples 1 to 4.

Its text gives the ends of Example 3 only. The other scenes are rebuilt from its descriptions.
"""

from __future__ import annotations

import math

import numpy as np

from embodied_swarm.algorithms.manipulators.model import Manoeuvre
from embodied_swarm.algorithms.optimal_control import Guess

__all__ = ["CONSTRICTION", "FINAL_HEADINGS", "LOAD_MASSES", "THROUGH_THE_GAP", "turn"]

CONSTRICTION = Manoeuvre(
    start=[(0, 0.5, 0), (0, -0.5, 0)],
    goal=[(4, 0.5, 0), (4, -0.5, 0)],
    obstacles=[
        # The first two make one concave obstacle.
        [(1.7, 0.4), (2.3, 0.4), (2.3, 1.6), (1.7, 1.6)],
        [(1.0, 1.1), (1.7, 1.1), (1.7, 1.6), (1.0, 1.6)],
        [(1.8, -0.4), (1.4, -1.6), (2.6, -1.6), (2.2, -0.4)],
    ],
    via=[
        [(1.2, 0.3, -0.3), (0.4, -0.3, 0.3)],
        [(2.5, 0, 0), (1.5, 0, 0)],
        [(3.6, 0.3, 0.3), (2.8, -0.3, -0.3)],
    ],
)
"""Example 1: from abreast, through a gap of 0.8 m in single file, to abreast."""
THROUGH_THE_GAP = Guess(
    np.reshape([CONSTRICTION.start, *CONSTRICTION.via, CONSTRICTION.goal], (-1, 6))
)
"""A guess for Example 1's kinematic problem, which holds only the poses above."""

FINAL_HEADINGS = (math.pi / 3, math.pi / 2, 2 * math.pi / 3, math.pi)
"""Of Example 3."""
LOAD_MASSES = (0.005, 1.0, 5.0)
"""Of Example 4, in kilograms."""


def turn(final_heading: float = math.pi / 2) -> Manoeuvre:
    """Examples 2 to 4: the leader of a file turns where it is, and the other comes round it."""
    return Manoeuvre(
        start=[(0, 0, 0), (-1, 0, 0)], goal=[(0, 0, final_heading), (0, -1, final_heading)]
    )
