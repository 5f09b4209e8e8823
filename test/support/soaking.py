"""Random floors, teams, profiles, people and step lists.

A run may fail only for a cause that its scene has."""

import hashlib
import json
import math
import traceback
from pathlib import Path
from time import process_time
from typing import NamedTuple

import numpy as np
import shapely

from embodied_swarm.runner.record import as_text
from embodied_swarm.sim.people import People
from embodied_swarm.sim.referee import AT_REST
from embodied_swarm.world.floor import Circle
from support.causes import cause_of_failure
from support.remote import remotely
from support.runs import trace
from support.scenes import load

SIDE = 7.0
"""Half of the floor's width."""
_WARNING = 30
"""Ticks for which a robot at full speed must have seen a person, to have stopped."""


def random_mission(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    obstacles, discs = [], []
    for _ in range(pick(0, 1, 2, 4)):
        x, y = random.uniform(-5, 5, 2).round(2).tolist()
        a, b = random.uniform(0.2, 1.3, 2).round(2).tolist()
        box = [[x - a, y - b], [x + a, y - b], [x + a, y + b], [x - a, y + b]]
        obstacles.append(pick({"circle": [x, y], "radius": a}, {"polygon": box}))
        discs.append((x, y, math.hypot(a, b) + 0.5))

    def places(count):
        found = []
        while len(found) < count:
            place = random.uniform(0.7 - SIDE, SIDE - 0.7, 2).round(2).tolist()
            if all(
                math.dist(place, each[:2]) > each[2]
                for each in [*discs, *((*p, 1.0) for p in found)]
            ):
                found.append(place)
        return found

    count, model = (
        pick(2, 3, 4, 6, 8),
        pick("pioneer3dx", "pioneer3dx", "pioneer3dx", "omni", "mixed", "point"),
    )
    names = [f"r{index}" for index in range(count)]
    robots = [
        {
            "name": name,
            "pose": [*place, random.uniform(-3, 3)],
            "cost": random.uniform(1, 4),
            "model": pick("pioneer3dx", "omni", "turtlebot4") if model == "mixed" else model,
        }
        for name, place in zip(names, places(count), strict=True)
    ]
    kinds = [
        lambda: {"goto": {"goals": dict(zip(names, places(pick(1, count)), strict=False))}},
        lambda: {
            "feed": {
                "tanker": pick(*names),
                "method": pick("optimal", "embodied"),
                "return": pick(True, False),
            }
        },
        lambda: {"rendezvous": {"method": pick("optimal", "local", "centroid")}},
        lambda: {
            "formation": {
                "leader": pick(*names),
                "shape": pick("column", "wedge", "grid"),
                "goal": places(1)[0],
            }
        },
        lambda: {"flock": {"goal": places(1)[0], "link_range": pick(2.5, 4)}},
        lambda: {"relay": {"base": pick(*names), "goal": places(1)[0], "link_range": 6}},
        lambda: {"sort": {"by": "cost"}},
        lambda: {"reshape": {"to": places(count), "method": pick("assignment", "polynomial")}},
    ]
    mission = {
        "world": {"bounds": [-SIDE, -SIDE, SIDE, SIDE], "obstacles": obstacles},
        "robots": robots,
        "sensing": {"share_poses": pick(True, True, False), "fiducials": {"range": 20}},
        "simulator": {"radio": pick({}, {}, {"loss": 0.1})},
        "steps": [pick(*kinds)() for _ in range(pick(1, 2, 3))],
    }
    if random.random() < 0.2:
        mission["events"] = [{"at": random.uniform(0, 20), "fail": pick(*names)}]
    if random.random() < 0.25 and model != "point":
        mission["defaults"] = {"laser": {}}
        for obstacle in obstacles:
            obstacle["mapped"] = pick(True, False, False)
    if model != "point" and (profile := pick("mocap", "mocap", "amcl", "tags")) != "mocap":
        # The profile's own senses, and for tags a camera that sees across the floor.
        mission |= {"profile": profile, "sensing": {"fiducials": {"range": 20}}, "simulator": {}}
        mission.pop("defaults", None)
        mission["world"]["people"] = [
            {"path": path, "speed": random.uniform(0.5, 1.5), "start": random.uniform(0, 30)}
            for path in (_crossing(random) for _ in range(pick(0, 1, 2)))
            if _is_in_the_open(path, discs)
        ]
    return mission


def _crossing(random):
    """A walk from one side of the floor to the other."""
    ends = [[side * (SIDE - 0.3), random.uniform(1 - SIDE, SIDE - 1)] for side in (-1, 1)]
    return ends if random.random() < 0.5 else [end[::-1] for end in ends[::-1]]


def _is_in_the_open(path, discs):
    line = shapely.LineString(path)
    return all(line.distance(shapely.Point(x, y)) > radius for x, y, radius in discs)


def _unexcused(run):
    """The contacts that the promise of safety covers. A person may walk into a robot at rest, and
    into one that could not see them in time: they had only just appeared, or been hidden."""
    people, names = People(run.mission.people), list(run.mission.scene.robots)
    for contact in run.referee.first_contacts:
        if contact.other != "a person":
            yield contact
        elif contact.speed > AT_REST:
            robot, tick = names.index(contact.robot), round(contact.time * run.mission.scene.rate)
            person = np.nanargmin(np.abs(people.at(contact.time) - run.position[tick, robot]))
            for past in range(tick - _WARNING, tick):
                place, places = people.at(run.time[max(past, 0)])[person], run.position[past]
                others = [Circle(each, 0.27) for each in np.delete(places, robot).tolist()]
                world = run.mission.true_world.with_obstacles(others)
                if not (np.isfinite(place) and world.in_sight(places[robot], place)):
                    break
            else:
                yield contact


class Verdict(NamedTuple):
    fault: str
    """Empty if the run was done, or failed for a cause. Otherwise the kind of fault."""
    reason: str = ""
    cause: str = ""
    """What the oracle found, for a failure that is no fault."""
    time: float = 0.0


def judge(plain, seed, remote=False):
    """Runs a mission, given as plain data, and judges it by ground truth."""
    try:
        run = trace(load(plain), seed, remotely(seed) if remote else None, limit=1500)
    except Exception as error:
        if str(error).startswith("the mission does not end"):
            return Verdict("hang", str(error))
        frames = traceback.extract_tb(error.__traceback__)[-3:]
        where = " > ".join(f"{Path(each.filename).name}:{each.lineno}" for each in frames)
        return Verdict("traceback", f"{error!r} at {where}")
    state, time = run.state, float(run.time[-1])
    if contacts := list(_unexcused(run)):
        return Verdict("contact", str(contacts[0]), time=time)
    if state.phase == "done":
        return Verdict("", time=time)
    if state.phase != "failed" or not state.steps[-1].reason:
        return Verdict("no cause", f"it ended as {state.phase}, and gave no reason", time=time)
    radii = {name: robot.radius for name, robot in run.mission.scene.robots.items()}
    places = dict(zip(radii, run.position[-1].tolist(), strict=True))
    cause = cause_of_failure(plain, len(state.steps) - 1, radii, places, state.steps[-1].end)
    return Verdict("" if cause else "no cause", state.reason, cause, time)


def soak(seed, remote=False):
    """Runs the mission of this seed, and asserts that nothing touched and nothing failed without
    cause. Returns the reason and the oracle's cause if it failed, and nothing if it was done."""
    verdict = judge(random_mission(seed), seed, remote)
    assert not verdict.fault, f"seed {seed}: {verdict.fault}: {verdict.reason}"
    return verdict.cause and f"{verdict.reason} [{verdict.cause}]"


COLUMNS = ("mission", "seed", "profile", "robots", "steps", "outcome", "time", "cpu")
COLUMNS += ("reason", "cause")


def digest(plain):
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:10]


def soak_row(plain, seed):
    """A run as a row of a sweep's record. Odd seeds have late plans, and messages as text."""
    began = process_time()
    verdict = judge(plain, seed, remote=seed % 2 == 1)
    return {
        "mission": digest(plain),
        "seed": str(seed),
        "profile": plain.get("profile", "mocap"),
        "robots": str(len(plain["robots"])),
        "steps": " + ".join(_label(*item) for step in plain["steps"] for item in step.items()),
        "outcome": verdict.fault or ("excused" if verdict.cause else "done"),
        "time": f"{verdict.time:.1f}",
        "cpu": f"{process_time() - began:.2f}",
        "reason": as_text(verdict.reason),
        "cause": verdict.cause,
    }


def _label(kind, step):
    words = [kind, step.get("method"), step.get("stations") is False and "no-stations"]
    return " ".join(filter(None, [*words, "autonomy" in step and "autonomy"]))
