"""Teams of differential-drive robots that refuel, travel and rearrange together.

The public API is what `docs/reference/python.md` lists. Everything else may change.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from embodied_swarm.dependencies import require_libraries

if TYPE_CHECKING:
    from embodied_swarm.mission.loading import Mission, load_mission
    from embodied_swarm.report.summary import Summary
    from embodied_swarm.ros.connection import connect
    from embodied_swarm.runner.live_team import Job, LiveTeam
    from embodied_swarm.runner.simulated_team import simulate
    from embodied_swarm.runner.single import run_mission
    from embodied_swarm.text import MissionError

__version__ = "0.1.0"
__all__ = [
    "Job",
    "LiveTeam",
    "Mission",
    "MissionError",
    "Summary",
    "connect",
    "load_mission",
    "run_mission",
    "simulate",
]

_HOMES = {
    "Job": "runner.live_team",
    "LiveTeam": "runner.live_team",
    "connect": "ros.connection",
    "simulate": "runner.simulated_team",
    "Mission": "mission.loading",
    "MissionError": "text",
    "Summary": "report.summary",
    "load_mission": "mission.loading",
    "run_mission": "runner.single",
}

require_libraries()


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a robot's process does not load the simulator.
    if name not in _HOMES:
        raise AttributeError(f"module 'embodied_swarm' has no attribute {name!r}")
    return getattr(import_module(f"embodied_swarm.{_HOMES[name]}"), name)
