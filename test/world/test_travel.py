import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embodied_swarm.world.floor import Circle, Polygon, World
from embodied_swarm.world.routes import travel_distance
from embodied_swarm.world.travel import survey, travel_table


def divided(door):
    walls = [(-0.1, door / 2, 0.1, 5), (-0.1, -5, 0.1, -door / 2)]
    boxes = (Polygon((a + b * 1j, c + b * 1j, c + d * 1j, a + d * 1j)) for a, b, c, d in walls)
    return World((-5, -5, 5, 5), (*boxes, Circle(2.5 + 1j, 1.0)))


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.27]), st.sampled_from([0.3, 0.72, 2.0]))
def test_the_table_holds_the_length_of_each_single_route(seed, radius, door):
    world = divided(door)
    points = np.random.default_rng(seed).uniform(-5, 5, (12, 2)) @ [1, 1j]
    points = points[world.clearance(points) > radius]
    expected = [[travel_distance(world, radius, a, b) for b in points[4:]] for a in points[:4]]
    table = travel_table(world, radius, points[:4], points[4:])
    assert table == pytest.approx(np.array(expected), abs=1e-6)


def test_a_survey_keeps_off_the_walls_and_finds_the_door():
    world = divided(1.0)
    points, _ = survey(world, 0.27, np.array([-4 + 4j, 4 + 4j]), 20)
    assert world.clearance(points).min() >= 0.4
    assert np.abs(points).min() < 0.6
