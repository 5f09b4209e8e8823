"""`doctor` and `gazebo`: the commands on the way from the built-in simulator to real robots."""

from __future__ import annotations

from argparse import Namespace

from embodied_swarm.cli.arguments import Commands, add_command, add_sensors, at_least, user_path
from embodied_swarm.gazebo.files import write_gazebo_files
from embodied_swarm.gazebo.releases import RELEASES, USUAL_RELEASE, installed_release
from embodied_swarm.mission.loading import load_mission
from embodied_swarm.ros.supervisor import require_ros


def register(commands: Commands) -> None:
    parser = add_command(commands, "doctor", doctor)
    parser.add_argument(
        "--wait",
        type=at_least(0.5),
        default=5.0,
        metavar="S",
        help="Listen to the graph for at most S seconds. The default is 5.",
    )
    parser = add_command(commands, "gazebo", gazebo)
    parser.add_argument(
        "--out",
        type=user_path,
        required=True,
        metavar="DIR",
        help="Write world.sdf and bridge.yaml in this folder.",
    )
    parser.add_argument(
        "--release",
        choices=list(RELEASES),
        help="Write the files for this release of Gazebo. The default is the installed one, or "
        "else harmonic.",
    )
    add_sensors(parser)


def doctor(options: Namespace) -> int:
    """look at the live ROS graph, and say what each robot lacks"""
    mission = load_mission(options.mission, profile=options.profile)
    require_ros("doctor")
    from embodied_swarm.ros.doctor.examination import examine

    findings = examine(mission, options.wait)
    for subject in dict.fromkeys(("coordinator", *mission.scene.robots)):
        own = [each for each in findings if each.subject == subject]
        lines = [each.text if each.fatal else f"note: {each.text}" for each in own]
        print(*(f"{subject}: {line}" for line in lines or ["ok"]), sep="\n")
    problems = sum(each.fatal for each in findings)
    print(f"{problems or 'No'} problem{'s' * (problems != 1)}.")
    return int(problems > 0)


def gazebo(options: Namespace) -> int:
    """write a mission's Gazebo world and bridge file"""
    mission = load_mission(options.mission, profile=options.profile)
    release = options.release or installed_release() or USUAL_RELEASE
    print(*write_gazebo_files(mission, options.out, release, options.sensors or ""), sep="\n")
    return 0
