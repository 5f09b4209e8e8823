"""Missions whose radio fails, and how far their robots came by themselves."""

from dataclasses import dataclass

import numpy as np

from embodied_swarm.world.floor import Circle
from support.runs import Trace, trace

BEGINS = 3.0
FIDUCIALS_ALONE = {"localization": "odometry", "share_poses": False}
_QUIET = 12.0
"""Seconds for which all have stood when the radio is given back. That only saves waiting."""


def blacked_out(mission, profile="mocap", seconds=300):
    """`mission` on fiducials alone, with autonomy, and a blackout that outlasts it."""
    ((kind, keys),) = mission["steps"][0].items()
    return mission | {
        "profile": profile,
        "sensing": mission.get("sensing", {}) | FIDUCIALS_ALONE,
        "steps": [{kind: keys | {"autonomy": seconds}}],
        "events": [{"at": BEGINS, "blackout": seconds + 20}],
    }


def among_pillars(mission, seed, area, keep_clear=(), count=6):
    """`mission` with round pillars in `area` (xmin, ymin, xmax, ymax). They stand 2.4 m or more
    apart, and 1.2 m from the robots' starts and from the places to `keep_clear`."""
    random, pillars = np.random.default_rng([seed, 16]), []
    taken = [complex(*each[:2]) for each in (*(r["pose"] for r in mission["robots"]), *keep_clear)]
    for _ in range(500):
        x, y = random.uniform(area[:2], area[2:]).tolist()
        pillar = Circle(complex(x, y), random.uniform(0.2, 0.4))
        if (
            len(pillars) < count
            and all(abs(pillar.centre - each) > 1.2 for each in taken)
            and all(abs(pillar.centre - each.centre) > 2.4 for each in pillars)
        ):
            pillars.append(pillar)
    obstacles = [{"circle": [e.centre.real, e.centre.imag], "radius": e.radius} for e in pillars]
    return mission | {"world": mission.get("world", {}) | {"obstacles": obstacles}}


@dataclass
class DarkRun:
    run: Trace
    radio_returned: float

    @property
    def tick_of_return(self):
        return int(np.searchsorted(self.run.time, self.radio_returned))

    @property
    def driven_afterwards(self):
        """The most metres that a robot drove once the radio was back."""
        return float(np.abs(np.diff(self.run.position[self.tick_of_return :], axis=0)).sum(0).max())

    @property
    def rested_at(self):
        """When the last robot came to rest in the dark."""
        moved = np.abs(np.diff(self.run.position[: self.tick_of_return + 1], axis=0)).max(axis=1)
        return float(self.run.time[np.flatnonzero(moved > 1e-3).max(initial=0)])

    @property
    def finished_alone(self):
        """The coordinator found the step done: it took under 5 s, and no robot drove on."""
        state, waited = self.run.state, self.run.time[-1] - self.radio_returned
        clean = state.phase == "done" and not state.reason
        return clean and waited < 5.0 and self.driven_afterwards < 0.1

    def assert_finished_alone(self):
        self.run.assert_clean()
        assert self.finished_alone, (self.rested_at, self.run.time[-1], self.driven_afterwards)


def in_the_dark(mission, seed=0, each_tick=None):
    """Runs a mission that has one blackout. That ends early once all robots have stood still."""
    moved = [BEGINS]

    def watch(simulation):
        radio, bodies, now = simulation._radio, simulation.plant.bodies, simulation.time
        ((start, end),) = radio.blackouts
        if np.abs(bodies.velocity).max() > 0.01 or np.abs(bodies.turn_rate).max() > 0.05:
            moved[0] = max(now, start)
        if start < now < end and now - moved[0] > _QUIET:
            radio.blackouts = ((start, now),)
        moved[1:] = [radio.blackouts[0][1]]
        if each_tick:
            each_tick(simulation)

    return DarkRun(trace(mission, seed, watch), moved[1])
