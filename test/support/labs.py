"""Missions under the profiles of real labs, and encounters with people."""

import math

import numpy as np
import yaml

from support.formations import doorway, scattered
from support.linked_scenes import box, huddle, team
from support.rearranging import queue, shuffled
from support.scenes import MISSIONS, scatter

_SCRIPTED = ("external", "jobs")
"""Examples in which little moves without a script."""
EXAMPLES = sorted(
    path.stem
    for path in MISSIONS.glob("*.yaml")
    if "fiducials" not in path.stem and path.stem not in _SCRIPTED
)
DOOR_STEPS = ("formation", "flock", "reshape")
TAG_STEPS = ("feed", "rendezvous", "formation", "flock", "relay", "sort")
ENCOUNTERS = ("crossing", "head-on", "from behind", "in a door")
POOR_AMCL = {"position_noise": 0.12, "heading_noise": "3.6deg"}
_METHODS = {"feed": "embodied", "rendezvous": "local", "sort": "toda"}


def example(name, profile, **simulator):
    mission = yaml.safe_load((MISSIONS / f"{name}.yaml").read_text())
    if "map" in mission.get("world", {}):
        mission["world"]["map"] = str(MISSIONS / mission["world"]["map"])
    return mission | {"profile": profile, "simulator": mission.get("simulator", {}) | simulator}


def six_at_a_door(kind, seed, profile="amcl"):
    """Six Pioneers at random, a wall with a door of 1.2 m, and a goal beyond it."""
    mission = doorway(seed) | {"profile": profile}
    if kind == "formation":
        return mission
    random = np.random.default_rng([seed, 6])
    places = [(x - 2, y) for x, y in huddle(random, 6, 2.1)]
    goal = [5, random.uniform(-2, 2)]
    step = {"goal": goal, "link_range": 2.5}
    if kind == "reshape":
        step = {"shape": "circle", "radius": 1.5, "centre": goal}
    return mission | {"robots": team(places, random), "steps": [{kind: step}]}


def by_tags(kind, seed):
    """From random headings: the example at an even seed, and a random open floor at an odd one."""
    random = np.random.default_rng([seed, TAG_STEPS.index(kind)])
    mission = _on_an_open_floor(kind, seed, random) if seed % 2 else example(kind, "tags")
    mission.pop("sensing", None)
    if kind == "sort":  # A camera that sees 5 m cannot see along the example's line.
        mission = queue(shuffled(5, seed), 1.0, seed=seed) | {"world": mission.get("world", {})}
    for robot in mission["robots"]:
        robot["pose"] = [*robot["pose"][:2], random.uniform(-math.pi, math.pi)]
    if kind in _METHODS:
        mission["steps"][0][kind]["method"] = _METHODS[kind]
    return mission | {"profile": "tags"}


def _on_an_open_floor(kind, seed, random):
    if kind == "formation":
        return scattered(seed, (-4, -2), count=4, shape="wedge", goal=[8, 3])
    steps = {
        "feed": {"tanker": "r0"},
        "flock": {"goal": [7, 2], "link_range": 2.5},
        "relay": {"base": "r0", "goal": [7, 2], "link_range": 3.0},
    }
    linked = kind in ("flock", "relay")
    places = huddle(random, 5, 2.0) if linked else scatter(random, 6, 8, 1.0)
    robots = [each | {"cost": random.uniform(1, 3)} for each in team(places)]
    return {"robots": robots, "steps": [{kind: steps.get(kind, {})}]}


def encounter(kind, seed, profile="amcl"):
    """A Pioneer drives 14 m along the x axis. A walker, who sets out 5 m or more from it, comes to
    its path at about the time and place at which it would be there if it did not give way."""
    random = np.random.default_rng([seed, ENCOUNTERS.index(kind)])
    speed, x, aside = random.uniform(0.4, 1.5), random.uniform(6, 10), random.uniform(-0.4, 0.4)
    world, limit = {"bounds": [-12, -12, 26, 12]}, 1.2
    if kind == "from behind":
        limit = random.uniform(0.25, 0.6) * speed + 0.1
    time = 1.5 + x / limit + random.uniform(-1, 2)
    angle = {
        "crossing": random.choice([-1, 1]) * random.uniform(0.6, 2.5),
        "from behind": random.uniform(-0.3, 0.3),
    }.get(kind, math.pi + random.uniform(-0.25, 0.25))
    if kind == "in a door":
        world["obstacles"] = [box(x, -12, x + 0.2, -0.6), box(x, 0.6, x + 0.2, 12)]
        angle, aside = math.pi + random.uniform(-0.15, 0.15), aside / 2
    way, there = np.exp(1j * angle), complex(x, aside)
    start = 0.0
    for start in np.arange(0.0, time, 0.5)[::-1]:
        first = there - way * speed * (time - start)
        if abs(first - min(max(start - 1.5, 0) * limit, 14)) > 5 and abs(first - there) > 5:
            break
    path = [[float(each.real), float(each.imag)] for each in (first, there + 8 * way)]
    return {
        "profile": profile,
        "world": world | {"people": [{"path": path, "speed": speed, "start": float(start)}]},
        "robots": [{"name": "r0", "pose": [0, 0, 0], "max_speed": limit}],
        "steps": [{"goto": {"goals": {"r0": [14, 0]}}}],
    }


def another_lab(simulation):
    """For `trace`'s `each_tick`: bases and drivers that err in other ways than the simulator's.

    A base ramps its command, and its motors then lag that by 0.35 s. It ignores speeds under
    0.05 m/s and turns under 0.3 rad/s. A scan's stamp does not show that it is late.
    """
    if simulation.ticks:
        return
    bodies, sensors = simulation.plant.bodies, simulation.plant.sensors
    ramped = [np.zeros_like(bodies.velocity), np.zeros_like(bodies.turn_rate)]

    def answer(velocity, turn_rate):
        wanted = velocity.real * (abs(velocity) >= 0.05), turn_rate * (abs(turn_rate) >= 0.3)
        for axis, step in enumerate((bodies._speed_step, bodies._turn_step)):
            ramped[axis] = ramped[axis] + np.clip(wanted[axis] - ramped[axis].real, -step, step)
        now = bodies.velocity, bodies.turn_rate
        return tuple(
            np.where(abs(goal - each) < 1e-4, goal, each + 0.25 * (goal - each))
            for goal, each in zip(ramped, now, strict=True)
        )

    read = sensors.read
    bodies._answer, sensors.read = (
        answer,
        lambda *given: read(*given)._replace(scans_age=[0.0] * len(bodies.dead)),
    )
