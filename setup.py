"""An ament_python package, which pip installs too. The metadata is in setup.cfg."""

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


setup(
    python_requires=">=3.10",  # colcon cannot read this one from setup.cfg
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        # colcon puts commands in lib/, for `ros2 run`. This hook puts them on the PATH as well.
        (f"share/{NAME}/resource", ["resource/command_path.dsv"]),
        *shared("config", "examples", "launch", "worlds"),
    ],
)
