"""A linked team in the replay and in rviz."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from embodied_swarm.behaviors.linked.graph import Link
from embodied_swarm.behaviors.linked.plan import TeamPlan
from embodied_swarm.behaviors.linked.task import LinkState
from embodied_swarm.protocol.drawing import Drawing, Line, Spot, Tone

_TONES: dict[str, Tone] = {"safe": "good", "critical": "warning", "unsafe": "bad"}


def link_drawing(
    plan: TeamPlan | None,
    kept: Collection[Link],
    offered: Collection[Link],
    states: Mapping[Link, LinkState],
    caption: str = "",
) -> Drawing:
    """Without a `caption`, it counts the links."""
    lines = [Line(plan.path.waypoints, "faint")] if plan and plan.shared else []
    lines += [Line(link, "plan") for link in sorted(offered)]
    for link in sorted(kept):
        state = states.get(link)
        lines.append(Line(link, _TONES[state.region] if state else "bad"))
    spots = [Spot(place, "plan") for place in (plan.places if plan else ())]
    slacks = [state.slack for state in states.values()]
    critical = sum(state.region != "safe" for state in states.values())
    caption = caption or f"{len(kept)} links, {critical} critical"
    gauges = {"Link margin (m)": min(slacks)} if slacks else {}
    return Drawing(tuple(lines), tuple(spots), caption, gauges)
