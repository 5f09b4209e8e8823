"""Formation missions for tests and benchmarks, and how well a run kept its shape."""

import cmath
import math

import numpy as np

from embodied_swarm.algorithms.formation_shapes import named_shape
from support.blackouts import among_pillars
from support.scenes import scatter

FIDUCIALS = {"localization": "odometry", "share_poses": False}
WIDE_WEDGE = {"shape": "wedge", "spacing": 4 * math.sqrt(2) / 5}
"""Six robots in this are 4 m wide, between centres."""
WEDGE_OF_THREE = [(0, 0), (-1.2, 1), (-1.2, -1)]
FILE_OF_THREE = 1.2 + 0.54 + 0.55
"""Its length in single file: the last robot falls back by a body and a lane's gap."""


def formed(offsets, at=(0, 0), sensing=None, **step):
    """Robots R1, R2, ... that start in their places, facing along x."""
    robots = [
        {"name": f"R{i + 1}", "pose": [at[0] + x, at[1] + y, 0]}
        for i, (x, y) in enumerate(np.asarray(offsets, dtype=float).tolist())
    ]
    if "shape" not in step:
        step["offsets"] = by_name(offsets)
    return {"robots": robots, "sensing": sensing or {}, "steps": [{"formation": step}]}


def by_name(offsets):
    return {f"R{i + 1}": [float(x), float(y)] for i, (x, y) in enumerate(offsets) if i}


def shaped(shape, count, spacing=1.2, **rest):
    return formed(named_shape(shape, count, spacing), shape=shape, spacing=spacing, **rest)


def scattered(seed, corner, count=6, side=4, sensing=None, **step):
    """Robots at random in a square from `corner`."""
    random = np.random.default_rng([seed, count])
    robots = [
        {"name": f"R{i + 1}", "pose": [corner[0] + x, corner[1] + y, random.uniform(-3, 3)]}
        for i, (x, y) in enumerate(scatter(random, count, side, 0.8))
    ]
    return {"robots": robots, "sensing": sensing or {}, "steps": [{"formation": step}]}


def wall(x, low, high, thickness=0.3):
    return {"polygon": [[x, low], [x + thickness, low], [x + thickness, high], [x, high]]}


def doorway(seed, width=1.2, **rest):
    """A scattered wedge of six, and a wall with one door between it and its goal."""
    door, goal = np.random.default_rng(seed).uniform(-2, 2, 2).tolist()
    walls = [wall(0, -7, door - width / 2), wall(0, door + width / 2, 7)]
    mission = scattered(seed, (-11, -2), goal=[12, goal], **{**WIDE_WEDGE, **rest})
    return {**mission, "world": {"bounds": [-15, -7, 15, 7], "obstacles": walls}}


def depot(seed, data, **rest):
    """The same wedge, from the open end of the depot to the far side of its racks."""
    mission = scattered(seed, (-4.5, -2), goal=[21.7, 0.9, 0], **{**WIDE_WEDGE, **rest})
    return {**mission, "world": {"map": str(data / "maps" / "depot" / "depot.yaml")}}


def to_a_goal(seed, pillars):
    """Four to six scattered robots in any shape, with a goal 9 to 13 m away in any direction."""
    random = np.random.default_rng([seed, 6])
    shape = str(random.choice(["wedge", "column", "line", "diamond", "grid"]))
    goal = cmath.rect(random.uniform(9, 13), random.uniform(-math.pi, math.pi))
    count = int(random.integers(4, 7))
    mission = scattered(seed, (-2, -2), count, shape=shape, goal=[goal.real, goal.imag])
    if not pillars:
        return mission
    x, y = goal.real / 2, goal.imag / 2
    return among_pillars(mission, seed, (x - 4, y - 4, x + 4, y + 4), [(goal.real, goal.imag)])


def between_blocks(offsets, width=1.5, laser_range=8, **step):
    """A formation with lasers, whose straight route leads between two blocks that the map lacks."""
    sides = [(width / 2, 4), (-4, -width / 2)]
    blocks = [wall(6, *side, thickness=1) | {"mapped": False} for side in sides]
    return formed(offsets, goal=[16, 0], **step) | {
        "defaults": {"laser": {"range": laser_range}},
        "world": {"obstacles": blocks},
    }


def span(run):
    """The greatest distance between two robots at any time."""
    return np.abs(run.position[:, :, None] - run.position[:, None]).max()


def misses(run):
    """For each tick and robot, the true offset less the final one, in the leader's true frame."""
    names, facts = list(run.mission.scene.robots), run.state.results["formation"]
    lead = names.index(facts["leader"])
    columns = [names.index(name) for name in facts["offsets"]]
    local = run.position[:, columns] - run.position[:, [lead]]
    return local * np.exp(-1j * run.heading[:, [lead]]) - list(facts["offsets"].values())


def cruising(run, begin=3, end=1):
    """The ticks at which R1 is more than `begin` metres from its start and `end` from its goal."""
    path = run.path("R1")
    return (np.abs(path - path[0]) > begin) & (np.abs(path - path[-1]) > end)


def rms(errors, axis=None):
    return np.sqrt(np.mean(np.abs(errors) ** 2, axis=axis))


# The thesis gives its examples' graphs. Their offsets are only in figures, so these are our own.
TRIANGLE = [(0, 0), (-1.5, 1), (-1.5, -1), (-3, 2), (-3, 0), (-3, -2)]
RECTANGLE = [(0, 0), (0, 1.2), (-1.5, 0), (-1.5, 1.2), (-3, 1.2), (-3, 0)]
FIGURE_6_18 = {
    "R2": ["R1"], "R3": ["R1", "R2"], "R4": ["R2"], "R5": ["R2", "R4"], "R6": ["R3", "R5"],
}  # fmt: skip
EXAMPLE_GRAPHS = {
    5: ({"R2": ["R1"], "R3": ["R1", "R2"]}, {"R2": ["R1"], "R3": ["R2"]}),
    6: (
        {"R2": ["R1"], "R3": ["R2"], "R4": ["R2"], "R5": ["R3", "R4"]},
        {"R2": ["R1"], "R3": ["R2"], "R4": ["R3"], "R5": ["R4"]},
    ),
    7: (
        {"R2": ["R1"], "R3": ["R1"], "R4": ["R2"], "R5": ["R2", "R3"], "R6": ["R3"]},
        {"R2": ["R1"], "R3": ["R1"], "R4": ["R2"], "R5": ["R4"], "R6": ["R3"]},
    ),
}


def changing(before, after, graphs, goal=(24, 0), **step):
    """A formation that is asked, 2 s into its drive, for other offsets and another graph."""
    mission = formed(before, graph=graphs[0], goal=list(goal), **step)
    request = {"offsets": by_name(after), "graph": graphs[1]}
    return {**mission, "events": [{"at": 2, "request": request}]}


def example_7(transitions, **rest):
    return changing(TRIANGLE, RECTANGLE, EXAMPLE_GRAPHS[7], transitions=transitions, **rest)


def change_time(run):
    (change,) = run.state.results["formation"]["changes"]
    return change["end"] - change["start"]


def assert_stands(run, goal=None):
    """The mission is done without contact, and by ground truth the shape stands at `goal`."""
    run.assert_clean()
    assert np.abs(misses(run)[-1]).max() < 0.2
    if goal is not None:
        assert abs(run.path(run.state.results["formation"]["leader"])[-1] - goal) < 0.12
