"""`run --gazebo`: a mission's processes and a Gazebo server, on this host, without `launch`."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from embodied_swarm.gazebo.files import check_for_gazebo, write_gazebo_files
from embodied_swarm.gazebo.releases import RELEASES, installed_release
from embodied_swarm.mission.loading import Mission
from embodied_swarm.report.summary import Summary
from embodied_swarm.ros.processes import processes
from embodied_swarm.ros.supervisor import require_ros, supervise
from embodied_swarm.text import MissionError

_REMEDY = "in a checkout, scripts/gazebo installs it and runs a mission"


def find_bridge() -> str | None:
    """`parameter_bridge`, from a sourced ros_gz_bridge, or else from the PATH."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = [*(os.path.join(each, "lib", "ros_gz_bridge") for each in prefixes), None]
    return next(filter(None, (shutil.which("parameter_bridge", path=f) for f in folders)), None)


def require_gazebo(mission: Mission, gui: bool) -> str:
    """Returns the installed release."""
    check_for_gazebo(mission)
    require_ros("--gazebo")
    if (release := installed_release()) is None:
        raise MissionError("--gazebo", None, f"it needs Gazebo {', '.join(RELEASES)}; {_REMEDY}")
    if find_bridge() is None:
        raise MissionError("--gazebo", None, f"it needs ros_gz_bridge; {_REMEDY}")
    has_display = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    if gui and sys.platform == "linux" and not has_display:
        raise MissionError("--gazebo", None, "there is no display for its window; add --headless")
    return release


def run_in_gazebo(
    mission: Mission, out: Path, seed: int, release: str, sensors: str, gui: bool
) -> Summary:
    with tempfile.TemporaryDirectory(prefix="embodied_swarm.") as folder:
        world = Path(folder)
        write_gazebo_files(mission, world, release, sensors)
        plan = processes(
            mission, "gazebo", autostart=True, out=out, seed=seed,
            world=world, release=release, gui=gui, sensors=sensors,
        )  # fmt: skip
        plan = [
            replace(each, executable=find_bridge() or "")
            if each.package == "ros_gz_bridge"
            else each
            for each in plan
        ]
        # Gazebo's own transport stays on this host, and apart from any other server.
        apart = {"IP": "127.0.0.1", "PARTITION": world.name}
        variables = {f"{brand}_{key}": apart[key] for brand in ("GZ", "IGN") for key in apart}
        return supervise(mission, plan, out, seed, **variables)
