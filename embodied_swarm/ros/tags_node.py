"""`swarm_tags`: AprilTags' poses on TF, from a camera's images, as apriltag_ros publishes them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import CameraInfo, Image

from embodied_swarm.gazebo.rendering import FAMILY
from embodied_swarm.gazebo.tag_images import Grey, TagDetector
from embodied_swarm.geometry import Floats
from embodied_swarm.ros.graph import newest, reliable, tf_message_type
from embodied_swarm.ros.host import NodeHost, spin
from embodied_swarm.text import MissionError

_CHANNELS = {
    "mono8": (1, 0), "rgb8": (3, 1), "bgr8": (3, 1), "rgba8": (4, 1), "bgra8": (4, 1),
    "yuv422": (2, 1), "uyvy": (2, 1), "yuv422_yuy2": (2, 0), "yuyv": (2, 0),
}  # fmt: skip
"""For each encoding, the bytes in a pixel, and the one that serves as its brightness."""


def brightness(image: Any) -> Grey:
    """Raises ValueError for an image that cannot be read."""
    if image.encoding not in _CHANNELS:
        raise ValueError(f"its encoding {image.encoding[:20]!r} is none of {', '.join(_CHANNELS)}")
    (size, channel), data = _CHANNELS[image.encoding], np.frombuffer(image.data, np.uint8)
    if not (0 < image.width * size <= image.step and 0 < image.height * image.step == len(data)):
        raise ValueError("its data do not fit its width, height and step")
    rows = data.reshape(image.height, image.step)
    return np.ascontiguousarray(rows[:, channel : image.width * size : size])


class TagsHost(NodeHost):
    """It needs no mission. It answers every image, so that a controller knows that it is alive."""

    def __init__(self) -> None:
        super().__init__("swarm_tags")
        self._family, size = self.parameter("family", FAMILY), self.parameter("size", 0.0)
        if not 0.0 < size < math.inf:
            cause = "it needs the side of a tag's black square in metres: --ros-args -p size:=0.16"
            raise MissionError("swarm_tags", None, cause)
        if (kind := tf_message_type()) is None:
            raise MissionError("swarm_tags", None, "it needs the ROS package tf2_msgs")
        self._detector = TagDetector(self._family, size)
        self._intrinsics: Floats | None = None
        self._tf = self.node.create_publisher(kind, "/tf", reliable(100))
        images = self.node.resolve_topic_name("image_rect")
        info = f"{images.rpartition('/')[0]}/camera_info"
        self.subscribe(CameraInfo, info, self._on_info, newest())
        self.subscribe(Image, "image_rect", self._on_image, newest())

    def _on_info(self, message: CameraInfo) -> None:
        matrix = np.array(message.p, dtype=float).reshape(3, 4)[:, :3].copy()
        if np.isfinite(matrix).all() and min(matrix[0, 0], matrix[1, 1]) > 0:
            self._intrinsics = matrix
        else:
            self._intrinsics = None
            self.warn("info", "the camera is not calibrated: its camera_info has no projection")

    def _on_image(self, message: Image) -> None:
        if self._intrinsics is None:
            return
        try:
            image = brightness(message)
        except ValueError as error:
            self.warn("image", f"ignoring an image: {error}")
            return
        transforms = []
        for tag in self._detector.detect(image, self._intrinsics):
            frame = f"tag{self._family}:{tag.number}"
            transforms.append(TransformStamped(header=message.header, child_frame_id=frame))
            t, q = transforms[-1].transform.translation, transforms[-1].transform.rotation
            (t.x, t.y, t.z), (q.x, q.y, q.z, q.w) = tag.translation, tag.rotation
        self._tf.publish(self._tf.msg_type(transforms=transforms))


def main() -> int:
    return spin(TagsHost)


if __name__ == "__main__":
    raise SystemExit(main())
