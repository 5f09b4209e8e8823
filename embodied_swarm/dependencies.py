"""Refuses libraries that are too old. colcon, unlike pip, builds the package beside any."""

from __future__ import annotations

import re
import sys
from importlib import metadata
from pathlib import Path

OLDEST = {
    "numpy": "1.26",
    "scipy": "1.11",
    "shapely": "2.0",
    "matplotlib": "3.6",
    "Pillow": "9.2",
    "transforms3d": "0.4.1",
}
"""As in setup.cfg. Ubuntu 22.04 has an older release of each."""
_COMMANDS = ("embodied-swarm", "embodied_swarm", "swarm_")
"""How the names of the package's own programs and modules begin."""


def require_libraries() -> None:
    """Raises ImportError. One of the package's own programs exits with the message instead."""
    old = [f"{name} {found}" for name in OLDEST if (found := _if_too_old(name))]
    if not old:
        return
    # ROS's compiled messages on Ubuntu 22.04 were built against numpy 1.
    wanted = [f"{name}>={oldest}" + ",<2" * (name == "numpy") for name, oldest in OLDEST.items()]
    message = (
        f"embodied_swarm cannot run on {', '.join(old)}. It needs at least "
        f"{', '.join(f'{name} {oldest}' for name, oldest in OLDEST.items())}. To get them:\n"
        f"  {sys.executable} -m pip install " + " ".join(f'"{each}"' for each in wanted)
    )
    if not _program().startswith(_COMMANDS):
        raise ImportError(message)
    print(message, file=sys.stderr)
    raise SystemExit(2)


def _if_too_old(name: str) -> str:
    """The installed version, read without importing the library, if it is too old."""
    try:
        found = metadata.version(name)
    except metadata.PackageNotFoundError:
        return ""
    # A library that was built outside its repository may call itself 0+unknown.
    return found if found and [] < _release(found) < _release(OLDEST[name]) else ""


def _release(version: str) -> list[int]:
    match = re.match(r"\d+(\.\d+)+", version)
    return [int(each) for each in match[0].split(".")] if match else []


def _program() -> str:
    """The script that is running, or the module that `python -m` is about to run."""
    if sys.argv[:1] == ["-m"]:
        return sys.orig_argv[-len(sys.argv)]
    return Path(sys.argv[0]).name if sys.argv else ""
