"""All that is wrong with a mission file, and as much of it as can be read all the same."""

from __future__ import annotations

import os
from dataclasses import dataclass

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.mission.loading import Mission, load_mission
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.text import MissionError
from embodied_swarm.world.floor import World


@dataclass(frozen=True)
class Problem:
    """One reason why a mission is refused."""

    error: MissionError
    place: complex | None = None
    """Where on the floor it lies, if it is about a place."""
    suggestion: complex | None = None
    """The nearest free place, if `place` is in a wall or off the floor."""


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
    problems: tuple[Problem, ...] = ()
    warnings: tuple[MissionError, ...] = ()
    mission: Mission | None = None
    """None unless the file loads. A mission that loads may still have problems."""


def inspect_mission(path: str | os.PathLike[str], profile: str | None = None) -> Inspection:
    """Reads what it can of a mission file. Bad input is reported, and never raised."""
    try:
        mission = load_mission(path, profile=profile)
    except MissionError as error:
        return Inspection(problems=(Problem(error),))
    return Inspection(
        world=mission.true_world,
        robots=tuple(mission.scene.robots.values()),
        steps=mission.steps,
        scene=mission.scene,
        problems=tuple(map(Problem, mission.problems())),
        warnings=tuple(mission.warnings()),
        mission=mission,
    )
