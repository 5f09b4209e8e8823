"""Makes and saves the studies' pictures, with no display."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

PANEL = (3.7, 3.1)
"""Inches: three across fill a page of the docs."""


def panels(rows: int, columns: int) -> tuple[Any, Any]:
    figure = Figure(figsize=(PANEL[0] * columns, PANEL[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def save(figure: Any, path: Path) -> str:
    """Writes a PNG with a small palette, and returns the line that says where."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100)
    with Image.open(drawn) as picture:
        picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)
    return f"picture: {path}"
