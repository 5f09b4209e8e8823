"""`service` missions for tests and benchmarks, and their true accounts."""

import copy
import math
from dataclasses import dataclass

import numpy as np
import yaml
from scipy.ndimage import label

from embodied_swarm.behaviors.service.patrol import PatrolPath, patrol_legs
from support.runs import trace
from support.scenes import MISSIONS, scatter

ON_ROUTE = 0.6
"""Metres from its loop within which a worker counts as on it."""


def settings(mission):
    return mission["steps"][0]["service"]


def warehouse(**step):
    """The shipped example."""
    mission = yaml.safe_load((MISSIONS / "service.yaml").read_text(encoding="utf-8"))
    settings(mission).update(step)
    return mission


def short_shift(seed):
    """The example in 16 minutes, on batteries 0.4 times the size and workers partly charged."""
    mission, random = warehouse(duration=960), np.random.default_rng(seed)
    for robot in mission["robots"]:
        battery = robot["battery"] = dict(robot.get("battery", mission["defaults"]["battery"]))
        battery["capacity"] *= 0.4
        if robot["name"] in settings(mission)["routes"]:
            battery["charge"] = random.uniform(0.4, 0.9)
    return mission


def yard(workers=2, tankers=1, capacity=60, idle=0.05, model="pioneer3dx", **step):
    """Workers on 3 m squares in a row, east of a depot at the origin."""
    corners = [(0, 0), (3, 0), (3, 3), (0, 3)]
    routes = {f"w{i}": [[4 + 6 * i + x, y] for x, y in corners] for i in range(workers)}
    robots = [{"name": name, "pose": route[0]} for name, route in routes.items()]
    big = {"capacity": 4 * capacity, "idle_drain": idle}
    robots += [{"name": f"t{i}", "pose": [2, -2 - i], "battery": big} for i in range(tankers)]
    names = [f"t{i}" for i in range(tankers)]
    step = {"tankers": names, "depot": [0, 0], "routes": routes, "duration": 150, **step}
    return {
        "defaults": {"model": model, "battery": {"capacity": capacity, "idle_drain": idle}},
        "robots": robots,
        "steps": [{"service": step}],
    }


def tangle(seed, workers=6, tankers=2, side=20, capacity=250, **step):
    """Routes that cross each other at random among pillars, with only the required keys."""
    random = np.random.default_rng(seed)
    places = scatter(random, 6 + workers + tankers + 3 * workers, side, 1.8)
    depot, pillars, rest = places[0], places[1:6], places[6:]
    names = [f"t{i}" for i in range(tankers)] + [f"w{i}" for i in range(workers)]
    routes = {name: [rest.pop() for _ in range(3)] for name in names[tankers:]}
    return {
        "world": {
            "bounds": [-1, -1, side + 1, side + 1],
            "obstacles": [{"circle": place, "radius": 0.7} for place in pillars],
        },
        "defaults": {"battery": {"capacity": capacity, "idle_drain": 0.05}},
        "robots": [
            {"name": name, "pose": [*place, random.uniform(-math.pi, math.pi)]}
            for name, place in zip(names, rest, strict=True)
        ],
        "steps": [
            {
                "service": {
                    "tankers": names[:tankers], "depot": depot, "routes": routes,
                    "duration": 600, **step,
                }
            }
        ],
    }  # fmt: skip


def without_tankers(mission):
    """The same job by the usual practice: each worker drives to a charger at the depot."""
    mission = copy.deepcopy(mission)
    tankers, settings(mission)["tankers"] = settings(mission)["tankers"], []
    mission["robots"] = [robot for robot in mission["robots"] if robot["name"] not in tankers]
    return mission


@dataclass
class Account:
    """A run by ground truth alone."""

    run: object
    charge: dict
    """Each robot's, at each tick."""
    refills: dict
    trip_energy: float
    """What tankers drove, and what workers drove off their loops to and from a refill."""
    productive: float
    """The share of their time for which workers drove or turned, other than on such trips."""

    @property
    def lowest(self):
        return float(np.nanmin(list(self.charge.values())))

    @property
    def results(self):
        return self.run.state.results["service"]


def account(mission, seed=0, each_tick=None):
    rows = []

    def note(simulation):
        rows.append(simulation.plant.batteries.charge.copy())
        if each_tick:
            each_tick(simulation)

    run = trace(mission, seed, note, limit=10_000)
    scene = run.mission.scene
    step = next(each for each in run.mission.steps if each.kind == "service")
    charge = dict(zip(scene.robots, np.array(rows).T, strict=True))
    trips, working, refills = 0.0, [], {}
    for column, (name, robot) in enumerate(scene.robots.items()):
        path, level = run.path(name)[:-1], charge[name]
        metres = np.abs(np.diff(path, prepend=path[0]))
        if name in step.tankers:
            trips += robot.cost * metres.sum()
            continue
        filling = np.diff(level, prepend=level[0]) > 0
        refills[name] = label(filling)[1]
        legs = patrol_legs(scene.world, robot, step.routes.get(name, path[:1].tolist()))
        stretch = label(PatrolPath(legs).distances(path) > ON_ROUTE)[0]
        away = np.isin(stretch, stretch[filling & (stretch > 0)])
        trips += robot.cost * metres[away].sum()
        turned = np.abs(np.diff(run.heading[:, column]))
        working.append(np.mean(~away & (np.maximum(metres, turned) * scene.rate > 0.05)))
    return Account(run, charge, refills, float(trips), float(np.mean(working)))
