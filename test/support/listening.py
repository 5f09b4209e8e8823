"""What the robots of a simulated team receive by radio, and whom they miss."""

import math
from collections import Counter

import numpy as np

from embodied_swarm.protocol.wire import Outbox
from embodied_swarm.sim.loop import Simulation
from support.scenes import load, trips

SPACING = 2.0


def milling(count, seed=0, autonomy=0, **rest):
    """A square block of robots, 2 m apart. Each drives to the place of another, up to about 8 m
    away, so that density and traffic are alike at any size while neighbours keep changing."""
    side, random = math.ceil(math.sqrt(count)), np.random.default_rng(seed)
    places = [(SPACING * (i % side), SPACING * (i // side)) for i in range(count)]
    blocks = {}
    for index in range(count):
        blocks.setdefault((index % side // 4, index // side // 4), []).append(index)
    goals = dict.fromkeys(range(count))
    for block in blocks.values():
        goals |= {a: places[b] for a, b in zip(block, random.permutation(block), strict=True)}
    mission = trips(places, goals.values(), **rest)
    mission["steps"][0]["goto"]["autonomy"] = autonomy
    return mission


class Listening:
    """A simulation whose robots' radios are tapped. With `weigh`, it also counts bytes."""

    def __init__(self, mission, seed=0, weigh=False):
        mission = load(mission)
        self.simulation, self.names = Simulation(mission, seed), list(mission.scene.robots)
        self.messages, self.bytes = Counter(), Counter()
        self.heard = np.full((len(self.names),) * 2, -math.inf)
        """When each robot last got each other's pose, by any way."""
        self.orders = {}
        """The last that each robot got."""
        self._poses = np.zeros(self.heard.shape, dtype=int)
        self._index = {name: index for index, name in enumerate(self.names)}
        self._outbox = Outbox("r0", mission.digest) if weigh else None
        self._sizes = {}
        for agent in self.simulation.agents:
            agent.step = self._tapped(agent.robot.name, agent.step)

    def _tapped(self, name, step):
        def tapped(now, readings):
            poses, order = [pose for pose, _ in readings.shared_poses], readings.order
            for pose in (*poses, *(order.forwarded if order else ())):
                self.heard[self._index[name], self._index[pose.name]] = now
                self._poses[self._index[name], self._index[pose.name]] += 1
            if order:
                self.orders[name] = order
            for message in [*poses, order] if order else poses:
                self.messages[name] += 1
                if self._outbox:
                    if id(message) not in self._sizes:
                        self._sizes[id(message)] = (len(self._outbox.wrap(message)), message)
                    self.bytes[name] += self._sizes[id(message)][0]
            return step(now, readings)

        return tapped

    def end_coordinator(self):
        self.simulation.coordinator.step = lambda now, statuses: {}

    def run(self, seconds):
        for _ in range(round(seconds * 10)):
            self._sizes.clear()
            self.simulation.tick()

    def load(self, seconds):
        """The messages and the bytes that each robot receives in a second, as two arrays."""
        self.messages.clear()
        self.bytes.clear()
        self.run(seconds)
        counts = self.messages, self.bytes
        return [np.array([each[name] for name in self.names]) / seconds for each in counts]

    def poses_from(self, seconds):
        """How many poses each robot gets of each other in the next `seconds`."""
        self._poses[:] = 0
        self.run(seconds)
        return self._poses

    def longest_silence(self, seconds, nearest, within=5.0):
        """The age of the oldest pose that any robot had, during the next `seconds`, of its
        `nearest` that were `within` so many metres. It goes by the true positions."""
        longest = 0.0
        for _ in range(round(seconds * 10)):
            self.run(0.1)
            position = self.simulation.plant.bodies.position
            distance = np.abs(position[:, None] - position)
            limit = np.minimum(np.sort(distance)[:, nearest, None], within)
            near = (distance <= limit) & (distance > 0)
            ages = self.simulation.time - 0.1 - self.heard[near]
            longest = max(longest, ages.max(initial=0.0))
        return longest
