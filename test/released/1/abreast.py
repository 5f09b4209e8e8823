"""A constraint of one's own, written as the release's page on `flock` says."""

from dataclasses import dataclass

from embodied_swarm.behaviors.linked.constraints import Bound, Constraint
from embodied_swarm.behaviors.linked.flock import Flock
from embodied_swarm.behaviors.linked.relay import Relay


@dataclass(frozen=True)
class Abreast(Constraint):
    """Neither end of a link is more than `lead` metres ahead of the other along x."""

    lead: float

    def bounds(self, world, here, there):
        ahead = (here - there).real
        return [Bound(self.lead - s * ahead, 0.3, 0.05, s + 0j, -s + 0j) for s in (1, -1)]


class AbreastFlock(Flock):
    """A flock whose robots stay abreast."""

    kind = "abreast"

    def constraints(self, scene):
        return (*super().constraints(scene), Abreast(0.8))


class AbreastRelay(Relay):
    """A chain whose robots stay abreast."""

    kind = "abreast"

    def constraints(self, scene):
        return (*super().constraints(scene), Abreast(0.8))
