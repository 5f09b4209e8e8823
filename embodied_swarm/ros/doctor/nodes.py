"""Whether our own nodes run, on the same mission, and what they say of themselves."""

from __future__ import annotations

from collections.abc import Iterator

from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.wire import WireError, from_plain
from embodied_swarm.ros.doctor.evidence import Evidence
from embodied_swarm.ros.doctor.finding import Finding

_SILENCE = 2.0
"""Seconds without a status after which a controller has gone."""
_FLICKER = 1.0
"""Seconds for which a fault counts after it has passed. A slow sensor's comes and goes."""


def check_coordinator(evidence: Evidence) -> Iterator[Finding]:
    mission = evidence.mission
    if evidence.state is None:
        yield Finding("coordinator", "it is not running yet", fatal=False)
    elif evidence.state.get("mission") != mission.digest:
        yield Finding("coordinator", f"it runs another mission file than {mission.path}")


def check_controller(evidence: Evidence, name: str) -> Iterator[Finding]:
    mission, heard = evidence.mission, evidence.statuses[name]
    if not heard:
        yield Finding(name, f"its controller is not running; launch it with robot:={name}")
        return
    if evidence.now - heard[-1].time > _SILENCE:
        yield Finding(name, "its controller has gone silent")
        return
    coordinator = (evidence.state or {}).get("mission")
    if heard[-1].message.get("mission") != (coordinator or mission.digest):
        other = "the coordinator's" if coordinator else mission.path
        yield Finding(name, f"its controller runs another mission file than {other}")
        return
    try:
        statuses: list[Status] = [
            from_plain(Status, each.message.get("body"))
            for each in heard
            if heard[-1].time - each.time <= _FLICKER
        ]
    except WireError as error:
        yield Finding(name, f"its controller's status cannot be read: {error}")
        return
    last = statuses[-1]
    if faults := [each.reason for each in statuses if each.state == "fault"]:
        yield Finding(name, f"its controller is in a fault: {faults[-1]}")
    elif last.state == "stopped":
        yield Finding(name, f"it holds a stop, which /{mission.team}/start clears", fatal=False)
    elif last.state in ("waiting", "stuck") and coordinator:
        yield Finding(name, f"its controller is {last.state}: {last.reason}")
