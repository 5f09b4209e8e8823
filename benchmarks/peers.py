"""Other simulators on the circle crossing of `speed.py`, with our starts, goals, radius and limits.

pip install ir-sim pyrvo navground
PYTHONPATH=test python benchmarks/peers.py [--robots 50]

Run by itself, it searches a grid of navground's settings, and prints the best of each behaviour.
"""

import argparse
import contextlib
import io
import json
import time
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import pdist, squareform

from support.scenes import crossing

RADIUS, SPEED, TURN_RATE, ACCEL, TURN_ACCEL, AXLE = 0.27, 1.2, 1.74, 0.6, 3.0, 0.33
"""Of a Pioneer."""
TICK, ARRIVED = 0.1, 0.15
"""Seconds, and the metres from its goal within which a robot counts as there."""


class Row(NamedTuple):
    microseconds: float
    arrived: int
    touched: int
    seconds: float


class Peer:
    """Only `_step` is timed."""

    def __init__(self, count: int) -> None:
        self._starts = [robot["pose"] for robot in crossing(count)["robots"]]
        self._goals = -np.array(self._starts)[:, :2]
        self._touched = np.zeros(count, dtype=bool)
        self._spent, self._ticks = 0.0, 0

    def run_until(self, seconds: float) -> None:
        while self._ticks < seconds / TICK and not self._is_done():
            began = time.process_time()
            self._step()
            self._spent, self._ticks = self._spent + time.process_time() - began, self._ticks + 1
            self._touched |= self._touching()

    def row(self) -> Row:
        arrived = np.linalg.norm(self._places() - self._goals, axis=1) < ARRIVED
        each = 1e6 * self._spent / len(arrived) / self._ticks
        return Row(each, int(arrived.sum()), int(self._touched.sum()), self._ticks * TICK)

    def _touching(self) -> Any:
        return squareform(pdist(self._places()) < 2 * RADIUS).any(axis=1)

    def _step(self) -> None:
        raise NotImplementedError

    def _is_done(self) -> bool:
        raise NotImplementedError

    def _places(self) -> Any:
        raise NotImplementedError


class IrSim(Peer):
    """By default it freezes a robot that has collided, and skips its physics from then on."""

    def __init__(self, count: int, behaviour: str, folder: Path, freezes: bool = True) -> None:
        import irsim

        super().__init__(count)
        limits = {"vxmax": SPEED, "vymax": SPEED, "acce": ACCEL, "factor": 1.0}
        steering = {"behavior": {"name": "rvo", **limits}}
        if behaviour == "orca":
            steering = {"group_behavior": {"name": "orca", "maxSpeed": SPEED}}
        side = 2 * self._starts[0][0] + 10
        robots = {
            "number": count, "distribution": {"name": "manual"}, "state": self._starts,
            "goal": [[x, y, 0] for x, y in self._goals.tolist()],
            "kinematics": {"name": "diff"}, "shape": {"name": "circle", "radius": RADIUS},
            "vel_min": [-SPEED, -TURN_RATE], "vel_max": [SPEED, TURN_RATE],
            "acce": [ACCEL, TURN_ACCEL], **steering,
        }  # fmt: skip
        world = {"width": side, "height": side, "offset": [-side / 2] * 2, "step_time": TICK}
        world["collision_mode"] = "stop" if freezes else "unobstructed"
        (folder / "peer.yaml").write_text(json.dumps({"world": world, "robot": [robots]}))
        with contextlib.redirect_stdout(io.StringIO()):
            self._scene = irsim.make(
                str(folder / "peer.yaml"), display=False, disable_all_plot=True, log_level="ERROR"
            )

    def _step(self) -> None:
        self._scene.step()

    def _is_done(self) -> bool:
        return bool(self._scene.done())

    def _places(self) -> Any:
        return np.array([robot.state[:2, 0] for robot in self._scene.robot_list])


class Navground(Peer):
    """`settings` are those of its behaviour. Each robot knows all others within `sight` metres."""

    def __init__(self, count: int, sight: float, **settings: Any) -> None:
        from navground import sim

        super().__init__(count)
        base = {"max_speed": SPEED, "max_angular_speed": TURN_RATE, "wheel_axis": AXLE}
        ramps = {"max_acceleration": ACCEL, "max_angular_acceleration": TURN_ACCEL}
        behaviour = {"modulations": [{"type": "LimitAcceleration", **ramps}], "horizon": sight}
        # A perfectly even circle would hold its behaviours in a symmetric deadlock. Ours has noise.
        nudges = np.random.default_rng(0).normal(0.0, 0.01, (count, 2))
        starts = (np.array(self._starts)[:, :2] + nudges).tolist()
        agents = [
            {
                "radius": RADIUS, "control_period": TICK, "position": start, "orientation": pose[2],
                "kinematics": {"type": "2WDiff", **base},
                "behavior": {"optimal_speed": SPEED, **behaviour, **settings},
                "state_estimations": [{"type": "Bounded", "range": sight}],
                "task": {"type": "Waypoints", "waypoints": [goal], "loop": False, "tolerance": 0.1},
            }
            for start, pose, goal in zip(starts, self._starts, self._goals.tolist(), strict=True)
        ]  # fmt: skip
        self._world = sim.load_world(json.dumps({"agents": agents}))
        self._agents = self._world.agents

    def _step(self) -> None:
        self._world.run(1, TICK)

    def _is_done(self) -> bool:
        return self._ticks > 0 and bool(self._world.agents_are_idle())

    def _places(self) -> Any:
        return np.array([agent.position for agent in self._agents])

    def _touching(self) -> Any:
        """It pushes bodies apart within the step, so only its own list shows their contacts."""
        touching = np.zeros(len(self._agents), dtype=bool)
        for pair in self._world.collisions:
            touching[[self._world.index_of_agent(agent) for agent in pair]] = True
        return touching


def tune(count: int, seconds: float) -> None:
    shared = {"sight": [2, 4], "safety_margin": [0.1, 0.3], "optimal_speed": [0.5, 0.7, 1.2]}
    grids: dict[str, dict[str, list[Any]]] = {
        "ORCA": shared | {"time_horizon": [2, 6], "effective_center": [True, False]},
        "HRVO": shared | {"max_neighbors": [12, 1000]},
        "HL": shared | {"sight": [4, 6], "eta": [1.5, 3, 5]},
    }
    for behaviour, grid in grids.items():
        results = []
        for values in product(*grid.values()):
            settings = {"type": behaviour, **dict(zip(grid, values, strict=True))}
            peer = Navground(count, **settings)
            peer.run_until(seconds)
            results.append((peer.row(), settings))
        results.sort(key=lambda each: (each[0].touched - each[0].arrived, each[0].seconds))
        for row, settings in results[:3]:
            print(row, settings, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=180, help="simulated, for each run")
    options = parser.parse_args()
    tune(options.robots, options.seconds)
