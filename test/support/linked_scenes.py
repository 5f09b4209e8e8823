"""Missions for `flock` and `relay`, and a judge of their links by ground truth."""

import math

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from support.blackouts import among_pillars

LINK_RANGE = 2.5
FLOORS = ("scattered", "dead ahead", "door")
SIGHTINGS_ONLY = {"share_poses": False}
MARGINS = ((0.33, 0.37), (0.30, 0.40), (0.27, 0.42), (0.25, 0.44))
"""The paper's four sets: the distances between which a robot is safe."""
SCALED_MARGIN = 0.015
"""Metres: the default `safety.margin`, scaled from a Pioneer's radius to the paper's 0.10 m."""


def box(x0, y0, x1, y1):
    return {"polygon": [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]}


def mesh(reach, coordinator):
    """A radio that reaches no farther than a link, and not through walls."""
    return {"radio": {"range": reach, "walls": True, "mesh": True, "coordinator": coordinator}}


def team(places, random=None, names=None):
    names = names or [f"r{i}" for i in range(len(places))]
    return [
        {"name": name, "pose": [*place, random.uniform(-math.pi, math.pi) if random else 0.0]}
        for name, place in zip(names, places, strict=True)
    ]


def huddle(random, count, half_width):
    """Random places left of x = 0, each 0.8 m from all others and within 2.2 m of one."""
    places = [(-1.0, 0.0)]
    while len(places) < count:
        place = (random.uniform(-2 * half_width, 0), random.uniform(-half_width, half_width))
        if 0.8 < min(math.dist(place, other) for other in places) < 2.2:
            places.append(place)
    return places


def flocking(floor, count, seed, **rest):
    """Pioneers that must pass one of `FLOORS`, with a mesh radio of the links' own range."""
    random = np.random.default_rng([seed, count, FLOORS.index(floor)])
    half = 0.8 + 0.55 * math.sqrt(count)
    places = huddle(random, count, half)
    middle = float(np.mean([y for _, y in places]))
    if floor == "scattered":
        centres = []
        for _ in range(200):
            centre = (random.uniform(1.5, 7), random.uniform(-5, 5))
            if len(centres) < 10 and all(math.dist(centre, each) > 2.1 for each in centres):
                centres.append(centre)
        obstacles = [{"circle": each, "radius": random.uniform(0.25, 0.55)} for each in centres]
    elif floor == "dead ahead":
        obstacles = [{"circle": [3.5, middle], "radius": random.uniform(1.3, 2.0)}]
    else:
        door = random.uniform(-2, 2)
        obstacles = [box(3, -7, 3.3, door - 0.5), box(3, door + 0.5, 3.3, 7)]
    goal = [(5.5 if floor == "door" else 7.5) + half, middle]
    return {
        "world": {"bounds": [-10, -7, 17, 7], "obstacles": obstacles},
        "robots": team(places, random),
        "simulator": mesh(LINK_RANGE, "r0"),
        "steps": [{"flock": {"goal": goal, "link_range": LINK_RANGE}}],
        **rest,
    }


def paper_flock(margins, seed, method="switched", radius=0.1, margin=0.04):
    """Section 4.1. The paper gives its floor only as a figure, so this is in the same spirit.

    The three start too far apart, and the second could pass the obstacle on either side.
    With a smaller `radius` the obstacle grows by as much, as in section 3.6.
    """
    random = np.random.default_rng(seed)
    starts = np.array([[-0.1, 0.62], [0.0, 0.02], [-0.5, 0.3]]) + random.normal(0, 0.02, (3, 2))
    goals = {"r0": [2.7, 0.3], "r1": [2.7, -0.05], "r2": [2.4, 0.125]}
    step = {
        "goals": goals, "link_range": 0.45, "min_range": 0.24, "soft_min_range": margins[0],
        "soft_range": margins[1], "graph": "cycle", "line_of_sight": False, "method": method,
        "speed": 0.1, "tolerance": 0.05,
    }  # fmt: skip
    return {
        "world": {"obstacles": [{"circle": [1.3, 0], "radius": round(0.3 - radius, 3)}]},
        "defaults": {"model": "omni", "radius": radius},
        "safety": {"margin": margin},
        "robots": team(starts.tolist()),
        "steps": [{"flock": step}],
    }


SENSING_LIMITS = {"link_range": 1.5, "soft_range": 1.2, "soft_min_range": 0.7}
"""Section 4.2: the hard limit is the paper's, and its cameras see 2 m."""
_CAMERAS = {"share_poses": False, "fiducials": {"range": 2.0}}


def paper_trio(seed, method):
    """Section 4.2's first scene: the first robot starts outside the hard limit."""
    goals = {"r0": [5.5, 1.0], "r1": [5.5, 0.0], "r2": [5.5, -1.0]}
    return {
        "world": {"obstacles": [{"circle": [2.8, -1.2], "radius": 0.5}]},
        "defaults": {"radius": 0.2, "max_speed": 0.3},
        "robots": team([(0, 1.8), (0, 0), (0, -1.1)], np.random.default_rng(seed)),
        "sensing": _CAMERAS,
        "steps": [{"flock": {"goals": goals, "method": method, **SENSING_LIMITS}}],
    }


