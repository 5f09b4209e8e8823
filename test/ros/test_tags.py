import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from embodied_swarm.geometry import wrap
from embodied_swarm.mission.wiring import Camera, Tag, Wiring
from embodied_swarm.ros.tags import Detection, TagReader

OPTICAL = Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
FACE_FORWARD = Rotation.from_euler("y", math.pi / 2)
TAGS = tuple(
    Tag(frame=f"marker_{i}", mount=(0.2 * math.cos(a), 0.2 * math.sin(a), 0.3, a))
    for i, a in enumerate(np.arange(4) * math.pi / 2)
)


def detections(camera, position, heading):
    """The tags that face the camera, by scipy's rotations."""
    lens = Rotation.from_euler("ZY", [camera.mount[3], camera.pitch]) * OPTICAL
    body = Rotation.from_euler("z", heading)
    for tag in TAGS:
        offset = (
            body.apply(np.array(tag.mount[:3]))
            + np.array([position.real, position.imag, 0])
            - camera.mount[:3]
        )
        face = body * Rotation.from_euler("z", tag.mount[3]) * FACE_FORWARD
        if face.apply([0, 0, 1]) @ offset < -0.3 * np.linalg.norm(offset):
            yield Detection(
                tag.frame, tuple(lens.inv().apply(offset)), tuple((lens.inv() * face).as_quat())
            )


def reader(camera):
    return TagReader("me", {"me": Wiring(camera=camera), "you": Wiring(tags=TAGS)})


@given(st.floats(1.5, 6), st.floats(-3, 3), st.floats(-3, 3), st.floats(-3, 3), st.floats(-1, 1))
def test_tags_give_their_robots_pose_for_any_mount(x, y, heading, yaw, pitch):
    camera = Camera(mount=(0.1, -0.05, 0.5, yaw), pitch=pitch)
    ((name, position, seen),) = reader(camera).sightings(
        0.0, detections(camera, complex(x, y), heading)
    )
    assert (name, position, wrap(seen - heading)) == (
        "you",
        pytest.approx(complex(x, y)),
        pytest.approx(0, abs=1e-9),
    )


def test_a_flipped_tag_does_not_move_its_robot():
    tags = reader(Camera())
    for frame, heading in enumerate([0.15, 0.15, 0.15, -0.15, -0.15, 0.15]):
        (true,) = detections(Camera(), 3 + 0j, 0.15)
        (flipped,) = detections(Camera(), 3 + 0j, heading)
        ((_, position, seen),) = tags.sightings(
            frame / 30, [true._replace(rotation=flipped.rotation)]
        )
        assert (position, seen) == (pytest.approx(3), pytest.approx(0.15))
