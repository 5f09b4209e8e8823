"""What the launch files share: their arguments, and one action for each of `processes`."""

from __future__ import annotations

import atexit
import shutil
import signal
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessStart
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from embodied_swarm.gazebo.files import check_for_gazebo, write_gazebo_files
from embodied_swarm.gazebo.releases import RELEASES, USUAL_RELEASE, installed_release
from embodied_swarm.gazebo.rendering import SENSORS
from embodied_swarm.mission.examples import find_mission
from embodied_swarm.mission.loading import load_mission
from embodied_swarm.mission.profiles import PROFILE_NAMES
from embodied_swarm.report.recorder import prepare_folder
from embodied_swarm.ros.launch_outcome import LaunchFailure, LaunchOutcome
from embodied_swarm.ros.processes import Process, Setup, processes
from launch import LaunchDescription

_BOOLEAN = ["true", "false", "True", "False"]
_CHOICES = {"release": ["", *RELEASES], "sensors": ["", *SENSORS]}
_ARGUMENTS: dict[str, tuple[Any, str]] = {
    "robot": (None, "This robot's name in the mission."),
    "rviz": (False, "Open the team's view in rviz2."),
    "autostart": (False, "Start without a call of the start service."),
    "out": ("", "Record the run in this folder, and end when the mission does."),
    "seed": (0, "Of the simulated noise."),
    "speed": (1.0, "Times real time."),
    "release": ("", "Of Gazebo: the installed one unless given."),
    "sensors": ("", "Rendered under the profile tags, and otherwise synthetic, unless given."),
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
        choices = _BOOLEAN if isinstance(default, bool) else _CHOICES.get(name)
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
    actions = [LogInfo(msg=str(warning)) for warning in mission.warnings()]
    if setup == "gazebo":
        check_for_gazebo(mission)
        folder = options["world"] = Path(tempfile.mkdtemp(prefix="embodied_swarm."))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        options["release"] = options["release"] or installed_release() or USUAL_RELEASE
        write_gazebo_files(mission, folder, options["release"], options["sensors"])
    plan, out = processes(mission, setup, **options), options.get("out")
    for process in plan:
        _require_installed(process)
    if out is not None:
        prepare_folder(out)
    outcome = LaunchOutcome(plan, out)
    atexit.register(outcome.end_the_rest)
    # Without a handler, SIGTERM would end this process at once, and nothing would run at exit.
    signal.signal(signal.SIGTERM, lambda *_: outcome.end_the_rest())
    for process in plan:
        action = _action(process, outcome)
        note = OnProcessStart(
            target_action=action, on_start=lambda event, _: outcome.started(event.pid)
        )
        actions += [RegisterEventHandler(note), action]
    return actions


def _require_installed(process: Process) -> None:
    """Before anything starts: `launch` would find it missing with the others half started."""
    folder = None
    if process.package:
        try:
            folder = Path(get_package_prefix(process.package), "lib", process.package)
        except PackageNotFoundError:
            raise LaunchFailure(
                f"the ROS package {process.package} is not installed, or is not sourced"
            ) from None
    if shutil.which(process.executable, path=folder) is None:
        raise LaunchFailure(f"there is no program {process.executable} in {folder or 'the PATH'}")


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


def _action(process: Process, outcome: LaunchOutcome) -> Any:
    def on_exit(event: Any, context: Any) -> Any:
        ends = outcome.exited(process, event.pid, event.returncode, context.is_shutdown)
        return [Shutdown(reason=f"{process.executable} has ended")] if ends else None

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
