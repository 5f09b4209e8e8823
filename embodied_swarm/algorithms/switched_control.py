"""The switched control laws of Pereira, Kumar and Campos, equations 4 to 7.

A link holds while g < 0. With a threshold δ < 0 a robot is *safe* where every g < δ, *unsafe*
where some g ≥ 0, and *critical* between. These run at every control tick, so a vector is a
`complex`, as in `geometry`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from embodied_swarm.geometry import dot

__all__ = ["Region", "desirable_gain", "region_of", "switched_velocity"]

Region = Literal["safe", "critical", "unsafe"]


def region_of(g: float, delta: float) -> Region:
    """The region of one constraint, whose value is `g` and whose threshold is `delta`."""
    return "unsafe" if g >= 0.0 else "critical" if g >= delta else "safe"


def desirable_gain(essential: Sequence[complex], desirable: complex) -> float:
    """η: the largest gain for `desirable`, which is Σ cⱼ ∇hʲ, that meets conditions 7.

        -1 ≤ ∇gᵃ·∇gᵇ + η ∇gˣ·Σ cⱼ ∇hʲ ≤ 2    for x = a and x = b

    `essential` holds the unit gradients of the active constraints. The paper's lower bound is
    strict, so it has no largest η; we take the supremum. The conditions leave η unbounded when no
    constraint is active or the sum is square to them, so we add ‖η Σ cⱼ ∇hʲ‖ ≤ 1, which the
    proof of Proposition 3 needs.
    """
    if abs(desirable) < 1e-9:
        return 0.0
    gain, total = 1 / abs(desirable), sum(essential)
    for gradient in essential:
        coupling, along = dot(gradient, total - gradient), dot(gradient, desirable)
        if not -1 + 1e-9 < coupling <= 2:
            return 0.0
        if along:
            gain = min(gain, ((2 if along > 0 else -1) - coupling) / along)
    return gain


def switched_velocity(
    region: Region,
    downhill: complex,
    essential: Sequence[complex],
    desirable: complex,
    gains: tuple[float, float],
) -> complex:
    """The input u. `downhill` is -v, the navigation function's unit direction of descent.

        unsafe    u = -k₁ (α ∇gᵃ + β ∇gᵇ)                          (4)
        safe      u = -k₂ v                                        (5)
        critical  u = -k₁ (α ∇gᵃ + β ∇gᵇ + η Σ cⱼ ∇hʲ) - k₂ v      (6)

    A robot of a spanning tree may have more than two active constraints. Their sum is cut to the
    length of two, so that k₂ > 3 k₁ still makes the navigation function fall.
    """
    k1, k2 = gains
    if not 0 < 3 * k1 < k2:
        raise ValueError(f"the gains must have k2 > 3 k1 > 0, but are {k1:g} and {k2:g}")
    if region == "safe":
        return k2 * downhill
    total = complex(sum(essential))
    total /= max(abs(total) / 2, 1.0)
    if region == "unsafe":
        return -k1 * total
    return k2 * downhill - k1 * (total + desirable_gain(essential, desirable) * desirable)
