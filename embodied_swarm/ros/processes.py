"""Which processes a mission needs, with their namespaces, parameters and remappings.

`run --ros` and every launch file start exactly what `processes` returns.
"""

from __future__ import annotations

import json
import signal
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from embodied_swarm.gazebo.files import RELEASES
from embodied_swarm.mission.examples import share_folder
from embodied_swarm.mission.loading import Mission
from embodied_swarm.settings import suggest
from embodied_swarm.text import MissionError

Setup = Literal["sim", "gazebo", "robot", "coordinator"]
Value = str | int | float | bool

_MODULES = {
    "swarm_controller": "controller_node",
    "swarm_coordinator": "coordinator_node",
    "swarm_gazebo": "gazebo_node",
    "swarm_simulator": "simulator_node",
}


@dataclass(frozen=True)
class Process:
    executable: str
    namespace: str
    parameters: dict[str, Value] = field(default_factory=dict)
    remappings: tuple[tuple[str, str], ...] = ()
    package: str = "embodied_swarm"
    """Empty for a program that is no ROS node."""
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


def describe_exit(code: int) -> str:
    if code < 0:
        return f"was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with code {code}"


def processes(
    mission: Mission,
    setup: Setup,
    *,
    robot: str = "",
    autostart: bool = False,
    out: Path | None = None,
    seed: int = 0,
    speed: float = 1.0,
    use_sim_time: bool = False,
    rviz: bool = False,
    world: Path = Path(),
    release: str = "harmonic",
    gui: bool = True,
) -> list[Process]:
    """`sim` and `gazebo` are the whole team, with the node that knows the truth first.

    `robot` and `coordinator` are one computer's share of a real team. `world` is the folder that
    holds the mission's Gazebo files.
    """
    team, names = f"/{mission.team}", list(mission.scene.robots)
    if setup == "robot" and robot not in names:
        raise MissionError(
            mission.path, None, f"no robot is named '{robot}'; {suggest(robot, names)}"
        )
    file: dict[str, Value] = {"mission": str(mission.path.resolve()), "profile": mission.profile}
    timed = file | {"use_sim_time": use_sim_time or setup == "gazebo" or speed != 1.0}
    controllers = [Process("swarm_controller", f"/{name}", timed) for name in names]
    if setup == "robot":
        return [controllers[names.index(robot)]]
    shared = [Process("swarm_coordinator", team, timed | {"autostart": autostart})]
    if rviz:
        topics = tuple(
            (f"/swarm/{each}", f"{team}/{each}")
            for each in ("markers", "people", "map", "goal_pose", "scans", "robot_description")
        )
        view = ("-d", str(share_folder() / "config" / "swarm.rviz"))
        shared.append(Process("rviz2", team, {}, topics, package="rviz2", arguments=view))
    if setup == "coordinator":
        return shared
    truth: dict[str, Value] = file | {"seed": seed, "out": str(out.resolve()) if out else ""}
    if setup == "sim":
        return [
            Process("swarm_simulator", team, truth | {"speed": speed}),
            *shared,
            *controllers,
        ]
    program, verb = RELEASES[release].command
    server = (verb, "-r", *(() if gui else ("-s",)), str(world / "world.sdf"))
    bridge: dict[str, Value] = {"config_file": str(world / "bridge.yaml")}
    return [
        Process("swarm_gazebo", team, truth),
        *shared,
        *controllers,
        Process("parameter_bridge", team, bridge, package="ros_gz_bridge"),
        Process(program, "", package="", arguments=server),
    ]
