"""`sort` among obstacles that the map lacks, and at other scales than a Pioneer's."""

import pytest

from support.doors import FAR, box, through_a_door, with_a_dead_robot
from support.runs import trace

pytestmark = pytest.mark.parametrize("method", ["direct", "toda"])


def swapping(first, second, method):
    mission = through_a_door("sort", method=method)
    for robot, pose in zip(mission["robots"], (first, second), strict=True):
        robot["pose"] = pose
    return mission


def test_a_line_through_a_plugged_door_is_sorted_by_the_far_one(method):
    run = trace(with_a_dead_robot(swapping([-2.5, 0], [2.5, 0], method)))
    run.assert_clean()
    assert run.position.imag.max() > FAR - 0.6
    assert run.path("r1")[-1].real < run.path("r0")[-1].real


def test_crates_on_both_sides_of_the_line_are_passed(method):
    mission = swapping([-5, 0, 1.57], [-5, 2.5, 1.57], method)
    crates = [box(left, 0.9, left + 0.9, 1.6, mapped=False) for left in (-6.5, -4.4)]
    mission["world"]["obstacles"] += crates
    mission["defaults"]["laser"] = {"range": 8}
    run = trace(mission)
    run.assert_clean()
    assert run.path("r1")[-1].imag < run.path("r0")[-1].imag


def test_it_takes_as_long_at_any_scale(method):
    runs = [trace(through_a_door("sort", scale, count=3, method=method)) for scale in (0.14, 3)]
    for run in runs:
        run.assert_clean()
    assert runs[0].time[-1] == pytest.approx(runs[1].time[-1], rel=0.1)
