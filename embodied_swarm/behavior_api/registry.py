"""Which kinds of step exist."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from embodied_swarm.behavior_api.direction import Step

ENTRY_POINT_GROUP = "embodied_swarm.behaviors"

_BUILT_IN = {
    "goto": "goto:Goto",
    "feed": "feed.step:Feed",
    "rendezvous": "rendezvous.step:Rendezvous",
    "service": "service.step:Service",
    "formation": "formation.step:Formation",
    "flock": "linked.flock:Flock",
    "relay": "linked.relay:Relay",
    "sort": "sort.step:Sort",
    "reshape": "reshape.step:Reshape",
    "carry": "carry.step:Carry",
    "external": "external:External",
    "parallel": "parallel:Parallel",
}


@cache
def _entries() -> dict[str, EntryPoint]:
    entries = {
        kind: EntryPoint(kind, f"embodied_swarm.behaviors.{place}", ENTRY_POINT_GROUP)
        for kind, place in _BUILT_IN.items()
    }
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        entries.setdefault(entry.name, entry)
    return entries


def step_kinds() -> tuple[str, ...]:
    return tuple(_entries())


def step_class(kind: str) -> type[Step]:
    """Imports the behaviour, so a run pays only for those that its mission uses."""
    loaded: type[Step] = _entries()[kind].load()
    return loaded


@cache
def installed_steps() -> Mapping[str, type[Step]]:
    """Imports every behaviour. A node does so at its start, since a job may be of any kind."""
    steps = {}
    for kind in step_kinds():
        try:
            steps[kind] = step_class(kind)
        except Exception as error:
            logging.getLogger("embodied_swarm").warning(f"no job can be a {kind}: {error}")
    return steps
