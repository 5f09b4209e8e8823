"""A shape that is quick to query, from any thread."""

from __future__ import annotations

import threading
from functools import cached_property
from typing import Any

import shapely


class Prepared(threading.local):
    """Each thread gets a copy of its own, made from `wkb` when it first asks.

    GEOS keeps scratch data in a shape and its index, and shapely lets go of Python's lock during
    a query. So a planner and a tick that query one shape at once would crash the process.
    """

    def __init__(self, wkb: bytes) -> None:
        self.shape: Any = shapely.from_wkb(wkb)
        shapely.prepare(self.shape)

    @cached_property
    def outline(self) -> Any:
        return shapely.boundary(self.shape)
