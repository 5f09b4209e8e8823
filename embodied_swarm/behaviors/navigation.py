"""The released import path of `embodied_swarm.motion.navigator`."""

from embodied_swarm.motion.navigator import Navigator

__all__ = ["Navigator"]
