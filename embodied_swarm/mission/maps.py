"""A Nav2 map's YAML file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from embodied_swarm.geometry import Pose
from embodied_swarm.mission.document import parse
from embodied_swarm.mission.typed import Reader, keys_of
from embodied_swarm.settings import Fraction, Invalid, Positive
from embodied_swarm.text import MissionError, read_text
from embodied_swarm.world.occupancy import (
    UNKNOWN_GREY,
    ImageError,
    Mode,
    OccupancyMap,
    count_free_grey,
    read_cells,
)


@dataclass(frozen=True, kw_only=True)
class _MapFile:
    image: Path
    resolution: Positive
    origin: Pose
    free_thresh: Fraction
    occupied_thresh: Fraction
    negate: bool = False
    mode: Mode = "trinary"


def load_map(path: Path, *, grey_is_unknown: bool = False) -> OccupancyMap:
    """With `grey_is_unknown`, the map savers' grey is not free, whatever `free_thresh` says."""
    root = parse(read_text(path), path)
    if isinstance(root.value, dict):
        # Other tools keep keys of their own here, and some map savers wrote the yaw as -nan.
        root.value = {key: each for key, each in root.value.items() if key in keys_of(_MapFile)}
        origin = root.value["origin"].value if "origin" in root.value else None
        if isinstance(origin, list):
            origin[2:] = [yaw for yaw in origin[2:] if str(yaw.value).lower().strip("+-.") != "nan"]
    keys: _MapFile = Reader(path).read(_MapFile, root, "the map")
    if grey_is_unknown:
        keys = replace(keys, free_thresh=min(keys.free_thresh, 1 - (UNKNOWN_GREY + 0.5) / 255))
    try:
        cells = read_cells(
            keys.image,
            mode=keys.mode,
            negate=keys.negate,
            free_thresh=keys.free_thresh,
            occupied_thresh=keys.occupied_thresh,
        )
        frees_grey = keys.free_thresh >= 1 - UNKNOWN_GREY / 255
        grey_as_free = count_free_grey(keys.image, cells) if frees_grey else 0
    except ImageError as error:
        cause = f"the image {keys.image} cannot be used: {error}"
        raise MissionError(path, root.line_of(["image"]), cause) from None
    return OccupancyMap(cells, keys.resolution, keys.origin, grey_as_free)


def map_cautions(grid: OccupancyMap | None) -> Iterator[Invalid]:
    """Humble's map saver writes a `free_thresh` by which its own unknown grey is free."""
    if grid is not None and grid.grey_as_free:
        yield Invalid(
            f"robots may drive where nothing was mapped: the map's free_thresh makes its unknown "
            f"grey ({UNKNOWN_GREY}) read as free, in {grid.grey_as_free:,} of its cells; "
            "set free_thresh to 0.196 in the map's YAML file",
            "world", "map",
        )  # fmt: skip
