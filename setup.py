"""An ament_python package, which pip installs too. The metadata is in setup.cfg."""

import sys
from pathlib import Path

from setuptools import setup

NAME = "embodied_swarm"


def shared(*folders: str) -> list[tuple[str, list[str]]]:
    return [
        (f"share/{NAME}/{path.parent.as_posix()}", [path.as_posix()])
        for folder in folders
        for path in sorted(Path(folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]


def command_in_bin() -> list[tuple[str, list[str]]]:
    """Puts `embodied-swarm` on a workspace's PATH. From a wheel, pip puts the command there."""
    is_wheel = bool({"bdist_wheel", "editable_wheel"} & set(sys.argv))
    return [] if is_wheel else [("bin", ["resource/embodied-swarm"])]


setup(
    python_requires=">=3.10",  # colcon cannot read this one from setup.cfg
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *command_in_bin(),
        *shared("config", "examples", "launch", "worlds"),
    ],
)
