import pytest

from floors import corridor, grid_crowd
from runs import trace

pytestmark = pytest.mark.slow


def all_arrive(mission, seed=0):
    run = trace(mission, seed)
    run.assert_clean()
    for name, goal in run.mission.steps[0].goals.items():
        assert abs(run.path(name)[-1] - goal.position) < 0.12


def test_two_groups_pass_in_a_one_lane_corridor():
    all_arrive(corridor(3))


def test_two_pairs_shuffle_through_a_bay_for_one_between_dead_ends():
    all_arrive(corridor(2, length=14, rooms=0))


def test_ten_pioneers_cross_rooms_with_doors_one_robot_wide(public_data, tmp_path):
    all_arrive(grid_crowd(public_data / "mapf" / "room-32-32-4.map", tmp_path, 10))
