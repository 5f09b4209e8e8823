"""A run as an animated GIF, drawn from the data in its replay page."""

from __future__ import annotations

import bisect
import cmath
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from embodied_swarm.geometry import from_xy
from embodied_swarm.protocol.drawing import LAYER_COLOUR, PERSON_COLOUR, TONES, robot_colour
from embodied_swarm.report.replay import WALL_COLOUR, read_page

_SIZE = 640
"""Pixels along the longer side."""
_FINE = 2
"""Frames are drawn this much larger and then reduced, which smooths their lines."""
_FRAMES, _FRAME_TIME, _LAST_FRAME_TIME = 150, 70, 1500
"""At most this many frames, and the milliseconds of each and of the last."""
_TRACK = (195, 202, 211)
_DARK = (52, 58, 70)
_BAR = 6
"""Pixels: the height of the time bar, which a run with blackouts has."""


def save_gif(page: Path, gif: Path) -> None:
    data = read_page(page)
    if not data["time"]:
        return
    painter = _Painter(data)
    count = len(data["time"])
    frames = [painter.frame(int(each)) for each in np.linspace(0, count - 1, min(count, _FRAMES))]
    palette = _palette(frames[len(frames) // 2])
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    durations = [_FRAME_TIME] * len(rest) + [_LAST_FRAME_TIME]
    first.save(gif, save_all=True, append_images=rest, duration=durations if rest else 0, loop=0)


def _palette(frame: Image.Image) -> Image.Image:
    """The colours of `frame`, and those of obstacles and people, which come and go."""
    sample = frame.copy()
    for row, colour in enumerate((_WALL, _LAYER_EDGE, _LAYER_FILL, _PERSON, _DARK, _TRACK)):
        sample.paste(colour, (0, 4 * row, sample.width, 4 * row + 4))
    return sample.quantize(96)


def _bytes(colour: tuple[float, ...], whiteness: float = 0.0) -> tuple[int, ...]:
    return tuple(round(255 * (part + whiteness * (1 - part))) for part in colour)


_LAYER_EDGE, _LAYER_FILL = _bytes(LAYER_COLOUR), _bytes(LAYER_COLOUR, 0.6)
_WALL, _PERSON = _bytes(WALL_COLOUR), _bytes(PERSON_COLOUR)


class _Painter:
    """Frames must be asked for in order, since trails accumulate."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data, world = data, data["world"]
        self._radii = {name: each["radius"] for name, each in data["summary"]["robots"].items()}
        poses = np.array(data["poses"]).reshape(len(data["time"]), -1, 3) / 100
        self._places, self._headings = from_xy(poses[..., :2]), poses[..., 2]
        outlines = [from_xy(each) for each in world["outlines"]]
        parts = [world, *data["removed"]]
        corners = [from_xy(each) for part in parts for each in part["outlines"]]
        circles = [each for part in parts for each in part["circles"]]
        rims = [complex(x, y) + r * np.array([1 + 1j, -1 - 1j]) for x, y, r in circles]
        self._people = [
            (each["times"], from_xy(each["path"]), each["radius"])
            for each in data.get("people", ())
        ]
        walks = [path for _, path, _ in self._people]
        shown = np.concatenate([self._places.ravel(), *corners, *rims, *walks])
        self._corner = complex(shown.real.min() - 1, shown.imag.max() + 1)
        width, height = np.ptp(shown.real) + 2, np.ptp(shown.imag) + 2
        self._scale = _SIZE * _FINE / max(width, height)
        size = (
            max(round(width * self._scale), 400 * _FINE),
            round(height * self._scale) + 20 * _FINE,
        )
        self._floor = Image.new("RGB", size, _WALL if world["walled"] else "white")
        pen = ImageDraw.Draw(self._floor)
        # A wall lies on the left of its outline, so a clockwise one encloses floor.
        areas = [float((each[:-1].conj() * each[1:]).imag.sum()) for each in outlines]
        for area, outline in sorted(
            zip(areas, outlines, strict=True), key=lambda each: -abs(each[0])
        ):
            pen.polygon([self._pixel(each) for each in outline], _WALL if area > 0 else "white")
        for x, y, radius in world["circles"]:
            pen.ellipse(self._box(complex(x, y), radius), _WALL)
        self._drawn = 0
        self._drawing_times = [at for at, _ in data["drawings"]]
        self._layer_times = [at for at, _ in data["layers"]]

    def frame(self, index: int) -> Image.Image:
        trails = ImageDraw.Draw(self._floor)
        for robot, path in enumerate(self._places[self._drawn : index + 1].T):
            trails.line([self._pixel(each) for each in path], _bytes(robot_colour(robot), 0.5), 3)
        self._drawn, image, time = index, self._floor.copy(), self._data["time"][index]
        pen, places = (
            ImageDraw.Draw(image),
            dict(zip(self._radii, self._places[index], strict=True)),
        )
        self._draw_obstacles(pen, time)
        drawing: dict[str, Any] = {"step": "", "caption": "", "lines": [], "spots": []}
        if self._drawing_times:
            drawing = self._data["drawings"][max(bisect.bisect(self._drawing_times, time) - 1, 0)][
                1
            ]

        is_dark = any(start <= time < end for start, end in self._data.get("blackouts", ()))
        if is_dark:
            # What the coordinator draws is then only what it last knew.
            drawing = drawing | {"lines": [], "spots": [], "caption": "the radio is dead"}

        def place(anchor: Any) -> complex:
            return places[anchor] if isinstance(anchor, str) else complex(*anchor)

        for line in drawing["lines"]:
            pen.line(
                [self._pixel(place(each)) for each in line["through"]],
                _bytes(TONES[line["tone"]]),
                2,
            )
        for robot, (name, radius) in enumerate(self._radii.items()):
            pen.ellipse(self._box(places[name], radius, 8), _bytes(robot_colour(robot)))
            nose = places[name] + cmath.rect(radius, self._headings[index, robot])
            pen.line([self._pixel(places[name]), self._pixel(nose)], "white", 3)
        for times, path, radius in self._people:
            if times[0] <= time <= times[-1]:
                pen.ellipse(self._box(complex(np.interp(time, times, path)), radius, 8), _PERSON)
        for spot in drawing["spots"]:
            colour, ring = _bytes(TONES[spot["tone"]]), spot["radius"]
            if isinstance(spot["at"], str):
                ring = ring or self._radii[spot["at"]] + 8 / self._scale
            pen.ellipse(self._box(place(spot["at"]), ring, 5), None if ring else colour, colour, 3)
        image = image.reduce(_FINE)
        pen = ImageDraw.Draw(image)
        pen.rectangle(
            (0, image.height - 20, image.width, image.height), _DARK if is_dark else "white"
        )
        self._draw_time_bar(pen, image.width, image.height - 20, time)
        caption = f"{time:.0f} s   {drawing['step']}   {drawing['caption']}"
        pen.text(
            (6, image.height - 16),
            caption.encode("ascii", "replace").decode(),
            "white" if is_dark else "black",
            ImageFont.load_default(),
        )
        return image

    def _draw_time_bar(
        self, pen: ImageDraw.ImageDraw, width: int, bottom: int, time: float
    ) -> None:
        if not (blackouts := self._data.get("blackouts")):
            return
        scale, top = width / max(self._data["time"][-1], 1e-9), bottom - _BAR
        pen.rectangle((0, top, width, bottom - 2), _TRACK)
        for start, end in blackouts:
            pen.rectangle((start * scale, top, end * scale, bottom - 2), _DARK)
        pen.rectangle((time * scale - 2, top - 3, time * scale + 2, bottom - 1), _PERSON)

    def _draw_obstacles(self, pen: ImageDraw.ImageDraw, time: float) -> None:
        """Those that change: obstacles that are yet to be removed, and the obstacle layer."""
        for obstacle in self._data["removed"]:
            if time < obstacle["at"]:
                for outline in obstacle["outlines"]:
                    pen.polygon([self._pixel(complex(*each)) for each in outline], _WALL)
                for x, y, radius in obstacle["circles"]:
                    pen.ellipse(self._box(complex(x, y), radius), _WALL)
        if changes := bisect.bisect(self._layer_times, time):
            for outline in self._data["layers"][changes - 1][1]:
                corners = [self._pixel(complex(*each)) for each in outline]
                pen.polygon(corners, _LAYER_FILL)
                pen.line([*corners, corners[0]], _LAYER_EDGE, 4)

    def _pixel(self, point: complex) -> tuple[float, float]:
        offset = (point - self._corner) * self._scale
        return offset.real, -offset.imag

    def _box(self, centre: complex, radius: float, least: float = 0.0) -> tuple[float, ...]:
        (x, y), size = self._pixel(centre), max(radius * self._scale, least)
        return x - size, y - size, x + size, y + size
