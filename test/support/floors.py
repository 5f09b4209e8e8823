"""Crowded floors, for tests and benchmarks."""

import json
import math
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from PIL import Image

from embodied_swarm.algorithms.anytime import finish
from embodied_swarm.geometry import to_xy
from embodied_swarm.protocol.messages import Status
from embodied_swarm.traffic.planning import plan_traffic
from support.scenes import load, trips


def grid_crowd(source, folder, count, seed=0, scenario=None):
    """`count` Pioneers on a MovingAI map of 1 m cells, which is saved in `folder` as a Nav2 map.

    Starts and goals are random cells, or else consecutive lines of `scenario`.
    """
    rows = Path(source).read_text().splitlines()[4:]
    free = np.array([[cell == "." for cell in row] for row in rows])
    return on_cells(free, folder, count, seed, scenario)


def maze(folder, count, seed=0, width=2, side=10):
    """A maze without loops, of `side` by `side` junctions, with lanes `width` metres wide."""
    random, pitch = np.random.default_rng([seed, width]), width + 1
    free = np.zeros((side * pitch + 1,) * 2, dtype=bool)
    trail, seen = [(0, 0)], {(0, 0)}
    while trail:
        x, y = trail[-1]
        steps = [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
        if onward := [s for s in steps if s not in seen and min(s) >= 0 and max(s) < side]:
            trail.append(step := onward[random.integers(len(onward))])
            seen.add(step)
            (left, low), (right, high) = sorted([(x, y), step])
            free[1 + low * pitch : (high + 1) * pitch, 1 + left * pitch : (right + 1) * pitch] = (
                True
            )
        else:
            trail.pop()
    return on_cells(free, folder, count, seed)


def warehouse(folder, count, seed=0, aisle=1):
    """Three by eight racks of 8 m by 2 m, `aisle` metres apart, and a hall at each end."""
    free = np.ones((8 * (2 + aisle) + aisle, 3 * (8 + aisle) + 8 - aisle), dtype=bool)
    for row, column in product(range(8), range(3)):
        top, left = aisle + row * (2 + aisle), 4 + column * (8 + aisle)
        free[top : top + 2, left : left + 8] = False
    return on_cells(free, folder, count, seed)


def offices(_, count, seed=0):
    """Nine rooms of unequal size, with thin walls and doors of about 1.1 m. No lattice fits them,
    and starts and goals lie anywhere."""
    random, turn = np.random.default_rng([seed, 9]), np.exp(0.3j)
    xs, ys = (np.append(0, random.uniform(6, 9, 3).cumsum()) for _ in range(2))
    walls = []
    for lines, cuts, way in ((xs, ys, 1j), (ys, xs, 1)):
        for index, line in enumerate(lines):
            ends = [cuts[0], cuts[-1]]
            for low, high in pairwise(cuts) if 0 < index < 3 else ():
                door = random.uniform(low + 1, high - 2)
                ends += [door, door + random.uniform(1.0, 1.2)]
            for low, high in np.sort(ends).reshape(-1, 2):
                across = line + np.array([-0.06, -0.06, 0.06, 0.06])
                walls.append((np.array([low, high, high, low]) * way + across * (1j / way)) * turn)
    places = [[], []]
    for chosen in places:
        while len(chosen) < count:
            x, y = random.uniform(0, xs[-1]), random.uniform(0, ys[-1])
            clear = min(np.abs(xs - x).min(), np.abs(ys - y).min()) > 0.6
            if clear and all(abs(complex(x, y) * turn - each) > 1.0 for each in chosen):
                chosen.append(complex(x, y) * turn)
    starts, goals = (to_xy(each).tolist() for each in places)
    world = {"obstacles": [{"polygon": to_xy(wall).tolist()} for wall in walls]}
    return trips([(*each, random.uniform(-3, 3)) for each in starts], goals, world=world)


def on_cells(free, folder, count, seed, scenario=None):
    Image.fromarray(np.where(free, 254, 0).astype(np.uint8)).save(Path(folder) / "grid.pgm")
    keys = {"resolution": 1, "origin": [0, 0, 0], "free_thresh": 0.2, "occupied_thresh": 0.6}
    (Path(folder) / "grid.yaml").write_text(json.dumps({"image": "grid.pgm", **keys}))
    random = np.random.default_rng(seed)
    if scenario is None:
        cells = np.argwhere(free)[:, ::-1]
        pairs = np.hstack([random.permutation(cells)[:count] for _ in range(2)])
    else:
        lines = Path(scenario).read_text().splitlines()[1:][seed * count :][:count]
        pairs = np.array([line.split("\t")[4:8] for line in lines], dtype=int)
    places = (pairs * [1, -1, 1, -1] + np.array([0.5, len(free) - 0.5] * 2)).tolist()
    starts = [(x, y, random.uniform(-math.pi, math.pi)) for x, y, *_ in places]
    return trips(
        starts, [each[2:] for each in places], world={"map": str(Path(folder) / "grid.yaml")}
    )


def planned(mission):
    """The traffic plan for a `goto` from the starts, and the statuses that it was made for."""
    mission = load(mission)
    robots = {
        name: Status(
            name, "moving", "", *robot.start, 0j, goal=mission.steps[0].goals[name].position
        )
        for name, robot in mission.scene.robots.items()
    }
    return finish(plan_traffic(mission.scene, robots, (), (), 0)), robots


def corridor(group, length=10.0, width=1.0, bay=1.2, rooms=4.0):
    """Two groups swap ends through a one-lane corridor, with a passing bay in its north wall.

    With `rooms` of 0, they start and end in the corridor itself, which has dead ends.
    """
    end, side, top = length / 2, width / 2, max(rooms, 3.0)
    notch = [(bay / 2, side), (bay / 2, side + 1.0), (-bay / 2, side + 1.0), (-bay / 2, side)]
    walls = [
        [(-end, side), (-end, top), (end, top), (end, side), *notch],
        [(-end, -side), (-end, -top), (end, -top), (end, -side)],
    ]
    if rooms:
        west = [(-end - 1.5 - i // 3, (i % 3 - 1) * 1.2) for i in range(group)]
    else:
        west = [(-end + 0.6 + i, 0.0) for i in range(group)]
    east = [(-x, y) for x, y in west]
    world = {
        "bounds": [-end - rooms, -top, end + rooms, top],
        "obstacles": [{"polygon": wall} for wall in walls],
    }
    starts = [(x, y, 0.0) for x, y in west] + [(x, y, math.pi) for x, y in east]
    goals = east + west if rooms else east[::-1] + west[::-1]
    return trips(starts, goals, world=world)
