import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.geometry import Pose, wrap

poses = st.builds(Pose, st.complex_numbers(max_magnitude=100), st.floats(-10, 10))


@given(poses, poses)
def test_relative_undoes_compose(frame, local):
    back = frame.relative(frame.compose(local))
    assert back.position == pytest.approx(local.position, abs=1e-9)
    assert wrap(back.heading - local.heading) == pytest.approx(0, abs=1e-9)


def test_a_metre_ahead_of_a_robot_that_faces_north_is_north():
    assert Pose(2 + 0j, math.pi / 2).compose(Pose(1 + 0j)).position == pytest.approx(2 + 1j)
