"""A roadmap that the obstacle layer extends is held against one that is built from scratch."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embodied_swarm.geometry import Pose
from embodied_swarm.world.floor import Body, Polygon, World
from embodied_swarm.world.occupancy import OccupancyMap
from embodied_swarm.world.routes import Roadmap
from support.drawn import between, seeds


def shapes(random, count):
    """Discs and long, turned boxes, which often overlap each other and the bounds."""
    found = []
    for x, y, length, width, angle in random.uniform(
        [0, 0, 0.1, 0.05, 0], [9, 9, 2.5, 0.5, 3], (count, 5)
    ):
        centre = complex(x, y)
        corners = [length * a + 1j * width * b for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        box = Polygon(tuple((centre + np.exp(1j * angle) * np.array(corners)).tolist()))
        found.append(box if random.random() < 0.6 else Body(centre, float(width), "lost"))
    return tuple(found)


def free_places(random, roads, count=8):
    places = (random.uniform(0, 9, (200, 2)) @ [1, 1j]).tolist()
    roomy = roads.world.clearance(np.array(places)) > roads.clearance + 0.1
    return np.array(places)[roomy][:count]


def assert_same_lengths(random, world, clearance, within):
    extended, scratch = Roadmap(world, clearance), Roadmap(replace(world, base=None), clearance)
    places = free_places(random, scratch)
    # The two draw their polygons round arcs differently, so only a hair's breadth may differ.
    wide, narrow = (
        Roadmap(scratch.world, clearance + change).lengths(places, places)
        for change in (within, -within)
    )
    lengths = extended.lengths(places, places)
    assert (narrow <= lengths + 1e-6).all()
    assert (lengths <= wide + 1e-6).all()
    costs = [extended.toward(complex(places[0])).cost(each) for each in places.tolist()]
    assert costs == pytest.approx(lengths[0].tolist(), abs=1e-3)


@given(seeds, st.integers(0, 4), st.integers(1, 5), between(0.1, 0.45))
def test_a_layer_over_obstacles_gives_the_same_route_lengths(seed, mapped, found, clearance):
    random = np.random.default_rng(seed)
    world = World((0, 0, 9, 9), shapes(random, mapped)).with_layer(shapes(random, found))
    assert_same_lengths(random, world, clearance, 0.005)


@settings(max_examples=15)
@given(seeds, st.integers(1, 4))
def test_a_layer_over_a_map_gives_the_same_route_lengths(seed, found):
    random = np.random.default_rng(seed)
    cells = (random.uniform(size=(9, 9)) < 0.08).astype(np.uint8)
    world = World(map=OccupancyMap(cells, 1.0, Pose(0j))).with_layer(shapes(random, found))
    assert_same_lengths(random, world, 0.35, 0.05)


@settings(max_examples=10)
@given(seeds)
def test_a_layer_that_is_replaced_leaves_no_trace(seed):
    random = np.random.default_rng(seed)
    mapped, first, second = (
        World((0, 0, 9, 9), shapes(random, 2)),
        shapes(random, 3),
        shapes(random, 2),
    )
    Roadmap(mapped.with_layer(first), 0.35)
    replaced = mapped.with_layer(first).with_layer(second)
    assert replaced.obstacles == (*mapped.obstacles, *second)
    assert replaced.mapped is mapped
    assert_same_lengths(random, replaced, 0.35, 0.005)
