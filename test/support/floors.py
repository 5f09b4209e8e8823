"""Crowded floors, for tests and benchmarks."""

import json
import math
from pathlib import Path

import numpy as np
from PIL import Image

from support.scenes import trips


def grid_crowd(source, folder, count, seed=0, scenario=None):
    """`count` Pioneers on a MovingAI map of 1 m cells, which is saved in `folder` as a Nav2 map.

    Starts and goals are random cells, or else consecutive lines of `scenario`.
    """
    rows = Path(source).read_text().splitlines()[4:]
    free = np.array([[cell == "." for cell in row] for row in rows])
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
    places = (pairs * [1, -1, 1, -1] + np.array([0.5, len(rows) - 0.5] * 2)).tolist()
    starts = [(x, y, random.uniform(-math.pi, math.pi)) for x, y, *_ in places]
    return trips(
        starts, [each[2:] for each in places], world={"map": str(Path(folder) / "grid.yaml")}
    )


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
