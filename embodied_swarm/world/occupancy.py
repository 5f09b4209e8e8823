"""Occupancy maps, classified by the rules of Nav2's map server (Jazzy)."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from embodied_swarm.geometry import Points, Pose, heading_vector

FREE, OCCUPIED, UNKNOWN = 0, 1, 2
MAX_CELLS = 50_000_000
"""Thirty times Nav2's warehouse map, or 350 m square at 5 cm."""
UNKNOWN_GREY = 205
"""The shade, of 255, in which map savers draw what is unknown."""

Mode = Literal["trinary", "scale", "raw"]


class ImageError(ValueError):
    """A map's image cannot be used."""


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """A grid whose row 0 is the lowest y. Only FREE cells can be driven on or seen across."""

    cells: NDArray[np.uint8]
    resolution: float
    origin: Pose
    grey_as_free: int = 0
    """How many of its free cells have `UNKNOWN_GREY` in the image."""

    def place(self, columns_and_rows: Points) -> Points:
        """Grid coordinates (column + i·row, in cells) in the map frame."""
        turn = heading_vector(self.origin.heading)
        return self.origin.position + columns_and_rows * self.resolution * turn

    @cached_property
    def blocks(self) -> NDArray[np.int_]:
        """Rectangles (column, row, end column, end row) that tile the cells that are not free."""
        solid = np.pad(self.cells != FREE, ((0, 1), (1, 1)))
        blocks: list[tuple[int, int, int, int]] = []
        growing: dict[tuple[int, int], int] = {}
        for row, line in enumerate(solid):
            edges = np.flatnonzero(line[1:] != line[:-1]).tolist()
            runs = {run: growing.get(run, row) for run in zip(edges[::2], edges[1::2], strict=True)}
            blocks += [
                (a, first, b, row) for (a, b), first in growing.items() if (a, b) not in runs
            ]
            growing = runs
        return np.array(blocks, dtype=int).reshape(-1, 4)


def read_cells(
    image: Path, *, mode: Mode, negate: bool, free_thresh: float, occupied_thresh: float
) -> NDArray[np.uint8]:
    """Each pixel of `image` as FREE, OCCUPIED or UNKNOWN, bottom row first."""
    shades, opaque = _read_shades(image)
    levels = np.arange(shades.white + 1) / shades.white
    if mode == "raw":
        percent = np.round(levels * 255)
        occupancy = np.where(percent <= 100, percent / 100, np.nan)
    else:
        occupancy = levels if negate else 1 - levels
    kinds = np.full(len(levels), UNKNOWN, dtype=np.uint8)
    kinds[occupancy <= free_thresh] = FREE
    kinds[occupancy >= occupied_thresh] = OCCUPIED
    cells: NDArray[np.uint8] = kinds[shades.values]
    if opaque is not None and mode != "raw":
        cells[~opaque] = UNKNOWN
    return cells[::-1]


def count_free_grey(image: Path, cells: NDArray[np.uint8]) -> int:
    """How many of `image`'s pixels have `UNKNOWN_GREY`, and are FREE among its `cells`."""
    shades, _ = _read_shades(image)
    is_grey = shades.values[::-1] == UNKNOWN_GREY * shades.white // 255
    return int(np.count_nonzero(cells[is_grey] == FREE))


@dataclass(frozen=True)
class _Shades:
    values: NDArray[np.uint16]
    white: int


def _read_shades(path: Path) -> tuple[_Shades, NDArray[np.bool_] | None]:
    too_large = f"it has more than {MAX_CELLS:,} cells; crop it or lower its resolution"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=("PPM", "PNG", "BMP", "JPEG", "TIFF"))
        with image:
            if image.width * image.height > MAX_CELLS:
                raise ImageError(too_large)
            if image.mode.startswith("I"):
                return _Shades(np.asarray(image).astype(np.uint16), 65535), None
            if image.mode == "L" and "transparency" not in image.info:
                return _Shades(np.asarray(image).astype(np.uint16), 255), None
            pixels = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        raise ImageError(too_large) from None
    except ImageError:
        raise
    except FileNotFoundError:
        raise ImageError("there is no such file") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise ImageError(f"it is not a whole PGM, PNG or BMP image ({error})") from None
    return _Shades(pixels[..., :3].sum(axis=2, dtype=np.uint16), 3 * 255), pixels[..., 3] == 255
