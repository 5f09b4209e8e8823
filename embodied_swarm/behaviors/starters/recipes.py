"""For each kind of step, the robots and the step of a starter mission, as lines of YAML.

A recipe yields its drafts from the most showy to the plainest, and `init` writes the first that
passes `check`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from embodied_swarm.behaviors.starters.site import Site
from embodied_swarm.geometry import unit

_LINK_RANGE = 2.7
"""Spacings that a link reaches (2.5 m for Pioneers)."""
_WORKERS_A_TANKER = 6
_LARGEST_WEDGE = 7
"""Robots. A larger wedge is wider than most rooms."""


@dataclass(frozen=True)
class Draft:
    about: str
    """What the mission does, for the comment at its head."""
    robots: Sequence[str]
    step: Sequence[str]
    defaults: Sequence[str] = ()


@dataclass(frozen=True)
class Recipe:
    drafts: Callable[[Site, complex, complex], Iterator[Draft]]
    """Takes the site, a place at which the team can start, and one to which it can go."""
    least: int = 2
    usual: int = 4
    """The fewest robots that it can do with, and how many it has unless the user says."""


def _xy(place: complex, *more: str) -> str:
    parts = (f"{round(each, 2) + 0:.10g}" for each in (place.real, place.imag))
    return f"[{', '.join([*parts, *more])}]"


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _group(prefix: str, count: int, around: complex) -> str:
    who = f"{prefix}1" + (f" to {prefix}{count}" if count > 1 else "")
    entry = f"- {{name: {prefix}, count: {count}, around: {_xy(around)}}}"
    return f"{entry}   # {who}, on the nearest free places"


def _each(prefix: str, places: Sequence[complex]) -> list[str]:
    return [
        f"- {{name: {name}, pose: {_xy(place, '0')}}}"
        for name, place in zip(_names(prefix, len(places)), places, strict=True)
    ]


def _rows(entries: Sequence[str], indent: int) -> list[str]:
    """The entries of a flow collection, four to a line."""
    return [" " * indent + ", ".join(entries[i : i + 4]) + "," for i in range(0, len(entries), 4)]


def _goals(prefix: str, places: Sequence[complex]) -> list[str]:
    entries = [f"{prefix}{number}: {_xy(place)}" for number, place in enumerate(places, 1)]
    return ["- goto:", "    goals: {   # [x, y] or [x, y, heading]", *_rows(entries, 6), "    }"]


def _link_range(site: Site) -> float:
    return round(_LINK_RANGE * site.spacing, 1)


def _goto(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    goals = site.spread(site.count, away, 1.7)
    yield Draft(
        "Each robot drives to its own goal.", [_group("r", site.count, home)], _goals("r", goals)
    )


def _feed(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    workers = site.spread(site.count - 1, away, 3.0, [home])
    yield Draft(
        "A tanker meets each worker, on the least total energy. `cost` is energy per metre.",
        [f"- {{name: tanker, pose: {_xy(home, '0')}, cost: 2}}", *_each("w", workers)],
        ["- feed: {tanker: tanker}"],
    )


def _rendezvous(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    yield Draft(
        "Scattered robots gather where it costs the team least to drive.",
        _each("r", site.spread(site.count, (home + away) / 2, 3.5)),
        ["- rendezvous: {method: optimal}   # or local, or centroid"],
    )


def _service(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    tankers = math.ceil(site.count / (1 + _WORKERS_A_TANKER))
    depot = site.spread(4 + tankers, home, 1.3)
    places = site.spread(2 * (site.count - tankers), away, 3.0, depot)
    starts, routes = [], []
    while places:
        start = places.pop()
        end = min(places, key=lambda place: abs(place - start))
        places.remove(end)
        starts.append(start)
        routes.append(f"      w{len(starts)}: [{_xy(start)}, {_xy(end)}]")
    # A battery lasts for so long a drive that the first refills fall within the two minutes.
    capacity = round(500 * site.radius, -1)
    yield Draft(
        "Workers patrol for two minutes, and tankers keep them charged.",
        [*_each("t", depot[4:]), *_each("w", starts)],
        [
            "- service:",
            f"    tankers: [{', '.join(_names('t', tankers))}]",
            f"    depot: {_xy(home)}",
            "    duration: 120",
            "    routes:   # for each worker, the waypoints of a closed loop",
            *routes,
        ],
        [f"battery: {{capacity: {capacity:g}, charge: 0.6}}   # a metre costs 1"],
    )


def _formation(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    for shape in ("wedge", "grid", "diamond", "column")[site.count > _LARGEST_WEDGE :]:
        yield Draft(
            f"The team forms a {shape} behind r1, which drives to the goal.",
            [_group("r", site.count, home)],
            [f"- formation: {{leader: r1, shape: {shape}, goal: {_xy(away)}}}"],
        )


def _flock(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    yield Draft(
        "The team drives to the goal, and its links keep it in one piece.",
        [_group("r", site.count, home)],
        [f"- flock: {{goal: {_xy(away)}, link_range: {_link_range(site):g}}}"],
    )


def _relay(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    route, reach = site.route(home, away), _link_range(site) * (site.count - 1)
    for share in (0.7, 0.45):
        goal = route[min(int(share * reach / site.radius), len(route) - 1)]
        yield Draft(
            "A chain of links stretches from r1, which stays, to the goal.",
            [_group("r", site.count, home)],
            [f"- relay: {{base: r1, goal: {_xy(goal)}, link_range: {_link_range(site):g}}}"],
        )


def _sort(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    names = _names("r", site.count)
    yield Draft(
        "A line of robots puts itself in the given order.",
        _each("r", site.line(site.count, home)),
        ["- sort:", "    order: [", *_rows([*names[1::2], *names[::2]], 6), "    ]"],
    )


def _reshape(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    team = [_group("r", site.count, home)]
    for shape in ("circle", "grid"):
        yield Draft(
            f"The team forms a {shape}. It does not matter who takes which place.",
            team,
            [f"- reshape: {{shape: {shape}, centre: {_xy(away)}}}"],
        )
    places = [_xy(place) for place in site.spread(site.count, away, 1.3)]
    yield Draft(
        "The team takes these places. It does not matter who takes which.",
        team,
        ["- reshape:", "    to: [   # or a CSV file", *_rows(places, 6), "    ]"],
    )


def _carry(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    apart, along = round(site.spacing + 0.05, 1), unit(away - home)
    heading = f"{math.degrees(math.atan2(along.imag, along.real)):.0f}deg"
    others = site.spread(site.count - 2, home, 2.5, site.route(home, away))
    for half in (0.5j * apart * along, 0.5 * apart * along):
        yield Draft(
            "r1 and r2 carry a load between them. It needs the extra `optimal` (CasADi).",
            [
                f"- {{name: r1, pose: {_xy(home + half, heading)}}}",
                f"- {{name: r2, pose: {_xy(home - half, heading)}}}",
                *_each("idle", others),
            ],
            [
                "- carry:",
                f"    to: {{r1: {_xy(away + half, heading)}, r2: {_xy(away - half, heading)}}}",
                f"    separation: [{apart - 0.1:.1f}, {apart + 0.1:.1f}]   # between centres",
                f"    load_width: {site.radius:.1f}",
            ],
        )


def _external(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    yield Draft(
        "For 20 s, each robot follows its topic cmd_vel_in. Without commands it stands still.",
        [_group("r", site.count, home)],
        ["- external: {duration: 20}"],
    )


def _parallel(site: Site, home: complex, away: complex) -> Iterator[Draft]:
    first, second = (site.count + 1) // 2, site.count // 2
    there = site.spread(first, away, 1.7)
    here = site.spread(second, home, 1.7, there)
    yield Draft(
        "Two groups change places, each by a step of its own.",
        [_group("a", first, home), _group("b", second, away)],
        ["- parallel:", *(f"    {line}" for line in (*_goals("a", there), *_goals("b", here)))],
    )


RECIPES = {
    "goto": Recipe(_goto, least=1),
    "feed": Recipe(_feed),
    "rendezvous": Recipe(_rendezvous),
    "service": Recipe(_service),
    "formation": Recipe(_formation),
    "flock": Recipe(_flock),
    "relay": Recipe(_relay),
    "sort": Recipe(_sort),
    "reshape": Recipe(_reshape, least=1),
    "carry": Recipe(_carry, usual=2),
    "external": Recipe(_external, least=1),
    "parallel": Recipe(_parallel),
}
