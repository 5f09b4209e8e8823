"""Hypothesis strategies for numbers, points and scenes."""

import cmath
import math
from functools import cache

from hypothesis import strategies as st

from embodied_swarm.mission.models import MODELS
from support.scenes import load, trips

BODIES = [name for name, keys in MODELS.items() if keys["radius"]]
_LENGTHS = ("radius", "max_speed", "max_reverse", "max_accel")


def between(low, high):
    """Numbers in steps of a thousandth of the range, so that no test hangs on a rounding."""
    return st.integers(0, 1000).map(lambda step: low + (high - low) * step / 1000)


angles = between(-math.pi, math.pi)
seeds = st.integers(0, 10**6)
scales = st.sampled_from([1.0, 0.14, 3.0])


def vectors(shortest, longest):
    return st.builds(cmath.rect, between(shortest, longest), angles)


@cache
def team(model="pioneer3dx", scale=1.0, count=2, rate=10):
    """A mission for robots r0, r1 and so on, on an open floor. Their sizes, speeds and margin
    are `scale` times those of `model`."""
    places = [(2 * scale * index, 0) for index in range(count)]
    sizes = {key: scale * MODELS[model][key] for key in _LENGTHS if scale != 1}
    defaults = {"model": model, **sizes}
    safety = {"margin": 0.04 * scale}
    return load(trips(places, places, defaults=defaults, safety=safety, rate=rate))


teams = st.builds(team, st.sampled_from(BODIES), scales, rate=st.sampled_from([10, 5, 2, 30]))
