import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from embodied_swarm.algorithms.formation_shapes import named_shape, narrowed, sighted_graph

SHAPES = st.sampled_from(["column", "line", "wedge", "diamond", "grid"])


@given(SHAPES, st.integers(2, 40))
def test_a_shape_has_its_spacing_and_nobody_ahead_of_the_lead(shape, count):
    offsets = named_shape(shape, count, 1.5)
    assert offsets.shape == (count, 2)
    assert offsets[0].tolist() == [0, 0]
    assert offsets[:, 0].max() == 0
    assert pdist(offsets).min() == pytest.approx(1.5)


def test_a_diamond_of_four():
    assert named_shape("diamond", 4, 2**0.5) == pytest.approx(
        np.array([[0, 0], [-1, 1], [-1, -1], [-2, 0]])
    )


@given(SHAPES, st.integers(2, 20), st.floats(0, 1), st.integers(0, 19))
def test_a_narrowed_shape_keeps_its_gap_wherever_the_lead_is(shape, count, share, lead):
    offsets = np.roll(named_shape(shape, count, 1.2), lead, axis=0)
    offsets -= offsets[0]
    result = narrowed(offsets, share, 1.0)
    assert result[:, 1] == pytest.approx(share * offsets[:, 1])
    assert pdist(result).min() >= 1.0 - 1e-9


@given(SHAPES, st.integers(1, 20), st.floats(0, 1))
def test_no_body_stands_between_a_follower_and_its_leaders(shape, count, share):
    offsets, names = (
        narrowed(named_shape(shape, count, 1.2), share, 1.0),
        list(map(str, range(count))),
    )
    for leader, follower in sighted_graph(names, offsets, 0.27).edges:
        ends = [int(leader), int(follower)]
        others = shapely.points(np.delete(offsets, ends, axis=0))
        assert (shapely.distance(shapely.LineString(offsets[ends]), others) > 0.27).all()


def test_a_narrow_camera_gets_leaders_ahead_of_it():
    offsets = [[0, 0], [-2, 0.5], [-2, -0.6]]
    assert sighted_graph("abc", offsets, 0.2).leaders("c") == ("b",)
    assert sighted_graph("abc", offsets, 0.2, fov=1.5).leaders("c") == ("a",)
