"""Random missions that take about a second each, so that thousands can be run.

The profiles take turns by seed. Most missions have one step and two to five robots.
"""

import cmath
import math
import random

PROFILES = ("mocap", "amcl", "tags")
SIDE = 4.0
"""Half of the floor's width."""
_KINDS = {
    **dict.fromkeys(("goto", "feed", "rendezvous", "formation", "flock", "relay", "reshape"), 6),
    "sort": 5,
    "service": 2,
    "carry": 2,
}
"""How often each is chosen. The last two have the fewest variants."""
_FIRST_ONLY = ("service", "carry", "sort")
"""These need the robots to start in a certain way."""
_WITHOUT_RADIO = {
    "goto": {},
    "formation": {},
    "feed": {"method": "embodied"},
    "rendezvous": {"method": "local"},
    "sort": {"method": "toda"},
    "flock": {"method": "switched"},
    "relay": {"method": "switched", "stations": False},
}
"""The steps that may have `autonomy`, with the keys that it needs."""


def small_mission(seed):
    return _Draw(seed).mission()


class _Draw:
    def __init__(self, seed):
        self.random, self.profile = random.Random(seed), PROFILES[seed % len(PROFILES)]
        # A narrow camera cannot keep a carrying partner in sight.
        kinds = {k: n for k, n in _KINDS.items() if (k, self.profile) != ("carry", "tags")}
        (self.kind,) = self.random.choices(list(kinds), list(kinds.values()))
        count = 2 if self.kind == "carry" else self.pick(2, 3, 3, 4, 4, 5)
        self.names = [f"r{index}" for index in range(count)]
        self.used = []
        """The places that obstacles must leave free."""

    def pick(self, *choices):
        return self.random.choice(choices)

    def number(self, low, high):
        return round(self.random.uniform(low, high), 2)

    def chance(self, share):
        return self.random.random() < share

    def places(self, count, within=SIDE - 1):
        found = []
        while len(found) < count:
            place = [self.number(-within, within), self.number(-within, within)]
            if all(math.dist(place, other) > 1 for other in found):
                found.append(place)
        self.used += found
        return found

    def row(self, spacing):
        """A place for each robot along a line, in any order, each with a heading across it."""
        along = cmath.rect(1, angle := self.number(-3, 3))
        middle = complex(self.number(-1, 1), self.number(-1, 1))
        ranks = [index - (len(self.names) - 1) / 2 for index in range(len(self.names))]
        points = [middle + spacing * rank * along for rank in self.random.sample(ranks, len(ranks))]
        found = [[round(each.real, 2), round(each.imag, 2)] for each in points]
        self.used += found
        return [[*each, round(angle + math.pi / 2, 2)] for each in found]

    def mission(self):
        mission = {"profile": self.profile, "robots": self.robots(), "events": []}
        steps = [(self.kind, getattr(self, self.kind)())]
        if self.kind == "service":
            mission["defaults"] = {"battery": {"capacity": 100, "charge": self.number(0.4, 0.8)}}
        elif self.chance(0.15):
            kind = self.pick(*(each for each in _KINDS if each not in _FIRST_ONLY))
            steps.append((kind, getattr(self, kind)()))
        if self.kind in _WITHOUT_RADIO and self.chance(0.25):
            steps[0][1].update(_WITHOUT_RADIO[self.kind], autonomy=self.pick(10, 60))
            mission["events"].append({"at": self.number(1, 5), "blackout": self.number(3, 15)})
        elif self.chance(0.12):
            mission["events"].append({"at": self.number(0, 8), "fail": self.pick(*self.names)})
        if self.profile == "mocap":
            mission["sensing"] = {"share_poses": self.pick(True, True, False)}
            mission["sensing"]["fiducials"] = {"range": 12}
            mission["simulator"] = {"radio": self.pick({}, {}, {"loss": 0.1})}
        elif self.profile == "tags":
            mission["sensing"] = {"fiducials": {"range": self.pick(5, 12)}}
        return mission | {"world": self.world(), "steps": [{k: step} for k, step in steps]}

    def robots(self):
        if self.kind in ("sort", "carry"):
            poses = self.row(1.0 if self.kind == "carry" else 1.1)
        else:
            poses = [[*each, self.number(-3, 3)] for each in self.places(len(self.names))]
        models = [["pioneer3dx"]] * 5 + [["omni"], ["pioneer3dx", "omni", "turtlebot4"]]
        models = self.pick(*models, *[["point"]] * (self.profile == "mocap"))
        return [
            {"name": name, "pose": pose, "cost": self.number(1, 4), "model": self.pick(*models)}
            for name, pose in zip(self.names, poses, strict=True)
        ]

    def world(self):
        has_lasers, obstacles, people = self.profile != "mocap", [], []
        if has_lasers and self.chance(0.2):
            path = [[side * (SIDE - 0.3), self.number(1 - SIDE, SIDE - 1)] for side in (-1, 1)]
            people.append(
                {"path": path, "speed": self.number(0.5, 1.5), "start": self.number(0, 8)}
            )
            (x0, y0), (x1, y1) = path
            self.used += [[x0 + (x1 - x0) * i / 20, y0 + (y1 - y0) * i / 20] for i in range(21)]
        wanted = self.pick(0, 1, 2)
        for _ in range(20):
            x, y, a, b = (self.number(*each) for each in [(-3, 3)] * 2 + [(0.2, 0.7)] * 2)
            is_clear = all(math.dist((x, y), each) > math.hypot(a, b) + 0.6 for each in self.used)
            if is_clear and len(obstacles) < wanted:
                box = [[x - a, y - b], [x + a, y - b], [x + a, y + b], [x - a, y + b]]
                shape = self.pick({"circle": [x, y], "radius": a}, {"polygon": box})
                obstacles.append(shape | {"mapped": not (has_lasers and self.chance(0.3))})
        return {"bounds": [-SIDE, -SIDE, SIDE, SIDE], "obstacles": obstacles, "people": people}

    def goto(self):
        goals = self.places(self.pick(1, len(self.names), len(self.names)))
        return {"goals": dict(zip(self.names, goals, strict=False))}

    def feed(self):
        method, back = self.pick("optimal", "embodied"), self.chance(0.3)
        return {"tanker": self.pick(*self.names), "method": method, "return": back}

    def rendezvous(self):
        return {"method": self.pick("optimal", "local", "centroid")}

    def formation(self):
        # A column of more than three is too long for this floor.
        shapes = ["wedge", "grid", "diamond", *["column", "line"] * (len(self.names) < 4)]
        (goal,) = self.places(1, SIDE - 2)
        return {"leader": self.pick(*self.names), "shape": self.pick(*shapes), "goal": goal}

    def flock(self):
        method = self.pick("guarded", "guarded", "switched")
        return {"goal": self.places(1)[0], "link_range": self.pick(2.5, 4), "method": method}

    def relay(self):
        step = {"base": self.pick(*self.names), "goal": self.places(1)[0]}
        return step | {"link_range": 4.5, "stations": self.chance(0.6)}

    def reshape(self):
        method = self.pick("assignment", "least_squares", "polynomial")
        return {"to": self.places(len(self.names)), "method": method}

    def sort(self):
        return {"by": "cost", "method": self.pick("direct", "toda")}

    def service(self):
        depot, *points = self.places(2 * len(self.names) - 1)
        routes = {name: points[2 * i : 2 * i + 2] for i, name in enumerate(self.names[1:])}
        return {"tankers": self.names[:1], "depot": depot, "routes": routes, "duration": 30}

    def carry(self):
        return {"to": dict(zip(self.names, self.row(1.0), strict=True)), "separation": [0.8, 1.2]}