def paper_chain(seed, method, stations=True):
    """Section 4.2's second scene: four robots stretch a chain from a fifth."""
    places = [(0, 0), (0.9, 0.4), (0.9, -0.4), (1.7, 0.4), (1.7, -0.4)]
    step = {"method": method, "stations": stations, **SENSING_LIMITS}
    return {
        "defaults": {"radius": 0.2, "max_speed": 0.3},
        "robots": team(places, np.random.default_rng(seed)),
        "sensing": _CAMERAS,
        "steps": [{"relay": {"base": "r0", "goal": [4.6, 1], **step}}],
    }


def maze_relay(data, seed, **rest):
    """A base and seven relays in the top left room of tb4_maze, bound round two corners."""
    places = [(-9.2, 7.5)] + [(-8.3 + 0.85 * (i // 2), 8.0 - 0.9 * (i % 2)) for i in range(7)]
    return {
        "world": {"map": str(data / "maps" / "tb4_maze" / "maze.yaml")},
        "robots": team(places, np.random.default_rng(seed)),
        "simulator": mesh(4.0, "r0"),
        "steps": [{"relay": {"base": "r0", "goal": [2.0, 3.5], "link_range": 4.0}}],
        **rest,
    }


def dark_flock(seed, pillars):
    """Four to six Pioneers flock about 8 m. At every third seed each has a goal of its own."""
    random = np.random.default_rng([seed, 1])
    count = int(random.integers(4, 7))
    places, goal = huddle(random, count, 1.8), [random.uniform(6, 8), random.uniform(-3, 3)]
    ends, step = [goal], {"goal": goal}
    if seed % 3 == 2:
        ends = [[goal[0] + 2 + x, goal[1] + y] for x, y in huddle(random, count, 1.5)]
        step = {"goals": {f"r{i}": end for i, end in enumerate(ends)}}
    step |= {"link_range": LINK_RANGE, "method": "switched"}
    mission = {"robots": team(places, random), "steps": [{"flock": step}]}
    return among_pillars(mission, seed, (0, -4, 6, 4), ends) if pillars else mission


def dark_relay(seed, pillars):
    """A base and three to five Pioneers reach for a goal at 55 to 80% of their links' span."""
    random = np.random.default_rng([seed, 2])
    count = int(random.integers(4, 7))
    places = huddle(random, count, 1.8)
    base = int(random.integers(count))
    span, bearing = random.uniform(0.55, 0.8) * 3 * (count - 1), random.uniform(-0.7, 0.7)
    goal = [places[base][0] + span * math.cos(bearing), places[base][1] + span * math.sin(bearing)]
    step = {"base": f"r{base}", "goal": goal, "link_range": 3, "method": "switched"}
    mission = {"robots": team(places, random), "steps": [{"relay": step | {"stations": False}}]}
    area = (-1, min(goal[1], 0) - 2, max(goal[0], 3), max(goal[1], 0) + 2)
    return among_pillars(mission, seed, area, [goal]) if pillars else mission


def connected(run, without=(), world=None):
    """For each tick, whether range and line of sight truly join the team.

    The walls are those of `world`, or else all that were on the floor at the start.
    """
    step, world = run.mission.steps[-1], world or run.mission.true_world
    members = [name for name in step.members(run.mission.scene) if name not in without]
    places = np.stack([run.path(name) for name in members], axis=1)
    ticks, count = places.shape
    near = np.abs(places[:, :, None] - places[:, None, :]) <= step.link_range
    tick, a, b = np.nonzero(np.triu(near, 1))
    if step.line_of_sight:
        clear = ~world.hides(places[tick, a], places[tick, b])
        tick, a, b = tick[clear], a[clear], b[clear]
    graph = csr_matrix(
        (np.ones(len(a)), (tick * count + a, tick * count + b)), (ticks * count,) * 2
    )
    parts = connected_components(graph, directed=False)[1].reshape(ticks, count)
    return (parts == parts[:, :1]).all(axis=1)


def region_shares(run):
    """Table 1: for each robot, the percentage of time that it is safe, critical and unsafe.

    As in the paper, a robot's time counts from when it first meets its constraints.
    """
    step, count = run.mission.steps[0], run.position.shape[1]
    apart = np.abs(run.position[:, :, None] - run.position[:, None, :])
    apart = apart[:, ~np.eye(count, dtype=bool)].reshape(-1, count, count - 1)
    unsafe = ((apart >= step.link_range) | (apart <= step.min_range)).any(axis=2)
    critical = ((apart >= step.soft_range) | (apart <= step.soft_min_range)).any(axis=2)
    regions = np.where(unsafe, 2, critical)
    counted = [each[(each < 2).argmax() :] for each in regions.T]
    return np.array([100 * np.bincount(each, minlength=3) / len(each) for each in counted])
