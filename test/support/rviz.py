"""What rviz2 makes of marker arrays, by the rules in its MarkerCommon and markers (Jazzy)."""

import math

from visualization_msgs.msg import Marker


class MarkerDisplay:
    """Whatever rviz2 would flag, or draw wrongly, fails an assertion."""

    def __init__(self):
        self._markers = {}

    def shown(self, namespace):
        return [each for (ns, _), each in self._markers.items() if ns == namespace]

    def receive(self, array):
        keys = [(each.ns, each.id) for each in array.markers]
        assert len(set(keys)) == len(keys), "a repeated pair is an error, whatever its action"
        for key, marker in zip(keys, array.markers, strict=True):
            assert all(map(math.isfinite, _floats(marker))), "it is dropped before its action"
            if marker.action == Marker.DELETEALL:
                self._markers = {
                    old: each
                    for old, each in self._markers.items()
                    if marker.ns not in ("", old[0])
                }
            elif marker.action == Marker.DELETE:
                self._markers.pop(key, None)
            else:
                _check_drawing(marker)
                self._markers[key] = marker


def _floats(marker):
    q, colour = marker.pose.orientation, marker.color
    yield from (q.x, q.y, q.z, q.w, colour.r, colour.g, colour.b, colour.a)
    for each in (marker.pose.position, marker.scale, *marker.points):
        yield from (each.x, each.y, each.z)


def _check_drawing(marker):
    scale = marker.scale
    assert marker.header.frame_id == "map"
    assert marker.color.a > 0
    if marker.type == Marker.TEXT_VIEW_FACING:
        assert 0 < scale.x <= scale.z, "x is a space's width; with 0 it suits letters 1 m high"
    elif marker.type == Marker.LINE_LIST:
        assert scale.x > 0
        assert len(marker.points) % 2 == 0
    else:
        assert scale.x * scale.y * scale.z > 0
