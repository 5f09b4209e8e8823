"""`run`: a mission, in the built-in simulator or as ROS 2 processes."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from embodied_swarm.cli.arguments import (
    Commands,
    add_command,
    add_sensors,
    add_strict,
    at_least,
    fresh_folder,
    user_path,
)
from embodied_swarm.mission.inspection import inspect_mission
from embodied_swarm.mission.loading import Mission, load_mission
from embodied_swarm.protocol.messages import TeamState
from embodied_swarm.report.activity import Activity
from embodied_swarm.report.animation import save_gif
from embodied_swarm.report.progress import ProgressLine
from embodied_swarm.report.recorder import ANIMATION, prepare_folder
from embodied_swarm.report.summary import Summary
from embodied_swarm.ros.gazebo_run import require_gazebo, run_in_gazebo
from embodied_swarm.ros.supervisor import require_ros, run_on_ros
from embodied_swarm.runner.single import run_mission
from embodied_swarm.text import MissionError


def register(commands: Commands) -> None:
    parser = add_command(commands, "run", run)
    parser.add_argument(
        "--out",
        type=user_path,
        metavar="DIR",
        help="Write the outputs in this folder, in place of any earlier run's. The default is "
        "a new folder, runs/NAME-DATE-TIME.",
    )
    parser.add_argument(
        "--seed",
        type=at_least(0),
        default=0,
        metavar="N",
        help="Seed the simulated noise with N. The default is 0.",
    )
    parser.add_argument(
        "--ros", action="store_true", help="Run one ROS 2 process for each robot, on this host."
    )
    parser.add_argument(
        "--speed",
        type=at_least(0.05),
        metavar="X",
        help="Run at X times real time. This needs --ros. The default is 1.",
    )
    parser.add_argument(
        "--gazebo",
        action="store_true",
        help="Run the same processes as --ros does, with Gazebo as the simulator.",
    )
    parser.add_argument(
        "--headless", action="store_true", help="Do not open Gazebo's window. This needs --gazebo."
    )
    add_sensors(parser)
    parser.add_argument(
        "--gif", action="store_true", help="Also save the replay as an animation, replay.gif."
    )
    add_strict(parser)


def run(options: Namespace) -> int:
    """run a mission in the built-in simulator, as ROS 2 processes, or in Gazebo"""
    mission = _load(options.mission, options.profile)
    mission.require_runnable()
    warnings = mission.warnings()
    if options.speed and not options.ros:
        raise MissionError(
            "--speed", None, "it needs --ros; without, a run is as fast as it can be"
        )
    if options.gazebo and options.ros:
        raise MissionError("--gazebo", None, "it takes the place of --ros; give only one")
    if (options.headless or options.sensors) and not options.gazebo:
        flag = "--headless" if options.headless else "--sensors"
        raise MissionError(flag, None, "it needs --gazebo")
    if options.ros:
        require_ros("--ros")
    release = require_gazebo(mission, not options.headless) if options.gazebo else ""
    for warning in warnings:
        print(warning, file=sys.stderr)
    out = options.out or fresh_folder(mission.path.stem)
    if options.ros:
        summary = run_on_ros(mission, out, options.seed, options.speed or 1.0)
    elif options.gazebo:
        sensors, gui = options.sensors or "", not options.headless
        summary = run_in_gazebo(mission, out, options.seed, release, sensors, gui)
    else:
        summary = _run_in_process(mission, out, options.seed)
    print(*summary.lines(), f"  replay    {out / 'report.html'}", sep="\n")
    if options.gif:
        with Activity(sys.stderr, f"drawing {ANIMATION}"):
            save_gif(out / "report.html", out / ANIMATION)
        print(f"  animation {out / ANIMATION}")
    return int(not summary.ok or (options.strict and bool(summary.moving_contacts)))


def _load(path: Path, profile: str | None) -> Mission:
    """A file that does not load is refused with all its problems, as `check` would list them."""
    with Activity(sys.stderr, f"loading {path}"):
        try:
            return load_mission(path, profile=profile)
        except MissionError as first:
            *others, last = [e.error for e in inspect_mission(path, profile).problems] or [first]
    for error in others:
        print(error, file=sys.stderr)
    raise last


def _run_in_process(mission: Mission, out: Path, seed: int) -> Summary:
    progress = ProgressLine(len(mission.steps), sys.stderr)
    activity = Activity(sys.stderr, f"planning and starting {mission.steps[0].kind}")

    def show(state: TeamState) -> None:
        activity.now(f"{state.time:7.1f} s  working on {state.kind or 'the outputs'}")
        progress.show(state)

    prepare_folder(out)
    try:
        with activity:
            run_mission(mission, out=out, seed=seed, on_state=show)
    except KeyboardInterrupt:
        if not (out / "report.html").exists():
            raise
    progress.clear()
    return Summary.load(out / "summary.json")
