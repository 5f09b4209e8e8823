"""`check`, `plan` and `schema`: the commands that move nothing."""

from __future__ import annotations

import json
import re
import sys
from argparse import Namespace

from embodied_swarm.cli.arguments import Commands, add_command
from embodied_swarm.mission.inspection import inspect_mission
from embodied_swarm.mission.loading import load_mission
from embodied_swarm.mission.schema import mission_schema
from embodied_swarm.report.activity import Activity


def register(commands: Commands) -> None:
    add_command(commands, "check", check)
    add_command(commands, "plan", plan)
    add_command(commands, "schema", schema, mission=False)


def check(options: Namespace) -> int:
    """validate a mission, and say what cannot work"""
    with Activity(sys.stderr, f"checking {options.mission}"):
        inspection = inspect_mission(options.mission, options.profile)
    for line in (*inspection.warnings, *(each.error for each in inspection.problems)):
        print(line, file=sys.stderr)
    mission = inspection.mission
    if inspection.problems or mission is None:
        return 2
    count, kinds = len(mission.scene.robots), ", ".join(step.kind for step in mission.steps)
    kinds = kinds or "none, so it waits for jobs"
    print(f"{mission.path}: ok. {count} robot{'s' * (count > 1)}; steps: {kinds}.")
    return 0


def plan(options: Namespace) -> int:
    """print the first step's plan as JSON"""
    with Activity(sys.stderr, f"loading {options.mission}") as activity:
        mission = load_mission(options.mission, profile=options.profile)
        activity.now(f"planning {mission.steps[0].kind}")
        text = json.dumps(mission.plan(), indent=2)
    # A list that holds no other goes on one line.
    print(
        re.sub(
            r"\[\s+([^][{}]*?)\s+]", lambda flat: "[" + re.sub(r"\n *", " ", flat[1]) + "]", text
        )
    )
    return 0


def schema(options: Namespace) -> int:
    """print the JSON Schema of mission files, for editors"""
    print(json.dumps(mission_schema(), indent=1))
    return 0
