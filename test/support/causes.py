"""An oracle for failed steps: whether the scene really gave a step cause to fail.

It reads the mission as plain data, and the true places of the robots. Its floor is a fine grid,
so it shares no route or margin with the code that it judges, and no geometry but the named shapes.
"""

import cmath
import math
from itertools import product

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from embodied_swarm.algorithms.formation_shapes import named_shape

CELL = 0.05
"""Metres along the side of a cell."""
ROOM = 0.1
"""The gap in metres that a robot may ask for on either side: the documented least gap."""
USABLE = 0.95
"""The share of its links' range that a chain is documented to use."""
SPACING = 1.2
"""Metres: a formation's documented spacing, for robots no wider than a Pioneer."""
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

    def has_room(self, radius, place):
        return self.clearance.flat[np.abs(self.places - place).argmin()] >= radius + ROOM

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


def cause_of_failure(mission, index, radii, places, time, headings=None):
    """Why step `index` could not be done, or nothing if the scene shows no cause.

    `places` and `headings` are how the robots truly stood at `time`, when the step failed.
    """
    ((kind, step),) = mission["steps"][index].items()
    dead = [e["fail"] for e in mission.get("events", ()) if "fail" in e and e["at"] <= time]
    members = step["goals"] if kind == "goto" else radii
    alive = [name for name in members if name not in dead]
    if not alive:
        return "every robot of the step is dead"
    if role := _dead_role(kind, step, dead):
        return f"{role} is dead"
    bodies = [(places[name], radii[name]) for name in dead if radii[name]]
    floor = Floor(mission["world"], bodies)

    def distance(name, goal, within=None, start=None):
        within = within or step.get("tolerance", 0.1)
        return floor.distance(radii[name], places[start or name], goal, within)

    if kind == "goto":
        goals = {name: complex(*step["goals"][name]) for name in alive}
        shut_out = [name for name in alive if math.isinf(distance(name, goals[name]))]
        return f"{shut_out[0]} has no route to its goal" if shut_out else ""
    if kind == "relay":
        return _cause_for_a_chain(step, [name for name in alive if name != step["base"]], distance)
    # In every other step, the whole team must be able to come to the same part of the floor.
    widest = max(alive, key=radii.get)
    for name in alive:
        if math.isinf(distance(name, places[widest], radii[widest] + 2 * ROOM)):
            return f"{name} has no route to {widest}"
    if cause := _covered_place(kind, step, alive, radii[widest], bodies, floor, places, headings):
        return cause
    trips = []
    if kind == "formation":
        leaders = [step["leader"]] if step["leader"] in alive else alive
        trips = [(name, step["goal"][:2], None) for name in leaders]
    elif kind == "flock":
        trips = [(widest, step["goal"], step["link_range"])]
    elif kind == "reshape" and not dead:  # With a robot less, a place may stay empty.
        trips = [(widest, place, None) for place in step["to"]]
    for name, goal, within in trips:
        if math.isinf(distance(name, complex(*goal), within)):
            return f"{name} has no route to {goal}"
    return ""


def _dead_role(kind, step, dead):
    if kind == "carry" and set(step["to"]) & set(dead):
        return "a carrier"
    return next((f"the {role}" for role in ("tanker", "base") if step.get(role) in dead), "")


def _covered_place(kind, step, alive, radius, bodies, floor, places, headings):
    """Whether the `bodies` of dead robots lie on places that the step cannot do without."""

    def is_covered(place):
        return any(abs(place - centre) < size + radius + ROOM for centre, size in bodies)

    if kind == "reshape":
        free = sum(not is_covered(complex(*place)) for place in step["to"])
        if free < min(len(alive), len(step["to"])):
            return f"dead robots leave {free} of the places for {len(alive)} robots"
    elif kind == "formation":
        for name in [step["leader"]] if step["leader"] in alive else alive:
            shapes = _last_shapes(step, len(alive), places[name], (headings or {}).get(name))
            fits = any(all(floor.has_room(radius, each) for each in shape) for shape in shapes)
            if not fits and any(map(is_covered, np.concatenate(shapes))):
                return "a dead robot lies on a place of the last shape"
    return ""


def _last_shapes(step, count, leader, heading):
    """The places at the goal of the full shape and, if the team may narrow it, of single file.

    A goal with no heading takes that of a leader who is there, or else its bearing from the leader.
    """
    goal = complex(*step["goal"][:2])
    if len(step["goal"]) > 2:
        heading = step["goal"][2]
    elif heading is None or abs(goal - leader) > SPACING:
        heading = cmath.phase(goal - leader)
    names = [step.get("shape", "column"), *["column"] * step.get("adapt", True)]
    offsets = (named_shape(name, count, step.get("spacing", SPACING)) @ [1, 1j] for name in names)
    return [goal + cmath.rect(1, heading) * each for each in offsets]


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
