"""What the replay and rviz show of `service`."""

from __future__ import annotations

from embodied_swarm.behaviors.service.dispatch import Dispatch
from embodied_swarm.behaviors.service.goals import Visit
from embodied_swarm.protocol.drawing import Drawing, Line, Spot

_SHOWN = 3
"""Meetings ahead, for each tanker."""


def picture(dispatch: Dispatch, depot: complex, halo: float) -> Drawing:
    """Routes, bays, each tanker's next stops, and a ring on each robot that docks or is parked.

    A ring lies `halo` metres outside the body.
    """
    workers = dispatch.workers.values()
    lines = [Line(worker.path.waypoints, "faint") for worker in workers]
    bays, radius = dispatch.depot.bays, dispatch.depot.radius
    yard = max((abs(bay - depot) for bay in bays), default=0.0) + radius + halo
    spots = [Spot(depot, "faint", yard, "depot"), *(Spot(bay, "faint", radius) for bay in bays)]
    spots += [Spot(each.name, "bad", each.robot.radius + halo) for each in workers if each.parked]
    ahead: dict[str, dict[str, complex]] = {name: {} for name in dispatch.members}
    docked: set[str] = set()
    for goal in dispatch.goals:
        if goal.stage == "transfer":
            docked.update(each.name for each in goal.members)
            spots += [Spot(each.name, "good", each.robot.radius + halo) for each in goal.members]
        if isinstance(goal, Visit):
            ahead[goal.tanker.name][goal.worker.name] = goal.stop.stand
        elif goal.stage != "transfer":
            lines.append(Line((goal.member.name, depot), "warning", arrow=True))
    for name, queue in dispatch.plan.queues.items():
        for call in queue[:_SHOWN]:
            ahead[name].setdefault(call.worker, dispatch.workers[call.worker].stop(call.node).stand)
        if ahead[name]:
            lines.append(Line((name, *ahead[name].values()), arrow=True))
            spots += [Spot(at, label=who) for who, at in ahead[name].items() if who not in docked]
    gauges = {
        f"Stock of {name}": round(tanker.stock / tanker.full_stock, 2)
        for name, tanker in list(dispatch.tankers.items())[:_SHOWN]
    }
    queues = [
        f"{name}: {', '.join(dispatch.queue(name)[:_SHOWN]) or 'idle' if tanker.alive else 'lost'}"
        for name, tanker in dispatch.tankers.items()
    ]
    at_work = f"{sum(each.alive and each.at_work for each in workers)} of {len(workers)} at work"
    return Drawing(tuple(lines), tuple(spots), "; ".join([at_work, *queues]), gauges)
