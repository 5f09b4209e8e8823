"""The settings of `rendezvous`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behavior_api.membership import Membership
from embodied_swarm.settings import NonNegative, Positive, RobotName, setting


@dataclass(frozen=True, kw_only=True)
class Change(Membership):
    cost: Mapping[RobotName, Positive] = setting("Robots' energy per metre from now on.", {})


@dataclass(frozen=True, kw_only=True)
class RendezvousSettings(Step):
    kind = "rendezvous"
    requests = Change
    method: Literal["optimal", "local", "centroid"] = setting(
        "`optimal`: the cheapest place. `local`: robots steer by bearings to each other. "
        "`centroid`: the centre of mass.",
        "optimal",
    )
    dynamic: bool = setting("Whether to go by where robots are now, or where they began.", True)
    meet_range: NonNegative = setting("The widest gap between edges that links two robots.", 0.3)
