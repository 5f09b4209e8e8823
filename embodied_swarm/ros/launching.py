"""What the launch files share: their arguments, and one action for each of `processes`."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from embodied_swarm.gazebo.files import RELEASES, check_for_gazebo, write_gazebo_files
from embodied_swarm.mission.examples import find_mission
from embodied_swarm.mission.loading import load_mission
from embodied_swarm.mission.profiles import PROFILE_NAMES
from embodied_swarm.ros.processes import Process, Setup, processes
from launch import LaunchDescription

_BOOLEAN = ["true", "false", "True", "False"]
_RELEASE = "fortress" if os.environ.get("ROS_DISTRO") == "humble" else "harmonic"
_ARGUMENTS: dict[str, tuple[Any, str]] = {
    "robot": (None, "This robot's name in the mission."),
    "rviz": (False, "Open the team's view in rviz2."),
    "autostart": (False, "Start without a call of the start service."),
    "out": ("", "Record the run in this folder, and end when the mission does."),
    "seed": (0, "Of the simulated noise."),
    "speed": (1.0, "Times real time."),
    "release": (_RELEASE, "Of Gazebo."),
    "gui": (True, "Open Gazebo's window."),
    "use_sim_time": (False, "Take the time from /clock."),
}


def description(setup: Setup, *arguments: str) -> LaunchDescription:
    """A launch file that takes `mission`, `profile` and the named `arguments`."""
    declared = [
        DeclareLaunchArgument("mission", description="A mission file, or an example's name."),
        DeclareLaunchArgument(
            "profile",
            default_value="",
            description="Takes the place of the mission's own profile.",
            choices=["", *PROFILE_NAMES],
        ),
    ]
    for name in arguments:
        default, text = _ARGUMENTS[name]
        choices = (
            _BOOLEAN if isinstance(default, bool) else list(RELEASES) if name == "release" else None
        )
        default = None if default is None else str(default).lower()
        declared.append(
            DeclareLaunchArgument(name, default_value=default, description=text, choices=choices)
        )
    return LaunchDescription(
        [*declared, OpaqueFunction(function=_actions, args=[setup, arguments])]
    )


def _actions(context: Any, setup: Setup, arguments: tuple[str, ...]) -> list[Any]:
    given = context.launch_configurations
    mission = load_mission(find_mission(given["mission"]), profile=given["profile"] or None)
    options = {name: _value(name, given[name]) for name in arguments}
    actions = []
    if setup == "gazebo":
        check_for_gazebo(mission)
        folder = options["world"] = Path(tempfile.mkdtemp(prefix="embodied_swarm."))
        write_gazebo_files(mission, folder, options["release"])
        remove = OnShutdown(on_shutdown=lambda *_: shutil.rmtree(folder, ignore_errors=True))
        actions.append(RegisterEventHandler(remove))
    return [*actions, *map(_action, processes(mission, setup, **options))]


def _value(name: str, text: str) -> Any:
    default = _ARGUMENTS[name][0]
    if name == "out":
        return Path(text) if text else None
    if isinstance(default, bool):
        return text.lower() == "true"
    try:
        return text if default is None else type(default)(text)
    except ValueError:
        raise ValueError(f"{name} must be a number like {default}, not {text!r}") from None


def _action(process: Process) -> Any:
    on_exit = [Shutdown(reason=f"{process.executable} has ended")] if process.vital else None
    if not process.package:
        return ExecuteProcess(
            cmd=[process.executable, *process.arguments], output="screen", on_exit=on_exit
        )
    parameters = {
        name: ParameterValue(value, value_type=type(value))
        for name, value in process.parameters.items()
    }
    return Node(
        package=process.package,
        executable=process.executable,
        namespace=process.namespace,
        parameters=[parameters],
        remappings=list(process.remappings),
        arguments=list(process.arguments),
        output="screen",
        on_exit=on_exit,
    )
