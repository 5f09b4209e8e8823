"""A plan is sound at any pace, and its roadmap leaves bodies room."""

import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from embodied_swarm.motion.path import Path
from support.floors import maze, offices, planned, warehouse


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(2, 14))
def test_whoever_is_late_no_two_hold_one_vertex_and_all_arrive(tmp_path_factory, seed, count):
    plan, robots = planned(maze(tmp_path_factory.mktemp("maze"), count, seed, 2, side=3))
    schedule, chance = plan.schedule, random.Random(seed)
    pace = {name: chance.random() ** 3 + 1e-3 for name in robots}
    while any(len(path) > 1 for path in schedule.paths.values()):
        for name in robots:
            schedule.grant(name, 3)
        held = [v.vertex for path in schedule.paths.values() for v in path if v.is_granted]
        assert len(held) == len(set(held))
        free = [name for name, path in schedule.paths.items() if path[1:] and path[1].is_granted]
        assert free, "the robots wait for each other"
        schedule.pass_on(chance.choices(free, [pace[name] for name in free])[0])
        if chance.random() < 0.2:
            schedule.retime()
            plan.improve(100)
    for name, (last,) in schedule.paths.items():
        assert plan.roadmap.places[last.vertex] == pytest.approx(robots[name].goal)


def test_the_roadmap_of_a_grid_is_that_grid(tmp_path):
    roadmap = planned(warehouse(tmp_path, 2))[0].roadmap
    assert len(roadmap.places) == 25 * 34 - 24 * 16
    assert np.allclose((roadmap.points.real % 1, roadmap.points.imag % 1), 0.5)
    assert np.allclose(roadmap.graph.data, 1.0)


def test_on_any_floor_paths_keep_off_walls_and_other_vertices():
    plan, _ = planned(offices(None, 30, seed=1))
    roadmap = plan.roadmap
    for path in plan.schedule.paths.values():
        vertices = [visit.vertex for visit in path]
        assert all(b in roadmap.neighbours[a] for a, b in pairwise(vertices))
        line = Path(roadmap.waypoints(vertices))
        assert roadmap.world.clearance(line.sample(line.even_arcs(0.1))).min() > 0.27 + 0.07
        assert np.delete(line.distances(roadmap.points), vertices).min() > 0.54
