"""AprilTags on OpenCV's ArUco module: their pictures, and their poses in a camera's image."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import mat2quat

from embodied_swarm.geometry import Floats
from embodied_swarm.settings import suggest
from embodied_swarm.text import MissionError

FAMILIES = ("36h11", "36h10", "25h9", "16h5")
Grey = NDArray[np.uint8]

_SQUARE = np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]]) / 2
"""A tag's corners in its own frame, clockwise from the top left."""


class TagPose(NamedTuple):
    """In the camera's optical frame. The tag has x right, y up, and z out of its face."""

    number: int
    translation: tuple[float, float, float]
    rotation: tuple[float, float, float, float]
    """x, y, z, w."""


def opencv() -> Any:
    try:
        import cv2
    except ImportError:
        cause = "it needs OpenCV: install python3-opencv, or this package's extra `tags`"
        raise MissionError("drawing or detecting tags", None, cause) from None
    return cv2


def tag_picture(family: str, number: int, cell: int) -> Grey:
    """A tag with a white cell all round, upright as AprilTag has it, at `cell` pixels a cell."""
    aruco, dictionary = opencv().aruco, _dictionary(family)
    draw = getattr(aruco, "generateImageMarker", None) or aruco.drawMarker  # Renamed in 4.7.
    # OpenCV's dictionaries hold AprilTags upside down.
    cells = np.rot90(draw(dictionary, number, dictionary.markerSize + 2), 2)
    return np.pad(cells, 1, constant_values=255).repeat(cell, axis=0).repeat(cell, axis=1)


class TagDetector:
    def __init__(self, family: str, size: float) -> None:
        """`size` is the side of a tag's black square, in metres."""
        self._cv2, self._corners = opencv(), _SQUARE * size
        self._cv2.setNumThreads(1)
        aruco, dictionary = self._cv2.aruco, _dictionary(family)
        is_new = hasattr(aruco, "ArucoDetector")
        settings = aruco.DetectorParameters() if is_new else aruco.DetectorParameters_create()
        settings.cornerRefinementMethod = aruco.CORNER_REFINE_SUBPIX
        # The white cell round a tag is narrow, and its outer edge must not swallow the tag's own.
        settings.minMarkerDistanceRate = 0.02
        self._find = (
            aruco.ArucoDetector(dictionary, settings).detectMarkers
            if is_new
            else lambda image: aruco.detectMarkers(image, dictionary, parameters=settings)
        )

    def detect(self, image: Grey, intrinsics: Floats) -> list[TagPose]:
        """`image` is rectified, and `intrinsics` is its 3 by 3 camera matrix."""
        cv2, found = self._cv2, {}
        outlines, numbers, _ = self._find(image)
        for index, outline in enumerate(outlines):
            corners = np.roll(outline.reshape(4, 2).astype(float), 2, axis=0)
            solved, turn, place = cv2.solvePnP(
                self._corners, corners, intrinsics, None, flags=cv2.SOLVEPNP_SQPNP
            )
            if solved and np.isfinite(turn + place).all():
                w, x, y, z = mat2quat(cv2.Rodrigues(turn)[0]).tolist()
                number = int(numbers.ravel()[index])
                found[number] = TagPose(number, tuple(place.ravel().tolist()), (x, y, z, w))
        return list(found.values())


def _dictionary(family: str) -> Any:
    if family not in FAMILIES:
        raise MissionError("family", None, f"there is no '{family}'; {suggest(family, FAMILIES)}")
    aruco = opencv().aruco
    return aruco.getPredefinedDictionary(getattr(aruco, f"DICT_APRILTAG_{family}"))
