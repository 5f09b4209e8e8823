"""The named shapes."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from embodied_swarm.geometry import Points

Shape = Literal["circle", "grid", "line", "wedge"]


def shape_places(shape: Shape, count: int, spacing: float, columns: int | None = None) -> Points:
    """`count` places round the origin, with neighbours `spacing` apart.

    A circle's first place and a wedge's tip point along x, and so do a line and a grid's rows.
    """
    index = np.arange(count)
    if shape == "circle":
        radius = spacing / (2 * math.sin(math.pi / count)) if count > 1 else 0.0
        return np.asarray(radius * np.exp(1j * math.tau * index / count), dtype=complex)
    if shape == "wedge":
        # Arms at 30° to the axis put the two places behind the tip as far apart as the rest.
        places = -((index + 1) // 2) * np.exp(1j * (-1.0) ** index * math.pi / 6)
    else:
        width = count if shape == "line" else columns or math.ceil(math.sqrt(count))
        places = index % width + 1j * (index // width)
    middle = complex(places.real.min() + places.real.max(), places.imag.min() + places.imag.max())
    return spacing * (places - (places.mean().real if shape == "wedge" else middle / 2))
