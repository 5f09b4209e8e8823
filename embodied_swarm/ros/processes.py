"""Which processes a mission needs, with their namespaces, parameters and remappings.

`run --ros` and every launch file start exactly what `processes` returns.
"""

from __future__ import annotations

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from embodied_swarm.mission.loading import Mission
from embodied_swarm.settings import suggest
from embodied_swarm.text import MissionError

Setup = Literal["sim", "robot", "coordinator"]
Value = str | int | float | bool

_MODULES = {
    "swarm_controller": "controller_node",
    "swarm_coordinator": "coordinator_node",
    "swarm_simulator": "simulator_node",
}


@dataclass(frozen=True)
class Process:
    executable: str
    namespace: str
    parameters: dict[str, Value] = field(default_factory=dict)
    remappings: tuple[tuple[str, str], ...] = ()
    package: str = "embodied_swarm"
    arguments: tuple[str, ...] = ()

    def command(self) -> list[str]:
        """The command line of one of our own nodes, for this Python."""
        words = [
            sys.executable,
            "-m",
            f"embodied_swarm.ros.{_MODULES[self.executable]}",
            "--ros-args",
        ]
        for source, target in (("__ns", self.namespace), *self.remappings):
            words += ["-r", f"{source}:={target}"]
        for name, value in self.parameters.items():
            # ROS reads a value as YAML; as JSON, any path stays text.
            words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return words


def processes(
    mission: Mission,
    setup: Setup,
    *,
    robot: str = "",
    autostart: bool = False,
    out: Path | None = None,
    seed: int = 0,
    speed: float = 1.0,
) -> list[Process]:
    """`sim` is the whole team in the built-in simulator. `robot` and `coordinator` are one each."""
    team, names = f"/{mission.team}", list(mission.scene.robots)
    if setup == "robot" and robot not in names:
        raise MissionError(
            mission.path, None, f"no robot is named '{robot}'; {suggest(robot, names)}"
        )
    shared: dict[str, Value] = {
        "mission": str(mission.path.resolve()),
        "use_sim_time": speed != 1.0,
    }
    controllers = [Process("swarm_controller", f"/{name}", shared) for name in names]
    coordinator = Process("swarm_coordinator", team, shared | {"autostart": autostart})
    if setup == "robot":
        return [controllers[names.index(robot)]]
    if setup == "coordinator":
        return [coordinator]
    recording: dict[str, Value] = {"seed": seed, "out": str(out.resolve()) if out else ""}
    plant = shared | recording | {"speed": speed, "use_sim_time": False}
    return [Process("swarm_simulator", team, plant), coordinator, *controllers]
