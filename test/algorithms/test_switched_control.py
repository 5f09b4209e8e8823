import cmath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.algorithms.switched_control import desirable_gain, region_of, switched_velocity
from embodied_swarm.geometry import dot

directions = st.floats(-np.pi, np.pi).map(lambda angle: cmath.rect(1, angle))
sums = st.lists(directions, max_size=4).map(sum)
GAINS = (1.0, 3.01)


def test_the_regions_are_those_of_figure_2():
    found = [region_of(g, -0.1) for g in (-0.11, -0.1, -0.01, 0.0)]
    assert found == ["safe", "critical", "critical", "unsafe"]


def test_each_region_has_its_own_law():
    def law(region):
        return switched_velocity(region, 1, [1j], 0j, (2, 7))

    assert [law("unsafe"), law("safe"), law("critical")] == [-2j, 7, 7 - 2j]


@given(directions, directions, directions, st.floats(0.2, 3))
def test_eta_is_the_largest_that_a_scan_of_conditions_7_allows(a, b, way, size):
    if dot(a, b) < -0.999:
        b = -b
    etas = np.linspace(0, 1 / size, 2001)
    sides = [dot(a, b) + etas * dot(each, size * way) for each in (a, b)]
    allowed = np.all([(side > -1) & (side <= 2 + 1e-12) for side in sides], axis=0)
    assert desirable_gain([a, b], size * way) == pytest.approx(etas[allowed].max(), abs=etas[1] * 2)


def test_opposed_essential_links_leave_nothing_for_desirable_ones():
    assert desirable_gain([1, -1], 1j) == 0


@given(directions, st.lists(directions, max_size=5), sums)
def test_the_navigation_function_falls_in_the_critical_region(downhill, essential, desirable):
    """Proposition 3."""
    assert dot(switched_velocity("critical", downhill, essential, desirable, GAINS), downhill) > 0


@given(directions, directions, directions, directions, sums, sums)
def test_an_active_constraint_does_not_grow_where_gradients_agree(v, link, a, b, mine, theirs):
    """Proposition 2."""
    one = switched_velocity("critical", v, [link, a], mine, GAINS)
    other = switched_velocity("critical", v, [-link, b], theirs, GAINS)
    assert dot(one - other, link) <= 1e-9


def test_gains_that_void_the_proof_are_refused():
    with pytest.raises(ValueError, match="k2 > 3 k1"):
        switched_velocity("safe", 1, [], 0j, (1, 3))
