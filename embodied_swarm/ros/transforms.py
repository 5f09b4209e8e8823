"""Rigid transforms in three dimensions, as 4 by 4 matrices, and a tree of named frames."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from transforms3d.affines import compose
from transforms3d.euler import euler2mat
from transforms3d.quaternions import qnorm, quat2mat

from embodied_swarm.geometry import Floats, Pose


def placed(
    position: Sequence[float], yaw: float = 0.0, pitch: float = 0.0, roll: float = 0.0
) -> Floats:
    """A frame at `position`, with its angles as URDF gives them."""
    return compose(position, euler2mat(roll, pitch, yaw), np.ones(3))


def lifted(pose: Pose, height: float = 0.0, roll: float = 0.0) -> Floats:
    return placed((pose.position.real, pose.position.imag, height), pose.heading, roll=roll)


def matrix_of(transform: Any) -> Floats:
    """From a geometry_msgs/Transform. It is all NaN if the message holds no rigid transform."""
    t, q = transform.translation, transform.rotation
    position, quaternion = (t.x, t.y, t.z), (q.w, q.x, q.y, q.z)
    if not (math.isfinite(sum(position + quaternion)) and qnorm(quaternion) > 1e-6):
        return np.full((4, 4), math.nan)
    return compose(position, quat2mat(quaternion), np.ones(3))


def inverse(matrix: Floats) -> Floats:
    back = matrix[:3, :3].T
    return compose(-back @ matrix[:3, 3], back, np.ones(3))


def from_above(matrix: Floats) -> Pose:
    """The frame's origin and the direction of its x axis, projected on the floor."""
    return Pose(complex(matrix[0, 3], matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))


def angle_between(a: Floats, b: Floats) -> float:
    """Radians of the rotation that turns one frame's axes into the other's."""
    return math.acos(np.clip((np.sum(a[:3, :3] * b[:3, :3]) - 1) / 2, -1.0, 1.0))


@dataclass(slots=True)
class Edge:
    parent: str
    message: Any
    """A TransformStamped. It is converted only when a lookup passes through it."""
    refreshed: float
    """When its stamp last changed, by our clock. It is infinite for a static transform."""

    @property
    def is_static(self) -> bool:
        return self.refreshed == math.inf


class FrameTree:
    """The newest transform of each frame. Unlike tf2's buffer, it keeps no history."""

    def __init__(self) -> None:
        self._edges: dict[str, Edge] = {}
        self._parents: set[str] = set()

    def __contains__(self, frame: str) -> bool:
        return frame in self._edges or frame in self._parents

    def add(self, parent: str, child: str, message: Any, now: float) -> None:
        """`now` is infinite for a static transform."""
        if not (parent and child) or parent == child:
            return
        old, stamp = self._edges.get(child), message.header.stamp
        # A localizer whose input has stopped may repeat its last transform, with the last stamp.
        if old and (stamp.sec or stamp.nanosec) and old.message.header.stamp == stamp:
            now = now if now == math.inf else min(now, old.refreshed)
        self._edges[child] = Edge(parent, message, now)
        self._parents.add(parent)

    def lineage(self, frame: str) -> list[str]:
        """`frame` and its ancestors, from it to the root."""
        frames = [frame]
        while (edge := self._edges.get(frames[-1])) and edge.parent not in frames:
            frames.append(edge.parent)
        return frames

    def path(self, outer: str, inner: str) -> tuple[list[Edge], list[Edge]] | None:
        """The edges from each frame up to their common ancestor. None if they have none."""
        first, second = self.lineage(outer), self.lineage(inner)
        common = next((frame for frame in second if frame in first), None)
        if common is None:
            return None
        up, down = (
            [self._edges[f] for f in each[: each.index(common)]] for each in (first, second)
        )
        return up, down

    def lookup(self, outer: str, inner: str) -> Floats | None:
        """The pose of the frame `inner` in the frame `outer`."""
        if (path := self.path(outer, inner)) is None:
            return None
        return inverse(_product(path[0])) @ _product(path[1])


def _product(edges: Sequence[Edge]) -> Floats:
    matrix: Floats = np.eye(4)
    for edge in edges:
        matrix = matrix_of(edge.message.transform) @ matrix
    return matrix
