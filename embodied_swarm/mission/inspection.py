"""All that is wrong with a mission file, and as much of it as can be read all the same."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.mission.draft import read_draft
from embodied_swarm.mission.loading import Mission, finished
from embodied_swarm.mission.problems import MAX_PROBLEMS, Findings, Problem, TooManyProblems
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.text import MissionError
from embodied_swarm.world.floor import World

__all__ = ["Inspection", "Problem", "inspect_mission"]


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What `check` reports and `show` draws."""

    world: World | None = None
    """With the obstacles that no map has. None if it cannot be built."""
    robots: tuple[RobotSpec, ...] = ()
    """Those that could be read, even if they are badly placed."""
    steps: tuple[Step, ...] = ()
    """Those that could be read."""
    scene: Scene | None = None
    """It has every robot that `steps` name. One that is not in `robots` is a stand-in."""
    problems: tuple[Problem, ...] = ()
    """In the order of their lines."""
    warnings: tuple[MissionError, ...] = ()
    mission: Mission | None = None
    """None unless the file loads. A mission that loads may still have problems."""


def inspect_mission(path: str | os.PathLike[str], profile: str | None = None) -> Inspection:
    """Reads what it can of a mission file. Bad input is reported, and never raised."""
    path = Path(path)
    findings = Findings(path, goes_on=True)
    draft = mission = None
    last = []
    try:
        draft = read_draft(path, {"profile": profile} if profile else {}, findings)
        checks = draft.step_checks
        if not findings.problems and next(checks.problems(foresee=False), None) is None:
            mission = finished(draft)
        for problem in checks.problems(foresee=True):
            findings.add(problem)
    except MissionError as error:
        last = [Problem(error)]
    except TooManyProblems:
        cause = f"it has more problems than these {MAX_PROBLEMS}"
        last = [Problem(MissionError(path, None, cause))]
    found = sorted(findings.problems, key=lambda p: (p.error.file != path, p.error.line or 0))
    if draft is None:
        return Inspection(problems=(*found, *last))
    return Inspection(
        world=None if draft.lacks_map else draft.true_world,
        robots=tuple(each.robot for each in draft.members if each.has_start),
        steps=draft.file.steps,
        scene=draft.scene if draft.members and not draft.lacks_map else None,
        problems=(*found, *last),
        warnings=tuple(draft.warnings()),
        mission=mission,
    )
