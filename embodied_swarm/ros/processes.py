"""Which processes a mission needs, with their namespaces, parameters and remappings.

`run --ros` and every launch file start exactly what `processes` returns.
"""

from __future__ import annotations

import json
import signal
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from embodied_swarm.gazebo.releases import RELEASES, USUAL_RELEASE
from embodied_swarm.gazebo.rendering import plan_rendering
from embodied_swarm.gazebo.topics import camera_topics
from embodied_swarm.mission.examples import share_folder
from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.settings import suggest
from embodied_swarm.text import MissionError

Setup = Literal["sim", "gazebo", "robot", "coordinator"]
Value = str | int | float | bool

_MODULES = {
    "swarm_controller": "controller_node",
    "swarm_coordinator": "coordinator_node",
    "swarm_gazebo": "gazebo_node",
    "swarm_simulator": "simulator_node",
    "swarm_tags": "tags_node",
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
        """The command line. Our own nodes run on this Python."""
        if not self.package:
            return [self.executable, *self.arguments]
        words = [self.executable, "--ros-args"]
        if self.executable in _MODULES:
            words[:1] = sys.executable, "-m", f"embodied_swarm.ros.{_MODULES[self.executable]}"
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
    release: str = USUAL_RELEASE,
    gui: bool = True,
    sensors: str = "",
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
    rendering = plan_rendering(mission, sensors)
    sensors = "rendered" if rendering.lasers or rendering.cameras else "synthetic"
    detectors = [
        _detector(mission, name, rendering.tag_size) for name in names if name in rendering.cameras
    ]
    # The server starts paused, and `swarm_gazebo` steps it.
    (program, verb), is_seeded = RELEASES[release].command, release != "fortress"
    server = (
        verb, "-s", *("--headless-rendering",) * (sensors == "rendered" and not gui),
        *("--seed", str(abs(seed) % 2**31 + 1)) * is_seeded, str(world / "world.sdf"),
    )  # fmt: skip
    bridge: dict[str, Value] = {"config_file": str(world / "bridge.yaml")}
    return [
        Process("swarm_gazebo", team, truth | {"sensors": sensors}),
        *shared,
        *(replace(each, parameters=timed | {"gazebo_sensors": sensors}) for each in controllers),
        *detectors,
        Process("parameter_bridge", team, bridge, package="ros_gz_bridge"),
        Process(program, "", package="", arguments=server),
        *[Process(program, "", package="", arguments=(verb, "-g"))] * gui,
    ]


def _detector(mission: Mission, robot: str, tag_size: float) -> Process:
    """apriltag_ros's `apriltag_node` takes the same parameters and remappings."""
    tf = robot_topic(robot, mission.wiring[robot].topics.tf)
    topics = ("image_rect", camera_topics(mission, robot)[0]), ("/tf", tf)
    return Process("swarm_tags", f"/{robot}", {"size": tag_size}, topics)
