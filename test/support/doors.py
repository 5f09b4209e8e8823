"""Each kind of step through a wall with two doors, at any scale, and with a door plugged."""

import math

NEAR, FAR = 0.0, 11.0
"""The y of each door's middle. The wall lies along x = 0."""
TRAVELLING = ("goto", "reshape", "rendezvous", "flock", "formation", "feed")


def box(left, bottom, right, top, scale=1.0, **keys):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return {"polygon": [[scale * x, scale * y] for x, y in corners], **keys}


def crate(y=NEAR, scale=1.0, name="crate"):
    return box(-0.3, y - 0.4, 0.3, y + 0.4, scale, mapped=False, name=name)


def through_a_door(kind, scale=1.0, doors=(NEAR, FAR), count=2, **keys):
    """`count` Pioneers, r0 and so on. Robots, floor, noise, margin and the step's distances are
    all `scale` times as large, and times are as they were. `keys` go to the step."""

    def at(x, y, *heading):
        return [scale * x, scale * y, *heading]

    names = [f"r{index}" for index in range(count)]
    starts = [at(-4 - 1.2 * (i // 2), 0.7 - 1.4 * (i % 2), 0) for i in range(count)]
    goals = [at(4 + 1.2 * (i // 2), 0.7 - 1.4 * (i % 2)) for i in range(count)]
    if kind in ("rendezvous", "feed", "service"):
        starts[1] = at(4, -0.7, math.pi)
    if kind == "sort":
        starts = [at(-7 + 1.3 * index, 3, 0) for index in range(count)]
    near, battery = {"meet_range": 0.3 * scale}, {"capacity": 60 * scale, "charge": 0.6}
    steps = {
        "goto": {"goals": dict(zip(names, goals, strict=True))},
        "reshape": {"to": goals},
        "rendezvous": near,
        "flock": {"goal": at(4, 0), "link_range": 3 * scale},
        "relay": {"base": "r0", "goal": at(1.5, 0), "link_range": 3 * scale},
        "formation": {"goal": at(5, 0), "spacing": 1.2 * scale, "speed": 0.5 * scale},
        "feed": {"tanker": "r0", **near},
        "sort": {"order": names[::-1]},
        "service": {
            "tankers": ["r0"], "depot": at(-6, 3), "routes": {"r1": [at(3, -1), at(6, 2)]},
            "duration": 150, **near,
        },
    }  # fmt: skip
    robots = [{"name": name, "pose": pose} for name, pose in zip(names, starts, strict=True)]
    if kind == "service":
        robots[1]["battery"] = battery
    edges = [-4, *(door + side for door in doors for side in (-0.6, 0.6)), 14]
    walls = [box(-0.1, a, 0.1, b, scale) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    sizes = {"radius": 0.27, "max_speed": 1.2, "max_reverse": 0.5, "max_accel": 0.6}
    return {
        "world": {"bounds": [*at(-8, -4), *at(8, 14)], "obstacles": walls},
        "defaults": {key: scale * value for key, value in sizes.items()},
        "robots": robots,
        "safety": {"margin": 0.04 * scale},
        "sensing": {"fiducials": {"range": 8 * scale, "range_noise": 0.015 * scale}},
        "simulator": {"position_noise": 0.01 * scale, "odometry_drift": math.radians(0.3) / scale},
        "steps": [{kind: {**steps[kind], "tolerance": 0.1 * scale, "robots": names, **keys}}],
    }


def with_a_dead_robot(mission):
    """A robot that takes no part dies in the near door."""
    mission["robots"].append({"name": "plug", "pose": [0, NEAR, 0]})
    return mission | {"events": [{"at": 0.5, "fail": "plug"}]}


def with_a_crate(mission, y=NEAR, removed_at=None, name="crate"):
    """An unmapped crate stands in the door at `y`, and each robot has a laser."""
    scale = mission["safety"]["margin"] / 0.04
    mission["world"]["obstacles"].append(crate(y, scale, name))
    mission["defaults"]["laser"] = {"range": 8 * scale, "noise": 0.01 * scale}
    if removed_at is not None:
        mission.setdefault("events", []).append({"at": removed_at, "remove": name})
    return mission
