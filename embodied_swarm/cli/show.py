"""`show`: a picture of a mission or of a map, with nothing run."""

from __future__ import annotations

import itertools
import sys
from argparse import Namespace
from pathlib import Path

from PIL import Image

from embodied_swarm.cli.arguments import Commands, add_command, user_path
from embodied_swarm.mission.document import parse
from embodied_swarm.mission.inspection import Inspection, inspect_mission
from embodied_swarm.mission.maps import load_map, map_cautions
from embodied_swarm.report.activity import Activity
from embodied_swarm.text import MissionError, read_text, writing
from embodied_swarm.world.floor import World

_FORMATS = (".png", ".svg", ".pdf")


def register(commands: Commands) -> None:
    parser = add_command(commands, "show", show)
    parser.epilog = "MISSION may also be a Nav2 map's YAML file."
    parser.add_argument(
        "--out",
        type=user_path,
        metavar="FILE",
        help="Write the picture to this PNG, SVG or PDF file. The default is NAME.png, after "
        "the name of the mission or the map.",
    )


def show(options: Namespace) -> int:
    """draw a mission or a map, with coordinates, and with its problems in red"""
    # Imported here, since matplotlib would slow the start of every other command.
    from embodied_swarm.report.overview.picture import CREATOR, picture

    path: Path = options.mission
    if options.out and options.out.suffix.lower() not in _FORMATS:
        raise MissionError(options.out, None, "the picture's name must end in .png, .svg or .pdf")
    with Activity(sys.stderr, f"loading {path}"):
        inspection = _inspect(path, options.profile)
    for message in (*inspection.warnings, *(each.error for each in inspection.problems)):
        print(message, file=sys.stderr)
    if inspection.world is None and not inspection.robots:
        return 2
    out: Path = options.out or _default_name(path, CREATOR)
    grid, (creator, size) = (inspection.world or World()).map, _describe(out)
    if grid is not None and creator != CREATOR and size == grid.cells.shape[::-1]:
        raise MissionError(out, None, "this looks like the map's own image; name another file")
    with Activity(sys.stderr, f"drawing {path}"):
        drawn = picture(inspection, path.name, out.suffix.lower()[1:])
    with writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(drawn)
    count = len(inspection.problems)
    print(f"Wrote {out}" + (f", with {count} problem{'s' * (count > 1)} in red." if count else "."))
    return 0


def _inspect(path: Path, profile: str | None) -> Inspection:
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise MissionError(path, None, "name the map's YAML file, which has its scale and origin")
    keys = parse(read_text(path), path).value
    if not (isinstance(keys, dict) and "image" in keys and "robots" not in keys):
        return inspect_mission(path, profile)
    grid = load_map(path)
    warnings = (MissionError(path, None, f"warning: {each}") for each in map_cautions(grid))
    return Inspection(world=World(map=grid), warnings=tuple(warnings))


def _default_name(mission: Path, creator: str) -> Path:
    """NAME.png, unless something else has that name, as the image of a map often does."""
    endings = itertools.chain(["", "-show"], (f"-show-{n}" for n in itertools.count(2)))
    names = (Path(f"{mission.stem}{ending}.png") for ending in endings)
    return next(each for each in names if not each.exists() or _describe(each)[0] == creator)


def _describe(path: Path) -> tuple[str, tuple[int, int] | None]:
    """The program that wrote the image at `path`, and its size, if there is such an image."""
    try:
        with Image.open(path) as image:
            return image.info.get("Software", ""), image.size
    except (OSError, ValueError, Image.DecompressionBombError):
        return "", None
