import subprocess
import sys

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from embodied_swarm.gazebo.tag_images import TagDetector, tag_picture
from embodied_swarm.ros.processes import Process
from support.live import wait_for

LENS = np.array([[500.0, 0, 320], [0, 500, 240], [0, 0, 1]])
SIZE = 0.2


def photograph(number, place, slant):
    """Returns the image of an upright tag, and the tag's rotation in the optical frame."""
    turn = Rotation.from_euler("xy", [np.pi, slant])
    corners = 1.25 * SIZE / 2 * np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]])
    seen = (turn.apply(corners) + place) @ LENS.T
    edges = np.float32([[0, 0], [80, 0], [80, 80], [0, 80]]) - 0.5
    warp = cv2.getPerspectiveTransform(edges, np.float32(seen[:, :2] / seen[:, 2:]))
    picture = tag_picture("36h11", number, 8)
    return cv2.warpPerspective(picture, warp, (640, 480), borderValue=128), turn


def test_a_picture_is_upright_as_apriltag_has_it():
    """AprilTag's own detector finds this picture of tag 0 unturned."""
    rows = ["".join(map(str, row)) for row in tag_picture("36h11", 0, 1)[2:-2, 2:-2] // 255]
    assert rows == ["110101", "011101", "011000", "101000", "010110", "000100"]


@pytest.mark.parametrize(
    ("place", "slant"), [((0, 0, 1), 0.5), ((0.6, -0.2, 2), -0.7), ((-0.3, 0.1, 0.8), 0.2)]
)
def test_a_tag_has_x_right_y_up_and_z_out_of_its_face(place, slant):
    image, turn = photograph(17, place, slant)
    (tag,) = TagDetector("36h11", SIZE).detect(image, LENS)
    assert tag.number == 17
    assert tag.translation == pytest.approx(place, abs=0.015 * place[2])
    assert (Rotation.from_quat(tag.rotation) * turn.inv()).magnitude() < 0.06


@pytest.mark.ros
def test_the_node_answers_each_image_that_it_can_read(graph):
    from sensor_msgs.msg import CameraInfo, Image
    from tf2_msgs.msg import TFMessage

    remapped = ("image_rect", "eye/image"), ("/tf", "tf")
    node = graph.start(Process("swarm_tags", "/a", {"size": SIZE}, remapped))
    heard = graph.listen(TFMessage, "/a/tf", lambda message: message.transforms)
    infos = graph.publisher(CameraInfo, "/a/eye/camera_info")
    images = graph.publisher(Image, "/a/eye/image")

    def show(pixels, encoding, lens=LENS):
        image = Image(height=480, width=640, step=pixels[0].size, encoding=encoding)
        image.data.frombytes(pixels.tobytes())
        image.header.frame_id, image.header.stamp.sec = "optical", 7
        infos.publish(CameraInfo(p=np.c_[lens, np.zeros(3)].ravel().tolist()))
        images.publish(image)

    grey = photograph(3, (0.2, 0, 1.5), 0.4)[0]
    for arguments, warning in (
        ((grey, "mono8", 0 * LENS), "not calibrated"),
        ((grey, "rgb8"), "do not fit"),
    ):
        wait_for(lambda a=arguments, w=warning: show(*a) or w in node.log.read_text(), warning)
    wait_for(lambda: show(np.dstack([grey] * 3), "bgr8") or any(heard), "a tag")
    (tag,) = next(filter(None, heard))
    assert (tag.header.frame_id, tag.header.stamp.sec) == ("optical", 7)
    assert tag.child_frame_id == "tag36h11:3"
    assert tag.transform.translation.z == pytest.approx(1.5, rel=0.02)
    wait_for(lambda: show(0 * grey, "mono8") or not heard[-1], "an empty frame")


@pytest.mark.ros
def test_the_node_says_that_it_needs_the_tags_size(graph):
    words = [sys.executable, "-m", "embodied_swarm.ros.tags_node"]
    result = subprocess.run(words, env=graph.environment, capture_output=True, text=True)
    assert result.returncode == 2
    assert "-p size:=" in result.stderr
