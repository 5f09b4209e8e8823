"""Gazebo's releases, and which of them is installed."""

from __future__ import annotations

import re
import subprocess

from embodied_swarm.gazebo.sdf import Release

_GZ = ("gz", "sim"), "gz-sim", "gz::sim", "gz"
RELEASES = {
    "harmonic": Release(8, *_GZ),
    "ionic": Release(9, *_GZ),
    "jetty": Release(10, *_GZ),
    "fortress": Release(6, ("ign", "gazebo"), "ignition-gazebo", "ignition::gazebo", "ignition"),
}
USUAL_RELEASE = "harmonic"


def installed_release() -> str | None:
    """The release that `gz sim` starts, or else that of `ign gazebo`. None if it is not known."""
    names = {each.major: name for name, each in RELEASES.items()}
    for command in dict.fromkeys(each.command for each in RELEASES.values()):
        try:
            said = subprocess.run(
                [*command, "--versions"], capture_output=True, text=True, timeout=60
            ).stdout
        except (OSError, subprocess.TimeoutExpired):
            continue
        majors = [int(each) for each in re.findall(r"^(\d+)\.\d", said, re.MULTILINE)]
        if majors and max(majors) in names:
            return names[max(majors)]
    return None
