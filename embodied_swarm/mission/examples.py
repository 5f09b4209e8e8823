"""Where the files that ship with the package are."""

from __future__ import annotations

import os
from pathlib import Path


def share_folder() -> Path:
    """The folder that holds `config/` and `worlds/`: a checkout's root, or an install's share."""
    package = Path(__file__).resolve().parent.parent
    for folder in (
        package.parent,
        *(each / "share" / "embodied_swarm" for each in package.parents),
    ):
        if (folder / "package.xml").is_file() and (folder / "config" / "missions").is_dir():
            return folder
    return package.parent


def example_missions() -> dict[str, Path]:
    return {path.stem: path for path in sorted(share_folder().glob("config/missions/*.yaml"))}


def find_mission(text: str) -> Path:
    """The file that `text` names, or else the example."""
    path = Path(os.path.expanduser(text))
    return path if os.path.isfile(path) else example_missions().get(text, path)
