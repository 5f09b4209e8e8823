"""An oracle for failed steps: whether the scene really gave a step cause to fail.

It reads the mission as plain data, and the true places of the robots. Its floor is a fine grid,
so it shares no geometry, route or margin with the code that it judges.
"""

import math
from itertools import product

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

CELL = 0.05
"""Metres along the side of a cell."""
ROOM = 0.1
"""The gap in metres that a robot may ask for on either side: the documented least gap."""
USABLE = 0.95
"""The share of its links' range that a chain is documented to use."""
_MOVES = [
    (x, y) for x, y in product(range(4), range(-3, 4)) if math.gcd(x, y) == 1 and (x or y > 0)
]
"""With these moves and their opposites, a route on the grid is at most 1.3% too long."""


class Floor:
    """The mission's `world`, with `discs` (centre, radius) on it. Polygons are upright boxes."""

    def __init__(self, world, discs=()):
        left, bottom, right, top = world["bounds"]
        x, y = np.meshgrid(np.arange(left, right, CELL), np.arange(bottom, top, CELL))
        self.places = x + 1j * y
        gaps = [x - left, right - x, y - bottom, top - y]
        gaps += [np.abs(self.places - centre) - radius for centre, radius in discs]
        for each in world.get("obstacles", ()):
            if "circle" in each:
                gaps.append(np.abs(self.places - complex(*each["circle"])) - each["radius"])
            else:
                (x0, y0), (x1, y1) = np.min(each["polygon"], 0), np.max(each["polygon"], 0)
                gaps.append(np.hypot(x - x.clip(x0, x1), y - y.clip(y0, y1)))
        self.clearance = np.min(gaps, axis=0)

    def distance(self, radius, start, goal, within):
        """Metres that a robot drives from `start` to come `within` metres of `goal`, or inf."""
        free = self.clearance >= (radius + ROOM if radius else CELL * 2)
        cells, (rows, columns) = np.argwhere(free), free.shape
        numbers = np.full((rows + 3, columns + 3), -1)  # The padding ends moves off either edge.
        numbers[:rows, :columns][free] = np.arange(len(cells))
        ends = np.array([numbers[tuple((cells + move).T)] for move in _MOVES])
        move, origin = np.nonzero(ends >= 0)
        lengths = CELL * np.hypot(*np.transpose(_MOVES))[move]
        graph = coo_matrix((lengths, (origin, ends[move, origin])), (len(cells),) * 2)
        places = self.places[free]
        costs = dijkstra(graph, directed=False, indices=np.abs(places - start).argmin())
        return costs[np.abs(places - goal) <= within].min(initial=math.inf)


def cause_of_failure(mission, index, radii, places, time):
    """Why step `index` could not be done, or nothing if the scene shows no cause.

    `places` are where the robots truly stood at `time`, when the step failed.
    """
    ((kind, step),) = mission["steps"][index].items()
    dead = [e["fail"] for e in mission.get("events", ()) if "fail" in e and e["at"] <= time]
    members = step["goals"] if kind == "goto" else radii
    alive = [name for name in members if name not in dead]
    if not alive:
        return "every robot of the step is dead"
    for role in ("tanker", "base"):
        if step.get(role) in dead:
            return f"the {role} is dead"
    if kind == "carry" and set(step["to"]) & set(dead):
        return "a carrier is dead"
    floor = Floor(mission["world"], [(places[name], radii[name]) for name in dead if radii[name]])

    def distance(name, goal, within=None, start=None):
        within = within or step.get("tolerance", 0.1)
        return floor.distance(radii[name], places[start or name], goal, within)

    if kind == "goto":
        goals = {name: complex(*step["goals"][name]) for name in alive}
        shut_out = [name for name in alive if math.isinf(distance(name, goals[name]))]
        return f"{shut_out[0]} has no route to its goal" if shut_out else ""
    if kind == "relay":
        relays = [name for name in alive if name != step["base"]]
        return _cause_for_a_chain(step, relays, distance) or _base_on_goal(
            step, relays, radii, places
        )
    # In every other step, the whole team must be able to come to the same part of the floor.
    widest = max(alive, key=radii.get)
    for name in alive:
        if math.isinf(distance(name, places[widest], radii[widest] + 2 * ROOM)):
            return f"{name} has no route to {widest}"
    trips = []
    if kind == "formation":
        leaders = [step["leader"]] if step["leader"] in alive else alive
        trips = [(name, step["goal"], None) for name in leaders]
    elif kind == "flock":
        trips = [(widest, step["goal"], step["link_range"])]
    elif kind == "reshape" and not dead:  # With a robot less, a place may stay empty.
        trips = [(widest, place, None) for place in step["to"]]
    for name, goal, within in trips:
        if math.isinf(distance(name, complex(*goal), within)):
            return f"{name} has no route to {goal}"
    return ""


def _cause_for_a_chain(step, relays, distance):
    if not relays:
        return "no relay is alive"
    goal = complex(*step["goal"])
    free = [name for name in relays if math.isfinite(distance(name, goal))]
    if not free:
        return "no relay has a route to the goal"
    route = max(distance(name, goal, start=step["base"]) for name in free)
    if route > len(free) * USABLE * step["link_range"]:
        return f"a chain of {len(free)} cannot span {route:.1f} m"
    return ""


def _base_on_goal(step, relays, radii, places):
    """The base never moves. If it stands near the goal but not at it, no relay has room there."""
    base, tolerance = step["base"], step.get("tolerance", 0.1)
    off, narrowest = abs(places[base] - complex(*step["goal"])), min(map(radii.get, relays))
    if radii[base] and narrowest and tolerance < off < radii[base] + narrowest + ROOM - tolerance:
        return "the base leaves no room at the goal"
    return ""
